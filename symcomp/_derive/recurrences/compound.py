"""Recursions for a random sum: put the claims' transform into the count's equation, and expand."""

from dataclasses import dataclass, replace

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.records import Shorthand, Step
from symcomp._derive.recurrences.expansions import Densities, Expansion, Masses
from symcomp._derive.recurrences.first_order import FirstOrder, first_order
from symcomp._derive.recurrences.log_series import as_clusters
from symcomp._derive.recurrences.relation import (
    LAG,
    Recursion,
    formula_of,
    in_order,
    index_range,
    mass,
    new_symbol,
    shorthand,
    shown,
    spelt_out,
)
from symcomp._derive.shapes import law_of
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Pgf
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.region import Region
from symcomp._laws.support import support_of


@dataclass(frozen=True)
class RandomSum:
    """`total` has the law of the sum of `count` copies of `claim`, whose count satisfies `equation`."""

    total: sp.Expr
    count: sp.Expr
    claim: sp.Expr
    equation: FirstOrder
    regrouped: bool

    def copies(self, count: sp.Expr | int) -> sp.Expr:
        is_multiple = count == 1 or not is_random(self.claim)
        return count * self.claim if is_multiple else Compound.new(count, self.claim)


def random_sum(
    total: sp.Expr, count: sp.Expr, claim: sp.Expr, k: sp.Symbol, region: Region
) -> RandomSum | None:
    """A count that is itself compound hands its clusters over to the claims."""
    n, z = new_symbol("nmi", region, total, k), new_symbol("zsw", region, total, k)
    clusters = law_of(count, Compound)
    equation = None if clusters else first_order(count, n, z, region)
    if equation is not None:
        return RandomSum(total, count, claim, equation, False)
    clusters = law_of(spelt_out(count), Compound) or as_clusters(count, region)
    found = clusters and random_sum(total, clusters.count, Compound.new(clusters.claim, claim), k, region)
    return replace(found, regrouped=True) if found else None


def compound_recursion(model: RandomSum, kind: Expansion, region: Region) -> Recursion | None:
    k, equation, term = kind.index, model.equation, kind.term(model.total, kind.index)
    origin = kind.origin(model.claim)
    known = formula_of(origin, region) if origin.has(model.claim) else origin
    origin = known if known is not None and known.is_Rational else origin
    divisor = equation.lead(origin)
    divisor = divisor if origin.has(model.claim) else collected(sp.expand(divisor), region)
    value = equation.lead(origin if known is None else known)
    if sp.expand(value) == 0:
        return None
    kernel = in_order(
        in_order([a, b * LAG / (i * k)]) * kind.term(model.copies(i), LAG)
        for i, (a, b) in equation.pairs.items()
    )
    inherited = equation.recurrence.provided if equation.recurrence else ()
    is_safe = _is_surely_not_zero(equation, origin, value, region)
    found = Recursion(
        term,
        k,
        {LAG: kind.ways(LAG) * kernel},
        sp.S.One,
        "compound",
        (*_steps(model, kind, region), _coefficients(model, kind, region)),
        highest=support_of(model.total, region).upper if isinstance(kind, Masses) else sp.oo,
        divisor=divisor,
        forcing=tuple(w * kind.term(model.copies(m), k) for m, w in equation.sources.items()),
        provided=(*inherited, *([] if is_safe else [sp.Ne(divisor, 0)])),
        helpers=_helpers(model),
    )
    if not equation.sources and list(equation.pairs) == [1] and equation.pairs[1].a == 0 and divisor == 1:
        weight = kind.ways(LAG) * LAG * kind.term(model.claim, LAG)  # the Poisson rate goes in front
        found = replace(found, coefficients={LAG: weight}, divisor=k / equation.pairs[1].b)
    name = phrase(kind.title) if kind.title else equation.name
    own = len(name.parts)
    opening = f"Collect the terms in {{{own}}} and divide by {{{own + 1}}}. This gives "
    words = Phrase(opening + name.template, (*name.parts, term, k))
    found = replace(found, words=words)
    if not isinstance(kind, Masses):
        return replace(found, closing=phrase("It holds as far as the moments in it are finite."))
    start = Pgf(model.count, origin) if is_random(model.count) else origin**model.count
    return replace(found, start=start, shorthands=_shorthands(model, k))


