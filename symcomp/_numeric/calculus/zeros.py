"""Formulas for the values of a symbol at which an expression meets a level. They need not be real."""

from functools import lru_cache
from itertools import combinations

import sympy as sp

from symcomp._laws.region import opaque_parts

_LARGEST_EXPANSION, _HIGHEST_POWER = 60, 4  # operations and exponents, up to which expanding is quick


class UnsolvedError(Exception):
    """The points where an expression meets a level cannot be listed."""


def zeros(gap: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Some of the points at which `gap` vanishes."""
    return tuple(zero for zero in _zeros(gap, x) if zero is not None)


def has_known_zeros(gap: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `zeros` leaves none out."""
    return None not in _zeros(gap, x)


def crossings(expr: sp.Expr, level: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Points between which expr - level keeps its sign: its zeros, poles and jumps, and some to spare."""
    if None in (found := _solutions(expr, x, level, spare=True)):
        raise UnsolvedError
    return found


def is_expandable(expr: sp.Expr) -> bool:
    is_high = any(power.exp.is_Integer and abs(power.exp) > _HIGHEST_POWER for power in expr.atoms(sp.Pow))
    return not (is_high or opaque_parts(expr) or sp.count_ops(expr) > _LARGEST_EXPANSION)


@lru_cache(maxsize=4096)
def _zeros(gap: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr | None, ...]:
    masks = {part: mask for part, mask in opaque_parts(gap).items() if x not in part.free_symbols}
    unmask = {mask: part for part, mask in masks.items()}
    found = _solutions(gap.xreplace(masks), x, sp.S.Zero, spare=False)
    return tuple(None if zero is None else zero.xreplace(unmask) for zero in found)


def _solutions(expr: sp.Expr, x: sp.Symbol, level: sp.Expr, *, spare: bool) -> list[sp.Expr | None]:
    """None stands for those without a formula. With `spare`, all points come at which the sign may change."""
    if x not in expr.free_symbols or (spare and level.is_finite is False):
        return []
    if expr == x:
        return [level]
    if equations := _undone(expr, x, level, spare) or (spare and _branches(expr - level, x)):
        return [point for inner, value in equations for point in _solutions(inner, x, value, spare=spare)]
    if spare:
        return [root for part in (expr - level).as_numer_denom() for root in _roots(part, x, spare)]
    return _roots(sp.together(expr - level).as_numer_denom()[0], x, spare) if is_expandable(expr) else [None]


def _roots(polynomial: sp.Expr, x: sp.Symbol, spare: bool) -> list[sp.Expr | None]:
    match polynomial.is_polynomial(x) and sp.Poly(polynomial, x).all_coeffs():
        case [_] if spare:
            return []
        case [b, c]:
            return [-c / b]
        case [a, b, c]:
            linear = [-c / b] if spare and b != 0 else []  # the root whenever a vanishes
            return [*linear, *((-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1))]
    return [None]


def _undone(expr: sp.Expr, x: sp.Symbol, level: sp.Expr, spare: bool) -> list[tuple[sp.Expr, sp.Expr]]:
    """Equations (inner, value) that undo the outermost operation of `expr = level`."""
    moving = [arg for arg in expr.args if x in arg.free_symbols]
    if (expr.is_Mul and level == 0) or (spare and isinstance(expr, sp.Min | sp.Max)):
        return [(arg, level) for arg in moving]
    if isinstance(expr, sp.Add | sp.Mul) and len(moving) < len(expr.args):
        rest = expr.func(*(arg for arg in expr.args if arg not in moving))
        return [(expr.func(*moving), level - rest if expr.is_Add else level / rest)]
    return [(moving[0], value) for value in _preimages(expr, x, level, spare)] if len(moving) == 1 else []


def _preimages(call: sp.Expr, x: sp.Symbol, level: sp.Expr, spare: bool) -> list[sp.Expr]:
    """The values of its argument at which a function has that level."""
    if isinstance(call, sp.Pow | sp.exp) and x in call.exp.free_symbols:
        return [] if spare and call.base.is_negative else [sp.log(level) / sp.log(call.base)]
    if call.is_Pow and spare:
        return [root := sp.Abs(level) ** (1 / call.exp), -root, sp.S.Zero]
    if call.is_Pow and not call.exp.is_number:  # it may be whole, and then the base may be negative
        return [root := (-level if level.is_negative else level) ** (1 / call.exp), -root]
    if call.is_Pow:
        sign = -1 if call.exp.is_odd and level.is_negative else 1
        return [root := sign * (sign * level) ** (1 / call.exp), *([-root] if call.exp.is_even else [])]
    if isinstance(call, sp.log):
        return [sp.exp(level), *[sp.S.Zero] * spare]
    if isinstance(call, sp.floor | sp.ceiling) and spare:
        return [sp.floor(level) + shift for shift in (-1, 0, 1)]
    return [level, -level] if isinstance(call, sp.Abs) else []


def _branches(gap: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """Equations for the zeros of each branch of the first abs, min or max, and for where they meet."""
    for node in sp.preorder_traversal(gap):
        if isinstance(node, sp.Abs | sp.Min | sp.Max) and x in node.free_symbols:
            branches = (node.args[0], -node.args[0]) if isinstance(node, sp.Abs) else node.args
            pieces = [gap.xreplace({node: branch}) for branch in branches]
            return [(piece, sp.S.Zero) for piece in (*pieces, *(a - b for a, b in combinations(branches, 2)))]
    return []
