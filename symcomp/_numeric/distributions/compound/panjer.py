"""Compounds whose count has p(n) = (a + b/n) p(n - 1), by Panjer's recursion with positive terms only."""

from collections.abc import Sequence

from flint import fmpq

from symcomp._numeric.balls.number import ZERO, Number, is_zero, note_method, tidy, widen
from symcomp._numeric.calculus import power_series
from symcomp._numeric.calculus.power_series import Table
from symcomp._numeric.distributions.arithmetic import floor_of, is_negligible
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.kernel import Kernel

MAX_START_TERMS = 100_000  # of the series for the mass at 0


def compounded(count: Distribution, claims: Table, known: Sequence[Number] = ()) -> Table | None:
    """The masses of the compound, of which the first may be `known`. None for a count of another kind."""
    if (ratio := count.panjer_ratio()) is None:
        return None
    (a, b), first = ratio, floor_of(count.bounds.lower)
    if a < 0 and first == 0:  # the recursion would have terms of both signs
        trials, share = floor_of(count.bounds.upper), a / (a - 1)
        note_method("convolution", rigorous=True)
        return power_series.power([1 - share + share * claims[0], *(share * x for x in claims[1:])], trials)
    if not a >= 0:
        return None
    note_method("Panjer recursion", rigorous=True)
    lowest = count.mass(fmpq(first))
    start = None if first or is_zero(claims[0]) else count.transform(Kernel(claims[0], is_base=True))
    return _of_series(a, b, first, lowest, claims, known or ([] if start is None else [start]))


def _of_series(
    a: Number, b: Number, first: int, lowest: Number, claims: Table, known: Sequence[Number] = ()
) -> Table | None:
    """The series with the ratio a + b/n and the term lowest z^first, taken at the claims' series."""
    start = known[0] if known else _constant_term(a, b, first, lowest, claims[0])
    if start is None:
        return None
    if a + b >= 0:
        inflow = [lowest * n * x for n, x in enumerate(power_series.power(claims, first))] if first else None
        return power_series.PanjerRecursion(a, b, claims, known or [start], inflow).table()
    # The derivative is a series of the same kind with a + b for b, so a few steps reach positive terms.
    derivative = _of_series(a, a + b, first - 1, first * lowest, claims) if first else None
    if derivative is None:
        return None
    slopes = power_series.product(derivative, [n * x for n, x in enumerate(claims)])
    return [start, *(ZERO if is_zero(x) else x / n for n, x in enumerate(slopes[1:], start=1))]


def _constant_term(a: Number, b: Number, first: int, lowest: Number, z: Number) -> Number | None:
    """The series at z < 1. What is left of it is below a geometric series."""
    if is_zero(z):
        return ZERO if first else lowest
    found = term = lowest * z**first
    for n in range(first + 1, first + MAX_START_TERMS):
        term = tidy(term * z * (a + b / n))
        found, ratio = tidy(found + term), z * (a + abs(b) / n)
        if ratio < 1 and is_negligible(rest := term / (1 - ratio), found):
            return widen(found, rest)
    return None
