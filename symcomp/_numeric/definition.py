"""The second witness: each quantity computed from its definition, with no rule involved."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import permutations
from typing import Any

import sympy as sp
from flint import fmpq

from symcomp._laws import quantities as q
from symcomp._laws.dependence import ancestry, fix, independent, is_random, unfold, unfold_shared, variables
from symcomp._laws.family import Continuous
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound
from symcomp._laws.process import AtTime
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.elementary import greatest, log, power
from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    divide,
    is_infinite,
    is_zero,
    multiply,
)
from symcomp._numeric.distributions.arithmetic import choose, total, whole_value
from symcomp._numeric.distributions.expectation import expectation
from symcomp._numeric.distributions.kernel import Kernel, transform_of
from symcomp._numeric.distributions.laws import distribution_of, linear_parts, outline
from symcomp._numeric.distributions.memory import by_parameters
from symcomp._numeric.distributions.quantiles import quantile, tail_value_at_risk
from symcomp._numeric.program import Env, Program, compile_condition, compile_expr
from symcomp._numeric.ruin import quantities as ruin
from symcomp._runtime.errors import NoValueError, OutOfReachError, UndefinedError

MAX_CUMULANT_ORDER = 200


@lru_cache(maxsize=4096)
def compile_quantity(node: sp.Expr) -> Program:
    """The value of a quantity or of a Conditional, as a function of the values of its symbols."""
    symbols = node.free_symbols
    if not any(isinstance(v.law, AtTime) for v in ancestry(sp.Tuple(*node.args))) and (
        mass := _single_mass(node)
    ):
        return mass  # its table is its cache
    for kind, compiler in _COMPILERS.items():
        if isinstance(node, kind):
            if kind is q.Conditional:
                return compiler(node)
            return by_parameters(_by_order_of_times(node, compiler), symbols)
    raise OutOfReachError(f"{node} cannot be computed from its definition")


def _by_order_of_times(node: sp.Expr, compiler: Callable[[Any], Program]) -> Program:
    """The times of a process are put in order once they are numbers, so that no period is empty."""
    subjects = sp.Tuple(*node.args)
    times = {v.law.t: None for v in ancestry(subjects) if isinstance(v.law, AtTime)}
    known = [time for time in times if not is_random(time) and time.free_symbols <= node.free_symbols]
    orders = [first <= second for first, second in permutations(known, 2)]
    tests = {order: compile_condition(order) for order in orders if order.free_symbols}
    if not tests:
        return compiler(node)
    compiled = cache(lambda region: compiler(node.func(*unfold_shared(subjects, region))))

    def holding(env: Env) -> Iterator[sp.Basic]:
        for order, test in tests.items():
            with suppress(ImpreciseError):  # the periods of either order are then kept
                yield from [order] * test(env)

    return lambda env: compiled(Region(holding(env)))(env)


def _mean(expr: sp.Expr, given: sp.Basic = sp.true) -> Program:
    if given is sp.true:
        return _over_stairs(expr) or expectation(expr, True)
    subject, event = unfold(sp.Tuple(expr, given))
    ratios = [_Ratio(subject, weight) for weight in _weights(event)]

    def mean(env: Env) -> Number:
        for ratio in ratios:
            if (value := ratio(env)) is not None:
                return value
        raise NoValueError(f"the condition {plain(given)} has probability 0")

    return mean


def _over_stairs(expr: sp.Expr) -> Program | None:
    """A function of one density that jumps at each whole number: a series over its steps."""
    present = variables(expr)
    if len(present) != 1 or expr.has(Indicator) or not any(map(is_random, expr.atoms(sp.floor, sp.ceiling))):
        return None
    if expr.has(sp.sin, sp.cos, sp.tan) or any(p.base.is_negative for p in expr.atoms(sp.Pow)):
        return None  # the series might converge only because its signs alternate
    (variable,), x = present, sp.Dummy("x", real=True)
    if not isinstance(law := variable.law, Continuous) or is_random(sp.Tuple(*law.sources())):
        return None
    lower, upper = law.bounds()
    value, k = fix(expr, variable, x), sp.Dummy("k", integer=True, nonnegative=True)
    level = value.xreplace({sp.floor(x): k, sp.ceiling(x): k + 1})
    if not level.has(x) and (lower, upper) == (0, sp.oo) and (tail := law.survival(x)) is not None:
        chance = tail.xreplace({x: k}) - tail.xreplace({x: k + 1})
        first = level.xreplace({k: sp.S.Zero}) * q.P(variable < 1)
        return compile_expr(first + sp.Sum(level * chance, (k, 1, sp.oo)))
    body = value * q.Pdf(variable, x)
    halves = (
        [(body, lower, upper)] if lower != -sp.oo else [(body, 0, upper), (body.xreplace({x: -x}), 0, sp.oo)]
    )
    return compile_expr(sp.Add(*(sp.Integral(part, (x, a, b)) for part, a, b in halves)))


def _weights(given: sp.Basic) -> list[sp.Expr]:
    """The event's indicator; and for X = x, should that have probability 0, the density in its place."""
    parts = sp.And.make_args(given)
    equations = [p for p in parts if isinstance(p, sp.Eq) and is_random(p) and outline(p.lhs - p.rhs).density]
    if not equations:
        return [Indicator(given)]
    if len(equations) > 1:
        raise OutOfReachError(f"the condition {given} fixes more than one continuous variable")
    scale, core, shift = linear_parts(equations[0].lhs - equations[0].rhs)
    density = Dirac(core, -shift / scale) * Indicator(sp.And(*(p for p in parts if p not in equations)))
    return [Indicator(given), density] if outline(core).atoms else [density]


