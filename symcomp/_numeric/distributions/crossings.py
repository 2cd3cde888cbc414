"""Where an expression in one symbol may jump, bend or change sign. Spare points do no harm."""

from collections.abc import Iterator
from itertools import combinations, islice, product

import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws.cases import replaced
from symcomp._laws.dependence import variables
from symcomp._laws.finite import Finite
from symcomp._laws.quantities import Pdf
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable

MAX_CORNERS = 256


class Dirac(sp.Expr):
    """Dirac(X, x) is Dirac's delta at X = x: its expectation is the density of X there."""

    is_commutative = True
    is_number = False


class UnsolvedError(Exception):
    """The points where an expression meets a level cannot be listed."""


def crossings(expr: sp.Expr, level: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Points between which expr - level keeps its sign. Some may turn out not to be real."""
    if x not in expr.free_symbols:
        return []
    if expr == x:
        return [level]
    fixed = [arg for arg in expr.args if x not in arg.free_symbols]
    moving = [arg for arg in expr.args if x in arg.free_symbols]
    if isinstance(expr, sp.Add | sp.Mul) and fixed:
        rest = level - sp.Add(*fixed) if expr.is_Add else level / sp.Mul(*fixed)
        return crossings(expr.func(*moving), rest, x)
    if isinstance(expr, sp.Min | sp.Max) or (expr.is_Mul and level == 0):
        return [point for arg in moving for point in crossings(arg, level, x)]
    if len(moving) == 1 and (levels := _levels_of_argument(expr, level, x)):
        return [
            point
            for inner in levels
            if inner.is_finite is not False
            for point in crossings(moving[0], inner, x)
        ]
    return _roots(expr - level, x)


def _levels_of_argument(expr: sp.Expr, level: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if isinstance(expr, sp.Pow):
        if x in expr.exp.free_symbols:
            return [sp.log(level) / sp.log(expr.base)] if expr.base.is_negative is not True else []
        root = sp.Abs(level) ** (1 / expr.exp)
        return [root, -root, sp.S.Zero]
    if isinstance(expr, sp.floor | sp.ceiling):
        return [sp.floor(level) + shift for shift in (-1, 0, 1)]
    if isinstance(expr, sp.exp):
        return [sp.log(level)]
    if isinstance(expr, sp.log):
        return [sp.exp(level), sp.S.Zero]
    return [level, -level] if isinstance(expr, sp.Abs) else []


def _roots(gap: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The zeros and poles of a ratio of polynomials of degree two at most, piece by piece."""
    if bent := next((n for n in sp.preorder_traversal(gap) if _is_bent(n) and x in n.free_symbols), None):
        branches = (bent.args[0], -bent.args[0]) if isinstance(bent, sp.Abs) else bent.args
        gaps = [gap.xreplace({bent: branch}) for branch in branches]
        gaps += [a - b for a, b in combinations(branches, 2)]
        return [point for piece in gaps for point in crossings(piece, sp.S.Zero, x)]
    found = []
    for part in gap.as_numer_denom():
        if part.is_polynomial(x) is not True or sp.degree(part, x) > 2:
            raise UnsolvedError
        a, b, c = [sp.S.Zero, sp.S.Zero, *sp.Poly(part, x).all_coeffs()][-3:]
        found += [-c / b] if b != 0 else []  # the root whenever a vanishes
        found += [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1) if a != 0]
    return found


def _is_bent(node: sp.Basic) -> bool:
    return isinstance(node, sp.Abs | sp.Min | sp.Max)


def kinks(expr: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """Known points where `expr`, or its expectation, is not smooth in x."""
    found: dict[sp.Expr, None] = {}
    for gap in {gap: None for node in sp.preorder_traversal(expr) for gap in _gaps(node)}:
        for corner in _corners(gap) if x in gap.free_symbols else ():
            try:
                found.update(dict.fromkeys(crossings(corner, sp.S.Zero, x)))
            except UnsolvedError:
                continue  # quadrature will notice the kink, and refuse
    return [point for point in found if point.free_symbols <= expr.free_symbols]


def _gaps(node: sp.Basic) -> list[sp.Expr]:
    if isinstance(node, Relational | Dirac | Pdf | sp.Min | sp.Max):
        return [a - b for a, b in combinations(node.args, 2)]
    return [node.args[0]] if isinstance(node, sp.Abs) else []


def _corners(gap: sp.Expr) -> Iterator[sp.Expr]:
    """The gap with its variables at their atoms or at the ends of their supports."""
    present = variables(gap)
    for values in islice(product(*map(_landmarks, present)), MAX_CORNERS):
        try:
            corner = replaced(gap, dict(zip(present, values, strict=True)))
        except (TypeError, ValueError):  # SymPy refuses to compare what oo - oo has left
            continue
        if not corner.has(sp.oo, -sp.oo, sp.zoo, sp.nan) and not variables(corner):
            yield corner


def _landmarks(variable: Variable) -> list[sp.Expr]:
    if isinstance(variable.law, Finite):
        return [value for value, _ in variable.law.masses()]
    return list(support_of(variable, Region())[:2])
