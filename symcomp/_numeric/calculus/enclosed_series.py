"""Series of formulas: the terms that matter are added or integrated, and all others bounded."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, lru_cache, reduce
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpq_poly

from symcomp._numeric.balls.number import (
    INFINITY,
    ZERO,
    Number,
    add,
    ball,
    magnitude,
    note_method,
    precision,
    size,
    tidy,
    widen,
)
from symcomp._numeric.calculus.enclosed import (
    FARTHEST,
    NESTED,
    UNKNOWN,
    Account,
    Piece,
    UnprovedError,
    divergence,
    divergent_end,
    onwards,
    over_logs,
    resolve,
)
from symcomp._numeric.calculus.enclosed_integrals import QUADRATURE, WORK_PER_BIT, integral_within
from symcomp._numeric.calculus.envelope import Formula, UnboundedError, disc
from symcomp._runtime.errors import OutOfReachError

SERIES = "series with a bounded tail"
MAX_SUMMED = 100_000  # values of the formula, before an estimate takes over
BLOCK = 32  # terms that are added sooner than bounded
SHORTEST_INTEGRATED = 4096  # terms: fewer cost no more than the integral of them


@lru_cache(maxsize=32)
def _end_weights(m: int) -> list[fmpq]:
    """w(j) + ... + w(m) for j from 1 to m, where w are the weights of the cell in `_Run.computed`."""
    x = fmpq_poly([0, 1])
    nodal, weights = math.prod(x - j for j in range(-m, m + 1)), [ZERO]
    for j in range(m, 0, -1):
        area = (basis := nodal // (x - j)).integral()
        weights.append(weights[-1] + (area(fmpq(1, 2)) - area(fmpq(-1, 2))) / basis(j))
    return weights[:0:-1]


class _Summands(NamedTuple):
    f: Formula
    term: Callable[[int], Number]
    account: Account


class _Run(Piece):
    """Those from `first` on and before `stop`, or without end."""

    def __init__(self, series: _Summands, first: int, stop: int | None) -> None:
        self.series, self.first, self.stop = series, first, stop
        self.rough = UNKNOWN if first < 1 else series.account.bound(lambda: self._sizes(0))

    def _sizes(self, margin: int) -> Number:
        """The sum over k of the largest |f| within `margin` of k, along and across the real axis."""
        f, low = self.series.f, arb(self.first - margin)
        angle = arb(0, size(margin / low))
        if self.stop is not None:
            logs = low.log().union(arb(self.stop - 1 + 2 * margin).log())
            enough = self.series.account.scale * (2**16 if margin else 1)
            envelope = over_logs(f.over, acb(logs, angle) if margin else logs, enough)
            return disc(envelope.size() * (self.stop - self.first), envelope.box()[0] * envelope.box()[1])
        start = low.log().lower()
        factor, _, high = f.over(onwards(acb(start, angle) if margin else start)).power_law()
        if not (high < -1 or factor == 0):
            raise UnboundedError
        return ZERO if factor == 0 else disc(size(factor) * low**high * (1 - low / (high + 1)), factor)

    def halves(self) -> Iterable[Piece]:
        first, stop = self.first, self.stop
        if stop is None and first.bit_length() > 4 * precision():
            raise UnprovedError
        cut = first + max(first, BLOCK) if stop is None else (first + stop) // 2
        return _Run(self.series, first, cut), _Run(self.series, cut, stop)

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
            account.tolerance(account.bound(lambda: f.over(onwards(arb(first).log())).area()))
        sizes = account.bound(lambda: self._sizes(3 * m))
        error = size(sizes) * arb.fac_ui(m) ** 2 / arb(2 * m) ** (2 * m + 1)
        if not error <= account.tolerance(term(first)):
            return None
        ends = [fmpq(2 * first - 1, 2), INFINITY if stop is None else fmpq(2 * stop - 1, 2)]
        work = min(WORK_PER_BIT * precision(), account.work if stop is None else (stop - first) // 2)
        inner = Account(work, account.scale)
        try:
            total = integral_within(f, ends, inner)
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
    series = _Summands(f, cache(lambda k: f(fmpq(k))), Account(MAX_SUMMED))
    try:
        far = f.over(onwards(arb(FARTHEST)))
        if not (diverges := divergence(far) is not None) and far.terms:
            _require_convergence(f, far.power_law().high)
    except UnboundedError:
        raise UnprovedError from None
    if diverges:
        start, value = divergent_end(lambda logs: f.over(onwards(logs)), ZERO)
        stop = max(first + 1, int(start.exp().upper().fmpq().ceil()))
        value = add(value, resolve([_Run(series, first, stop)], series.account, bounded_only=True))
    else:
        value = resolve([_Run(series, first, None)], series.account)
    note_method(SERIES, rigorous=True)
    return value


def _require_convergence(f: Formula, power: Number) -> None:
    """Terms that fall like this power, if too slowly to be added up, must be analytic to be integrated."""
    if not power < -1:
        raise UnprovedError
    if power > -precision() // 10:
        if NESTED.get():
            raise UnprovedError
        f.over(onwards(acb(FARTHEST, arb(0, 2**-20))))


def last_rise(f: Formula, first: int) -> int | None:
    """The last index at which the terms still rise, among all that their enclosed sum has to look at."""
    seen: dict[int, Number] = {}

    def noted(x: Number) -> Number:
        return seen.setdefault(int(x), f(x)) if type(x) is fmpq and x.q == 1 else f(x)

    with suppress(UnprovedError):
        enclosed_sum(Formula(noted, f.envelope), first)
    return max((k for k, value in seen.items() if value > seen.get(k - 1, value)), default=None)
