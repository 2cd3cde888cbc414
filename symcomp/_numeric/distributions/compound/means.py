"""The mean of an arbitrary function of a sum on [0, oo), as one estimated integral of its density.

Far from the bulk the digits of a density are costly, and few of them count. So it is taken with an absolute
error, and only as far out as it matters. Two checks guard that: the integral must find all the probability
of its range, and for a function that grows, all of the next higher moment.
"""

import math
from collections.abc import Callable

from flint import arb, fmpq

from symcomp._numeric.balls.elementary import exp, greatest, least, log
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    aside,
    ball,
    is_infinite,
    is_zero,
    precision,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.quadrature import Integrand, integrate
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import Span, Weight, weighted
from symcomp._numeric.distributions.compound.composed import Composed
from symcomp._numeric.distributions.memory import steady
from symcomp._runtime.errors import OutOfReachError

Density = Callable[[Number, Number], Number]  # at a point, with an error that is negligible beside a floor

_STRIDE = 8  # of the search for the ends: one contour serves the points within this factor below it
_STRIDES_UP = 48  # a tail like x^(-1/2) needs 42 for 15 digits
_STRIDES_DOWN = 3  # after which the integral goes all the way down
_HEAVY = 2**16  # a function that rises by more below the last stride may outweigh the fall of the density
_SLOW = 0.125  # a function that grows like a lower power needs no check of a moment
MAX_ORDER = 64  # of that moment


class _Range:
    """The part of a span in which the density, alone or times the weight, is not negligible."""

    def __init__(self, law: Composed, density: Density, weight: Weight, span: Span) -> None:
        self.density, self.weight, self.bits = density, steady(weight), precision()
        self.chance, self.breaks = aside(lambda: law.within(span)), [*law.knots(), *law.landmarks()]
        self.largest, self.small = arb(0), two_to(-target_bits())  # the first is of x f(x) |weight(x)|
        lower, upper = span
        middle = rough(greatest(2 * lower, *law.landmarks(), ZERO)) or ONE
        self.middle = middle = middle if middle < upper else rough((lower + upper) / 2)
        self._is_spent(middle)
        above = (middle * _STRIDE**k for k in range(1, _STRIDES_UP + 1))
        self.upper = least(upper, next((x for x in above if not x < upper or self._is_spent(x)), upper))
        if is_infinite(self.upper):
            raise OutOfReachError("the integral for this mean converges too slowly, or not at all")
        while 2 * middle < self.upper < upper and self._is_spent(self.upper / 2):
            self.upper /= 2
        below = (middle / _STRIDE**k for k in range(1, _STRIDES_DOWN + 1))
        cut = next((x for x in below if x > lower and self._is_spent(x)), None)
        self.lower = lower if cut is None or self._is_heavy_below(lower, cut) else cut
        if self.largest == 0 and self.upper < upper and not self._is_idle_beyond(upper):
            raise OutOfReachError("this mean is out of reach: the function is 0 on all but a far tail")

    def _is_heavy_below(self, end: Number, cut: fmpq) -> bool:
        edge = size(self.weight(end + (cut - end) / 2**40))
        return is_unbounded(self.weight, end, cut) or edge > _HEAVY * size(self.weight(cut))

    def _is_idle_beyond(self, end: Number) -> bool:
        far = self.upper * _STRIDE**_STRIDES_UP if is_infinite(end) else end - (end - self.upper) / 2**40
        return is_zero(self.weight(far))

    def _at(self, x: Number) -> Number:
        with working_precision(self.bits):  # a quadrature would try to sharpen what is meant to be rough
            heft, chance = size(self.weight(x)), size(self.chance)
            return self.density(x, (chance.min(self.largest / heft) if heft > 0 else chance) / size(x))

    def _is_spent(self, x: fmpq) -> bool:
        mass, heft = ball(x * self._at(x)).abs_lower(), size(self.weight(x))
        self.largest = self.largest.max(heft * mass)
        return bool(mass <= self.small * self.chance and heft * mass <= self.small * self.largest)

    def _integral(self, f: Integrand) -> Number:
        """A long range is on a logarithmic scale."""
        if not self.upper > _STRIDE**2 * self.middle:
            return integrate(f, self.lower, self.upper, breaks=self.breaks, probe=False)
        ends, far = (log(self.middle), log(self.upper)), [log(x) for x in self.breaks if x > self.middle]
        logged = integrate(lambda u: f(exp(u)) * exp(u), *ends, breaks=far, probe=False)
        return integrate(f, self.lower, self.middle, breaks=self.breaks, probe=False) + logged

    def mean(self) -> Number:
        density = steady(self._at)
        # Concentrated claims give a peak for each count, and the nodes may pass between them.
        _require_found(self._integral(density), self.chance)
        found = self._integral(lambda x: weighted(density(x), self.weight, x))
        return widen(found, 4 * self.largest * self.small)


def is_unbounded(weight: Weight, end: Number, inside: Number) -> bool:
    """Whether the weight still rises very near an end."""
    near, nearer = (size(weight(end + (inside - end) / 2**depth)) for depth in (20, 40))
    return not nearer <= near * fmpq(65, 64)


def _require_found(found: Number, whole: Number) -> None:
    if abs(whole - found) > whole * two_to(8 - target_bits()):
        raise OutOfReachError("the density of this sum has peaks too narrow or too far out to be integrated")


def mean_by_density(law: Composed, density: Density, weight: Weight, span: Span) -> Number:
    """E[weight(X); X in span], for a span of positive numbers without atoms."""
    own = _Range(law, density, weight, span)
    near, far = (size(weight(k * own.upper)) for k in (1, 2)) if is_infinite(span.upper) else (ONE, ONE)
    if near > 0 and (growth := float(ball(far / near).log() / arb.const_log2())) > _SLOW:
        order = math.ceil(min(growth - _SLOW, 2 * MAX_ORDER))
        if order > MAX_ORDER or is_infinite(moment := aside(lambda: law.plain().moment(order))):
            raise OutOfReachError("this mean is out of reach: the function grows too fast for the tail")
        powers = _Range(law, density, lambda x: x**order, Span(law.bounds.lower))
        _require_found(powers.mean(), moment)
        own.upper = greatest(own.upper, powers.upper)
    return own.mean()
