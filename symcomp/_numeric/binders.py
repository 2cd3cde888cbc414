"""Programs for the nodes that bind a symbol: sums, products, integrals, derivatives and limits."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import sympy as sp
from flint import fmpq

from symcomp._laws.dependence import is_random, split_terms
from symcomp._laws.family import Continuous, Count
from symcomp._laws.quantities import Binder, Diff, Lim, P, Pdf, Quantity, StopLoss
from symcomp._laws.region import opaque_parts
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.elementary import ceiling, exp
from symcomp._numeric.balls.number import (
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    Number,
    add,
    as_integer,
    aside,
    ball,
    current_record,
    floor,
    is_finite,
    is_infinite,
    magnitude,
    multiply,
    order,
    rational,
    tidy,
)
from symcomp._numeric.calculus.breakpoints import compile_breaks, compile_period
from symcomp._numeric.calculus.derivative import derivative
from symcomp._numeric.calculus.enclosed import PROBED
from symcomp._numeric.calculus.envelope import Formula
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.kinks import differences, gaps
from symcomp._numeric.calculus.limit import creeps, limit, runs_away
from symcomp._numeric.calculus.quadrature import FAR_PROBES, Integrand, integrate, integrate_steps
from symcomp._numeric.calculus.series import LEVIN, MAX_TERMS, ZERO_RUN, summation
from symcomp._numeric.calculus.taylor import compile_taylor
from symcomp._numeric.program import SMOOTH_FUNCTIONS, Env, Program, compile_expr
from symcomp._runtime.errors import OutOfReachError, UndefinedError

MAX_SCALE_BITS = 10_000  # of the numbers in a limit, whose samples must lie beyond them all
MAX_SYMBOLIC_ORDER = 3  # beyond it, SymPy's derivatives swell
_WAVES = (sp.sin, sp.cos, sp.tan, sp.floor, sp.ceiling)


def _outermost(node: sp.Expr) -> tuple[sp.Expr, sp.Symbol, Program, Program]:
    """SymPy merges nested sums or integrals into one node, with the outermost range last."""
    *inner, outer = node.limits
    if len(outer) != 3:
        raise OutOfReachError("an integral without limits has no value: give it both")
    body = node.func(node.function, *inner) if inner else node.function
    return body, outer[0], compile_expr(outer[1]), compile_expr(outer[2])


def _is_cheap(body: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether the body costs no more at extreme values of the symbol than at others."""
    for node in sp.preorder_traversal(body):
        if isinstance(node, sp.Sum | sp.Product | sp.Integral | Binder) and node.has(symbol):
            return False
        if isinstance(node, Quantity) and node.has(symbol) and not _has_formula(node, symbol):
            return False
    return True


def _has_formula(node: Quantity, symbol: sp.Symbol) -> bool:
    """Whether the node is the density or a tail of one continuous family that declares it."""
    laws = [variable.law for variable in node.atoms(Variable)]
    if len(laws) != 1 or not isinstance(law := laws[0], Continuous):
        return False
    if isinstance(node, P) and node.given is sp.true and isinstance(node.subject, sp.Rel):
        declared = law.cdf(symbol) is not None or law.survival(symbol) is not None
        return declared and law.variable in node.subject.args
    return isinstance(node, Pdf) and node.subject == law.variable


def _is_smooth(expr: sp.Basic, symbol: sp.Symbol) -> bool:
    if expr == symbol or not expr.has(symbol):
        return True
    known = expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in SMOOTH_FUNCTIONS
    return known and all(_is_smooth(arg, symbol) for arg in expr.args)


