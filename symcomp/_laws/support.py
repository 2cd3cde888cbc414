"""Bounds on the values of a random expression, by interval arithmetic on the supports of its laws."""

from functools import lru_cache, reduce

import sympy as sp

from symcomp._laws.cases import cases_of, replaced
from symcomp._laws.dependence import independent, independent_groups, is_random, unfold_shared, variables
from symcomp._laws.functions import Indicator
from symcomp._laws.region import Region
from symcomp._laws.variable import Composite, Support, Variable

UNKNOWN = Support(-sp.oo, sp.oo)


@lru_cache(maxsize=8192)
def support_of(expr: sp.Expr, region: Region) -> Support:
    if not is_random(expr):
        return Support(expr, expr, region.is_integer(expr), density=False)
    if isinstance(expr, Variable):
        law = expr.law
        return support_of(law.definition(), region) if isinstance(law, Composite) else law.support(region)
    if expr.is_Add and (joint := unfold_shared(expr, region)) != expr:
        return support_of(joint, region)
    if isinstance(expr, Indicator):
        return Support(sp.S.Zero, sp.S.One, whole=True, density=False)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log | sp.Abs | sp.floor | sp.Min | sp.Max):
        return UNKNOWN
    parts = [support_of(arg, region) for arg in expr.args]
    lower, upper = _bounds(expr, parts, region)
    if expr.is_Add and not region.proves(lower >= 0) and _is_nonnegative_by_cases(expr, region):
        lower = sp.S.Zero
    whole = isinstance(expr, sp.floor) or (
        all(p.whole for p in parts) and _keeps_integers(expr, parts, region)
    )
    density = not whole and any(part.density for part in parts)
    return Support(lower, upper, whole, not _is_atomless(expr, parts, region), density)


def is_count(expr: sp.Expr, region: Region) -> bool:
    """Whether every value is one of 0, 1, 2, ..."""
    support = support_of(expr, region)
    return support.whole and region.proves(support.lower >= 0)


def is_nonnegative(expr: sp.Expr, region: Region) -> bool:
    return region.proves(support_of(expr, region).lower >= 0)


def is_positive(expr: sp.Expr, region: Region) -> bool:
    """Whether the value is positive with probability one."""
    support = support_of(expr, region)
    return region.proves(support.lower > 0 if support.atoms else support.lower >= 0)


def least(values: list[sp.Expr], region: Region) -> sp.Expr:
    """The smallest of `values`, without a `min` where the region settles it."""

    def smaller(a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a if region.proves(a <= b) else b if region.proves(b <= a) else sp.Min(a, b)

    return reduce(smaller, values)


def greatest(values: list[sp.Expr], region: Region) -> sp.Expr:
    return -least([-value for value in values], region)


def product_bounds(first: Support, second: Support, region: Region) -> tuple[sp.Expr, sp.Expr]:
    corners = [_times(a, b, region) for a in first[:2] for b in second[:2]]
    if None in corners:
        return -sp.oo, sp.oo
    if region.proves(first.lower >= 0) and region.proves(second.lower >= 0):
        return corners[0], corners[3]
    return least(corners, region), greatest(corners, region)


def _times(a: sp.Expr, b: sp.Expr, region: Region) -> sp.Expr | None:
    if a == 0 or b == 0:
        return sp.S.Zero
    for infinite, other in ((a, b), (b, a)):
        if infinite.is_infinite:
            return infinite if region.proves(other >= 0) else -infinite if region.proves(other <= 0) else None
    return a * b


def _bounds(expr: sp.Expr, parts: list[Support], region: Region) -> tuple[sp.Expr, sp.Expr]:
    lowers, uppers = [part.lower for part in parts], [part.upper for part in parts]
    if expr.is_Add:
        return -sp.oo if -sp.oo in lowers else sp.Add(*lowers), sp.oo if sp.oo in uppers else sp.Add(*uppers)
    if expr.is_Mul:
        return reduce(lambda a, b: Support(*product_bounds(a, b, region)), parts)[:2]
    if isinstance(expr, sp.Min | sp.Max):
        pick = least if isinstance(expr, sp.Min) else greatest
        return pick(lowers, region), pick(uppers, region)
    lower, upper = lowers[0], uppers[0]
    nonnegative = region.proves(lower >= 0)
    if isinstance(expr, sp.exp | sp.floor):
        return expr.func(lower), expr.func(upper)
    if isinstance(expr, sp.log):
        return sp.log(lower) if region.proves(lower > 0) else -sp.oo, sp.log(upper) if nonnegative else sp.oo
    if isinstance(expr, sp.Abs):
        return (lower, upper) if nonnegative else (sp.S.Zero, greatest([-lower, upper], region))
    if nonnegative and not is_random(expr.exp) and region.proves(expr.exp > 0):
        return tuple(end if end in (0, sp.oo) else end**expr.exp for end in (lower, upper))
    if nonnegative and not is_random(expr.exp) and region.proves(expr.exp < 0):
        least_value = sp.S.Zero if upper in (0, sp.oo) else upper**expr.exp
        return least_value, lower**expr.exp if region.proves(lower > 0) else sp.oo
    return (sp.S.Zero, sp.oo) if nonnegative or expr.exp.is_even else (-sp.oo, sp.oo)


def _is_nonnegative_by_cases(total: sp.Expr, region: Region) -> bool:
    """Intervals do not see that the terms of X - min(X, 1) move together."""
    if len(independent_groups(total.args)) == len(total.args):
        return False
    for variable in variables(total):
        if isinstance(variable.law, Composite) and variable.law.definition().has(sp.Min, sp.Max):
            total = replaced(total, {variable: variable.law.definition()})
    if len(cases := cases_of(total) or ()) < 2:
        return False
    supports = {variable: support_of(variable, region) for variable in variables(total)}
    inside = region.given(*((v >= s.lower) & (v <= s.upper) for v, s in supports.items()))
    return all(inside.given(event).proves(value >= 0) for value, event in cases)


def _keeps_integers(expr: sp.Expr, parts: list[Support], region: Region) -> bool:
    if expr.is_Pow:
        return region.proves(parts[1].lower >= 0)
    return not isinstance(expr, sp.exp | sp.log)


def _is_atomless(expr: sp.Expr, parts: list[Support], region: Region) -> bool:
    if isinstance(expr, sp.floor):
        return False
    if isinstance(expr, sp.Min | sp.Max):
        return not any(part.atoms for part in parts)
    for index, (arg, part) in enumerate(zip(expr.args, parts, strict=True)):
        others = expr.args[:index] + expr.args[index + 1 :]
        if part.atoms or not independent(arg, sp.Tuple(*others)):
            continue
        # A factor or an exponent of 0, or a base of 0 or 1, would collapse the law to a point.
        collapsing = () if expr.is_Add else (0, 1) if expr.is_Pow and index == 1 else (0,)
        if all(is_positive(o - c, region) or is_positive(c - o, region) for o in others for c in collapsing):
            return True
    return False
