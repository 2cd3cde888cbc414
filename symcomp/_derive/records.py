"""What the engine hands back."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symcomp._laws.phrase import Phrase

Check = Literal["proved", "confirmed", "unchecked"]


@dataclass(frozen=True)
class ClosedForm:
    """An expression after every rule has had its turn; quantities that no rule fits remain in it."""

    expr: sp.Expr
    conditions: tuple[sp.Basic, ...]  # where its moments and transforms are finite, and so where it holds


@dataclass(frozen=True)
class Step:
    """One line of a derivation: the whole expression after one rule."""

    rule: str  # a stable name
    expr: sp.Expr
    reason: Phrase
    check: Check


@dataclass(frozen=True)
class Derivation:
    """subject = steps[0].expr = ... = steps[-1].expr."""

    subject: sp.Expr
    steps: tuple[Step, ...]
    conditions: tuple[sp.Basic, ...]  # all that the result needs: the model's, the user's and finiteness
    conclusion: sp.Expr | None = None  # the law that a transform, the subject, turned out to belong to

    @property
    def result(self) -> sp.Expr:
        if self.conclusion is not None:
            return self.conclusion
        return self.steps[-1].expr if self.steps else self.subject
