"""The IEEE double nearest to a rational or to all of a ball (ties to even)."""

import math

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import Number, is_infinite, magnitude, working_precision

_FAR_OUTSIDE = 1100  # a binary exponent beyond those of the largest double and of the smallest subnormal


def nearest_double(x: Number, bits: int) -> float | None:
    """None if `x` is complex, or if its ball, looked at with `bits` bits, holds a point of decision."""
    if type(x) is acb:
        return None
    if type(x) is fmpq or is_infinite(x) or x.is_exact():
        return _rounded(x)
    with working_precision(bits):
        low, high = _rounded(x.lower()), _rounded(x.upper())
    return low if low.hex() == high.hex() else None  # 0.0 and -0.0 are two answers


def _rounded(x: fmpq | arb) -> float:
    if x == 0:
        return 0.0
    sign = 1.0 if x > 0 else -1.0
    if abs(height := magnitude(x)) > _FAR_OUTSIDE:
        return sign * (math.inf if height > 0 else 0.0)
    ratio = x if type(x) is fmpq else x.fmpq()
    try:
        return int(ratio.p) / int(ratio.q)  # Python rounds this once, among the subnormals too
    except OverflowError:
        return sign * math.inf
