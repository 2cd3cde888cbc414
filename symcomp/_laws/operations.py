"""Laws that are made from other random variables."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp

from symcomp._laws.atoms import MOST_LANDMARKS, landmarks, may_take
from symcomp._laws.dependence import all_variables, ancestry, is_random, parents, variables
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite, union, weight_requirements
from symcomp._laws.parameters import LIST, WHOLE, Parameter
from symcomp._laws.phrase import Phrase, listing, phrase
from symcomp._laws.process import period_of
from symcomp._laws.quantities import E, Quantity
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Scope
from symcomp._laws.support import is_nonnegative, product_bounds, support_of
from symcomp._laws.tails import Tail, Tails, Weight
from symcomp._laws.variable import Composite, Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError

_MOST_COPIES = 12  # the kinks of a sum of more claims than this are slight, and are left to subdivision


class Defined(Composite):
    """A name for an expression in other variables, as in `S ~ X + Y`."""

    title = "defined"
    expression = Parameter()

    def definition(self) -> sp.Expr:
        return self.expression

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0:definition}", self.variable)


class Compound(Law):
    """The sum of `count` new, independent copies of `claim`, each with its own random parameters."""

    title = "compound"
    example = "Compound(Binomial(3, 1/2), Discrete({1/2: 1/4, 2: 3/4}))"
    letters = "STR"
    count = Parameter(WHOLE)
    claim = Parameter(template=True)

    def support(self, region: Region) -> Support:
        count, claim = support_of(self.count, region), support_of(self.claim, region)
        count = count if region.proves(count.lower >= 0) else count._replace(lower=sp.S.Zero)
        atoms = claim.atoms or not region.proves(count.lower > 0)
        return Support(*product_bounds(count, claim, region), claim.whole, atoms, claim.density)

    def copied(self) -> sp.Expr:
        return self.claim

    def kinks(self) -> Sequence[sp.Expr]:
        claims, sums = landmarks(self.claim), {sp.S.Zero: None}
        for _ in range(min(self.count, _MOST_COPIES) if self.count.is_Integer else _MOST_COPIES):
            sums |= {total + claim: None for total in list(sums)[:MOST_LANDMARKS] for claim in claims}
        return list(sums)

    def lattices(self) -> Sequence[sp.Expr]:
        if not isinstance(self.claim, Variable) or not isinstance(self.claim.law, Finite):
            return [self.claim]
        values = self.claim.law.kinks()
        return [sp.gcd(values)] if all(value.is_Rational for value in values) else values

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return end != 0 or any(may_take(part, end, region) for part in (self.count, self.claim))

    def sample(self, scope: Scope) -> Draws:
        import numpy as np

        counts, result = scope(self.count), np.zeros(scope.size)
        if (closed := _convolved(self.claim)) is None:
            for rows, claims in scope.copies(self, counts):
                result[rows[0] : rows[-1] + 1] += np.bincount(rows - rows[0], claims)
        elif (rows := np.flatnonzero(counts)).size:
            copies, total = closed
            result[rows] = scope.binding(copies, counts).anew(total, rows)
        return result

    def tail_weight(self, tails: Tails) -> Tail | None:
        count, claim = tails.of(self.count), tails.of(self.claim)
        if not count or not claim or count.weight != Weight.LIGHT:
            return None
        if claim.weight == Weight.LIGHT:
            return claim.because("The count of {0} is light-tailed too, so the sum is.", self.variable)
        mean = E(self.count) if is_random(self.count) else self.count
        if not is_nonnegative(self.claim, tails.region) or not tails.region.proves(tails.closed(mean) > 0):
            return None
        if claim.weight < Weight.SUBEXPONENTIAL:
            return Tail(Weight.HEAVY, claim.reasons).because("One such claim makes {0} heavy.", self.variable)
        words = "The count of {0} is light-tailed, so by Kesten's bound the sum is large through one claim."
        return claim.times(mean).because(words, self.variable)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0:sum} independent copies of {1}", self.variable, self.claim)
        yield from listing(" that are independent of ", "{0}", variables(self.count))
        unshown = (*variables(self.claim), *self._drawn_once(named))
        yield from listing(
            ", each with its own ", "{0}", [v for v in ancestry(self.claim) if v not in unshown]
        )
        if period := period_of(self.variable):
            yield phrase(": the claims from time {0} to {1}", *period)

    def _drawn_once(self, named: Collection[Variable]) -> Iterator[Variable]:
        """The mixing variables that all terms share, because the sum lies inside their mixture."""
        for law in (variable.law for variable in named):
            if isinstance(law, Mixed) and not law.law.has(law.mixing):
                inside = {variable.tag.identity for variable in law.law.atoms(Variable)}
                yield from ancestry(law.mixing) if self.variable.tag.identity in inside else ()


@lru_cache(maxsize=1024)
def _convolved(claim: sp.Expr) -> tuple[sp.Symbol, Variable] | None:
    """A symbol for the number of claims and the law of their sum, if that has a sampler of its own."""
    if not isinstance(claim, Variable) or not isinstance(claim.law, Family) or parents(claim):
        return None
    total = claim.law.convolved(copies := sp.Dummy("n", integer=True, positive=True))
    if total is None or not isinstance(total.law, Family) or type(total.law).draw is Family.draw:
        return None
    return copies, total


class Mixture(Law):
    """Equal to the i-th of `components` with the i-th of `weights` as probability."""

    title = "mixture"
    example = "Mixture([2, Lomax(3, 1)], [1/4, 3/4])"
    components = Parameter(LIST)
    weights = Parameter(LIST)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        components, weights = given["components"], given["weights"]
        flat = all(isinstance(entry, sp.Expr) for entry in (*components, *weights))
        if not flat or not components or len(components) != len(weights):
            raise InputError("Mixture takes as many weights as laws: Mixture([X, Y], [0.3, 0.7])")
        return given

    def requirements(self) -> Iterator[Requirement]:
        return weight_requirements(self.weights, "Mixture")

    def support(self, region: Region) -> Support:
        return union([support_of(component, region) for component in self.components], region)

    def masses(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """(component, probability) pairs."""
        return list(zip(self.components, self.weights, strict=True))

    def kinks(self) -> Sequence[sp.Expr]:
        """One component's peak can hide beside another's, so the means are marked too."""
        laws = [part.law for part in self.components if isinstance(part, Variable)]
        means = [law.moment(sp.S.One) for law in laws if isinstance(law, Family)]
        return [
            *self.components,
            *(mean for mean in means if mean is not None and not mean.has(sp.zoo, sp.nan)),
        ]

    def lattices(self) -> Sequence[sp.Expr]:
        return list(filter(is_random, self.components))

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return any(may_take(component, end, region) for component in self.components)

    def sample(self, scope: Scope) -> Draws:
        return scope.one_of(self.masses())

    def tail_weight(self, tails: Tails) -> Tail | None:
        is_fixed = all(not is_random(weight) and tails.region.proves(weight > 0) for weight in self.weights)
        tail = tails.heaviest(self.masses()) if is_fixed else None
        return tail and tail.because("The heaviest components rule the tail of {0}.", self.variable)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0}", self.variable)
        yield from listing(" equals ", "{0} with probability {1}", self.components, self.weights)


class Mixed(Law):
    """`law` with one draw of the symbol `theta` from `mixing`, shared by all of it."""

    title = "mixed"
    example = "Mixed(Compound(2, Poisson(w)), w, Discrete({1: 1/2, 2: 1/2}))"
    law = Parameter()
    theta = Parameter()
    mixing = Parameter()

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        law, theta, mixing = given["law"], given["theta"], given["mixing"]
        if not theta.is_Symbol or theta not in law.free_symbols:
            raise InputError(
                f"the second argument of Mixed must be a symbol that stands in the law, not {theta}"
            )
        if not is_random(mixing):
            raise InputError(f"the third argument of Mixed must be a law or a random variable, not {mixing}")
        bound = sp.Dummy(theta.name, real=True)
        return {"law": law.xreplace({theta: bound}), "theta": bound, "mixing": mixing}

    def sources(self) -> tuple[sp.Basic, ...]:
        return self.mixing, self.law

    def bound_symbols(self) -> set[sp.Symbol]:
        return {self.theta}

    def at(self, value: sp.Expr) -> sp.Expr:
        """The law, given that the draw is `value`."""
        return self.law.xreplace({self.theta: value})

    def inlined(self) -> sp.Expr | None:
        """The same variable with `mixing` as a parameter, unless a copy or a quantity would redraw it."""
        return (
            None if self._is_inside([*self._templates(), *self.law.atoms(Quantity)]) else self.at(self.mixing)
        )

    def _templates(self) -> list[sp.Basic]:
        laws = (variable.law for variable in all_variables(self.law))
        return [value for law in laws for parameter, _, value in law.arguments() if parameter.template]

    def _is_inside(self, parts: Iterable[sp.Basic]) -> bool:
        return any(self.theta in part.free_symbols for part in parts)

    def dissolved(self) -> sp.Expr | None:
        if is_random(self.mixing):
            return None
        law = self.at(self.mixing)
        return law.named(self.variable.name) if isinstance(law, Variable) and not law.name else law

    def support(self, region: Region) -> Support:
        # Sharing the draw changes the dependence inside the law, but not the values that it can take.
        support = support_of(self.at(self.mixing), region)
        if not support.atoms and self._is_inside(self._templates()):  # a shared draw can cancel itself
            draw = support_of(self.mixing, region)
            above = sp.Ge if draw.atoms else sp.Gt
            inside = region.given(above(self.theta, draw.lower), above(draw.upper, self.theta))
            support = support._replace(atoms=support_of(self.law, inside).atoms)
        if not sp.Tuple(*support[:2]).has(Quantity) and not self._is_inside(self.law.atoms(Quantity)):
            return support
        # A quantity would average over the draw, so only what holds for every draw is kept.
        lower, upper, whole, atoms, _ = support_of(self.law, region)
        if lower.has(self.theta):
            lower = sp.S.Zero if region.proves(lower >= 0) else -sp.oo
        return Support(lower, sp.oo if upper.has(self.theta) else upper, whole, atoms, density=not whole)

    def mixers(self) -> tuple[sp.Basic, ...]:
        return (self.mixing,)

    def kinks(self) -> Sequence[sp.Expr]:
        return [self.at(self.mixing)]

    def lattices(self) -> Sequence[sp.Expr]:
        return [self.mixing, self.at(self.mixing)]

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return may_take(self.at(self.mixing), end, region)

    def sample(self, scope: Scope) -> Draws:
        return scope.binding(self.theta, scope(self.mixing))(self.law)

    tail_weight = Law.tail_weight  # mixing can make a light tail heavy

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        if (whole := self.at(self.mixing)) in named:
            words = "{0} has the law of {1}, with one draw of {2} for all terms"
            yield phrase(words, self.variable, whole, self.mixing)
        else:
            words = "{0} has the law of {1}, where {2} is one draw of {3}"
            yield phrase(words, self.variable, self.law, self.theta, self.mixing)


def with_shared_draws(law: Law, build: Callable[..., sp.Expr], *parameters: sp.Expr) -> sp.Expr:
    """`build(*parameters)`, with each random one drawn once, and not anew for each claim."""
    for position, parameter in enumerate(parameters):
        if is_random(parameter):
            # The index makes it the same symbol each time that the definition is asked for.
            draw = sp.Dummy("theta", real=True, dummy_index=hash((law.variable.tag.identity, position)))
            inner = with_shared_draws(law, build, *parameters[:position], draw, *parameters[position + 1 :])
            mixed = law.part(f"draw {position}", Mixed, inner, draw, parameter)
            return mixed.xreplace({mixed.law.given["theta"]: draw})
    return build(*parameters)
