"""Integrals and series of formulas, with proved bounds on all that lies between and beyond their nodes.

The range is cut into pieces, each enclosed at first by the formula's envelope over it. The piece with the
widest ball is computed by a rule with an error bound, or else halved, until the others are negligible.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, lru_cache, reduce
from itertools import count, pairwise
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpq_poly

from symcomp._errors import OutOfReachError
from symcomp._numeric.calculus.envelope import (
    LOG,
    UNIT,
    Envelope,
    Formula,
    Stretch,
    UnboundedError,
    disc,
    finite,
)
from symcomp._numeric.number import (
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
    radius,
    size,
    target_bits,
    tidy,
    two_to,
    widen,
    working_precision,
)

QUADRATURE = "Gauss-Legendre quadrature with error bounds"
SERIES = "series with a bounded tail"
PROBED = "divergence judged from far values"
FARTHEST = 2**13  # the log x from which on the leading terms of a formula must tell how it ends
WORK_PER_BIT = 100  # in values of the formula
BOUND_WORK = 6  # an envelope costs about as much as this many values
MAX_SUMMED = 100_000
BLOCK = 32  # terms that are added sooner than bounded
SHORTEST_INTEGRATED = 4096  # terms: fewer cost no more than the integral of them
ELLIPSES = (2, 4, 10)  # the sums of the half-axes that are tried, for the interval [-1, 1]
UNKNOWN = arb(0, INFINITY)
# At each node of an estimate, only the enclosures that cost no more than an estimate are tried.
_NESTED = ContextVar("nested", default=False)


class UnprovedError(Exception):
    """The bounds do not close. `known` holds the value all the same, and may be the whole line."""

    def __init__(self, known: Number = UNKNOWN) -> None:
        self.known = known


def proved_or(enclosure: Callable[[], Number] | None, estimate: Callable[[], Number]) -> Number:
    """The enclosure, or else the estimate, which must agree with all that the bounds have shown."""
    try:
        if enclosure is not None:
            return enclosure()
        known = UNKNOWN
    except UnprovedError as failure:
        known = ball(failure.known)
    token = _NESTED.set(True)
    try:
        value = estimate()
    finally:
        _NESTED.reset(token)
    if known.is_finite() and not known.overlaps(ball(value)):
        raise OutOfReachError("a sum or an integral has a part too narrow or too far out to be computed")
    return value


class _Account:
    """The work that is left, and a guess at the size of the result, which only sets the tolerance."""

    def __init__(self, work: int, scale: Number = ZERO) -> None:
        self.work, self.scale = work, ball(scale)

    def tolerance(self, seen: Number = ZERO) -> arb:
        """For one piece. The 8 spare bits are for their number."""
        if seen is not UNKNOWN:
            self.scale = self.scale.max(ball(seen).abs_lower())
        return self.scale * two_to(-target_bits() - 8)

    def bound(self, compute: Callable[[], Number]) -> Number:
        self.work -= BOUND_WORK
        try:
            return finite(compute())
        except UnboundedError:
            return UNKNOWN


class _Piece:
    rough: Number  # an enclosure without any rule

    def computed(self) -> Number | None:
        raise NotImplementedError

    def halves(self) -> Iterable["_Piece"]:
        raise NotImplementedError


def _resolve(pieces: Iterable[_Piece], account: _Account, bounded_only: bool = False) -> Number:
    heap: list[tuple[float, int, _Piece]] = []
    done, ticket = ZERO, count()

    def push(new: Iterable[_Piece]) -> None:
        for piece in new:
            account.tolerance(piece.rough)
            heapq.heappush(heap, (-magnitude(radius(piece.rough)), -next(ticket), piece))

    push(pieces)
    while heap and not radius(heap[0][2].rough) <= account.tolerance():
        if bounded_only and heap[0][2].rough is not UNKNOWN:
            break
        if account.work < 0:
            raise UnprovedError(sum((piece.rough for *_, piece in heap), done))
        piece = heapq.heappop(heap)[2]
        if (value := piece.computed()) is None:
            push(piece.halves())
        else:
            done = tidy(add(done, value))
    return reduce(add, (piece.rough for *_, piece in heap), done)


def _over_logs(f: Callable[[Envelope], Envelope], logs: arb | acb, enough: arb) -> Envelope:
    """f over exp(logs): by plain boxes, and if these give more than `enough`, by monomials as well."""
    on, found = Stretch(logs, analytic=type(logs) is acb), []
    for x in (Envelope(on, {UNIT: ONE}, {UNIT: logs}), *([on.monomial(1)] if logs.real > 1 else [])):
        with suppress(UnboundedError):
            found.append(((envelope := f(x)).size(), envelope))
            if found[-1][0] <= enough:
                break
    if not found:
        raise UnboundedError
    return min(found, key=lambda pair: pair[0])[1]


def _far(logs: arb | acb) -> Envelope:
    """x, from exp(logs) on."""
    if not logs.real >= 2:
        raise UnboundedError
    return Stretch(logs, endless=True, analytic=type(logs) is acb).monomial(1)


def _area_beyond(f: Envelope) -> Number:
    """The integral of f over an endless stretch. Powers are integrated, so that a slow tail is sharp too."""
    on = f.on
    if f.exponent.keys() <= {UNIT, LOG} and type(s := f.exponent.get(LOG, ZERO)) is not acb:
        found = ZERO
        for (p, q), c in f.terms.items():
            decay, order = -1 - s - fmpq(p.numerator, p.denominator), 1 + fmpq(q.numerator, q.denominator)
            if decay == 0 and order < 0:
                found -= c * on.logs**order / order
            elif decay > 0:
                start = decay * on.logs
                found += c * (start.gamma_upper(order) if q else (-start).exp()) / ball(decay) ** order
            else:
                raise UnboundedError
        return found * ball(f.exponent.get(UNIT, ZERO)).exp()
    factor, _, high = f.power_law()
    if not high < -1:
        raise UnboundedError
    return disc(size(factor) * ((high + 1) * on.logs).exp() / (high + 1), factor)


def _divergence(f: Envelope) -> Number | None:
    """±oo, if f keeps its sign and is at least a multiple of 1/x, or of 1/(x log x)."""
    with suppress(UnboundedError):
        if f.terms and (
            f.power_law().low >= -1 or (max(f.exponent, default=UNIT) <= UNIT and max(f.terms) >= (-1, -1))
        ):
            return f.sign() * INFINITY
    return None


@lru_cache(maxsize=256)
def _gauss_rule(degree: int, bits: int) -> list[tuple[arb, arb]]:
    """The positive nodes and their weights, for an even degree."""
    with working_precision(bits):
        return [arb.legendre_p_root(degree, k, weight=True) for k in range(degree // 2)]


class _Chart(NamedTuple):
    """The integral in u, where x = u, or with a `side`, x = origin + side exp(pace u) for pace ±1."""

    f: Formula
    account: _Account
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
            return _over_logs(self.of_growth, u, enough)
        return self.f.over(Stretch(arb(0), analytic=type(u) is acb).constant(u))

    def beyond(self, u: Number) -> Envelope:
        """The integrand in y."""
        y = _far(ball(u))
        return self.of_growth(y) * y.power(-ONE)


class _Interval(_Piece):
    def __init__(self, chart: _Chart, a: Number, b: Number) -> None:
        self.chart, self.a, self.b = chart, a, b
        self.centre, self.half = ball(a + b) / 2, ball(b - a) / 2
        self.rough = chart.account.bound(self._rough)

    def _rough(self) -> Number:
        enough = INFINITY if self.half < 1 else self.chart.account.scale
        return self.chart.over(ball(self.a).union(ball(self.b)), enough).range() * 2 * self.half

    def halves(self) -> Iterable[_Piece]:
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
            for node, weight in _gauss_rule(best[0], -(-bits // 64) * 64):
                total += weight * (chart.at(centre - half * node) + chart.at(centre + half * node))
            return widen(total * half, best[1])


class _End(_Piece):
    """All u from `start` on."""

    def __init__(self, chart: _Chart, start: Number) -> None:
        self.chart, self.start = chart, start
        self.rough = chart.account.bound(lambda: _area_beyond(chart.beyond(start)))

    def computed(self) -> None:
        return None

    def halves(self) -> Iterable[_Piece]:
        if self.start > FARTHEST:
            raise UnprovedError
        cut = (ball(self.start) + max(arb(2), ball(self.start) / 4)).mid()
        return _Interval(self.chart, self.start, cut), _End(self.chart, cut)


def _is_regular(f: Formula, x: Number) -> bool:
    """Whether f is analytic at x."""
    reach = arb(0, (size(x) if x != 0 else arb(1)) * two_to(-24))
    try:
        f.over(Stretch(arb(0), analytic=True).constant(acb(x + reach, reach))).size()
    except UnboundedError:
        return False
    return True


def _charted(f: Formula, a: Number, b: Number, account: _Account) -> Iterator[tuple[_Chart, Number, Number]]:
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


def _integral(f: Formula, cuts: list[Number], account: _Account) -> Number:
    pieces: list[_Piece] = []
    infinite: list[Number] = []
    for chart, a, b in (part for cell in pairwise(cuts) for part in _charted(f, *cell, account)):
        if not is_infinite(b):
            pieces.append(_Interval(chart, a, b))
        elif _End(chart, arb(FARTHEST)).rough is not UNKNOWN:
            pieces.append(_End(chart, a))
        else:
            start, value = _divergent_end(chart, a)
            infinite.append(value)
            pieces.append(_Interval(chart, a, start))
    total = _resolve(pieces, account, bounded_only=bool(infinite))
    return reduce(add, infinite) if infinite else total


def _divergent_end(chart: _Chart, a: Number) -> tuple[Number, Number]:
    """The first u from which on the integral is seen to be infinite, and its value."""
    for doubling in range(1, FARTHEST.bit_length()):
        with suppress(UnboundedError):
            if (start := arb(2**doubling)) > a and (value := _divergence(chart.beyond(start))) is not None:
                return start, value
    raise UnprovedError


def enclosed_integral(f: Formula, cuts: list[Number]) -> Number:
    """Over ascending cuts, among which should be the singular points of f. It may be ±oo."""
    if _NESTED.get() and (len(cuts) > 2 or any(is_infinite(x) or not _is_regular(f, x) for x in cuts)):
        raise UnprovedError
    inner = [x for x in cuts[1:-1] if not _is_regular(f, x)]
    if not inner and is_infinite(cuts[0]) and is_infinite(cuts[-1]):
        inner = [ZERO]
    try:
        value = _integral(f, [cuts[0], *inner, cuts[-1]], _Account(WORK_PER_BIT * precision()))
    except OutOfReachError:  # at a node
        raise UnprovedError from None
    note_method(QUADRATURE, rigorous=True)
    return value


@lru_cache(maxsize=32)
def _end_weights(m: int) -> list[fmpq]:
    """w(j) + ... + w(m) for j from 1 to m, where w are the weights of the cell in `_Terms.computed`."""
    x = fmpq_poly([0, 1])
    nodal, weights = math.prod(x - j for j in range(-m, m + 1)), [ZERO]
    for j in range(m, 0, -1):
        area = (basis := nodal // (x - j)).integral()
        weights.append(weights[-1] + (area(fmpq(1, 2)) - area(fmpq(-1, 2))) / basis(j))
    return weights[:0:-1]


class _Series(NamedTuple):
    f: Formula
    term: Callable[[int], Number]
    account: _Account


class _Terms(_Piece):
    """Those from `first` on and before `stop`, or without end."""

    def __init__(self, series: _Series, first: int, stop: int | None) -> None:
        self.series, self.first, self.stop = series, first, stop
        self.rough = UNKNOWN if first < 1 else series.account.bound(lambda: self._sizes(0))

    def _sizes(self, margin: int) -> Number:
        """The sum over k of the largest |f| within `margin` of k, along and across the real axis."""
        f, low = self.series.f, arb(self.first - margin)
        angle = arb(0, size(margin / low))
        if self.stop is not None:
            logs = low.log().union(arb(self.stop - 1 + 2 * margin).log())
            enough = self.series.account.scale * (2**16 if margin else 1)
            envelope = _over_logs(f.over, acb(logs, angle) if margin else logs, enough)
            return disc(envelope.size() * (self.stop - self.first), envelope.box()[0] * envelope.box()[1])
        start = low.log().lower()
        factor, _, high = f.over(_far(acb(start, angle) if margin else start)).power_law()
        if not (high < -1 or factor == 0):
            raise UnboundedError
        return ZERO if factor == 0 else disc(size(factor) * low**high * (1 - low / (high + 1)), factor)

    def halves(self) -> Iterable[_Piece]:
        first, stop = self.first, self.stop
        if stop is None and first.bit_length() > 4 * precision():
            raise UnprovedError
        cut = first + max(first, BLOCK) if stop is None else (first + stop) // 2
        return _Terms(self.series, first, cut), _Terms(self.series, cut, stop)

    def computed(self) -> Number | None:
        """Gauss's summation formula, which is Euler-Maclaurin's with central differences for derivatives.

        The polynomial through the 2m + 1 terms around k, integrated over the cell k ± 1/2, gives weights w.
        By Cauchy's estimate on discs of radius 2m it errs by at most M m!^2/(2m)^(2m + 1), where M bounds
        |f| within 3m of k. Over all cells the weights add up to 1, except near the two ends.
        """
        (f, term, account), first, stop = self.series, self.first, self.stop
        if stop is not None and stop - first <= BLOCK:
            values = [term(k) for k in range(first, stop)]
            account.work -= len(values)
            account.tolerance(max(values, key=magnitude))
            return reduce(lambda a, b: tidy(add(a, b)), values)
        m = precision() // 4  # each step of m gains 2 log2(2e) = 4.9 bits
        if (
            self.rough is UNKNOWN
            or first < 8 * m
            or (stop is not None and stop - first < SHORTEST_INTEGRATED)
        ):
            return None
        if stop is None and magnitude(term(2 * first)) < magnitude(account.tolerance()):
            return None  # adding up is quicker
        if stop is None:
            account.tolerance(account.bound(lambda: _area_beyond(f.over(_far(arb(first).log())))))
        sizes = account.bound(lambda: self._sizes(3 * m))
        error = size(sizes) * arb.fac_ui(m) ** 2 / arb(2 * m) ** (2 * m + 1)
        if not error <= account.tolerance(term(first)):
            return None
        ends = [fmpq(2 * first - 1, 2), INFINITY if stop is None else fmpq(2 * stop - 1, 2)]
        work = min(WORK_PER_BIT * precision(), account.work if stop is None else (stop - first) // 2)
        inner = _Account(work, account.scale)
        try:
            total = _integral(f, ends, inner)
        except (UnprovedError, OutOfReachError):
            return None
        finally:
            account.work -= work - inner.work
        for end, side in [(first, 1)] if stop is None else [(first, 1), (stop, -1)]:
            for j, weight in enumerate(_end_weights(m)):
                total += side * weight * (ball(term(end + j)) - term(end - 1 - j))
        note_method(QUADRATURE, rigorous=True)
        return widen(total, error)


def enclosed_sum(f: Formula, first: int) -> Number:
    """f(first) + f(first + 1) + ..., which may be ±oo."""
    series = _Series(f, cache(lambda k: f(fmpq(k))), _Account(MAX_SUMMED))
    try:
        far = f.over(_far(arb(FARTHEST)))
        if (value := _divergence(far)) is not None:
            value = reduce(
                add, map(series.term, range(first, first + BLOCK)), value
            )  # they may have no value
        elif far.terms and not far.power_law().high < -1:
            raise UnprovedError
        elif far.terms and far.power_law().high > -precision() // 10:  # too slow to be added up
            if _NESTED.get():
                raise UnprovedError
            f.over(_far(acb(FARTHEST, arb(0, 2**-20))))
    except UnboundedError:
        raise UnprovedError from None
    if value is None:
        value = _resolve([_Terms(series, first, None)], series.account)
    note_method(SERIES, rigorous=True)
    return value


def last_rise(f: Formula, first: int) -> int | None:
    """The last index at which the terms still rise, among all that their enclosed sum has to look at."""
    seen: dict[int, Number] = {}

    def noted(x: Number) -> Number:
        return seen.setdefault(int(x), f(x)) if type(x) is fmpq and x.q == 1 else f(x)

    with suppress(UnprovedError):
        enclosed_sum(Formula(noted, f.envelope), first)
    return max((k for k, value in seen.items() if value > seen.get(k - 1, value)), default=None)
