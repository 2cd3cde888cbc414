"""Derivatives and limits, of formulas and of quantities."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.scopes import inner_contexts, lifted
from symcomp._derive.shapes import affine, falling, is_plain, is_small_order, law_of
from symcomp._laws.functions import Indicator
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import AtPoint, Binder, Diff, E, Laplace, Lim, Mgf, P, Pgf, Quantity
from symcomp._laws.support import is_count, is_nonnegative

_NOT_SMOOTH = (
    sp.Piecewise,
    Indicator,
    sp.Abs,
    sp.Min,
    sp.Max,
    sp.floor,
    sp.ceiling,
    sp.Product,
    sp.Integral,
    Lim,
)


def _is_smooth(body: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether `body` is built from functions that SymPy differentiates and that have no jumps."""
    endless = (part for part in body.atoms(sp.Sum) if sp.Tuple(*part.limits).has(sp.oo, -sp.oo, symbol))
    return not any(symbol in part.free_symbols for part in (*body.atoms(*_NOT_SMOOTH), *endless))


def _is_settled(body: sp.Expr, node: Binder, context: Context) -> bool:
    """Whether the rules have nothing left to do inside."""
    from_inside = next(iter(inner_contexts(node, context)))
    assert from_inside is not None
    form = from_inside.closed(body)
    return bool(form.expr == body or any(lifted(condition, node) is None for condition in form.conditions))


@rule(Diff)
def derivative_of_quantity(node: Diff, context: Context) -> Rewrite | None:
    """The derivatives of a generic law's transforms at their special points."""
    body, order = node.body, node.order
    if not isinstance(body, AtPoint) or body.point != node.symbol or not law_of(body.subject, Generic):
        return None
    variable = body.subject
    if node.symbol in variable.free_symbols:
        return None
    if isinstance(body, Mgf | Laplace) and node.point == 0:
        sign = -1 if isinstance(body, Laplace) else 1
        return Rewrite(sp.Integer(sign) ** order * E(variable**order), phrase("derivatives at 0 are moments"))
    if isinstance(body, Pgf) and node.point == 1:
        return Rewrite(
            E(falling(variable, order)), phrase("derivatives of the pgf at 1 are factorial moments")
        )
    if isinstance(body, Pgf) and node.point == 0 and is_count(variable, context.region):
        return Rewrite(
            sp.factorial(order) * P(sp.Eq(variable, order)), phrase("derivatives of the pgf at 0 are masses")
        )
    return None


@rule(Diff)
def derivative(node: Diff, context: Context) -> Rewrite | None:
    body, symbol = node.body, node.symbol
    if node.order == 0:
        return Rewrite(body.xreplace({symbol: node.point}), None)
    if not is_small_order(node.order) or not _is_smooth(body, symbol) or not _is_settled(body, node, context):
        return None
    moving = [part for part in body.atoms(Quantity) if symbol in part.free_symbols]
    if not all(isinstance(part, AtPoint) and symbol not in part.subject.free_symbols for part in moving):
        return None
    if isinstance(body, AtPoint) and body.point == symbol:
        return None
    if _lacks_value(body, symbol, node.point, context):
        return None
    result = body.diff(symbol, node.order)
    if result.has(sp.Derivative, sp.Subs, sp.meijerg, sp.polygamma, sp.re, sp.im):
        return None
    return Rewrite(result.xreplace({symbol: node.point}), phrase("differentiate"))


def _lacks_value(body: sp.Expr, symbol: sp.Symbol, point: sp.Expr, context: Context) -> bool:
    """The formula for a derivative may have a value where the function has none, as 1/x has at -1."""
    if body.xreplace({symbol: point}).has(sp.nan, sp.zoo, sp.AccumBounds):
        return True
    logs = (log for log in body.atoms(sp.log) if log.has(symbol) and log.free_symbols <= body.free_symbols)
    return any(context.region.is_positive(-log.args[0].xreplace({symbol: point})) for log in logs)


@rule(Lim)
def limit_by_continuity(node: Lim, context: Context) -> Rewrite | None:
    body, symbol, point = node.body, node.symbol, node.point
    if point.is_infinite or not _is_smooth(body, symbol) or not _is_settled(body, node, context):
        return None
    if not _is_continuous(body, symbol, point, context):
        return None
    return Rewrite(body.xreplace({symbol: point}), phrase("by continuity"))


def _is_continuous(expr: sp.Expr, symbol: sp.Symbol, point: sp.Expr, context: Context) -> bool:
    if symbol not in expr.free_symbols or expr == symbol:
        return True
    if isinstance(expr, E):
        return _is_damped(expr, symbol, point, context)
    if not isinstance(
        expr, sp.Add | sp.Mul | sp.Pow | sp.log | sp.gamma | sp.exp | sp.sin | sp.cos | sp.besselk
    ):
        return False
    if not all(_is_continuous(arg, symbol, point, context) for arg in expr.args):
        return False
    argument = expr.args[-1 if isinstance(expr, sp.besselk) else 0].xreplace({symbol: point})
    if expr.is_Pow and context.region.is_integer(expr.exp):
        return context.proves((expr.exp >= 0) | sp.Ne(argument, 0))
    return not isinstance(expr, sp.Pow | sp.log | sp.gamma | sp.besselk) or context.proves(argument > 0)


def _is_damped(mean: E, symbol: sp.Symbol, point: sp.Expr, context: Context) -> bool:
    """E[X^n exp(-cX)] is continuous in c > 0, by dominated convergence."""
    moving = [factor for factor in sp.Mul.make_args(mean.subject) if symbol in factor.free_symbols]
    if len(moving) != 1 or not isinstance(moving[0], sp.exp) or not is_plain(mean):
        return False
    shift, slope, core = affine(moving[0].args[0])
    base, order = (mean.subject / moving[0]).as_base_exp()
    return (
        base == core
        and symbol not in core.free_symbols
        and is_nonnegative(core, context.region)
        and _is_continuous(shift + slope, symbol, point, context)
        and context.proves((slope.xreplace({symbol: point}) < 0) & (order >= 0))
    )
