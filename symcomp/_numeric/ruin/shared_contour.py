"""The total claims at all times up to a horizon, inverted on a few contours that these times share.

Their transforms are exp(mean count (claims - 1)), so the claims' transform is taken only once at each node.
A hyperbola serves the early times. Once there are so many claims that the transform dies away along a
vertical line, one line serves each doubling of the time, and the kinks of the claims no longer matter.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, pairwise, repeat, takewhile
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, acb_series, arb, fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import (
    GUARD_BITS,
    ONE,
    ZERO,
    Number,
    accuracy,
    ball,
    magnitude,
    note_method,
    precision,
    recording,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.analytic import series_length
from symcomp._numeric.calculus.roots import first_reached
from symcomp._numeric.distributions.arithmetic import ascending, nearest_integer, rough
from symcomp._numeric.distributions.base import Span
from symcomp._numeric.inversion.contours import Integrals, bits_for_rays, cost_of
from symcomp._numeric.inversion.hyperbola import Hyperbola
from symcomp._numeric.inversion.inverse import planning_precision
from symcomp._numeric.inversion.line import Line
from symcomp._numeric.inversion.transforms import Compounded, Generating, Region, Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.ruin.process import Process

MAX_COST = 10_000  # of the hyperbola for 15 digits. It is summed anew at a thousand times or so.
_LINE_NODES = 4096  # at most, before those that are negligible are dropped
_LINE_GROWTH = 0.2  # the share of the bits by which exp(sx) may grow on a line
_RESOLVED = 128  # the frequency, in turns of the kinks' spacing, that a quadrature follows without a cut


class _AtLeastOne(Transform):
    """The claims with a bound of 1 or more, so that the bounds for a horizon hold at all earlier times."""

    def __init__(self, claims: Transform) -> None:
        self.parts = [claims]

    def bound(self, region: Region) -> Number:
        return greatest(self.parts[0].bound(region), ONE)


class _Node(NamedTuple):
    s: acb
    weight: acb
    exponent: acb  # the part of claims - 1 that has no delay
    delayed: list[acb]  # the parts with 1, 2, ... delays, each with its factor exp(-s delay)


def _truncated_exponential(mean: acb, last: int) -> Callable[[list[acb]], acb]:
    """From the delayed parts to exp(mean times these), up to the delay `last`.

    It must be called with a `series_length` of last + 1.
    """
    polynomial = acb_poly(
        list(accumulate(range(1, last + 1), lambda term, k: term * mean / k, initial=acb(1)))
    )

    def exponential(delayed: list[acb]) -> acb:
        if len(delayed) < 2 or last < 2:
            return polynomial(delayed[0] if delayed else 0)
        return sum((acb_series([0, *delayed[:last]]) * mean).exp().coeffs(), acb(0))

    return exponential


class _Early(Hyperbola):
    """Planned for the mean count `most`. Along a path, the count's mean is `intensity` (x - origin)."""

    may_relabel = False  # its nodes, bounds and kinks take term k to lie at k spacings

    def __init__(self, claims: Transform, intensity: Number, most: arb, reach: fmpq, bits: int) -> None:
        count = Generating(
            lambda: lambda z: ((z - 1) * acb(most)).exp(),
            lambda h: (most * h.expm1()).exp(),
            magnitude(1 + most),
        )
        super().__init__(Compounded(count, _AtLeastOne(claims)), reach, bits)
        self.claims, self.intensity, self.most = claims, intensity, most
        self._faint = two_to(-bits)
        self._known: list[_Node] = []
        self._kept: dict[tuple[Integrals, int], list[_Node | None]] = {}
        self._cut: set[tuple[Integrals, int]] = set()  # the delays at which the quadrature cuts its range

    def _extend(self, count: int) -> None:
        for k in range(len(self._known), count):
            s, weight = self.node(k)
            first, *later = self.terms_of(self.claims, s)
            factors = accumulate(repeat((-s * self.spacing).exp()), mul)
            self._known.append(_Node(s, weight, first - 1, list(map(mul, later, factors))))

    def _bound(self, origin: Number, last: int) -> Callable[[_Node], arb]:
        """On the term of a node, from the delay `last` to the next. It is oo where exp(sx) grows."""
        start = ball(last * self.spacing)
        end = start + self.spacing if last + 1 < self.length else ball(self.reach)
        few, many = ((self.intensity * (x - origin)).max(0).min(self.most) for x in (start, end))
        exponential = _truncated_exponential(acb(many), last)

        def bound(node: _Node) -> arb:
            if not (decay := node.s.real) < 0:
                return arb.pos_inf()
            height = (decay * start + (few * node.exponent.real).max(many * node.exponent.real)).exp()
            return abs(exponential([acb(abs(part)) for part in node.delayed]) * height * node.weight)

        return bound

    def _nodes(self, origin: Number, last: int, integrals: Integrals, count: int) -> list[_Node]:
        """Those of the first `count` that matter, with their weights divided by s^integrals."""
        kept = self._kept.setdefault((integrals, last), [])
        if len(kept) < count:
            self._extend(count)
            bound, small = self._bound(origin, last), self.negligible(integrals)
            with series_length(last + 1):
                for node in self._known[len(kept) : count]:
                    divided = node._replace(weight=node.weight / node.s ** int(integrals))
                    kept.append(None if last and bound(divided) < small else divided)
        return [node for node in kept[:count] if node is not None]

    def inverse(self, origin: Number, x: Number, integrals: Integrals) -> arb:
        """Each kind of inverse has one origin. A kink that is too weak for a cut counts a little later."""
        place = x
        if (
            self.spacing
            and (kink := nearest_integer(x / self.spacing))
            and (integrals, kink) not in self._cut
        ):
            is_near = not abs(x / self.spacing - kink) > two_to(-12)
            place = (kink - fmpq(1, 2**12)) * self.spacing if is_near else x
        last, gap, neglected = self.place(place, integrals)
        nodes = self._nodes(origin, last, integrals, count := self.count(gap))
        point, mean = acb(x), acb(self.intensity * (x - origin))
        terms = [weight * (s * point + mean * exponent).exp() for s, weight, exponent, _ in nodes]
        if last:
            with series_length(last + 1):
                terms = [
                    *map(mul, terms, map(_truncated_exponential(mean, last), (n.delayed for n in nodes)))
                ]
        error = self.error(gap, count, integrals) + (count - len(nodes)) * self.negligible(integrals)
        return widen(sum(terms, acb(0)).real, error + neglected)

    def kinks(self, origin: Number, integrals: Integrals) -> Iterator[Number]:
        """The premiums at which terms of high frequency set in that are not negligible."""
        if self.length == 1:
            return
        self._extend(count := self.count(self.spacing / _RESOLVED))
        high = [node for node in self._known[:count] if abs(node.s) * self.spacing > _RESOLVED][::8]
        small = self._faint * self.spacing ** (integrals - 1)
        for last in range(1, self.length):
            if not (income := last * self.spacing - origin) < 0 and not income * self.intensity > self.most:
                bound = self._bound(origin, last)
                with series_length(last + 1):
                    is_weak = all(bound(node) < small * abs(node.s) ** int(integrals) for node in high)
                if not is_weak:
                    self._cut.add((integrals, last))
                    yield income


