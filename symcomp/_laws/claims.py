"""What can be claimed. The sides are kept apart, so that SymPy never judges a claim by itself."""

from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symcomp._laws.quantities import Binder

Relation = Literal["=", "<", "<=", ">", ">=", "≈", "~="]


class Enclosed(sp.Basic):
    """Enclosed(operation, *parts): what has cancelled inside a sum, an integral, a limit or a derivative."""

    @property
    def symbol(self) -> sp.Dummy:
        operation = self.args[0]
        return operation.symbol if isinstance(operation, Binder) else operation.variables[0]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return sp.Tuple(*self.args).free_symbols - {self.symbol}


@dataclass(frozen=True)
class Claim:
    """One link `left relation right`; `~=` is equality in law."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    tolerance: sp.Expr | None = None  # for ≈: how far the printed number may be off
    cancelled: tuple[sp.Basic, ...] = field(default=(), compare=False)  # written parts that the sides lack


@dataclass(frozen=True)
class Setting:
    """What a section of a sheet declares, and so what holds for every claim in it."""

    declared: tuple[sp.Expr, ...] = ()  # random variables: their laws put conditions on symbols
    assumptions: tuple[sp.Basic, ...] = ()  # relations, and `is_whole` of symbols
    strict: bool = False  # no condition may be added to these
    settled: frozenset[sp.Symbol] = frozenset()  # symbols that take no default range
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # symbols that stand for the value of a variable
