"""Inverting many increasing functions at once: the secant method in a bracket, with Brent's safeguard."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symcomp._numeric.floats.bounds import EPS, TINY, Array
from symcomp._numeric.floats.compiler import RELATIVE_ERROR

Excesses = Callable[[Array, Array], Array]  # at x, for the elements with the given indices; it rises with x
Tail = Callable[[Array, float], Array]  # at x, to so many times RELATIVE_ERROR

_PILOTS = 64  # levels that are solved from scratch; their quantiles bracket the others
_ROUGH = 1e7  # the pilots pass through far tails, where floats lose digits that no bracket needs
_MARGIN = 1e-11  # at this relative distance from a quantile, the tail must be surely off its level


class _Bracket(NamedTuple):
    low: Array
    high: Array
    at_low: Array  # the excess there, or NaN
    at_high: Array


def least_reaching(excess: Excesses, size: int, lower: Array, upper: Array, *, whole: bool) -> Array:
    """For each of `size` elements, the least float or whole number between the bounds with an excess >= 0."""
    return _narrowed(excess, _bracket(excess, size, lower, upper, 2 if whole else 4), whole)


def quantiles(
    cdf: Tail, sf: Tail, levels: Array, ends: tuple[float, float], *, whole: bool, upper: bool
) -> Array:
    """At levels of the cdf, or with `upper` of `sf`: each from the smaller tail, which has all its digits.

    Off a lattice, a quantile that the accuracy of the tails does not settle is NaN.
    """
    by_sf, targets = (levels <= 0.5) == upper, np.minimum(levels, 1 - levels)
    # A level that is the rounded value of the cdf at an atom gives that atom.
    slack = (targets * 64 * EPS + (levels > 0.5) * EPS / 4) * whole
    result = np.empty(len(levels))
    for side, tail, sign in ((by_sf, sf, -1), (~by_sf, cdf, 1)):
        if side.any():
            result[side] = _of_tail(tail, sign, (targets - sign * slack)[side], ends, whole=whole)
    return result


def _of_tail(tail: Tail, sign: int, targets: Array, ends: tuple[float, float], *, whole: bool) -> Array:
    """The least x at which a cdf (`sign` 1) has risen to each target, or a survival function (-1) fallen."""

    def height(x: Array, slack: float = 1.0) -> Array:
        with np.errstate(divide="ignore"):
            values = tail(x, slack)
            return sign * (values if whole else np.log(values))  # which is nearly straight for most laws

    def solved(goals: Array, slack: float) -> Array:
        return least_reaching(lambda x, rows: height(x, slack) - goals[rows], len(goals), *ends, whole=whole)

    def around(x: Array) -> tuple[Array, Array]:
        return (x - 1, x) if whole else (x - np.maximum(_MARGIN * abs(x), TINY), x + _MARGIN * abs(x))

    goals, places = np.unique(sign * (targets if whole else np.log(targets)), return_inverse=True)
    found = np.full(len(goals), np.nan)
    pilots = solved(goals[np.linspace(0, len(goals) - 1, min(len(goals), _PILOTS)).astype(int)], _ROUGH)
    knots = np.unique(around(pilots[np.isfinite(pilots)]))
    heights = np.maximum.accumulate(height(knots))
    above = np.searchsorted(heights, goals)
    between = (above > 0) & (above < len(knots))
    above, inner = above[between], goals[between]
    low = np.where(knots[above] == ends[0], ends[0], knots[above - 1])  # an atom at the lower bound
    bracket = _Bracket(low, knots[above], heights[above - 1] - inner, heights[above] - inner)
    found[between] = _narrowed(lambda x, chosen: height(x) - inner[chosen], bracket, whole)
    if np.any(left := np.isnan(found)):
        found[left] = solved(goals[left], 1.0)
    if not whole:
        with np.errstate(invalid="ignore"):
            sides = np.where(np.isfinite(found), around(found), found)
        before, after = height(sides) - goals
        found[~((before < -RELATIVE_ERROR) & (after > RELATIVE_ERROR))] = np.nan
    return found[places]


def _bracket(excess: Excesses, size: int, lower: Array, upper: Array, growth: int) -> _Bracket:
    """By growing steps from the lower bound, or else from near 0."""
    lower, upper = (np.broadcast_to(end, size).astype(float) for end in (lower, upper))
    start: Array = np.where(np.isfinite(lower), lower, np.minimum(upper, 0))
    values = excess(start, np.arange(size))
    found, downwards = _Bracket(start.copy(), start.copy(), values.copy(), values), values >= 0
    chosen, step = np.flatnonzero(~(downwards & (start == lower))), 1.0
    while chosen.size:
        down = downwards[chosen]
        probe = np.clip(start[chosen] + np.where(down, -step, step), lower[chosen], upper[chosen])
        inside = (probe > lower[chosen]) & (probe < upper[chosen]) | (probe == start[chosen])
        values = np.where(down, -np.inf, np.inf)
        if inside.any():
            values[inside] = excess(probe[inside], chosen[inside])
        there = values >= 0
        found.high[chosen[there]], found.at_high[chosen[there]] = probe[there], values[there]
        found.low[chosen[~there]], found.at_low[chosen[~there]] = probe[~there], values[~there]
        chosen, step = chosen[there == down], step * (growth if step < 2**24 else 2**16)
    return found


def _narrowed(excess: Excesses, bracket: _Bracket, whole: bool) -> Array:
    """The secant stops where its next error is below rounding. At a jump, bisection goes to the last bit."""
    low, high, early, late = bracket
    result, chosen = high.copy(), np.arange(len(high))
    before, last, stride = low, high, np.full(len(high), np.inf)  # `stride` is the step before the last
    while True:
        with np.errstate(all="ignore"):
            x, is_close = _between(low, high, whole=whole), np.False_
            if not whole:
                step = np.where(np.isfinite(early), late * (before - last) / (late - early), np.nan)
                # The secant's error is about its step times the relative error of its slope.
                doubt = abs(early) + abs(before / last - 1)
                is_close = (abs(late) < 1e-6) & (doubt < 1e-3) & (abs(step) * doubt <= EPS * abs(last))
                is_fit = (low < last + step) & (last + step < high) & (2 * abs(step) < stride)
                x, stride = np.where(is_fit, last + step, x), abs(last - before)
                result[chosen] = np.where(is_close, np.clip(last + step, low, high), high)
            else:
                result[chosen] = high
        going = (low < x) & (x < high) & ~is_close
        if not going.any():
            return result
        chosen, x, low, high, before, early, stride = (
            column[going] for column in (chosen, x, low, high, last, late, stride)
        )
        last, late = x, excess(x, chosen)
        low, high = np.where(late >= 0, low, x), np.where(late >= 0, x, high)


def _between(low: Array, high: Array, *, whole: bool) -> Array:
    """The midpoint; next to 0 a point much nearer to it, so that a tiny answer takes few steps."""
    middle = low / 2 + high / 2
    if whole:
        return np.floor(middle)
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    closer = np.where(near == 0, far * np.clip(far, 2.0**-60, 0.5), np.sqrt(near) * np.sqrt(far))
    return np.where(near < far / 4, np.sign(middle) * np.maximum(closer, 5e-324), middle)
