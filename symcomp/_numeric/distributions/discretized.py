"""A law moved to the whole numbers. `Discretized` scales its source so that the step is 1."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from flint import fmpq

from symcomp._numeric.balls.elementary import greatest, least, power
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    accuracy,
    aside,
    is_infinite,
    precision,
    working_precision,
)
from symcomp._numeric.calculus.enclosed import proved_or
from symcomp._numeric.calculus.enclosed_series import enclosed_sum
from symcomp._numeric.calculus.envelope import Formula, rescaled
from symcomp._numeric.calculus.series import Term, summation
from symcomp._numeric.distributions.affine import affine
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, rough, total, whole_value
from symcomp._numeric.distributions.base import ABOVE, BELOW, LINE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.families import formula_of
from symcomp._numeric.distributions.growth import require_light_tails
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.distributions.mixtures import FiniteMixture
from symcomp._runtime.errors import OutOfReachError, UndefinedError

HALF = fmpq(1, 2)
MAX_LISTED = 4096  # atoms
_GAP = 64  # times the mass of the last eighth of a range: no tail that falls like x^(-1/8) holds more


class Whole(Distribution):
    """What the methods share. A value moves by at most 1, so the same moments and transforms are finite."""

    step = ONE
    has_density = False

    def __init__(self, source: Distribution, *ends: Callable[[Number], int]) -> None:
        self.source = source
        moved = zip(source.bounds, ends, strict=True)
        self.bounds = Span(*(end if is_infinite(end) else fmpq(move(end)) for end, move in moved))

    def mass(self, x: Number) -> Number:
        k = whole_value(x)
        return ZERO if k is None or k < self.bounds.lower or k > self.bounds.upper else self._mass(k)

    def tail(self, x: Number, side: int) -> Number:
        k = floor_of(x) if side == ABOVE else ceiling_of(x) - 1
        if k < self.bounds.lower or k >= self.bounds.upper:
            return ONE if bool(k < self.bounds.lower) == (side == ABOVE) else ZERO
        return self._split(k, side)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        require_light_tails(self, weight, span)
        return self.expect(weight, span)

    def expect(self, weight: Weight, span: Span) -> Number:
        lower = greatest(span.lower, total((self.bounds.lower, -ONE)))
        upper = least(span.upper, total((self.bounds.upper, ONE)))
        last = None if is_infinite(upper) else ceiling_of(upper) - 1

        def term(k: int) -> Number:
            return weighted(self._mass(k), weight, fmpq(k))

        def upwards(first: int) -> Number:
            return self._series(term, first, ABOVE) if last is None else summation(term, first, last)

        if not is_infinite(lower):
            return upwards(floor_of(lower) + 1)
        turn = 0 if last is None else min(last, 0)
        return total((self._series(term, -turn, BELOW), upwards(turn + 1)))

    def _series(self, term: Term, first: int, side: int) -> Number:
        """The sum of term(side k) from k = first on. It goes on if it has stopped in a gap of the law."""
        peak, reached = self._far(side), first

        def watched(k: int) -> Number:
            nonlocal reached
            reached = max(reached, k)
            return term(side * k)

        while not is_infinite(found := summation(watched, first, None, peak=peak)):
            before, beyond = (self.tail(fmpq(side * k), side) for k in (reached - reached // 8 - 1, reached))
            if not beyond > _GAP * (before - beyond):
                break
            peak = 2 * reached
        return found

    @remembered
    def _far(self, side: int) -> int:
        """A distance beyond most of the mass and beyond every kink, before which no series may stop."""
        most = next((2**j for j in range(62) if self.tail(fmpq(side * 2**j), side) < fmpq(1, 64)), 2**62)
        marks: list[Number] = []
        with suppress(OutOfReachError):
            marks = aside(lambda: [*self.source.knots(), *self.source.landmarks()])
        return max([most, *(ceiling_of(rough(side * x)) + 1 for x in marks)])

    @remembered
    def moment(self, order: int) -> Number:
        if is_infinite(unmoved := self.source.moment(order)):
            return unmoved
        return self.expect(lambda x: power(x, fmpq(order)), LINE)

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_one:
            return ONE
        if kernel.is_base and kernel.value == 0 and self.is_tabular:
            return self.mass(ZERO)
        damped = self.is_tabular and kernel.modulus <= 1
        if not damped and is_infinite(self.source.transform(Kernel(kernel.growth, is_base=False))):
            return kernel.divergent()
        return self.expect(kernel, LINE)

    def atoms(self) -> Sequence[Number]:
        lower, upper = self.bounds
        if is_infinite(lower) or is_infinite(upper) or upper - lower > MAX_LISTED:
            return super().atoms()
        return [fmpq(k) for k in range(floor_of(lower), floor_of(upper) + 1)]

    def _mass(self, k: int) -> Number:
        raise NotImplementedError

    def _split(self, k: int, side: int) -> Number:
        """P(X > k) or P(X <= k)."""
        raise NotImplementedError


class Rounded(Whole):
    """The values up to k + `edge` go to k or below, and the edge itself goes to the side `tie`."""

    def __init__(self, source: Distribution, edge: fmpq, tie: int) -> None:
        def moved(x: Number) -> int:
            return floor_of(x - edge) + 1 if tie == ABOVE else ceiling_of(x - edge)

        super().__init__(source, moved, moved)
        self.edge, self.tie = edge, tie

    def moment(self, order: int) -> Number:
        """By parts, from the tails. As a formula they need not be added one by one."""
        lowest, tail = self.bounds.lower, self.source.survival()
        tail = tail and rescaled(tail, ONE, self.edge)
        rise = formula_of(lambda k: ((k + 1) ** order - k**order).expand())
        if is_infinite(lowest) or not (isinstance(tail, Formula) and isinstance(rise, Formula)):
            return super().moment(order)
        if is_infinite(unmoved := self.source.moment(order)):
            return unmoved
        term = rise * tail
        by_masses = super().moment
        return proved_or(
            lambda: lowest**order + enclosed_sum(term, floor_of(lowest)), lambda: by_masses(order)
        )

    def _mass(self, k: int) -> Number:
        """The difference of the two smaller tails."""
        if (beyond := self._split(k - 1, ABOVE)) < HALF:
            return beyond - self._split(k, ABOVE)
        return self._split(k, BELOW) - self._split(k - 1, BELOW)

    @remembered
    def _split(self, k: int, side: int) -> Number:
        strictly = self.source.tail(k + self.edge, side)
        return strictly + self.source.mass(k + self.edge) if side == self.tie else strictly


class Unbiased(Whole):
    """Each value is shared between its two neighbours, the nearer one getting more."""

    def __init__(self, source: Distribution) -> None:
        super().__init__(source, floor_of, ceiling_of)

    def moment(self, order: int) -> Number:
        return self.source.moment(1) if order == 1 else super().moment(order)

    @remembered
    def _mass(self, k: int) -> Number:
        return self._share(k - 1, ABOVE) + self.source.mass(fmpq(k)) + self._share(k, BELOW)

    def _split(self, k: int, side: int) -> Number:
        end = fmpq(k + 1 if side == ABOVE else k)
        return self._share(k, side) + self.source.mass(end) + self.source.tail(end, side)

    def _share(self, k: int, side: int) -> Number:
        """What moves to this side from between k and k + 1."""
        between = Span(fmpq(k), fmpq(k + 1))
        for bits in () if self.source.has_atoms else (2 * precision(), 8 * precision()):
            with working_precision(bits):  # far out, the limited means agree in many digits
                near, far = map(self.source.limited_mean, between)
                if near is None or far is None:
                    break
                found = side * (far - near - self.source.tail(fmpq(k + (side == ABOVE)), ABOVE))
            if accuracy(found) >= precision():
                return found
        return self.source.expect(lambda x: x - k if side == ABOVE else k + 1 - x, between)


_EDGES = {"floor": (ONE, ABOVE), "round": (HALF, ABOVE), "ceil": (ZERO, BELOW)}


def discretized(source: Distribution, step: Number, method: str) -> Distribution:
    if not step > 0:
        raise UndefinedError("the step of Discretized must be positive")
    if isinstance(source, FiniteMixture):  # a series could overlook a small part under the tail of another
        return FiniteMixture([(weight, discretized(law, step, method)) for weight, law in source.parts])
    scaled = affine(source, 1 / step, ZERO)
    return affine(Rounded(scaled, *_EDGES[method]) if method in _EDGES else Unbiased(scaled), step, ZERO)
