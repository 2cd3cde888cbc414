"""A sum's probabilities, read from tables where it lives on a lattice that starts at 0."""

from functools import cached_property
from itertools import accumulate

from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    accuracy,
    current_record,
    is_infinite,
    note_method,
    precision,
    size,
    tidy,
    widen,
)
from symcomp._numeric.calculus.power_series import Table
from symcomp._numeric.calculus.roots import peak
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, is_negligible, total, whole_value
from symcomp._numeric.distributions.base import ABOVE, Asked, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.growth import require_light_tails
from symcomp._numeric.distributions.memory import remembered
from symcomp._runtime import memory
from symcomp._runtime.errors import OutOfReachError

MAX_TABLE = 2**21  # lattice points
MAX_SERIES_TABLE = 2**14  # for the mean of an arbitrary function
SHORT_TABLE = 1024  # up to here every length is a power of two
_BYTES_A_BIT = 10  # measured: a table, and the polynomial products that build it
SPARE_BITS = 32  # what a subtraction from 1 may cost before another way is tried


class Convolution(Distribution):
    """A sum. On a lattice that starts at 0 it works from tables, and otherwise by conditioning."""

    def mass(self, x: Number) -> Number:
        if not self.has_atoms or x < self.bounds.lower or x > self.bounds.upper:
            return ZERO
        if not self.is_tabular:
            return self._mass(x)
        index = whole_value(x / self.step)
        return ZERO if index is None else self.masses(self._length_for(index))[index]

    def density(self, x: Number) -> Number:
        outside = not self.has_density or x < self.bounds.lower or x > self.bounds.upper
        return ZERO if outside else self._answer(Asked.DENSITY, x)

    def tail(self, x: Number, side: int) -> Number:
        lower, upper = self.bounds
        if x >= upper if side == ABOVE else x <= lower:
            return ZERO
        if x < lower if side == ABOVE else x > upper:
            return ONE
        if not self.is_tabular:
            return self._answer(Asked.UPPER if side == ABOVE else Asked.LOWER, x)
        if side == ABOVE:
            index = floor_of(x / self.step)
            return self._above(index, self._length_for(index))
        index = ceiling_of(x / self.step) - 1
        return self.heads(self._length_for(index))[index]

    def stop_loss(self, retention: Number) -> Number:
        """On a lattice, E(X - d) + E(d - X)+ for the retention d, where the second is a finite sum."""
        if not (self.is_tabular or self.has_density):
            return super().stop_loss(retention)
        if retention >= self.bounds.upper:
            return ZERO
        if not is_infinite(self.bounds.lower):
            mean = self.mean()
            if is_infinite(mean) or retention <= self.bounds.lower:
                return total((mean, -retention))
        if not self.is_tabular:
            return self._answer(Asked.STOP_LOSS, retention)
        index = floor_of(retention / self.step)
        length = self._length_for(index)
        shortfall = self._areas(length)[index] + (retention / self.step - index) * self.heads(length)[index]
        return mean - retention + shortfall * self.step

    def limited_mean(self, x: Number) -> Number | None:
        if is_infinite(self.bounds.lower) or is_infinite(mean := self.mean()):
            return None
        return mean - self.stop_loss(x)

    def partial_mean(self, span: Span) -> Number | None:
        """From E[X; X > a] = stop_loss(a) + a P(X > a), and from its counterpart with limited means."""
        lower, upper = span
        if is_infinite(self.bounds.lower) or (self.is_tabular and not is_infinite(upper)):
            return None  # a finite sum serves the second
        if is_infinite(upper):
            if is_infinite(lower):
                return self.mean()
            return total((self.stop_loss(lower), lower * self.tail(lower, ABOVE)))
        near, far = ZERO if is_infinite(lower) else self.limited_mean(lower), self.limited_mean(upper)
        if near is None or far is None:
            return None
        before = ZERO if is_infinite(lower) else near - lower * self.tail(lower, ABOVE)
        return far - upper * (self.tail(upper, ABOVE) + self.mass(upper)) - before

    @remembered
    def heads(self, length: int) -> Table:
        """P(X <= k step), as for `masses`."""
        return _running(self.masses(length))

    @remembered
    def _areas(self, length: int) -> Table:
        return [ZERO, *_running(self.heads(length))]

    def tails(self, length: int) -> Table:
        return [self._above(index, length) for index in range(length)]

    def _above(self, index: int, length: int) -> Number:
        """1 - cdf, unless that loses digits and positive terms can be had. The evaluator has the rest."""
        if index * self.spacing >= self.bounds.upper:
            return ZERO
        found = 1 - self.heads(length)[index]
        if accuracy(found) < precision() - SPARE_BITS and (far := self._far_tails(length)) is not None:
            return max(found, far[index], key=accuracy)
        return found

    @remembered
    def _far_tails(self, length: int) -> Table | None:
        """The masses summed from the far end of a longer table, with Chernoff's bound on what lies beyond."""
        for reach in (2 * length, 4 * length, 8 * length):
            if reach > MAX_TABLE or (rest := chernoff(self, reach * self.spacing)) is None:
                break
            beyond = _running(self.masses(reach)[:0:-1])[::-1][:length]
            if is_negligible(rest, beyond[-1]) or reach == 8 * length or 2 * reach > MAX_TABLE:
                note_method("Chernoff bound", rigorous=True)
                return [widen(x, rest) for x in beyond]
        self.masses(length)
        enclosed = all(current_record().methods.values())  # then more precision is the cheaper remedy
        return None if enclosed or length > MAX_SERIES_TABLE else self._positive_tails(length)

    @cached_property
    def _longest(self) -> dict[int, int]:
        """The length of the longest table at each precision."""
        return {}

    def _length_for(self, index: int) -> int:
        """One table serves many questions: it doubles along a range, and fits a leap more closely."""
        longest = self._longest.get(precision(), 0)
        if index >= longest or index < SHORT_TABLE:
            length = length_for(index)
            if length > SHORT_TABLE and 4 * index > 5 * longest:
                length = (8 * index // length + 1) * length // 8
            if length * max(precision(), 128) * _BYTES_A_BIT > memory.MUCH:
                cause = f"a table of {length:,} masses with {precision():,} bits each"
                memory.warn_of(cause, "a coarser lattice or fewer digits need less")
            if length > SHORT_TABLE:
                self.masses(length)  # a table that is refused must not stand in the way of shorter ones
                self._longest[precision()] = length
            return length
        return longest

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        require_light_tails(self, weight, span)
        return self.expect(weight, span)

    def expect(self, weight: Weight, span: Span) -> Number:
        if not self.is_tabular:
            return self._expect(weight, span)
        first = 0 if span.lower < 0 else floor_of(span.lower / self.step) + 1
        ends = [] if is_infinite(span.upper) else [ceiling_of(span.upper / self.step)]
        ends += [] if is_infinite(self.bounds.upper) else [floor_of(self.bounds.upper / self.step) + 1]
        return self._table_sum(weight, first, min(ends)) if ends else self._table_series(weight, first)

    def _table_sum(self, weight: Weight, first: int, stop: int) -> Number:
        masses = self.masses(self._length_for(stop - 1))
        return total(weighted(masses[k], weight, k * self.spacing) for k in range(first, stop))

    def _table_series(self, weight: Weight, first: int) -> Number:
        """Doubles the table until the mass that is left, and the last stretch of terms, no longer count."""
        stop = length_for(first, MAX_SERIES_TABLE)
        found = self._table_sum(weight, first, stop)
        while not is_infinite(found):
            longer = length_for(stop, MAX_SERIES_TABLE)
            stretch = self._table_sum(weight, stop, longer)
            found, stop = total((found, stretch)), longer
            if is_negligible(stretch, found) and self._is_spent(first, stop):
                note_method("series over a table of masses", rigorous=False)
                return widen(found, stretch)
        return found

    def _is_spent(self, first: int, length: int) -> bool:
        last, whole = self._above(length - 1, length), self._above(first, length)
        if not is_negligible(last, whole) and arb(last).contains(0):
            last = self._positive_tails(length)[-1]
        return is_negligible(last, whole)

    def _positive_tails(self, length: int) -> Table:
        """The tails with no subtraction, from those of the parts."""
        raise NotImplementedError

    def _mass(self, x: Number) -> Number:
        raise NotImplementedError

    def _answer(self, asked: Asked, x: Number) -> Number:
        """Off a lattice, at a point inside the bounds."""
        raise NotImplementedError

    def _expect(self, weight: Weight, span: Span) -> Number:
        raise NotImplementedError


def chernoff(law: Distribution, x: fmpq) -> Number | None:
    """A bound on P(X >= x), if the mgf is at hand and is finite somewhere beyond 0."""
    if x > law.bounds.upper:
        return ZERO

    def bound(k: int) -> arb:
        """At t = k/x: the best of these is within a factor e of the best of all."""
        mgf = law.mgf_bound(k / x)
        return arb.pos_inf() if mgf is None or not arb(mgf).is_finite() else size(mgf * arb(-k).exp())

    found = bound(peak(lambda k: -bound(k), 1, 1, 1, 2**40))
    return found if found < 1 else None


def length_for(index: int, limit: int = MAX_TABLE) -> int:
    """A power of two, so that a table serves many questions."""
    if index >= limit:
        raise OutOfReachError(f"this needs more masses than the limit of {limit} lattice points")
    return 1 << max(index, 0).bit_length()


def _running(table: Table) -> Table:
    return list(accumulate(table, lambda a, b: tidy(a + b)))
