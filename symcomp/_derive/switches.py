"""Where a factor is 0 on a whole range of its symbols, and so needs nothing of what it multiplies."""

import sympy as sp

from symcomp._derive.shapes import law_of
from symcomp._laws.cases import cases_of
from symcomp._laws.dependence import is_random
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.functions import Indicator
from symcomp._laws.operations import Compound
from symcomp._laws.quantities import Cumulant, E, Std, Var
from symcomp._laws.region import Region
from symcomp._laws.support import support_of

SWITCHES = (Indicator, sp.Piecewise, sp.Max, sp.Min, sp.floor)
_ORDERS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def switched_off(expr: sp.Expr, region: Region) -> sp.Basic:
    """A condition under which `expr` is surely 0. Isolated zeros, such as c = 0 for c X, are left out."""
    if expr == 0:
        return sp.true
    if expr.is_Add and len(cases := cases_of(expr) or ()) > 1 and any(value == 0 for value, _ in cases):
        return sp.And(*(switched_off(value * Indicator(event), region) for value, event in cases))
    if isinstance(expr, Indicator) and is_random(event := expr.args[0]) and isinstance(event, _ORDERS):
        gap = support_of(event.gts - event.lts, region)
        return gap.upper < 0 if gap.atoms and isinstance(event, sp.Le | sp.Ge) else gap.upper <= 0
    if expr.is_Add or expr.is_Mul:
        return (sp.And if expr.is_Add else sp.Or)(*(switched_off(arg, region) for arg in expr.args))
    if expr.is_Pow and expr.exp.is_positive:
        return switched_off(expr.base, region)
    if law := law_of(expr, Compound):
        return switched_off(law.count, region) | switched_off(law.claim, region)
    if (count := law_of(expr, Poisson)) and is_random(count.lam):
        return switched_off(count.lam, region)
    if is_random(expr):
        return sp.And(*(switched_off(end, region) for end in support_of(expr, region)[:2]))
    if isinstance(expr, E | Var | Std | Cumulant):
        return switched_off(expr.subject, region)
    if isinstance(expr, sp.Sum | sp.Integral):
        return switched_off(expr.function.as_independent(*expr.variables, as_Add=False)[0], region)
    return _zero_case(expr, region)


def _zero_case(expr: sp.Expr, region: Region) -> sp.Basic:
    if isinstance(expr, sp.Piecewise):
        off, earlier = sp.false, sp.false
        for value, case in expr.args:
            off |= ~earlier & case & switched_off(value, region)
            earlier |= case
        return off
    if isinstance(expr, sp.Max | sp.Min) and 0 in expr.args:
        return sp.And(*((arg <= 0) if isinstance(expr, sp.Max) else (arg >= 0) for arg in expr.args))
    if isinstance(expr, sp.Min) and all(map(region.is_nonnegative, expr.args)):
        return sp.Or(*(switched_off(arg, region) for arg in expr.args))
    if isinstance(expr, sp.floor):
        return (expr.args[0] >= 0) & (expr.args[0] < 1)
    return ~expr.args[0] if isinstance(expr, Indicator) else sp.false
