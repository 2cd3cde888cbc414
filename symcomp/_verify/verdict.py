"""What the verifier hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symcomp._laws.claims import Claim
from symcomp._laws.validity import Validity

Outcome = Literal["proved", "confirmed", "refuted", "undecided", "error"]


@dataclass(frozen=True)
class Counterexample:
    """An admissible point at which the claim fails, with the values of its two sides there."""

    point: Mapping[sp.Symbol, sp.Expr]
    stand_ins: Mapping[sp.Expr, sp.Expr]  # each generic variable, and an unnamed one with its law
    left: str
    right: str
    # For a claim of equality in law: the two quantities that `left` and `right` are the values of.
    quantities: tuple[sp.Expr, sp.Expr] | None = None
    difference: str | None = None  # left minus right, if their digits do not show it


@dataclass(frozen=True)
class Hint:
    """What may have gone wrong in a refuted claim."""

    message: str
    fix: Claim | None = None


@dataclass(frozen=True)
class Verdict:
    """The judgement of one claim. It is true only if the claim holds."""

    claim: Claim
    verdict: Outcome
    reason: str | None = None  # why it is undecided, or what `confirmed` rests on
    counterexample: Counterexample | None = None
    correct: Claim | None = None  # the left side with its derived value
    hints: tuple[Hint, ...] = ()
    validity: Validity = field(default_factory=Validity)  # of a refuted claim: also that of its remedies
    warnings: tuple[str, ...] = ()
    cut_short: bool = False  # whether more time might have given another verdict, or more hints

    def __bool__(self) -> bool:
        return self.verdict in ("proved", "confirmed")
