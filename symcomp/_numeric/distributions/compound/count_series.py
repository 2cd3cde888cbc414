"""The series over the number of claims, for claims whose sums have a law in closed form.

It is summed outwards from its largest term. What is left out is enclosed, stretch by stretch, by the
probability of those counts times the range of the summand: tails and stop-loss premiums of positive claims
are monotone in the count, and a density at a point rises to one peak and then falls.
"""

import math
from collections.abc import Callable
from functools import cache

from flint import arb, fmpq

from symcomp._numeric.balls.elementary import greatest
from symcomp._numeric.balls.number import (
    INFINITY,
    ZERO,
    Number,
    ball,
    is_infinite,
    is_zero,
    magnitude,
    note_method,
    precision,
    radius,
    size,
    tidy,
    widen,
)
from symcomp._numeric.calculus.roots import peak
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, times
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span
from symcomp._numeric.distributions.memory import cached
from symcomp._runtime.errors import OutOfReachError

METHOD = "series over the number of claims"
SAMPLED = "series over the number of claims, sampled at two strides"
MAX_TERMS = 2**17  # that are added one by one
MAX_COUNT = 2**62  # up to which the largest term is sought
_FEW = 32  # counts, all of which are simply added
_WIDE = 256  # a peak of the terms that is wider than this is sampled

Summand = Callable[[int], Number]
# The least and the greatest summand from one count to another; None stands for no end.
Range = Callable[[Summand, int, int | None], tuple[Number, Number]]


