"""Limits, from values at points whose distance from the limit point is squared again and again."""

from contextlib import suppress
from functools import partial
from itertools import pairwise

from flint import acb, fmpq, fmpz

from symcomp._numeric.balls.number import (
    INFINITY,
    MINUS_INFINITY,
    ZERO,
    ImpreciseError,
    Number,
    accuracy,
    aside,
    ball,
    is_infinite,
    magnitude,
    middle,
    note_method,
    precision,
    radius,
    sign,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.quadrature import Integrand
from symcomp._runtime.errors import OutOfReachError, UndefinedError

# Unrelated multiples of each scale, so that neither parity nor a period can pass for convergence.
_FACTORS = (fmpq(1), fmpq(1009, 733), fmpq(1583, 887))
_SLACKENING = 0.6  # the steps of 1/log(x) are halved as x is squared, and those of log(log(x)) are not
_HUGE = 2**900  # magnitudes are capped not far above this


def limit(f: Integrand, point: Number, *, cheap: bool, beyond: int = 0) -> Number:
    """The limit at an exact point, from the sides on which `f` is defined.

    If `f` is `cheap`, only extreme points count.
    The approach starts at the scale 2^beyond, which must lie past all that the constants in `f` set.
    """
    note_method("limit of a sequence of values", rigorous=False)
    start = 2 * precision() + 4 * beyond if cheap else 4 + beyond
    depths = [start * 2**k for k in range(6 if cheap else max(4, (16 * precision() // start).bit_length()))]
    if is_infinite(point):
        return _approach(f, point, sign(point), depths)
    found, failure = [], None
    for side in (-1, 1):
        try:
            found.append(_approach(f, point, side, depths))
        except UndefinedError as error:
            failure = error
    if not found:
        raise UndefinedError(f"a limit has no value on either side of its point: {failure}")
    finite = [value for value in found if not is_infinite(value)]
    if len(finite) == 1 and len(found) == 2 and _is_infinite_beside(f, point):
        return finite[0]  # beyond the point a transform diverges: that side is outside its region
    left, right = found[0], found[-1]
    if left is right or left == right:
        return left
    if len(finite) < 2 or not ball(left - right).contains(0):
        raise OutOfReachError("the limits from the left and from the right differ")
    return widen(left, left - right)


def limit_at_end(f: Integrand, end: Number, inward: int, *, cheap: bool = True) -> Number:
    """That of a density at an end of its support. What cannot be told from 0 there has died away."""
    value = limit(lambda n: f(end + inward / n), INFINITY, cheap=cheap)
    return ZERO if not is_infinite(value) and ball(value).contains(0) else value


def limit_unless_fading(f: Integrand, end: Number, inward: int) -> Number:
    """For a density whose formula gives 0 at an end. Two values that fall spare the costly limit."""
    near, nearer = (size(aside(partial(f, end + fmpq(inward, 2**depth)))) for depth in (16, 32))
    return ZERO if 2 * nearer <= near else limit_at_end(f, end, inward, cheap=False)


def runs_away(f: Integrand, point: Number) -> bool:
    """Whether `f` still moves by more than 1 far along the way to the point, from either side."""
    for side in (sign(point),) if is_infinite(point) else (-1, 1):
        with suppress(UndefinedError):
            early, late = (_sample(f, point, side, depth, _FACTORS[1]) for depth in (32, 128))
            if size(late - early) > 1:
                return True
    return False


def creeps(f: Integrand, point: Number, to_any_level: bool) -> bool:
    """Whether `f` is still on its way to 0, or to any level, at a pace that no samples can see through."""
    for side in (sign(point),) if is_infinite(point) else (-1, 1):
        with suppress(UndefinedError):
            first, second, last = (_sample(f, point, side, depth, _FACTORS[1]) for depth in (128, 256, 512))
            if not any(map(is_infinite, (first, second, last))):
                before, step = size(second - first), size(last - second)
                is_heading = step < 1 if to_any_level else size(last) < size(second)
                if is_heading and step > _SLACKENING * before and accuracy(last - second) > 0:
                    return True
    return False


def _is_infinite_beside(f: Integrand, point: Number) -> bool:
    return any(is_infinite(_sample(f, point, side, 32, _FACTORS[0])) for side in (-1, 1))


def _sample(f: Integrand, point: Number, side: int, depth: int, factor: fmpq) -> Number:
    """The value at the scale 2^depth, at whatever precision the cancellation there calls for."""
    bits, scale = precision(), factor * fmpz(2) ** depth
    x = side * scale if is_infinite(point) else point + side / scale
    value = None
    for extra in (16, depth + 32, 3 * depth + 64, 8 * depth + 128):
        with working_precision(bits + extra):
            try:
                value = f(x)
            except ImpreciseError:
                continue
        if accuracy(value) >= target_bits():
            return value
    if value is None:
        raise ImpreciseError("the values on the way to a limit cannot be enclosed")
    return value


def _approach(f: Integrand, point: Number, side: int, depths: list[int]) -> Number:
    values: list[Number] = []
    for depth in depths:
        try:
            values.append(_sample(f, point, side, depth, _FACTORS[len(values) % 3]))
        except OutOfReachError:
            if len(values) < 4:
                raise
            break  # the values so far may already have left every scale behind
        if len(values) >= 3 and (settled := _settled(values[-3:])) is not None:
            return settled
    return _extreme(values[-4:])


def _settled(values: list[Number]) -> Number | None:
    last = values[-1]
    if any(map(is_infinite, values)):
        return last if all(value == last for value in values) else None
    gap = sum(size(middle(value) - middle(last)) + radius(value) for value in values[-2:])
    earlier = size(middle(values[0]) - middle(last))
    close = gap <= size(last) * two_to(4 - target_bits()) and earlier <= size(last) * two_to(
        -target_bits() // 3
    )
    return widen(last, 2 * gap) if close else None


def _extreme(values: list[Number]) -> Number:
    """Next to 0, or ±oo, if the values fall or grow like a power all the way."""
    heights = [magnitude(value) for value in values]
    steps = list(pairwise(heights))
    if heights[-1] < -2 * precision() and all(b <= max(1.5 * a, -_HUGE) < 0 for a, b in steps):
        return widen(ZERO, two_to(int(max(heights[-1], -32 * precision()))))
    growing = heights[-1] > precision() and all(b >= min(1.5 * a, _HUGE) > 0 for a, b in steps)
    if (
        growing
        and all(type(x) is not acb and accuracy(x) > 0 for x in values)
        and len(set(map(sign, values))) == 1
    ):
        return INFINITY if sign(values[-1]) > 0 else MINUS_INFINITY
    raise OutOfReachError("a limit does not settle: it may not exist, or be approached too slowly")
