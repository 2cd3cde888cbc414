"""The total claims at all times up to a horizon, inverted on one hyperbola.

Their transforms are exp(rate time (claims - 1)), so the claims' transform is taken only once at each node.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import acb, arb, fmpq

from symcomp._numeric.balls.elementary import greatest
from symcomp._numeric.balls.number import (
    ONE,
    Number,
    ball,
    magnitude,
    note_method,
    precision,
    size,
    working_precision,
)
from symcomp._numeric.calculus.analytic import Complex
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.inversion.contours import Integrals
from symcomp._numeric.inversion.hyperbola import Hyperbola
from symcomp._numeric.inversion.inverse import planning_precision
from symcomp._numeric.inversion.transforms import Compounded, Generating, Reading, Region, Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.ruin.process import Process

MAX_COST = 6000  # of the contour, which is summed anew at some hundred times


class _Kept(Transform):
    """A transform that is only ever read in one way, and remembers its values at the nodes."""

    def __init__(self, transform: Transform) -> None:
        self.parts, self._values = [transform], dict[int, Complex]()

    def at(self, s: acb | None, reading: Reading) -> Complex:
        if id(s) not in self._values:
            self._values[id(s)] = self.parts[0].at(s, reading)
        return self._values[id(s)]

    def bound(self, region: Region) -> Number:
        """At least 1, so that the bounds for the horizon hold at all earlier times."""
        return greatest(self.parts[0].bound(region), ONE)


@dataclass(eq=False)
class _AtTime(Distribution):
    """What Seal's formula asks of the total claims at one time. The rest is left to their own law."""

    contour: Hyperbola
    own: Callable[[], Distribution]

    def _inverse(self, x: Number, integrals: Integrals) -> arb:
        note_method(self.contour.name, rigorous=True)
        with working_precision(self.contour.precision):
            return self.contour.value(x, integrals)

    def density(self, x: Number) -> Number:
        return self._inverse(x, Integrals.DENSITY)

    def limited_mean(self, x: Number) -> Number:
        return x - self._inverse(x, Integrals.SHORTFALL)

    def mass(self, x: Number) -> Number:
        return self.own().mass(x)

    def tail(self, x: Number, side: int) -> Number:
        return self.own().tail(x, side)


def on_one_contour(
    process: Process, totals: Callable[[Number], Distribution], u: Number, t: Number
) -> Callable[[Number], Distribution]:
    if not process.claims.has_density:
        raise DeclinedError("the claims have no density")
    # Next to a kink the error of a density grows as fast as the weights of a quadrature fall.
    bits = precision() + (24 if any(knot > 0 for knot in process.claims.knots()) else -8)
    reach = size(u + process.premium * t).fmpq() * fmpq(65, 64)

    def at_time(time: Number) -> Transform:
        mean = ball(fine.rate * time)

        def pgf(z: Complex) -> Complex:
            return ((z - 1) * acb(mean)).exp()

        return Compounded(
            Generating(lambda: pgf, lambda h: (mean * h.expm1()).exp(), magnitude(1 + mean)), claims
        )

    with working_precision(planning_precision(bits)):
        fine = process.remake()
        claims = _Kept(fine.claims.laplace())
        last = Hyperbola(at_time(t), reach, bits)
    if last.cost > MAX_COST:
        raise DeclinedError("the contour needs too many nodes")

    def shared(time: Number) -> Distribution:
        with working_precision(last.precision):
            return _AtTime(Hyperbola(at_time(time), reach, bits, like=last), lambda: totals(time))

    return shared
