"""The density of a conditional law."""

import sympy as sp

from symcomp._derive.shapes import as_comparison, where
from symcomp._laws.dependence import fix, is_random, separates
from symcomp._laws.modified import Conditioned
from symcomp._laws.quantities import P, Pdf
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable


def likelihood(law: Conditioned, x: sp.Expr, region: Region) -> tuple[sp.Expr, sp.Expr] | None:
    """The chance of the event given that the source is x, and its chance outright.

    For an observed value of a continuous variable, both are densities.
    """
    source, event = law.source, law.event
    if not isinstance(source, Variable) or not separates(source, event):
        return None
    fixed = fix(event, source, x)
    if not any(support_of(equation.lhs - equation.rhs, region).density for equation in event.atoms(sp.Eq)):
        chance = P(fixed) if is_random(fixed) else where(region, (sp.S.One, fixed), (sp.S.Zero, sp.true))
        return chance, P(event)
    if (seen := as_comparison(event)) is None or seen.relation is not sp.Eq:
        return None
    observed = fix(seen.variable, source, x)
    if not is_random(observed) or support_of(observed, region).atoms:
        return None
    return Pdf(observed, seen.point), Pdf(seen.variable, seen.point)
