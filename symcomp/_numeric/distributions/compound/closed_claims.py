"""Random sums of continuous claims whose convolutions have a closed form."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import arb_poly, fmpq

from symcomp._numeric.balls.elementary import greatest
from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    ball,
    is_infinite,
    is_zero,
    magnitude,
    widen,
)
from symcomp._numeric.distributions.arithmetic import floor_of, rough, times, total
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span
from symcomp._numeric.distributions.compound.count_series import MAX_COUNT, CountSeries, Summand
from symcomp._numeric.distributions.compound.stages import staged_tail
from symcomp._numeric.distributions.memory import remembered

_MAX_DEGREE = 384  # of the polynomial; beyond it only the terms around the largest are added


class _Expansion(NamedTuple):
    """The density as a polynomial in the ratio of the densities of two claims and of one."""

    polynomial: arb_poly
    ratio: Number  # at the point of the expansion
    error: Number  # relative, for this ratio and all smaller ones


class ClosedClaims:
    def __init__(self, count: Distribution, copies: Callable[[int], Distribution]) -> None:
        self.count, self.copies, self.claim = count, copies, copies(1)
        self.is_positive = bool(self.claim.bounds.lower >= 0)

    @remembered
    def _typical(self) -> fmpq:
        mean = self.claim.moment(1) if self.is_positive else ONE
        return ONE if is_infinite(mean) else rough(mean)

    def _guess(self, x: Number) -> int:
        """The number of claims that typically reach x."""
        guess = floor_of(rough(x) / self._typical()) + 1 if self.is_positive else 1
        if guess > MAX_COUNT and self.count.bounds.upper > MAX_COUNT:
            raise ImpreciseError(f"this point lies beyond the reach of {MAX_COUNT:.0e} claims")
        return guess

    def tail(self, x: Number, side: int) -> Number:
        is_node = type(x) is not fmpq or x.height_bits() > 40  # of an integral, whose nodes share a series
        if is_node and (found := staged_tail(self.count, self.claim, x, side)) is not None:
            return found

        def extent(summand: Summand, first: int, last: int | None) -> tuple[Number, Number]:
            if not self.is_positive:
                return ZERO, ONE
            ends = summand(first), (ONE if side == ABOVE else ZERO) if last is None else summand(last)
            return ends if side == ABOVE else ends[::-1]

        return CountSeries(self.count, lambda n: self.copies(n).tail(x, side), extent).total(self._guess(x))

    def stop_loss(self, retention: Number) -> Number:
        most = self.claim.stop_loss(ZERO) + greatest(-retention, ZERO)  # that one more claim can add

        def extent(summand: Summand, first: int, last: int | None) -> tuple[Number, Number]:
            assert last is not None
            return (summand(first), summand(last)) if self.is_positive else (ZERO, (last + 1) * most)

        def beyond(first: int) -> Number:
            square = self.count.moment(2)
            if is_infinite(square):
                return most * self.count.expect(lambda n: n, Span(lower=fmpq(first - 1)))
            return most * (square * ball(self.count.tail(fmpq(first - 1), ABOVE)).abs_upper()).sqrt()

        series = CountSeries(self.count, lambda n: self.copies(n).stop_loss(retention), extent, beyond=beyond)
        return series.total(self._guess(retention))

    def density(self, x: Number) -> Number:
        if self.is_positive and is_zero(x):
            return self._density_at_zero()
        if self.claim.has_geometric_copies and x > 0:
            exponent = int(max(magnitude(x), magnitude(self._typical())))
            if (expansion := self._expansion(exponent)) is not None:
                one = self.claim.density(x)
                if (ratio := self.copies(2).density(x) / one / expansion.ratio) < 1:
                    value = one * expansion.polynomial(ball(ratio))
                    return widen(value, value * expansion.error)
        return self._density_series(x).total(self._guess(x))

    def _density_at_zero(self) -> Number:
        """Once a sum of claims has no density at 0, neither has a longer one."""
        found, n = ZERO, max(1, floor_of(self.count.bounds.lower))
        while not is_infinite(found) and not is_zero(value := self.copies(n).density(ZERO)):
            found, n = total((found, times(self.count.mass(fmpq(n)), value))), n + 1
        return found

    def _density_series(self, x: Number) -> CountSeries:
        return CountSeries(
            self.count, lambda n: self.copies(n).density(x), partial(self._density_extent, x), 1
        )

    def _density_extent(self, x: Number, at: Summand, first: int, last: int | None) -> tuple[Number, Number]:
        if self.is_positive and (
            x < self.copies(first).bounds.lower or (last is not None and x > self.copies(last).bounds.upper)
        ):
            return ZERO, ZERO
        if first == last or at(first) > at(first + 1):
            return ZERO, at(first)
        return ZERO, at(last) if last is not None and at(last) > at(last - 1) else INFINITY

    @remembered
    def _expansion(self, exponent: int) -> _Expansion | None:
        """At 2^exponent. It serves all smaller points, which makes a density cheap enough to integrate."""
        if magnitude(self._typical()) + 8 < exponent:
            return None
        x = fmpq(2) ** exponent
        if (head := self._density_series(x).head(_MAX_DEGREE)) is None:
            return None
        terms, rest = head
        one = self.claim.density(x)
        polynomial = arb_poly([term / one for term in terms[1:]])
        return _Expansion(polynomial, self.copies(2).density(x) / one, rest / sum(terms))
