"""Closed forms over NumPy arrays, each value with a running bound on its rounding error.

Nothing here raises or guesses: where a float cannot be trusted its bound is infinite or NaN, and the
caller computes that element in balls. A bound of zero is kept for whole numbers and infinity.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws import functions

Array = Any  # an array or a scalar, real or complex

RELATIVE_ERROR = 1e-12  # the most that an accepted value is off by
_EPS = 2.0**-52
_TINY = 2.0**-1022  # what an underflow may lose
_SMALL = 1e-4  # up to this relative error, first-order propagation is good to one per cent


class Bounded(NamedTuple):
    value: Array
    error: Array


class Truth(NamedTuple):
    holds: Array
    sure: Array


Columns = Mapping[sp.Symbol, Bounded]
Formula = Callable[[Columns], Bounded]
Test = Callable[[Columns], Truth]

_UNKNOWN = Bounded(np.float64("nan"), np.float64("inf"))


def compile_floats(
    expr: sp.Expr, conditions: Sequence[sp.Basic]
) -> Callable[[Mapping[sp.Symbol, Array]], tuple[Array, Array]]:
    """A function from the symbols' floats to the values of `expr`, and to where those can be trusted."""
    formula, tests = _formula(expr), [_test(condition) for condition in conditions]

    def run(floats: Mapping[sp.Symbol, Array]) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            columns = {symbol: _rounded(column) for symbol, column in floats.items()}
            value, error = formula(columns)
            trusted = np.isfinite(error) & (error <= RELATIVE_ERROR * abs(value))
            for holds, sure in (test(columns) for test in tests):
                trusted = trusted & holds & sure
        return value, trusted

    return run


def _is_whole(value: Array) -> Array:
    return (value == np.floor(value.real)) & (abs(value) < 2.0**53)


def _rounded(value: Array) -> Bounded:
    """A float that stands for the decimal that it prints as."""
    return Bounded(value, np.where(_is_whole(value), 0.0, _EPS / 2 * abs(value) + _TINY))


def _formula(expr: sp.Basic) -> Formula:
    if expr.is_Symbol:
        return lambda columns: columns.get(expr, _UNKNOWN)
    if expr.is_Atom:
        constant = _constant(expr)
        return lambda columns: constant
    if isinstance(expr, sp.Piecewise):
        return _piecewise([(_formula(value), _test(condition)) for value, condition in expr.args])
    if isinstance(expr, functions.Indicator):
        return _piecewise([(_formula(sp.S.One), _test(expr.args[0])), (_formula(sp.S.Zero), _test(sp.true))])
    operation = _OPERATIONS.get(type(expr)) or (_special(type(expr)) if expr.is_Function else None)
    if operation is None:
        return lambda columns: _UNKNOWN
    parts = [_formula(argument) for argument in expr.args]
    return lambda columns: operation(*(part(columns) for part in parts))


def _constant(number: sp.Expr) -> Bounded:
    if number is sp.I:
        return Bounded(np.complex128(1j), np.float64(0))
    if not number.is_extended_real:
        return _UNKNOWN
    value = np.float64(float(number))
    exact = number.is_infinite or (number.is_Integer and abs(number) < 2**53)
    return Bounded(value, np.float64(0) if exact else _EPS * abs(value) + _TINY)


def _add(a: Bounded, b: Bounded) -> Bounded:
    value, error = a.value + b.value, a.error + b.error
    return Bounded(value, np.where((error == 0) & _is_whole(value), 0.0, error + _EPS / 2 * abs(value)))


def _multiply(a: Bounded, b: Bounded) -> Bounded:
    value = a.value * b.value
    error = abs(a.value) * b.error + abs(b.value) * a.error + a.error * b.error
    zero = ((a.value == 0) & (a.error == 0)) | ((b.value == 0) & (b.error == 0))
    exact = (zero & (error == 0)) | ((a.error + b.error == 0) & _is_whole(value))
    rounding = _EPS * (2 if np.iscomplexobj(value) else 0.5)
    return Bounded(value, np.where(exact, 0.0, error + rounding * abs(value) + _TINY))


