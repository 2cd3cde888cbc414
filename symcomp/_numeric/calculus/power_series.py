"""Truncated power series, such as tables of masses.

No method here subtracts, as Newton's would: terms of one sign keep their digits, however small.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_poly

from symcomp._numeric.balls.number import ZERO, Number, is_zero
from symcomp._runtime.errors import OutOfReachError

Table = list[Number]
Polynomial: TypeAlias = fmpq_poly | arb_poly
MAX_EXACT_LENGTH = 256  # beyond it the fractions grow too long to be worth keeping
MAX_SIZES = 32  # of claims, for a power by recursion
LEAF = 16  # entries of a recursion that are found one by one: products of polynomials do not pay for fewer
MAX_COMPOSITION = 2**28  # counts times lattice points, where the claims have many sizes


def product(first: Table, second: Table) -> Table:
    """The product, cut to the length of the factors."""
    kind = _kind(first, second)
    return _table(kind(first) * kind(second), len(first))


def power(table: Table, exponent: int) -> Table:
    kind, length = _kind(table, exponent=exponent), len(table)
    if kind is arb_poly and (quick := _power_of_few(table, exponent)) is not None:
        return quick
    base, result = kind(table), kind([1])
    for bit in f"{exponent:b}":
        result = (result * result).truncate(length)
        if bit == "1":
            result = (result * base).truncate(length)
    return _table(result, length)


def _power_of_few(table: Table, exponent: int) -> Table | None:
    """For a few sizes, and a table so short that no term of Miller's recurrence is negative."""
    sizes = [j for j, x in enumerate(table) if not is_zero(x)]
    if exponent < MAX_EXACT_LENGTH or not 1 < len(sizes) <= MAX_SIZES or not table[sizes[0]] > 0:
        return None
    shift = min(sizes[0] * exponent, len(table))
    if len(table) - shift > (exponent + 1) * (sizes[1] - sizes[0]):
        return None
    base = table[sizes[0] :]
    found = miller(base, exponent, arb(base[0]) ** exponent, len(table) - shift)
    return _table(arb_poly(found).left_shift(shift), len(table))


def miller(base: Table, exponent: Number | int, first: arb, length: int) -> list[arb]:
    """G = base^exponent from its `first` term, by J. C. P. Miller's recurrence: F G' = exponent F' G."""
    terms, found = [(j, arb(x) / base[0]) for j, x in enumerate(base) if j and not is_zero(x)], [first]
    for n in range(1, length):
        found.append(sum((x * (exponent * j + j - n) * found[n - j] for j, x in terms if j <= n), arb(0)) / n)
    return found


def composed(outer: Table, inner: Table) -> Table:
    """The sum of outer[n] inner^n. Horner's scheme on blocks needs only 2 sqrt(n) products."""
    kind, length = _kind(outer, inner), len(inner)
    base, powers = kind(inner), [kind([1])]
    width = math.isqrt(len(outer)) + 1
    if base.degree() * width <= 2 * length:
        return _table(_by_pairs([kind([weight]) for weight in outer], base, length), length)
    if len(outer) * length > MAX_COMPOSITION:
        raise OutOfReachError(f"{len(outer)} numbers of claims on {length} lattice points are too much work")
    for _ in range(width):
        powers.append((powers[-1] * base).truncate(length))
    result = kind([])
    for start in reversed(range(0, len(outer), width)):
        result = (result * powers[width]).truncate(length)
        for weight, term in zip(outer[start : start + width], powers, strict=False):
            result += term * kind([weight])
    return _table(result, length)


def _by_pairs(parts: list[Polynomial], base: Polynomial, length: int) -> Polynomial:
    """The sum of parts[n] base^n by joining neighbours, which suits a base of low degree."""
    while len(parts) > 1:
        joined = [
            low + (high * base).truncate(length) for low, high in zip(parts[::2], parts[1::2], strict=False)
        ]
        parts, base = joined + parts[2 * len(joined) :], (base * base).truncate(length)
    return parts[0]


