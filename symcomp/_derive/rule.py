"""What a rule is: a theorem that rewrites one kind of node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symcomp._derive.records import ClosedForm
from symcomp._laws.phrase import Phrase
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region


@dataclass(frozen=True)
class Context:
    """What a rule may know about the place where it is asked to act."""

    region: Region
    close: Callable[[sp.Expr, "Context"], ClosedForm]  # the engine, for rules that look ahead
    canonical: bool = False  # reduce what is left of generic laws to a few kinds of quantity
    expand: bool = False  # write a quantity without closed form as its series or integral
    conditioned: bool = False  # inside E(... | N) and its like

    def given(self, *conditions: sp.Basic) -> "Context":
        return replace(self, region=self.region.given(*conditions))

    def proves(self, condition: sp.Basic) -> bool:
        return self.region.proves(condition)

    def closed(self, expr: sp.Expr) -> ClosedForm:
        """What the rules make of `expr`, short of series and integrals."""
        return self.close(expr, replace(self, expand=False, conditioned=False))

    def frees(self, expr: sp.Expr, symbol: sp.Symbol) -> bool:
        """Whether the rules get `symbol` out of every quantity in `expr`, for all its values here."""
        form = self.closed(expr)
        return not any(symbol in part.free_symbols for part in (*form.expr.atoms(Quantity), *form.conditions))


@dataclass(frozen=True)
class Rewrite:
    """The outcome of a rule. Its `expr` is the node itself if the rule only knows where that is finite."""

    expr: sp.Expr
    reason: Phrase | None  # None for a change of notation that deserves no line of its own
    finite: tuple[sp.Basic, ...] = ()  # the node is finite, and equal to `expr`, just where these hold
    law: str = ""  # stands for LAW in the reason, so that one line can name several laws


Matcher = Callable[[Any, Context], Rewrite | None]
LAW = "<law>"


@dataclass(frozen=True)
class Rule:
    name: str
    kinds: tuple[type, ...]
    match: Matcher
    by_definition: bool  # true as a matter of notation or algebra, so there is nothing to test
    line: str  # rules with one `line` fire together, as a lecturer would do them in one line


def rule(*kinds: type, by_definition: bool = False, line: str = "") -> Callable[[Matcher], Rule]:
    """Make a rule of a function that takes a node of one of `kinds`, and returns None if it does not fit."""
    return lambda match: Rule(match.__name__, kinds, match, by_definition, line or match.__name__)
