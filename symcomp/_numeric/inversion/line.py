"""Inversion by the trapezoidal rule on a vertical line, which suits many claims, kinks or no kinks.

By Poisson's summation formula, the rule with the step 2 pi/period on Re s = c gives the sum over all whole n
of g(x + n period) exp(-c n period), where g is the function sought. The terms with n > 0 are small since g
is; those with n < 0 by Chernoff's bound at 2 c. With many claims the transform dies away along the line, and
`Transform.modulus` proves that it does not revive.

The rest of the series for P(S < x) is only conditionally convergent. So that probability is held between two
difference quotients of the shortfall, over a width so small that it changes none of the terms that are kept.
Between them also lies P(S <= x).
"""

import math

from flint import acb, arb, fmpq

from symcomp._numeric.calculus.roots import first_reached
from symcomp._numeric.inversion.contours import Contour, ExponentialSum, Integrals, bits_for_rays
from symcomp._numeric.inversion.transforms import Reading, Transform
from symcomp._numeric.number import ZERO, Number, magnitude, midpoint, size, two_to, working_precision
from symcomp._numeric.plan import DeclinedError

MAX_NODES = 2**14
_SURVEY_BITS = 48  # of the bounds, beyond what the count amplifies


class Line(Contour):
    name = "Laplace inversion on a vertical line"

    def __init__(self, transform: Transform, x: fmpq, bits: int) -> None:
        self.transform, nats, gain = transform, bits * math.log(2), transform.gain(1 / arb(x))
        self._survey_bits = bits_for_rays(_SURVEY_BITS + gain)
        with working_precision(self._survey_bits + 32):
            if size(transform.at(None, Reading.of_zero())) > two_to(-bits):
                raise DeclinedError("the atom at 0 keeps the transform from dying away")
            self.abscissa = self._steepest(x, nats)
            chernoff = self._on_axis(2 * self.abscissa)
            self.reach = max(x, midpoint((nats - chernoff.log()) / (2 * self.abscissa)))
            self.chernoff = chernoff * arb(2 * self.abscissa * self.reach).exp()
            self.period = math.ceil(nats + max(0.0, float(self.chernoff.log())) + 2) / self.abscissa
            self.growth = arb(self.abscissa * self.reach).exp()
            self.count, self.modulus = self._nodes_needed(bits)
            self.height = size(self._on_axis(self.abscissa) * self.growth)  # of the largest term
        self.bits = bits + int(max(0, magnitude(self.height))) + 6
        self.ray_bits = bits_for_rays(self.bits + gain)
        self.precision = self.ray_bits + 32
        self.cost = self.count * (self.bits / 80) ** 2
        self._values: list[tuple[acb, acb]] = []
        self._sums: dict[Integrals, ExponentialSum] = {}

    def _on_axis(self, s: fmpq) -> arb:
        return size(self.transform.whole(acb(s), self._survey_bits))

    def _steepest(self, x: fmpq, nats: float) -> fmpq:
        """The greatest c, of a few in each octave, at which Chernoff's bound leaves room beyond x."""

        def abscissa(k: int) -> fmpq:
            return fmpq(2) ** (k // 2) * fmpq(2 + k % 2, 2)

        def is_too_steep(k: int) -> bool:
            return (
                k > lowest + 128
                or not self._on_axis(2 * abscissa(k)).log() + 2 * abscissa(k) * x < 0.7 * nats
            )

        lowest = -2 * int(magnitude(x))  # from here down, c x is so small that the bound holds anyway
        return abscissa(first_reached(is_too_steep, lowest) - 1)

    def _nodes_needed(self, bits: int) -> tuple[int, arb]:
        """Their number, and a bound on the transform at all later ones."""

        def modulus(count: int) -> arb:
            return size(
                self.transform.modulus(self.abscissa, 6 * count / self.period, self._survey_bits)
            )  # 6 < 2 pi

        def is_enough(eights: int) -> bool:
            return eights > 0 and bool(modulus(8 * eights) * self.growth * bits < two_to(-bits))

        if not is_enough(MAX_NODES // 8):
            raise DeclinedError("the transform does not die away along a vertical line")
        count = 8 * first_reached(is_enough, 16)
        return count + 1, modulus(count)

    def _error(self, integrals: Integrals) -> arb:
        c, ratio = self.abscissa, 1 / arb(self.abscissa * self.period).expm1()
        last, beyond = 2 * arb.pi() * (self.count - 1) / self.period, self.modulus * self.growth / arb.pi()
        if integrals is Integrals.SHORTFALL:  # it is at most x, and at most Chernoff's bound over 2 c
            return ratio * ((self.reach + self.period) * (1 + ratio) + self.chernoff / c) + beyond / last
        # A quotient multiplies the transform by (exp(s w) - 1)/(s w), where w = ±share/|last node|.
        share = two_to(-self.bits)
        changed = 2 * self.count * self.height * share / (c * self.period)
        return (
            2 * ratio * (1 + self.chernoff) + 2 * beyond * (2 + (4 * (1 + c / last) / share).log()) + changed
        )

    def _sum(self, integrals: Integrals) -> ExponentialSum:
        if not self._values:
            nodes = (acb(self.abscissa, 2 * arb.pi() * k / self.period) for k in range(self.count))
            self._values = [(s, self.transform.whole(s, self.ray_bits)) for s in nodes]
        weights = [value * 2 / self.period / s ** int(integrals) for s, value in self._values]
        radius = self.period / self.count  # one turn of the last node
        rates = [s for s, _ in self._values]
        return ExponentialSum(rates, [weights[0] / 2, *weights[1:]], self._error(integrals), radius)

    def serves(self, x: Number, integrals: Integrals) -> bool:
        return integrals is not Integrals.DENSITY

    def value(self, x: Number, integrals: Integrals) -> arb:
        if integrals not in self._sums:
            self._sums[integrals] = self._sum(integrals)
        return self._sums[integrals](x)

    def mass(self, x: Number) -> Number:
        return ZERO
