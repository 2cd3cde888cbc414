"""What holds inside sums, integrals, cases and conditionals, and how conditions get out of them."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from symcomp._derive.rule import Context
from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import Conditional, Diff, Lim, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable

_MAY_JUMP = (sp.floor, sp.ceiling, sp.Piecewise, Indicator, sp.Sum, sp.Product, Quantity)


def value_conditions(value: sp.Symbol, variable: sp.Expr, region: Region) -> list[sp.Basic]:
    """What is known of `value` when it stands for a value of `variable`."""
    support = support_of(variable, region)
    if support.atoms:
        ends = [value >= support.lower, value <= support.upper]
    else:
        ends = [value > support.lower, value < support.upper]
    return [*ends, is_whole(value)] if support.whole else ends


def inner_contexts(node: sp.Basic, context: Context) -> Iterator[Context | None]:
    """The context of each argument of `node`, or None for one that rules must leave alone."""
    if isinstance(node, Variable):
        yield from (None for _ in node.args)
    elif isinstance(node, Conditional):
        inside = context.given(*value_conditions(node.symbol, node.point, context.region))
        yield from (replace(inside, conditioned=True), None, context)
    elif isinstance(node, sp.Sum | sp.Product | sp.Integral):
        yield context.given(*_range_conditions(node, context))
        yield from (context for _ in node.limits)
    elif isinstance(node, Diff):
        yield from (context.given(*_near(node, context.region)), None, context, context)
    elif isinstance(node, Lim):
        yield from (context.given(*_near(node, context.region)), None, context)
    elif isinstance(node, sp.Piecewise):  # a case counts only where those before it fail
        failed = [sp.true if is_random(case) else ~case for _, case in node.args]
        yield from (context.given(*failed[:index]) for index in range(len(failed)))
    elif isinstance(node, ExprCondPair):
        yield from (context.given(node.cond), context)
    else:
        yield from (context for _ in node.args)


def _range_conditions(node: sp.Sum | sp.Product | sp.Integral, context: Context) -> list[sp.Basic]:
    found: list[sp.Basic] = []
    for index, lower, upper in reversed(node.limits):
        if not isinstance(node, sp.Integral):
            found += [is_whole(index), index >= lower, index <= upper]
        elif context.given(*found).proves(lower <= upper):
            found += [index > lower, index < upper]
    return found


def _near(node: Diff | Lim, region: Region) -> list[sp.Basic]:
    """Inequalities that hold in a whole neighbourhood of the point."""
    symbol, point = node.symbol, node.point
    strict = [c for c in region.conditions if isinstance(c, sp.Gt | sp.Lt)]
    if point.is_Symbol:
        steady = (c for c in strict if not any(part.has(point) for part in c.atoms(*_MAY_JUMP)))
        return [c.xreplace({point: symbol}) for c in steady if c.has(point)]
    if point == sp.oo:
        return [symbol > bound for bound in {sp.S.Zero}.union(*(c.free_symbols for c in strict))]
    return [symbol > 0] if point.is_finite and region.proves(point > 0) else []


def passed_over(node: sp.Basic, index: int) -> sp.Basic:
    """The range on which a distinction of cases has no use for this argument. Single values are left out."""
    if isinstance(node, sp.Piecewise):
        cases = [case for _, case in node.args[:index]]
    else:
        cases = [~node.cond] if isinstance(node, ExprCondPair) and index == 0 else []
    return sp.Or(*(case for case in cases if not opaque_parts(case) and not isinstance(case, sp.Eq)))


def lifted(condition: sp.Basic, node: sp.Basic) -> list[sp.Basic] | None:
    """Conditions outside `node` that secure `condition` inside it; None if there are none to be had."""
    bound = condition.free_symbols - node.free_symbols
    if isinstance(node, sp.Sum | sp.Product) and bound & set(node.variables):
        # Moments are finite on an interval of orders, so the two ends settle it.
        found = [condition]
        for index, lower, upper in node.limits:
            if lower.is_infinite or upper.is_infinite or not all(_is_linear(c, index) for c in found):
                return None
            found = [c.xreplace({index: end}) for c in found for end in (lower, upper)]
        return found
    if isinstance(node, Diff | Lim) and node.symbol in bound:
        closed = condition.atoms(sp.Le, sp.Ge, sp.Eq)
        is_open = not any(part.has(node.symbol) for part in closed) and not node.point.is_infinite
        return [condition.xreplace({node.symbol: node.point})] if is_open else None
    if isinstance(node, Conditional) and node.symbol in bound:
        return None
    if isinstance(node, sp.Integral) and bound & set(node.variables):
        return None
    return [condition]


def _is_linear(condition: sp.Basic, index: sp.Symbol) -> bool:
    relations = [c for c in sp.And.make_args(condition) if c.has(index)]
    return all(c.is_Relational and not (c.lhs - c.rhs).diff(index).has(index) for c in relations)
