"""Tables of masses as truncated polynomials. Every term is positive, so each entry keeps its digits."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_poly

from symcomp._numeric.number import ZERO, Number, is_zero

Table = list[Number]
Polynomial: TypeAlias = fmpq_poly | arb_poly
MAX_EXACT_LENGTH = 256  # beyond it the fractions grow too long to be worth keeping


def product(first: Table, second: Table) -> Table:
    """The product, cut to the length of the factors."""
    kind = _kind(first, second)
    return _table(kind(first) * kind(second), len(first))


def raised(table: Table, exponent: int) -> Table:
    kind, length = _kind(table, exponent=exponent), len(table)
    base, result = kind(table), kind([1])
    for bit in f"{exponent:b}":
        result = (result * result).truncate(length)
        if bit == "1":
            result = (result * base).truncate(length)
    return _table(result, length)


def composed(outer: Table, inner: Table) -> Table:
    """The sum of outer[n] inner^n. Horner's scheme on blocks needs only 2 sqrt(n) products."""
    kind, length = _kind(outer, inner), len(inner)
    base, powers = kind(inner), [kind([1])]
    width = math.isqrt(len(outer)) + 1
    for _ in range(width):
        powers.append((powers[-1] * base).truncate(length))
    result = kind([])
    for start in reversed(range(0, len(outer), width)):
        result = (result * powers[width]).truncate(length)
        for weight, term in zip(outer[start : start + width], powers, strict=False):
            result += term * kind([weight])
    return _table(result, length)


def _kind(*tables: Sequence[Number], exponent: int = 1) -> type[Polynomial]:
    short = max(exponent, *map(len, tables)) <= MAX_EXACT_LENGTH
    return fmpq_poly if short and all(isinstance(x, fmpq) for table in tables for x in table) else arb_poly


def _table(polynomial: Polynomial, length: int) -> Table:
    entries: list[fmpq | arb] = polynomial.coeffs()[:length]
    return [ZERO if is_zero(entry) else entry for entry in entries] + [ZERO] * (length - len(entries))
