"""A random expression taken apart at its minima, maxima, absolute values and indicators."""

from collections.abc import Iterator, Mapping

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Conditional
from symcomp._laws.variable import Variable

_MOST_CASES = 16


def replaced(expr: sp.Basic, rule: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """`xreplace` that leaves the inside of variables and quantities alone."""
    if expr in rule:
        return rule[expr]
    if isinstance(expr, Variable) or not is_random(expr):
        return expr
    if isinstance(expr, Conditional):
        return Conditional(expr.body, expr.symbol, replaced(expr.point, rule))
    return expr.func(*(replaced(arg, rule) for arg in expr.args))


def cases_of(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]] | None:
    """(value, event) pairs whose events exclude one another and cover all; None if they are too many."""
    pending, found = [(expr, sp.true)], []
    while pending:
        value, event = pending.pop()
        if (node := next(_switches(value), None)) is None:
            found.append((value, event))
        else:
            narrowed = ((branch, sp.And(event, chosen)) for branch, chosen in _branches(node))
            pending += [(replaced(value, {node: b}), on) for b, on in narrowed if on is not sp.false]
        if len(pending) + len(found) > _MOST_CASES:
            return None
    return found


def _switches(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Inner ones first."""
    if is_random(expr) and not isinstance(expr, Variable | Conditional | sp.Sum | sp.Product | sp.Integral):
        for arg in expr.args:
            yield from _switches(arg)
        if isinstance(expr, sp.Min | sp.Max | Indicator) or (isinstance(expr, sp.Abs) and not expr.has(sp.I)):
            yield expr


def _branches(node: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    first = node.args[0]
    if isinstance(node, Indicator):
        return [(sp.S.One, first), (sp.S.Zero, ~first)]
    if isinstance(node, sp.Abs):
        return [(first, first >= 0), (-first, first < 0)]
    rest = node.func(*node.args[1:])
    chosen = first >= rest if isinstance(node, sp.Max) else first <= rest
    return [(first, chosen), (rest, ~chosen)]
