"""What is known of the weight of a right tail, and what a law may ask in order to tell its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Protocol

import sympy as sp

from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import P
from symcomp._laws.region import Region
from symcomp._laws.variable import Law, Variable


class Weight(IntEnum):
    """What is shown of a tail. From HEAVY on, each class lies within the one before it."""

    LIGHT = 0
    HEAVY = 1
    LONG = 2
    SUBEXPONENTIAL = 3  # and lighter than every power; the integrated tail is subexponential too
    REGULAR = 4


@dataclass(frozen=True)
class Tail:
    weight: Weight
    reasons: tuple[Phrase, ...]
    index: sp.Expr = sp.oo  # a regularly varying tail is x^-index, times a slowly varying function
    like: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # (c, Y): the tail is asymptotic to the sum of c P(Y > x)
    densities: tuple[Variable, ...] = ()  # those whose rate of decay was the criterion

    def because(self, words: str, *parts: sp.Basic) -> "Tail":
        return replace(self, reasons=(*self.reasons, phrase(words, *parts)))

    def times(self, factor: sp.Expr) -> "Tail":
        return replace(self, like=tuple((factor * c, base) for c, base in self.like))

    def equivalent(self, x: sp.Expr) -> sp.Expr:
        return sp.Add(*(factor * _beyond(base, x) for factor, base in self.like))


def _beyond(base: sp.Expr, x: sp.Expr) -> sp.Expr:
    declared = base.law.survival_by_source(x) if isinstance(base, Variable) else None
    return P(base > x) if declared is None else declared


class Tails(Protocol):
    """The criteria that need the rules. Each gives None where it does not settle the tail."""

    region: Region

    def of(self, subject: sp.Expr) -> Tail | None: ...

    def by_formulas(self, law: Law) -> Tail | None:
        """From the density, the masses or the mgf of a family."""

    def heaviest(self, parts: Sequence[tuple[sp.Expr, sp.Expr]]) -> Tail | None:
        """The tail that is the sum of c P(Y > x) over the pairs (Y, c)."""

    def closed(self, expr: sp.Expr) -> sp.Expr:
        """What the rules make of `expr`."""
