"""Tables of masses as truncated polynomials. Every term is positive, so each entry keeps its digits."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_poly

from symcomp._numeric.balls.number import ZERO, Number, is_zero
from symcomp._runtime.errors import OutOfReachError

Table = list[Number]
Polynomial: TypeAlias = fmpq_poly | arb_poly
MAX_EXACT_LENGTH = 256  # beyond it the fractions grow too long to be worth keeping
MAX_SIZES = 32  # of claims, for a power by recursion
MAX_COMPOSITION = 2**28  # counts times lattice points, where the claims have many sizes


def product(first: Table, second: Table) -> Table:
    """The product, cut to the length of the factors."""
    kind = _kind(first, second)
    return _table(kind(first) * kind(second), len(first))


def raised(table: Table, exponent: int) -> Table:
    kind, length = _kind(table, exponent=exponent), len(table)
    if kind is arb_poly and (quick := _raised_by_recursion(table, exponent)) is not None:
        return quick
    base, result = kind(table), kind([1])
    for bit in f"{exponent:b}":
        result = (result * result).truncate(length)
        if bit == "1":
            result = (result * base).truncate(length)
    return _table(result, length)


def _raised_by_recursion(table: Table, exponent: int) -> Table | None:
    """From F G' = exponent F' G, for a few sizes and a table so short that no term is negative."""
    sizes = [(j, arb(x)) for j, x in enumerate(table) if not is_zero(x)]
    if exponent < MAX_EXACT_LENGTH or not 1 < len(sizes) <= MAX_SIZES or not sizes[0][1] > 0:
        return None
    (lowest, first), *others = sizes
    shift, terms = min(lowest * exponent, len(table)), [(j - lowest, x / first) for j, x in others]
    if len(table) - shift > (exponent + 1) * terms[0][0]:
        return None
    found = [first**exponent]
    for n in range(1, len(table) - shift):
        found.append(sum((x * (exponent * j + j - n) * found[n - j] for j, x in terms if j <= n), arb(0)) / n)
    return _table(arb_poly(found).left_shift(shift), len(table))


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


def trimmed(table: Table) -> Table:
    """Without the zeros at its end."""
    return table[: next((k for k in range(len(table), 1, -1) if not is_zero(table[k - 1])), 1)]


def stays_exact(*tables: Sequence[Number]) -> bool:
    return all(len(table) <= MAX_EXACT_LENGTH and all(isinstance(x, fmpq) for x in table) for table in tables)


def _kind(*tables: Sequence[Number], exponent: int = 1) -> type[Polynomial]:
    return fmpq_poly if exponent <= MAX_EXACT_LENGTH and stays_exact(*tables) else arb_poly


def _table(polynomial: Polynomial, length: int) -> Table:
    entries: list[fmpq | arb] = polynomial.coeffs()[:length]
    return [ZERO if is_zero(entry) else entry for entry in entries] + [ZERO] * (length - len(entries))
