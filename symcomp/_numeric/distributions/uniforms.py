"""Sums of uniform variables, by their finite alternating sums."""

import math
from collections.abc import Sequence

from flint import fmpq

from symcomp._numeric.balls.elementary import greatest, least, power
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    ball,
    is_zero,
    precision,
    radius,
    tidy,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.distributions.arithmetic import choose, floor_of, rough, total
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.kernel import Kernel


class Uniforms(Distribution):
    """The sum of n independent variables that are uniform on (0, 1)."""

    has_atoms = False

    def __init__(self, n: int) -> None:
        self.n = n
        self.bounds = Span(ZERO, fmpq(n))

    def _integrated(self, x: Number, times: int) -> Number:
        """The density, integrated so many times from 0. It is exact at a rational, so nothing cancels."""
        degree, at = self.n - 1 + times, rough(x)
        if x < 0:
            return ZERO
        if at.height_bits() > 64:
            with working_precision(precision() + 2 * self.n + 16):
                value = self._alternating(ball(at), floor_of(at), degree)
        else:
            value = tidy(self._alternating(at, floor_of(at), degree))
        if is_zero(radius(x)) or degree == 0:
            return value
        reach = greatest(abs(x) + radius(x), ZERO)
        slope = power(reach, fmpq(degree - 1)) / math.factorial(degree - 1)  # the first term bounds the sum
        return widen(value, radius(x) * (slope if times > 2 else least(slope, ONE)))

    def _alternating(self, x: Number, last: int, degree: int) -> Number:
        terms = ((-1) ** k * choose(self.n, k) * (x - k) ** degree for k in range(min(last, self.n) + 1))
        return sum(terms, ZERO) / math.factorial(degree)

    def density(self, x: Number) -> Number:
        if self.n == 1:
            return ONE if x == 0 or x == 1 or floor_of(x) == 0 else ZERO
        return self._integrated(self.n - x if 2 * x > self.n else x, 0)

    def tail(self, x: Number, side: int) -> Number:
        x = self.n - x if side == ABOVE else x
        return 1 - self._integrated(self.n - x, 1) if 2 * x > self.n else self._integrated(x, 1)

    def stop_loss(self, retention: Number) -> Number:
        if 2 * retention < self.n:
            return fmpq(self.n, 2) - retention + self._integrated(retention, 2)
        return self._integrated(self.n - retention, 2)

    def moment(self, order: int) -> Number:
        return self._alternating(fmpq(self.n), self.n, self.n + order) * math.factorial(order)

    def transform(self, kernel: Kernel) -> Number:
        return ONE if kernel.is_one else power((kernel.base - 1) / kernel.exponent, fmpq(self.n))

    def expect(self, weight: Weight, span: Span) -> Number:
        cells = (span.cut(Span(fmpq(k), fmpq(k + 1))) for k in range(self.n))
        kept = (cell for cell in cells if not cell.is_empty)
        return total(integrate(lambda x: weighted(self.density(x), weight, x), *cell) for cell in kept)

    def knots(self) -> Sequence[Number]:
        return [fmpq(k) for k in range(self.n + 1)]

    def convolved(self, copies: int) -> Distribution:
        return Uniforms(self.n * copies)
