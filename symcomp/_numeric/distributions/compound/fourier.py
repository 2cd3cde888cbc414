"""Densities, tails and stop-loss premiums of sums on [0, oo), by inverting the Laplace transform.

The trapezoidal rule turns the Bromwich integral into a Fourier series. Two such series, on different
lines and with different periods, are summed in different ways, and their spread is the error estimate.
The aliasing error is below 2^-bits of Chernoff's bound (Abate and Whitt's Fourier-series method).
"""

import math
from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    GUARD_BITS,
    MINUS_INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    accuracy,
    ball,
    estimating,
    is_zero,
    magnitude,
    note_method,
    precision,
    radius,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.roots import peak
from symcomp._numeric.distributions.arithmetic import ascending, ceiling_of, common_step, floor_of, rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Asked, Distribution, Span
from symcomp._numeric.distributions.compound import laplace
from symcomp._numeric.distributions.compound.composed import Composed
from symcomp._numeric.distributions.compound.laplace import Band, Grid, TooCostlyError
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.distributions.nodes import Rule
from symcomp._runtime.errors import OutOfReachError

METHOD = "Laplace inversion on two lines"
MAX_POINTS = 2**16  # on a line
MAX_BITS = 1200  # between the Chernoff bound and the last digit
_PERIODS = fmpq(15, 8), fmpq(9, 4)  # in units of the point; near 2, where the terms alternate
_BITS_PER_WINDOW = 3  # that an extrapolation loses
_POINTS_PER_BIT = 1.8  # of a first line: enough for smooth claims, by trial
_LOG2 = math.log(2)


class SharpKinkError(OutOfReachError):
    """The series converge too slowly at this very point, though not beside it."""