def _is_stepped(expr: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether the symbol enters only through floors of lines and through tails of counts."""
    if not expr.has(symbol):
        return True
    if isinstance(expr, sp.floor | sp.ceiling):
        return not expr.args[0].diff(symbol).has(symbol)
    if isinstance(expr, P):
        event = expr.subject
        counts = [v for v in expr.atoms(Variable) if isinstance(v.law, Count) and not v.has(symbol)]
        return (
            expr.given is sp.true
            and isinstance(event, sp.Rel)
            and any({v, symbol} == set(event.args) for v in counts)
        )
    known = expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in SMOOTH_FUNCTIONS
    return known and all(_is_stepped(arg, symbol) for arg in expr.args)


def _scale_bits(body: sp.Expr, env: Env) -> float:
    """The largest |log2| among the numbers that stand in the body."""
    given = [env[key] for key in body.free_symbols & env.keys()]
    numbers = [*map(rational, body.atoms(sp.Rational)), *given]
    return max((abs(magnitude(x)) for x in numbers if x != 0 and is_finite(x)), default=0)


def _trusted(value: Number, body: sp.Expr, env: Env) -> Number:
    """Divergence is read from far values, which mean nothing if the body has a scale as far out."""
    if (
        is_infinite(value)
        and PROBED in current_record().methods
        and _scale_bits(body, env) > FAR_PROBES[-1] // 2
    ):
        raise OutOfReachError("a sum or an integral holds numbers too extreme to tell whether it converges")
    return value


def _index(x: Number, rounding: Callable[[Number], Number]) -> int | None:
    return None if is_infinite(x) else as_integer(rounding(x))


def _compile_sum(node: sp.Sum) -> Program:
    body, symbol, lower, upper = _outermost(node)
    bind = compile_function(body, symbol)

    def total(env: Env) -> Number:
        a, b, f = lower(env), upper(env), bind(env)
        if a == INFINITY or b == MINUS_INFINITY:
            return ZERO
        first, last = _index(a, ceiling), _index(b, floor)
        if first is not None and last is not None:
            return summation(lambda j: f(fmpq(j)), first, last)
        if first is not None:
            return _series(body, symbol, env, first)
        mirrored = body.xreplace({symbol: -symbol})
        if last is not None:
            return _series(mirrored, symbol, env, -last)
        return add(_series(body, symbol, env, 0), _series(mirrored, symbol, env, 1))

    return total


@lru_cache(maxsize=1024)
def _series_traits(body: sp.Expr, symbol: sp.Symbol) -> tuple[bool, bool]:
    """Whether the terms are cheap, and whether they continue smoothly between the whole numbers."""
    waves = any(node.has(symbol) for node in body.atoms(sp.sin, sp.cos, sp.tan))
    return _is_cheap(body, symbol), _is_smooth(body, symbol) and not waves


def _series(body: sp.Expr, symbol: sp.Symbol, env: Env, first: int) -> Number:
    f = compile_function(body, symbol)(env)
    cheap, smooth = _series_traits(body, symbol)
    marks = compile_breaks(body, symbol, lattices=False)(env, fmpq(first), INFINITY)
    peak = max((int(min(float(ball(mark)), 1e18)) + 2 for mark in marks), default=first)
    if cheap and body.has(sp.floor, sp.ceiling):  # it may single out terms that lie far apart
        peak = max(peak, first + ZERO_RUN)
    summed = partial(
        summation,
        lambda j: f(fmpq(j)),
        first,
        None,
        peak=peak,
        smooth=f if smooth else None,
        formula=f if isinstance(f, Formula) else None,
    )
    total = summed(probe=cheap)
    if not cheap and LEVIN in current_record().methods:  # it may have passed a cut-off
        # Far values of a parameter can be probed, but far levels would need long tables.
        is_parameter = any(symbol in variable.free_symbols for variable in body.atoms(Variable))
        if (bulk := aside(lambda: _past_the_bulk(body, symbol, env))) > max(peak, 1) or is_parameter:
            total = summed(probe=is_parameter, peak=max(peak, bulk))
    return _trusted(total, body, env)


def _past_the_bulk(body: sp.Expr, symbol: sp.Symbol, env: Env) -> int:
    """An index at which each level that moves along a line has passed the median of its variable."""
    found = [gap for node in sp.preorder_traversal(body) for gap in differences(node)]
    found += [node.subject - node.point for node in body.atoms(StopLoss)]
    index = 1
    for gap in filter(is_random, found):
        level, random = split_terms(gap)
        is_known = symbol not in random.free_symbols and gap.free_symbols <= {symbol, *env}
        if is_known and (slope := level.diff(symbol)).is_number and slope != 0:
            ahead = compile_expr(P(gap < 0 if slope > 0 else gap > 0))
            while index <= MAX_TERMS and 2 * ahead({**env, symbol: fmpq(index)}) > 1:
                index *= 2
    return index


def _compile_product(node: sp.Product) -> Program:
    body, symbol, lower, upper = _outermost(node)
    bind = compile_function(body, symbol)

    def product(env: Env) -> Number:
        first, last, f = _index(lower(env), ceiling), _index(upper(env), floor), bind(env)
        if first is None or (last is not None and last - first >= MAX_TERMS):
            raise OutOfReachError(
                f"a product must start at a finite index, and have at most {MAX_TERMS:,} factors"
            )
        head = first + 63 if last is None else last  # the early factors may be 0 or negative
        value = ONE
        for index in range(first, head + 1):
            value = tidy(multiply(value, f(fmpq(index))))
        if last is not None or value == 0:
            return value
        try:
            return multiply(value, exp(_series(sp.log(body, evaluate=False), symbol, env, head + 1)))
        except UndefinedError as error:
            raise OutOfReachError(f"an infinite product cannot be had from its logarithm: {error}") from None

    return product


def _compile_integral(node: sp.Integral) -> Program:
    body, symbol, lower, upper = _outermost(node)
    bind, cheap = compile_function(body, symbol), _is_cheap(body, symbol)
    breaks, period = compile_breaks(body, symbol), compile_period(body, symbol)
    stepped = _is_stepped(body, symbol)

    def between(env: Env, f: Integrand, a: Number, b: Number) -> Number:
        marks = breaks(env, a, b)
        if stepped and (value := integrate_steps(f, a, b, marks)) is not None:
            return value
        return _trusted(integrate(f, a, b, breaks=marks, probe=cheap), body, env)

    def integral(env: Env) -> Number:
        a, b, f, orientation = lower(env), upper(env), bind(env), ONE
        if (direction := order(a, b)) == 0:
            return ZERO
        if direction > 0:
            a, b, orientation = b, a, -ONE
        if period is None or not is_infinite(b) or is_infinite(a):
            return multiply(orientation, between(env, f, a, b))
        step = period(env)  # endless jumps: one term of a series for each stretch between them
        marks = compile_breaks(body, symbol, lattices=False)(env, a, b)
        peak = max((_index((mark - a) / step + fmpq(3, 2), floor) or 0 for mark in marks), default=0)
        total = summation(lambda j: between(env, f, a + j * step, a + (j + 1) * step), 0, None, peak=peak)
        return multiply(orientation, total)

    return integral


@lru_cache(maxsize=1024)
def _symbolic_derivative(body: sp.Expr, symbol: sp.Symbol, times: int) -> Program | None:
    if times > MAX_SYMBOLIC_ORDER or not _is_smooth(body, symbol):
        return None
    result = body
    for _ in range(times):
        result = result.diff(symbol)
    return compile_expr(result, symbol) if _is_smooth(result, symbol) else None


def _compile_derivative(node: Diff) -> Program:
    bind, point, count = (
        compile_function(node.body, node.symbol),
        compile_expr(node.point),
        compile_expr(node.order),
    )
    taylor = compile_taylor(node.body, node.symbol)

    def differentiated(env: Env) -> Number:
        f, x, times = bind(env), point(env), as_integer(count(env))
        if times is None or times < 0:
            raise UndefinedError("the order of a derivative must be one of 0, 1, 2, ...")
        value = f(x)
        if times == 0:
            return value
        if is_infinite(value) or is_infinite(x):
            raise UndefinedError("there is no derivative where a function or its argument is infinite")
        if formula := _symbolic_derivative(node.body, node.symbol, times):
            try:
                return formula({**env, node.symbol: x})
            except UndefinedError:  # SymPy writes n x^n / x, which has no value at 0
                return derivative(f, x, times)
        expanded = taylor({**env, node.symbol: x}, times)
        return derivative(f, x, times) if expanded is None else expanded

    return differentiated


def _is_continuous(body: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether the body is continuous wherever extended arithmetic gives it a value; x^y is not, at 0^0."""
    parts = [part for part in body.atoms(sp.Pow, sp.Function) if part.has(symbol)]
    plain = all(not p.exp.has(symbol) if p.is_Pow else isinstance(p, sp.exp | sp.log) for p in parts)
    return plain and _is_smooth(body, symbol) and not body.has(sp.I)


def _compile_limit(node: Lim) -> Program:
    """Samples meet a wave that never ends at ordinary phases only, so its extremes are tried as well."""
    body, symbol, point = node.body, node.symbol, compile_expr(node.point)
    sampled = _compile_approach(body, symbol, point)
    waves = [w for w in body.atoms(*_WAVES) if w.has(symbol)]
    if not waves or opaque_parts(body):
        return sampled
    phases = {wave: compile_function(wave.args[0], symbol) for wave in waves}

    def limiting(env: Env) -> Number:
        value = sampled(env)
        endless = [wave for wave, phase in phases.items() if runs_away(phase(env), point(env))]
        for quarter in range(4) if endless else ():
            frozen = body.xreplace({wave: _at_quarter(wave, quarter) for wave in endless})
            if frozen.has(sp.zoo, sp.nan):
                raise OutOfReachError("a limit may not exist: poles lie all along its way")
            with suppress(UndefinedError):  # as (-1)^floor(x) is between the whole numbers
                other = _compile_approach(frozen, symbol, point)(env)
                if other != value and not ball(other).overlaps(ball(value)):
                    raise OutOfReachError("a limit may not exist: it turns on the phase of a wave in it")
        return value

    return limiting


def _at_quarter(wave: sp.Expr, quarter: int) -> sp.Expr:
    """A wave at one of four phases, which take in both ends of a step."""
    if isinstance(wave, sp.floor | sp.ceiling):
        return wave.args[0] + sp.Rational(quarter, -3 if isinstance(wave, sp.floor) else 3)
    return wave.func(quarter * sp.pi / 2)


def _is_wavy_or_costly(expr: sp.Expr) -> bool:
    return bool(expr.has(*_WAVES) or opaque_parts(expr))


def _compile_approach(body: sp.Expr, symbol: sp.Symbol, point: Program) -> Program:
    bind, cheap = compile_function(body, symbol), _is_cheap(body, symbol)
    continuous = _is_continuous(body, symbol)
    steps = [step.args[0] for step in body.atoms(sp.floor, sp.ceiling) if not is_random(step)]
    turns = [
        (compile_function(gap, symbol), gap in steps)
        for gap in (*gaps(body), *steps)
        if gap.has(symbol) and gap.free_symbols <= body.free_symbols and not _is_wavy_or_costly(gap)
    ]

    def limiting(env: Env) -> Number:
        f, x = bind(env), point(env)
        if continuous:
            with suppress(UndefinedError, OutOfReachError):  # an indeterminate form
                return f(x)
        if (beyond := _scale_bits(body, env)) > MAX_SCALE_BITS:
            raise OutOfReachError("a limit holds numbers that are too large or too small")
        if any(creeps(gap(env), x, is_step) for gap, is_step in turns):
            raise OutOfReachError(
                "a limit may enter another of its cases, further on than it can be followed"
            )
        if type(x) is not fmpq and not is_infinite(
            x
        ):  # the point must be known better than any distance to it
            return limit(lambda h: f(point(env) + h), ZERO, cheap=cheap, beyond=int(beyond))
        return limit(f, x, cheap=cheap, beyond=int(beyond))

    return limiting


COMPILERS: dict[type, Callable[[Any], Program]] = {
    sp.Sum: _compile_sum,
    sp.Product: _compile_product,
    sp.Integral: _compile_integral,
    Diff: _compile_derivative,
    Lim: _compile_limit,
}
