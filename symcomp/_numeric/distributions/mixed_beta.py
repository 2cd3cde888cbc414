"""Binomial and negative binomial counts whose probability has a beta law: their masses in closed form."""

from typing import NamedTuple

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.families.beta import Beta
from symcomp._laws.families.binomial import Binomial
from symcomp._laws.families.negative_binomial import NegativeBinomial
from symcomp._laws.variable import Law, Variable

STEP = sp.Dummy("k", integer=True, nonnegative=True)


class Masses(NamedTuple):
    first: sp.Expr  # at the lowest count
    ratio: sp.Expr  # of the next mass to that STEP counts above the lowest
    gauss: tuple[sp.Expr, ...] = ()  # a, b and c of the hypergeometric series that an endless pgf is


def beta_mixed_masses(law: Law) -> Masses | None:
    """From E p^u (1 - p)^v = (a)_u (b)_v/(a + b)_(u + v)."""
    if not isinstance(law, Binomial | NegativeBinomial):
        return None
    size = law.n if isinstance(law, Binomial) else law.r
    flipped = not isinstance(law.p, Variable)
    chance = 1 - law.p if flipped else law.p
    if not isinstance(chance, Variable) or not isinstance(prior := chance.law, Beta):
        return None
    if prior.scale != 1 or is_random(sp.Tuple(size, prior.a, prior.b)):
        return None
    a, b = (prior.b, prior.a) if flipped else (prior.a, prior.b)

    if isinstance(law, Binomial):
        first = sp.rf(b, size, evaluate=False) / sp.rf(a + b, size, evaluate=False)
        return Masses(first, (size - STEP) * (a + STEP) / ((STEP + 1) * (b + size - STEP - 1)))
    first = sp.rf(a, size, evaluate=False) / sp.rf(a + b, size, evaluate=False)
    return Masses(
        first, (size + STEP) * (b + STEP) / ((STEP + 1) * (a + b + size + STEP)), (size, b, a + b + size)
    )
