"""Expressions compiled to closures on numbers, so that no SymPy work is done per call."""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws import functions
from symcomp._laws.dependence import is_random
from symcomp._laws.variable import Variable
from symcomp._numeric.balls import elementary, special
from symcomp._numeric.balls.elementary import entire
from symcomp._numeric.balls.number import (
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    Number,
    add,
    ball,
    current_record,
    floor,
    multiply,
    order,
    precision,
    rational,
    sign,
    subtract,
)
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError

Env: TypeAlias = dict[sp.Expr, Number]
Program: TypeAlias = Callable[[Env], Number]
Test: TypeAlias = Callable[[Env], bool]

# Compilers of the nodes whose modules are built on this one. The evaluator enters them.
COMPILERS: dict[type, Callable[[Any], Program]] = {}
# Those that take their place in a loop, where speed counts for more than an independent route.
LOOP_COMPILERS: dict[type, Callable[[Any], Program]] = {}

CONSTANTS: dict[sp.Basic, Callable[[], Number]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.I: lambda: acb(0, 1),
    sp.oo: lambda: INFINITY,
    -sp.oo: lambda: MINUS_INFINITY,
}

# Analytic wherever they are defined and finite.
SMOOTH_FUNCTIONS: dict[type, Callable[..., Number]] = {
    sp.exp: elementary.exp,
    sp.log: elementary.log,
    sp.sin: entire("sin", ZERO),
    sp.cos: entire("cos", ONE),
    sp.tan: entire("tan", ZERO),
    sp.cot: lambda x: elementary.power(entire("tan", ZERO)(x), -ONE),
    sp.atan: entire("atan", ZERO, lambda side: side * arb.pi() / 2),
    sp.sinh: entire("sinh", ZERO, lambda side: side * INFINITY),
    sp.cosh: entire("cosh", ONE, lambda side: INFINITY),
    sp.tanh: entire("tanh", ZERO, fmpq),
    sp.erf: special.erf,
    sp.erfc: special.erfc,
    sp.erfi: entire("erfi", ZERO, lambda side: side * INFINITY),
    sp.Ei: special.exponential_integral,
    sp.gamma: special.gamma,
    sp.factorial: lambda x: special.gamma(x + 1),
    sp.loggamma: special.log_gamma,
    sp.polygamma: special.polygamma,
    sp.binomial: special.binomial,
    sp.beta: special.beta,
    sp.rf: special.rising,
    sp.ff: special.falling,
    sp.uppergamma: special.upper_gamma,
    sp.lowergamma: special.lower_gamma,
    sp.expint: lambda s, x: multiply(elementary.power(x, s - 1), special.upper_gamma(1 - s, x)),
    sp.besseli: special.bessel_i,
    sp.besselk: special.bessel_k,
    functions.Phi: special.normal_cdf,
    functions.Phi_inv: special.normal_quantile,
    functions.hyp1f1: special.kummer,
    functions.hyp2f1: special.gauss,
    functions.hyperu: special.tricomi,
    functions.betainc: special.incomplete_beta,
}

FUNCTIONS: dict[type, Callable[..., Number]] = {
    **SMOOTH_FUNCTIONS,
    sp.Abs: abs,
    sp.floor: floor,
    sp.ceiling: elementary.ceiling,
    sp.Min: elementary.least,
    sp.Max: elementary.greatest,
    sp.sign: lambda x: fmpq(sign(x)),
    sp.re: lambda x: x.real if type(x) is acb else x,
    sp.im: lambda x: x.imag if type(x) is acb else ZERO,
    functions.matrix_exp: special.matrix_exp,
    functions.stirling2: special.stirling,
}

# f(1 + x) as a function of x, which may be too small to be added to 1.
_NEAR_ONE: dict[type, Callable[[Number], Number]] = {
    sp.log: elementary.log1p,
    functions.Phi_inv: lambda x: -special.normal_quantile(-x),
}

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@lru_cache(maxsize=16384)
def compile_expr(expr: sp.Expr, varying: sp.Expr | None = None) -> Program:
    """The value of `expr`, as a function of the values of its symbols and variables.

    If one symbol is `varying` from call to call, the parts without it are computed only once.
    """
    if expr.is_Rational:
        value = rational(expr)
        return lambda env: value
    if expr.is_Symbol or isinstance(expr, Variable):
        return _lookup(expr)
    if expr.is_Atom:
        return _constant(expr)
    if varying is not None and _is_invariant(expr, varying):
        return _remembered(expr)
    if expr.is_Add or expr.is_Mul:
        return _fold(expr, varying)
    if expr.is_Pow:
        return _power(expr, varying)
    if isinstance(expr, functions.Indicator):
        test = compile_condition(expr.args[0])
        return lambda env: ONE if test(env) else ZERO
    if isinstance(expr, sp.Piecewise):
        return _piecewise(expr, varying)
    if type(expr) in _NEAR_ONE and (one := expr.args[0]).is_Add and sp.S.One in one.args:
        return _call(_NEAR_ONE[type(expr)], [compile_expr(one - 1, varying)])
    if type(expr) in FUNCTIONS:
        return _call(FUNCTIONS[type(expr)], [compile_expr(arg, varying) for arg in expr.args])
    if varying is not None and type(expr) in LOOP_COMPILERS:
        return LOOP_COMPILERS[type(expr)](expr)
    for kind, compiler in COMPILERS.items():
        if isinstance(expr, kind):
            return compiler(expr)
    raise OutOfReachError(f"there is no numerical method for {type(expr).__name__}")


