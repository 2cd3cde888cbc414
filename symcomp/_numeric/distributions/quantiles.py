"""The least x with P(X <= x) >= q, by bracketing. Every end of a bracket has a certain sign."""

from collections.abc import Callable
from contextlib import suppress

from flint import fmpq

from symcomp._errors import OutOfReachError, UndefinedError
from symcomp._numeric.distributions.arithmetic import ascending, ceiling_of, may_vanish, rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Span
from symcomp._numeric.distributions.tabular import Convolution
from symcomp._numeric.elementary import least
from symcomp._numeric.number import (
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    ball,
    is_infinite,
    is_zero,
    precision,
    radius,
    sign,
    target_bits,
    widen,
)

Excess = Callable[[Number], Number]
MAX_DOUBLINGS = 200


def quantile(law: Distribution, level: Number) -> Number:
    if sign(level) <= 0 or sign(1 - level) <= 0:
        raise UndefinedError("the level of a quantile must be strictly between 0 and 1")
    tabled = isinstance(law, Convolution) and law.is_tabular  # its upper tail costs a longer table
    side = ABOVE if (1 - level < fmpq(1, 2**32) if tabled else level > fmpq(1, 2)) else BELOW

    def from_tail(x: Number, side: int) -> Number:
        return 1 - level - law.tail(x, ABOVE) if side == ABOVE else law.tail(x, BELOW) + law.mass(x) - level

    def excess(x: Number) -> Number:
        """P(X <= x) - level, from the smaller tail; the other may settle a tie exactly."""
        value = from_tail(x, side)
        if law.has_atoms and _is_unsure(value) and type(other := from_tail(x, -side)) is fmpq:
            return other
        return value

    if law.step is not None:
        return _on_lattice(law, excess)
    lower, upper = law.bounds
    for point in _landmarks(law):
        if _is_unsure(value := excess(point)):
            continue
        if value < 0:
            lower = point
        elif value - law.mass(point) < 0:
            return point
        else:
            upper = point
            break
    for point in (rough(x) for x in law.landmarks() if lower < x < upper):
        if (value := excess(point)) < 0:
            lower = point
        elif value > 0:
            upper = least(upper, point)
            break
    return _root(excess, *_bracket(excess, Span(lower, upper)))


def tail_value_at_risk(law: Distribution, level: Number) -> Number:
    """t + stop_loss(t)/(1 - level) at the quantile t. Its slope in t is at most 1/(1 - level) in size."""
    found = quantile(law, level)
    at = rough(found)
    excess = law.stop_loss(at)
    return excess if is_infinite(excess) else widen(at + excess / (1 - level), radius(found) / (1 - level))


def _is_unsure(value: Number) -> bool:
    return may_vanish(value) and not is_zero(value)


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
    side = -1 if reached(start) else 1
    near = start
    for doubling in range(MAX_DOUBLINGS):
        if reached(far := start + side * 2**doubling) == (side > 0):
            low, high = sorted((near, far))
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if reached(middle) else (middle, high)
            return high * law.spacing
        near = far
    raise OutOfReachError("a quantile lies too far out to be found")


def _bracket(excess: Excess, span: Span) -> tuple[fmpq, fmpq]:
    """Rationals with a negative excess at the first and none at the second."""
    ends = [end for end in span if not is_infinite(end)]
    start = rough(sum(ends, ZERO) / len(ends)) if ends else ZERO
    found: dict[bool, fmpq] = {}
    for end, outward in zip(span, (-1, 1), strict=True):
        if not is_infinite(end):
            found[outward > 0] = rough(end) + 2 * outward * radius(end).fmpq()
    for side in (1, -1):
        offset = ZERO if not ends else abs(start) or ONE
        for doubling in range(MAX_DOUBLINGS):
            if (side > 0) in found:
                break
            if not _is_unsure(value := excess(x := start + side * offset)):
                found[bool(value >= 0)] = x
            offset = offset * 2 ** (1 + doubling // 16) or ONE
    if len(found) < 2:
        raise OutOfReachError("a quantile lies too far out to be found")
    return found[False], found[True]


def _root(excess: Excess, low: fmpq, high: fmpq) -> Number:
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
        if _is_unsure(value):
            raise ImpreciseError("the distribution function is too flat at a quantile to place it")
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
