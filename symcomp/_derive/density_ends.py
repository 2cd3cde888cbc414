"""The ends of a support, where a density is its limit from inside and a formula for it may not be."""

import sympy as sp

from symcomp._laws.dependence import ancestry, is_random, parents
from symcomp._laws.family import Family
from symcomp._laws.modified import Conditioned
from symcomp._laws.operations import Mixed
from symcomp._laws.quantities import Pdf
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._trials.stand_ins import generic_variables


def off_the_ends(expr: sp.Expr, region: Region) -> list[sp.Basic]:
    """At an end, a formula may miss the limit of the density of an extreme, a mixed or a conditional law."""

    def is_derived(variable: Variable) -> bool:
        law = variable.law
        is_mixed = isinstance(law, Family) and bool(parents(variable))
        return (is_mixed or isinstance(law, Mixed | Conditioned)) and support_of(variable, region).density

    return [
        sp.Ne(node.point, end)
        for node in expr.atoms(Pdf)
        if node.free_symbols <= expr.free_symbols
        and not is_random(node.point)
        and not generic_variables(node)
        if node.subject.has(sp.Min, sp.Max) or any(map(is_derived, ancestry(node.subject)))
        for end in support_of(node.subject, region)[:2]
        if end.is_finite
    ]
