"""Finite and infinite sums.

An infinite sum is added up while its terms fall quickly. A slow tail is found twice, from different
starting points, by Gregory's formula or Levin's transformation. Both would also "sum" a divergent
series, so the decay of the terms is established first.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import TypeAlias

from flint import acb, fmpq, fmpz

from symcomp._numeric.balls.number import (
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
    note_method,
    precision,
    probing,
    radius,
    sign,
    size,
    target_bits,
    tidy,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.enclosed import PROBED, proved_or
from symcomp._numeric.calculus.enclosed_series import enclosed_sum
from symcomp._numeric.calculus.envelope import Formula
from symcomp._numeric.calculus.quadrature import Integrand, integrate
from symcomp._runtime.errors import OutOfReachError, UndefinedError

Term: TypeAlias = Callable[[int], Number]

METHOD = "series with an estimated tail"
LEVIN = "Levin's transformation"
MAX_TERMS = 1_000_000
_PATIENCE = 40_000  # terms, after which no formula for a slow tail is tried again
BLOCK = 8  # terms are judged in blocks, so that a periodic zero does not look like the end
ZERO_RUN = 2000  # this many exact zeros in a row end a sum, unless a probe finds more
PROBE_DEPTHS = (*range(4, 24), 28, 32, 48, 64, 96, 128, 512, 2048)  # log2 of the offsets of the far terms


def summation(
    term: Term,
    first: int,
    last: int | None,
    *,
    peak: int | None = None,
    probe: bool = False,
    smooth: Integrand | None = None,
    absolute: bool = False,
    formula: Formula | None = None,
) -> Number:
    """The sum of term(first), ..., term(last), without end if `last` is None. It may be ±oo.

    The sum does not stop before `peak`. `probe` looks at very late terms for divergence and further
    peaks, which suits terms that stay cheap. `smooth` continues the terms between the whole numbers.
    With `absolute`, as for a mean, the sizes of the terms must have a finite sum too.
    A `formula` for the terms lets the sum be enclosed.
    """
    if last is not None:
        return _finite(term, first, last)

    def estimate() -> Number:
        note_method(METHOD, rigorous=False)
        far = _far_terms(term, first) if probe else []
        if (infinite := _divergence(term, far)) is not None:
            note_method(PROBED, rigorous=False)
            return infinite
        return _infinite(term, first, max(first, first if peak is None else peak), far, smooth, absolute)

    with estimating():
        return proved_or(partial(enclosed_sum, formula, first) if formula else None, estimate)


def _finite(term: Term, first: int, last: int) -> Number:
    if last - first >= MAX_TERMS:
        raise OutOfReachError(f"a sum has more than {MAX_TERMS:,} terms")
    total = ZERO
    for index in range(first, last + 1):
        total = tidy(add(total, term(index)))
    return total


def _far_terms(term: Term, first: int) -> list[tuple[int, Number]]:
    far = []
    for depth in PROBE_DEPTHS:
        index = max(first, 0) + 2**depth
        try:
            # Few different precisions, since each one repeats the integrals behind a term.
            with probing(128 + depth // 64 * 64):
                value = max(term(index), term(index + 1), key=magnitude)
        except OutOfReachError:
            break
        if accuracy(value) > 48:
            far.append((index, value))
    return far


def _divergence(term: Term, far: list[tuple[int, Number]]) -> Number | None:
    """±oo if the latest terms keep their sign and fall no faster than 1/n."""
    if len(far) < 2 or far[-1][1] == 0:
        return None
    (m, early), (n, late) = far[-2:]
    if n < 2 ** PROBE_DEPTHS[-1] and magnitude(late) < 2**90:
        return None
    slack = 1 - two_to(-40)
    if size(late) * n < size(early) * m * slack:
        return None
    with probing(128 + n.bit_length() // 64 * 64):
        run = [term(n + offset) for offset in range(3 * BLOCK)]
    if any(accuracy(value) < 0 for value in run):
        return None
    if (
        not any(type(value) is acb for value in run)
        and len(signs := {sign(value) for value in run} - {0}) == 1
    ):
        return INFINITY if 1 in signs else MINUS_INFINITY
    if not size(late) < size(early) * slack and accuracy(late) > 0 and _is_alternating(run):
        raise UndefinedError("a series diverges: its terms do not tend to 0")
    return None


def _is_alternating(run: list[Number]) -> bool:
    return all(type(a * b) is not acb and a * b < 0 for a, b in pairwise(run))


def _infinite(
    term: Term, first: int, peak: int, far: list[tuple[int, Number]], smooth: Integrand | None, absolute: bool
) -> Number:
    # A rise between two far terms shows a peak before the next one.
    rises = [(n, value) for (_, before), (n, value) in pairwise(far) if size(value) > 2 * size(before)]
    peak = max([peak, *(n for n, _ in rises if n < first + MAX_TERMS // 2)])
    if peak - first > MAX_TERMS or any(n > peak for n, _ in rises):
        raise OutOfReachError(f"a series still grows after {MAX_TERMS // 2:,} terms")
    total, largest, heights, zeros = ZERO, -math.inf, [], 0
    attempt = max(peak - first, 0) * 2 + 3 * precision()
    for start in range(first, first + MAX_TERMS, BLOCK):
        block = [_sharp(term, index) for index in range(start, start + BLOCK)]
        for value in block:
            total = tidy(add(total, value))
        if is_infinite(total):
            return total
        heights.append(max(map(magnitude, block)))
        largest = max(largest, heights[-1])
        zeros = zeros + BLOCK if heights[-1] == -math.inf else 0
        if start < peak or len(heights) % (1 + len(heights) // 64):  # judging takes longer as the list grows
            continue
        later = max((magnitude(value) + n.bit_length() for n, value in far if n > start), default=-math.inf)
        tail = max(_tail_height(heights, zeros, bool(far) or largest == -math.inf), later)
        if tail == -math.inf or tail < largest - target_bits() - 8:
            return total if tail == -math.inf else widen(total, two_to(math.ceil(tail)))
        if start - first >= attempt and not zeros:
            attempt *= 4
            quick = heights[-1] - heights[len(heights) // 2] < -precision() / 4
            steady = _is_alternating(block) or _is_steady(far, start, largest)
            patience = _PATIENCE + 2 * (peak - first)
            if not quick and start - first < patience:
                if (rest := _slow_tail(term, start + BLOCK, smooth, largest, steady)) is not None:
                    if absolute and _is_alternating(block):
                        _require_finite_sizes(term, start + BLOCK, largest)
                    return add(total, rest)
            elif heights[-1] - heights[len(heights) // 2] in range(-4, 5):
                break
            if attempt > patience and _outlasts(far, first + MAX_TERMS, largest):
                break
    raise OutOfReachError("a series converges too slowly to be summed, or not at all")


def _outlasts(far: list[tuple[int, Number]], last: int, largest: float) -> bool:
    """Whether the terms after the last that could be added still count."""
    return any(
        n > last and magnitude(value) + n.bit_length() >= largest - target_bits() - 8 for n, value in far
    )


def _require_finite_sizes(term: Term, start: int, largest: float) -> None:
    if _slow_tail(lambda index: abs(term(index)), start, None, largest, True) is None:
        raise OutOfReachError(
            "a mean may have no value: its series converges only because its signs alternate"
        )


def _sharp(term: Term, index: int) -> Number:
    """A late term such as 1 - P(N <= n) drowns in rounding errors, which would hide that it falls."""
    value = term(index)
    if accuracy(value) > 8:
        return value
    with working_precision(3 * precision()):
        return term(index)


def _tail_height(heights: list[float], zeros: int, patient: bool) -> float:
    """log2 of a generous estimate of all that follows, from the fall over the last blocks."""
    if zeros:
        return -math.inf if zeros >= (ZERO_RUN if patient else ZERO_RUN // 8) else math.inf
    if len(heights) < 3:
        return math.inf
    span = max(1, len(heights) // 4)
    recent, earlier = max(heights[-span:]), max(heights[-2 * span : -span])
    if recent > earlier - 2:
        return math.inf
    steady = all(b <= a for a, b in pairwise(heights[-span - 2 :]))
    return (max(heights[-2:]) if steady else max(recent, *heights[-3:])) + math.log2(BLOCK * len(heights)) + 2


def _is_steady(far: list[tuple[int, Number]], start: int, largest: float) -> bool:
    """Whether the far terms settle on one power, as Levin's transformation assumes: none meets a cut-off."""
    least = largest - target_bits()
    late = [(n, value) for n, value in far if 16 * n > start]
    late = late[: 1 + sum(magnitude(value) + n.bit_length() > least for n, value in late)]
    if any(value == 0 for _, value in late):
        return False
    slopes = [abs(ball(v) / u).log() / math.log(n / m) for (m, u), (n, v) in pairwise(late) if n < 2**1000]
    bends = [abs(b - a) for a, b in pairwise(slopes)]
    return not any(after > 2 * before + two_to(-32) for before, after in pairwise(bends))


