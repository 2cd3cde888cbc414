"""Constants, and linear functions of one variable."""

from collections.abc import Sequence
from functools import cached_property

from flint import acb, fmpq

from symcomp._numeric.balls.elementary import exp, least, power
from symcomp._numeric.balls.number import ONE, ZERO, Number, is_infinite, is_zero
from symcomp._numeric.balls.number import order as compared
from symcomp._numeric.calculus.analytic import Analytic, whole_power
from symcomp._numeric.calculus.envelope import rescaled
from symcomp._numeric.distributions.arithmetic import choose, common_step, floor_of, times, total
from symcomp._numeric.distributions.base import Distribution, Span, Weight, are_counts
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.inversion.transforms import Atom, Transform


class Degenerate(Distribution):
    """All the mass at one value."""

    has_density = False

    def __init__(self, value: Number) -> None:
        self.value = value
        self.bounds = Span(value, value)
        self.step = (abs(value) or ONE) if isinstance(value, fmpq) else None

    def moment(self, order: int) -> Number:
        return power(self.value, fmpq(order))

    def transform(self, kernel: Kernel) -> Number:
        return kernel(self.value)

    def mass(self, x: Number) -> Number:
        return ONE if x is self.value or compared(x, self.value) == 0 else ZERO

    def tail(self, x: Number, side: int) -> Number:
        return ONE if compared(self.value, x) == side else ZERO

    def expect(self, weight: Weight, span: Span) -> Number:
        return weight(self.value) if span.holds(self.value) else ZERO

    def atoms(self) -> Sequence[Number]:
        return [self.value]

    def limited_mean(self, x: Number) -> Number:
        return least(self.value, x)

    def laplace(self) -> Transform:
        return Atom(self.value)

    def pgf(self) -> Analytic:
        return lambda z: whole_power(z, floor_of(self.value))

    def convolved(self, copies: int) -> Distribution:
        return Degenerate(copies * self.value)


class Affine(Distribution):
    """scale X + shift, for a scale other than 0."""

    def __init__(self, inner: Distribution, scale: Number, shift: Number) -> None:
        self.inner, self.scale, self.shift = inner, scale, shift
        self.has_atoms, self.has_density = inner.has_atoms, inner.has_density

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        return self.inner.bounds.scaled(self.scale).shifted(self.shift)

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return None if self.inner.step is None else common_step([self.inner.step * self.scale, self.shift])

    def damped_moment(self, order: int, s: Number) -> Number | None:
        if not (self.shift >= 0 and self.scale > 0):
            return None
        terms = []
        for j in [order] if is_zero(self.shift) else range(order + 1):
            if (damped := self.inner.damped_moment(j, self.scale * s)) is None:
                return None
            factor = choose(order, j) * power(self.scale, fmpq(j)) * power(self.shift, fmpq(order - j))
            terms.append(factor * damped)
        return total(terms) * exp(-s * self.shift)

    def moment(self, order: int) -> Number:
        highest = times(power(self.scale, fmpq(order)), self.inner.moment(order))
        if is_infinite(highest) or is_zero(self.shift):
            return highest
        scaled = [ONE, *(power(self.scale, fmpq(j)) * self.inner.moment(j) for j in range(1, order + 1))]
        return total(choose(order, j) * m * power(self.shift, fmpq(order - j)) for j, m in enumerate(scaled))

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_base and not kernel.is_positive and not self._keeps_counts():
            return self.mean_of(kernel)  # (z^a)^x need not be z^(ax)
        return times(kernel(self.shift), self.inner.transform(kernel.scaled(self.scale)))

    def mass(self, x: Number) -> Number:
        return self.inner.mass(self._back(x))

    def density(self, x: Number) -> Number:
        return times(self.inner.density(self._back(x)), 1 / abs(self.scale))

    def tail(self, x: Number, side: int) -> Number:
        return self.inner.tail(self._back(x), side * compared(self.scale, ZERO))

    def expect(self, weight: Weight, span: Span) -> Number:
        return self.inner.expect(rescaled(weight, self.scale, self.shift), self._span_back(span))

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self.inner.expect_growing(rescaled(weight, self.scale, self.shift), self._span_back(span))

    def stop_loss(self, retention: Number) -> Number:
        if self.scale > 0:
            return times(self.scale, self.inner.stop_loss(self._back(retention)))
        return super().stop_loss(retention)

    def limited_mean(self, x: Number) -> Number | None:
        inner = self.inner.limited_mean(self._back(x)) if self.scale > 0 else None
        return None if inner is None else self._forth(inner)

    def survival(self) -> Weight | None:
        inner = self.inner.survival() if self.scale > 0 else None
        return None if inner is None else rescaled(inner, 1 / self.scale, self._back(ZERO))

    def quantile(self, level: Number) -> Number | None:
        inner = self.inner.quantile(level) if self.scale > 0 else None
        return None if inner is None else self._forth(inner)

    def pgf(self) -> Analytic:
        if not (self._keeps_counts() and are_counts(self.inner)):
            return super().pgf()
        inner, scale, shift = self.inner.pgf(), floor_of(self.scale), floor_of(self.shift)
        return lambda z: inner(whole_power(z, scale)) * whole_power(z, shift)

    def mgf(self) -> Analytic | None:
        inner, scale, shift = self.inner.mgf(), acb(self.scale), acb(self.shift)
        return None if inner is None else lambda t: inner(t * scale) * (t * shift).exp()

    def laplace(self) -> Transform:
        return self.inner.laplace().moved(self.scale, self.shift) if self.scale > 0 else super().laplace()

    def convolved(self, copies: int) -> Distribution | None:
        inner = self.inner.convolved(copies)
        return None if inner is None else affine(inner, self.scale, copies * self.shift)

    def landmarks(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.landmarks()]

    def knots(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.knots()]

    def atoms(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.atoms()]

    def mgf_bound(self, t: Number) -> Number | None:
        inner = self.inner.mgf_bound(t * self.scale) if self.scale > 0 else None
        return None if inner is None else inner * exp(t * self.shift)

    def masses(self, length: int) -> list[Number]:
        if not (self.inner.is_tabular and is_zero(self.shift) and self.scale > 0):
            return super().masses(length)
        return self.inner.masses(length)

    def damped_recurrence(self, order: int, s: Number) -> tuple[Number, Number] | None:
        scaled = is_zero(self.shift) and self.scale > 0
        weights = self.inner.damped_recurrence(order, self.scale * s) if scaled else None
        return None if weights is None else (weights[0] * self.scale, weights[1] * self.scale**2)

    def _keeps_counts(self) -> bool:
        step = common_step([self.inner.step, self.scale, self.shift])
        return step is not None and step.q == 1 and self.scale > 0 and self.shift >= 0

    def _forth(self, x: Number) -> Number:
        return self.scale * x + self.shift

    def _back(self, y: Number) -> Number:
        return (y - self.shift) / self.scale

    def _span_back(self, span: Span) -> Span:
        return span.shifted(-self.shift).scaled(1 / self.scale)


def affine(inner: Distribution, scale: Number, shift: Number) -> Distribution:
    if is_zero(scale):
        return Degenerate(shift)
    if isinstance(inner, Degenerate):
        return Degenerate(scale * inner.value + shift)
    return inner if scale == 1 and is_zero(shift) else Affine(inner, scale, shift)
