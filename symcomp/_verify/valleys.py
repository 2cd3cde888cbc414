"""A least gap at the end of a slanting valley, which steps in one symbol at a time do not reach."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp
from flint import acb

from symcomp._numeric.balls.number import ball
from symcomp._numeric.evaluator import enclose
from symcomp._runtime.errors import SymcompError
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.descent import touching
from symcomp._verify.findings import Finding, examine
from symcomp._verify.order import is_cheap
from symcomp._verify.sweeps import is_slow_formula

Vector = list[float]

_MOVES = 70  # for each symbol
_FURTHEST = 1e4  # the sweeps and the trends go beyond
_SIMPLE = 1000  # the largest denominator of a value that the floor of a valley is rounded to
_BITS = 96


def valley_failure(case: Case, agreed: list[Finding], budget: Budget) -> Finding | None:
    """For a formula in several real symbols."""
    if not agreed or case.is_generic or case.claim.relation == "≈":
        return None
    start = replace(agreed[min(3, len(agreed) - 1)].trial, place="")  # past the simple points
    symbols = [s for s, value in start.point.items() if value.is_Rational and not case.region.is_integer(s)]
    left, right = (form.expr for form in case.forms)
    if len(symbols) < 2 or not is_cheap(left, right):
        return None
    gap = left - right if case.claim.relation in (">", ">=") else right - left

    def at(vector: Vector, denominator: int = 10**12) -> Trial:
        values = (sp.Rational(value).limit_denominator(denominator) for value in vector)
        return replace(start, point={**start.point, **dict(zip(symbols, values, strict=True))})

    def height(vector: Vector) -> float:
        try:
            if max(map(abs, vector)) > _FURTHEST or not case.admits(trial := at(vector)):
                return math.inf
            value = math.inf if is_slow_formula(case, trial) else enclose(gap, trial.point, _BITS).number
        except SymcompError:
            return math.inf
        return math.inf if isinstance(value, acb | float) else float(ball(value))

    lowest = budget.part(0.7).attempt(partial(_lowest, height, [float(start.point[s]) for s in symbols]))
    finding = None
    for trial in (at(lowest, _SIMPLE), at(lowest)) if lowest else ():
        finding = examine(case, trial, budget) if budget.attempt(partial(case.admits, trial)) else None
        if finding and finding.kind == "fails":
            return finding
    if finding and finding.kind == "holds" and case.claim.relation in ("<", ">"):
        finding = touching(case, finding, budget)
        return finding if finding and finding.kind in ("fails", "touches") else None
    return None


def _lowest(height: Callable[[Vector], float], start: Vector) -> Vector:
    """By the method of Nelder and Mead, until the height is below 0.

    SciPy's takes longer to import than this takes to run, and a deadline could cut that import short.
    """

    def along(origin: Vector, target: Vector, share: float) -> tuple[float, Vector]:
        vector = [a + share * (b - a) for a, b in zip(origin, target, strict=True)]
        return height(vector), vector

    size = len(start)
    corners = [[1.25 * v + 0.01 if i == j else v for i, v in enumerate(start)] for j in range(-1, size)]
    simplex = sorted((height(corner), corner) for corner in corners)
    for _ in range(_MOVES * size):
        *kept, (worst, last) = simplex
        if not 0 <= kept[0][0] < worst:
            break
        centre = [sum(column) / size for column in zip(*(vector for _, vector in kept), strict=True)]
        new = along(centre, last, -1)
        if new < kept[0]:
            new = min(new, along(centre, last, -2))
        elif new >= kept[-1]:
            new = along(centre, last, 0.5)
        shrunk = (along(kept[0][1], vector, 0.5) for _, vector in simplex)
        simplex = sorted([*kept, new] if new[0] < worst else shrunk)
    return simplex[0][1]
