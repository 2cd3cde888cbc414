"""Sums and integrals: their range, their constant factors, and their closed forms."""

from collections.abc import Iterator
from itertools import combinations
from typing import TypeAlias

import sympy as sp

from symcomp._derive.algebra import merged_powers
from symcomp._derive.kernels import Solution
from symcomp._derive.kernels.integrals import solved_integral
from symcomp._derive.kernels.sums import solved_sum
from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.scopes import inner_contexts
from symcomp._derive.shapes import where
from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.phrase import phrase
from symcomp._laws.ranges import Sum
from symcomp._numeric.calculus.kinks import differences

_CASES = (sp.Piecewise, Indicator, sp.Min, sp.Max, sp.Abs)
Ranged: TypeAlias = sp.Sum | sp.Integral


def _inside(node: Ranged, context: Context) -> Context:
    inside = next(inner_contexts(node, context))
    assert inside is not None
    return inside


@rule(sp.Sum, sp.Integral, by_definition=True)
def zero_terms(node: Ranged, context: Context) -> Rewrite | None:
    _, lower, upper = node.limits[-1]
    empty = isinstance(node, sp.Sum) and context.proves(upper < lower)
    return Rewrite(sp.S.Zero, None) if node.function == 0 or empty else None


@rule(sp.Sum, sp.Integral)
def split_range(node: Ranged, context: Context) -> Rewrite | None:
    """Cut the range where the body changes from one case to another."""
    if len(node.limits) != 1 or is_random(node):
        return None
    ((x, lower, upper),), step = node.limits, int(isinstance(node, sp.Sum))
    for case, point in _breaks(node.function, x, _inside(node, context)):
        for end in (point - j for j in range(step + 1)):
            if not context.proves((lower <= end + step) & (end <= upper)) or end in (lower - step, upper):
                continue
            if step and not context.region.is_integer(end):
                continue
            pieces = [node.func(case, (x, lower, end)), node.func(case, (x, end + step, upper))]
            if all(
                _inside(piece, context).closed(case).expr.count(case.func) < case.count(case.func)
                for piece in pieces
            ):
                total = sp.Add(*(node.func(node.function, *piece.limits) for piece in pieces))
                return Rewrite(total, phrase("split the range at {0}", point))
    return None


def _breaks(body: sp.Expr, x: sp.Symbol, inside: Context) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    for case in sorted(body.atoms(*_CASES), key=sp.default_sort_key):
        if not case.free_symbols <= body.free_symbols or is_random(case):
            continue
        nodes = (*sorted(case.atoms(sp.Rel), key=sp.default_sort_key), case)
        for gap in (gap for node in nodes for gap in differences(node)):
            slope = gap.diff(x)
            if (
                x not in slope.free_symbols
                and not slope.has(sp.Derivative)
                and inside.proves(sp.Ne(slope, 0))
            ):
                yield case, sp.cancel(x - gap / slope)


@rule(sp.Integral, sp.Sum, by_definition=True)
def constants_outside(node: Ranged, context: Context) -> Rewrite | None:
    """In a derivation, show the kernel by itself before naming it."""
    if not context.expand or len(node.limits) != 1 or is_random(node) or node.function.has(sp.Piecewise):
        return None
    (x,) = node.variables
    if _solution(node, context) is None:
        return None
    constant, kernel = merged_powers(node.function, _inside(node, context).region).as_independent(
        x, as_Add=False
    )
    if constant == 1:
        return None
    by_degree = {e: sp.exp(sp.collect(sp.expand(e.args[0]), x, sp.factor)) for e in kernel.atoms(sp.exp)}
    kernel = kernel if kernel.has(sp.log) else kernel.xreplace(by_degree)
    return Rewrite(
        constant * node.func(kernel, *node.limits), phrase("collect the factors that depend on {0}", x)
    )


def _solution(node: Ranged, context: Context) -> Rewrite | None:
    solve = solved_sum if isinstance(node, sp.Sum) else solved_integral
    x, lower, upper = node.limits[0]
    found = solve(node.function, x, lower, upper, context.region)
    if found is None:
        return None
    for condition in [c for c in found.finite if c.is_Relational and not context.proves(c)]:
        if borders := _empty_borders(node, condition, context):
            value = where(context.region, (found.value, condition), (sp.S.Zero, sp.true))
            border = sp.Or(*borders)
            is_covered = border == sp.Eq(*condition.args) and context.proves(condition.weak)
            rest = [c | border for c in found.finite if c != condition or not is_covered]
            found = Solution(value, found.reason, tuple(rest))
    return Rewrite(found.value, phrase(found.reason), found.finite)


def _empty_borders(node: Ranged, condition: sp.Rel, context: Context) -> list[sp.Basic]:
    """Edges and corners at which `condition` fails but all terms are 0, as p = 0 is for p (1 - p)^k."""

    def is_empty(face: sp.Basic) -> bool:
        there = context.given(face)
        return there.region.refutes(condition) and there.proves(sp.Eq(node.function, 0))

    is_edge = context.proves(condition.weak)
    if is_edge and is_empty(border := sp.Eq(*condition.args)):
        return [border]
    bounds = (c for c in context.region.conditions if isinstance(c, sp.Le | sp.Ge))
    edges = [sp.Eq(*c.args) for c in bounds if c.free_symbols & condition.free_symbols]
    if is_edge and not edges:  # it ends by its own form, as b^2 > 0 does
        edges = [sp.Eq(symbol, 0) for symbol in sp.ordered(condition.free_symbols)]
    empty = list(filter(is_empty, edges))
    corners = (sp.And(*pair) for pair in combinations([edge for edge in edges if edge not in empty], 2))
    return [*empty, *filter(is_empty, corners)]


@rule(sp.Sum, sp.Integral)
def known_kernel(node: Ranged, context: Context) -> Rewrite | None:
    if is_random(node):
        return None
    if len(node.limits) == 1:
        return _solution(node, context)
    innermost, *outer = node.limits
    around = _inside(node.func(sp.S.One, *outer), context)
    found = _solution(node.func(node.function, innermost), around)
    if found is None or not all(map(around.proves, found.finite)):
        return None
    return Rewrite(node.func(found.expr, *outer), found.reason)


@rule(sp.besselk)
def half_integer_bessel(node: sp.besselk, context: Context) -> Rewrite | None:
    """K of order n + 1/2 is elementary. The evaluator is better off with K itself."""
    order, z = node.args
    n = (-order if context.proves(order < 0) else order) - sp.S.Half
    if not context.expand or not context.region.is_integer(n) or not context.proves((n >= -1) & (z > 0)):
        return None
    i = sp.Dummy("i", integer=True)
    if context.proves(n >= 0):
        series = Sum(sp.factorial(n + i) / (sp.factorial(i) * sp.factorial(n - i) * (2 * z) ** i), (i, 0, n))
    else:  # the rising factorial also covers n = -1
        series = Sum(sp.rf(n - i + 1, 2 * i) / (sp.factorial(i) * (2 * z) ** i), (i, 0, n + 1))
    value = sp.sqrt(sp.pi / (2 * z)) * sp.exp(-z) * series
    return Rewrite(value, phrase("the Bessel function of half-integer order is elementary"))
