"""Closed forms over NumPy arrays, with a word on where each value can be trusted.

The first pass is in doubles. What it leaves in doubt is computed again in long doubles, with products
as sums of logarithms; what is still in doubt is for the caller to compute in balls.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws import functions
from symcomp._numeric.floats import bounds
from symcomp._numeric.floats.bounds import (
    UNKNOWN,
    WIDE,
    Array,
    Bounded,
    Columns,
    LogFormula,
    Logged,
    PlainFormula,
)
from symcomp._numeric.floats.special import LOGARITHMS

RELATIVE_ERROR = 1e-12  # the most that an accepted value is off by
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Truth(NamedTuple):
    holds: Array
    sure: Array


Predicate = Callable[[Columns], Truth]
Floats = Mapping[sp.Basic, Array]


class Routine(sp.Expr):
    """A number that has a method of its own over arrays."""

    is_commutative = True
    is_number = False

    def compiled(self, compiler: "Compiler") -> LogFormula:
        raise NotImplementedError


def compile_floats(
    expr: sp.Expr,
    conditions: Sequence[sp.Basic] = (),
    tolerance: Callable[[Array], Array] = lambda size: RELATIVE_ERROR * size,
) -> Callable[..., tuple[Array, Array]]:
    """A function from the symbols' floats to the values of `expr`, and to where those can be trusted.

    `tolerance` gives the error that is allowed in a value of a given size. A call may allow `slack`
    times as much.
    """
    narrow = Compiler(np.float64)
    first, tests = narrow.formula(expr), [narrow.test(condition) for condition in conditions]
    second = cache(lambda: Compiler(WIDE, in_logs=True).formula(expr))

    def is_good(value: Array, error: Array, slack: float) -> Array:
        return np.isfinite(error) & (error <= slack * tolerance(abs(value)))

    def run(floats: Floats, slack: float = 1.0) -> tuple[Array, Array]:
        shape = np.broadcast_shapes(*map(np.shape, floats.values()))
        columns = {symbol: bounds.rounded(column) for symbol, column in floats.items()}
        value, error = first(columns)
        value = value.astype(complex if np.iscomplexobj(value) else float, copy=False)
        admitted = reduce(np.logical_and, (np.logical_and(*test(columns)) for test in tests), np.True_)
        in_range = (abs(value) >= bounds.TINY) & np.isfinite(value) | (error == 0)
        trusted = np.broadcast_to(is_good(value, error, slack) & in_range & admitted, shape).copy()
        value, again = np.broadcast_to(value, shape).copy(), admitted & ~trusted
        if np.any(again) and not any(map(np.iscomplexobj, (value, *floats.values()))):
            wide, error = second()({key: _widened(column, again) for key, column in floats.items()})
            value[again] = wide
            underflows = (abs(wide) + error).astype(float) == 0
            trusted[again] = (is_good(wide, error, slack) | underflows) & (
                np.isfinite(value[again]) | (error == 0)
            )
        return value, trusted

    return np.errstate(all="ignore")(run)


def _widened(column: Array, chosen: Array) -> Bounded:
    kept = np.reshape(column, ()) if np.size(column) == 1 else np.broadcast_to(column, chosen.shape)[chosen]
    return bounds.rounded(kept.astype(WIDE))


class Compiler:
    """Turns expressions into functions of columns that hold floats of one type."""

    def __init__(self, kind: type, *, in_logs: bool = False) -> None:
        self.kind, self.in_logs = kind, in_logs

    def formula(self, expr: sp.Basic) -> PlainFormula:
        expr = regularised(expr)
        if expr.is_Symbol:
            return lambda columns: columns.get(expr, UNKNOWN)
        if expr.is_Atom:
            constant = self._constant(expr)
            return lambda columns: constant
        if isinstance(expr, functions.Indicator):
            return self._cases([(sp.S.One, expr.args[0]), (sp.S.Zero, sp.true)], self.formula, UNKNOWN)
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr.args, self.formula, UNKNOWN)
        if isinstance(expr, sp.log) and not expr.has(sp.I) and (self.in_logs or _may_overflow(expr.args[0])):
            return _logarithm(self.logged(expr.args[0]))
        operation = bounds.OPERATIONS.get(type(expr)) or bounds.library_function(type(expr))
        in_logs = (self.in_logs and _may_overflow(expr)) or operation is None or expr.has(Routine)
        if in_logs and (type(expr) in LOGARITHMS or isinstance(expr, Routine | sp.Mul | sp.Pow | sp.exp)):
            logged = self.logged(expr)
            return lambda columns: _exponential(logged(columns))
        if operation is None:
            return lambda columns: UNKNOWN
        parts = [self.formula(argument) for argument in expr.args]
        return lambda columns: operation(*(part(columns) for part in parts))

    def logged(self, expr: sp.Basic) -> LogFormula:
        """The sign of `expr`, and the logarithm of its size."""
        expr = regularised(expr)
        if isinstance(expr, Routine):
            return expr.compiled(self)
        if expr.is_Rational and max(abs(expr.p), expr.q) > 2**1000:  # no float holds gamma(200)
            constant = self._constant(sp.log(abs(expr).evalf(40)))
            return lambda columns: Logged(*constant, 1.0 if expr.p > 0 else -1.0)
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr.args, self.logged, Logged(*UNKNOWN))
        if expr.is_Mul or (expr.is_Add and _may_overflow(expr)):
            join, logs = logged_product if expr.is_Mul else _sum, [self.logged(part) for part in expr.args]
            return lambda columns: reduce(join, (part(columns) for part in logs))
        if isinstance(expr, sp.exp):
            exponent = self.formula(expr.exp)
            return lambda columns: _real(exponent(columns))
        if expr.is_Pow:
            base, exponent = self.logged(expr.base), self.formula(expr.exp)
            return lambda columns: _power(base(columns), exponent(columns))
        if function := LOGARITHMS.get(type(expr)):
            parts = [self.formula(argument) for argument in expr.args]
            return lambda columns: function(*(Bounded(*_real(part(columns))[:2]) for part in parts))
        plain = self.formula(expr)
        return lambda columns: _of_plain(plain(columns))

    def test(self, condition: sp.Basic) -> Predicate:
        if isinstance(condition, sp.Contains) and condition.args[1] == sp.S.Integers:
            whole = sp.floor(condition.args[0], evaluate=False)
            return self.test(sp.Eq(whole, condition.args[0], evaluate=False))
        if isinstance(condition, Relational):
            left, right = self.formula(condition.lhs), self.formula(condition.rhs)
            return lambda columns: _compare(left(columns), _COMPARISONS[condition.rel_op], right(columns))
        if isinstance(condition, sp.Not):
            inner = self.test(condition.args[0])
            return lambda columns: Truth(~(truth := inner(columns)).holds, truth.sure)
        if isinstance(condition, sp.And | sp.Or):
            parts = [self.test(part) for part in condition.args]
            join = np.logical_and if isinstance(condition, sp.And) else np.logical_or

            def joined(columns: Columns) -> Truth:
                holds, sure = zip(*(part(columns) for part in parts), strict=True)
                return Truth(reduce(join, holds), reduce(np.logical_and, sure))

            return joined
        fixed = Truth(np.bool_(condition is sp.true), np.bool_(condition in (sp.true, sp.false)))
        return lambda columns: fixed

    def _constant(self, number: sp.Expr) -> Bounded:
        if number is sp.I:
            return Bounded(np.complex128(1j), np.float64(0))
        if not number.is_extended_real:
            return UNKNOWN
        if number.is_infinite or (number.is_Integer and abs(number) < 2**53):
            return Bounded(self.kind(float(number)), np.float64(0))
        value = self.kind(float(number))
        if np.isfinite(value):
            value += self.kind(float(number.evalf(40) - sp.Float(float(number), 40)))
        return Bounded(value, bounds.eps(value) / 2 * abs(value) + bounds.TINY)

    def _cases(self, cases: Sequence[Array], compiled: Callable[..., Array], unknown: Array) -> Array:
        branches = [(compiled(value), self.test(condition)) for value, condition in reversed(cases)]

        def formula(columns: Columns) -> Array:
            result = unknown
            for branch, test in branches:
                holds, sure = test(columns)
                if np.all(holds):
                    result = branch(columns)
                elif np.any(holds):
                    pairs = zip(branch(columns), result, strict=True)
                    result = type(unknown)(*(np.where(holds, new, old) for new, old in pairs))
                if not np.all(sure):
                    result = result._replace(error=np.where(sure, result.error, np.inf))
            return result

        return formula


def regularised(expr: sp.Basic) -> sp.Basic:
    """In a product, an incomplete gamma function and the complete one that divides it, as one function."""
    ratios = {sp.lowergamma: bounds.LowerGammaRatio, sp.uppergamma: bounds.UpperGammaRatio}
    for index, factor in enumerate(expr.args if expr.is_Mul else ()):
        if type(factor) in ratios:
            shape, ratio = factor.args[0], ratios[type(factor)](*factor.args)
            rest = sp.Mul(*expr.args[:index], *expr.args[index + 1 :])
            # SymPy writes out the gamma function of a whole or half number, and then cancels it unseen.
            if shape.is_Rational and 0 < shape <= 2 + rest.as_coeff_Mul()[0].q.bit_length():
                return rest * sp.gamma(shape) * ratio
            for whole in (sp.gamma(shape, evaluate=False), sp.factorial(shape - 1, evaluate=False)):
                if (divisor := sp.Pow(whole, -1, evaluate=False)) in (others := sp.Mul.make_args(rest)):
                    return sp.Mul(*(other for other in others if other != divisor), ratio)
    return expr


def _may_overflow(expr: sp.Basic) -> bool:
    powers = (power.exp for power in expr.atoms(sp.Pow))
    return expr.has(Routine, sp.exp, *LOGARITHMS) or any(not e.is_number or abs(e) > 4 for e in powers)


def _compare(a: Bounded, compare: Callable[[Array, Array], Array], b: Bounded) -> Truth:
    gap, doubt = a.value.real - b.value.real, bounds.as_doubles(a) + bounds.as_doubles(b)
    sure = ~np.isnan(gap) & ((doubt == 0) | (abs(gap) > 2 * doubt))
    for side in filter(np.iscomplexobj, (a.value, b.value)):
        sure = sure & (side.imag == 0)
    return Truth(compare(gap, 0), sure)


def _real(a: Bounded) -> Logged:
    return Logged(*(UNKNOWN if np.iscomplexobj(a.value) else a))


def _of_plain(a: Bounded) -> Logged:
    a = Bounded(*_real(a)[:2])
    value, error = bounds.log(Bounded(abs(a.value), a.error))
    if np.all(a.value > 0):
        return Logged(value, error)
    return Logged(
        value, np.where((a.value == 0) & (a.error == 0), 0.0, error), np.where(a.value < 0, -1.0, 1.0)
    )


def _logarithm(logged: LogFormula) -> PlainFormula:
    def formula(columns: Columns) -> Bounded:
        value, error, sign = logged(columns)
        return Bounded(value, np.where(sign > 0, error, np.inf))

    return formula


def _exponential(a: Logged) -> Bounded:
    value = np.exp(a.value)
    error = value * (np.expm1(a.error) + 2 * bounds.eps(value))
    least = np.finfo(value.dtype).tiny
    error = np.where(value < least, np.maximum(least, np.exp(a.value + a.error)), error)
    return Bounded(a.sign * value, np.where((a.value == -np.inf) & (a.error == 0), 0.0, error))


def logged_product(a: Logged, b: Logged) -> Logged:
    value, error = a.value + b.value, a.error + b.error
    total = error + bounds.eps(value) / 2 * abs(value)
    if np.any(np.isinf(value)):
        zero = ((a.value == -np.inf) & (a.error == 0)) | ((b.value == -np.inf) & (b.error == 0))
        total = np.where(zero & (value < 0) & (error < 1), 0.0, total)
    return Logged(value, total, a.sign * b.sign)


def _power(base: Logged, exponent: Bounded) -> Logged:
    exponent = Bounded(*_real(exponent)[:2])
    value, error = bounds.multiply(Bounded(*base[:2]), exponent)
    if np.any(zero := (base.value == -np.inf) & (base.error == 0)):
        one = zero & (exponent.value == 0) & (exponent.error == 0)
        value = np.where(one, 0.0, value)
        error = np.where(one | (zero & (exponent.value > 2 * exponent.error)), 0.0, error)
    if np.all(base.sign > 0):
        return Logged(value, error)
    real = (base.sign > 0) | (exponent.error == 0)
    return Logged(value, np.where(real, error, np.inf), np.where(exponent.value % 2 == 1, base.sign, 1.0))


def _sum(a: Logged, b: Logged) -> Logged:
    first = a.value >= b.value
    large, small = (
        Logged(*(np.where(pick, u, v) for u, v in zip(a, b, strict=True))) for pick in (first, ~first)
    )
    gap = np.where(small.value == -np.inf, -np.inf, small.value - large.value)
    share = a.sign * b.sign * np.exp(gap)
    change, unit = np.log1p(share), bounds.eps(gap)
    slack = np.exp(gap + small.error) * -np.expm1(-small.error - unit * (2 + abs(gap)))
    relative = (np.expm1(large.error) + slack) / (1 + share)
    error = np.where(relative < 1e-4, 1.01 * relative + unit * (abs(large.value) + 2 * abs(change)), np.inf)
    return Logged(
        large.value + change,
        np.where((small.value == -np.inf) & (small.error == 0), large.error, error),
        large.sign,
    )
