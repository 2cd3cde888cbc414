"""What can be claimed. The sides are kept apart, so that SymPy never judges a claim by itself."""

from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

Relation = Literal["=", "<", "<=", ">", ">=", "≈", "~="]


@dataclass(frozen=True)
class Claim:
    """One link `left relation right`; `~=` is equality in law."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    tolerance: sp.Expr | None = None  # for ≈: how far the printed number may be off
    cancelled: tuple[sp.Expr, ...] = field(default=(), compare=False)  # written parts that the sides lack


@dataclass(frozen=True)
class Setting:
    """What a section of a sheet declares, and so what holds for every claim in it."""

    declared: tuple[sp.Expr, ...] = ()  # random variables: their laws put conditions on symbols
    assumptions: tuple[sp.Basic, ...] = ()  # relations, and `is_whole` of symbols
    strict: bool = False  # no condition may be added to these
    settled: frozenset[sp.Symbol] = frozenset()  # symbols that take no default range
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # symbols that stand for the value of a variable
