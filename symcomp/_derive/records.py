"""What the engine hands back."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symcomp._laws.claims import Claim, Relation
from symcomp._laws.phrase import Phrase

Check = Literal["proved", "confirmed", "unchecked"]


@dataclass(frozen=True)
class ClosedForm:
    """An expression after every rule has had its turn; quantities that no rule fits remain in it."""

    expr: sp.Expr
    conditions: tuple[sp.Basic, ...]  # where its moments and transforms are finite, and so where it holds
    # A mean of both signs rests on one that diverges. The definition route may let the signs cancel.
    is_doubtful: bool = False


@dataclass(frozen=True)
class Step:
    """One line of a derivation: the whole expression after one rule.

    A step with a `left` side starts a new display, and its reason is then the sentence that leads up to it.
    """

    rule: str  # a stable name
    expr: sp.Expr
    reason: Phrase
    check: Check
    left: sp.Expr | None = None
    relation: Relation = "="  # to `left`, or else to the line before
    where: tuple[sp.Basic, ...] = ()  # the range of its index or argument


@dataclass(frozen=True)
class Statement:
    """A claim with its range of validity, and the words that lead up to it."""

    claim: Claim
    where: tuple[sp.Basic, ...] = ()
    words: Phrase | None = None
    check: Check = "proved"  # by the steps before it, unless it was tested on its own


@dataclass(frozen=True)
class Finding:
    """The answer to a question: claims, of which the first is the result, and a closing sentence."""

    statements: tuple[Statement, ...] = ()
    sentence: Phrase | None = None


@dataclass(frozen=True)
class Shorthand:
    """Show `meaning` as a letter with a subscript, as p_k for P(N = k), whatever stands for `index`."""

    letter: str
    index: sp.Symbol
    meaning: sp.Expr


@dataclass(frozen=True)
class Derivation:
    """subject = steps[0].expr = ... = steps[-1].expr; or, for a question, an argument with a finding."""

    subject: sp.Expr
    steps: tuple[Step, ...]
    conditions: tuple[sp.Basic, ...]  # all that the result needs: the model's, the user's and finiteness
    conclusion: sp.Expr | None = None  # the law that a transform, the subject, turned out to belong to
    finding: Finding | None = None
    shorthands: tuple[Shorthand, ...] = ()
    helpers: tuple[sp.Expr, ...] = ()  # variables that the argument brings in, and the model lists

    @property
    def result(self) -> sp.Expr:
        if self.conclusion is not None:
            return self.conclusion
        return self.steps[-1].expr if self.steps else self.subject