class Plan(NamedTuple):
    tilt: fmpq  # the exponent of the Chernoff bound
    bits: int  # of accuracy, relative to that bound
    length: int  # of the longer line

    @property
    def windows(self) -> int:
        """How many are extrapolated at a kink. Each takes one more power of the length out of the error."""
        return min(self.bits // 4, 32)

    @property
    def depth(self) -> int:
        """The bits that the terms need: exp(abscissa period) is 2^bits, and exp(abscissa x) cancels."""
        return math.ceil(self.bits * (1 + 1 / float(_PERIODS[0])))


class Outcome(NamedTuple):
    value: arb  # with every error in its radius
    spread: arb  # between the ways of summing
    bound: arb  # the size that `Plan.bits` refers to
    length: int  # that the ripples of concentrated claims call for


def inverted(law: Composed, asked: Asked, x: Number) -> Number:
    """The value at x > 0. Its radius shows how many digits could be had."""
    note_method(METHOD, rigorous=False)
    with estimating():
        return _Inversion(law, x, asked).value()


def _rounded_up(x: fmpq, bits: int) -> fmpq:
    """A short number, so that neighbouring points share their transforms."""
    unit = fmpq(2) ** (int(magnitude(arb(x))) - bits)
    return unit * ceiling_of(x / unit)


def _plan(tilt: fmpq, bits: float) -> Plan:
    bits = 8 * math.ceil(bits / 8)
    return Plan(tilt, bits, 8 * math.ceil(bits * _POINTS_PER_BIT / 8))


class _Inversion:
    def __init__(self, law: Composed, x: Number, asked: Asked) -> None:
        self.given, self.asked, self.point, self.x = law, asked, x, rough(x)
        self.unit, self.target = _rounded_up(self.x, 4), target_bits()
        self.needed: dict[tuple[fmpq, int], int] = {}  # points on a line, by tilt and bits
        self.kinks: list[Number] = []
        self.has_jumps = False
        for leaf, scale in laplace.leaves(law):
            atoms = [at for at, _ in laplace.atoms_below(leaf, 2 * self.unit / scale)]
            self.has_jumps |= not all(map(is_zero, atoms))
            self.kinks += [k * scale for k in (*leaf.knots(), *atoms) if 0 < k * scale < 2 * self.unit]
        self.step = common_step(self.kinks) if self.kinks else None
        self.may_be_kink = self.step is not None and (self.x / self.step).q == 1

    def value(self) -> Number:
        plan, best, reached = _plan(ZERO, self.target + 24), None, MAX_POINTS
        self._require_clear_of_jumps()
        self._require_clear_of_steps()
        while plan.bits <= max(MAX_BITS, 2 * self.target) and plan.length <= MAX_POINTS:
            try:
                found = self._outcome(plan)
            except TooCostlyError:
                if (plan := plan._replace(length=plan.length * 3 // 4)).length < 1.25 * reached:
                    break
                continue
            if found.length > plan.length:
                plan, reached = plan._replace(length=found.length), found.length
                continue
            reached = plan.length
            if best is None or found.value.rad() < best.rad():
                best = found.value
            if accuracy(best) >= self.target - 4 or (further := self._next(plan, found)) is None:
                break
            plan = further
        if best is None:
            raise ImpreciseError("the law has finer detail than an inversion of its transform can resolve")
        return widen(best, best * radius(self.point) * (abs(plan.tilt) + 4 * plan.length / self.x))

    def _require_clear_of_jumps(self) -> None:
        """Close to a jump of the density, every series would agree on the middle of the jump."""
        if self.asked is not Asked.DENSITY:
            return
        if self.may_be_kink:
            if self.has_jumps and not is_zero(laplace.skeleton(self.given, 2 * self.unit).mass(self.x)):
                raise OutOfReachError("the density may jump at this point, or have a pole: ask beside it")
            return
        for spacing in self.kinks if self.step is None else [self.step]:
            gap = self.x - spacing * floor_of(rough(self.x / spacing) + fmpq(1, 2))
            if self.x < 64 * spacing and not abs(gap) * MAX_POINTS > self.x:
                raise OutOfReachError("the point is too close to one where the density may jump")

    def _require_clear_of_steps(self) -> None:
        """Claims too small to resolve make a step beside each atom, and the series agree on its middle."""
        if not self.has_jumps or self.asked not in (Asked.LOWER, Asked.UPPER):
            return
        fine = self.x / MAX_POINTS
        for leaf, scale in laplace.leaves(self.given):
            if leaf.has_density and leaf.within(Span(ZERO, fine / scale)) > leaf.tail(fine / scale, ABOVE):
                steps = laplace.skeleton(self.given, 2 * self.unit)
                if not is_zero(steps.expect(lambda _: ONE, Span(self.x - fine, self.x + fine))):
                    raise OutOfReachError("the point is too close to an atom, for claims that are so small")

    def _next(self, plan: Plan, found: Outcome) -> Plan | None:
        """More points if the series disagree, and else more bits, since the value is far below its bound."""
        floor = magnitude(found.bound) - plan.bits
        agreed = magnitude(found.bound) - magnitude(found.spread)  # bits, which grow as the length does
        is_hidden = found.value.contains(0) and agreed > 96
        if not is_hidden and magnitude(found.spread) > max(floor + 4, magnitude(found.value.rad()) - 8):
            self._require_progress(plan, agreed)
            return plan._replace(length=int(plan.length * min(5, max(1.5, 1.1 * plan.bits / max(agreed, 1)))))
        depth = magnitude(found.bound) - magnitude(found.value)
        lost = found.value.contains(0)
        if (lost or depth > 64) and is_zero(plan.tilt) and not is_zero(tilt := self._saddle()):
            return _plan(tilt, self.target + 32)
        if not lost and magnitude(found.value.rad()) > floor + 40:
            return None  # the claims themselves are not known any better
        deeper = _plan(plan.tilt, 2 * plan.bits if lost else max(plan.bits + 16, self.target + depth + 12))
        return deeper._replace(length=max(deeper.length, plan.length))

    def _require_progress(self, plan: Plan, agreed: float) -> None:
        """A fractional power at a kink defeats the extrapolation, and the bits grow like log(length).

        That shows once the line is long enough to tell the neighbouring kinks apart: 8 points a bit and kink.
        """
        is_resolved = self.may_be_kink and plan.length >= 8 * plan.bits * self.x / self.step
        if is_resolved and agreed * math.log(MAX_POINTS, plan.length) < self.target:
            raise SharpKinkError("the law has a sharp kink at this point: ask beside it, or for few digits")

    def _saddle(self) -> fmpq:
        """Roughly the exponent that gives the best Chernoff bound."""

        def gain(step: fmpq, k: int) -> arb:
            """Minus the logarithm of the bound."""
            try:
                with working_precision(128):
                    found = -self._chernoff(self.given.remade(), k * step).log()
            except ImpreciseError:  # far past the saddle, or at a pole of the count's pgf
                return MINUS_INFINITY
            return found.mid() if found.is_finite() else MINUS_INFINITY

        for side in {Asked.DENSITY: (-1, 1), Asked.LOWER: (1,), Asked.UPPER: (-1,)}.get(self.asked, ()):
            step = side * 4 / self.unit
            if gain(step, best := peak(partial(gain, step), 0, 1, 0, 2**38)) > 16:
                return best * step
        return ZERO

    def _chernoff(self, law: Distribution, tilt: fmpq) -> arb:
        if is_zero(tilt):
            return arb(1)
        transform = laplace.transforms(law, Grid(tilt, ONE, 1), Band(2 * self.unit, tilt, ZERO, 48))[0]
        return transform * arb(tilt * self.x).exp()

    def _outcome(self, plan: Plan) -> Outcome:
        bits = plan.depth + GUARD_BITS
        extra = _BITS_PER_WINDOW * plan.windows if self.may_be_kink else 0
        with working_precision(32 * ((bits + extra + math.isqrt(plan.length) + 63) // 32)):
            law, lines = self.given.remade(), self._lines(plan)
            band = Band(2 * self.unit, lines[1].abscissa, plan.length / lines[1].period, bits + extra)
            needed = self.needed.get(plan[:2]) or self._length_for(law, plan, band)
            self.needed[plan[:2]] = needed
            if needed > plan.length:
                return Outcome(arb(0), arb(0), arb(0), needed)
            sums = [self._partial_sums(law, line, band) for line in lines]
            value, spread = self._summed(sums, plan)
            bound = self._bound(law, plan)
            value = widen(value, 8 * spread + 4 * bound * two_to(-plan.bits))
            return Outcome(self._completed(law, value, band), spread, bound, needed)

    def _lines(self, plan: Plan) -> list[Grid]:
        lines: list[Grid] = []
        for share in _PERIODS:
            period, exponent = share * self.unit, math.ceil(plan.bits * _LOG2) + fmpq(1, 3) + len(lines)
            lines.append(Grid(plan.tilt + exponent / period, period, int(plan.length * share / _PERIODS[1])))
        return lines

    def _length_for(self, law: Distribution, plan: Plan, band: Band) -> int:
        """The length at which even the narrowest window passes every ripple."""
        highest = 0.0
        for leaf, scale in laplace.leaves(law):
            own = laplace.scaled_band(band, scale)
            ripple = partial(self._ripple, leaf, plan.tilt * scale, own, plan.bits)
            highest = max(highest, cached(leaf, ("ripple", plan.tilt, *own), ripple))
        return max(plan.length, math.ceil(min(highest * float(_PERIODS[1]) / math.pi, 2 * MAX_POINTS)))

    @staticmethod
    def _ripple(leaf: Distribution, tilt: fmpq, band: Band, bits: int) -> float:
        if is_zero(tilt):
            laplace.require_whole(leaf, band, bits // 4)
        given = laplace.rule_of(leaf, band), ascending(leaf.knots()), tilt, band.cap / 2, bits
        return max(_ripple_frequency(*given), _ripple_of_pieces(*given))

    def _bound(self, law: Distribution, plan: Plan) -> arb:
        factor = {Asked.DENSITY: plan.length / self.unit, Asked.STOP_LOSS: 4 * self.unit}
        return size(self._chernoff(law, plan.tilt) * factor.get(self.asked, ONE))

    def _partial_sums(self, law: Distribution, line: Grid, band: Band) -> list[arb]:
        values = cached(law, (self.asked.value, *line, *band), lambda: self._transform(law, line, band))
        turn = 2 * self.x / line.period
        terms = [(value * acb(k * turn).exp_pi_i()).real for k, value in enumerate(values)]
        factor = 2 * arb(line.abscissa * self.x).exp() / line.period
        return [factor * (running - terms[0] / 2) for running in accumulate(terms)]

    def _transform(self, law: Distribution, line: Grid, band: Band) -> list[acb]:
        """That of the function asked for, less its steps, which `_completed` puts back."""
        whole, points = laplace.transforms(law, line, band), line.points()
        if self.asked is Asked.STOP_LOSS:
            return [(1 - value) / (s * s) for s, value in zip(points, whole, strict=True)]
        if self.has_jumps:
            atomic = laplace.transforms(law, line, band, atomic=True)
        else:
            atomic = [self._atomic_mass(law, band)] * line.length
        smooth = [acb(value - part) for value, part in zip(whole, atomic, strict=True)]
        if self.asked is Asked.DENSITY:
            return smooth
        rest = 1 - self._atomic_mass(law, band)
        upper = self.asked is Asked.UPPER
        return [(rest - value if upper else value) / s for s, value in zip(points, smooth, strict=True)]

    def _atomic_mass(self, law: Distribution, band: Band) -> Number:
        return laplace.transforms(law, Grid(ZERO, ONE, 1), band, atomic=True)[0]

    def _completed(self, law: Distribution, value: arb, band: Band) -> arb:
        if self.asked is Asked.STOP_LOSS:
            return law.moment(1) - value
        if self.asked is Asked.DENSITY or (self.asked is Asked.UPPER and not self.has_jumps):
            return value
        if not self.has_jumps:
            return value + self._atomic_mass(law, band)
        steps = laplace.skeleton(law, band.cap)
        if self.asked is Asked.LOWER:
            return value + steps.tail(self.point, BELOW)
        return value + self._atomic_mass(law, band) - 1 + steps.tail(self.point, ABOVE)

    def _summed(self, sums: Sequence[list[arb]], plan: Plan) -> tuple[arb, arb]:
        """The value and the spread. Euler's summation is too blunt where there are kinks."""
        depth = plan.depth

        def windowed(running: list[arb], share: float) -> arb:
            return _average(running, _bell(int(share * len(running)), depth, precision()))

        values = [windowed(sums[1], 1), windowed(sums[1], 0.9), windowed(sums[0], 1)]
        values.append(windowed(sums[0], 0.8) if self.kinks else _euler(sums[0], depth * 2 // 5))
        candidates = [values]
        if self.may_be_kink:
            orders, deeper = (plan.windows, plan.windows - 2), depth + _BITS_PER_WINDOW * plan.windows
            candidates.append([_extrapolated(part, n, deeper) for part in sums[::-1] for n in orders])
        spreads = [(v[0], max(size((other - v[0]).mid()) for other in v[1:])) for v in candidates]
        return min(spreads, key=lambda pair: pair[1])


@lru_cache(maxsize=128)
def _bell(length: int, depth: int, bits: int) -> list[arb]:
    """A normal curve that falls by `depth` bits from the middle to the ends."""
    rate = 4 * depth * arb.const_log2() / (length * length)
    return [(-rate * (k - fmpq(length, 2)) ** 2).exp() for k in range(length)]


def _average(values: Sequence[arb], weights: Sequence[Number]) -> arb:
    return sum(map(arb.__mul__, values, weights), arb(0)) / sum(weights)


def _euler(running: list[arb], order: int) -> arb:
    return _average(running[-order - 1 :], [fmpq(math.comb(order, k)) for k in range(order + 1)])


def _extrapolated(running: list[arb], count: int, depth: int) -> arb:
    """At a kink, the error of a window is a series in the reciprocal of its length (Richardson)."""
    shares = (0.8 + 0.2 * math.cos(math.pi * (k + 0.5) / count) for k in range(count))
    lengths = sorted({int(share * len(running)) for share in shares})
    weights = [math.prod((fmpq(n, n - m) for m in lengths if m != n), start=ONE) for n in lengths]
    return _average([_average(running, _bell(n, depth, precision())) for n in lengths], weights)


def _apart_from_kinks(bend: arb, nodes: tuple[arb, arb, arb], knots: Sequence[Number]) -> arb:
    """On a log scale a density bends without bound at a corner and next to a zero, but has no peak there."""
    before, at, after = nodes
    if any(before < knot < after for knot in knots):
        pieces = [right - left for left, right in pairwise(knots) if right > before and left < after]
        return bend.min(16 / ball(min(pieces)) ** 2) if pieces else bend
    for left, right in pairwise(knots):
        if left < at < right:
            gap = min(right - at, right - left if is_zero(left) else at - left)
            return bend.min(16 / ball(right - left) ** 2) if bend * gap * gap < 8 else bend
    return bend


def _ripple_frequency(rule: Rule, knots: Sequence[Number], tilt: fmpq, x: fmpq, bits: int) -> float:
    """The frequency, times x, up to which a sum of such claims may ripple near x.

    The transform of a sum of concentrated claims dies away and then revives, and no test of convergence
    sees that coming. Near y the density is like a normal one, of which x/y copies reach x.
    """
    nodes = [node for node in rule.nodes if node.density > 0]
    logs = [node.density.log() - tilt * node.at for node in nodes]
    whole = sum((node.mass * (-tilt * node.at).exp() for node in nodes), arb(0)).log()
    highest = 0.0
    for k in range(1, len(nodes) - 1):
        (a, b, c), (left, middle, right) = (node.at for node in nodes[k - 1 : k + 2]), logs[k - 1 : k + 2]
        bend = 2 * ((middle - left) / (b - a) - (right - middle) / (c - b)) / (c - a)
        if not (bend * b * b > 1 and b > x * two_to(-60)):
            continue
        if not (middle > left and middle > right):  # a true peak counts in full, however near a knot
            bend = _apart_from_kinks(bend, (a, b, c), knots)
        copies = max(1.0, float(x / b))
        share = min(0.0, float(middle - whole + (2 * arb.pi() / bend).log() / 2))
        if (room := bits * math.log(2) + copies * share) > 0:
            highest = max(highest, math.sqrt(2 * room * float(bend * x * x) / copies))
    return highest


def _ripple_of_pieces(rule: Rule, knots: Sequence[Number], tilt: fmpq, x: fmpq, bits: int) -> float:
    """Likewise from the variance between each two knots: a narrow uniform density has no peak to show it."""
    masses = [(node.at, node.mass * (-tilt * node.at).exp()) for node in rule.nodes if node.mass > 0]
    whole, highest = sum(mass for _, mass in masses), 0.0
    for _, group in groupby(masses, lambda pair: bisect(knots, pair[0])):
        places, weights = zip(*group, strict=True)
        mean = _average(places, weights).mid()
        variance = _average([(at - mean) * (at - mean) for at in places], weights).mid()
        if not (0 < 4 * variance < mean * mean and 2 * mean < x < mean * two_to(60)):
            continue  # as wide as a piece that starts at 0, or with no copies to speak of
        copies = float(x / mean)
        room = bits * _LOG2 + copies * min(0.0, float(ball(sum(weights) / whole).log()))
        frequency = math.sqrt(2 * max(room, 0) * float(x * mean / variance))
        if frequency > 2 * math.pi * copies:  # or else even the first ripple is lost in the sum
            highest = max(highest, frequency)
    return highest