class _Ratio:
    """E(expr weight) / E(weight), or None where the weight has no mass."""

    def __init__(self, expr: sp.Expr, weight: sp.Expr) -> None:
        self.weighted, self.weight = expr * weight, weight

    def __call__(self, env: Env) -> Number | None:
        mass = expectation(self.weight, True)(env)
        return None if is_zero(mass) else divide(expectation(self.weighted, True)(env), mass)


def _variance(subject: sp.Expr, given: sp.Basic = sp.true) -> Program:
    scale, core, _ = linear_parts(subject)  # a shift would only cost digits
    if not is_random(subject):
        return lambda env: ZERO
    first, second, factor = _mean(core, given), _mean(core**2, given), compile_expr(scale**2)

    def variance(env: Env) -> Number:
        if is_zero(stretch := factor(env)):
            return ZERO
        mean, square = first(env), second(env)
        return INFINITY if is_infinite(square) else stretch * greatest(square - mean * mean, ZERO)

    return variance


def _deviation(node: q.Std) -> Program:
    variance = _variance(node.subject)
    return lambda env: power(variance(env), fmpq(1, 2))


def _covariance(node: q.Cov) -> Program:
    left, right = unfold(sp.Tuple(*node.args))
    if left == right:
        return _variance(left)
    means, joint, unrelated = (_mean(left), _mean(right)), _mean(left * right), independent(left, right)

    def covariance(env: Env) -> Number:
        a, b = (mean(env) for mean in means)
        if is_infinite(a) or is_infinite(b):
            raise NoValueError(f"{node} has no value, because a mean is infinite")
        return ZERO if unrelated else total((joint(env), -a * b))

    return covariance


def _cumulants(subject: sp.Expr, order: int, env: Env) -> list[Number]:
    """Those of order 0 to `order`. From the first infinite moment on, that moment stands for them."""
    moments, cumulants = [ONE], [ZERO]
    for n in range(1, order + 1):
        moments.append(_mean(subject**n)(env))
        if is_infinite(moments[n]):
            cumulants.append(moments[n])
        else:
            lower = (choose(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(1, n))
            cumulants.append(moments[n] - total(lower))
    return cumulants


def _cumulant(node: q.Cumulant) -> Program:
    point = compile_expr(node.point)

    def cumulant(env: Env) -> Number:
        order = whole_value(point(env))
        if order is None or order < 1:
            raise UndefinedError(f"the order of {node} must be a whole number, 1 or more")
        if order > MAX_CUMULANT_ORDER:
            raise OutOfReachError(f"the order of {node} is above the limit of {MAX_CUMULANT_ORDER}")
        return _cumulants(node.subject, order, env)[order]

    return cumulant


def _standardised(node: q.Quantity, order: int) -> Program:
    def ratio(env: Env) -> Number:
        cumulants = _cumulants(node.subject, order, env)
        if is_zero(cumulants[2]) or is_infinite(cumulants[2]):
            raise NoValueError(f"{node} has no value, because the variance is 0 or infinite")
        return multiply(cumulants[order], power(cumulants[2], fmpq(-order, 2)))

    return ratio


def _single_mass(node: sp.Expr) -> Program | None:
    """That of a compound is asked of its distribution at once, since whole tables of them are read."""
    if isinstance(node, q.P) and isinstance(node.subject, sp.Eq) and node.given is sp.true:
        subject, at = sorted(node.subject.args, key=is_random, reverse=True)
        if isinstance(subject, Variable) and isinstance(subject.law, Compound) and not is_random(at):
            law, point = distribution_of(subject, True), compile_expr(at)
            return lambda env: law(env).mass(point(env))
    return None


def _probability(node: q.P) -> Program:
    return _single_mass(node) or _mean(Indicator(node.subject), node.given)


def _density(node: q.Pdf) -> Program:
    law, point = distribution_of(node.subject, True), compile_expr(node.point)
    return lambda env: law(env).density(point(env))


def _quantile(node: q.Quantile) -> Program:
    law, level = distribution_of(node.subject), compile_expr(node.point)
    return lambda env: quantile(law(env), level(env))


def _tail_value_at_risk(node: q.Tvar) -> Program:
    law, level = distribution_of(node.subject), compile_expr(node.point)
    return lambda env: tail_value_at_risk(law(env), level(env))


def _stop_loss(node: q.StopLoss) -> Program:
    law, retention = distribution_of(node.subject), compile_expr(node.point)
    return lambda env: law(env).stop_loss(retention(env))


def _transform(node: q.Transform) -> Program:
    law, is_base = distribution_of(node.subject, True), isinstance(node, q.Pgf)
    point = compile_expr(node.point if is_base else node.exponent)
    return lambda env: transform_of(law(env).transform, Kernel(point(env), is_base))


def _cgf(node: q.Cgf) -> Program:
    mgf = _transform(q.Mgf(*node.args))
    return lambda env: log(mgf(env))


def _conditional(node: q.Conditional) -> Program:
    body, point = compile_expr(node.body), compile_expr(node.point)
    return lambda env: body({**env, node.symbol: point(env)})


_COMPILERS: dict[type, Callable[[Any], Program]] = {
    q.E: lambda node: _mean(node.subject, node.given),
    q.P: _probability,
    q.Var: lambda node: _variance(node.subject, node.given),
    q.Std: _deviation,
    q.Cov: _covariance,
    q.Skewness: lambda node: _standardised(node, 3),
    q.Kurtosis: lambda node: _standardised(node, 4),
    q.Cumulant: _cumulant,
    q.Pdf: _density,
    q.Quantile: _quantile,
    q.Tvar: _tail_value_at_risk,
    q.StopLoss: _stop_loss,
    q.Transform: _transform,
    q.Cgf: _cgf,
    q.Conditional: _conditional,
    **ruin.COMPILERS,
}
