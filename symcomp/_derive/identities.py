"""Proving that an expression is zero on a region."""

from collections.abc import Collection, Iterator

import sympy as sp

from symcomp._derive.normal_form import NormalForm
from symcomp._laws.functions import Indicator
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region, has_infinite_term
from symcomp._runtime.deadline import within


def is_zero(expr: sp.Expr, region: Region, seconds: float) -> bool:
    """Whether `expr` provably vanishes wherever it is defined on `region`. False means "not shown"."""
    return expr == 0 or bool(within(seconds, lambda: vanishes(expr, region)))


def vanishes(expr: sp.Expr, region: Region) -> bool:
    """`is_zero` with no limit on the time."""
    if expr.has(sp.nan, sp.zoo) or has_infinite_term(expr):
        return False
    try:
        return _vanishes(expr, region, tuple(_finite_gammas(expr)))
    except sp.PolynomialError:  # something that is no polynomial in the generators: not shown
        return False


def _finite_gammas(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Arguments of gamma at whose poles `expr` has no value. Below a bar, or behind an indicator, it has."""
    if isinstance(expr, sp.gamma | sp.factorial):
        yield expr.args[0] + int(isinstance(expr, sp.factorial))
    elif expr.is_Add or (expr.is_Mul and not any(factor.has(Indicator) for factor in expr.args)):
        for arg in expr.args:
            yield from _finite_gammas(arg)


def _vanishes(expr: sp.Expr, region: Region, finite: Collection[sp.Expr] = ()) -> bool:
    table = NormalForm(region)
    if (form := table.of(expr)).has(sp.nan, sp.zoo):
        return False
    if (top := table.numerator(form)) == 0:
        return table.is_faithful(finite)
    # An equation may hold the region on the very points at which a rewriting fails.
    has_equations = any(isinstance(c, sp.Eq) for c in region.conditions)
    if has_equations and region.proves(sp.Eq(table.meaning(top), 0)) and table.is_exact():
        return True
    return _vanishes_termwise(top, table) or _equal_logarithms(expr, region)


def _vanishes_termwise(top: sp.Expr, table: NormalForm) -> bool:
    """Whether the sums or integrals over one range cancel term by term, and the rest cancels too."""
    ranged = {g: m for g in top.free_symbols if isinstance(m := table.meaning(g), sp.Sum | sp.Integral)}
    if not ranged or sp.Poly(top, *ranged).total_degree() > 1 or top.xreplace(dict.fromkeys(ranged, 0)) != 0:
        return False
    if table.possible_poles() or not table.is_faithful():
        return False
    ranges: dict[tuple[bool, sp.Expr, sp.Expr], tuple[sp.Dummy, list[sp.Expr]]] = {}
    for generator, whole in ranged.items():
        *inner, (own, lower, upper) = whole.limits
        is_sum = isinstance(whole, sp.Sum)
        fresh = sp.Dummy("i", real=True, integer=is_sum or None)  # so that it captures nothing
        index, terms = ranges.setdefault((is_sum, lower, upper), (fresh, []))
        body = whole.func(whole.function, *inner) if inner else whole.function
        terms.append(table.meaning(top.coeff(generator)) * body.xreplace({own: index}))
    for (is_sum, lower, upper), (index, terms) in ranges.items():
        inside = [index >= lower, index <= upper, is_whole(index)] if is_sum else []
        if not is_sum and table.region.proves(lower <= upper):
            inside = [index > lower, index < upper]
        if not _vanishes(sp.Add(*terms), table.region.given(*inside)):
            return False
    return True


def _equal_logarithms(expr: sp.Expr, region: Region) -> bool:
    """For a difference of two positive products, whose exponents may cancel only when added up."""
    if not expr.is_Add or len(expr.args) != 2:
        return False
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(-expr.args[0] / expr.args[1])]
    if all(e.is_Rational for _, e in powers) or not all(region.is_positive(base) for base, _ in powers):
        return False
    table = NormalForm(region)
    form = table.of(sp.Add(*(exponent * sp.log(base) for base, exponent in powers)))
    return table.numerator(form) == 0 and table.is_faithful()
