"""Enclosed tails, densities, shortfalls and quantiles of one law, from contours that serve many points."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    GUARD_BITS,
    ImpreciseError,
    Number,
    accuracy,
    ball,
    magnitude,
    note_method,
    precision,
    recording,
    size,
    target_bits,
    working_precision,
)
from symcomp._numeric.calculus.roots import bracket, first_reached, root
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, rough
from symcomp._numeric.inversion.contours import Contour, Integrals, cost_of
from symcomp._numeric.inversion.hyperbola import Hyperbola, spacing_of
from symcomp._numeric.inversion.line import best_line
from symcomp._numeric.inversion.transforms import Reading, Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._runtime.errors import OutOfReachError

MAX_COST = 30_000  # of a contour for 15 digits: about ten seconds. It grows with the digits.
MAX_DEPTH = 320  # bits by which a value may lie below 1, beyond the precision itself
_CHEAP = 500  # a hyperbola that costs less has no rival worth planning


def planning_precision(bits: int) -> int:
    """The constants of a transform must outlast all that a contour cancels."""
    return 2 * bits + 128


class Inverse:
    """`make` gives the transform at the precision at which it is called."""

    def __init__(self, make: Callable[[], Transform]) -> None:
        self._transform = cache(lambda bits: make())
        self._precision = precision()
        self._contours: dict[int, list[Contour]] = {}
        self._methods: dict[str, bool] = {}  # behind all that the contours keep
        self._seen: dict[int, list[tuple[arb, fmpq]]] = {}  # P(S <= x) and x, for brackets

    @contextmanager
    def _working(self, bits: int) -> Iterator[None]:
        with recording(bits) as record:
            record.methods = self._methods
            try:
                yield
            except OutOfReachError as error:  # the precision here is not the caller's to raise
                raise DeclinedError(str(error)) from None

    def require_transform(self) -> None:
        with self._working(planning_precision(bits := precision() - 8)):
            self._transform(bits)

    def scale(self) -> fmpq:
        """A power of 2 near the typical positive value: there the transform is halfway to its limit."""
        with self._working(planning_precision(bits := precision() - 8)):
            transform = self._transform(bits)
            half = (1 + transform.at(None, Reading.of_zero()).real) / 2
            return fmpq(2) ** first_reached(lambda k: bool(transform.whole(acb(2) ** -k, 96).real > half), 0)

    def _note(self, contour: Contour) -> None:
        for name, rigorous in {**self._methods, contour.name: True}.items():
            note_method(name, rigorous)

    def _contour(self, x: Number, bits: int, integrals: Integrals) -> Contour:
        kept = self._contours.setdefault(bits, [])
        for contour in kept:
            if x <= contour.reach and contour.serves(x, integrals):
                return contour
        most = cost_of(MAX_COST, self._precision + GUARD_BITS)
        with self._working(planning_precision(bits)):
            kept.append(_cheapest(self._transform(bits), size(x).fmpq(), bits, integrals, most))
        return kept[-1]

    def value(
        self, x: Number, integrals: Integrals, finish: Callable[[arb, Contour], Number], depth: int = 0
    ) -> Number:
        """`finish` turns the inverse at x > 0 into what is asked. The bits rise until that is accurate.

        The inverse is expected to lie `depth` bits below 1.
        """
        if abs(magnitude(x)) > 900:
            raise DeclinedError("the point lies beyond the range in which contours are planned")
        bits, wanted = precision() - 8 + depth, target_bits() - 4
        while True:
            contour = self._contour(x, bits, integrals)
            with self._working(contour.precision):
                found = finish(contour.value(x, integrals), contour)
            known = accuracy(found)
            if known >= min(wanted, accuracy(x) - 32):
                self._note(contour)
                return found
            if bits >= precision() + MAX_DEPTH:
                raise DeclinedError("the value lies too far below 1 for a contour without a tilt")
            bits += 32 * int((wanted - known) / 32 + 1) if known > 0 else bits

    def quantile(self, level: Number, centre: fmpq, spread: fmpq) -> Number:
        """The search starts at `centre`, in steps of `spread`. Only its speed depends on them."""
        depth = 16 * int(max(0, -magnitude(ball(level * (1 - level))) - 4) / 16 + 0.5)
        if (bits := precision() - 8 + depth) > precision() + MAX_DEPTH:
            raise DeclinedError("the level lies too near to 0 or 1")
        seen, used = self._seen.setdefault(bits, []), dict[Contour, None]()

        def below(x: fmpq) -> tuple[arb, Number]:
            used[contour := self._contour(x, bits, Integrals.BELOW)] = None
            with self._working(contour.precision):
                return contour.value(x, Integrals.BELOW), contour.mass(x)

        def excess(x: Number) -> Number:
            with working_precision(bits + 16):
                return sum(below(x)) - level

        with self._working(planning_precision(bits)):
            spacing = spacing_of(transform := self._transform(bits))
            at_zero = transform.at(None, Reading.of_zero()).real
        if not at_zero < level:
            raise DeclinedError("the level lies on the atom at 0")
        low, high = bracket(excess, *_start(level, centre, spread, seen), positive=True)
        found = _across_atoms(excess, lambda x: below(x)[0] - level, low, high, spacing)
        if type(found) is not fmpq:
            insort(seen, (ball(level).mid(), rough(found)))
        for contour in used:
            self._note(contour)
        return found


def _cheapest(transform: Transform, x: fmpq, bits: int, integrals: Integrals, most: float) -> Contour:
    plans: list[Contour] = []
    reason = "a contour would need too many nodes"
    try:
        plans.append(Hyperbola(transform, fmpq(2) ** int(magnitude(arb(x))), bits))
    except DeclinedError as error:
        reason = str(error)
    if integrals is not Integrals.DENSITY and not any(plan.cost < _CHEAP for plan in plans):
        with suppress(DeclinedError):
            plans.append(best_line(transform, x, bits))
    if not (plans := [plan for plan in plans if plan.cost < most]):
        raise DeclinedError(reason)
    return min(plans, key=lambda plan: plan.cost)


def _start(level: Number, centre: fmpq, spread: fmpq, seen: list[tuple[arb, fmpq]]) -> tuple[fmpq, fmpq]:
    """Quantiles found before make the start of a search a close one."""
    if len(seen) > 1:
        index = min(max(bisect_left(seen, (ball(level).mid(),)), 1), len(seen) - 1)
        (p, a), (q, b) = seen[index - 1 : index + 1]
        if q > p and b > a and 0 < (guess := rough(a + (b - a) * (level - p) / (q - p))) < 2 * b:
            centre, spread = guess, min(abs(guess - a), abs(guess - b)) / 8 or spread
    return centre, spread


def _across_atoms(
    excess: Callable[[Number], Number], before: Callable[[fmpq], Number], low: fmpq, high: fmpq, spacing: fmpq
) -> Number:
    """The root, or the multiple of the spacing at which the distribution function jumps over the level."""
    if spacing and (first := floor_of(low / spacing) + 1) <= (last := ceiling_of(high / spacing) - 1) + 1:

        def is_reached(k: int) -> bool:
            if k < first or k > last:
                return k > last
            return _is_positive(excess(k * spacing))

        index = first_reached(is_reached, first)
        low, high = max(low, (index - 1) * spacing), min(high, index * spacing)
        if high == index * spacing and not _is_positive(before(high)):
            return high
    return root(excess, low, high)


def _is_positive(value: Number) -> bool:
    if value > 0 or value < 0:
        return bool(value > 0)
    raise ImpreciseError("the level of a quantile cannot be told from a value of the distribution function")
