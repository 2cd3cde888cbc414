"""A law whose parameter runs with a sum, an integral, a derivative or a limit must be a law all the way."""

from collections.abc import Iterator

import sympy as sp

from symcomp._errors import OutOfReachError
from symcomp._laws.conditions import domain_conditions
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Diff, Lim
from symcomp._laws.region import Region
from symcomp._laws.validity import Reason, Restriction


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
        body, ranges = expr.function, list(expr.limits)
    else:
        yield from (found for arg in expr.args for found in _asked(arg, region))
        return
    running = {symbol for symbol, *_ in ranges}
    conditions = [c for c in domain_conditions(body) if c.free_symbols & running]
    conditions += [condition for condition, _ in _asked(body, region)]
    is_stepwise = isinstance(expr, sp.Sum | sp.Product)
    for symbol, *ends in ranges:
        conditions = [new for c in conditions for new in _throughout(c, symbol, ends, is_stepwise)]
        if is_stepwise and conditions and not is_random(sp.Tuple(*ends)):  # an empty sum asks nothing
            conditions = [c for c in conditions if not region.given(ends[0] <= ends[1]).proves(c)]
    yield from ((c, expr) for c in conditions if not is_random(c) and not region.proves(c))


def _throughout(condition: sp.Basic, x: sp.Symbol, ends: list[sp.Expr], is_stepwise: bool) -> list[sp.Basic]:
    """What follows at the ends, where the edge of a domain is let pass, as a sum of no claims is."""
    if x not in condition.free_symbols:
        return [condition]
    if isinstance(condition, sp.Contains) and is_stepwise and not ends[0].is_infinite:
        return [condition.xreplace({x: ends[0] + step}) for step in (0, 1)]
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return []
    gaps = (_sign_at(condition.gts - condition.lts, x, end) for end in ends)
    return [gap >= 0 for gap in gaps if not gap.has(sp.nan, sp.zoo, sp.I)]


def _sign_at(gap: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """An expression with the sign that `gap` has at `end`, or nan."""
    if not end.is_infinite:
        return gap.xreplace({x: end})
    polynomial = sp.Mul(*gap.xreplace({x: sp.sign(end) * x}).as_numer_denom()).as_poly(x)
    return sp.nan if polynomial is None else polynomial.LC()
