"""The maximum of a smooth function of free coordinates, and the curvature there."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy

from symcomp._stats.cells import Floats

Objective = Callable[[Floats], float]

_STEP = 1e-3  # of differences; these are of fourth order, so truncation and rounding are both near 1e-12


class Peak(NamedTuple):
    point: Floats
    height: float
    curvature: Floats | None  # minus the Hessian, if this is a proper maximum


def starting_point(objective: Objective, candidates: Sequence[Sequence[float]]) -> Floats:
    """The best of a few values for each coordinate, one coordinate at a time."""
    point = np.array([values[0] for values in candidates])
    best = objective(point)
    for sweep in range(2):
        if sweep and best > -np.inf:
            break
        for axis, values in enumerate(candidates):
            for value in values:
                trial = np.where(np.arange(point.size) == axis, value, point)
                if value != point[axis] and (height := objective(trial)) > best:
                    point, best = trial, height
    return point


def climbed(objective: Objective, start: Floats, units: Floats) -> Floats:
    """Near a maximum, by the simplex method, which does not mind points without a value."""
    simplex = np.vstack([start, start + np.diag(units) / 2])
    options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 0.05, "maxfev": 400 * start.size}
    with np.errstate(invalid="ignore"):
        return scipy.optimize.minimize(
            lambda x: -objective(x), start, method="Nelder-Mead", options=options
        ).x


def polished(objective: Objective, start: Floats, units: Floats, settled: float = 1e-4) -> Peak:
    """Newton's method, until a step is below `settled` standard errors; that step is still taken."""
    point, height = start, objective(start)
    for _ in range(25):
        slope, curvature = _derivatives(objective, point, height, units * _STEP)
        if (
            not np.isfinite(curvature).all()
            or np.linalg.eigvalsh(curvature * np.outer(units, units)).min() <= 0
        ):
            break
        step = np.linalg.solve(curvature, slope)
        noise = 1e-12 * max(abs(height), 1)
        if slope @ step < max(settled**2, noise) and (abs(step) < units / 10).all():
            return Peak(point + step, height + float(slope @ step) / 2, curvature)
        for shrink in (1, 1 / 4, 1 / 16):
            trial = point + np.clip(shrink * step, -2 * units, 2 * units)
            if (reached := objective(trial)) >= height - noise:
                point, height = trial, reached
                break
        else:
            break
    return Peak(point, height, None)


def _derivatives(objective: Objective, point: Floats, height: float, steps: Floats) -> tuple[Floats, Floats]:
    moves = np.diag(steps)
    slope, curvature = np.empty(point.size), np.empty((point.size, point.size))
    with np.errstate(invalid="ignore"):
        for axis, move in enumerate(moves):
            far_left, left, right, far_right = (
                np.float64(objective(point + k * move)) for k in (-2, -1, 1, 2)
            )
            slope[axis] = (8 * (right - left) - (far_right - far_left)) / (12 * steps[axis])
            curvature[axis, axis] = (30 * height - 16 * (left + right) + far_left + far_right) / (
                12 * steps[axis] ** 2
            )
        for i, j in (
            pair for pair in combinations_with_replacement(range(point.size), 2) if pair[0] != pair[1]
        ):
            corners = (
                a * b * objective(point + a * moves[i] + b * moves[j]) for a in (-1, 1) for b in (-1, 1)
            )
            curvature[i, j] = curvature[j, i] = -sum(corners) / (4 * steps[i] * steps[j])
    return slope, curvature


def jacobian(function: Callable[[Floats], Floats], point: Floats, units: Floats) -> Floats:
    moves = np.diag(units * 1e-5)
    return np.column_stack([(function(point + m) - function(point - m)) / (2 * m.sum()) for m in moves])
