"""Where a factor is 0 on a whole range of its symbols, and so needs nothing of what it multiplies."""

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Cumulant, E, Var
from symcomp._laws.region import Region
from symcomp._laws.support import support_of

SWITCHES = (Indicator, sp.Piecewise, sp.Max, sp.Min, sp.floor)


def switched_off(expr: sp.Expr, region: Region) -> sp.Basic:
    """A condition under which `expr` is surely 0. Isolated zeros, such as c = 0 for c X, are left out."""
    if expr == 0:
        return sp.true
    if expr.is_Add or expr.is_Mul:
        return (sp.And if expr.is_Add else sp.Or)(*(switched_off(arg, region) for arg in expr.args))
    if expr.is_Pow and expr.exp.is_positive:
        return switched_off(expr.base, region)
    if is_random(expr):
        return sp.And(*(switched_off(end, region) for end in support_of(expr, region)[:2]))
    if isinstance(expr, E | Var | Cumulant):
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
