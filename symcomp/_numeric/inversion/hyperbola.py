"""Inversion by the trapezoidal rule on a hyperbola, which suits a moderate number of claims.

The contour is s(u) = shift + scale (1 + sin(iu - a)), after Weideman and Trefethen (Math. Comp. 76, 2007).
As u moves off the real axis by d, the angle a moves by d, so the integrand is analytic in a strip. If its
integral along each line of the strip is at most I, the error is at most 2 I/(exp(2 pi d/step) - 1).

The transform is expanded in powers of the delay exp(-s spacing). A term with the delay a has no kink, adds
nothing up to a, and is inverted at x - a. Delays with no coarse common step borrow the powers of a lattice
that lies near them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

from flint import acb, acb_series, arb, fmpq

from symcomp._numeric.balls.number import (
    ZERO,
    ImpreciseError,
    Number,
    ball,
    magnitude,
    order,
    size,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.analytic import Complex, series_length
from symcomp._numeric.distributions.arithmetic import (
    ceiling_of,
    common_step,
    floor_of,
    nearest_integer,
    rough,
    whole_value,
)
from symcomp._numeric.inversion.contours import Contour, ExponentialSum, Integrals, bits_for_rays, cost_of
from symcomp._numeric.inversion.transforms import Reading, Region, Transform
from symcomp._numeric.plan import DeclinedError

MAX_DELAYS = 1024  # terms of the expansion
_WIDEST = 1.2  # a wider strip would leave the rays too narrow a one
_FLATTEST = fmpq(1, 16)  # the least angle in the strip, as a share of the greatest
_SHARED = 16  # for a point this many times below the reach, a contour of its own is quicker
_HALF_A_BIT = fmpq(7, 20)  # log(2)/2
_NEAREST_BITS = 256  # a point may lie 2^-256 of the reach beyond a kink


class Shape(NamedTuple):
    angle: fmpq  # the greatest in the strip
    scale: fmpq
    shift: fmpq

    @property
    def middle(self) -> fmpq:
        return self.angle * (1 + _FLATTEST) / 2

    @property
    def half_width(self) -> fmpq:
        return self.angle - self.middle

    @property
    def region(self) -> Region:
        """It holds every hyperbola of the strip, and all that lies to their right."""
        sine, cosine = arb(self.angle).sin_cos()
        return Region(self.angle, (self.shift + self.scale * (1 - sine)) * cosine, self.shift)


def spacing_of(transform: Transform) -> fmpq:
    """The step of which all delays are multiples, and 0 if there are none."""
    delays = [delay for delay in transform.delays() if delay != 0]
    if (step := common_step(delays)) is None or any(delay < 0 for delay in delays):
        raise DeclinedError("the atoms and kinks of the terms must lie at rational points, none below 0")
    return step if delays else ZERO


def relabelled(delays: set[fmpq], reach: fmpq, most: int) -> tuple[dict[fmpq, int], dict[int, fmpq]] | None:
    """A power for each delay, and the sum of delays that each power stands for, up to the reach at least.

    This is Kronecker's substitution: any powers will do, as long as no two different sums share one.
    None if that takes more than `most` powers.
    """
    for fineness in range(1, most):
        powers = {delay: nearest_integer(fineness * delay / min(delays)) for delay in delays}
        length = floor_of(reach * max(n / delay for delay, n in powers.items())) + 1
        if length > most:
            break
        sums = {0: ZERO}
        steps = ((k + n, sums[k] + delay) for k in range(length) if k in sums for delay, n in powers.items())
        if all(sums.setdefault(k, place) == place for k, place in steps if k < length):
            return powers, sums
    return None


def best_shape(transform: Transform, reach: fmpq, bits: int) -> Shape:
    """A wide strip takes few nodes, until the transform grows too much. A shift damps the delayed terms."""
    nats, best, least = bits * math.log(2), None, math.inf
    scale = int(nats / 8 + 1) / reach  # exp(scale x) cancels, but a smaller scale needs a longer contour

    def shapes() -> Iterator[Shape]:
        angle = fmpq(*min(_WIDEST, 0.8 * transform.widest()).as_integer_ratio())
        for _ in range(24):
            if nats**2 / float(angle) < least:  # no bound could make a narrower strip pay
                yield from (Shape(angle, scale, shift / reach) for shift in shifts)
            angle *= fmpq(3, 4)

    shifts = [0, *(2**k for k in range(2, 10))] if any(d != 0 for d in transform.delays()) else [0, 32, 128]
    for shape in shapes():
        growth = _growth(transform, shape.region, (shape.shift + scale) * reach)
        if (
            cost := (nats + min(max(0, magnitude(growth)), 1e9) * math.log(2)) ** 2 / float(shape.angle)
        ) < least:
            best, least = shape, cost
    if best is None or least > 1e15:
        raise DeclinedError("the transform has no bound to the left of the imaginary axis")
    return best


def _growth(transform: Transform, region: Region, exponent: fmpq) -> arb:
    try:
        found = ball(transform.bound(region)) * arb(exponent).exp()
    except ImpreciseError:
        return arb.pos_inf()
    return size(found) if found.is_finite() else arb.pos_inf()


class Hyperbola(Contour):
    name = "Laplace inversion on a hyperbola"
    may_relabel = True  # whether the terms may lie at uneven delays

    def __init__(self, transform: Transform, reach: fmpq, bits: int) -> None:
        self.transform, self.reach, self.spacing = transform, reach, spacing_of(transform)
        self.shape = shape = best_shape(transform, reach, bits)
        self.region, exponent = shape.region, (shape.shift + shape.scale) * reach
        self.growth = _growth(transform, self.region, exponent)  # of exp(sx) A(s)
        self.bits = bits + int(max(0, magnitude(self.growth))) + 6
        self.nats = self.bits * math.log(2)
        self.step = arb(2 * math.pi * float(shape.half_width) / self.nats)
        self.length, self.neglected = self._delays(bits, exponent)
        self._label()
        wrapping = self._wrapping(exponent)
        # Where the rays are largest they are nearly real, and wrap least. Too few bits only cost a retry.
        self.ray_bits = bits_for_rays(self.bits + transform.gain(self.region.radius) + wrapping / 3)
        self.precision = self.ray_bits + 32 * (1 + (wrapping + 24) // 32)
        nearest = (self.spacing if self.length * self.spacing >= reach else reach) / 4
        self.cost = cost_of(self.count(nearest) * (1 + self.length * transform.effort()), self.ray_bits)
        # Each node, and its weight times the terms up to each delay.
        self._values: list[tuple[acb, list[acb]]] = []
        self._weighted: dict[tuple[int, Integrals], list[tuple[acb, acb | None]]] = {}
        self._sums: dict[tuple[int, fmpq, Integrals], ExponentialSum] = {}

    def _delays(self, bits: int, exponent: fmpq) -> tuple[int, arb]:
        """How many terms are kept, and Chernoff's bound on the others: they may need too many claims."""
        length, neglected = floor_of(self.reach / self.spacing) + 1 if self.spacing else 1, arb(0)
        for tilt in (fmpq(2) ** k for k in range(-6, 4) if length > 8):
            region = self.region._replace(damping=self.region.damping - tilt / self.spacing)
            bound = _growth(self.transform, region, exponent)
            if (needed := (min(magnitude(bound), 1e9) + bits + 6) * math.log(2) / float(tilt)) < length - 1:
                length = max(1, math.ceil(needed))
                neglected = bound * arb(-tilt * length).exp()
        return length, neglected

    def _label(self) -> None:
        """The power of each delay, and the delay and the power of each term, in ascending order."""
        delays = {fmpq(delay) for delay in self.transform.delays() if 0 < delay <= self.reach}
        most = min(self.length // 4, MAX_DELAYS) if self.may_relabel else 0
        uneven = relabelled(delays or {2 * self.reach}, self.reach, most)
        self.is_even = uneven is None  # whose powers are cheaper, so it takes a real saving to give them up
        if uneven is None:
            if self.length > MAX_DELAYS:
                raise DeclinedError(f"more than {MAX_DELAYS:,} kinks lie below the point")
            self.powers = {delay: int(delay / self.spacing) for delay in delays}
            sums = {k: k * self.spacing for k in range(self.length)}
        else:
            self.powers, sums = uneven
            self.length, self.neglected, self.spacing = max(sums) + 1, arb(0), min(self.powers)
        self.order = sorted(sums, key=sums.__getitem__)
        self.places = [sums[k] for k in self.order]

    def _wrapping(self, exponent: fmpq) -> int:
        """A complex ball is a rectangle, so each power of the delay loses half a bit. This is their sum."""
        if self.length == 1:
            return 0
        region = self.region._replace(damping=self.region.damping - _HALF_A_BIT / self.spacing)
        return int(
            min(len(self.places) / 2, magnitude(_growth(self.transform, region, exponent) / self.growth))
        )

    def count(self, gap: fmpq) -> int:
        """The nodes on one side, until exp(s gap) has died away."""
        decay = float(self.shape.scale * gap) * math.sin(float(self.shape.middle))
        return math.ceil(math.acosh(2 + (self.nats - min(0, math.log(decay))) / decay) / float(self.step)) + 1

    @cached_property
    def _reading(self) -> Reading:
        return Reading(self._delay(self.length), self.shape.middle, self.ray_bits)

    def _delay(self, length: int) -> Callable[[Number], Complex]:
        @cache
        def power(n: int) -> Complex:
            return acb_series([*[0] * n, 1]) if 0 < n < length else acb(int(n == 0))

        return lambda a: power(0 if a == 0 else self.powers.get(a, length))

    def terms_of(self, transform: Transform, s: acb | None) -> list[acb]:
        """The terms A(s), by their delays."""
        if self.length == 1:
            return [transform.at(s, self._reading)]
        with series_length(self.length):
            value = transform.at(s, self._reading)
        terms = _coefficients(value)
        return terms if self.is_even else [terms[k] if k < len(terms) else acb(0) for k in self.order]

    def node(self, k: int) -> tuple[acb, acb]:
        """s, and ds/(2 pi i) for this node and its mirror image."""
        _, scale, shift = self.shape
        sine, cosine = acb(-self.shape.middle, self.step * k).sin_cos()
        weight = scale * cosine * self.step / arb.pi()
        return shift + scale * (1 + sine), weight if k else weight / 2

    def _extend(self, count: int) -> None:
        for s, weight in map(self.node, range(len(self._values), count)):
            terms = self.terms_of(self.transform, s)
            powers: Iterable[acb] = (weight * (-s * place).exp() for place in self.places)
            if self.is_even and terms[1:]:
                powers = accumulate(repeat((-s * self.spacing).exp()), mul, initial=weight)
            self._values.append((s, list(accumulate(map(mul, terms, powers)))))

    def _integral(self, gap: Number, integrals: Integrals) -> arb:
        """A bound on the integral of |exp(s gap) ds/s^integrals|/(2 pi), less its growth, on any line."""
        sine, cosine = arb(self.shape.angle).sin_cos()
        decay = self.shape.scale * gap * arb(self.shape.angle * _FLATTEST).sin()
        if integrals is Integrals.DENSITY:  # 2 K_1(b) <= 2/b
            return self.shape.scale / (decay * arb.pi())
        # |ds/s| <= (1 + sine)/cosine^2 du, and 2 K_0(b) <= 2 log(1 + 2/b)
        return (1 + sine) / cosine**2 * (2 / decay).log1p() / arb.pi() / self.region.radius ** (integrals - 1)

    def error(self, gap: fmpq, count: int, integrals: Integrals) -> arb:
        aliasing = (
            2 * self._integral(gap, integrals) / (2 * arb.pi() * self.shape.half_width / self.step).expm1()
        )
        decay, end = self.shape.scale * gap * arb(self.shape.middle).sin(), self.step * (count - 1)
        rest = self.shape.scale * end.coth() * (-decay * end.cosh()).exp() / (decay * arb.pi())
        return self.growth * (aliasing + rest / self.region.radius ** int(integrals))

    def _weights(self, last: int, count: int, integrals: Integrals) -> list[tuple[acb, acb | None]]:
        """The nodes with their weights up to the delay `last`. None stands for one that cannot matter.

        With many claims, the terms of the latest delays are so small that most far nodes are of that kind.
        """
        found, small = self._weighted.setdefault((last, integrals), []), self.negligible(integrals)
        delay = arb(self.places[last])
        for s, sums in self._values[len(found) : count]:
            weight, decay = sums[min(last, len(sums) - 1)] / s ** int(integrals), s.real
            is_small = last and decay < 0 and abs(weight) * (decay * delay).exp() < small
            found.append((s, None if is_small else weight))
        return found[:count]

    def negligible(self, integrals: Integrals) -> arb:
        return self.growth * two_to(-self.bits - 12) * self.reach ** (integrals - 1)

    def _sum(self, last: int, gap: fmpq, integrals: Integrals) -> ExponentialSum:
        """The terms up to the delay `last`, for points from `gap` to twice that beyond it."""
        count = self.count(gap)
        kept = [(s, weight) for s, weight in self._weights(last, count, integrals) if weight is not None]
        error = self.error(gap, count, integrals) + (count - len(kept)) * self.negligible(integrals)
        radius = gap * self.shape.middle / 4  # well inside the distance at which the terms stop decaying
        return ExponentialSum([s for s, _ in kept], [weight for _, weight in kept], error, radius)

    def serves(self, x: Number, integrals: Integrals) -> bool:
        return bool(x * _SHARED > self.reach)

    def place(self, x: Number, integrals: Integrals) -> tuple[int, fmpq, arb]:
        """The last delay kept below x, a power of 2 below the way from it, and a bound on later terms."""
        if self.is_even:
            passed = ceiling_of(x / self.spacing) - 1 if self.spacing else 0
        else:
            passed = bisect_left(self.places, 0, key=lambda place: order(place, x)) - 1
        last, gap = min(passed, self.length - 1), x - passed * self.spacing
        beyond = ball(x - self.places[last])
        octave = int(magnitude(beyond.lower())) - 1 if beyond > 0 else -math.inf
        if octave < magnitude(self.reach) - _NEAREST_BITS:
            raise DeclinedError("the point lies too close beyond a kink")
        later = self.neglected * self._integral(rough(ball(gap).lower()), integrals) if passed > last else 0
        return last, fmpq(2) ** int(octave), arb(later)

    def value(self, x: Number, integrals: Integrals) -> arb:
        last, gap, later = self.place(x, integrals)
        if (key := (last, gap, integrals)) not in self._sums:
            self._extend(self.count(gap))
        with working_precision(self.bits + 48):  # nothing wraps any more
            if key not in self._sums:
                self._sums[key] = self._sum(*key)
            found = widen(self._sums[key](x), later)
        return found + self._jump(x) if integrals is Integrals.DENSITY else found

    def _powers_at(self, x: Number) -> list[int]:
        if not self.is_even:
            return [k for k, place in zip(self.order, self.places, strict=True) if order(place, x) == 0]
        return [] if not self.spacing or (index := whole_value(x / self.spacing)) is None else [index]

    def _jump(self, x: Number) -> Number:
        """Of the density, by the initial value theorem: the coefficient of 1/s in the term that starts at x.

        A power of the delay beyond all that are read stands for 1/s, so that its square is cut off.
        """
        if not (powers := self._powers_at(x)):
            return ZERO
        if (length := max(powers) + 1) > 4 * MAX_DELAYS:
            raise DeclinedError("the density may jump at this point")
        with series_length(2 * length):
            reading, inverse = Reading(self._delay(length)), acb_series([*[0] * length, 1])
            change = self.transform.at(None, reading._replace(inverse=inverse)) - self.transform.at(
                None, reading
            )
        return sum((term.real for k, term in enumerate(_coefficients(change)) if k - length in powers), ZERO)

    @cached_property
    def _atoms(self) -> list[acb]:
        return self.terms_of(self.transform, None)

    def mass(self, x: Number) -> Number:
        if not (powers := self._powers_at(x)):
            return ZERO
        if powers[0] >= self.length:
            return widen(ZERO, self.neglected)
        return sum((atom.real for k, atom in zip(self.order, self._atoms, strict=False) if k in powers), ZERO)


def _coefficients(value: Complex) -> list[acb]:
    return [value] if isinstance(value, acb) else value.coeffs() or [acb(0)]
