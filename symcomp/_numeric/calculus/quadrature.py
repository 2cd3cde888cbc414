"""Integrals by double-exponential rules, on pieces that are split until they are resolved.

Halving the step adds a midpoint rule that shares no node with the rule so far. A piece counts as
resolved when these two discretisations agree, and their difference goes into the radius.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial, reduce
from itertools import count, pairwise
from typing import TypeAlias

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    GUARD_BITS,
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    accuracy,
    add,
    ball,
    estimating,
    is_infinite,
    magnitude,
    middle,
    midpoint,
    multiply,
    note_method,
    order,
    precision,
    probing,
    radius,
    real,
    sign,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.enclosed import PROBED, proved_or
from symcomp._numeric.calculus.enclosed_integrals import enclosed_integral
from symcomp._numeric.calculus.envelope import Formula
from symcomp._runtime.errors import OutOfReachError

Integrand: TypeAlias = Callable[[Number], Number]

FIRST_LEVEL = 2  # the step is 2^-level
UNDERFLOW = -(2**100)  # near this magnitude FLINT gives a mere bound, which need not fall any further
MAX_SPLITS = 120  # of the pieces, after which the integral is refused
REACH = 3000  # nodes come within 2^(-REACH * precision) of an end
FAR_PROBES = (48, 128, 512, 2048)  # log2 of the scales at which the ends are looked at
_SHARES = (fmpq(1, 2**200), fmpq(3, 7), 1 - fmpq(1, 2**200))  # where a step is sampled


class _Diverges(Exception):
    def __init__(self, direction: int) -> None:
        self.value = INFINITY if direction > 0 else MINUS_INFINITY


def integrate(
    f: Integrand, lower: Number, upper: Number, *, breaks: Iterable[Number] = (), probe: bool = True
) -> Number:
    """The integral of `f`, or ±oo. Between the `breaks`, `f` must be smooth.

    That of a `Formula` is enclosed, if its bounds close. For an estimate, `probe` also looks for
    divergence and mass very far out. Turn it off if `f` is costly there.
    """
    lower, upper = real(lower), real(upper)
    if lower is upper or lower == upper:
        return ZERO
    if order(lower, upper) > 0:
        return -integrate(f, upper, lower, breaks=breaks, probe=probe)
    cuts = _cuts(lower, upper, breaks)

    def estimate() -> Number:
        note_method("double-exponential quadrature", rigorous=False)
        return _over_pieces(f, cuts, probe)

    with estimating():
        return proved_or(partial(enclosed_integral, f, cuts) if isinstance(f, Formula) else None, estimate)


def _over_pieces(f: Integrand, cuts: list[Number], probe: bool) -> Number:
    pieces, infinite = [], []
    for a, b in pairwise(cuts):
        try:
            pieces.append(_Trapezoids(f, a, b, probe))
        except _Diverges as divergence:
            infinite.append(divergence.value)
    try:
        return reduce(add, infinite) if infinite else _resolve(pieces)
    except _Diverges:
        raise OutOfReachError(
            "an integrand has a singularity inside its range: split the integral there"
        ) from None


def integrate_steps(f: Integrand, lower: Number, upper: Number, breaks: Iterable[Number]) -> Number | None:
    """The integral of an `f` that is constant between the breaks; None if samples show that it is not."""
    total = ZERO
    for a, b in pairwise(_cuts(lower, upper, breaks)):
        if type(a) is not fmpq or type(b) is not fmpq:
            return None
        first, *others = (f(a + (b - a) * share) for share in _SHARES)
        if is_infinite(first) or not all(ball(first).overlaps(ball(other)) for other in others):
            return None
        total += first * (b - a)
    note_method("areas of steps", rigorous=False)
    return total


def _cuts(lower: Number, upper: Number, breaks: Iterable[Number]) -> list[Number]:
    cuts = [lower]
    for point in sorted(map(real, breaks), key=middle):
        if cuts[-1] < point < upper:
            cuts.append(point)
    if len(cuts) == 1 and is_infinite(lower) and is_infinite(upper):
        cuts.append(ZERO)
    return [*cuts, upper]


def _resolve(pieces: list["_Trapezoids"]) -> Number:
    splits, tolerance = 0, two_to(-target_bits())
    while splits <= MAX_SPLITS:
        allowed = tolerance * sum(piece.mass for piece in pieces) / len(pieces)
        open_pieces = [piece for piece in pieces if not piece.is_resolved(allowed)]
        if not open_pieces:
            total = sum(widen(piece.value, piece.error + piece.tails) for piece in pieces)
            return ZERO if total == 0 else total
        for piece in open_pieces:
            if parts := piece.split():
                pieces.remove(piece)
                pieces += parts
                splits += 1
            else:
                piece.refine()
    raise OutOfReachError("an integral does not settle: its integrand may oscillate, jump or have a pole")


@lru_cache(maxsize=200_000)
def _node(t: float, half_line: bool, bits: int) -> tuple[arb, arb]:
    """The distance from the nearer finite end and the weight, for a piece of unit scale."""
    with working_precision(bits + 20):
        sinh, cosh = arb(t).sinh_cosh()
        if half_line:
            distance = (arb.pi() / 2 * sinh).exp()
            return distance.mid(), (distance * cosh * arb.pi() / 2).mid()
        distance = 1 / (1 + (arb.pi() * abs(sinh)).exp())
        return distance.mid(), (distance * (1 - distance) * cosh * arb.pi()).mid()


def _keeps_rising(seen: list[tuple[int, Number]]) -> bool:
    """Whether the far values explode, or follow a power. A flattening rise may be the flank of a peak."""
    if magnitude(seen[-1][1]) > 2**100:
        return True
    if len(seen) < len(FAR_PROBES) or any(value == 0 for _, value in seen[-3:]):
        return False
    early, late = ((magnitude(v) - magnitude(u)) / (n - m) for (m, u), (n, v) in pairwise(seen[-3:]))
    return late >= 0.99 * early - 0.005


class _Trapezoids:
    """The trapezoidal rule in t, where x(t) runs through (a, b) and nears its ends double-exponentially."""

    def __init__(self, f: Integrand, a: Number, b: Number, probe: bool, unit: Number = ONE) -> None:
        self.f, self.a, self.b, self.probe = f, a, b, probe
        self.half_line = is_infinite(a) or is_infinite(b)
        self.scale = ball(unit if self.half_line else b - a)
        self.level, self.bits = FIRST_LEVEL, precision()
        self.terms: dict[float, Number] = {}
        self.largest = -math.inf  # the magnitude of the largest term
        self.tails = arb(0)
        self._keep(0.0)
        self.first, self.last = self._walk(-1), self._walk(1)
        self._total()
        self.refine()

    def _at(self, distance: arb, side: int) -> Number:
        """The point at this distance from an end. Near a rational end it is exact, so 1 - x loses nothing."""
        from_a = not is_infinite(self.a) if self.half_line else side < 0
        end, offset = (self.a, distance) if from_a else (self.b, -distance)
        if type(end) is fmpq and end and magnitude(distance) < magnitude(end) - 12:
            return end + midpoint(offset)
        return end + offset

    def _point(self, t: float) -> Number:
        return self._at(self.scale * _node(t, self.half_line, self.bits)[0], -1 if t < 0 else 1)

    def _value(self, distance: arb, side: int, weight: arb) -> Number:
        """f times the weight, with more precision if cancellation near an end calls for it."""
        x = self._at(distance, side)
        if not self.a < x < self.b:
            raise ImpreciseError("an integral's range is too narrow for the precision of its ends")
        depth = abs(magnitude(distance) - magnitude(self.scale))
        term, extra = self._term(x, weight), 0
        for _ in range(3):
            if term is not None and self._is_sharp(term, depth):
                return term
            extra = 3 * extra or 64 * min(int(depth) // 24 + 1, self.bits // 2)
            with working_precision(self.bits + extra):
                again = self._term(self._at(distance.mid(), side), weight)
            if term is not None and (again is None or 2**16 * radius(again) > radius(term)):
                return term  # the blur comes from the inputs
            term = again
        if term is None:
            raise ImpreciseError("an integrand is too large, or too near a singularity, to be enclosed")
        return term

    def _term(self, x: Number, weight: arb) -> Number | None:
        try:
            return multiply(self.f(x), weight)
        except ImpreciseError:
            return None

    def _is_sharp(self, term: Number, depth: float) -> bool:
        """Away from the ends, a loss of digits is left to the evaluator, which pays for it only once."""
        wanted = self.bits - 2 * GUARD_BITS if depth > 16 else 8
        return accuracy(term) > wanted or magnitude(radius(term)) < max(
            self.largest - self.bits - 8, UNDERFLOW
        )

    def _keep(self, t: float) -> float:
        distance, weight = _node(t, self.half_line, self.bits)
        term = self._value(self.scale * distance, -1 if t < 0 else 1, self.scale * weight)
        if is_infinite(term):
            raise OutOfReachError("an integrand is infinite inside its range")
        self.terms[t] = term
        height = magnitude(term)
        self.largest = max(self.largest, height)
        return height

    def _walk(self, side: int) -> float:
        """Add nodes towards one end until they are negligible, and give the last t that matters."""
        step = side * 2.0**-FIRST_LEVEL
        at_least = max(
            self._probe(side), 1.5 if self.half_line and side > 0 else 3, self._to_unit_scale(side)
        )
        quiet, heights = 0, [magnitude(self.terms[0.0])]
        for index in count(1):
            t = index * step
            try:
                if abs(t) > math.asinh((REACH if self.probe else REACH / 10) * self.bits / 3):
                    raise OutOfReachError("an integral converges too slowly at an end, or not at all")
                heights.append(self._keep(t))
            except ImpreciseError:
                if index < 8 or heights[-1] > heights[-2] - 2:
                    raise
                self.tails += size(self.terms[t - step])  # the end is known no better than this
                return t - step
            small = heights[-1] < self.largest - self.bits
            falling = small and (heights[-1] <= heights[-2] or accuracy(self.terms[t]) < 0)
            quiet = quiet + 1 if falling or (heights[-1] < UNDERFLOW and abs(t) > 3) else 0
            if quiet >= 2 and abs(t) >= at_least:
                self.tails += size(self.terms[t])
                return t - (quiet - 1) * step
        raise AssertionError

    def _to_unit_scale(self, side: int) -> float:
        """The |t| at which a long piece has come near its end: all its mass may lie there."""
        if self.half_line and side > 0:
            return 0
        bits = max(magnitude(self.scale), 0) + 16
        return math.asinh(bits * math.log(2) / (math.pi / 2 if self.half_line else math.pi))

    def _probe(self, side: int) -> float:
        """Look at x f(x) very near an end. Give the |t| up to which it is not yet falling."""
        if not self.probe:
            return 0
        outward = 1 if self.half_line and side > 0 else -1
        seen: list[tuple[int, Number]] = []
        for depth in FAR_PROBES:
            distance = self.scale.mid() * two_to(outward * depth)
            try:
                with probing(depth):
                    term = multiply(self.f(self._at(distance.mid(), side)), distance)
            except OutOfReachError:
                break
            if accuracy(term) < 40:
                break
            seen.append((depth, term))
        slack = 1 - two_to(-36)
        rising = [depth for (_, u), (depth, v) in pairwise(seen) if v != 0 and not abs(v) < abs(u) * slack]
        if rising and rising[-1] == seen[-1][0] and _keeps_rising(seen):
            self._diverge(side, seen[-1][0])
        return math.asinh(max(rising, default=0) / 2)

    def _diverge(self, side: int, depth: int) -> None:
        """The integral is infinite if the far values keep one sign; a wave's would not."""
        outward = 1 if self.half_line and side > 0 else -1
        distances = [self.scale.mid() * two_to(outward * (depth - k)) for k in range(32)]
        with probing(depth):
            values = [self.f(self._at(distance.mid(), side)) for distance in distances]
        if any(type(value) is acb for value in values) or len({sign(value) for value in values}) > 1:
            raise OutOfReachError("an integrand does not decay at an end of its range")
        note_method(PROBED, rigorous=False)
        raise _Diverges(sign(values[0]))

    def _total(self) -> None:
        step = two_to(-self.level)
        inside = [term for t, term in self.terms.items() if self.first <= t <= self.last]
        self.value = step * sum(inside)
        self.mass = (step * sum(map(abs, inside))).abs_upper()

    def refine(self) -> None:
        self.level += 1
        step, before = 2.0**-self.level, self.value
        for index in range(int(self.first / step) + 1, int(self.last / step), 2):
            self._keep(index * step)
        self._total()
        self.error = 2 * size(middle(self.value) - middle(before))

    def is_resolved(self, allowed: arb) -> bool:
        """A piece must also agree with itself roughly, however small: it may be the foot of a peak."""
        noise = 8 * (radius(self.value) + self.tails)
        return self.error <= noise or (self.error <= allowed.mid() and 16 * self.error <= self.mass)

    def split(self) -> list["_Trapezoids"]:
        """The parts of this piece, if that promises more than a finer step."""
        step = 2.0**-self.level
        deepest = max(7, self.bits.bit_length() - 1)
        if self.level < 5 or (self.level < deepest and 256 * self.error < self.mass):
            return []
        points = self._places_to_cut(step, deepest)
        if not points:
            return []
        cuts = _cuts(self.a, self.b, [point if type(point) is fmpq else midpoint(point) for point in points])
        if len(cuts) == 2:
            raise ImpreciseError("an integrand has a peak that is too narrow to be resolved")
        finite = [cut for cut in cuts if not is_infinite(cut)]
        unit = size(finite[-1] - finite[0])
        return [_Trapezoids(self.f, a, b, self.probe, unit) for a, b in pairwise(cuts)]

    def _places_to_cut(self, step: float, deepest: int) -> list[Number]:
        top = max(self.terms, key=lambda t: size(self.terms[t]))
        if 4 * step * size(self.terms[top]) > self.mass and abs(top) < 2:  # one node carries the piece
            return [self._point(top - step), self._point(top + step)]
        if abs(top) >= 2:  # the mass lies at another scale than the piece's own: cut off where it ends
            relevant = [t for t, term in self.terms.items() if magnitude(term) > self.largest - self.bits]
            low, high = min(relevant) - step, max(relevant) + step
            if high - low < 8 * step:
                return [self._point(low), self._point(high)]
            edge = high if self.half_line or top < 0 else low
            return [self._point(edge if edge * top > 0 and abs(edge - top) < 1 else top)]
        if self.half_line:
            return [self._point(max(top, 1.0))]
        return [self._point(0.0)] if self.level >= deepest else []
