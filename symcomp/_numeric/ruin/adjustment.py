"""The adjustment coefficient, as the zero of an increasing function between certain signs."""

from collections.abc import Callable

from flint import arb, fmpq

from symcomp._errors import NoValueError, OutOfReachError, UndefinedError
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.number import (
    ZERO,
    ImpreciseError,
    Number,
    ball,
    is_infinite,
    precision,
    real,
    size,
    two_to,
)
from symcomp._numeric.ruin.process import Process

Excess = Callable[[fmpq], Number]

_NONE = "there is no adjustment coefficient"
_HEAVY = f"{_NONE}: the claims are heavy-tailed, so the mgf is infinite for every positive argument"
_HALVINGS = 96  # towards the end of the mgf's domain


def adjustment_coefficient(process: Process) -> Number:
    claims, intensity = process.claims, process.intensity
    if is_infinite(claims.moment(1)) or is_infinite(square := claims.moment(2)):
        raise NoValueError(_HEAVY)
    if not process.makes_profit:
        raise NoValueError(f"{_NONE} without a net profit: the premium must exceed the mean claims")

    def excess(r: fmpq) -> Number:
        mgf = claims.transform(Kernel(r, is_base=False))
        return mgf if is_infinite(mgf) else real(intensity * (mgf - 1) / r - 1)

    ceiling = 4 * (1 - process.loading) / (intensity * square)  # twice the bound from two moments
    return _root(excess, *_bracket(excess, rough(size(ceiling))))


def _bracket(excess: Excess, high: fmpq) -> tuple[fmpq, fmpq]:
    """Two points with finite values, below 0 and above it, that lie close together."""
    low = high / 2
    for drop in (1, 1, 1, 1, 2, 2, 4, 4, 8, 16, 32, 64, 128, 256, 512):
        if (value := excess(low)) < 0:
            break
        high, low = low if value > 0 else high, low / 2**drop
    else:
        if is_infinite(value):
            raise NoValueError(_HEAVY)
        raise ImpreciseError("the adjustment coefficient cannot be told from 0")
    top = excess(high)
    while is_infinite(top) or top > 1 or high > 2 * low:
        if (high - low) * 2**_HALVINGS < low:
            if not is_infinite(top):
                break
            raise _at_the_edge(excess, low)
        centre = rough(arb(low * high).sqrt()) if high > 4 * low else (low + high) / 2
        if (value := excess(centre)) < 0:
            low = centre
        elif value > 0:
            high, top = centre, value
        else:
            low, high = (low + centre) / 2, (centre + high) / 2
            top = excess(high)
    return low, high


def _at_the_edge(excess: Excess, edge: fmpq) -> Exception:
    """The mgf ends too low if it levels off there. Otherwise the root hides next to a pole."""
    far, near, last = (excess(edge * (1 - fmpq(1, 2**bits))) for bits in (16, 40, 64))
    if 16 * (last - near) < near - far and 16 * (last - near) < -last:
        return UndefinedError(
            f"{_NONE}: the mgf of the claims is finite only up to r = {float(edge):.6g},"
            " and there rate (mgf - 1) is still below premium r"
        )
    return OutOfReachError("the adjustment coefficient cannot be told from the end of the mgf's domain")


def _root(excess: Excess, low: fmpq, high: fmpq) -> Number:
    """The secant method inside the bracket, until rounding errors hide the sign."""
    points = [(low, excess(low)), (high, excess(high))]
    for step in range(4 * precision()):
        (a, at_a), (b, at_b) = points[-2:]
        gap = ball(at_b - at_a).mid()
        guess = ZERO if gap == 0 else rough(b - ball(at_b).mid() * (b - a) / gap)
        if abs(guess - b) < b * two_to(4 - precision()):
            return _enclosed(excess, b, low, high)
        if not low < guess < high or (step > 32 and step % 2):
            guess = (low + high) / 2
        value = excess(guess)
        if not (value < 0 or value > 0):
            return guess if value == 0 else _enclosed(excess, guess, low, high)
        low, high = (guess, high) if value < 0 else (low, guess)
        points.append((guess, value))
    return arb(low).union(arb(high))


def _enclosed(excess: Excess, centre: fmpq, low: fmpq, high: fmpq) -> arb:
    reach = centre / 2 ** (precision() - 6)
    while not (
        (centre - reach <= low or excess(centre - reach) < 0)
        and (centre + reach >= high or excess(centre + reach) > 0)
    ):
        reach *= 64
    return arb(max(low, centre - reach)).union(arb(min(high, centre + reach)))
