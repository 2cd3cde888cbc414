"""Searches: where an increasing function passes 0, between certain signs, and where a function peaks."""

from collections.abc import Callable
from functools import cache

from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    ball,
    is_zero,
    precision,
    sign,
    target_bits,
)
from symcomp._numeric.distributions.arithmetic import may_vanish, rough
from symcomp._runtime.errors import OutOfReachError

Excess = Callable[[Number], Number]
MAX_DOUBLINGS = 200  # steps of a search, which then has gone 2^200 times its first step or more
_TOO_FAR = "a quantile or a bound lies too far out to be found"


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
    raise OutOfReachError(_TOO_FAR)


def peak(height: Callable[[int], arb], start: int, stride: int, lowest: int, highest: int) -> int:
    """A local maximum among the whole numbers in a range, by steps that double and then by halving ones."""
    height, at, growing = cache(height), min(max(start, lowest), highest), True
    while stride:
        best = max((k for k in (at, at - stride, at + stride) if lowest <= k <= highest), key=height)
        growing = growing and best != at
        at, stride = best, 2 * stride if growing else stride // 2
    return at


def bracket(excess: Excess, start: fmpq, spread: fmpq, *, positive: bool = False) -> tuple[fmpq, fmpq]:
    """A point with a negative excess and one with none, by steps from `start` that grow ever faster.

    Among `positive` points, a step down divides by 8 at most, and later by its powers.
    """
    ends: dict[bool, fmpq] = {}
    x = start
    for steps in range(MAX_DOUBLINGS):
        if not is_unsure(value := excess(x)):
            ends[bool(value >= 0)] = x
        if len(ends) == 2:
            return ends[False], ends[True]
        pace = 1 + steps // 16
        x = x + spread if True not in ends else max(x - spread, x / 8**pace) if positive else x - spread
        spread *= 2**pace
    raise OutOfReachError(_TOO_FAR)


def is_unsure(value: Number) -> bool:
    return may_vanish(value) and not is_zero(value)


def root(excess: Excess, low: fmpq, high: fmpq) -> Number:
    """The secant method, which halves the bracket instead whenever it stalls or would leave it."""
    tolerance, shrink = fmpq(1, 2 ** target_bits()), fmpq(1, 2)
    seen: list[tuple[fmpq, fmpq]] = []
    if (
        high == 0
        and is_zero(excess(high))
        and (closed := _closed_in(excess, high, tolerance, True)) is not None
    ):
        return closed  # no relative accuracy is to be had by closing in on 0
    for _ in range(8 * precision()):
        if high - low <= tolerance * max(abs(low), abs(high)):
            break
        x = _secant(seen, tolerance)
        if x is None or not low < x < high:
            x = ZERO if low < 0 < high else _between(low, high, shrink)
            shrink = shrink**2 if low * high == 0 and shrink.height_bits() < 2**16 else shrink
        value = excess(x)
        if may_vanish(value) and (closed := _closed_in(excess, x, tolerance, is_zero(value))) is not None:
            return closed
        if is_unsure(value):
            raise ImpreciseError("a function is too flat at its root, such as a quantile, to place it")
        low, high = (x, high) if value < 0 else (low, x)
        seen.append((x, rough(value)))
    return ball(low).union(ball(high))


def _secant(seen: list[tuple[fmpq, fmpq]], tolerance: fmpq) -> fmpq | None:
    if len(seen) < 3 or seen[-1][1] == seen[-2][1]:
        return None
    (earliest, _), (before, early), (last, late) = seen[-3:]
    step = late * (before - last) / (late - early)
    if 2 * abs(step) > abs(before - earliest):
        return None
    shortest = tolerance * abs(last) / 2  # a last step crosses the root, and so closes the bracket
    return rough(ball(last + (step if abs(step) > shortest else -sign(late) * shortest)))


def _between(low: fmpq, high: fmpq, shrink: fmpq) -> fmpq:
    """The middle, on a logarithmic scale where the ends differ in size."""
    if low * high == 0:
        return (low + high) * shrink
    if fmpq(1, 4) < low / high < 4:
        return (low + high) / 2
    return sign(low) * rough(ball(low * high).sqrt())


def _closed_in(excess: Excess, x: fmpq, tolerance: fmpq, exactly: bool) -> Number | None:
    """A ball round a point where the excess seems to vanish, if the sign changes across it."""
    for slack in (1, 2**8, 2**16):
        gap = slack * tolerance * (abs(x) or ONE)
        if excess(x - gap) < 0 and excess(x + gap) >= 0:
            return x if exactly and x == 0 else ball(x - gap).union(ball(x + gap))
    return None
