"""Where a claim is judged: what the sheet states and, apart from it, each condition that symcomp adds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from typing import ClassVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symcomp._laws.region import Region, opaque_parts


class Reason(Enum):
    """Why a condition was added, in words that follow "since"."""

    WHOLE = "a count or the limit of a sum is a whole number"
    SUPPORT = "the rest lies outside a support"
    SUM = "a sum runs upwards"
    PROFIT = "a risk process is taken to make a net profit"
    DOMAIN = "elsewhere a parameter that is random, or that runs, may leave its domain"
    FINITE = "elsewhere a quantity, sum or integral in it is not finite"
    DEFINED = "elsewhere a part of it has no real value"

    @property
    def is_default(self) -> bool:
        """Whether the condition is a convention of textbooks, and not needed for the sides to have values."""
        return self not in (Reason.FINITE, Reason.DEFINED)


@dataclass(frozen=True)
class Restriction:
    condition: sp.Basic
    reason: Reason


class Predicate(Boolean):
    """A condition on one expression that no inequality states. It is shown, but never evaluated."""

    words: ClassVar[str]

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"{printer.doprint(self.args[0])} {self.words}"


class Exists(Predicate):
    words = "exists"  # as a finite, real number


class HasDensity(Predicate):
    words = "has a density"


def is_finiteness(condition: sp.Basic) -> bool:
    """A region cannot judge these, since it takes every quantity for a real number."""
    return isinstance(condition, Predicate) or (isinstance(condition, sp.Lt) and condition.rhs is sp.oo)


def is_plain(condition: sp.Basic) -> bool:
    """Whether it is about symbols alone, so that a point can be tested against it."""
    return not is_finiteness(condition) and not opaque_parts(condition)


@dataclass(frozen=True)
class Validity:
    stated: tuple[sp.Basic, ...] = ()  # the domains of the laws' parameters, and the user's assumptions
    added: tuple[Restriction, ...] = ()

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return Region((*self.stated, *(restriction.condition for restriction in self.added))).conditions

    def restricted(self, restrictions: Iterable[Restriction]) -> "Validity":
        """The only way to narrow a range: each new condition comes with its reason."""
        known, added = set(self.conditions), list(self.added)
        for restriction in restrictions:
            for condition in Region([restriction.condition]).conditions:
                if condition not in known:
                    known.add(condition)
                    added.append(replace(restriction, condition=condition))
        return replace(self, added=tuple(added))

    def within(self, conditions: Iterable[sp.Basic]) -> "Validity":
        """The part that consists of `conditions`."""
        kept = set(conditions)
        return Validity(
            tuple(condition for condition in self.stated if condition in kept),
            tuple(restriction for restriction in self.added if restriction.condition in kept),
        )
