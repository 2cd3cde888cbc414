"""Laws that reshape another one: its integrated tail, its tilt, its lattice version, its approximations."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symcomp._laws.atoms import may_take
from symcomp._laws.dependence import independent, is_random, parents
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.normal import Normal
from symcomp._laws.family import Continuous, Family
from symcomp._laws.finite import Constant, Finite
from symcomp._laws.operations import Compound, Mixture
from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Parameter, one_of
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Cgf, E, Mgf, Skewness, Std, StopLoss, Var
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Number, Scope, closed_density
from symcomp._laws.support import support_of
from symcomp._laws.tails import Tail, Tails
from symcomp._laws.variable import Composite, Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError


class Reshaped(Law):
    """A law that is computed from that of `source`, with which it has no joint law."""

    source: sp.Expr

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        if not is_random(given["source"]):
            source = given["source"]
            raise InputError(
                f"{cls.__name__} takes a random variable, not {source}: write Constant({source})"
            )
        return given

    def origins(self) -> tuple[sp.Basic, ...]:
        return (self.source,)

    def _is_capped(self) -> bool:
        """Whether the source is bounded, with atoms and a density, as min(X, 3) is: rejection serves."""
        lower, upper, _, atoms, density = support_of(self.source, Region())
        is_fixed = not (self.variable.free_symbols or parents(self.variable))
        return atoms and density and is_fixed and bool((upper - lower).is_finite)


class Equilibrium(Reshaped):
    """The integrated tail of `source`: the density P(source > x)/E(source) on (0, oo)."""

    title = "equilibrium"
    example = "Equilibrium(Pareto(4, minimum=1))"
    source = Parameter(NONNEGATIVE, template=True)

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(sp.Lt(E(self.source), sp.oo, evaluate=False), f"{self.source} needs a finite mean")

    def support(self, region: Region) -> Support:
        return Support(sp.S.Zero, support_of(self.source, region).upper, atoms=False)

    def closed_density(self, x: sp.Symbol, number: Number) -> sp.Expr | None:
        law = self.source.law if isinstance(self.source, Variable) and not parents(self.source) else None
        if not isinstance(law, Continuous) or (tail := law.survival(x)) is None:
            return None
        return sp.Piecewise((1, law.bounds()[0] >= x), (tail, True)) / sp.Rational(number(E(self.source)))

    def survival_by_source(self, x: sp.Expr) -> sp.Expr:
        return StopLoss(self.source, x) / E(self.source)

    def kinks(self) -> Sequence[sp.Expr]:
        return [sp.S.Zero, self.source]

    def lattices(self) -> Sequence[sp.Expr]:
        return [self.source]

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return False

    def sample(self, scope: Scope) -> Draws:
        source, support = self.source, support_of(self.source, Region())
        if self.variable.free_symbols:
            return None
        if self._is_capped():  # a uniform value is kept if the source exceeds it
            top, mean = scope.number(support.upper), scope.number(E(source))
            if (values := scope.accepted(source, mean / top, lambda x, u: top * u[top * u < x])) is not None:
                return values
        if (mixture := _equilibrium_by_parts(source)) is not None:
            return scope.anew(mixture)
        return None if support.density else scope.rng.random(scope.size) * scope.size_biased(source)

    def tail_weight(self, tails: Tails) -> Tail | None:
        tail = tails.of(self.source)
        if tail is None or not (tail.index == sp.oo or tails.region.proves(tail.index > 1)):
            return None
        tail = replace(tail, index=tail.index - 1, like=((sp.S.One, self.variable),))
        return tail.because("Integrating the tail of {0} keeps its class.", self.source)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        words = "{0} has the equilibrium law of {1}, whose density is its tail over its mean"
        yield phrase(words, self.variable, self.source)


@lru_cache(maxsize=256)  # the same variables each time, so that their tables are made once
def _equilibrium_by_parts(source: sp.Expr) -> sp.Expr | None:
    """The equilibrium law of a mixture mixes those of its parts, each weighted by its mean too."""
    law = source.law if isinstance(source, Variable) else None
    if not isinstance(law, Mixture) or is_random(law.weights):
        return None
    pairs = [(x, weight) for x, weight in law.masses() if support_of(x, Region()).upper != 0]
    parts = [Equilibrium.new(x if is_random(x) else Constant.new(x)) for x, _ in pairs]
    return _mixture(parts, [weight * (E(x) if is_random(x) else x) for x, weight in pairs])


def _mixture(parts: list[sp.Expr], sizes: list[sp.Expr]) -> Variable:
    return Mixture.new(parts, [size / sp.Add(*sizes) for size in sizes])


class Esscher(Reshaped):
    """The exponential tilt of `source`: its law weighted by exp(hx)/mgf(source, h)."""

    title = "Esscher"
    example = "Esscher(min(X, 2), 1/2)"
    source = Parameter(template=True)
    h = Parameter()

    def requirements(self) -> Iterator[Requirement]:
        finite = sp.Lt(Mgf(self.source, self.h), sp.oo, evaluate=False)
        yield Requirement(finite, f"Esscher needs the mgf of {self.source} to be finite at {self.h}")

    def support(self, region: Region) -> Support:
        return support_of(self.source, region)

    def closed_density(self, x: sp.Symbol, number: Number) -> sp.Expr | None:
        if (density := closed_density(self.source, x, number)) is None:
            return None
        h, cgf = (sp.Rational(number(value)) for value in (self.h, Cgf(self.source, self.h)))
        return density * sp.exp(h * x - cgf)

    def kinks(self) -> Sequence[sp.Expr]:
        return [self.source]

    lattices = kinks

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return may_take(self.source, end, region)

    def sample(self, scope: Scope) -> Draws:
        if self._is_capped():  # x is kept with the probability exp(hx), over its largest value
            end = self.support(Region())[(h := scope.number(self.h)) > 0]
            top, share = scope.number(end), scope.number(Mgf(self.source, self.h) * sp.exp(-self.h * end))
            values = scope.accepted(self.source, share, lambda x, u: x[u < math.e ** (h * (x - top))])
            if values is not None:
                return values
        tilted = None if is_random(self.h) else _tilted_by_parts(self.source, self.h)
        return None if tilted is None else scope.anew(tilted)

    tail_weight = Law.tail_weight  # a tilt to the end of the mgf's domain can make a light tail heavy
    wording = Law.wording


@lru_cache(maxsize=256)
def _tilted_by_parts(source: sp.Expr, h: sp.Expr) -> sp.Expr | None:
    """The Esscher transform in terms of those of the parts of `source`, if it has parts."""

    def tilted(part: sp.Expr, by: sp.Expr = h) -> sp.Expr:
        return Esscher.new(part, by) if is_random(part) else part

    terms, law = source.args, source.law if isinstance(source, Variable) else None
    if source.is_Add and all(independent(term, sp.Tuple(*terms[:i])) for i, term in enumerate(terms)):
        return sp.Add(*map(tilted, terms))
    if isinstance(law, Composite):
        return tilted(law.definition())
    if isinstance(law, Family) and not parents(source) and (own := law.tilted(h)) is not None:
        return own
    if isinstance(law, Compound) and is_random(law.claim):
        return Compound.new(tilted(law.count, sp.log(Mgf(law.claim, h))), tilted(law.claim))
    if isinstance(law, Mixture | Finite) and not is_random(terms[-1]):  # the weights, or the whole table
        sizes = [weight * (Mgf(x, h) if is_random(x) else sp.exp(h * x)) for x, weight in law.masses()]
        return _mixture([tilted(x) for x, _ in law.masses()], sizes)
    return None


class Discretized(Reshaped):
    """`source` moved to a multiple of `step` by `floor`, `ceil` or `round` (halves go up), or split
    between its two neighbours so that the mean is kept (`unbiased`)."""

    title = "discretised"
    example = "Discretized(X, 1/4, round)"
    source = Parameter(template=True)
    step = Parameter(POSITIVE)
    method = Parameter(one_of("floor", "ceil", "round", "unbiased"))

    def support(self, region: Region) -> Support:
        support, step = support_of(self.source, region), self.step
        lower, upper = (
            end if end.is_infinite else step * outwards(end / step)
            for end, outwards in zip(support[:2], (sp.floor, sp.ceiling), strict=True)
        )
        return Support(lower, upper, whole=region.is_integer(step), density=False)

    def kinks(self) -> Sequence[sp.Expr]:
        return self.support(Region())[:2]

    def lattices(self) -> Sequence[sp.Expr]:
        return [self.step]

    def sample(self, scope: Scope) -> Draws:
        import numpy as np

        step, method = scope(self.step), self.method.name
        steps = scope.anew(self.source) / step
        offset = scope.rng.random(scope.size) if method == "unbiased" else 0.5 * (method == "round")
        # An atom on a boundary, as 0.3 is for a step of 0.1, must not be moved off it by rounding.
        nearest = np.rint(2 * steps) / 2
        steps = np.where(abs(steps - nearest) < 1e-15 * abs(steps), nearest, steps)
        index = np.ceil(steps) if method == "ceil" else np.floor(steps + offset)
        return index * self.step.p / self.step.q if self.step.is_Rational else index * step

    may_take, tail_weight, wording = Law.may_take, Law.tail_weight, Law.wording


class Approximation(Reshaped, Composite):
    """The law with the first moments of `source`: `normal`, `normal_power` or `shifted_gamma`.

    The last two match the skewness, which must be positive. The normal power formula has no inverse
    below its vertex, so the little probability that is left there is an atom at the vertex.
    """

    title = "approximating"
    example = "Approximation(X, normal_power)"
    source = Parameter(template=True)
    method = Parameter(one_of("normal", "normal_power", "shifted_gamma"))

    def requirements(self) -> Iterator[Requirement]:
        spread = Var(self.source)
        yield Requirement(sp.Lt(spread, sp.oo, evaluate=False), f"{self.source} needs a finite variance")
        if self.method.name != "normal":
            skewness = Skewness(self.source)
            message = f"{self.method.name} needs {self.source} to have a positive, finite skewness"
            yield Requirement(sp.And(skewness > 0, sp.Lt(skewness, sp.oo, evaluate=False)), message)

    def definition(self) -> sp.Expr:
        mean, spread, skewness = E(self.source), Std(self.source), Skewness(self.source)
        if self.method.name == "normal":
            return self.part("normal", Normal, mean, spread)
        if self.method.name == "shifted_gamma":
            gamma = self.part("gamma", Gamma, 4 / skewness**2, rate=2 / (skewness * spread))
            return mean - 2 * spread / skewness + gamma
        # z + skewness (z^2 - 1)/6 with the square completed, and z held at the vertex
        above = sp.Max(self.part("normal", Normal, 3 / skewness, 1), 0)
        return mean + spread * (skewness * (above**2 - 1) / 6 - 3 / (2 * skewness))