class _Late:
    """The trapezoidal rule on a vertical line, for mean counts from `fewest` on and points up to `reach`.

    Its period lies beyond the reach, so that only later points alias, each damped by 2^-bits. The rule ends
    where the transform is below 2^-bits for good. For a density, that only estimates the error.
    """

    name = Line.name

    def __init__(self, claims: Transform, intensity: Number, fewest: arb, reach: fmpq, bits: int) -> None:
        self.claims, self.intensity, self.fewest, self.reach, self.bits = (
            claims,
            intensity,
            fewest,
            reach,
            bits,
        )
        nats = bits * math.log(2)
        self.abscissa = math.ceil(_LINE_GROWTH * nats) / reach
        self.period = math.ceil(nats + 4) / self.abscissa
        self.small = two_to(-bits - 8) / ball(self.abscissa * reach).exp()
        self.ray_bits = bits_for_rays(
            (1 + _LINE_GROWTH) * bits + magnitude(fewest) + claims.gain(1 / arb(reach))
        )
        self.precision = self.ray_bits + 32

        def is_spent(eights: int) -> bool:
            if not 0 < 8 * eights <= _LINE_NODES:
                return eights > 0
            modulus = claims.modulus(self.abscissa, 48 * eights / self.period, 64)  # 48 < 8 times 2 pi
            return bool((fewest * (size(modulus) - 1)).exp() < self.small)

        self.count = 8 * first_reached(is_spent, 16) + 1
        if self.count > _LINE_NODES:
            raise DeclinedError("the transform does not die away along a vertical line")
        self._terms: list[tuple[acb, acb]] = []

    def inverse(self, origin: Number, x: Number, integrals: Integrals) -> arb:
        if not self._terms:
            nodes = (acb(self.abscissa, 2 * arb.pi() * k / self.period) for k in range(self.count))
            terms = ((s, self.claims.whole(s, self.ray_bits) - 1) for s in nodes)
            self._terms = [
                (s, a) for s, a in terms if not (s.imag and (self.fewest * a.real).exp() < self.small)
            ]
        point, mean = acb(x), acb(self.intensity * (x - origin))
        first, *others = ((s * point + mean * a).exp() / s ** int(integrals) for s, a in self._terms)
        error = two_to(-self.bits) * (1 + fmpq(self.count, 256)) * self.reach ** (integrals - 1)
        return widen((first + 2 * sum(others, acb(0))).real / self.period, error)