def blended(parts: Sequence[tuple[Number, Table]]) -> Table:
    """The weighted sum of tables of one length."""
    kind = _kind(*(table for _, table in parts), [weight for weight, _ in parts])
    return _table(sum((kind([weight]) * kind(table) for weight, table in parts), kind([])), len(parts[0][1]))


class PanjerRecursion:
    """n g(n) (1 - a f(0)) = inflow(n) + the sum over j >= 1 of ((a + b) j + a (n - j)) f(j) g(n - j).

    That solves (1 - a F) G' = (a + b) F' G + inflow/z, from the `known` first terms of G. With a = 0 and
    b = 1, G is a multiple of exp(F).

    The left half of a stretch is finished first, and reaches the right half by one polynomial product.
    """

    def __init__(
        self, a: Number, b: Number, f: Table, known: Sequence[Number], inflow: Table | None = None
    ) -> None:
        self.length = len(f)
        scale, sizes = 1 / (1 - a * f[0]), trimmed(f)
        self.exact = _stays_exact([a, b], known, f, inflow or ())
        kind = fmpq if self.exact else arb
        self.pending = [kind(scale * x) for x in inflow] if inflow else [kind(0)] * self.length
        self.g, self.reach = list(map(kind, known)), len(sizes)
        on_values, on_slopes = kind(scale * (a + b)), kind(scale * a)
        # Weights by lag, each with the sequence that it acts on: g(n), and n g(n).
        self.terms = [([on_values * x * j for j, x in enumerate(sizes)], self.g)]
        self.slopes = None if is_zero(a) else [n * x for n, x in enumerate(self.g)]
        if self.slopes is not None:
            self.terms.append(([on_slopes * x for x in sizes], self.slopes))
        self.polynomials = [] if self.exact else [arb_poly(weights) for weights, _ in self.terms]

    def table(self) -> Table:
        done = len(self.g)
        if self.exact or self.reach <= LEAF:
            self._one_by_one(0, self.length)
        elif done < self.length:
            self._carry(0, done, self.length)
            self._solve(done, self.length)
        return [ZERO if is_zero(x) else x for x in self.g[: self.length]]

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
        for n in range(len(self.g), stop):
            slope, earliest = self.pending[n], max(start, n - self.reach + 1)
            for weights, values in terms:
                slope = sum(map(mul, weights, reversed(values[earliest:])), slope)
            self.g.append(slope / n)
            if self.slopes is not None:
                self.slopes.append(slope)

    def _carry(self, start: int, middle: int, stop: int) -> None:
        start = max(start, middle - self.reach)
        for weights, (_, values) in zip(self.polynomials, self.terms, strict=True):
            effect = arb_poly(values[start:middle]) * weights.truncate(stop - start)
            added = effect.truncate(stop - start).right_shift(middle - start).coeffs()
            end = middle + len(added)
            self.pending[middle:end] = map(arb.__add__, self.pending[middle:end], added)


def trimmed(table: Table) -> Table:
    """Without the zeros at its end."""
    return table[: next((k for k in range(len(table), 1, -1) if not is_zero(table[k - 1])), 1)]


def _stays_exact(*tables: Sequence[Number]) -> bool:
    return all(len(table) <= MAX_EXACT_LENGTH and all(isinstance(x, fmpq) for x in table) for table in tables)


def _kind(*tables: Sequence[Number], exponent: int = 1) -> type[Polynomial]:
    return fmpq_poly if exponent <= MAX_EXACT_LENGTH and _stays_exact(*tables) else arb_poly


def _table(polynomial: Polynomial, length: int) -> Table:
    entries: list[fmpq | arb] = polynomial.coeffs()[:length]
    return [ZERO if is_zero(entry) else entry for entry in entries] + [ZERO] * (length - len(entries))
