"""The compilers of ruin(R, u), ruin(R, u, t), adjustment(R) and ruin_approx(R, u, method)."""

from collections.abc import Callable
from typing import Any

from symcomp._errors import OutOfReachError, UndefinedError
from symcomp._laws.ruin import Adjustment, Ruin, RuinApproximation
from symcomp._numeric.distributions.base import ABOVE
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.number import ONE, ZERO, Number, is_infinite, sign
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._numeric.ruin.adjustment import adjustment_coefficient
from symcomp._numeric.ruin.process import process_maker


def _ruin(node: Ruin) -> Program:
    make, reserve, horizon = (
        process_maker(node.subject),
        compile_expr(node.reserve),
        compile_expr(node.horizon),
    )

    def ruin(env: Env) -> Number:
        process, u, t = make(env), reserve(env), horizon(env)
        if sign(t) < 0:
            raise UndefinedError("the time of ruin(R, u, t) cannot be negative")
        if sign(u) < 0 or (is_infinite(t) and not process.makes_profit):
            return ONE
        if is_infinite(u) or sign(t) == 0:
            return ZERO
        if not is_infinite(t):
            raise OutOfReachError("ruin within a finite time is out of reach")
        return distribution_of(node.maximal_loss)(env).tail(u, ABOVE)

    return ruin


def _adjustment(node: Adjustment) -> Program:
    make = process_maker(node.subject)
    return lambda env: adjustment_coefficient(make(env))


def _approximation(node: RuinApproximation) -> Program:
    make, reserve = process_maker(node.subject), compile_expr(node.args[1])

    def approximation(env: Env) -> Number:
        if not make(env).makes_profit:
            raise UndefinedError(
                "ruin_approx needs a net profit: the premium must exceed the mean claims, or ruin is certain"
            )
        if sign(reserve(env)) < 0:
            raise UndefinedError("ruin_approx needs a reserve of 0 or more: below 0 ruin is certain")
        return compile_expr(node.meaning()[0])(env)

    return approximation


COMPILERS: dict[type, Callable[[Any], Program]] = {
    Ruin: _ruin,
    Adjustment: _adjustment,
    RuinApproximation: _approximation,
}
