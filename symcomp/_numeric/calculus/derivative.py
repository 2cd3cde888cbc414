"""Derivatives of any order, from differences to the left and to the right that must agree."""

from functools import lru_cache
from operator import mul

from flint import arb, fmpq, fmpq_poly, fmpz

from symcomp._numeric.balls.number import (
    ZERO,
    ImpreciseError,
    Number,
    is_infinite,
    magnitude,
    middle,
    note_method,
    precision,
    radius,
    size,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.quadrature import Integrand
from symcomp._runtime.errors import OutOfReachError, UndefinedError

MAX_ORDER = 500
STEP_BITS = (20, 48, 128)  # the steps that are tried, as -log2


@lru_cache(maxsize=256)
def _weights(times: int, nodes: int) -> list[fmpq]:
    """The weights of f(0), ..., f(nodes - 1) in a derivative at 0: the series of log(1 + Δ)^times."""
    logarithm = fmpq_poly([fmpq((-1) ** k, k + 1) for k in range(nodes - times)])
    series = fmpq_poly([1])
    for _ in range(times):
        series = (series * logarithm).truncate(nodes - times)
    return series.left_shift(times)(fmpq_poly([-1, 1])).coeffs()


def _values(f: Integrand, start: Number, nodes: int, step: fmpq) -> list[Number] | None:
    """The values at evenly spaced nodes, or None if `f` has no finite ones there."""
    try:
        values = [f(start + index * step) for index in range(nodes)]
    except UndefinedError:
        return None
    return None if any(map(is_infinite, values)) else values


def _quotient(values: list[Number], times: int, step: fmpq) -> Number:
    return sum(map(mul, _weights(times, len(values)), values)) / step**times


def _estimates(f: Integrand, x: Number, times: int, nodes: int, step: fmpq, edge: bool) -> list[Number]:
    """Estimates that must all agree. At an `edge` of the domain they may come from one side."""
    low, high = (x, x) if type(x) is not arb else (x.lower(), x.upper())
    left, right = _values(f, low, nodes, -step), _values(f, high, nodes, step)
    if left and right:
        found = [_quotient(left, times, -step), _quotient(right, times, step)]
        found.append(_quotient(right[:-1], times, step))  # by symmetry, those two may share their error
        if low == high:  # a high difference across x shows a kink in a lower derivative
            across = [*left[nodes // 2 : 0 : -1], *right[: nodes // 2 + 1]]
            degree = len(across) - 1
            found.append(found[0] + sum(map(mul, _weights(degree, degree + 1), across)) / step**times)
        return found
    values, step = (left, -step) if left else (right, step)
    finer = values and edge and _values(f, x, nodes + 1, step / 3)
    return [_quotient(values, times, step), _quotient(finer, times, step / 3)] if values and finer else []


def derivative(f: Integrand, x: Number, times: int) -> Number:
    """The derivative at `x`; one-sided where `f` is defined on one side only."""
    if times > MAX_ORDER:
        raise OutOfReachError(f"derivatives are taken up to the order {MAX_ORDER}")
    note_method("finite differences", rigorous=False)
    bits, tolerance = precision(), two_to(-target_bits())
    nearness = 0 if x == 0 else int(max(0, -magnitude(x)))  # 0 is the likeliest singularity
    if nearness > 64 * bits:
        raise ImpreciseError("a derivative is asked for too near to 0")
    for step_bits in STEP_BITS:
        fineness, last = max(step_bits, bits // 16), step_bits == STEP_BITS[-1]
        shift = fineness + nearness + times.bit_length()
        nodes, step = times + bits // (fineness - 4) + 2, fmpq(1, fmpz(2) ** shift)
        with working_precision(bits + times * shift + 2 * nodes + 16):
            if not (found := _estimates(f, x, times, nodes, step, edge=last)):
                continue
            value, noise = found[0], sum(map(radius, found))
            gap = max(size(middle(other) - middle(value)) for other in found)
            if gap <= 4 * noise + size(value) * (tolerance + radius(x) / step):
                return widen(value, 2 * gap + noise)
            # A derivative that is 0 has no relative accuracy, but its estimates are tiny.
            if last and magnitude(size(value) + gap) < -2 * bits:
                return widen(ZERO, 2 * (size(value) + gap))
    raise OutOfReachError("a derivative does not settle: the function may have a kink or a singularity there")
