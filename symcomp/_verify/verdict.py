"""What the verifier hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symcomp._laws.claims import Claim

Outcome = Literal["proved", "confirmed", "refuted", "undecided", "error"]


@dataclass(frozen=True)
class Counterexample:
    """An admissible point at which the claim fails, with the values of its two sides there."""

    point: Mapping[sp.Symbol, sp.Expr]
    stand_ins: Mapping[
        sp.Expr, sp.Expr
    ]  # each generic variable, and an unnamed one with the law it was given
    left: str
    right: str
    # For a claim of equality in law: the two quantities that `left` and `right` are the values of.
    quantities: tuple[sp.Expr, sp.Expr] | None = None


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
    reason: str | None = None
    counterexample: Counterexample | None = None
    correct: Claim | None = None  # the left side with its derived value
    hints: tuple[Hint, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()  # where the claim was judged

    def __bool__(self) -> bool:
        return self.verdict in ("proved", "confirmed")
