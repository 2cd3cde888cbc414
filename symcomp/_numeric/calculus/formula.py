"""The envelope of an expression, from a rule for each function in it."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial, reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws import functions
from symcomp._laws.dependence import is_random
from symcomp._laws.region import opaque_parts
from symcomp._numeric.balls import special
from symcomp._numeric.balls.number import ONE, ZERO, Number, ball, current_record, floor
from symcomp._numeric.calculus.envelope import (
    SHARE,
    SIGNS,
    UNIT,
    Envelope,
    Formula,
    UnboundedError,
    disc,
    finite,
)
from symcomp._numeric.calculus.ratios import MAX_DEGREE
from symcomp._numeric.program import SMOOTH_FUNCTIONS, Env, compile_condition, compile_expr
from symcomp._runtime.errors import OutOfReachError

Bounder: TypeAlias = Callable[[Env, Envelope], Envelope]
Judge: TypeAlias = Callable[[Env, Envelope], bool | None]  # None: it may hold on a part of the stretch
HALF = fmpq(1, 2)


class _UnknownError(Exception):
    """The expression holds a function without a rule here."""


@lru_cache(maxsize=4096)
def compile_function(body: sp.Expr, x: sp.Symbol) -> Callable[[Env], Callable[[Number], Number]]:
    """The body as a function of x alone. It is a `Formula` if it can be."""
    program = compile_expr(body, x)
    try:
        bounder = _bounder(body, x)
    except _UnknownError:
        bounder = None

    def bind(env: Env) -> Callable[[Number], Number]:
        inner = dict(env)

        def function(value: Number) -> Number:
            inner[x] = value
            return program(inner)

        return function if bounder is None else Formula(function, lambda stretch: bounder(inner, stretch))

    return bind


def _bounder(expr: sp.Expr, x: sp.Symbol) -> Bounder:
    if expr == x:
        return lambda env, z: z
    if is_random(expr):
        raise _UnknownError
    if not expr.has(x):
        value = compile_expr(expr, x)
        return lambda env, z: z.on.constant(value(env))
    if isinstance(expr, functions.Indicator):
        return _cases([(sp.S.One, expr.args[0]), (sp.S.Zero, sp.true)], x)
    if isinstance(expr, sp.Piecewise):
        return _cases(list(expr.args), x)
    if type(expr) in _REWRITTEN:
        return _bounder(_REWRITTEN[type(expr)](*expr.args), x)
    if _may_cancel(expr, x):
        top, bottom = expr.as_numer_denom()
        return _bounder(sp.Mul(top.expand(), 1 / bottom, evaluate=False), x)
    if expr.is_Mul and (gates := [arg for arg in expr.args if isinstance(arg, functions.Indicator)]):
        others = sp.Mul(*(arg for arg in expr.args if arg != gates[0]))
        return _cases([(others, gates[0].args[0]), (sp.S.Zero, sp.true)], x)
    if expr.is_Pow and not expr.exp.has(x):
        base, exponent = _bounder(expr.base, x), compile_expr(expr.exp, x)
        return lambda env, z: base(env, z).power(finite(exponent(env)))
    if type(expr) not in _RULES or (isinstance(expr, sp.lowergamma | sp.uppergamma) and expr.args[0].has(x)):
        raise _UnknownError
    rule, parts = _RULES[type(expr)], [_bounder(arg, x) for arg in expr.args]
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log | sp.sin | sp.cos):
        rule = partial(_for_real_values, rule)
    return lambda env, z: rule(*[part(env, z) for part in parts])


def _may_cancel(expr: sp.Expr, x: sp.Symbol) -> bool:
    """A difference of fractions, as of 1/x and 1/(x + 1), shows its decay only over one denominator."""
    if not expr.is_Add or not expr.is_rational_function(x) or opaque_parts(expr):
        return False
    signs = {term.could_extract_minus_sign() for term in expr.args if not term.is_polynomial(x)}
    return len(signs) == 2 and sum(abs(p.exp) for p in expr.atoms(sp.Pow) if p.exp.is_Rational) <= MAX_DEGREE


def _for_real_values(rule: Callable[..., Envelope], *parts: Envelope) -> Envelope:
    if current_record().complex_allowed:
        raise UnboundedError
    return rule(*parts)


def _cases(cases: list[tuple[sp.Expr, sp.Basic]], x: sp.Symbol) -> Bounder:
    compiled = [(_bounder(value, x), _judge(condition, x)) for value, condition in cases]

    def bounder(env: Env, z: Envelope) -> Envelope:
        possible = []
        for value, judge in compiled:
            if (holds := judge(env, z)) is not False:
                possible.append(value(env, z))
            if holds:
                return reduce(Envelope.either, possible)
        raise UnboundedError

    return bounder


def _sign(z: Envelope) -> int | None:
    try:
        return z.sign()
    except UnboundedError:
        return None


_SIGNS_OF = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}


def _judge(condition: sp.Basic, x: sp.Symbol) -> Judge:
    if not condition.has(x):
        test = compile_condition(condition)
        return lambda env, z: test(env)
    if isinstance(condition, sp.Rel):
        gap, signs = _bounder(condition.lhs - condition.rhs, x), _SIGNS_OF[condition.rel_op]
        return lambda env, z: None if (sign := _sign(gap(env, z))) is None else sign in signs
    if not isinstance(condition, sp.And | sp.Or):
        raise _UnknownError
    parts, decisive = [_judge(arg, x) for arg in condition.args], isinstance(condition, sp.Or)

    def junction(env: Env, z: Envelope) -> bool | None:
        found = {part(env, z) for part in parts}
        return decisive if decisive in found else None if None in found else not decisive

    return junction


def _power(base: Envelope, exponent: Envelope) -> Envelope:
    if _sign(base) == -1 and not base.on.analytic:  # at whole exponents: elsewhere it is not real
        return ((-base).log() * exponent).exp().times(_circle())
    return (base.log() * exponent).exp()


def _circle() -> Number:
    """The range of a real wave."""
    if current_record().complex_allowed:
        raise UnboundedError
    return SIGNS


def _greater(one: Envelope, other: Envelope) -> Envelope:
    sign = _sign(one - other)
    return one.either(other) if sign is None else one if sign > 0 else other


def _floor(z: Envelope) -> Envelope:
    with suppress(UnboundedError, OutOfReachError):
        nearest = floor(ball(z.range()).real.mid() + HALF)
        for whole in (nearest, nearest - 1):
            if _sign(z.plus(-whole)) in (0, 1) and _sign(z.plus(-whole - 1)) == -1:
                return z.on.constant(whole)
    if z.on.analytic:
        raise UnboundedError
    return z.plus(-SHARE)


def _wave(name: str, slope: Callable[[Any], Number]) -> Callable[[Envelope], Envelope]:
    def wave(z: Envelope) -> Envelope:
        try:
            return z.through(SMOOTH_FUNCTIONS[getattr(sp, name)], slope)
        except UnboundedError:
            if z.on.analytic:
                raise
            return z.on.constant(_circle())

    return wave


def _exceeds(z: Envelope, level: Number) -> bool:
    return _sign(z.plus(-level)) == 1


def _atan(z: Envelope) -> Envelope:
    for side in (ONE, -ONE):
        if _exceeds(z.times(side), ONE):
            return (-_atan(z.power(-ONE))).plus(side * arb.pi() / 2)
    if z.on.analytic and not (abs(ball(z.range()).imag) < 1 or _sign(z)):  # the cuts start at ±i
        raise UnboundedError
    return z.through(SMOOTH_FUNCTIONS[sp.atan], lambda c: 1 / (1 + c * c))


def _log_gamma(z: Envelope) -> Envelope:
    """Stirling's formula. In the right half-plane its remainder is at most 1/(6|z|) (DLMF 5.11(ii))."""
    if _sign(z) != 1:
        raise UnboundedError
    remainder = z.power(-ONE).times(disc(arb(1) / 6, acb(0) if z.on.analytic else ZERO))
    return (z.plus(-HALF) * z.log() - z + remainder).plus((2 * arb.pi()).log() / 2)


