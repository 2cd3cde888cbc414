"""Compounds whose count has p(n) = (a + b/n) p(n - 1), by Panjer's recursion with positive terms only."""

from collections.abc import Sequence
from itertools import count as counting
from operator import mul

from flint import arb, arb_poly, fmpq

from symcomp._numeric.balls.number import ZERO, Number, is_zero, note_method, tidy, widen
from symcomp._numeric.distributions.arithmetic import floor_of, is_negligible
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound import lattice
from symcomp._numeric.distributions.compound.lattice import Table
from symcomp._numeric.distributions.kernel import Kernel

LEAF = 16  # entries that are found one by one
MAX_START_TERMS = 100_000


def compounded(count: Distribution, claims: Table, known: Sequence[Number] = ()) -> Table | None:
    """The masses of the compound, of which the first may be `known`. None for a count of another kind."""
    if (ratio := count.panjer_ratio()) is None:
        return None
    (a, b), first = ratio, floor_of(count.bounds.lower)
    if a < 0 and first == 0:  # the recursion would have terms of both signs
        trials, share = floor_of(count.bounds.upper), a / (a - 1)
        note_method("convolution", rigorous=True)
        return lattice.raised([1 - share + share * claims[0], *(share * x for x in claims[1:])], trials)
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
        inflow = [lowest * n * x for n, x in enumerate(lattice.raised(claims, first))] if first else None
        return _Recursion(a, b, claims, inflow, known or [start]).table()
    # The derivative is a series of the same kind with a + b for b, so a few steps reach positive terms.
    derivative = _of_series(a, a + b, first - 1, first * lowest, claims) if first else None
    if derivative is None:
        return None
    slopes = lattice.product(derivative, [n * x for n, x in enumerate(claims)])
    return [start, *(ZERO if is_zero(x) else x / n for n, x in enumerate(slopes[1:], start=1))]


def _constant_term(a: Number, b: Number, first: int, lowest: Number, z: Number) -> Number | None:
    """The series at z < 1. What is left of it is below a geometric series."""
    if is_zero(z):
        return ZERO if first else lowest
    found = term = lowest * z**first
    for n in counting(first + 1):
        term = tidy(term * z * (a + b / n))
        found, ratio = tidy(found + term), z * (a + abs(b) / n)
        if ratio < 1 and is_negligible(rest := term / (1 - ratio), found):
            return widen(found, rest)
        if n > first + MAX_START_TERMS:
            break
    return None


class _Recursion:
    """n g(n) (1 - a f(0)) = inflow(n) + the sum over j >= 1 of ((a + b) j + a (n - j)) f(j) g(n - j).

    The left half of a stretch is finished first, and reaches the right half by one polynomial product.
    """

    def __init__(
        self, a: Number, b: Number, claims: Table, inflow: Table | None, known: Sequence[Number]
    ) -> None:
        self.length = len(claims)
        scale, sizes = 1 / (1 - a * claims[0]), lattice.trimmed(claims)
        self.exact = lattice.stays_exact([a, b], known, claims, inflow or ())
        kind = fmpq if self.exact else arb
        self.pending = [kind(scale * x) for x in inflow] if inflow else [kind(0)] * self.length
        self.masses, self.reach = list(map(kind, known)), len(sizes)
        on_masses, on_slopes = kind(scale * (a + b)), kind(scale * a)
        # Weights by lag, each with the sequence that it acts on: g(n), and n g(n).
        self.terms = [([on_masses * x * j for j, x in enumerate(sizes)], self.masses)]
        self.slopes = None if is_zero(a) else [n * x for n, x in enumerate(self.masses)]
        if self.slopes is not None:
            self.terms.append(([on_slopes * x for x in sizes], self.slopes))
        self.polynomials = [] if self.exact else [arb_poly(weights) for weights, _ in self.terms]

    def table(self) -> Table:
        done = len(self.masses)
        if self.exact or self.reach <= LEAF:
            self._one_by_one(0, self.length)
        elif done < self.length:
            self._carry(0, done, self.length)
            self._solve(done, self.length)
        return [ZERO if is_zero(x) else x for x in self.masses[: self.length]]

    def _solve(self, start: int, stop: int) -> None:
        if stop - start <= LEAF:
            self._one_by_one(start, stop)
            return
        middle = (start + stop) // 2
        self._solve(start, middle)
        self._carry(start, middle, stop)
        self._solve(middle, stop)

    def _one_by_one(self, start: int, stop: int) -> None:
        """The entries up to `stop`, where those before `start` have been carried over."""
        terms = [(weights[1 : stop - start], values) for weights, values in self.terms]
        for n in range(len(self.masses), stop):
            slope, earliest = self.pending[n], max(start, n - self.reach + 1)
            for weights, values in terms:
                slope = sum(map(mul, weights, reversed(values[earliest:])), slope)
            self.masses.append(slope / n)
            if self.slopes is not None:
                self.slopes.append(slope)

    def _carry(self, start: int, middle: int, stop: int) -> None:
        start = max(start, middle - self.reach)
        for weights, (_, values) in zip(self.polynomials, self.terms, strict=True):
            effect = arb_poly(values[start:middle]) * weights.truncate(stop - start)
            added = effect.truncate(stop - start).right_shift(middle - start).coeffs()
            end = middle + len(added)
            self.pending[middle:end] = map(arb.__add__, self.pending[middle:end], added)
