"""A law whose parameter runs with a sum, an integral, a derivative or a limit must be a law all the way."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.conditions import domain_conditions
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import Diff, Lim
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.validity import Reason, Restriction
from symcomp._runtime.errors import OutOfReachError
from symcomp._verify.where import point_against

_ORDERS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def running_domains(sides: sp.Basic, region: Region) -> Iterator[Restriction]:
    """What those laws ask of the free symbols. Their formulas would go on beyond it, but mean nothing."""
    for condition, node in _asked(sides, region):
        if condition is sp.false or region.refutes(condition):
            raise OutOfReachError(f"a parameter or a level leaves its domain in {plain(node)}")
        if condition.free_symbols and condition.free_symbols <= sides.free_symbols:
            yield Restriction(condition, Reason.DOMAIN)


def _asked(expr: sp.Basic, region: Region) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """Each open condition, with the outermost operation that it comes from."""
    if isinstance(expr, Diff | Lim):
        body, ranges = expr.body, [(expr.symbol, expr.point)]
    elif isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        body, ranges = expr.function, [_widest(limit, region) for limit in expr.limits]
    else:
        yield from (found for arg in expr.args for found in _asked(arg, region))
        return
    running = {symbol for symbol, *_ in ranges}
    conditions = [c for c in domain_conditions(body) if c.free_symbols & running]
    is_stepwise = isinstance(expr, sp.Sum | sp.Product)
    inside = region if isinstance(expr, Diff | Lim) else region.given(*range_conditions(expr, region))
    conditions += [condition for condition, _ in _asked(body, inside)]
    for symbol, *ends in ranges:
        bent = [c for c in conditions if len(ends) == 2 and _may_turn(c, symbol)]
        conditions = [new for c in conditions for new in _throughout(c, symbol, ends, is_stepwise)]
        if any(_fails_in(c, inside.given(*conditions)) for c in bent):
            conditions = [sp.false]
        if is_stepwise and conditions:  # an empty sum asks nothing
            conditions = [c for c in conditions if not region.given(ends[0] <= ends[1]).proves(c)]
    yield from ((c, expr) for c in conditions if not is_random(c) and not region.proves(c))


def range_conditions(node: sp.Sum | sp.Product | sp.Integral, region: Region) -> list[sp.Basic]:
    """What is known of the symbols that it runs over."""
    ranges = (_widest(limit, region) for limit in node.limits)
    return [c for x, *ends in ranges for c in _between(x, ends, not isinstance(node, sp.Integral))]


def _widest(limit: sp.Tuple, region: Region) -> tuple[sp.Expr, ...]:
    """A range with a random end may reach as far as that does."""
    x, lower, upper = limit
    return x, support_of(lower, region).lower, support_of(upper, region).upper


def _between(x: sp.Symbol, ends: list[sp.Expr], is_stepwise: bool) -> list[sp.Basic]:
    """The conditions for `x` to lie in the range of its sum or integral."""
    lower, upper = ends
    if is_stepwise:
        return [is_whole(x if lower.is_infinite else x - lower), x >= lower, x <= upper]
    return [((x > lower) & (x < upper)) | ((x < lower) & (x > upper))]


def _may_turn(condition: sp.Basic, x: sp.Symbol) -> bool:
    """Whether it can hold at the ends of a range and fail between them, which a straight line cannot."""
    if x not in condition.free_symbols or is_random(condition):
        return False
    return not isinstance(condition, _ORDERS) or (condition.lhs - condition.rhs).diff(x).has(x)


def _fails_in(condition: sp.Basic, region: Region) -> bool:
    closed = getattr(condition, "weak", condition)
    return not region.proves(closed) and point_against(closed, region, set()) is not None


def _throughout(condition: sp.Basic, x: sp.Symbol, ends: list[sp.Expr], is_stepwise: bool) -> list[sp.Basic]:
    """What follows at the ends, where the edge of a domain is let pass, as a sum of no claims is."""
    if x not in condition.free_symbols:
        return [condition]
    if isinstance(condition, sp.Contains) and is_stepwise and not ends[0].is_infinite:
        return [condition.xreplace({x: ends[0] + step}) for step in (0, 1)]
    if not isinstance(condition, _ORDERS):
        return []
    gaps = (_sign_at(condition.gts - condition.lts, x, end) for end in ends)
    return [gap >= 0 for gap in gaps if not gap.has(sp.nan, sp.zoo, sp.I)]


def _sign_at(gap: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """An expression with the sign that `gap` has at `end`, or nan."""
    if not end.is_infinite:
        return gap.xreplace({x: end})
    polynomial = sp.Mul(*gap.xreplace({x: sp.sign(end) * x}).as_numer_denom()).as_poly(x)
    if polynomial is not None:
        return polynomial.LC()
    value = gap.xreplace({x: end})
    return value if value in (sp.oo, -sp.oo) or not value.has(sp.oo, -sp.oo, sp.AccumBounds) else sp.nan
