"""Charts of risk processes: their ruin curves, and sample paths of their reserves."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symcomp._derive.repeated import Repeated
from symcomp._laws.quantities import E
from symcomp._laws.risk import Reserve, is_process, process_of
from symcomp._laws.ruin import Ruin
from symcomp._render.plots import Chart, Style, Trace
from symcomp._runtime.errors import InputError
from symcomp._simulate.estimators import number, walk_of

_POINTS, _DIGITS, _PATHS, _MOST_CLAIMS = 33, 4, 8, 100_000
_FALL, _DOUBLINGS = 100, 3  # a default range doubles until ruin has become this many times less likely
_DECADES_BELOW = 3  # how far below the exact values a chart follows an approximation


def risk_chart(
    laws: Sequence[tuple[str, sp.Expr]], kind: str, between: tuple[float, float] | None, log: bool | None
) -> Chart:
    if kind == "paths":
        reserve = getattr(laws[0][1], "law", None)
        if len(laws) > 1 or not isinstance(reserve, Reserve) or between or log:
            raise InputError("paths are drawn for one Reserve(R, u, t), from time 0 to t on a linear scale")
        return _paths(reserve)
    if kind == "cdf" or not all(is_process(expr) for _, expr in laws):
        raise InputError(
            "a RiskProcess is shown by its ruin curve, alone or beside others: or plot MaximalLoss(R)"
        )
    low, high = between or (0.0, max(_reach(process) for _, process in laws))
    reserves = np.linspace(low, high, _POINTS).tolist()
    series = [
        Trace(label, reserves, [*map(_curve(process), reserves)], group=group)
        for group, (label, process) in enumerate(laws)
    ]
    return Chart(series, "initial reserve u", "probability of ruin", log_y=log is not False, from_zero=True)


def _curve(process: sp.Expr) -> Callable[[float], float]:
    reserve = sp.Symbol("u", real=True)
    evaluator = Repeated(Ruin(process, reserve))
    return lambda u: float(evaluator({reserve: sp.Rational(f"{u:.12g}")}, _DIGITS).mpmath())


def _reach(process: sp.Expr) -> float:
    risk = process_of(process, "plot")
    if (traffic := number(risk.traffic)) >= 1:
        raise InputError('without a net profit ruin is certain: plot Reserve(R, u, t) with the kind "paths"')
    reach = float(f"{4 * number(E(risk.claims)) / (1 - traffic):.1g}")
    curve = _curve(process)
    for _ in range(_DOUBLINGS):
        if curve(reach) < traffic / _FALL:
            break
        reach *= 2
    return reach


def _paths(reserve: Reserve) -> Chart:
    walk, u, horizon = walk_of(reserve.risk), number(reserve.u), number(reserve.t)
    if not 0 < walk.rate * horizon <= _MOST_CLAIMS or not math.isfinite(u):
        raise InputError(f"paths need a finite reserve, and a time above 0 with up to {_MOST_CLAIMS} claims")
    rng, series, ruins = np.random.default_rng(0), [], []
    for group in range(_PATHS):
        x, y = walk.corners(u, horizon, rng)
        series.append(Trace("", x.tolist(), y.tolist(), "path", group))
        ruins += [(x[index], y[index]) for index in np.flatnonzero(y < 0)[:1]]
    if ruins:
        times, depths = zip(*ruins, strict=True)
        series.append(Trace(f"ruin, on {len(ruins)} of {_PATHS} paths", times, depths, "crosses"))
    return Chart(series, "time", "reserve")


def approximations_chart(table: Mapping[str, Sequence[Any]]) -> Chart:
    """The columns of a ruin table against its reserves."""
    (_, reserves), *columns = table.items()
    rows = sorted(range(len(reserves)), key=lambda row: float(reserves[row]))
    floor = min((float(x) for x in columns[0][1] if x), default=0) / 10**_DECADES_BELOW
    series = []
    for group, (name, values) in enumerate(columns):
        y = [float(values[row]) if float(values[row] or 0) > floor else math.nan for row in rows]
        label = name + " (no value)" * all(value is None for value in values)
        style: Style = "line" if group else "dotted line"
        series.append(Trace(label, [float(reserves[row]) for row in rows], y, style, group))
    return Chart(series, "initial reserve u", "probability of ruin", log_y=True)