class CountSeries:
    """The sum over n >= `first` of P(N = n) summand(n)."""

    def __init__(
        self,
        count: Distribution,
        summand: Summand,
        extent: Range,
        first: int = 0,
        beyond: Summand | None = None,
    ) -> None:
        """For a summand without a bound, `beyond` bounds the series from a count on."""
        self.beyond = beyond
        self.count, self.summand, self.extent = count, cache(summand), extent
        self.step = int(count.step) if count.step is not None and count.step.q == 1 else 1
        self.first = self.step * ceiling_of(greatest(count.bounds.lower, fmpq(first)) / self.step)
        self.last = None if is_infinite(count.bounds.upper) else floor_of(count.bounds.upper)
        self.term = cache(self._term)

    def _term(self, n: int) -> Number:
        mass = self.count.mass(fmpq(n)) if n >= self.first else ZERO
        return ZERO if is_zero(mass) else times(mass, self.summand(n))

    def total(self, guess: int) -> Number:
        """`guess` is a count whose term is not 0."""
        note_method(METHOD, rigorous=True)
        if self.last is not None and self.last - self.first < _FEW:
            return sum(map(self.term, range(self.first, self.last + 1, self.step)), ZERO)
        top = self._peak(guess)
        if (sampled := self._sampled(top)) is not None:
            return sampled
        return self._outwards(self._outwards(ZERO, top, 1), top - self.step, -1)

    def from_the_start(self) -> Number:
        """With no search for the largest term, which suits terms that grow costly with the count."""
        if self.extent(self.summand, MAX_TERMS, None)[1] != 0:
            require_few(self.count)
        return self._outwards(ZERO, self.first, 1)

    def head(self, most: int) -> tuple[list[Number], Number] | None:
        """The terms from 0 on and a bound on the others, if no more than `most` count."""
        note_method(METHOD, rigorous=True)
        terms, found = [], ZERO
        for n in range(most):
            terms.append(self.term(n))
            found = tidy(found + terms[n])
            if n == self.last:
                return (terms, ZERO) if found > 0 else None
            is_late = n % 8 == 7 and found > 0 and _is_small(terms[n], found)
            if is_late and _is_settled(rest := self._stretch(n + 1, self.last), found):
                return terms, size(rest)
        return None

    def _peak(self, guess: int) -> int:
        """Only the speed depends on it."""
        step, top = self.step, MAX_COUNT if self.last is None else self.last
        stride = max(1, math.isqrt(min(guess, top)) // step)
        return step * peak(
            lambda k: size(self.term(k * step)), guess // step, stride, self.first // step, top // step
        )

    def _sampled(self, top: int) -> Number | None:
        """Terms that form a wide, smooth bell have the same sum as every h-th of them, times h.

        For a normal curve of deviation s the relative error is about exp(-2 (pi s/h)^2), by Poisson's
        summation formula. That sets h, and a second stride checks it.
        """
        ratio = self.count.panjer_ratio()
        if ratio is None or not ratio[1] >= 0:  # only log-concave masses rule out a second bell
            return None
        if top - self.first < 16 * _WIDE or not all(self.term(top + k * _WIDE) > 0 for k in (-1, 0, 1)):
            return None
        left, middle, right = (ball(self.term(top + k * _WIDE)).log() for k in (-1, 0, 1))
        if not 0 < (bend := 2 * middle - left - right) < 1:
            return None
        stride = int(_WIDE / math.sqrt(float(bend)) * math.pi * math.sqrt(2 / precision()))
        for _ in range(4):
            stride = 2 * (stride // 2) + 1
            one, other = (self._every(h * self.step, top) for h in (stride, stride + 2))
            if one is None or other is None:
                return None
            if magnitude((gap := one - other).mid()) < max(
                magnitude(one) - precision() + 16, magnitude(gap.rad())
            ):
                note_method(SAMPLED, rigorous=False)
                return widen(one, gap)
            stride //= 2
        return None

    def _every(self, stride: int, top: int) -> Number | None:
        found = self.term(top)
        for side in (-stride, stride):
            for n in range(top + side, top + 4096 * side, side):
                if n < self.first or (self.last is not None and n > self.last):
                    return None
                found += self.term(n)
                if _is_small(self.term(n), found):
                    break
            else:
                return None
        return widen(found, found * arb(2) ** -precision()) * (stride // self.step)

    def _outwards(self, found: Number, n: int, side: int) -> Number:
        """`found`, plus the terms from n on in one direction."""
        length, walked = 0, 0
        for _ in range(MAX_TERMS):
            if n < self.first or (self.last is not None and n > self.last):
                return found
            if not length:
                found, n, walked = tidy(found + (term := self.term(n))), n + side * self.step, walked + 1
                length = 4 if (walked % 4 == 0 and _is_small(term, found)) or walked % 64 == 0 else 0
                continue
            rest = self._stretch(n, self.last) if side > 0 else self._stretch(self.first, n)
            if _is_settled(rest, found):
                return found + rest
            far = max(self.first, n + side * (length - 1) * self.step)
            far = far if self.last is None else min(far, self.last)
            if _is_settled(part := self._stretch(min(n, far), max(n, far)), found):
                found, n, length = found + part, far + side * self.step, 2 * length
            else:
                length = length // 2 if length > 4 else 0
        raise too_many_claims()

    def _stretch(self, first: int, last: int | None) -> Number:
        if last is None and self.beyond is not None:
            return widen(ZERO, self.beyond(first))
        low, high = self.extent(self.summand, first, last)
        if is_zero(high) or is_infinite(high):
            return high
        span = Span(fmpq(first - 1), INFINITY if last is None else fmpq(last + 1))
        chance = cached(self.count, ("within", *span), lambda: self.count.within(span))
        return chance * (low if low is high else ball(low).union(ball(high)))


def _is_small(term: Number, found: Number) -> bool:
    return is_zero(term) or magnitude(term) < magnitude(found) - precision()


def _is_settled(part: Number, found: Number) -> bool:
    """Whether `part` is known as well as the sum will be."""
    if is_infinite(part):
        return False
    allowed = max(magnitude(found + ball(part).abs_lower()) - precision() + 10, magnitude(radius(found)) - 4)
    return magnitude(radius(part)) <= allowed


def require_few(count: Distribution) -> None:
    if count.bounds.upper > MAX_TERMS and 2 * count.tail(fmpq(MAX_TERMS), ABOVE) > 1:
        raise too_many_claims()


def too_many_claims() -> OutOfReachError:
    return OutOfReachError(f"the series over the number of claims needs more than {MAX_TERMS} terms")
