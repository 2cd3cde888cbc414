"""Laplace transforms that are built from rays and delays, each with the bounds that an inversion needs.

Every one is a sum of terms exp(-sa) A(s), where each A is analytic in a sector that takes in the right
half-plane. The delays a are the places of the atoms and the kinks, such as the multiples of a policy limit.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    Number,
    ball,
    is_infinite,
    magnitude,
    order,
    size,
)
from symcomp._numeric.calculus.analytic import Analytic, Complex
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.inversion.minorants import Box, boxes_below, lost_to_waves
from symcomp._numeric.inversion.rays import Ray
from symcomp._numeric.plan import DeclinedError


class Reading(NamedTuple):
    """How a transform is evaluated."""

    delay: Callable[[Number], Complex]  # what stands for exp(-sa): that number, or a power in a series
    angle: fmpq = ZERO  # by which s may lie beyond the imaginary axis
    bits: int = 0  # of absolute accuracy, for each ray
    inverse: Complex | None = None  # what stands for 1/s at s = oo, if that term is wanted

    @staticmethod
    def of_zero() -> "Reading":
        """With s = oo, this leaves the atom at 0."""
        return Reading(lambda a: acb(int(a == 0)))


class Region(NamedTuple):
    """The points with |arg s| <= pi/2 + angle and |s| >= radius. A delay a has the weight exp(-damping a)."""

    angle: fmpq
    radius: arb
    damping: fmpq

    def weight(self, delay: Number) -> arb:
        return ball(-self.damping * delay).exp()


class Transform:
    """E exp(-sX), or a part of it. `parts` are the transforms that it is made of."""

    parts: Sequence["Transform"] = ()

    def at(self, s: acb | None, reading: Reading) -> Complex:
        """For Im s >= 0. None stands for s = oo in each A(s), which leaves the atoms."""
        raise NotImplementedError

    def bound(self, region: Region) -> Number:
        """On the weighted sum of all |A(s)| in the region. It may be oo."""
        raise NotImplementedError

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        """A bound on the whole transform for Re s = abscissa and |Im s| >= frequency."""
        raise NotImplementedError

    def moved(self, scale: Number, shift: Number) -> "Transform":
        """That of scale X + shift, for a positive scale."""
        raise NotImplementedError

    def between(self, lower: Number, upper: Number) -> "Transform":
        """The part that comes from an open interval."""
        raise DeclinedError("a sum cannot be cut to an interval by its transform")

    def starts(self, angle: fmpq) -> Iterator[tuple[Number, Number, Number]]:
        """For each term its delay, A(0), and a bound on |A(s) - A(0)|/|s|."""
        yield ZERO, ZERO, INFINITY

    def delays(self) -> list[Number]:
        """Every delay is a sum of these."""
        return [delay for part in self.parts for delay in part.delays()]

    def widest(self) -> float:
        """The angle up to which all the densities are analytic."""
        return min((part.widest() for part in self.parts), default=math.pi / 2)

    def gain(self, radius: arb) -> float:
        """About how many bits of the rays' accuracy are lost."""
        return max((part.gain(radius) for part in self.parts), default=0)

    def effort(self) -> float:
        """What one more power of the delay costs, in values of a ray."""
        return sum(part.effort() for part in self.parts)

    def whole(self, s: acb, bits: int) -> acb:
        """The plain value, in the right half-plane."""
        if s.imag < 0:
            return self.whole(s.conjugate(), bits).conjugate()
        return self.at(s, Reading(lambda a: (-s * a).exp(), ZERO, bits))


@dataclass(eq=False)
class Atom(Transform):
    place: Number

    def at(self, s: acb | None, reading: Reading) -> Complex:
        return reading.delay(self.place)

    def bound(self, region: Region) -> Number:
        return region.weight(self.place)

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return ball(-abscissa * self.place).exp()

    def moved(self, scale: Number, shift: Number) -> Transform:
        return Atom(scale * self.place + shift)

    def between(self, lower: Number, upper: Number) -> Transform:
        return self if order(lower, self.place) < 0 < order(upper, self.place) else Combination([])

    def starts(self, angle: fmpq) -> Iterator[tuple[Number, Number, Number]]:
        yield self.place, ONE, ZERO

    def delays(self) -> list[Number]:
        return [self.place]


