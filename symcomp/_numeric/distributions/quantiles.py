"""The least x with P(X <= x) >= q, by bracketing. Every end of a bracket has a certain sign."""

from contextlib import suppress

from flint import fmpq

from symcomp._numeric.balls.elementary import least
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    aside,
    is_infinite,
    precision,
    radius,
    recording,
    sign,
    target_bits,
    widen,
)
from symcomp._numeric.calculus.enclosed import UNKNOWN
from symcomp._numeric.calculus.roots import Excess, bracket, first_reached, is_unsure, root
from symcomp._numeric.distributions.arithmetic import ascending, ceiling_of, rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution
from symcomp._numeric.distributions.compound.composed import Composed
from symcomp._numeric.distributions.compound.fourier import SharpKinkError
from symcomp._numeric.distributions.compound.tabular import Convolution
from symcomp._runtime.errors import OutOfReachError, UndefinedError

_ROUGH_BITS = 36  # of a first search, which gives about five digits


def quantile(law: Distribution, level: Number) -> Number:
    if sign(level) <= 0 or sign(1 - level) <= 0:
        raise UndefinedError("the level of a quantile must be strictly between 0 and 1")
    if (own := law.quantile(level)) is not None:
        return own
    tabled = isinstance(law, Convolution) and law.is_tabular  # its upper tail costs a longer table
    side = ABOVE if (1 - level < fmpq(1, 2**32) if tabled else level > fmpq(1, 2)) else BELOW

    def from_tail(x: Number, side: int) -> Number:
        return 1 - level - law.tail(x, ABOVE) if side == ABOVE else law.tail(x, BELOW) + law.mass(x) - level

    def excess(x: Number) -> Number:
        """P(X <= x) - level, from the smaller tail; the other may settle a tie exactly."""
        value = from_tail(x, side)
        if law.has_atoms and is_unsure(value) and type(other := from_tail(x, -side)) is fmpq:
            return other
        return value

    if law.step is not None:
        return _on_lattice(law, excess)
    if (near := _rough_bracket(law, level)) and excess(near[0]) < 0 and excess(near[1]) > 0:
        return root(excess, *near)
    lower, upper = law.bounds
    for point in _landmarks(law):
        value = UNKNOWN
        with suppress(SharpKinkError):
            value = excess(point)
        if is_unsure(value):
            continue
        if value < 0:
            lower = point
        elif value - law.mass(point) < 0:
            return point
        else:
            upper = point
            break
    for point in (rough(x) for x in aside(law.landmarks) if lower < x < upper):
        if (value := excess(point)) < 0:
            lower = point
        elif value > 0:
            upper = least(upper, point)
            break
    return _between(excess, lower, upper)


def _rough_bracket(law: Distribution, level: Number) -> tuple[fmpq, fmpq] | None:
    """For a sum, whose inversion is cheap with few bits, and shares its work among points that lie close."""
    if not isinstance(law, Composed) or not law.has_density or precision() <= _ROUGH_BITS:
        return None
    with suppress(OutOfReachError), recording(_ROUGH_BITS):
        found = quantile(law.remade(), level)  # a law of its own, since it may keep what it has found roughly
        if type(found) is not fmpq:  # a fraction is an atom, which is found exactly
            centre, reach = rough(found), rough(abs(found)) / 2 ** (target_bits() - 4)
            return centre - reach, centre + reach
    return None


def tail_value_at_risk(law: Distribution, level: Number) -> Number:
    """t + stop_loss(t)/(1 - level) at the quantile t. Its slope in t is at most 1/(1 - level) in size."""
    found = quantile(law, level)
    at = rough(found)
    excess = law.stop_loss(at)
    return excess if is_infinite(excess) else widen(at + excess / (1 - level), radius(found) / (1 - level))


def _landmarks(law: Distribution) -> list[Number]:
    """Points that may carry mass. One that is missed is still closed in on, though not exactly."""
    if not law.has_atoms:
        return []
    points = [*law.knots(), ZERO]
    with suppress(OutOfReachError):
        points += law.atoms()
    return [x for x in ascending(points) if not (x < law.bounds.lower or x > law.bounds.upper)]


def _on_lattice(law: Distribution, excess: Excess) -> Number:
    def reached(k: int) -> bool:
        return sign(excess(k * law.spacing)) >= 0

    start = 0 if is_infinite(law.bounds.lower) else ceiling_of(rough(law.bounds.lower) / law.spacing)
    return first_reached(reached, start) * law.spacing


def _between(excess: Excess, lower: Number, upper: Number) -> Number:
    """The root, where the signs at the ends are known. The search starts at a finite end, if there is one."""
    low, high = (
        None if is_infinite(end) else rough(end) + 2 * outward * radius(end).fmpq()
        for end, outward in ((lower, -1), (upper, 1))
    )
    if low is not None and high is not None:
        return root(excess, low, high)
    start = low or high or ZERO

    def known(x: Number) -> Number:
        return -ONE if x == low else ONE if x == high else excess(x)

    return root(excess, *bracket(known, start, abs(start) or ONE))
