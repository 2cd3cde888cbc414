"""Binomial and negative binomial counts whose probability has a beta law: their masses in closed form."""

from collections.abc import Callable

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.families.beta import Beta
from symcomp._laws.families.binomial import Binomial
from symcomp._laws.families.negative_binomial import NegativeBinomial
from symcomp._laws.variable import Law, Variable


def beta_mixed_mass(law: Law) -> Callable[[sp.Expr], sp.Expr] | None:
    """The mass at a whole number inside the bounds, from E p^u (1 - p)^v = (a)_u (b)_v/(a + b)_(u + v)."""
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

    def rising(x: sp.Expr, n: sp.Expr) -> sp.Expr:
        return sp.rf(x, n, evaluate=False)

    def mass(k: sp.Expr) -> sp.Expr:
        k -= law.bounds()[0]
        ways, u, v = (size, k, size - k) if isinstance(law, Binomial) else (size + k - 1, size, k)
        return sp.binomial(ways, k) * rising(a, u) * rising(b, v) / rising(a + b, u + v)

    return mass
