"""What it takes for an expression to be real. A root or a logarithm can be complex with no I in sight."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symcomp._laws import functions as f
from symcomp._laws import quantities as q
from symcomp._laws.parameters import is_whole
from symcomp._laws.variable import Variable

_ALWAYS_REAL = (Variable, f.Indicator, sp.Abs, sp.re, sp.im, q.P, q.Var, q.Std, q.Pdf, q.StopLoss)
# Wherever these have a value at real arguments, it is real.
_KEEP_REAL = (
    *(sp.Add, sp.Mul, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.sign, sp.exp, sp.erf, sp.erfc, sp.erfi),
    *(sp.sin, sp.cos, sp.tan, sp.cot, sp.atan, sp.sinh, sp.cosh, sp.tanh),
    *(sp.gamma, sp.factorial, sp.binomial, sp.beta, sp.rf, sp.ff, sp.polygamma),
    *(f.Phi, f.Phi_inv, f.hyp1f1, f.betainc, f.stirling2, f.matrix_exp, q.Quantity, q.Binder),
)
# These are cut along the negative values of their last argument.
_CUT = (sp.log, sp.loggamma, sp.uppergamma, sp.lowergamma, sp.expint, sp.besseli, sp.besselk, f.hyperu)


class Need(NamedTuple):
    """One of the `options` must hold, wherever the bound symbols and the cases are as `given`."""

    options: tuple[sp.Basic, ...]
    given: tuple[sp.Basic, ...] = ()


@lru_cache(maxsize=16384)
def needs_to_be_real(expr: sp.Basic) -> tuple[Need, ...]:
    """Needs that together make `expr` real wherever it has a value. Symbols are real."""
    if not isinstance(expr, sp.Expr) or isinstance(expr, _ALWAYS_REAL):
        return ()
    if isinstance(expr, sp.Piecewise):
        return tuple(need for value, case in expr.args for need in _given(needs_to_be_real(value), case))
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        return _over_ranges(expr)
    inner = tuple(need for arg in expr.args for need in needs_to_be_real(arg))
    options = _options(expr)
    return inner if sp.true in options else (Need(options), *inner)


def _options(expr: sp.Expr) -> tuple[sp.Basic, ...]:
    """Conditions each of which makes `expr` real if its arguments are."""
    if expr.is_Atom:
        return () if expr.is_extended_real is False else (sp.true,)
    if expr.is_Pow or isinstance(expr, q.Pgf):
        base, exponent = expr.args if expr.is_Pow else (expr.point, expr.subject)
        return (sp.true,) if exponent.is_integer else (_ordered(0, base), is_whole(exponent))
    if isinstance(expr, _CUT):
        return (_ordered(0, expr.args[-1]),)
    if isinstance(expr, f.hyp2f1):
        return (_ordered(expr.args[-1], 1),)
    return (sp.true,) if isinstance(expr, _KEEP_REAL) and not isinstance(expr, q.Cf) else ()


def _over_ranges(node: sp.Sum | sp.Product | sp.Integral) -> tuple[Need, ...]:
    needs = needs_to_be_real(node.function)
    for index, *ends in node.limits:
        inside = [_ordered(ends[0], index), _ordered(index, ends[1])] if len(ends) == 2 else []
        if not isinstance(node, sp.Integral):
            needs = _given(needs, *inside, is_whole(index))
        elif needs and inside:  # a sum that runs downwards is empty, but an integral is not
            needs = (Need((_ordered(*ends),)), *_given(needs, *inside))
        needs += tuple(need for end in ends for need in needs_to_be_real(end))
    return needs


def _ordered(low: sp.Expr, high: sp.Expr) -> sp.Basic:
    """low <= high. SymPy's operator would raise an error at a side that is not real."""
    return sp.true if (high - low).is_extended_nonnegative else sp.Le(low, high, evaluate=False)


def _given(needs: tuple[Need, ...], *conditions: sp.Basic) -> tuple[Need, ...]:
    return tuple(Need(need.options, (*conditions, *need.given)) for need in needs)
