"""Whether a random expression sits on an end of its range, as a rate must not sit on 0."""

import sympy as sp

from symcomp._laws.dependence import is_random, split_factors
from symcomp._laws.generic import Generic
from symcomp._laws.modified import Given
from symcomp._laws.operations import Compound, Mixed, Mixture
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Esscher
from symcomp._laws.support import is_positive, support_of
from symcomp._laws.variable import Composite, Law, Variable


def may_take(expr: sp.Expr, end: sp.Expr, region: Region) -> bool:
    """Whether `expr` may equal `end`, a bound on its values, with a positive probability."""
    if not is_random(expr):
        return not region.proves(expr > end) and not region.proves(expr < end)
    support = support_of(expr, region)
    if not support.atoms or region.proves(end < support.lower) or region.proves(end > support.upper):
        return False
    if isinstance(expr, Variable):
        return end.is_integer is not False if support.whole else _law_may_take(expr.law, end, region)
    if isinstance(expr, sp.Min | sp.Max):
        sign = 1 if isinstance(expr, sp.Max) else -1
        is_passed = any(is_positive(sign * (arg - end), region) for arg in expr.args)
        return not is_passed and any(may_take(arg, end, region) for arg in expr.args)
    if expr.is_Add:
        if offset := sp.Add(*(term for term in expr.args if not is_random(term))):
            return may_take(expr - offset, end - offset, region)
        side = int(end == support.upper)
        return all(may_take(term, support_of(term, region)[side], region) for term in expr.args)
    if end == 0 and (expr.is_Mul or expr.is_Pow):
        factors = expr.args if expr.is_Mul else expr.args[:1]
        return any(may_take(factor, end, region) for factor in factors if is_random(factor))
    factor, random = split_factors(expr)
    if factor != 1:
        return may_take(random, end / factor, region)
    if isinstance(expr, sp.exp | sp.log):
        inner = sp.log(end) if isinstance(expr, sp.exp) else sp.exp(end)
        return bool(inner.is_extended_real and inner.is_finite) and may_take(expr.args[0], inner, region)
    return may_take(expr.args[0], end, region) if isinstance(expr, sp.Abs) and end == 0 else True


def _law_may_take(law: Law, end: sp.Expr, region: Region) -> bool:
    if isinstance(law, Composite | Mixed):
        return may_take(law.definition() if isinstance(law, Composite) else law.at(law.mixing), end, region)
    if isinstance(law, Mixture):
        return any(may_take(component, end, region) for component in law.components)
    if isinstance(law, Compound) and end == 0:
        return any(may_take(part, end, region) for part in (law.count, law.claim))
    if isinstance(law, Esscher):
        return may_take(law.source, end, region)
    if isinstance(law, Given):
        return not region.given(law.event).refutes(sp.Eq(law.source, end)) and may_take(
            law.source, end, region
        )
    return not isinstance(law, Generic)  # it stands for those laws that fit its place