def _lines(claims: Transform, intensity: arb, u: fmpq, income: fmpq, bits: int) -> list[tuple[fmpq, _Late]]:
    """Each line with the premiums from which it serves, the latest first. They start as early as they can."""
    first = rough(bits * math.log(2) * (1 + _LINE_GROWTH) / intensity)  # where the atom at 0 is negligible
    while (first := first * fmpq(5, 4)) < income:
        ends = [*takewhile(lambda end: end < income, accumulate(repeat(2), mul, initial=first)), income]
        with suppress(DeclinedError):
            return [(a, _Late(claims, intensity, intensity * a, u + b, bits)) for a, b in pairwise(ends)][
                ::-1
            ]
    return []


def straight_width(process: Process) -> fmpq:
    """A width within which the claims' density is as good as straight, on both sides of each knot; or else 0.

    Then so is Seal's integrand next to its kinks, where an inversion would need very long contours.
    """
    knots = ascending([ZERO, *process.claims.knots()])
    scale = least(1 / process.intensity, *(b - a for a, b in pairwise(knots)))
    bits = target_bits()
    with recording(2 * precision()):
        claims = process.remake().claims
        for extra in range(0, 12, 2):
            width = fmpq(2) ** int(magnitude(scale) - bits / 3 - 4 - extra)
            # The midpoint rule is exact for a straight density.
            starts = [*knots, *(knot - width for knot in knots[1:])]
            errors = (
                claims.within(Span(a, a + width)) - width * claims.density(a + width / 2) for a in starts
            )
            if all(abs(error) < two_to(-bits - 8) for error in errors):
                return width
    return ZERO


class SharedContours:
    """The two factors of Seal's integrand, as functions of the premiums that have come in."""

    def __init__(self, process: Process, u: Number, t: Number) -> None:
        if not process.claims.has_density:
            raise DeclinedError("the claims have no density")
        # Next to a kink the error of a density grows as fast as the weights of a quadrature fall.
        is_abrupt = any(knot > 0 for knot in process.claims.knots()) and not straight_width(process)
        wanted = target_bits() + 8
        bits = precision() + 24 if is_abrupt else wanted
        self._reserve = u
        with working_precision(planning_precision(bits)):
            fine = process.remake()
            claims, intensity = fine.claims.laplace(), ball(fine.intensity)
            income = size(fine.premium * t).fmpq() * fmpq(65, 64)
            self._late = _lines(claims, intensity, size(u).fmpq(), income, wanted)
            income = self._late[-1][0] if self._late else income
            self._early = _Early(claims, intensity, intensity * income, size(u + income).fmpq(), bits)
        if self._early.cost > cost_of(MAX_COST, precision() + GUARD_BITS):
            raise DeclinedError("the contour needs too many nodes")

    def density(self, income: Number) -> Number:
        """That of the total claims, at the reserve plus the premiums."""
        return self._inverse(self._reserve, income, Integrals.DENSITY)

    def shortfall(self, income: Number) -> Number:
        """E max(premiums - total claims, 0)."""
        return self._inverse(ZERO, income, Integrals.SHORTFALL)

    def kinks(self) -> tuple[list[Number], list[Number]]:
        """Those of the density and of the shortfall that a quadrature would feel."""
        with working_precision(self._early.precision):
            return [*self._early.kinks(self._reserve, Integrals.DENSITY)], [
                *self._early.kinks(ZERO, Integrals.SHORTFALL)
            ]

    def _inverse(self, origin: Number, income: Number, integrals: Integrals) -> arb:
        contour = next((line for start, line in self._late if income > start), self._early)
        note_method(contour.name, rigorous=contour is self._early)
        if type(income) is arb and accuracy(income) > target_bits() + 8:
            income = income.mid()  # the rounding of a node would grow as the terms cancel
        with working_precision(contour.precision):
            return contour.inverse(origin, origin + income, integrals)
