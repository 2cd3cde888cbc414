"""The adjustment coefficient, as the zero of an increasing function between certain signs."""

from functools import cache

from flint import fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ImpreciseError,
    Number,
    ball,
    is_infinite,
    magnitude,
    precision,
    real,
    size,
    target_bits,
    working_precision,
)
from symcomp._numeric.calculus.roots import Excess, first_reached, root
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.ruin.process import Process
from symcomp._runtime.errors import NoValueError, OutOfReachError, UndefinedError

_NONE = "there is no adjustment coefficient"
_HEAVY = f"{_NONE}: the claims are heavy-tailed, so the mgf is infinite for every positive argument"
_HEAVY_BITS = 1024  # an mgf that is infinite this far below the bound from two moments counts as heavy-tailed
_EDGE_BITS = 96  # to which the end of the mgf's domain is placed, before the mgf is looked at there


def adjustment_coefficient(process: Process) -> Number:
    claims, intensity = process.claims, process.intensity
    if is_infinite(claims.moment(1)) or is_infinite(square := claims.moment(2)):
        raise NoValueError(_HEAVY)
    if not process.makes_profit:
        raise NoValueError(f"{_NONE} without a net profit: the premium must exceed the mean claims")

    # Two differences each cancel as many bits as the loading lies below 1.
    bits = precision() + 2 * int(max(0, -magnitude(1 - process.traffic) - 2))

    @cache
    def excess(r: fmpq) -> Number:
        with working_precision(bits):
            mgf = claims.transform(Kernel(r, is_base=False))
            return mgf if is_infinite(mgf) else real(intensity * (mgf - 1) / r - 1)

    # Twice the bound from two moments.
    ceiling = rough(size(4 * (1 - process.traffic) / (intensity * square)))
    halvings = first_reached(lambda k: k >= _HEAVY_BITS or (k > 0 and bool(excess(ceiling / 2**k) < 0)), 0)
    low = ceiling / 2**halvings
    if is_infinite(excess(low)):
        raise NoValueError(_HEAVY)
    high = 2 * low if excess(2 * low) > 0 else 4 * low
    if not excess(low) < 0 < excess(high):
        raise ImpreciseError("the adjustment coefficient cannot be told from 0")
    found = root(lambda r: ONE if excess(r) > 1 else excess(r), low, high)  # capped, for the secant's sake
    if is_infinite(excess(high)) and is_infinite(excess(size(found).fmpq())):
        raise _at_the_edge(excess, ball(found).lower().fmpq())
    return found


def _at_the_edge(excess: Excess, edge: fmpq) -> Exception:
    """The mgf ends too low if it levels off there. Otherwise the root hides next to a pole."""
    hidden = "the adjustment coefficient cannot be told from the end of the mgf's domain"
    if target_bits() < _EDGE_BITS:
        return ImpreciseError(hidden)
    far, near, last = (excess(edge * (1 - fmpq(1, 2**bits))) for bits in (16, 40, 64))
    if 16 * (last - near) < near - far and 16 * (last - near) < -last:
        return UndefinedError(
            f"{_NONE}: the mgf of the claims is finite only up to r = {float(edge):.6g},"
            " and there rate (mgf - 1) is still below premium r"
        )
    return OutOfReachError(hidden)
