"""An inequality is followed towards each end of its range, for as long as its sides head for a crossing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Literal

import sympy as sp

from symcomp._numeric.calculus.kinks import gaps
from symcomp._numeric.calculus.zeros import zeros
from symcomp._trials.points import Point
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.descent import gap_of_sides, logarithm
from symcomp._verify.findings import Finding, examine
from symcomp._verify.sweeps import is_slow_formula

Course = Literal["crossing", "unclear", "safe"]

_STRIDE = sp.Integer(8)
_STRIDES, _FIRST_STRIDES = 110, 14  # the last one comes to 1e99; a range may begin only after the first few
_LEAST, _MOST_UNCLEAR = 3, 7  # points on one way
_COLLAPSE = math.log(20)
_OVERSHOOT, _LEANING = 1.25, 1.001  # shares of the gap that its further steps come to
_STEADY = 4  # how many times an overshoot exceeds the change in its estimate
_LARGEST_EXPONENT = 100


def trend_finding(case: Case, agreed: list[Finding], budget: Budget) -> Finding | None:
    """A failure, or "unknown" if the sides still head for a crossing where they cannot be followed."""
    if not agreed:
        return None
    start, opening = agreed[0].trial, budget.part(0.5)
    for way in _ways(case, dict(start.point)):
        if found := _followed(case, _strides(start, *way), opening, budget):
            return found
    return None


def _ways(case: Case, start: Point) -> Iterator[tuple[sp.Symbol, sp.Expr, int]]:
    """Each symbol with an end and a side of it: first infinity, and then 0 and the edges of the range."""
    yield from product(start, [sp.oo], (1, -1))
    limits = gaps(sp.Tuple(*case.region.conditions))
    for symbol in (symbol for symbol in start if not case.region.is_integer(symbol)):
        edges = dict.fromkeys((sp.S.Zero, *(z.xreplace(start) for gap in limits for z in zeros(gap, symbol))))
        yield from product([symbol], (edge for edge in edges if edge.is_Rational), (1, -1))


def _strides(start: Trial, symbol: sp.Symbol, end: sp.Expr, sign: int) -> Iterator[Trial]:
    for power in range(1, _STRIDES):
        value = sign * _STRIDE**power if end is sp.oo else end + sign / _STRIDE**power
        yield replace(start, point={**start.point, symbol: value}, place="ahead")


def _followed(case: Case, way: Iterator[Trial], opening: Budget, budget: Budget) -> Finding | None:
    trail: list[Finding] = []
    courses: list[Course] = ["unclear"]
    for index, trial in enumerate(way):
        is_crossing = courses[-1] == "crossing"
        stage = budget if is_crossing else opening
        if stage.left and not stage.attempt(partial(case.admits, trial)):
            if trail or index >= _FIRST_STRIDES:
                return None
            continue
        if not is_crossing and (not stage.left or is_slow_formula(case, trial)):
            return None
        finding = examine(case, trial, stage)
        if finding.kind == "unknown" and is_crossing:
            return replace(finding, why=f"{finding.why}, and up to there its sides head for a crossing")
        if finding.kind != "holds":
            return finding if finding.kind == "fails" else None
        trail.append(finding)
        courses.append(_course(trail[-4:]) if len(trail) >= _LEAST else "unclear")
        if courses[-1] == "safe" or courses[-_MOST_UNCLEAR:].count("unclear") == _MOST_UNCLEAR:
            return None
    why = "the search ends there, and its sides still head for a crossing"
    return replace(trail[-1], kind="unknown", why=why) if courses[-1] == "crossing" else None


def _course(trail: list[Finding]) -> Course:
    if _is_overtaking(trail[-3:]):
        return "crossing"
    sizes = list(map(gap_of_sides, trail))
    if not math.inf > sizes[-3] > sizes[-2] > sizes[-1] > -math.inf:
        return "safe"
    falls = [earlier - later for earlier, later in pairwise(sizes)]
    if falls[-1] > _COLLAPSE:  # once, on the eve of a crossing; again and again, between two tails
        return "safe" if falls[-2] > _COLLAPSE else "unclear"
    # The steps of the gap, and all that is still to come of them, in units of the last gap.
    steps = [
        math.exp(min(size - sizes[-1], _LARGEST_EXPONENT)) * math.expm1(min(fall, _LARGEST_EXPONENT))
        for size, fall in zip(sizes[1:], falls, strict=True)
    ]
    if steps[-1] >= steps[-2]:
        return "crossing"
    reach = steps[-1] ** 2 / (steps[-2] - steps[-1])  # if they go on as a geometric series
    if len(steps) < _LEAST or steps[0] <= steps[1]:
        return "crossing" if reach > _OVERSHOOT else "unclear"
    is_steady = reach - 1 > _STEADY * abs(steps[1] ** 2 / (steps[0] - steps[1]) - steps[2] - reach)
    # As in Raabe's test, this is 1/p if they fall like 1/k^p, and then their sum is that much larger.
    slowing = max(steps[1] / (steps[1] - steps[2]) - steps[0] / (steps[0] - steps[1]), 0)
    reach = (reach + slowing * steps[2]) / (1 - slowing) if slowing < 1 else math.inf
    if reach <= _LEANING:
        return "safe"
    return "crossing" if reach > _OVERSHOOT or is_steady else "unclear"


def _is_overtaking(trail: list[Finding]) -> bool:
    """Whether one side nears the other at a pace of a faster kind, as exp(-x/1000) does 1/x^2."""
    left = [logarithm(finding, lambda left, _: left) for finding in trail]
    right = [logarithm(finding, lambda _, right: right) for finding in trail]
    if not all(map(math.isfinite, (*left, *right))):
        return False
    for one, other in ((left, right), (right, left)):
        (first, second), (before, after) = ([b - a for a, b in pairwise(side)] for side in (one, other))
        is_nearing = second * (other[-1] - one[-1]) > 0 and first * second > 0
        if is_nearing and second / first > 2 * max(1, abs(after / before) if before else 1):
            return True
    return False
