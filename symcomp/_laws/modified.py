"""Laws that condition, thin or limit another one."""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from symcomp._laws.atoms import may_take
from symcomp._laws.dependence import fix, is_random, parents, variables
from symcomp._laws.families.binomial import Bernoulli, Binomial
from symcomp._laws.finite import Finite
from symcomp._laws.operations import Compound, Mixed, Mixture
from symcomp._laws.parameters import EVENT, NONNEGATIVE, POSITIVE, PROBABILITY, WHOLE, Parameter
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import P
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Number, Scope, closed_density
from symcomp._laws.support import greatest, least, support_of
from symcomp._laws.variable import Composite, Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError


class Conditioned(Law):
    """The law of `source` given `event`. It has no joint law with the variables that those are built on."""

    source: sp.Expr
    event: sp.Basic

    def origins(self) -> tuple[sp.Basic, ...]:
        return self.source, self.event

    def support(self, region: Region) -> Support:
        support = support_of(self.source, region)
        lower, upper = support[:2]
        for part in sp.And.make_args(self.event):
            if not isinstance(part, sp.Gt | sp.Ge | sp.Lt | sp.Le):
                continue
            strict = isinstance(part, sp.Gt | sp.Lt)
            if part.gts == self.source and not is_random(part.lts):
                step = int(strict and support.whole and region.is_integer(part.lts))
                lower = greatest([lower, part.lts + step], region)
            if part.lts == self.source and not is_random(part.gts):
                step = int(strict and support.whole and region.is_integer(part.gts))
                upper = least([upper, part.gts - step], region)
        if support.whole:
            lower = lower if region.is_integer(lower) else sp.ceiling(lower)
            upper = upper if region.is_integer(upper) else sp.floor(upper)
        pinned = any(_pins(equation, self.source, region) for equation in self.event.atoms(sp.Eq))
        return support._replace(lower=lower, upper=upper, atoms=support.atoms or pinned)

    def closed_density(self, x: sp.Symbol, number: Number) -> sp.Expr | None:
        density = closed_density(self.source, x, number)
        if density is None or is_random(event := fix(self.event, self.source, x)):
            return None
        return sp.Piecewise((density * sp.exp(-sp.Rational(number(sp.log(P(self.event))))), event), (0, True))

    def kinks(self) -> Sequence[sp.Expr]:
        cuts = [part.args for part in sp.ordered(self.event.atoms(sp.Rel)) if self.source in part.args]
        return [self.source, *(side for sides in cuts for side in sides)]

    def lattices(self) -> Sequence[sp.Expr]:
        return [self.source]

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        is_left_out = region.given(self.event).refutes(sp.Eq(self.source, end))
        return not is_left_out and may_take(self.source, end, region)

    def sample(self, scope: Scope) -> Draws:
        return scope.conditioned(self)

    tail_weight = Law.tail_weight  # the event may bear on the tail in any way

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0} has the law of {1} given {2}", self.variable, self.source, self.event)


def _pins(equation: sp.Eq, source: sp.Expr, region: Region) -> bool:
    """Whether the equation may tie a continuous source to single values, as X = 2 or X + N = 2 does."""
    shared = set(variables(equation)) & set(variables(source))
    linked = any(
        isinstance(v.law, Composite | Mixture | Mixed) or (isinstance(v.law, Finite) and parents(v))
        for v in variables(sp.Tuple(equation, source))
    )
    return (bool(shared) or linked) and support_of(equation.lhs - equation.rhs, region).density


class Given(Conditioned):
    """The conditional law of `source` given `event`: `Given(Theta, N = n)`, `Given(X, X > d)`."""

    title = "conditional"
    example = "Given(X, X > 2)"
    source = Parameter(template=True)
    event = Parameter(EVENT, template=True)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        if not is_random(given["source"]):
            raise InputError(f"the first argument of Given must be a random variable, not {given['source']}")
        if not is_random(given["event"]):
            raise InputError(
                f"nothing is random in the event of Given, {given['event']}: write one such as N = 2 or X > d"
            )
        return given


class Truncated(Conditioned):
    """The count `source`, given that it is at least k."""

    title = "truncated"
    example = "Truncated(Poisson(2), 2)"
    source = Parameter(WHOLE, template=True)
    k = Parameter(WHOLE)

    @property
    def event(self) -> sp.Basic:
        return sp.Ge(self.source, self.k)

    def origins(self) -> tuple[sp.Basic, ...]:
        return (self.source,)  # a random k is a parent

    def requirements(self) -> Iterator[Requirement]:
        upper = support_of(self.source, Region()).upper
        if upper != sp.oo:
            yield Requirement(self.k <= upper, f"{self.source} is never {self.k} or more")

    def support(self, region: Region) -> Support:
        support = support_of(self.source, region)
        lower = greatest([support.lower, support_of(self.k, region).lower], region)
        return Support(lower, support.upper, whole=True, density=False)


class ZeroModified(Composite):
    """The count `source` with its probability of 0 set to p0, and the other masses rescaled."""

    title = "zero-modified"
    example = "ZeroModified(Poisson(2), 1/2)"
    source = Parameter(WHOLE, template=True)
    p0 = Parameter(PROBABILITY, edges=(0, 1))

    def definition(self) -> sp.Expr:
        positive = self.part("positive", Truncated, self.source, 1)
        return self.part("whole", Mixture, [0, positive], [self.p0, 1 - self.p0])

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        words = "{0} is 0 with probability {1}, and otherwise has the law of {2} given that this is positive"
        yield phrase(words, self.variable, self.p0, self.source)


class Thinned(Composite):
    """How many of the `count` events are kept, each with probability p."""

    title = "thinned"
    example = "Thinned(Poisson(5), 1/3)"
    count = Parameter(WHOLE)
    p = Parameter(PROBABILITY, edges=(0, 1))

    def definition(self) -> sp.Expr:
        if is_random(self.p):  # the events share one draw, whereas the claims of a compound would not
            return self.part("kept", Binomial, self.count, self.p)
        return self.part("total", Compound, self.count, self.part("term", Bernoulli, self.p))

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        words = "{0} counts those of the {1} events that are kept, each independently with probability {2}"
        yield phrase(words, self.variable, self.count, self.p)


class Layer(Composite):
    """The part of `claim` above the retention d, up to `limit`: min(max(claim - d, 0), limit)."""

    title = "layer"
    example = "Layer(X, 1/2, 3/2)"
    claim = Parameter()
    d = Parameter(NONNEGATIVE)
    limit = Parameter(POSITIVE, default=sp.oo, edges=(sp.oo,))

    def definition(self) -> sp.Expr:
        excess = sp.Max(self.claim - self.d, 0)
        return excess if self.limit == sp.oo else sp.Min(excess, self.limit)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        words = "{0} is the part of {1} above the retention {2}" + ", up to a limit of {3}" * (
            self.limit != sp.oo
        )
        yield phrase(words, self.variable, self.claim, self.d, self.limit)
