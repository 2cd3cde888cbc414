"""Integrals by double-exponential rules, on pieces that are split until they are resolved.

Halving the step adds a midpoint rule that shares no node with the rule so far. A piece counts as
resolved when these two discretisations agree, and their difference goes into the radius.
"""

import math
from collections.abc import Callable, Iterable
from functools import cmp_to_key, lru_cache, reduce
from itertools import count, pairwise
from typing import TypeAlias

from flint import acb, arb, fmpq

from symcomp._errors import OutOfReachError
from symcomp._numeric.number import (
    INFINITY,
    MINUS_INFINITY,
    ZERO,
    ImpreciseError,
    Number,
    add,
    ball,
    is_infinite,
    magnitude,
    middle,
    multiply,
    note_method,
    order,
    precision,
    radius,
    real,
    sign,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)

Integrand: TypeAlias = Callable[[Number], Number]

FIRST_LEVEL = 2  # the step is 2^-level
MAX_SPLITS = 120
REACH = 300  # nodes come within 2^(-REACH * precision) of an end
FAR_PROBES = (48, 128, 512, 2048, 8192)  # log2 of the scales at which the ends are looked at


class _Diverges(Exception):
    def __init__(self, direction: int) -> None:
        self.value = INFINITY if direction > 0 else MINUS_INFINITY


def integrate(
    f: Integrand, lower: Number, upper: Number, *, breaks: Iterable[Number] = (), probe: bool = True
) -> Number:
    """The integral of `f`, or ±oo. Between the `breaks`, `f` must be smooth.

    `probe` also looks for divergence and mass very far out. Turn it off if `f` is costly there.
    """
    lower, upper = real(lower), real(upper)
    if lower is upper or lower == upper:
        return ZERO
    if order(lower, upper) > 0:
        return -integrate(f, upper, lower, breaks=breaks, probe=probe)
    note_method("double-exponential quadrature", rigorous=False)
    pieces, infinite = [], []
    for a, b in pairwise(_cuts(lower, upper, breaks)):
        try:
            pieces.append(_Piece(f, a, b, probe))
        except _Diverges as divergence:
            infinite.append(divergence.value)
    try:
        return reduce(add, infinite) if infinite else _resolve(pieces)
    except _Diverges:
        raise OutOfReachError(
            "an integrand has a singularity inside its range: split the integral there"
        ) from None


def _cuts(lower: Number, upper: Number, breaks: Iterable[Number]) -> list[Number]:
    cuts = [lower]
    for point in sorted(map(real, breaks), key=cmp_to_key(lambda a, b: (a > b) - (a < b))):
        if cuts[-1] < point < upper:
            cuts.append(point)
    if len(cuts) == 1 and is_infinite(lower) and is_infinite(upper):
        cuts.append(ZERO)
    return [*cuts, upper]


def _resolve(pieces: list["_Piece"]) -> Number:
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