def _gamma(z: Envelope) -> Envelope:
    if _exceeds(z, fmpq(4)):
        return _log_gamma(z).exp()
    return z.plus(ONE).through(special.gamma, lambda c: c.gamma() * c.digamma()) * z.power(-ONE)


def _incomplete_gamma(s: Number, z: Envelope, upper: bool) -> Envelope:
    """Along the ray through z, either function is at most sec(arg z)^s times its value at Re z."""
    if type(s) is acb or not s > 0 or _sign(z) != 1:
        raise UnboundedError
    like, whole = acb(0) if z.on.analytic else ZERO, special.gamma(s)
    if _exceeds(z, far := 4 * abs(s - 1) + 4):
        # The integral of (1 + t/z)^(s - 1) exp(-t) differs from 1 by at most d/(1 - d), d = |s - 1|/|z|.
        spread = z.power(-ONE).times(disc(ball(far / 3), like)).plus(ONE)
        beyond = z.power(s - 1) * (-z).exp() * spread
        return beyond if upper else (-beyond).plus(whole)
    c = ball(z.range())
    if c.abs_upper() < 1:
        within = z.power(s).times((-c * SHARE).exp() / s)
        return (-within).plus(whole) if upper else within
    if not c.real > 0:
        raise UnboundedError
    function = special.upper_gamma if upper else special.lower_gamma
    top = function(s, c.real.lower() if upper else c.real.upper())
    if type(c) is not acb:
        return z.on.constant(top * SHARE)
    secant = (1 + (c.imag.abs_upper() / c.real.lower()) ** 2).sqrt()
    return z.on.constant(disc(top * secant**s, c))


