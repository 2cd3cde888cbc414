"""Limits: the side from which they are taken, and the parameters at which they may jump."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import Lim
from symcomp._laws.region import Region, opaque_parts


def from_inside(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with each limit made one-sided where the conditions on its variable allow only one side."""
    return expr.replace(lambda node: isinstance(node, Lim), lambda limit: _one_sided(limit, region))


def ties(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions that vanish where two terms under a limit grow alike, or cancel: a - 7 in x^a + x^7.

    Also a divisor at the limit's point: a - 7 in x/(x + a - 7), as x goes to 0.
    """
    for limit in sp.ordered(expr.atoms(Lim)):
        x = limit.symbol
        yield from _divisors_at_point(limit)
        for total in sp.ordered(limit.body.atoms(sp.Add)):
            terms = [t for t in total.args if t.has(x) and not is_random(t) and not opaque_parts(t)]
            for one, other in combinations(terms, 2):
                rates = sp.expand_mul(one.diff(x) / one - other.diff(x) / other)
                gap = sp.factor_terms(rates or one + other).as_independent(x, as_Add=False)[0]
                yield from [gap] if gap.free_symbols and not gap.is_Atom else []


def _divisors_at_point(limit: Lim) -> Iterator[sp.Expr]:
    for power in sp.ordered(limit.body.atoms(sp.Pow)):
        if power.exp.is_negative and power.base.has(limit.symbol) and not opaque_parts(power.base):
            with suppress(TypeError, ValueError):  # SymPy refuses to compare what oo - oo has left
                gap = power.base.xreplace({limit.symbol: limit.point})
                if gap.free_symbols and not gap.has(sp.oo, -sp.oo, sp.nan, sp.zoo, sp.AccumBounds):
                    yield gap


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