def integral_equation(model: RandomSum, kind: Densities, region: Region) -> Recursion | None:
    """The equation for the density of the sum. It has no coefficients: all of it stands in the forcing."""
    x, equation, y = kind.index, model.equation, sp.Dummy("y", real=True)
    if equation.unit != 1:
        return None
    weights = dict(equation.sources)
    for i, (a, b) in equation.pairs.items():
        if not region.proves(support_of(model.count, region).lower > 0):
            weights[sp.S(i)] = weights.get(i, 0) + collected(a + b / i, region) * mass(model.count, sp.S.Zero)
    if sp.S.One in weights and not any(map(is_random, weights)):
        weights[sp.S.One] = mass(model.count, sp.S.One)
    kernel = in_order(
        in_order([a, b * y / (i * x)]) * kind.term(model.copies(i), y) for i, (a, b) in equation.pairs.items()
    )
    parts = [w * kind.term(model.copies(m), x) for m, w in weights.items()]
    parts.append(Integral(kernel * kind.term(model.total, x - y), (y, 0, x)))
    reading = kind.reading(x)
    name = "Panjer's integral equation" if list(equation.pairs) == [1] else "the integral equation"
    return Recursion(
        kind.term(model.total, x),
        x,
        {},
        sp.S.Zero,
        "integral",
        _steps(model, kind, region),
        forcing=tuple(parts),
        provided=equation.recurrence.provided if equation.recurrence else (),
        words=Phrase(f"{reading.template}. With the atom at 0 set apart, this gives {name}", reading.parts),
        helpers=_helpers(model),
        shorthands=equation.recurrence.shorthands if equation.recurrence else (),
    )


def _is_surely_not_zero(equation: FirstOrder, origin: sp.Expr, value: sp.Expr, region: Region) -> bool:
    if region.proves(sp.Ne(value, 0)):
        return True
    share = sp.Dummy(real=True)  # the chance of a claim of 0
    return not origin.is_Rational and region.given(share >= 0, share < 1).proves(equation.lead(share) > 0)


def _helpers(model: RandomSum) -> tuple[sp.Expr, ...]:
    inner = model.equation.recurrence
    return *variables(model.count), *variables(model.claim), *(inner.helpers if inner else ())


def _shorthands(model: RandomSum, k: sp.Symbol) -> tuple[Shorthand, ...]:
    named = [("pqr", model.count), ("fh", model.claim), ("gu", model.total)]
    return tuple(
        short
        for letters, variable in named
        if is_random(variable)
        for short in shorthand(letters, mass(variable, k), k, model.total)
    )


def _steps(model: RandomSum, kind: Expansion, region: Region) -> tuple[Step, ...]:
    z, equation = new_symbol(kind.letters, region, model.total, kind.index), model.equation
    total, claim = kind.transform(model.total, z), kind.transform(model.claim, z)
    claim = claim if is_random(model.claim) else claim.kernel(model.claim)
    composed = Pgf(model.count, claim) if is_random(model.count) else claim**model.count
    words = "Taken cluster by cluster, {0} is" if model.regrouped else "The variable {0} is"
    words += " a sum of {1} independent copies of {2}, so"
    slope = claim.diff(z)
    right = [equation.factor(claim, region) * slope * total, *(s * slope for s in equation.source(claim))]
    chain = "Differentiate by the chain rule" + (
        ", and use the equation above at {0}:" if equation.steps else ":"
    )
    return (
        *equation.steps,
        shown(
            "composition",
            phrase(words, model.total, model.count, model.claim),
            total,
            composed,
            kind.domain(z),
        ),
        shown(
            "chain_rule",
            phrase(chain, claim),
            equation.lead(claim) * total.diff(z),
            in_order(right),
            kind.domain(z),
        ),
    )


def _coefficients(model: RandomSum, kind: Expansion, region: Region) -> Step:
    """The equation between the coefficients, before it is solved."""
    k, equation = kind.index, model.equation
    z = new_symbol(kind.letters, region, model.total, k)

    def convolution(weights: dict[int, sp.Expr], first: int) -> sp.Expr:
        kernel = in_order(w * kind.term(model.copies(i), LAG) for i, w in weights.items())
        body = kind.ways(LAG) * kernel * kind.term(model.total, k - LAG)
        return sp.S.Zero if kernel == 0 else Sum(body, (LAG, first, k))

    carried = convolution({i: a * (k - LAG) for i, (a, _) in equation.pairs.items()}, 0)
    driven = convolution({i: collected(a + b / i, region) * LAG for i, (a, b) in equation.pairs.items()}, 1)
    sources = [k * w * kind.term(model.copies(m), k) for m, w in equation.sources.items()]
    reading = kind.reading(z)
    return shown(
        "coefficients",
        Phrase(reading.template + ":", reading.parts),
        in_order([equation.unit * k * kind.term(model.total, k), -carried]),
        in_order([driven, *sources]),
        index_range(k, sp.S.One),
    )
