"""The series of a compound law over arrays, summed in logarithms around its largest term."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial

import numpy as np
import sympy as sp
from flint import arb, arb_poly, fmpq

from symcomp._numeric.balls.number import recording
from symcomp._numeric.floats.bounds import (
    EPS,
    UNKNOWN,
    WIDE,
    WIDE_EPS,
    Array,
    Bounded,
    Columns,
    LogFormula,
    Logged,
    eps,
)
from symcomp._numeric.floats.compiler import RELATIVE_ERROR, Compiler, Routine, logged_product, regularised
from symcomp._numeric.floats.search import least_reaching
from symcomp._numeric.program import compile_expr
from symcomp._runtime.errors import SymcompError

_DROP = 40.0  # terms this far below the largest, in logarithms, are left out
_NODES = 44  # a wider peak is smooth, and its sum is that of every so many terms
_BLOCK = 4096  # elements that are summed at once
_SPREAD = 150.0  # the most by which an exponent differs within a block
_LONGEST_TABLE = 2**18  # of coefficients; beyond it each element is summed by itself
_BITS = 128  # logarithms of up to 2^60 leave all the bits of a double
_COEFFICIENTS_A_POINT = 1000  # more cost more than the evaluator takes for a point
_FARTHEST = 2.0**40  # of a count, well inside the whole numbers that doubles hold


class Series(Routine):
    """Series(term, n, first, last): a sum of positive terms that are smooth in n and have one peak."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[1]}

    def compiled(self, compiler: Compiler) -> LogFormula:
        term, n, *ends = self.args
        outside, slope, inside = _split(term, n)
        first, last = (compiler.formula(end) for end in ends)
        tabled = Compiler(WIDE, in_logs=True).logged(inside)
        factor, tilt = compiler.logged(outside), compiler.formula(slope)
        symbols, shared = (
            self.free_symbols,
            (inside.free_symbols - {n}).union(*(e.free_symbols for e in ends)),
        )
        factored = cache(partial(_factored, compiler, term, n))

        def formula(columns: Columns) -> Logged:
            low, high = first(columns).value, last(columns).value
            own = {s: columns[s] for s in symbols}
            # As in the second pass, a parameter is the double itself.
            shrink = 1.0 if compiler.kind is WIDE else WIDE_EPS / EPS
            fixed = {
                s: Bounded(np.ravel(v).astype(WIDE), np.ravel(e) * shrink)
                for s, (v, e) in own.items()
                if np.size(v) == 1
            }
            if shared <= fixed.keys():
                if not np.isfinite((tilts := tilt(columns)).value).any():
                    return Logged(*UNKNOWN)
                largest = np.max(tilts.value, where=np.isfinite(tilts.value), initial=-np.inf)
                table = _table(
                    lambda at: tabled({**fixed, n: Bounded(at, 0.0)}), largest, low.item(), high.item()
                )
                if table is not None:
                    total, (value, error, sign) = _power_series(table, tilts), factor(columns)
                    error = error + total.error + eps(value) * (abs(value) + abs(total.value))
                    found = Logged(value + total.value, error, sign)
                    return _refined(found, term, n, own, table, tilts.value) if compiler.in_logs else found
            weight, rest = factored(frozenset(fixed))
            return _each_by_itself(partial(weight, fixed), rest, n, own, low, high)

        return formula