def _exp(a: Bounded) -> Bounded:
    value = np.exp(a.value)
    return Bounded(value, (abs(value) + _TINY) * (np.expm1(a.error) + 4 * _EPS) + _TINY)


def _log(a: Bounded) -> Bounded:
    value, relative = np.log(a.value), a.error / abs(a.value)
    off_the_cut = (a.value.real > 0) | (abs(a.value.imag) > a.error)
    error = 1.01 * relative + 4 * _EPS * (abs(value) + np.iscomplexobj(value))
    return Bounded(value, np.where(off_the_cut & (relative < _SMALL), error, np.inf))


def _power(a: Bounded, b: Bounded) -> Bounded:
    if np.iscomplexobj(a.value) or np.iscomplexobj(b.value):
        return _exp(_multiply(b, _log(a)))
    value, relative = np.power(a.value, b.value), a.error / abs(a.value)
    spread = 1.01 * (abs(b.value) * relative + abs(np.log(abs(a.value))) * b.error)
    error = (abs(value) + _TINY) * (np.expm1(spread) + 2 * _EPS) + _TINY
    error = np.where((relative < _SMALL) & ((a.value > 0) | (b.error == 0)), error, np.inf)
    of_zero = (a.value == 0) & (a.error == 0) & (b.value >= 2 * b.error)
    return Bounded(value, np.where(of_zero, 0.0, error))


def _of_reals(operation: Callable[..., Bounded]) -> Callable[..., Bounded]:
    return lambda *parts: _UNKNOWN if any(np.iscomplexobj(p.value) for p in parts) else operation(*parts)


def _stepwise(step: Callable[[Array], Array]) -> Callable[..., Bounded]:
    def operation(a: Bounded) -> Bounded:
        sure = (step(a.value - 4 * a.error) == step(a.value + 4 * a.error)) & _is_whole(step(a.value))
        return Bounded(step(a.value), np.where(sure, 0.0, np.inf))

    return _of_reals(operation)


def _extreme(choose: Callable[[Array, Array], Array], direction: int) -> Callable[..., Bounded]:
    def of_two(a: Bounded, b: Bounded) -> Bounded:
        lead, doubt = direction * (a.value - b.value), a.error + b.error
        error = np.where(lead > doubt, a.error, np.where(-lead > doubt, b.error, doubt))
        return Bounded(choose(a.value, b.value), error)

    return _of_reals(lambda *parts: reduce(of_two, parts))


def _smooth(function: Callable[..., Array], *, delicate: bool = False) -> Callable[..., Bounded]:
    """A library function. What its arguments' errors do to it is measured, by moving each both ways.

    A `delicate` one is trusted at positive arguments only, and less as they grow: libraries compute
    these through logarithms of the size x log x.
    """

    def operation(*parts: Bounded) -> Bounded:
        values = [part.value for part in parts]
        value, usable, ulps = function(*values), np.True_, 16.0
        error = np.zeros_like(value)
        for index, (x, dx) in enumerate(parts):
            if np.any(dx):
                ends = (
                    function(*values[:index], end, *values[index + 1 :]) for end in (x - 2 * dx, x + 2 * dx)
                )
                error = error + reduce(np.maximum, (abs(end - value) for end in ends))
            usable = usable & (dx <= _SMALL * np.minimum(abs(x), 1))
            if delicate:
                usable, ulps = usable & (x >= 0), ulps + 32 + 2 * x * np.log(2 + x)
        ulps = ulps + 4 * abs(np.log(abs(value)))
        return Bounded(value, np.where(usable, error + ulps * _EPS * abs(value) + _TINY, np.inf))

    return _of_reals(operation)