@lru_cache(maxsize=4096)
def compile_condition(condition: sp.Basic) -> Test:
    """The truth of `condition`. Where the balls cannot settle it, the test raises ImpreciseError."""
    if condition in (sp.true, sp.false):
        truth = bool(condition)
        return lambda env: truth
    if isinstance(condition, sp.Rel):
        left, right = compile_expr(condition.lhs), compile_expr(condition.rhs)
        if relation := _RELATIONS.get(condition.rel_op):
            return lambda env: relation(order(left(env), right(env)), 0)
        wanted = isinstance(condition, sp.Eq)
        return lambda env: _equal(left(env), right(env)) == wanted
    if isinstance(condition, sp.Contains) and condition.args[1] == sp.S.Integers:
        return compile_condition(sp.Eq(sp.floor(condition.args[0]), condition.args[0], evaluate=False))
    if isinstance(condition, sp.And | sp.Or):
        return _junction([compile_condition(arg) for arg in condition.args], isinstance(condition, sp.Or))
    if isinstance(condition, sp.Not):
        test = compile_condition(condition.args[0])
        return lambda env: not test(env)
    if isinstance(condition, sp.ITE | sp.Implies | sp.Xor):
        return compile_condition(condition.to_nnf(simplify=False))
    raise InputError(f"{condition} is not a condition")


def _equal(a: Number, b: Number) -> bool:
    if type(a) is acb or type(b) is acb:
        return order(abs(ball(subtract(a, b))), ZERO) == 0
    return order(a, b) == 0


def _junction(tests: list[Test], decisive: bool) -> Test:
    """One decisive part settles the whole, even if another has no value: SymPy reorders the parts."""

    def junction(env: Env) -> bool:
        failure = None
        for test in tests:
            try:
                if test(env) == decisive:
                    return decisive
            except (UndefinedError, OutOfReachError) as error:
                failure = error
        if failure:
            raise failure
        return not decisive

    return junction


def _lookup(key: sp.Expr) -> Program:
    def lookup(env: Env) -> Number:
        try:
            return env[key]
        except KeyError:
            if isinstance(key, Variable):
                raise InputError(f"{key} is random: ask for a number such as E({key})") from None
            raise InputError(f"{key.name} has no value: give it one") from None

    return lookup


def _constant(atom: sp.Expr) -> Program:
    def constant(env: Env) -> Number:
        if atom not in CONSTANTS:
            raise UndefinedError("the expression has no value: look for a division by zero or oo - oo")
        return CONSTANTS[atom]()

    return compile_expr(sp.Rational(str(atom))) if atom.is_Float else constant


def _is_invariant(expr: sp.Expr, varying: sp.Expr) -> bool:
    return not expr.has(varying) and not is_random(expr)


def _remembered(expr: sp.Expr) -> Program:
    """A program that keeps its values for as long as the pass and its symbols' values stay the same."""
    program, symbols = compile_expr(expr), tuple(expr.free_symbols)
    kept: tuple[list[object], dict[int, Number]] = ([None], {})

    def remembered(env: Env) -> Number:
        nonlocal kept
        inputs = [current_record(), *map(env.get, symbols)]
        if not all(map(operator.is_, inputs, kept[0])):
            kept = inputs, {}
        by_precision, bits = kept[1], precision()
        if bits not in by_precision:
            by_precision[bits] = program(env)
        return by_precision[bits]

    return remembered


def _fold(expr: sp.Expr, varying: sp.Expr | None) -> Program:
    operands = list(expr.args)
    gates = [arg for arg in operands if expr.is_Mul and isinstance(arg, functions.Indicator)]
    if gates:  # where an indicator is 0, the other factors need not be defined
        test = _junction([compile_condition(gate.args[0]) for gate in gates], decisive=False)
        others = compile_expr(sp.Mul(*(arg for arg in operands if arg not in gates), evaluate=False), varying)
        return lambda env: others(env) if test(env) else ZERO
    fixed = [arg for arg in operands if varying is not None and _is_invariant(arg, varying)]
    if len(fixed) > 1:
        operands = [expr.func(*fixed, evaluate=False), *(arg for arg in operands if arg not in fixed)]
    first, *rest = (compile_expr(arg, varying) for arg in operands)
    combine = add if expr.is_Add else multiply

    def fold(env: Env) -> Number:
        value = first(env)
        for operand in rest:
            value = combine(value, operand(env))
        return value

    return fold


def _power(expr: sp.Pow, varying: sp.Expr | None) -> Program:
    base, exponent = expr.args
    if not exponent.is_Integer:
        return _call(elementary.power, [compile_expr(base, varying), compile_expr(exponent, varying)])
    n = int(exponent)
    if n < 0 and isinstance(base, sp.gamma | sp.factorial):  # 1/(-1)! is 0
        argument, shift = compile_expr(base.args[0], varying), int(isinstance(base, sp.factorial))
        return lambda env: elementary.integer_power(special.reciprocal_gamma(argument(env) + shift), -n)
    inner = compile_expr(base, varying)
    return lambda env: elementary.integer_power(inner(env), n)


def _piecewise(expr: sp.Piecewise, varying: sp.Expr | None) -> Program:
    cases = [(compile_condition(condition), compile_expr(value, varying)) for value, condition in expr.args]

    def piecewise(env: Env) -> Number:
        for test, value in cases:
            if test(env):
                return value(env)
        raise UndefinedError("none of the cases of piecewise holds: end it with a value for all others")

    return piecewise


def _call(function: Callable[..., Number], arguments: list[Program]) -> Program:
    if len(arguments) == 1:
        only = arguments[0]
        return lambda env: function(only(env))
    return lambda env: function(*[argument(env) for argument in arguments])
