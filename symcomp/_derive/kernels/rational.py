"""The function behind a rational Laplace transform, by residues."""

import sympy as sp

from symcomp._laws.region import Region

_HIGHEST_DEGREE = 12


def inverse_laplace(transform: sp.Expr, s: sp.Symbol, x: sp.Expr, region: Region) -> sp.Expr | None:
    """The function at x > 0, less any atom at 0. The poles must be in radicals, and provably apart."""
    top, bottom = sp.fraction(sp.cancel(transform))
    if not 0 < sp.degree(bottom, s) <= _HIGHEST_DEGREE:
        return None
    factors = [(factor, power) for factor, power in sp.factor_list(bottom)[1] if factor.has(s)]
    for index, (factor, _) in enumerate(factors):
        if not region.proves(sp.Ne(sp.LC(factor, s), 0)):
            return None
        if not all(
            region.proves(sp.Ne(sp.factor(sp.resultant(factor, other, s)), 0)) for other, _ in factors[:index]
        ):
            return None
    terms = [_residues(sp.cancel(top * f**power / bottom), f, power, s, x, region) for f, power in factors]
    return None if None in terms else sp.Add(*terms)


def _residues(
    rest: sp.Expr, factor: sp.Expr, power: int, s: sp.Symbol, x: sp.Expr, region: Region
) -> sp.Expr | None:
    """Those of rest * exp(s x)/factor^power at the roots of `factor`."""
    coefficients = sp.Poly(factor, s).all_coeffs()
    if len(coefficients) == 2:
        root = sp.factor(-coefficients[1] / coefficients[0])
        taylor = [sp.factor(rest.diff(s, j).xreplace({s: root})) / sp.factorial(j) for j in range(power)]
        polynomial = sp.Add(
            *(c * x ** (power - 1 - j) / sp.factorial(power - 1 - j) for j, c in enumerate(taylor))
        )
        return polynomial * sp.exp(root * x) / coefficients[0] ** power
    if len(coefficients) != 3 or power != 1:
        return None
    a, b, c = coefficients
    # Modulo the quadratic, `rest` is a line: level + slope (s - centre).
    top, bottom = sp.fraction(rest)
    line = sp.rem(top * sp.invert(bottom, factor, s), factor, s)
    centre, spread = sp.factor(-b / (2 * a)), sp.factor((b**2 - 4 * a * c) / (4 * a**2))
    level, slope = sp.factor(line.xreplace({s: centre}) / a), sp.factor(line.diff(s) / a)
    if region.proves(spread > 0):
        gap = sp.sqrt(spread)
        return sp.Add(
            *((slope + sign * level / gap) / 2 * sp.exp((centre + sign * gap) * x) for sign in (1, -1))
        )
    if region.proves(spread < 0):
        frequency = sp.sqrt(-spread)
        return sp.exp(centre * x) * (
            slope * sp.cos(frequency * x) + level / frequency * sp.sin(frequency * x)
        )
    return None
