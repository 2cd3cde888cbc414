"""Integrals of formulas, with proved bounds on all that lies between and beyond their nodes."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    add,
    ball,
    is_infinite,
    magnitude,
    note_method,
    precision,
    size,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.enclosed import (
    BOUND_WORK,
    FARTHEST,
    NESTED,
    UNKNOWN,
    Account,
    Piece,
    UnprovedError,
    divergent_end,
    onwards,
    over_logs,
    resolve,
)
from symcomp._numeric.calculus.envelope import Domain, Envelope, Formula, UnboundedError
from symcomp._runtime.errors import OutOfReachError

QUADRATURE = "Gauss-Legendre quadrature with error bounds"
WORK_PER_BIT = 100  # in values of the formula
ELLIPSES = (2, 4, 10)  # the sums of the half-axes that are tried, for the interval [-1, 1]


@lru_cache(maxsize=256)
def gauss_rule(degree: int, bits: int) -> list[tuple[arb, arb]]:
    """The positive nodes and their weights, for an even degree."""
    with working_precision(bits):
        return [arb.legendre_p_root(degree, k, weight=True) for k in range(degree // 2)]


class _Chart(NamedTuple):
    """The integral in u, where x = u, or with a `side`, x = origin + side exp(pace u) for pace ±1."""

    f: Formula
    account: Account
    origin: Number = ZERO
    side: int = 0
    pace: int = 1

    def at(self, u: arb) -> Number:
        if not self.side:
            return self.f(u)
        offset = (self.pace * u).exp()
        return self.f(self.origin + self.side * offset) * offset

    def spare_bits(self, u: Number) -> int:
        """Terms as large as exp(u) may cancel, as in gamma(x + 1/2)/gamma(x), or in 1 - x near 1."""
        return 64 * int(max(float(ball(u)) + 24, 0) / 32) if self.side else 0

    def of_growth(self, y: Envelope) -> Envelope:
        """The integrand, for y = exp(u)."""
        offset = y if self.pace > 0 else y.power(-ONE)
        return self.f.over(offset.times(fmpq(self.side)).plus(self.origin)) * offset

    def over(self, u: arb | acb, enough: arb) -> Envelope:
        if self.side:
            return over_logs(self.of_growth, u, enough)
        return self.f.over(Domain(arb(0), analytic=type(u) is acb).constant(u))

    def beyond(self, u: Number) -> Envelope:
        """The integrand in y."""
        y = onwards(ball(u))
        return self.of_growth(y) * y.power(-ONE)


class _Interval(Piece):
    def __init__(self, chart: _Chart, a: Number, b: Number) -> None:
        self.chart, self.a, self.b = chart, a, b
        self.centre, self.half = ball(a + b) / 2, ball(b - a) / 2
        self.rough = chart.account.bound(self._rough)

    def _rough(self) -> Number:
        enough = INFINITY if self.half < 1 else self.chart.account.scale
        return self.chart.over(ball(self.a).union(ball(self.b)), enough).range() * 2 * self.half

    def halves(self) -> Iterable[Piece]:
        if not self.a < (cut := self.centre.mid()) < self.b or self.half < two_to(-4 * precision()):
            raise UnprovedError
        return _Interval(self.chart, self.a, cut), _Interval(self.chart, cut, self.b)

    def computed(self) -> Number | None:
        """By Gauss-Legendre. Let |f| <= M in the ellipse with foci ±1 whose half-axes add up to r.

        Then n nodes err by at most 64 M/(15 (r^2 - 1) r^(2n - 2)): see Trefethen, Approximation Theory
        and Approximation Practice, Theorem 19.3. Each wider ellipse is tried while it saves nodes.
        """
        chart, account = self.chart, self.chart.account
        if self.rough is UNKNOWN:
            return None
        with working_precision(bits := precision() + chart.spare_bits(self.b)):
            try:
                height = ball(chart.at(self.centre)).abs_lower()
            except ImpreciseError:
                return None
        tolerance = account.tolerance(height * self.half)
        best: tuple[int, arb] | None = None
        for r in ELLIPSES:
            box = acb(
                widen(self.centre, self.half * (r + 1 / arb(r)) / 2),
                arb(0, size(self.half * (r - 1 / arb(r)) / 2)),
            )
            top = account.bound(lambda box=box: chart.over(box, height * 2**16).size())  # type: ignore[misc]
            if top is UNKNOWN or tolerance == 0:
                break
            error = 64 * top * self.half / (15 * (r * r - 1))
            needed = max(magnitude(error) - magnitude(tolerance), 0) / (2 * math.log2(r)) + 1
            step = 2 * max(2, precision() // 64)  # few degrees, since each has nodes of its own
            degree = step * math.ceil(min(needed, 2**30) / step)
            if best is not None and degree >= best[0]:
                break
            best = degree, error / arb(r) ** (2 * degree - 2)
            if degree <= 2 * BOUND_WORK or degree > 2 * precision():
                break
        if best is None or best[0] > precision() // 2 + 16:
            return None
        account.work -= best[0]
        with working_precision(bits):
            centre, half, total = ball(self.a + self.b) / 2, ball(self.b - self.a) / 2, ZERO
            for node, weight in gauss_rule(best[0], -(-bits // 64) * 64):
                total += weight * (chart.at(centre - half * node) + chart.at(centre + half * node))
            return widen(total * half, best[1])


class _End(Piece):
    """All u from `start` on."""

    def __init__(self, chart: _Chart, start: Number) -> None:
        self.chart, self.start = chart, start
        self.rough = chart.account.bound(lambda: chart.beyond(start).area())

    def computed(self) -> None:
        return None

    def halves(self) -> Iterable[Piece]:
        if self.start > FARTHEST:
            raise UnprovedError
        cut = (ball(self.start) + max(arb(2), ball(self.start) / 4)).mid()
        return _Interval(self.chart, self.start, cut), _End(self.chart, cut)


def _is_regular(f: Formula, x: Number) -> bool:
    """Whether f is analytic at x."""
    reach = arb(0, (size(x) if x != 0 else arb(1)) * two_to(-24))
    try:
        f.over(Domain(arb(0), analytic=True).constant(acb(x + reach, reach))).size()
    except UnboundedError:
        return False
    return True


def _charted(f: Formula, a: Number, b: Number, account: Account) -> Iterator[tuple[_Chart, Number, Number]]:
    """An infinite or a singular end is approached on a logarithmic scale. One of the ends is finite."""
    ends, bounded = [a, b], not (is_infinite(a) or is_infinite(b))
    reach, centre = ((b - a) / 2, (a + b) / 2) if bounded else (ONE, None)
    for index, inward in ((0, 1), (1, -1)):
        if not is_infinite(end := ends[index]) and not _is_regular(f, end):
            yield _Chart(f, account, end, inward, -1), -ball(reach).log(), INFINITY
            ends[index] = centre if bounded else end + inward
    for index, outward in ((0, -1), (1, 1)):
        if is_infinite(ends[index]):
            ends[index] = near if (near := ends[1 - index]) * outward > 1 else fmpq(2 * outward)
            yield _Chart(f, account, ZERO, outward), ball(ends[index] * outward).log(), INFINITY
    if ends[0] is not ends[1]:
        yield _Chart(f, account), ends[0], ends[1]


def integral_within(f: Formula, cuts: list[Number], account: Account) -> Number:
    pieces: list[Piece] = []
    infinite: list[Number] = []
    for chart, a, b in (part for cell in pairwise(cuts) for part in _charted(f, *cell, account)):
        if not is_infinite(b):
            pieces.append(_Interval(chart, a, b))
        elif _End(chart, arb(FARTHEST)).rough is not UNKNOWN:
            pieces.append(_End(chart, a))
        else:
            start, value = divergent_end(chart.beyond, a)
            infinite.append(value)
            pieces.append(_Interval(chart, a, start))
    total = resolve(pieces, account, bounded_only=bool(infinite))
    return reduce(add, infinite) if infinite else total


def enclosed_integral(f: Formula, cuts: list[Number]) -> Number:
    """Over ascending cuts, among which should be the singular points of f. It may be ±oo."""
    if NESTED.get() and (len(cuts) > 2 or any(is_infinite(x) or not _is_regular(f, x) for x in cuts)):
        raise UnprovedError
    inner = [x for x in cuts[1:-1] if not _is_regular(f, x)]
    if not inner and is_infinite(cuts[0]) and is_infinite(cuts[-1]):
        inner = [ZERO]
    try:
        value = integral_within(f, [cuts[0], *inner, cuts[-1]], Account(WORK_PER_BIT * precision()))
    except OutOfReachError:  # at a node
        raise UnprovedError from None
    note_method(QUADRATURE, rigorous=True)
    return value
