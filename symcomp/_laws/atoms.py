"""Where a random expression may have atoms and kinks, from what its laws declare."""

from itertools import islice, product

import sympy as sp

from symcomp._laws.dependence import is_random, split_factors
from symcomp._laws.functions import Indicator
from symcomp._laws.region import Region
from symcomp._laws.support import is_positive, support_of
from symcomp._laws.variable import Composite, Variable

MOST_LANDMARKS = 256  # of one expression: they multiply with each random term


def landmarks(expr: sp.Expr) -> list[sp.Expr]:
    """The values at which the law of `expr` may have an atom or a kink, lattices apart."""
    if not is_random(expr):
        return [] if expr.is_infinite else [expr]
    if isinstance(expr, Variable):
        marks = dict.fromkeys(mark for part in expr.law.kinks() for mark in landmarks(part))
        return list(marks)[:MOST_LANDMARKS]
    if isinstance(expr, Indicator):
        return [sp.S.Zero, sp.S.One]
    parts = [landmarks(arg) for arg in expr.args if isinstance(arg, sp.Expr)]
    if isinstance(expr, sp.Min | sp.Max):
        return [mark for part in parts for mark in part]
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log | sp.Abs):
        return []
    marks = dict.fromkeys(expr.func(*row) for row in islice(product(*parts), MOST_LANDMARKS))
    return [mark for mark in marks if not mark.has(sp.zoo, sp.nan, sp.oo, -sp.oo)]


def spacings(expr: sp.Expr) -> list[sp.Expr]:
    """The steps of the lattices on which the parts of `expr` live."""
    if isinstance(expr, Variable):
        parts = [part for part in expr.law.lattices() if part != 0]
        return [step for part in parts for step in (spacings(part) if is_random(part) else [part])]
    factor = split_factors(expr)[0] if expr.is_Mul else sp.S.One
    return [factor * step for arg in expr.args if is_random(arg) for step in spacings(arg)]


def may_take(expr: sp.Expr, end: sp.Expr, region: Region) -> bool:
    """Whether `expr` may equal `end`, a bound on its values, with a positive probability."""
    if not is_random(expr):
        return not region.proves(expr > end) and not region.proves(expr < end)
    support = support_of(expr, region)
    if not support.atoms or region.proves(end < support.lower) or region.proves(end > support.upper):
        return False
    if isinstance(expr, Variable):
        if support.whole:
            return end.is_integer is not False
        law = expr.law
        return (
            may_take(law.definition(), end, region)
            if isinstance(law, Composite)
            else law.may_take(end, region)
        )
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