_OPERATIONS: dict[type, Callable[..., Bounded]] = {
    sp.Add: lambda *terms: reduce(_add, terms),
    sp.Mul: lambda *factors: reduce(_multiply, factors),
    sp.Pow: _power,
    sp.exp: _exp,
    sp.log: _log,
    sp.Abs: _of_reals(lambda a: Bounded(abs(a.value), a.error)),
    sp.floor: _stepwise(np.floor),
    sp.ceiling: _stepwise(np.ceil),
    sp.Min: _extreme(np.minimum, -1),
    sp.Max: _extreme(np.maximum, 1),
    sp.atan: _smooth(np.arctan),
    **{
        getattr(sp, name): _smooth(getattr(np, name))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}


def _special(kind: type) -> Callable[..., Bounded] | None:
    """SciPy's confluent hypergeometric functions are left out: they can lose every digit unannounced."""
    from scipy import special

    steady = {
        sp.gamma: special.gamma,
        sp.factorial: lambda n: special.gamma(n + 1),
        sp.erf: special.erf,
        sp.erfc: special.erfc,
        functions.Phi: special.ndtr,
        functions.Phi_inv: special.ndtri,
    }
    delicate = {
        sp.beta: special.beta,
        sp.binomial: lambda n, k: np.where(n - k > -0.5, special.binom(n, k), np.nan),
        sp.rf: special.poch,
        sp.lowergamma: lambda a, x: _normal(special.gammainc(a, x)) * special.gamma(a),
        sp.uppergamma: lambda a, x: _normal(special.gammaincc(a, x)) * special.gamma(a),
        sp.besseli: special.iv,
        sp.besselk: special.kv,
        functions.betainc: lambda a, b, x: _normal(special.betainc(a, b, x)),
    }
    if kind in steady:
        return _smooth(steady[kind])
    return _smooth(delicate[kind], delicate=True) if kind in delicate else None


def _normal(value: Array) -> Array:
    """NaN for a value so small that a step on the way to it may have underflowed."""
    return np.where(value > 1e-250, value, np.nan)


def _piecewise(branches: Sequence[tuple[Formula, Test]]) -> Formula:
    def formula(columns: Columns) -> Bounded:
        value, error = _UNKNOWN
        for branch, test in reversed(branches):
            taken, (holds, sure) = branch(columns), test(columns)
            value = np.where(holds, taken.value, value)
            error = np.where(sure, np.where(holds, taken.error, error), np.inf)
        return Bounded(value, error)

    return formula


_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def _test(condition: sp.Basic) -> Test:
    if isinstance(condition, sp.Contains) and condition.args[1] == sp.S.Integers:
        return _test(sp.Eq(sp.floor(condition.args[0], evaluate=False), condition.args[0], evaluate=False))
    if isinstance(condition, Relational):
        return _comparison(_formula(condition.lhs), _COMPARISONS[condition.rel_op], _formula(condition.rhs))
    if isinstance(condition, sp.And | sp.Or):
        parts = [_test(part) for part in condition.args]
        join = np.logical_and if isinstance(condition, sp.And) else np.logical_or

        def joined(columns: Columns) -> Truth:
            holds, sure = zip(*(part(columns) for part in parts), strict=True)
            return Truth(reduce(join, holds), reduce(np.logical_and, sure))

        return joined
    return lambda columns: Truth(np.bool_(condition is sp.true), np.bool_(condition in (sp.true, sp.false)))


def _comparison(left: Formula, compare: Callable[[Array, Array], Array], right: Formula) -> Test:
    def test(columns: Columns) -> Truth:
        a, b = left(columns), right(columns)
        gap, doubt = a.value.real - b.value.real, a.error + b.error
        real = (a.value.imag == 0) & (b.value.imag == 0)
        return Truth(compare(gap, 0), real & ~np.isnan(gap) & ((doubt == 0) | (abs(gap) > 2 * doubt)))

    return test