def _factored(
    compiler: Compiler, term: sp.Expr, n: sp.Symbol, fixed: frozenset[sp.Symbol]
) -> tuple[Callable[[Columns, Array], Logged], LogFormula]:
    """The factor that all elements share, computed once for each n and in long doubles, and the rest."""
    factors = sp.Mul.make_args(regularised(term))
    shared = [factor for factor in factors if factor.free_symbols <= {n, *fixed}]
    logged = Compiler(WIDE, in_logs=True).logged(sp.Mul(*shared))

    def weight(columns: Columns, at: Array) -> Logged:
        if np.ptp(at) < at.size:
            distinct, places = np.arange(at.min(), at.max() + 1), (at - at.min()).astype(int)
        else:
            distinct, places = at.ravel(), np.arange(at.size).reshape(at.shape)
        found = logged({**columns, n: Bounded(distinct.astype(WIDE), 0.0)})
        value, error, sign, _ = np.broadcast_arrays(*found, distinct)
        error = error + eps(at) * np.where(np.isfinite(value), abs(value), 0)
        return Logged(value.astype(at.dtype)[places], error.astype(float)[places], sign[places])

    return weight, compiler.logged(sp.Mul(*(factor for factor in factors if factor not in shared)))


def _refined(
    found: Logged, term: sp.Expr, n: sp.Symbol, columns: Columns, table: Array, tilt: Array
) -> Logged:
    """Where the logarithms have cancelled too much, the power series as one polynomial in balls."""
    value, error, sign, tilt, *values = (
        np.array(part) for part in np.broadcast_arrays(*found, tilt, *(c.value for c in columns.values()))
    )
    if not np.any(poor := ~(error < RELATIVE_ERROR / 2) & np.isfinite(value) & np.isfinite(tilt)):
        return found
    ends = (table[1] + table[0] * end for end in (tilt[poor].min(), tilt[poor].max()))
    kept = table[0][np.logical_or(*(terms >= terms.max() - _DROP for terms in ends))]
    counts = range(int(kept[0]), int(kept[-1]) + 1)
    if not columns or len(counts) > _COEFFICIENTS_A_POINT * poor.sum():
        return found
    points = [
        {s: fmpq(*Decimal(repr(float(x))).as_integer_ratio()) for s, x in zip(columns, row, strict=True)}
        for row in zip(*(column[poor] for column in values), strict=True)
    ]
    with recording(_BITS), suppress(SymcompError):
        outside, slope, inside = map(compile_expr, _split(term, n))
        polynomial = arb_poly([inside({**points[0], n: arb(k)}) for k in counts])
        sums = (
            arb(outside(point)) * (rate * counts[0]).exp() * polynomial(rate.exp())
            for point in points
            for rate in [arb(slope(point))]
        )
        logs = np.array([(float(x), float(x.rad())) for x in (abs(total).log() for total in sums)])
        value[poor], error[poor] = logs[:, 0], logs[:, 1] + EPS * (abs(logs[:, 0]) + 1)
    return Logged(value, error, sign)


