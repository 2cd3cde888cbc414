"""Willmot's method: integration by parts, for a mixing density with a rational logarithmic derivative."""

from dataclasses import dataclass, replace

import sympy as sp

from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Step
from symcomp._derive.recurrences.calculus import is_smooth
from symcomp._derive.recurrences.relation import (
    Recursion,
    by_powers,
    formula_of,
    in_order,
    index_range,
    mass,
    new_symbol,
    poisson_mass,
    shown,
    solved,
    spelt_out,
)
from symcomp._derive.shapes import law_of
from symcomp._laws.dependence import is_random, split_factors, variables
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.operations import Mixed
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, Pdf
from symcomp._laws.ranges import Integral
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable


@dataclass(frozen=True)
class _Mixing:
    """The count is Poisson(exposure * variable), and density'/density = top/bottom between the ends."""

    variable: sp.Expr
    exposure: sp.Expr
    x: sp.Symbol
    ends: tuple[sp.Expr, sp.Expr]
    density: sp.Expr
    top: sp.Expr
    bottom: sp.Expr

    def multiplier(self, k: sp.Symbol) -> dict[int, sp.Expr]:
        """By powers of x, what differentiating bottom * density * Poisson mass puts in place of bottom."""
        x, bottom = self.x, self.bottom
        times_x = sp.Poly(x * (bottom.diff(x) + self.top - self.exposure * bottom) + k * bottom, x)
        return {power - 1: sp.factor(weight) for (power,), weight in times_x.terms()}

    def boundary(self, k: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """What that product leaves at the ends, by the Poisson rate there.

        An integrable density times `bottom` tends to 0 at a root of `bottom`; the Poisson mass
        does so at infinity, and at 0 for k > 0.
        """
        terms = {}
        for end, sign in zip(self.ends, (-1, 1), strict=True):
            if end not in (0, sp.oo) and (height := sp.expand(self.bottom.xreplace({self.x: end}))) != 0:
                rate = self.exposure * end
                terms[rate] = sign * height * self.density.xreplace({self.x: end}) * poisson_mass(rate, k)
        return terms


def by_willmot(count: sp.Expr, k: sp.Symbol, region: Region) -> Recursion | None:
    mixing = _mixing_of(count, k, region)
    if mixing is None or sp.Tuple(*mixing.boundary(k).values()).has(sp.nan, sp.zoo, sp.oo):
        return None
    exposed = () if region.proves(mixing.exposure > 0) else (mixing.exposure > 0,)
    region = region.given(*exposed)
    weights = {
        power: sp.factor(weight * sp.rf(k + 1, power) / mixing.exposure**power)
        for power, weight in mixing.multiplier(k).items()
    }
    start, reach = sp.Integer(mixing.ends[0] == 0 and -1 in weights), max(weights)
    if -1 in weights and mixing.ends[0] != 0 and not region.proves(mixing.ends[0] > 0):
        start = sp.S.One
    lagged = {reach - power: weight.xreplace({k: k - reach}) for power, weight in weights.items()}
    boundary = mixing.boundary(k - reach)
    found = solved(count, k, lagged, start + reach, "Willmot", region, boundary.values())
    if found is None:
        return None
    return replace(
        found,
        steps=(*_opening(count, mixing, k, region), *_by_parts(count, mixing, k, weights, start, region)),
        rates=tuple(boundary),
        provided=(*found.provided, *exposed),
        words=phrase("Solving for the highest term, and calling its index {0}, gives", k),
        helpers=_named(mixing.variable, count),
    )


def _named(mixing: sp.Expr, count: sp.Expr) -> tuple[Variable, ...]:
    """A mixing variable that is only a part of the count's definition gets its usual letter."""
    is_hidden = isinstance(mixing, Variable) and not mixing.name and not count.has(mixing)
    is_free = all(item.name != "Theta" for item in count.atoms(sp.Symbol, Variable))
    return (mixing.named("Theta"),) if is_hidden and is_free else variables(mixing)


def _mixing_of(count: sp.Expr, k: sp.Symbol, region: Region) -> _Mixing | None:
    whole = spelt_out(count)
    if mixed := law_of(whole, Mixed):
        whole = mixed.inlined() or whole
    poisson = law_of(whole, Poisson)
    if poisson is None or not is_random(poisson.lam):
        return None
    exposure, _ = split_factors(poisson.lam)
    exposure = exposure if region.proves(exposure >= 0) else sp.S.One
    variable, x = poisson.lam / exposure, new_symbol("xyu", region, count, k)
    support = support_of(variable, region)
    inside = region.given(x > support.lower, x < support.upper)
    density = None if support.atoms else formula_of(Pdf(variable, x), inside)
    if density is None or not is_smooth(density, x):
        return None
    slope = as_rational_function(log_derivative(density, x), x, inside)
    if slope is None:
        return None
    top, bottom = sp.fraction(sp.together(slope))
    return _Mixing(variable, exposure, x, support[:2], density, top, bottom)


def _inside(mixing: _Mixing) -> list[sp.Basic]:
    lower, upper = mixing.ends
    return [mixing.x > lower, *([] if upper == sp.oo else [mixing.x < upper])]


def _opening(count: sp.Expr, mixing: _Mixing, k: sp.Symbol, region: Region) -> list[Step]:
    x, f, rate = mixing.x, Pdf(mixing.variable, mixing.x), mixing.exposure * mixing.x
    words = "The count {1} is mixed Poisson: given {0}, it is Poisson with mean {2}. So"
    return [
        shown(
            "mixing_integral",
            phrase(words, sp.Eq(mixing.variable, x), count, rate),
            mass(count, k),
            Integral(poisson_mass(rate, k) * f, (x, *mixing.ends)),
            index_range(k, sp.S.Zero),
        ),
        shown("mixing_density", phrase("The mixing density"), f, mixing.density, _inside(mixing)),
        shown(
            "log_derivative",
            phrase("has a rational logarithmic derivative, which is what Willmot's method needs:"),
            Diff.of(sp.log(f), x),
            by_powers(mixing.top / mixing.bottom, x, region),
            _inside(mixing),
        ),
    ]


def _signed_product(weight: sp.Expr, term: sp.Expr) -> sp.Expr:
    """The product with its sign in front, and not inside a bracket."""
    sign = -1 if sp.factor(weight).could_extract_minus_sign() else 1
    return sp.Mul(sign, *sp.Mul.make_args(sp.factor(sign * weight)), term)


def _by_parts(
    count: sp.Expr, mixing: _Mixing, k: sp.Symbol, weights: dict[int, sp.Expr], start: sp.Expr, region: Region
) -> list[Step]:
    x, t, j = mixing.x, mixing.exposure, new_symbol("jil", region, count, k)

    def integrand_times(factor: sp.Expr) -> sp.Expr:
        return sp.powsimp(factor * poisson_mass(t * x, k), combine="exp") * Pdf(mixing.variable, x)

    multiplier = sp.Add(*(_signed_product(w, x**power) for power, w in mixing.multiplier(k).items()))
    (highest, lead), *others = sorted(weights.items(), reverse=True)
    sign = -1 if lead.could_extract_minus_sign() else 1
    boundary = [sign * part for part in mixing.boundary(k).values()]
    ends = "leaves boundary terms" if boundary else "vanishes at both ends"
    cleared = "Multiply the integrand by {0} and differentiate:" if mixing.bottom != 1 else "Therefore"
    return [
        shown(
            "product_rule",
            phrase(cleared, mixing.bottom),
            Diff.of(integrand_times(mixing.bottom), x),
            integrand_times(multiplier),
            (*index_range(k, start), *_inside(mixing)),
        ),
        shown(
            "shifted_index",
            phrase("Under the integral, a power of {0} only shifts the index:", x),
            Integral(integrand_times(x**j), (x, *mixing.ends)),
            sp.factorial(k + j) / (sp.factorial(k) * t**j) * mass(count, k + j),
            (*index_range(k, start), *index_range(j, sp.Integer(min(0, *weights)))),
        ),
        shown(
            "by_parts",
            phrase(f"Now integrate the derivative from {{0}} to {{1}}. The product {ends}, so", *mixing.ends),
            _signed_product(sign * lead, mass(count, k + highest)),
            in_order(
                [*(_signed_product(-sign * w, mass(count, k + power)) for power, w in others), *boundary]
            ),
            index_range(k, start),
        ),
    ]
