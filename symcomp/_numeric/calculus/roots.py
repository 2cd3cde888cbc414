"""Where an increasing function passes 0. Every end of a bracket has a certain sign."""

from collections.abc import Callable

from symcomp._errors import OutOfReachError

MAX_DOUBLINGS = 200


def first_reached(reached: Callable[[int], bool], start: int) -> int:
    """The least whole number from which on `reached` holds, by steps that double and then by bisection."""
    side, near = -1 if reached(start) else 1, start
    for doubling in range(MAX_DOUBLINGS):
        if reached(far := start + side * 2**doubling) == (side > 0):
            low, high = sorted((near, far))
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if reached(middle) else (middle, high)
            return high
        near = far
    raise OutOfReachError("a quantile or a bound lies too far out to be found")