@dataclass(eq=False)
class Stretch(Transform):
    """A family's density from the start of `ray` to `end`, scaled and shifted: one ray less another."""

    ray: Ray
    end: Number = INFINITY
    scale: Number = ONE
    shift: Number = ZERO

    def __post_init__(self) -> None:
        rays = [self.ray] if is_infinite(self.end) else [self.ray, self._ray_from(self.end)]
        self.terms = [((-1) ** k, self.scale * ray.start + self.shift, ray) for k, ray in enumerate(rays)]

    def _ray_from(self, start: Number) -> Ray:
        return self.ray if start == self.ray.start else Ray(self.ray.sector, self.ray.env, start)

    def at(self, s: acb | None, reading: Reading) -> Complex:
        found = acb(0)
        for sign, delay, ray in self.terms if s is not None or reading.inverse is not None else ():
            if s is None:
                value = reading.inverse * acb(ray.first_value() / self.scale)
            else:
                value = ray.transform(reading.angle, reading.bits)(s * self.scale)
            found = reading.delay(delay) * (sign * value) + found
        return found

    def bound(self, region: Region) -> Number:
        return sum((region.weight(delay) * ray.bound(region.angle) for _, delay, ray in self.terms), ZERO)

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        value, boxes = self._on_line(abscissa, bits)
        lost = lost_to_waves(boxes, ball(frequency * self.scale))
        return value - lost * ball(-abscissa * self.terms[0][1]).exp()

    @remembered
    def _on_line(self, abscissa: fmpq, bits: int) -> tuple[arb, list[Box]]:
        boxes = boxes_below(self.ray, self.end - self.ray.start, abscissa * self.scale)
        return self.whole(acb(abscissa), bits).real, boxes

    def moved(self, scale: Number, shift: Number) -> Transform:
        return replace(self, scale=scale * self.scale, shift=scale * self.shift + shift)

    def between(self, lower: Number, upper: Number) -> Transform:
        start, end = (x if is_infinite(x) else (x - self.shift) / self.scale for x in (lower, upper))
        start, end = greatest(start, self.ray.start), least(end, self.end)
        if order(start, end) >= 0:
            return Combination([])
        return replace(self, ray=self._ray_from(start), end=end)

    def starts(self, angle: fmpq) -> Iterator[tuple[Number, Number, Number]]:
        for sign, delay, ray in self.terms:
            yield delay, sign * ray.bound(ZERO), self.scale * ray.slope(angle)

    def delays(self) -> list[Number]:
        return [delay for _, delay, _ in self.terms]

    def widest(self) -> float:
        return self.ray.widest


class Combination(Transform):
    """A sum of parts with weights that are not negative."""

    def __init__(self, terms: Sequence[tuple[Number, Transform]]) -> None:
        self.terms, self.parts = terms, [part for _, part in terms]

    def at(self, s: acb | None, reading: Reading) -> Complex:
        return sum((part.at(s, reading) * acb(weight) for weight, part in self.terms), acb(0))

    def bound(self, region: Region) -> Number:
        return sum((weight * part.bound(region) for weight, part in self.terms), ZERO)

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return sum((weight * part.modulus(abscissa, frequency, bits) for weight, part in self.terms), ZERO)

    def moved(self, scale: Number, shift: Number) -> Transform:
        return Combination([(weight, part.moved(scale, shift)) for weight, part in self.terms])

    def between(self, lower: Number, upper: Number) -> Transform:
        return Combination([(weight, part.between(lower, upper)) for weight, part in self.terms])

    def starts(self, angle: fmpq) -> Iterator[tuple[Number, Number, Number]]:
        for weight, part in self.terms:
            yield from ((a, weight * start, weight * slope) for a, start, slope in part.starts(angle))

    def gain(self, radius: arb) -> float:
        """Conditioning on a rare event gives a weight far above 1."""
        return max((part.gain(radius) + max(0, magnitude(w) - 1) for w, part in self.terms), default=0)


class Product(Transform):
    """That of a sum of two independent variables."""

    def __init__(self, first: Transform, second: Transform) -> None:
        self.first, self.second = self.parts = first, second

    def at(self, s: acb | None, reading: Reading) -> Complex:
        return self.first.at(s, reading) * self.second.at(s, reading)

    def bound(self, region: Region) -> Number:
        return self.first.bound(region) * self.second.bound(region)

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return math.prod((part.modulus(abscissa, frequency, bits) for part in self.parts), start=ONE)

    def moved(self, scale: Number, shift: Number) -> Transform:
        return Product(self.first.moved(scale, shift), self.second.moved(scale, ZERO))


