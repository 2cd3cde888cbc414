"""The distributions of the integrated tail and of the exponential tilt of another one."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import fmpq

from symcomp._numeric.balls.elementary import exp, greatest, least, power
from symcomp._numeric.balls.number import ONE, ZERO, Number, divide, is_infinite, is_zero
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.calculus.series import summation
from symcomp._numeric.distributions.affine import Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ascending, floor_of, times, total, until_infinite
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.growth import require_light_tails
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered, steady
from symcomp._numeric.distributions.uniforms import Uniforms
from symcomp._numeric.inversion.transforms import Integrated, Transform
from symcomp._runtime.errors import OutOfReachError, UndefinedError

_STEPS = 64  # of a lattice source without an end, those that are listed as knots


class IntegratedTail(Distribution):
    """The density P(source > x)/E(source) on (0, oo)."""

    has_atoms = False

    def __init__(self, source: Distribution, mean: Number) -> None:
        self.source, self.source_mean = source, mean
        self.bounds = Span(ZERO, source.bounds.upper)

    def moment(self, order: int) -> Number:
        return divide(self.source.moment(order + 1), (order + 1) * self.source_mean)

    def real_moment(self, order: Number) -> Number:
        if not order > -1:
            return self.expect_growing(lambda x: power(x, order), Span())
        return divide(self.source.real_moment(order + 1), (order + 1) * self.source_mean)

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_one:
            return ONE
        whole = self.source.transform(kernel)
        return whole if is_infinite(whole) else divide(whole - 1, kernel.exponent * self.source_mean)

    def laplace(self) -> Transform:
        return Integrated(self.source.laplace(), self.source_mean)

    def density(self, x: Number) -> Number:
        return ZERO if x < 0 else self.source.tail(x, ABOVE) / self.source_mean

    def tail(self, x: Number, side: int) -> Number:
        if x <= 0 or x >= self.bounds.upper:
            return ONE if bool(x <= 0) == (side == ABOVE) else ZERO
        if side == ABOVE:
            return self.source.stop_loss(x) / self.source_mean
        if (limited := self.source.limited_mean(x)) is None:
            limited = self.source.mean_of(lambda y: least(y, x), [x])
        return limited / self.source_mean

    def stop_loss(self, retention: Number) -> Number:
        if retention <= 0 or is_infinite(self.moment(1)):
            return total((self.moment(1), -retention))
        squared = self.source.expect(lambda y: (y - retention) * (y - retention), Span(lower=retention))
        return squared / (2 * self.source_mean)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        if self.source.step is not None:  # an integral looks far out by itself
            require_light_tails(self, weight, span)
        return self.expect(weight, span)

    def expect(self, weight: Weight, span: Span) -> Number:
        lower, upper = span.cut(self.bounds)
        if lower >= upper:
            return ZERO
        if (step := self.source.step) is not None and is_infinite(self.bounds.upper):

            def over_step(k: int) -> Number:
                ends = greatest(k * step, lower), least((k + 1) * step, upper)
                return self.density(k * step) * integrate(weight, *ends, probe=False)

            last = None if is_infinite(upper) else floor_of(upper / step)
            return summation(over_step, floor_of(lower / step), last)
        breaks, weight = [*self.knots(), *self.landmarks()], steady(weight)
        return until_infinite(
            lambda finite: integrate(
                lambda x: finite(weighted(self.density(x), weight, x)), lower, upper, breaks=breaks
            )
        )

    def knots(self) -> Sequence[Number]:
        try:
            jumps = self.source.atoms()
        except OutOfReachError:
            if (step := self.source.step) is None:
                raise
            count = _STEPS if is_infinite(self.bounds.upper) else floor_of(self.bounds.upper / step)
            jumps = [k * step for k in range(count)]
        return ascending([ZERO, *self.source.knots(), *jumps])

    def landmarks(self) -> Sequence[Number]:
        return self.source.landmarks()


def integrated_tail(source: Distribution) -> Distribution:
    mean = source.moment(1)
    if is_infinite(mean) or is_zero(mean):
        raise UndefinedError("Equilibrium needs a variable with a positive, finite mean")
    return affine(Uniforms(1), mean, ZERO) if isinstance(source, Degenerate) else IntegratedTail(source, mean)


class Tilted(Distribution):
    """The law of `source`, weighted by exp(hx)."""

    def __init__(self, source: Distribution, h: Number) -> None:
        self.source, self.h = source, h
        self.bounds, self.step = source.bounds, source.step
        self.has_atoms, self.has_density = source.has_atoms, source.has_density

    @cached_property
    def total(self) -> Number:
        return self.source.transform(Kernel(self.h, is_base=False))

    def _weighted(self, of: Callable[[Weight, Span], Number], weight: Weight, span: Span) -> Number:
        return divide(of(lambda x: times(exp(self.h * x), weight(x)), span), self.total)

    @remembered
    def moment(self, order: int) -> Number:
        sides = [Span()] if self.bounds.lower >= 0 else [Span(upper=ZERO), Span(lower=ZERO)]
        return total(self.expect_growing(lambda x: power(x, fmpq(order)), side) for side in sides)

    def transform(self, kernel: Kernel) -> Number:
        moved = kernel.value * exp(self.h) if kernel.is_base else kernel.value + self.h
        return (
            ONE if kernel.is_one else divide(self.source.transform(Kernel(moved, kernel.is_base)), self.total)
        )

    def mass(self, x: Number) -> Number:
        return times(self.source.mass(x), exp(self.h * x) / self.total)

    def density(self, x: Number) -> Number:
        return times(self.source.density(x), exp(self.h * x) / self.total)

    def tail(self, x: Number, side: int) -> Number:
        return self.expect(lambda _: ONE, Span(lower=x) if side == ABOVE else Span(upper=x))

    def expect(self, weight: Weight, span: Span) -> Number:
        return self._weighted(self.source.expect_growing, weight, span)

    def knots(self) -> Sequence[Number]:
        return self.source.knots()

    def landmarks(self) -> Sequence[Number]:
        return self.source.landmarks()

    def atoms(self) -> Sequence[Number]:
        return self.source.atoms()


def tilted(source: Distribution, h: Number) -> Distribution:
    if is_zero(h) or isinstance(source, Degenerate):
        return source
    law = Tilted(source, h)
    if is_infinite(law.total):
        raise UndefinedError("Esscher needs the mgf to be finite at h")
    return law
