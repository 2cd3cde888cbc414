"""The differential equation of first order for a count's pgf, on which every compound recursion rests."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.records import Step
from symcomp._derive.recurrences.counts import SECONDS_PER_ROUTE, candidates
from symcomp._derive.recurrences.panjer_class import Pair, pair_of
from symcomp._derive.recurrences.pgf_equation import pgf_equations
from symcomp._derive.recurrences.relation import Recursion, in_order, poisson_mass, shown
from symcomp._laws.dependence import is_random
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Pgf
from symcomp._laws.region import Region
from symcomp._runtime.deadline import briefly

_ORIGINS = {
    "ratio": "The ratio of successive masses shows that",
    "Willmot": "By Willmot's method, the masses of {0} satisfy",
    "pgf": "The masses of {0} satisfy",
}


@dataclass(frozen=True)
class FirstOrder:
    """(unit - sum of a_i z^i) G' = (sum of (i a_i + b_i) z^(i-1)) G + the derivative of the sources.

    With a unit of 1 this says p_n = sum of (a_i + b_i/n) p_(n-i), but for the sources. Each of
    those is a weight times the pgf of a whole number or of a Poisson count.
    """

    unit: sp.Expr
    pairs: Mapping[int, Pair]
    sources: Mapping[sp.Expr, sp.Expr]
    steps: tuple[Step, ...]
    name: Phrase
    recurrence: Recursion | None = None

    def lead(self, z: sp.Expr) -> sp.Expr:
        return in_order([self.unit, *(sp.Mul(-1, a, z**i) for i, (a, _) in self.pairs.items())])

    def factor(self, z: sp.Expr, region: Region) -> sp.Expr:
        return in_order(collected(i * a + b, region) * z ** (i - 1) for i, (a, b) in self.pairs.items())

    def source(self, z: sp.Expr) -> list[sp.Expr]:
        return [
            w * m.law.lam * sp.exp(m.law.lam * (z - 1)) if is_random(m) else w * m * z ** (m - 1)
            for m, w in self.sources.items()
        ]


def first_order(count: sp.Expr, n: sp.Symbol, z: sp.Symbol, region: Region) -> FirstOrder | None:
    if not is_random(count):
        name = phrase("De Pril's recursion for a convolution power")
        return FirstOrder(sp.S.Zero, {1: Pair(sp.S.NegativeOne, count + 1)}, {}, (), name)
    for candidate in candidates(count, n, region):
        if found := _from_recurrence(candidate, count, z, region):
            return found
    return briefly(SECONDS_PER_ROUTE, lambda: _from_pgf(count, z, region))


def _stated(found: FirstOrder, words: Phrase, count: sp.Expr, z: sp.Symbol, region: Region) -> FirstOrder:
    pgf = Pgf(count, z)
    right = in_order([found.factor(z, region) * pgf, *found.source(z)])
    step = shown("pgf_equation", words, found.lead(z) * pgf.diff(z), right, (z > 0, z < 1))
    return replace(found, steps=(*found.steps, step))


def _from_recurrence(given: Recursion, count: sp.Expr, z: sp.Symbol, region: Region) -> FirstOrder | None:
    n = given.index
    read = {int(lag): pair_of(coefficient, n, region) for lag, coefficient in given.coefficients.items()}
    pairs = {lag: pair for lag, pair in read.items() if pair is not None}
    poissons = _poisson_sources(given, region.given(*given.provided))
    if len(pairs) < len(read) or poissons is None or any(c.has(n) for c in given.provided):
        return None
    given = replace(given, coefficients={sp.S(i): in_order([a, b / n]) for i, (a, b) in pairs.items()})
    beyond = [] if given.last == sp.oo else [given.last + 1]
    exceptions = {m: _excess(given, m, region) for m in (*given.starts, *beyond) if m != 0}
    sources = {m: weight for m, weight in (exceptions | poissons).items() if weight != 0}
    step = shown(
        "count_recurrence", phrase(_ORIGINS[given.method], count), given.term, given.right, given.where
    )
    found = FirstOrder(sp.S.One, pairs, sources, (step,), _name(given, pairs, sources), given)
    words = phrase(
        "Multiply by {0} and sum over {1}. For the generating function this says", n * z ** (n - 1), n
    )
    return _stated(found, words, count, z, region)


def _poisson_sources(given: Recursion, region: Region) -> dict[sp.Expr, sp.Expr] | None:
    sources, n = {}, given.index
    for part, rate in zip(given.forcing, given.rates, strict=True):
        weight = as_rational_function(part / poisson_mass(rate, n), n, region)
        if weight is None or n in weight.free_symbols or not region.proves(rate > 0):
            return None
        sources[Poisson.new(rate)] = collected(weight, region)
    return sources


def _excess(given: Recursion, index: sp.Expr, region: Region) -> sp.Expr:
    """By how much the mass at `index` exceeds what the recurrence would make it."""
    at = {given.index: index}
    parts = [] if index == given.last + 1 else [given.at(index)]
    parts += [
        sp.Mul(-1, collected(sp.cancel(coefficient.xreplace(at)), region), given.at(index - lag))
        for lag, coefficient in given.coefficients.items()
        if not region.proves(index - lag < given.lowest)
    ]
    return in_order([*parts, *(-part.xreplace(at) for part in given.forcing)])


def _name(given: Recursion, pairs: Mapping[int, Pair], sources: Mapping[sp.Expr, sp.Expr]) -> Phrase:
    if given.order == 1 and not given.forcing and given.last == sp.oo:
        order = given.first - 1
        if order in (0, 1):
            return phrase(
                "Panjer's recursion for the ({1}, {2}, {0}) class", order, *sp.symbols("a b", real=True)
            )
        if len(sources) == 1:
            return phrase(
                "the recursion of Hess, Liewald and Schmidt for the Panjer class of order {0}", order
            )
    if given.order == 2 and pairs[2].a == 0 and not sources:
        return phrase("Schröter's recursion")
    return phrase("Willmot's compound recursion" if given.method == "Willmot" else "Sundt's recursion")


def _from_pgf(count: sp.Expr, z: sp.Symbol, region: Region) -> FirstOrder | None:
    """For a count whose equation has no constant term in front of G', such as a shifted one."""
    for equation, stated in pgf_equations(count, z, region):
        if len(equation.weights) != 2:
            continue
        factor, lead, source = (sp.Poly(part, z) for part in (*equation.weights, equation.source))
        scale, pairs = lead.EC(), {}
        for i in range(1, max(lead.degree(), factor.degree() + 1) + 1):
            a = -lead.nth(i) / scale
            if (pair := Pair(*(collected(c, region) for c in (a, -factor.nth(i - 1) / scale - i * a)))) != (
                0,
                0,
            ):
                pairs[i] = pair
        sources = {
            sp.S(i + 1): collected(w / scale / (i + 1), region) for (i,), w in source.terms() if w != 0
        }
        found = FirstOrder(lead.nth(0) / scale, pairs, sources, (stated,), phrase("the recursion"))
        return _stated(found, phrase("It satisfies"), count, z, region)
    return None