def _slow_tail(
    term: Term, start: int, smooth: Integrand | None, largest: float, steady: bool
) -> Number | None:
    """The sum from `start` on, if two estimates of it agree."""
    bits, tolerance = precision(), two_to(int(largest) - target_bits())
    shift = bits // 4 + 1
    for method in [_levin] * steady + [_gregory] * (smooth is not None):
        try:
            one, other = (method(term, begin, smooth) for begin in (start, start + shift))
        except (OutOfReachError, UndefinedError):
            continue  # the next method, or more terms, may do
        if is_infinite(one) or is_infinite(other):
            continue
        other += _finite(term, start, start + shift - 1)
        gap = size(middle(one) - middle(other))
        if gap + radius(one) <= 64 * (tolerance + size(one) * two_to(-target_bits())):
            note_method(LEVIN if method is _levin else "Gregory's formula", rigorous=False)
            return widen(one, 4 * gap + radius(other))
    return None


def _levin(term: Term, start: int, smooth: Integrand | None) -> Number:
    """Levin's u-transformation of the tail, checked against that of a lower order."""
    bits = precision()
    count = bits // 4 + 8
    with working_precision(bits + 64 + count * (abs(start).bit_length() + 2)):
        terms = [ball(term(start + j)) for j in range(count + 1)]
        base = max(start, bits)
        _require_decay(terms, ball(term(start + base)), ball(term(start + 3 * base)), base)
        high, low = _levin_sum(terms, base), _levin_sum(terms[:-4], base)
        return widen(high, high - low)


