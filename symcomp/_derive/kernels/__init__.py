"""Integrals and series in closed form, found by recognising their kernel instead of searching."""

from typing import NamedTuple

import sympy as sp


class Solution(NamedTuple):
    value: sp.Expr
    reason: str
    finite: tuple[sp.Basic, ...] = ()  # where it converges
