"""Proving that an expression is zero on a region."""

import sympy as sp

from symcomp._deadline import within
from symcomp._derive.normal_form import NormalForm, with_standard_dummies
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import Cf
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.region import Region, opaque_parts


def is_zero(expr: sp.Expr, region: Region, seconds: float) -> bool:
    """Whether `expr` provably vanishes wherever it is defined on `region`. False means "not shown"."""
    if expr == 0:
        return True
    if expr.has(sp.oo * sp.I, sp.nan, sp.zoo) or _has_infinite_term(expr):
        return False
    return bool(within(seconds, lambda: _vanishes(expr, region)))


def _has_infinite_term(expr: sp.Expr) -> bool:
    return bool(expr.xreplace(opaque_parts(expr)).has(sp.oo, -sp.oo))


def _vanishes(expr: sp.Expr, region: Region) -> bool:
    table = NormalForm(region)
    try:
        form = table.of(expr)
        if form.has(sp.nan, sp.zoo):
            return False
        top = table.numerator(form)
    except sp.PolynomialError:  # something that is no polynomial in the generators: not shown
        return False
    if top == 0:
        return True
    if any(isinstance(c, sp.Eq) for c in region.conditions) and region.proves(sp.Eq(table.meaning(top), 0)):
        return True
    return _vanishes_termwise(top, table) or _equal_logarithms(expr, region)


def _vanishes_termwise(top: sp.Expr, table: NormalForm) -> bool:
    """Whether the sums or integrals over one range cancel term by term, and the rest cancels too."""
    ranged = {g: m for g in top.free_symbols if isinstance(m := table.meaning(g), sp.Sum | sp.Integral)}
    if not ranged or sp.Poly(top, *ranged).total_degree() > 1:
        return False
    bodies: dict[tuple[type, sp.Tuple], sp.Expr] = {}
    for generator, whole in ranged.items():
        standard = with_standard_dummies(whole)
        *inner, outer = standard.limits
        body = standard.func(standard.function, *inner) if inner else standard.function
        key = standard.func, outer
        bodies[key] = bodies.get(key, sp.S.Zero) + table.meaning(top.coeff(generator)) * body
    if top.xreplace(dict.fromkeys(ranged, 0)) != 0:
        return False
    for (kind, (index, lower, upper)), body in bodies.items():
        inside = [index >= lower, index <= upper, is_whole(index)] if kind is Sum else []
        if kind is Integral and table.region.proves(lower <= upper):
            inside = [index > lower, index < upper]
        if not _vanishes(body, table.region.given(*inside)):
            return False
    return True


def _equal_logarithms(expr: sp.Expr, region: Region) -> bool:
    """For a difference of two positive products, whose exponents may cancel only when added up."""
    if not expr.is_Add or len(expr.args) != 2 or expr.has(sp.I, Cf):
        return False
    ratio = sp.Mul.make_args(-expr.args[0] / expr.args[1])
    powers = [factor.as_base_exp() for factor in ratio]
    if all(exponent.is_Rational for _, exponent in powers) or not all(
        region.proves(b > 0) for b, _ in powers
    ):
        return False
    table = NormalForm(region)
    return bool(
        table.numerator(table.of(sp.Add(*(exponent * sp.log(base) for base, exponent in powers)))) == 0
    )