def _erfc(z: Envelope) -> Envelope:
    for side in (1, -1):
        if _exceeds(z.times(fmpq(side)), fmpq(3)) and _exceeds(square := z.power(fmpq(2)), fmpq(6)):
            tail = _incomplete_gamma(HALF, square, upper=True).times(side / arb.pi().sqrt())
            return tail.plus(fmpq(1 - side))
    return z.through(special.erfc, lambda c: -2 * (-c * c).exp() / arb.pi().sqrt())


def _constant(z: Envelope) -> Number:
    return z.terms.get(UNIT, ZERO)


_RULES: dict[type, Callable[..., Envelope]] = {
    sp.Add: lambda *parts: reduce(add, parts),
    sp.Mul: lambda *parts: reduce(mul, parts),
    sp.Pow: _power,
    sp.exp: Envelope.exp,
    sp.log: Envelope.log,
    sp.sin: _wave("sin", lambda c: c.cos()),
    sp.cos: _wave("cos", lambda c: -c.sin()),
    sp.atan: _atan,
    sp.erfc: _erfc,
    sp.gamma: _gamma,
    sp.loggamma: _log_gamma,
    sp.lowergamma: lambda s, z: _incomplete_gamma(_constant(s), z, upper=False),
    sp.uppergamma: lambda s, z: _incomplete_gamma(_constant(s), z, upper=True),
    sp.Abs: lambda z: _greater(z, -z),
    sp.Max: lambda *parts: reduce(_greater, parts),
    sp.Min: lambda *parts: -reduce(_greater, (-part for part in parts)),
    sp.floor: _floor,
    sp.ceiling: lambda z: -_floor(-z),
}


def _gamma_of(z: sp.Expr) -> sp.Expr:
    return sp.gamma(z, evaluate=False)


_REWRITTEN: dict[type, Callable[..., sp.Expr]] = {
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: 1 - 2 / (sp.exp(2 * z) + 1),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.erf: lambda z: 1 - sp.erfc(z, evaluate=False),
    functions.Phi: lambda z: sp.erfc(-z / sp.sqrt(2), evaluate=False) / 2,
    sp.factorial: lambda z: _gamma_of(z + 1),
    sp.binomial: lambda n, k: _gamma_of(n + 1) / _gamma_of(k + 1) / _gamma_of(n - k + 1),
    sp.beta: lambda a, b: _gamma_of(a) * _gamma_of(b) / _gamma_of(a + b),
    sp.rf: lambda z, n: _gamma_of(z + n) / _gamma_of(z),
    sp.ff: lambda z, n: _gamma_of(z + 1) / _gamma_of(z - n + 1),
}
