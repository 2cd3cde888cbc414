"""An integrand taken apart into powers of linear factors and an exponential."""

from typing import NamedTuple

import sympy as sp

from symcomp._laws.region import Region, opaque_parts


class Integrand(NamedTuple):
    """constant * product of |x - root|^power * exp(sum of coefficient * x^degree)."""

    constant: sp.Expr
    powers: dict[sp.Expr, sp.Expr]  # by root
    exponent: dict[sp.Expr, sp.Expr]  # by degree

    def power_at(self, root: sp.Expr) -> sp.Expr:
        return self.powers.get(root, sp.S.Zero)

    def coefficient(self, degree: int) -> sp.Expr:
        return self.exponent.get(sp.Integer(degree), sp.S.Zero)

    def is_within(self, roots: set[sp.Expr], degrees: set[int]) -> bool:
        return self.powers.keys() <= roots and self.exponent.keys() <= degrees


def taken_apart(body: sp.Expr, x: sp.Symbol, inside: Region) -> Integrand | None:
    """`inside` holds the range of x, on which each linear factor must keep its sign."""
    if any(x in part.free_symbols for part in opaque_parts(body)):
        return None
    if not inside.is_real(body.as_independent(x, as_Add=False)[1]):
        return None
    constant, exponent = sp.S.One, sp.S.Zero
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(body):
        base, power = factor.as_base_exp()
        if x not in factor.free_symbols:
            constant *= factor
        elif x not in base.free_symbols and inside.proves(base > 0):
            exponent += sp.log(base) * power
        elif x in power.free_symbols or (found := _linear_factors(base, power, x, inside)) is None:
            return None
        else:
            constant *= found[0]
            for root, times in found[1]:
                powers[root] = sp.expand(powers.get(root, sp.S.Zero) + times)
    degrees = _by_degree(exponent, x)
    if degrees is None:
        return None
    constant *= sp.exp(degrees.pop(sp.S.Zero, 0))
    return Integrand(constant, {root: power for root, power in powers.items() if power != 0}, degrees)


def _linear_factors(
    base: sp.Expr, power: sp.Expr, x: sp.Symbol, inside: Region
) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]] | None:
    if base.has(sp.oo, -sp.oo):  # an infinite mean has been put in
        return None
    scale, roots = sp.S.One, []
    for part, times in (
        factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor_terms(sp.together(base)))
    ):
        slope = part.diff(x)
        if x not in part.free_symbols | times.free_symbols:
            scale *= part**times
            continue
        if x in slope.free_symbols | times.free_symbols or not inside.proves(sp.Ne(slope, 0)):
            return None
        root = sp.cancel(x - part / slope)
        side = 1 if inside.proves(x > root) else -1 if inside.proves(x < root) else None
        if side is None or not (times.is_Integer or inside.proves(side * slope > 0)):
            return None
        scale *= (side * slope) ** times
        roots.append((root, times * power))
    return (scale**power, roots) if inside.is_integer(power) or inside.proves(scale > 0) else None


def _by_degree(exponent: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(exponent, log=False)):
        coefficient, rest = term.as_independent(x, as_Add=False)
        base, degree = sp.powsimp(rest).as_base_exp() if rest.has(x) else (x, sp.S.Zero)
        if base != x or x in degree.free_symbols:
            return None
        found[degree] = found.get(degree, sp.S.Zero) + coefficient
    return {
        degree: value
        for degree, total in found.items()
        if (value := sp.factor_terms(sp.together(total))) != 0
    }
