"""The search among the ways to a recurrence of finite order for a count."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from symcomp._derive.recurrences.pgf_equation import by_pgf_equation
from symcomp._derive.recurrences.ratio import by_ratio
from symcomp._derive.recurrences.relation import Recursion
from symcomp._derive.recurrences.willmot import by_willmot
from symcomp._laws.region import Region
from symcomp._runtime.deadline import briefly

SECONDS_PER_ROUTE = 10.0


def candidates(count: sp.Expr, k: sp.Symbol, region: Region) -> Iterator[Recursion]:
    """What each route finds, the cheap ones first."""
    yield from _direct(count, k, region)
    yield from _from_pgf(count, k, region)


def lowest_order(count: sp.Expr, k: sp.Symbol, region: Region) -> Recursion | None:
    """The ratio of masses finds order one where there is such, so the pgf can only improve on order three."""
    found: list[Recursion] = []
    for route in (_direct, _from_pgf):
        for candidate in route(count, k, region):
            if candidate.order == 1:
                return candidate
            found.append(candidate)
        if any(candidate.order == 2 for candidate in found):
            break
    return min(found, key=lambda candidate: (candidate.order, len(candidate.starts)), default=None)


def _direct(count: sp.Expr, k: sp.Symbol, region: Region) -> Iterator[Recursion]:
    for route in (by_willmot, by_ratio):
        if found := briefly(SECONDS_PER_ROUTE, partial(route, count, k, region)):
            yield found


def _from_pgf(count: sp.Expr, k: sp.Symbol, region: Region) -> Iterator[Recursion]:
    equations = by_pgf_equation(count, k, region)
    while found := briefly(SECONDS_PER_ROUTE, lambda: next(equations, None)):
        yield found