def _require_decay(terms: list[Number], second: Number, fourth: Number, base: int) -> None:
    """Refuse unless the terms near n, 2n and 4n fall like a power that is steadily enough to converge."""
    if not all(accuracy(value) > 16 and value != 0 for value in (*terms, second, fourth)):
        raise ImpreciseError("a term of a series cannot be told from 0")
    alternating = _is_alternating(terms)
    if not alternating and not all(abs(b) < abs(a) and ball(b / a).real > 0 for a, b in pairwise(terms)):
        raise OutOfReachError("the terms of a series are irregular")
    needed = 0 if alternating else 1
    early, late = (
        float((abs(a) / abs(b)).log()) / math.log(2) - needed for a, b in pairwise((terms[0], second, fourth))
    )
    if late < 0.01 or late < 0.9 * early:
        raise OutOfReachError("the terms of a series fall too slowly")


def _levin_sum(terms: list[Number], base: int) -> Number:
    degree = len(terms) - 1
    partial = top = bottom = ZERO
    for j, value in enumerate(terms):
        partial += value
        weight = (-1) ** j * fmpz.bin_uiui(degree, j) * fmpz(base + j) ** (degree - 2) / value
        top, bottom = top + weight * partial, bottom + weight
    if accuracy(bottom) < 8:
        raise ImpreciseError("the tail of a series is lost in rounding errors")
    return top / bottom


@lru_cache(maxsize=4096)
def _gregory_coefficient(n: int) -> fmpq:
    """The coefficient of x^n in x/log(1 + x)."""
    return (
        -sum((_gregory_coefficient(k) * fmpq((-1) ** (n - k), n - k + 1) for k in range(n)), ZERO)
        if n
        else ONE
    )


def _gregory(term: Term, start: int, smooth: Integrand | None) -> Number:
    """The integral of the terms from `start` on, corrected by their differences there."""
    assert smooth is not None
    bits = precision()
    with working_precision(2 * bits):
        differences = [ball(term(start + j)) for j in range(bits // 3)]
        corrections = []
        for n in range(1, len(differences) + 1):
            corrections.append(_gregory_coefficient(n) * differences[0])
            differences = [b - a for a, b in pairwise(differences)]
    if magnitude(corrections[-1]) > magnitude(corrections[0]) - bits // 2:
        raise OutOfReachError("the terms of a series are irregular")
    with working_precision(bits + 16):
        area = integrate(
            lambda x: smooth(start * (1 + x)) if start > 0 else smooth(start + x), ZERO, INFINITY
        )
    return widen(add(area * max(start, 1), sum(corrections)), size(corrections[-1]) + size(corrections[-2]))
