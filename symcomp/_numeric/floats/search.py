"""Inverting many monotone functions at once, by bisection."""

from collections.abc import Callable

import numpy as np

from symcomp._numeric.floats.bounds import Array


def least_reaching(
    reached: Callable[[Array, Array], Array], size: int, lower: Array, upper: Array, *, whole: bool
) -> Array:
    """For each of `size` elements, the least float or whole number between the bounds that reaches its goal.

    `reached(x, chosen)` answers for the elements with the indices `chosen`, and is true from some x on.
    """
    lower, upper = (np.broadcast_to(end, size).astype(float) for end in (lower, upper))
    start: Array = np.where(np.isfinite(lower), lower, np.minimum(upper, 0))
    downwards = reached(start, np.arange(size))
    low, high = start.copy(), start.copy()
    chosen, step = np.flatnonzero(~(downwards & (start == lower))), 1.0
    while chosen.size:
        down = downwards[chosen]
        probe = np.clip(start[chosen] + np.where(down, -step, step), lower[chosen], upper[chosen])
        there, inside = ~down, (probe > lower[chosen]) & (probe < upper[chosen]) | (probe == start[chosen])
        there[inside] = reached(probe[inside], chosen[inside])
        high[chosen[there]], low[chosen[~there]] = probe[there], probe[~there]
        chosen, step = chosen[there == down], step * (2 if step < 2**24 else 2**16)
    chosen = np.arange(size)
    while True:
        middle = _between(low[chosen], high[chosen], whole=whole)
        apart = (middle > low[chosen]) & (middle < high[chosen])
        chosen, middle = chosen[apart], middle[apart]
        if not chosen.size:
            return high
        there = reached(middle, chosen)
        high[chosen[there]], low[chosen[~there]] = middle[there], middle[~there]


def _between(low: Array, high: Array, *, whole: bool) -> Array:
    """The midpoint; next to 0 a point much nearer to it, so that a tiny answer takes few steps."""
    middle = low / 2 + high / 2
    if whole:
        return np.floor(middle)
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    closer = np.where(near == 0, far * np.clip(far, 2.0**-60, 0.5), np.sqrt(near) * np.sqrt(far))
    return np.where(near < far / 4, np.sign(middle) * np.maximum(closer, 5e-324), middle)