class Generating(NamedTuple):
    """What a compound needs of its count."""

    pgf: Callable[[], Analytic]  # at the present precision
    mgf_bound: Callable[[Number], Number | None]
    mean_bits: float  # about log2 of the mean
    is_poisson: bool = True
    degree: int = 0  # of a pgf that is summed term by term


@dataclass(eq=False)
class Compounded(Transform):
    """The count's pgf at the claims' transform. It has positive coefficients, so it also composes bounds."""

    count: Generating
    claim: Transform

    def __post_init__(self) -> None:
        self.parts = [self.claim]

    def at(self, s: acb | None, reading: Reading) -> Complex:
        return self.count.pgf()(self.claim.at(s, reading))

    def _pgf_bound(self, z: Number) -> Number:
        if not (z := size(z)).is_finite():
            return INFINITY
        found = self.count.pgf()(acb(z)).real if z <= 1 else self.count.mgf_bound(size(z.log()))
        return INFINITY if found is None else found

    def bound(self, region: Region) -> Number:
        return self._pgf_bound(self.claim.bound(region))

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return self._pgf_bound(least(self.claim.modulus(abscissa, frequency, bits), ONE))

    def moved(self, scale: Number, shift: Number) -> Transform:
        return Product(Atom(shift), Compounded(self.count, self.claim.moved(scale, ZERO)))

    def gain(self, radius: arb) -> float:
        return self.claim.gain(radius) + self.count.mean_bits

    def effort(self) -> float:
        """The exponential of a short polynomial is a short recursion. Other pgfs multiply whole series."""
        summed = self.count.degree / 1000  # terms that take as long as a ray
        return self.claim.effort() + (0.01 if self.count.is_poisson else 0.06) + summed


@dataclass(eq=False)
class Integrated(Transform):
    """That of the equilibrium law, (1 - source)/(s mean)."""

    source: Transform
    mean: Number

    def __post_init__(self) -> None:
        self.parts = [self.source]

    def at(self, s: acb | None, reading: Reading) -> Complex:
        if s is not None:
            return (1 - self.source.at(s, reading)) / (s * self.mean)
        if reading.inverse is None:
            return acb(0)
        return (1 - self.source.at(s, reading._replace(inverse=None))) * reading.inverse / acb(self.mean)

    def bound(self, region: Region) -> Number:
        """The better of two: from the size of each term, or from its value at 0 and its slope."""
        poles: dict[str, tuple[arb, Number]] = {"0": (arb(1), -ONE)}
        sloped: Number = ZERO
        for delay, start, slope in self.source.starts(region.angle):
            weight, earlier = poles.get(str(delay), (region.weight(delay), ZERO))
            poles[str(delay)], sloped = (weight, earlier + start), sloped + weight * slope
        sloped += sum(weight * abs(residue) for weight, residue in poles.values()) / region.radius
        sized = (1 + self.source.bound(region)) / region.radius
        return min((size(x) for x in (sloped, sized) if ball(x).is_finite()), default=INFINITY) / self.mean

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return least(ONE, 2 / (frequency * self.mean))

    def moved(self, scale: Number, shift: Number) -> Transform:
        return Product(Atom(shift), Integrated(self.source.moved(scale, ZERO), scale * self.mean))

    def gain(self, radius: arb) -> float:
        return self.source.gain(radius) + max(0, -magnitude(radius * self.mean))


@dataclass(eq=False)
class Weighed(Transform):
    """That of the law of `source` with the weight 1 - exp(-hX): source(s) - source(s + h)."""

    source: Transform
    h: fmpq

    def __post_init__(self) -> None:
        self.parts = [self.source]

    def at(self, s: acb | None, reading: Reading) -> Complex:
        damped = reading._replace(delay=lambda a: reading.delay(a) * acb(-self.h * a).exp())
        return self.source.at(s, reading) - self.source.at(None if s is None else s + self.h, damped)

    def bound(self, region: Region) -> Number:
        return 2 * self.source.bound(region)

    def modulus(self, abscissa: fmpq, frequency: fmpq, bits: int) -> Number:
        return sum(self.source.modulus(c, frequency, bits) for c in (abscissa, abscissa + self.h))
