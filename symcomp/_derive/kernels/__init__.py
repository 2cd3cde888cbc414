"""Integrals and series in closed form, found by recognising their kernel instead of searching."""

from typing import NamedTuple

import sympy as sp

from symcomp._laws.region import Region


class Solution(NamedTuple):
    value: sp.Expr
    reason: str
    finite: tuple[sp.Basic, ...] = ()  # where it converges


def with_border(strict: sp.Basic, converges: sp.Basic, region: Region) -> sp.Basic:
    """The inequality `strict`; but a region that ends at its border keeps that, if it `converges` there."""
    if not strict.is_Relational or region.proves(strict) or not region.proves(strict.weak):
        return strict
    return strict if region.refutes(converges) else strict | converges
