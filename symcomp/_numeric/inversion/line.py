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

from symcomp._numeric.balls.number import ZERO, Number, magnitude, midpoint, size, two_to, working_precision
from symcomp._numeric.calculus.roots import first_reached
from symcomp._numeric.inversion.contours import Contour, ExponentialSum, Integrals, bits_for_rays, cost_of
from symcomp._numeric.inversion.transforms import Reading, Transform
from symcomp._numeric.plan import DeclinedError

MAX_NODES = 2**14
_ROOM = 0.15  # the share of the bits by which exp(c x) may grow for points beyond the first
_SURVEY_BITS = 48  # of the bounds, beyond what the count amplifies
_SHORT = 256  # nodes, below which no better line is sought


def _abscissa(k: int) -> fmpq:
    """Two in each octave."""
    return fmpq(2) ** (k // 2) * fmpq(2 + k % 2, 2)


def best_line(transform: Transform, x: fmpq, bits: int) -> "Line":
    """The further right a line lies, the shorter its period, but the further its terms must fall."""
    nats, survey = bits * math.log(2), bits_for_rays(_SURVEY_BITS + transform.gain(1 / arb(x)))
    lowest = -2 * int(magnitude(x))  # from here down, c x is at most about 1

    def is_too_far(k: int) -> bool:
        chernoff = size(transform.whole(acb(c := 2 * _abscissa(k)), survey)).log() + c * x
        return k > lowest + 128 or not chernoff < (1 - 2 * _ROOM) * nats

    def is_unspent(k: int) -> bool:
        remains = size(transform.modulus(c := _abscissa(k), c * 2**64, survey))
        return k > lowest and not remains.log() + c * x < -(1 + 2 * _ROOM) * nats

    with working_precision(survey + 32):
        if size(transform.at(None, Reading.of_zero())) > two_to(-bits):
            raise DeclinedError("the atom at 0 keeps the transform from dying away")
        k = first_reached(is_too_far, lowest) - 1
        k = first_reached(is_unspent, k) - 1 if is_unspent(k) else k
        best = Line(transform, x, bits, _abscissa(k), survey)
        while (
            best.count > _SHORT
            and (line := Line(transform, x, bits, _abscissa(k - 1), survey)).cost < best.cost
        ):
            best, k = line, k - 1
    if best.count > MAX_NODES:
        raise DeclinedError("the transform does not die away along a vertical line")
    return best


class Line(Contour):
    name = "Laplace inversion on a vertical line"

    def __init__(self, transform: Transform, x: fmpq, bits: int, abscissa: fmpq, survey: int) -> None:
        """The bounds are taken with `survey` bits."""
        self.transform, self.abscissa, nats = transform, abscissa, bits * math.log(2)
        at_axis, at_double = (size(transform.whole(acb(c), survey)) for c in (abscissa, 2 * abscissa))
        room = ((nats - at_double.log()) / (2 * abscissa)).min(x + arb(_ROOM * nats) / abscissa)
        self.reach = max(x, midpoint(room))
        self.growth = arb(abscissa * self.reach).exp()
        self.height, self.chernoff = size(at_axis * self.growth), at_double * self.growth**2
        self.period = math.ceil(nats + max(0.0, float(self.chernoff.log())) + 2) / abscissa

        def modulus(count: int) -> arb:
            return size(transform.modulus(abscissa, 6 * count / self.period, survey))  # 6 < 2 pi

        def is_enough(eights: int) -> bool:
            return eights > 0 and (
                8 * eights > MAX_NODES or modulus(8 * eights) * self.growth * bits < two_to(-bits)
            )

        last = 8 * first_reached(is_enough, 16)
        self.count, self.modulus = last + 1, modulus(last)
        self.bits = bits + int(max(0, magnitude(self.height))) + 6
        self.ray_bits = bits_for_rays(self.bits + transform.gain(1 / arb(x)))
        self.precision, self.cost = self.ray_bits + 32, cost_of(self.count, self.ray_bits)
        self._values: list[tuple[acb, acb]] = []
        self._sums: dict[Integrals, ExponentialSum] = {}

    def _error(self, integrals: Integrals) -> arb:
        c, ratio = self.abscissa, 1 / arb(self.abscissa * self.period).expm1()
        last, beyond = 2 * arb.pi() * (self.count - 1) / self.period, self.modulus * self.growth / arb.pi()
        if n := integrals - 1:  # the function is at most x^n/n!, and at most Chernoff's bound over c^n
            aliased = ((self.reach + self.period) * (1 + ratio)) ** n + self.chernoff / c**n
            return ratio * aliased + beyond / last**n
        # A quotient multiplies the transform by (exp(s w) - 1)/(s w), where w = ±share/|last node|.
        share = two_to(-self.bits)
        changed = 2 * self.count * self.height * share / (c * self.period)
        rest = 2 * beyond * (2 + (4 * (1 + c / last) / share).log())
        return 2 * ratio * (1 + self.chernoff) + rest + changed

    def _sum(self, integrals: Integrals) -> ExponentialSum:
        """Most nodes turn out far below their bound, and only add to the error."""
        if not self._values:
            nodes = (acb(self.abscissa, 2 * arb.pi() * k / self.period) for k in range(self.count))
            self._values = [(s, self.transform.whole(s, self.ray_bits)) for s in nodes]
        rates, weights, error = [], [], self._error(integrals)
        small = error / (self.count * self.growth)
        for k, (s, value) in enumerate(self._values):
            if size(weight := value * (2 if k else 1) / self.period / s ** int(integrals)) < small and k:
                error += size(weight) * self.growth
            else:
                rates.append(s)
                weights.append(weight)
        return ExponentialSum(rates, weights, error, midpoint(6 / size(rates[-1])))  # one turn of the last

    def serves(self, x: Number, integrals: Integrals) -> bool:
        return integrals is not Integrals.DENSITY

    def value(self, x: Number, integrals: Integrals) -> arb:
        if integrals not in self._sums:
            self._sums[integrals] = self._sum(integrals)
        return self._sums[integrals](x)

    def mass(self, x: Number) -> Number:
        return ZERO
