"""`derive`, and the derivation that it returns."""

import os
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symcomp._api.arguments import assumptions, expression
from symcomp._api.variable import public
from symcomp._derive import derivation as engine
from symcomp._derive import records
from symcomp._laws.claims import Claim
from symcomp._render.derivation import finding_text, notebook_latex, render, step_latex, step_reasons
from symcomp._render.document import write_document
from symcomp._runtime.door import door, methods_behind_door


@dataclass(frozen=True)
class Step:
    """One line of a derivation. `check` is "proved", "confirmed" or "unchecked"."""

    expr: sp.Expr
    latex: str
    reason: str
    check: records.Check


@methods_behind_door
@dataclass(frozen=True, repr=False)
class Derivation:
    """How a result follows, step by step. It prints as text, and is typeset in a notebook."""

    _record: records.Derivation

    @property
    def result(self) -> sp.Expr:
        """The last expression, which holds under `conditions`; or the law that was recognised.

        For a question such as recurrence(N) it is the first of `claims`.
        """
        return self.claims[0][0] if self.claims else public(self._record.result)

    @property
    def claims(self) -> tuple[tuple[sp.Basic, tuple[sp.Basic, ...]], ...]:
        """What answers a question: relations (for an equality in law, the law), each with its range."""
        statements = self._record.finding.statements if self._record.finding else ()
        return tuple((_relation(statement.claim), statement.where) for statement in statements)

    @property
    def finding(self) -> str | None:
        """The sentence that closes the answer to a question."""
        return finding_text(self._record)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """All that the result needs: the model's conditions, the assumed ones, and finiteness."""
        return self._record.conditions

    @property
    def steps(self) -> tuple[Step, ...]:
        shown = zip(self._record.steps, step_latex(self._record), step_reasons(self._record), strict=True)
        return tuple(Step(public(step.expr), latex, reason, step.check) for step, latex, reason in shown)

    def latex(self) -> str:
        """A fragment for a document that loads amsmath and amssymb."""
        return render([self._record], "latex")

    def markdown(self) -> str:
        """Markdown whose formulas MathJax and KaTeX can set."""
        return render([self._record], "markdown")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .tex, .pdf, .md or .txt file. A PDF needs pdflatex."""
        write_document([self._record], path)

    def __repr__(self) -> str:
        return render([self._record], "text")

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _repr_latex_(self) -> str:
        return notebook_latex(self._record)


def _relation(claim: Claim) -> sp.Basic:
    if claim.relation == "~=":
        return public(claim.right)
    sign = "==" if claim.relation == "=" else claim.relation
    return sp.Rel(public(claim.left), public(claim.right), sign, evaluate=False)


@door()
def derive(expr: object, assume: Any = ()) -> Derivation:
    """Derive a closed form for `expr` in checked steps; for a random variable, find which law it has.

    `assume` is a condition on symbols, or a list of them.
    """
    return Derivation(engine.derive(expression(expr, "what is derived"), assumptions(assume)))