def _split(term: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(c, b, a) such that term = c exp(b n) a(n), with as little as possible in a."""
    outside, slope, inside = [], [], []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        rate = exponent.diff(n)
        if not factor.has(n):
            outside.append(factor)
        elif base.has(n) or rate.has(n):
            inside.append(factor)
        else:
            outside.append(base ** exponent.xreplace({n: sp.S.Zero}))
            slope.append(rate * sp.log(base))
    return sp.Mul(*outside), sp.Add(*slope), sp.Mul(*inside)


def _power_series(table: Array, tilt: Bounded) -> Bounded:
    """log of the sum of coefficient(n) exp(n tilt)."""
    tilts = np.ravel(tilt.value)
    finite = np.isfinite(tilts)
    tilts = tilts if finite.all() else np.where(finite, tilts, tilts[finite][0])
    n, logs, errors = table
    order = _nearly_sorted(tilts, 1 / len(n))
    tilts, value, error = tilts[order], np.empty_like(tilts), np.empty(len(tilts))
    doubts = np.broadcast_to(tilt.error, np.shape(tilt.value)).ravel()[order]
    for block, taken in _blocks(n.astype(float), logs.astype(float), tilts):
        own = Bounded(tilts[block], doubts[block])
        rows = order[block]
        value[rows], error[rows] = _block_sum(n[taken], logs[taken], errors[taken], own, taken.step)
    error[~finite] = np.inf
    return Bounded(value.reshape(np.shape(tilt.value)), error.reshape(np.shape(tilt.value)))


def _nearly_sorted(values: Array, slack: float) -> Array:
    """The order of `values` up to `slack`. Keys of 16 bits are sorted by counting, which is far quicker."""
    keys = ((values - values.min()) / slack).astype(float, copy=False)
    return np.argsort(keys.astype(np.uint16), kind="stable") if keys.max() < 2**16 else np.argsort(keys)


def _table(coefficient: Callable[[Array], Logged], tilt: Array, first: float, last: float) -> Array:
    """n, the coefficients' logarithms and their errors, as far as the terms count at the largest tilt."""
    length = 256
    while length <= _LONGEST_TABLE and first <= last:
        n = np.arange(first, min(first + length, last + 1), dtype=WIDE)
        logs, errors, signs, _ = np.broadcast_arrays(*coefficient(n), n)
        if not np.all((signs > 0) & np.isfinite(logs)):
            return None
        terms = logs + n * tilt
        if n[-1] == last or terms[-1] < terms.max() - _DROP - np.log(length):
            return n, logs, errors
        length *= 4
    return None


def _blocks(n: Array, logs: Array, tilts: Array) -> Iterator[tuple[slice, slice]]:
    """Runs of the sorted elements, each with the terms that are summed for it."""
    windows: dict[int, tuple[int, int]] = {}

    def window(position: int, within: slice) -> tuple[int, int]:
        if position not in windows:
            terms = logs[within] + n[within] * float(tilts[position])
            kept = np.flatnonzero(terms >= terms.max() - _DROP) + within.start
            windows[position] = kept[0], kept[-1] + 1
        return windows[position]

    pending = [(0, len(tilts) - 1, slice(0, len(n)))]
    while pending:
        left, right, within = pending.pop()
        (a, b), (c, d) = window(left, within), window(right, within)
        hull = slice(min(a, c), max(b, d))
        spread = (hull.stop - hull.start) * (tilts[right] - tilts[left])
        if right - left < _BLOCK and spread <= _SPREAD:
            inner = hull.start > 0 and hull.stop < len(n)
            stride = max(1, min(b - a, d - c) // _NODES) if inner else 1
            yield slice(left, right + 1), slice(hull.start, hull.stop, stride)
        else:
            middle = (left + right) // 2
            pending += [(left, middle, hull), (middle + 1, right, hull)]


def _block_sum(n: Array, logs: Array, errors: Array, tilt: Bounded, stride: int) -> tuple[Array, Array]:
    """The logarithms of the sums, and their errors."""
    kind, centre = tilt.value.dtype, tilt.value[len(tilt.value) // 2]
    terms, shifts = logs + n * WIDE(centre), tilt.value - centre
    peak = terms.argmax()
    matrix = np.multiply.outer((n - n[peak]).astype(float), shifts.astype(float, copy=False))
    np.exp(matrix, out=matrix)
    weights = np.exp(terms - terms[peak]).astype(float)
    alternating = weights * (1 - 2 * (np.arange(len(n)) % 2))
    total, unevenness, moment = np.array([weights, alternating, weights * n.astype(float)]) @ matrix
    value = terms[peak].astype(kind) + n[peak].astype(kind) * shifts + np.log(total * stride)
    rounding = eps(value) * (abs(value).max() + abs(terms[peak])) + 2 * eps(terms) * abs(n[-1] * centre)
    # The mean of n is the factor by which an error of the tilt grows.
    error = moment / total * tilt.error + float(errors.max() + rounding + EPS * (_SPREAD + len(n)))
    return value, error if stride == 1 else np.where(_is_smooth(total, unevenness, stride), error, np.inf)


def _is_smooth(total: Array, unevenness: Array, stride: Array) -> Array:
    """Whether twice the stride gives half the digits, as it does for a peak that the stride resolves."""
    return (stride == 1) | (abs(unevenness) < 1e-8 * total)


def _each_by_itself(
    weight: Callable[[Array], Logged],
    rest: LogFormula,
    n: sp.Symbol,
    columns: Columns,
    first: Array,
    last: Array,
) -> Logged:
    shape = np.broadcast_shapes(*(np.shape(column.value) for column in columns.values()))
    size, kind = int(np.prod(shape)), np.result_type(first, *(column.value for column in columns.values()))
    flat = {s: [np.broadcast_to(part, shape).reshape(size) for part in c] for s, c in columns.items()}
    fixed = {s: Bounded(v[:1], e[:1]) for s, (v, e) in flat.items() if np.size(columns[s].value) == 1}
    ends = [np.broadcast_to(end, shape).reshape(size).astype(kind) for end in (first, last)]
    value, error = np.empty(size, kind), np.empty(size)
    for start in range(0, size, _BLOCK):
        block = slice(start, start + _BLOCK)
        rows = np.arange(size)[block]

        def terms(at: Array, chosen: Array = slice(None), rows: Array = rows) -> Logged:
            own = {
                s: Bounded(v[rows[chosen]], e[rows[chosen]]) for s, (v, e) in flat.items() if s not in fixed
            }
            a, b = weight(at), rest({**fixed, **own, n: Bounded(at, 0.0)})
            return logged_product(a, b)

        value[block], error[block] = _around_peak(terms, *(end[block] for end in ends))
    return Logged(value.reshape(shape), error.reshape(shape))


def _around_peak(term: Callable[..., Logged], first: Array, last: Array) -> tuple[Array, Array]:
    def is_past_peak(d: Array, rows: Array) -> Array:
        here, after = term(first[rows] + d + np.arange(2)[:, None], rows).value
        return ~(after > here)

    peak = first + _distance(is_past_peak, last - first)
    floor = term(peak).value - _DROP
    low = peak - _distance(lambda d, rows: ~(term(peak[rows] - d, rows).value > floor[rows]), peak - first)
    high = peak + _distance(lambda d, rows: ~(term(peak[rows] + d, rows).value > floor[rows]), last - peak)
    is_inner, sums, errors = (
        (low > first) & (high < last),
        np.full_like(floor, np.nan),
        np.full(len(floor), np.inf),
    )
    usable = (high < _FARTHEST) & ((low == first) | (term(first).value < floor))
    chosen = np.flatnonzero(usable & (is_inner | (high - low < _BLOCK)))
    for nodes in (_NODES, 4 * _NODES, 16 * _NODES):  # a peak with one steep side needs more
        if not chosen.size:
            break
        start, end = low[chosen], high[chosen]
        stride = np.where(is_inner[chosen], np.maximum((end - start) // nodes, 1), 1)
        count = (end - start) // stride + 1
        rows = np.arange(int(count.max()))[:, None]
        value, error, sign = term(np.minimum(start + rows * stride, end), chosen)
        weights = np.where(rows < count, np.exp(value - floor[chosen] - _DROP), 0)
        total, unevenness = weights.sum(axis=0), (weights * (1 - 2 * (rows % 2))).sum(axis=0)
        is_smooth = _is_smooth(total, unevenness, stride)
        error = (weights * np.expm1(error)).sum(axis=0) / total
        sums[chosen] = np.log(total * stride)
        errors[chosen] = np.where(is_smooth & np.all(sign + 0 * rows > 0, axis=0), error, np.inf)
        chosen = chosen[~is_smooth & (error < RELATIVE_ERROR)]
    return floor + _DROP + sums, errors + 64 * EPS + 2 * eps(floor) * abs(floor)


def _distance(reached: Callable[[Array, Array], Array], most: Array) -> Array:
    """The least whole d up to `most` at which `reached` holds."""
    most = np.minimum(most, _FARTHEST)
    return least_reaching(
        lambda d, rows: np.where(reached(d, rows) | ~(d < most[rows]), 1.0, -1.0),
        len(most),
        0,
        most,
        whole=True,
    )