class _Piece:
    """The trapezoidal rule in t, where x(t) runs through (a, b) and nears its ends double-exponentially."""

    def __init__(self, f: Integrand, a: Number, b: Number, probe: bool) -> None:
        self.f, self.a, self.b, self.probe = f, a, b, probe
        self.half_line = is_infinite(a) or is_infinite(b)
        self.scale = arb(1) if self.half_line else ball(b - a)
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
            return end + offset.mid().fmpq()
        return end + offset

    def _point(self, t: float) -> Number:
        return self._at(self.scale * _node(t, self.half_line, self.bits)[0], -1 if t < 0 else 1)

    def _value(self, distance: arb, side: int, weight: arb) -> Number:
        """f times the weight, with more precision if cancellation near an end calls for it."""
        x = self._at(distance, side)
        if not self.a < x < self.b:
            raise ImpreciseError("an integral's range is too narrow for the precision of its ends")
        try:
            term = multiply(self.f(x), weight)
            if term.rel_accuracy_bits() > self.bits - 24 or magnitude(term.rad()) < self.largest - self.bits:
                return term
        except ImpreciseError:
            term = None
        depth = abs(magnitude(distance) - magnitude(self.scale))
        if term is not None and (depth < 16 or not self.probe):
            return term
        with working_precision(self.bits + 64 * min(int(depth) // 24 + 1, self.bits // 2)):
            return multiply(self.f(self._at(distance.mid(), side)), weight)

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
        at_least = max(self._probe(side), 1.5 if self.half_line and side > 0 else 3)
        quiet, heights = 0, [magnitude(self.terms[0.0])]
        for index in count(1):
            t = index * step
            try:
                if abs(t) > math.asinh(REACH * self.bits / 3):
                    raise OutOfReachError("an integral converges too slowly at an end, or not at all")
                heights.append(self._keep(t))
            except ImpreciseError:
                if index < 8 or heights[-1] > heights[-2] - 2:
                    raise
                self.tails += size(self.terms[t - step])  # the end is known no better than this
                return t - step
            falling = heights[-1] < min(self.largest - self.bits, heights[-2] + 1)
            quiet = quiet + 1 if falling or (heights[-1] == -math.inf and abs(t) > 3) else 0
            if quiet >= 2 and abs(t) >= at_least:
                self.tails += size(self.terms[t])
                return t - (quiet - 1) * step
        raise AssertionError

    def _probe(self, side: int) -> float:
        """Look at x f(x) very near an end. Give the |t| up to which it is not yet falling."""
        if not self.probe:
            return 0
        outward = 1 if self.half_line and side > 0 else -1
        seen: list[tuple[int, Number]] = []
        for depth in FAR_PROBES:
            distance = self.scale.mid() * two_to(outward * depth)
            try:
                term = multiply(self.f(self._at(distance, side)), distance)
            except OutOfReachError:
                break
            if not is_infinite(term) and term.rel_accuracy_bits() < 40:
                break
            seen.append((depth, term))
            if len(seen) > 1 and magnitude(term) < min(magnitude(seen[-2][1]), self.largest - 2 * self.bits):
                return 0
        rising = [
            b for (_, u), (b, v) in pairwise(seen) if v != 0 and not abs(v) < abs(u) * (1 - two_to(-36))
        ]
        if seen and seen[-1][0] in rising and len(seen) == len(FAR_PROBES):
            self._diverge(side, [term for _, term in seen])
        if len(seen) < len(FAR_PROBES) and outward > 0:
            return self._probe_growth(side, rising)
        return math.asinh(max(rising, default=0) / 2)

    def _probe_growth(self, side: int, rising: list[int]) -> float:
        """Where the far values overflow, look for exponential growth on the way there."""
        terms = []
        for depth in (40, 60, 80, 100):
            try:
                with working_precision(self.bits + 128):
                    terms.append(multiply(self.f(self._at(two_to(depth), side)), two_to(depth)))
            except OutOfReachError:
                break
        if len(terms) == 4 and magnitude(terms[-1]) > 2**40 and ball(terms[-1]).rel_accuracy_bits() > 0:
            self._diverge(side, terms)
        return math.asinh(max(rising, default=0) / 2)

    def _diverge(self, side: int, terms: list[Number]) -> None:
        """The integral is infinite if the far values keep one sign; a wave's would not."""
        depths = range(60, 84)
        outward = 1 if self.half_line and side > 0 else -1
        with working_precision(self.bits + 128):
            more = [self.f(self._at(self.scale.mid() * two_to(outward * d), side)) for d in depths]
        values = [*terms[-2:], *more]
        if any(type(value) is acb for value in values) or len({sign(value) for value in values}) > 1:
            raise OutOfReachError("an integrand does not decay at an end of its range")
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

    def split(self) -> list["_Piece"]:
        """The parts of this piece, if that promises more than a finer step."""
        step = 2.0**-self.level
        deepest = max(7, self.bits.bit_length() - 1)
        if self.level < 5 or (self.level < deepest and 256 * self.error < self.mass):
            return []
        t = max(self.terms, key=lambda t: size(self.terms[t]))
        if 4 * step * size(self.terms[t]) > self.mass:  # one node carries the piece: close in on it
            points = [self._point(t - step), self._point(t + step)]
        elif self.half_line:
            points = [self._point(max(t, 1.0))]
        elif self.level < deepest:
            return []
        else:
            points = [self._point(0.0)]
        cuts = _cuts(
            self.a, self.b, [ball(point).mid().fmpq() if type(point) is arb else point for point in points]
        )
        if len(cuts) == 2:
            raise ImpreciseError("an integrand has a peak that is too narrow to be resolved")
        return [_Piece(self.f, a, b, self.probe) for a, b in pairwise(cuts)]
