"""Decimal digits of rationals and balls, correctly rounded (ties to even)."""

import math
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpz

from symcomp._numeric.balls.number import (
    Number,
    accuracy,
    ball,
    is_finite,
    is_infinite,
    magnitude,
    precision,
    working_precision,
)
from symcomp._runtime.errors import OutOfReachError

MAX_EXPONENT_BITS = 256  # of the binary exponent itself
_HALF = arb(0.5)


class Rounded(NamedTuple):
    """mantissa * 10^exponent, where the mantissa has exactly the digits asked for."""

    mantissa: fmpz
    exponent: int


def _round_rational(x: fmpq, digits: int) -> Rounded:
    exponent = math.floor((magnitude(x) - 2) * math.log10(2)) - digits
    scaled = x / fmpq(10) ** exponent
    while abs(scaled.round()) >= fmpz(10) ** digits:
        scaled, exponent = scaled / 10, exponent + 1
    return Rounded(scaled.round(), exponent)


@lru_cache(maxsize=256)
def _power_of_ten(exponent: int, bits: int) -> arb:
    with working_precision(bits):
        return arb(10) ** exponent


def _round_at_once(x: arb, digits: int) -> Rounded | None:
    """The usual case, in which the ball is far from a tie and from a power of ten."""
    if 1e-300 < (size := abs(float(x))) < 1e300:
        decades = math.log10(size)
    elif not abs(decades := float(abs(x).log()) / math.log(10)) < 1e9:
        return None
    exponent = math.floor(decades) - digits + 1
    shifted = x * _power_of_ten(-exponent, precision()) + _HALF
    nearest = shifted.floor().unique_fmpz()
    if nearest is None or not shifted > nearest:
        return None
    low, high = _mantissas(digits)
    return Rounded(nearest, exponent) if low < abs(nearest) < high else None


@lru_cache(maxsize=16)
def _mantissas(digits: int) -> tuple[fmpz, fmpz]:
    return fmpz(10) ** (digits - 1), fmpz(10) ** digits


def _round_ball(x: arb, digits: int) -> Rounded | None:
    """The rounding that all of the ball shares, if there is one."""
    if not x.is_finite() or x.contains(0):
        return None
    height = int(magnitude(x))
    if height.bit_length() > MAX_EXPONENT_BITS:
        raise OutOfReachError("the value is too large or too small to be written down, even with an exponent")
    with working_precision(max(precision(), 4 * digits + 64)):
        if (quick := _round_at_once(x, digits)) is not None:
            return quick
    with working_precision(max(precision(), 4 * digits, x.bits()) + 2 * height.bit_length() + 64):
        shift = 0
        if abs(height) > 4 * digits + 4096:
            shift = int((height * arb(2).log() / arb(10).log()).mid().floor().unique_fmpz())
            x = x / arb(10) ** shift
    centre, spread = x.mid().fmpq(), x.rad()
    reach = (
        fmpq(0) if spread == 0 else spread.max(arb((1, int(magnitude(x)) - 8 * digits - 4096))).upper().fmpq()
    )
    if reach >= abs(centre):
        return None
    low, high = _round_rational(centre - reach, digits), _round_rational(centre + reach, digits)
    return Rounded(low.mantissa, low.exponent + shift) if low == high else None


def _written(rounded: Rounded) -> str:
    figures = str(abs(rounded.mantissa))
    leading = rounded.exponent + len(figures) - 1
    if 0 <= leading < len(figures):
        text = f"{figures[: leading + 1]}.{figures[leading + 1 :]}".rstrip(".")
    elif -5 <= leading < 0:
        text = f"0.{'0' * (-leading - 1)}{figures}"
    else:
        text = f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{leading:+d}"
    return "-" + text if rounded.mantissa < 0 else text


def decimal(x: Number, digits: int) -> str | None:
    """`x` to this many significant digits, or None if its ball does not settle them."""
    if type(x) is arb and precision() > 3 * digits and (quick := _round_at_once(x, digits)) is not None:
        return _written(quick)
    if type(x) is acb:
        real, imaginary = decimal(x.real, digits), decimal(x.imag, digits)
        return None if real is None or imaginary is None else _complex(real, imaginary)
    if x == 0:
        return "0"
    if is_infinite(x):
        return "oo" if x > 0 else "-oo"
    rounded = _round_rational(x, digits) if type(x) is fmpq else _round_ball(x, digits)
    return None if rounded is None else _written(rounded)


def _complex(real: str, imaginary: str) -> str:
    if imaginary == "0":
        return real
    return f"{real} - {imaginary[1:]}*I" if imaginary.startswith("-") else f"{real} + {imaginary}*I"


def earned_digits(x: Number, at_most: int) -> int:
    """The most digits, up to a limit, that the ball settles."""
    known = min(accuracy(x.real), accuracy(x.imag)) if type(x) is acb else accuracy(x)
    most = int(min(at_most, max(known, 0) * math.log10(2) + 2))
    return next((digits for digits in range(most, 0, -1) if decimal(x, digits) is not None), 0)


def described(x: Number, digits: int) -> str:
    """`x` with up to this many digits, all of them earned, and without the padding of an exact number."""
    if type(x) is acb:
        return _complex(described(x.real, digits), described(x.imag, digits))
    if x != 0 and is_finite(x) and abs(magnitude(x)) >= 2**MAX_EXPONENT_BITS:
        return f"{'-' * (x < 0)}(a number too {'large' if magnitude(x) > 0 else 'small'} to write down)"
    if not (earned := earned_digits(x, digits)):
        return (
            f"0 ± {decimal((ball(x).abs_upper() * fmpq(11, 10)).upper(), 2)}"
            if ball(x).contains(0)
            else str(x)
        )
    text = decimal(x, earned)
    assert text is not None
    figures, mark, exponent = text.partition("e")
    if type(x) is fmpq and "." in figures and _ends(x, earned):
        figures = figures.rstrip("0").rstrip(".")
    return figures + mark + exponent


def _ends(x: fmpq, digits: int) -> bool:
    """Whether these digits are all that `x` has."""
    mantissa, exponent = _round_rational(x, digits)
    return mantissa * fmpq(10) ** exponent == x
