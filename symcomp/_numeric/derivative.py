"""Derivatives of any order, from differences to the left and to the right that must agree."""

from functools import lru_cache

from flint import fmpq, fmpq_poly, fmpz

from symcomp._errors import OutOfReachError, UndefinedError
from symcomp._numeric.number import (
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
from symcomp._numeric.quadrature import Integrand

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


def _one_sided(f: Integrand, x: Number, times: int, nodes: int, step: fmpq) -> Number | None:
    """The difference quotient, or None if `f` has no finite value on that side."""
    total = ZERO
    for index, weight in enumerate(_weights(times, nodes)):
        try:
            value = f(x + index * step)
        except UndefinedError:
            return None
        if is_infinite(value):
            return None
        total += weight * value
    return total / step**times


def derivative(f: Integrand, x: Number, times: int) -> Number:
    """The derivative at `x`; one-sided where `f` is defined on one side only."""
    if times > MAX_ORDER:
        raise OutOfReachError(f"derivatives are taken up to the order {MAX_ORDER}")
    note_method("finite differences", rigorous=False)
    bits, target = precision(), target_bits()
    nearness = 0 if x == 0 else int(max(0, -magnitude(x)))  # 0 is the likeliest singularity
    if nearness > 64 * bits:
        raise ImpreciseError("a derivative is asked for too near to 0")
    for step_bits in STEP_BITS:
        shift = max(step_bits, bits // 16) + nearness + times.bit_length()
        nodes, step = times + bits // (max(step_bits, bits // 16) - 4) + 2, fmpq(1, fmpz(2) ** shift)
        with working_precision(bits + times * shift + 2 * nodes + 16):
            one, other = (_one_sided(f, x, times, nodes, side * step) for side in (1, -1))
            if (one is None) != (other is None):
                if step_bits != STEP_BITS[-1]:
                    continue  # the edge may be near, and not here
                side = 1 if other is None else -1
                one, other = (
                    one if other is None else other,
                    _one_sided(f, x, times, nodes + 1, side * step / 3),
                )
            if one is None or other is None:
                continue
            gap, noise = size(middle(one) - middle(other)), radius(one) + radius(other)
            if gap <= 4 * noise + size(one) * two_to(-target):
                return widen(one, 2 * gap + noise)
            # A derivative that is 0 has no relative accuracy, but its estimates are tiny.
            if step_bits == STEP_BITS[-1] and magnitude(size(one) + size(other)) < -2 * bits:
                return widen(ZERO, 2 * (size(one) + size(other)))
    raise OutOfReachError("a derivative does not settle: the function may have a kink or a singularity there")
