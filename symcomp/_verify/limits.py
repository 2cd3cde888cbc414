"""Limits are taken from inside the admissible region."""

import sympy as sp

from symcomp._laws.quantities import Lim
from symcomp._laws.region import Region


def from_inside(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with each limit made one-sided where the conditions on its variable allow only one side."""
    return expr.replace(lambda node: isinstance(node, Lim), lambda limit: _one_sided(limit, region))


def _one_sided(limit: Lim, region: Region) -> sp.Expr:
    name = limit.symbol.name
    namesakes = [s for s in sp.Tuple(*region.conditions).free_symbols if s.name == name]
    if not namesakes or limit.point.is_infinite or namesakes[0] in limit.point.free_symbols:
        return limit
    for sign in (1, -1):
        if region.proves(sign * (namesakes[0] - limit.point) >= 0):
            step = sp.Dummy(name, real=True)
            body = limit.body.xreplace({limit.symbol: limit.point + sign * sp.Abs(step)})
            return Lim(body, step, sp.S.Zero)
    return limit
