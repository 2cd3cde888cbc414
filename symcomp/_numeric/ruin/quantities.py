"""The compilers of ruin(R, u), ruin(R, u, t), adjustment(R) and ruin_approx(R, u, method)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symcomp._laws.risk import AggregateClaims
from symcomp._laws.ruin import Adjustment, Ruin, RuinApproximation
from symcomp._numeric.balls.elementary import exp
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    is_infinite,
    is_zero,
    precision,
    sign,
    size,
    two_to,
    widen,
)
from symcomp._numeric.distributions.arithmetic import is_negligible, rough
from symcomp._numeric.distributions.base import ABOVE
from symcomp._numeric.distributions.laws import Maker, distribution_of
from symcomp._numeric.plan import Route, first_answer
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._numeric.ruin.adjustment import adjustment_coefficient
from symcomp._numeric.ruin.finite_time import FINITE_ROUTES
from symcomp._numeric.ruin.gamma_series import gamma_ruin
from symcomp._numeric.ruin.lattice import lattice_ruin
from symcomp._numeric.ruin.process import Process, process_maker
from symcomp._numeric.ruin.rational import rational_ruin
from symcomp._runtime.errors import UndefinedError

_TIME = sp.Dummy("t", positive=True)
_LONG = 256  # mean number of claims, from which a horizon may be as good as none


def _by_transform(process: Process, u: Number) -> Number:
    return process.maximal_loss().tail(u, ABOVE)


ULTIMATE_ROUTES = (
    Route("poles of a rational transform", rational_ruin),
    Route("finite sums on a lattice", lattice_ruin),
    Route("series of Kummer functions", gamma_ruin),
    Route("tail of the maximal loss", _by_transform),
)


def _ever(process: Process, u: Number) -> Number:
    return process.traffic if is_zero(u) else first_answer(ULTIMATE_ROUTES, process, u)


class _Ruin:
    def __init__(self, node: Ruin) -> None:
        self.node, self.make = node, process_maker(node.subject)
        self.reserve, self.horizon = compile_expr(node.reserve), compile_expr(node.horizon)

    def __call__(self, env: Env) -> Number:
        process, u, t = self.make(env), self.reserve(env), self.horizon(env)
        if sign(t) < 0:
            raise UndefinedError("the time of ruin(R, u, t) cannot be negative")
        if sign(u) < 0 or (is_infinite(t) and not process.makes_profit):
            return ONE
        if is_infinite(u) or sign(t) == 0:
            return ZERO
        if is_infinite(t):
            return _ever(process, u)
        later = _ruin_after(process, u, t)
        is_late = later is not None and later < two_to(-precision())
        if is_late and is_negligible(later, ever := _ever(process, u)):
            return widen(ever, later)
        return first_answer(FINITE_ROUTES, process, lambda s: self._totals({**env, _TIME: s}), u, t)

    @cached_property
    def _totals(self) -> Maker:
        return distribution_of(AggregateClaims.new(self.node.subject, _TIME))


def _ruin_after(process: Process, u: Number, t: Number) -> Number | None:
    """A martingale's bound on the chance that ruin first comes after a long time t."""
    if not (process.rate * t > _LONG and process.makes_profit):
        return None
    if is_infinite(square := process.claims.moment(2)):
        return None
    r, bounds = rough((1 - process.traffic) / (process.intensity * square)), []
    for tilt in (r, r / 2, r / 8):
        mgf = process.claims.mgf_bound(tilt)
        if mgf is not None and (growth := process.rate * (mgf - 1) - process.premium * tilt) < 0:
            bounds.append(size(exp(growth * t - tilt * u)))
    return min(bounds, default=None)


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
        if is_infinite(compile_expr(needed := node.prerequisite())(env)):
            raise UndefinedError(f"{node.args[2].name} needs a finite {needed}")
        return compile_expr(node.meaning()[0])(env)

    return approximation


COMPILERS: dict[type, Callable[[Any], Program]] = {
    Ruin: _Ruin,
    Adjustment: _adjustment,
    RuinApproximation: _approximation,
}
