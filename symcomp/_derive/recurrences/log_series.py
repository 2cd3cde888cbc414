"""Recursions over all earlier masses, from the power series of the pgf's logarithmic derivative.

For a sum of scaled binomial counts this is De Pril's recursion for the individual model.
"""

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from symcomp._derive.algebra import collected, size, tidy
from symcomp._derive.recognition import log_derivative
from symcomp._derive.recurrences.calculus import is_smooth
from symcomp._derive.recurrences.relation import (
    LAG,
    Recursion,
    formula_of,
    in_all_cases,
    in_order,
    mass,
    new_symbol,
    pgf_formula,
    shorthand,
    shown,
    spelt_out,
)
from symcomp._laws.families.panjer import Panjer
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Pgf
from symcomp._laws.ranges import Sum
from symcomp._laws.region import Region
from symcomp._laws.support import support_of


class _Piece(NamedTuple):
    """size * z^stride / (1 - ratio * z^stride)^power."""

    size: sp.Expr
    stride: sp.Expr
    ratio: sp.Expr
    power: sp.Expr

    def formula(self, z: sp.Symbol, region: Region) -> sp.Expr:
        top, bottom = sp.fraction(sp.together(self.ratio))
        if self.power == 1:
            return collected(self.size * bottom, region) * z**self.stride / (bottom - top * z**self.stride)
        return self.size * z**self.stride / (1 - self.ratio * z**self.stride) ** self.power

    def coefficient(self) -> sp.Expr:
        """That of z^(stride * LAG), by the binomial series."""
        ways = 1 if self.power == 1 else sp.binomial(self.power + LAG - 2, LAG - 1)
        early = size(sp.cancel(self.size / self.ratio)) < size(self.size)
        factor, exponent = (sp.factor(self.size / self.ratio), LAG) if early else (self.size, LAG - 1)
        return factor * ways * sp.Pow(self.ratio, exponent, evaluate=False)


def by_log_series(count: sp.Expr, k: sp.Symbol, region: Region) -> Recursion | None:
    z = new_symbol("zsw", region, count, k)
    formula, pieces = _pieces(count, z, region)
    if formula is None or not pieces:
        return None
    weights: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for piece in pieces:
        lag, weight = (piece.stride * LAG, piece.coefficient()) if piece.power else (piece.stride, piece.size)
        weights[lag] += weight
    series = [Sum(w * z**lag, (LAG, 1, sp.oo)) if lag.has(LAG) else w * z**lag for lag, w in weights.items()]
    pgf, inside = Pgf(count, z), (z > 0, z < 1)
    converges = [abs(p.ratio) * z**p.stride < 1 for p in pieces if not region.proves(abs(p.ratio) <= 1)]
    slope, left = in_order(piece.formula(z, region) for piece in pieces), z * pgf.diff(z) / pgf
    steps = (
        shown("pgf", phrase("The probability generating function is"), pgf, formula, inside),
        shown("log_derivative", phrase("Take its logarithmic derivative:"), left, slope, inside),
        shown(
            "series",
            phrase("Expand in powers of {0}:", z),
            left,
            in_order(series),
            (z > 0, z < 1, *converges),
        ),
    )
    name = "De Pril's recursion" if spelt_out(count).is_Add else "the recursion"
    words = phrase(f"Multiply by {{0}} and compare the coefficients of {{1}}. This gives {name}", pgf, z**k)
    term = mass(count, k)
    return Recursion(
        term,
        k,
        dict(weights),
        sp.S.One,
        "series",
        steps,
        highest=support_of(count, region).upper,
        divisor=k,
        words=words,
        shorthands=shorthand("pgh", term, k, count),
    )


def as_clusters(count: sp.Expr, region: Region) -> Compound | None:
    """The count as a Poisson number of clusters whose size is in the Panjer class of order 1."""
    _, pieces = _pieces(count, sp.Dummy("z", real=True), region)
    nothing = formula_of(mass(count, sp.S.Zero), region)
    if len(pieces) != 1 or nothing is None:
        return None
    _, stride, ratio, power = pieces[0]
    if stride != 1 or not region.proves(sp.And(ratio > 0, power >= 0)):
        return None
    rate = Poisson.new(tidy(-sp.expand_log(sp.log(nothing)), region))
    law = Compound.new(rate, Panjer.new(ratio, collected(ratio * (power - 2), region), 1)).law
    assert isinstance(law, Compound)
    return law


def _pieces(count: sp.Expr, z: sp.Symbol, region: Region) -> tuple[sp.Expr | None, list[_Piece]]:
    """The pgf G, and z G'/G as a sum of pieces; there are none if it has another form."""
    formula, inside = pgf_formula(count, z, region)

    def slope_of(pgf: sp.Expr) -> sp.Expr | None:
        return log_derivative(pgf, z) if is_smooth(pgf, z) else None

    slope = None if formula is None else in_all_cases(formula, z, slope_of, inside)
    if slope is None or slope == 0:
        return None, []
    terms = sp.Add.make_args(sp.expand_mul(slope, deep=False) if slope.is_polynomial(z) else slope)
    pieces = [_piece(z * term, z, region) for term in terms]
    return formula, [] if None in pieces else sorted(filter(None, pieces), key=lambda piece: piece.stride)


def _piece(term: sp.Expr, z: sp.Symbol, region: Region) -> _Piece | None:
    scale, moving = term.as_independent(z, as_Add=False)
    degree = sp.S.Zero
    powers: dict[tuple[int, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for factor in sp.Mul.make_args(moving):
        base, exponent = factor.as_base_exp()
        if exponent.has(z) or not base.is_polynomial(z):
            return None
        if base == z:
            degree += exponent
            continue
        parts = {power: weight for (power,), weight in sp.Poly(base, z).terms()}
        if len(parts) != 2 or 0 not in parts or not (exponent.is_Integer or region.proves(parts[0] > 0)):
            return None
        scale *= parts[0] ** exponent
        powers[max(parts), sp.cancel(-parts[max(parts)] / parts[0])] -= exponent
    (stride, ratio), power = next(iter(powers.items()), ((degree, sp.S.Zero), sp.S.Zero))
    if len(powers) > 1 or stride != degree or not (degree.is_Integer and degree > 0):
        return None
    return _Piece(tidy(scale, region), degree, collected(ratio, region), power)
