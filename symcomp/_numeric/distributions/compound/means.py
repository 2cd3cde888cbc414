"""The mean of an arbitrary function of a sum on [0, oo), as one estimated integral of its density.

Far from the bulk the digits of a density are costly, and few of them count. So it is taken with an absolute
error, and only as far out as it matters. The integral must then find all the probability of its range.
"""

from collections.abc import Callable

from flint import arb, fmpq

from symcomp._numeric.balls.elementary import exp, greatest, log
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    aside,
    ball,
    is_infinite,
    precision,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.quadrature import Integrand, integrate
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.memory import steady
from symcomp._runtime.errors import OutOfReachError

Density = Callable[[Number, Number], Number]  # at a point, with an error that is negligible beside a floor

_STRIDE = 8  # of the search for the ends: one contour serves the points within this factor below it
_STRIDES_UP = 48  # a tail like x^(-1/2) needs 42 for 15 digits
_STRIDES_DOWN = 3  # after which the integral goes all the way down


def mean_by_density(law: Distribution, density: Density, weight: Weight, span: Span) -> Number:
    """E[weight(X); X in span], for a span of positive numbers without atoms."""
    chance, breaks = aside(lambda: law.within(span)), [*law.knots(), *law.landmarks()]
    weight, bits, small = steady(weight), precision(), two_to(-target_bits())
    largest = arb(0)  # of x f(x) |weight(x)| so far

    def at(x: Number) -> Number:
        with working_precision(bits):  # a quadrature would try to sharpen what is meant to be rough
            heft = size(weight(x))
            return density(x, (size(chance).min(largest / heft) if heft > 0 else size(chance)) / size(x))

    def is_spent(x: fmpq) -> bool:
        nonlocal largest
        mass, heft = ball(x * at(x)).abs_lower(), size(weight(x))
        largest = largest.max(heft * mass)
        return bool(mass <= small * chance and heft * mass <= small * largest)

    lower, upper = span
    middle = rough(greatest(2 * lower, *law.landmarks(), ZERO)) or ONE
    middle = middle if middle < upper else rough((lower + upper) / 2)
    is_spent(middle)
    below = (middle / _STRIDE**k for k in range(1, _STRIDES_DOWN + 1))
    above = (middle * _STRIDE**k for k in range(1, _STRIDES_UP + 1))
    upper = next((x if x < upper else upper for x in above if not x < upper or is_spent(x)), upper)
    lower = next((x for x in below if x > lower and is_spent(x)), lower)
    if is_infinite(upper):
        raise OutOfReachError("the integral for this mean converges too slowly, or not at all")
    while 2 * middle < upper < span.upper and is_spent(upper / 2):
        upper /= 2

    def integral(f: Integrand) -> Number:
        """A long range is on a logarithmic scale."""
        if not upper > _STRIDE**2 * middle:
            return integrate(f, lower, upper, breaks=breaks, probe=False)
        far = [log(x) for x in breaks if x > middle]
        logged = integrate(lambda u: f(exp(u)) * exp(u), log(middle), log(upper), breaks=far, probe=False)
        return integrate(f, lower, middle, breaks=breaks, probe=False) + logged

    kept = steady(at)
    # Concentrated claims give a peak for each count, and the nodes may pass between them.
    if abs(chance - integral(kept)) > chance * two_to(8 - target_bits()):
        raise OutOfReachError("the density of this sum has peaks too narrow to be integrated")
    return widen(integral(lambda x: weighted(kept(x), weight, x)), 4 * largest * small)
