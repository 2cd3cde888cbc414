"""The arguments of `plot`, checked and passed on to the chart that fits them."""

import math
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symcomp._api.arguments import require_values
from symcomp._api.frozen import Frozen
from symcomp._charts.laws import Range, law_chart
from symcomp._charts.risk import risk_chart
from symcomp._laws.conditions import model_conditions
from symcomp._laws.notation import plain
from symcomp._laws.risk import is_process
from symcomp._laws.variable import Variable
from symcomp._render.plots import Chart
from symcomp._runtime.errors import InputError


def name_of(expr: sp.Expr) -> str:
    if isinstance(expr, Variable) and expr.name:
        return f"{expr.name} ~ {plain(expr.named(''))}"
    return plain(expr)


def chart_of(
    laws: Sequence[tuple[str, sp.Expr]], kind: str, between: Range | None, log: bool | None
) -> Chart:
    """Each law comes with its words for the legend."""
    if kind not in ("density", "cdf", "tail", "paths"):
        raise InputError(f'kind must be "density", "cdf", "tail" or "paths", not {kind!r}')
    for _, expr in laws:
        require_values(expr, (), "a plot needs numbers: use subs in Python, and --at on the command line")
        model_conditions(expr)
    if kind == "paths" or any(is_process(expr) for _, expr in laws):
        return risk_chart(laws, kind, between, log)
    return law_chart(laws, kind, between, log, Frozen)


def checked_range(ends: Any) -> Range:
    try:
        low, high = map(float, () if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        raise InputError(f"a range is two numbers, not {ends!r}") from None
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"a range needs finite ends, the smaller first, not {low:g} and {high:g}")
    return low, high
