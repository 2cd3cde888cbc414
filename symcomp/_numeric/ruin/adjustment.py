"""The adjustment coefficient, as the zero of an increasing function between certain signs."""

from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ImpreciseError,
    Number,
    is_infinite,
    real,
    size,
)
from symcomp._numeric.calculus.roots import Excess, root
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.ruin.process import Process
from symcomp._runtime.errors import NoValueError, OutOfReachError, UndefinedError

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

    ceiling = 4 * (1 - process.traffic) / (intensity * square)  # twice the bound from two moments
    return root(excess, *_bracket(excess, rough(size(ceiling))))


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
