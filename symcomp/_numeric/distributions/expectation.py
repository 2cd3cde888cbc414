"""From a random expression to a function that gives its expectation. An event enters as an indicator."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial, reduce

import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws.cases import cases_of, replaced
from symcomp._laws.dependence import (
    ancestry,
    fix,
    independent_groups,
    is_random,
    replaceable,
    unfold,
    variables,
)
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.operations import Mixture
from symcomp._laws.process import by_increments
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import ONE, ZERO, Number, is_infinite, is_zero, multiply
from symcomp._numeric.distributions import conditioning, laws
from symcomp._numeric.distributions.arithmetic import times, total, whole_value
from symcomp._numeric.distributions.compound.shares import as_share, enclosed_share
from symcomp._numeric.distributions.kernel import Kernel, transform_of
from symcomp._numeric.plan import Route, first_answer
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._runtime.errors import OutOfReachError


@lru_cache(maxsize=8192)
def expectation(expr: sp.Expr, direct: bool) -> Program:
    """`direct` is as for `distribution_of`."""
    if not is_random(expr):
        return (lambda env: ZERO) if expr.has(Dirac) else compile_expr(expr)
    expr = unfold(expr)
    factors = list(_factors(expr))
    groups = independent_groups(tuple(factors))
    if len(groups) > 1:
        return _product(groups, direct)
    known = _from_one_law(factors[0], direct) if len(factors) == 1 else None
    general = partial(_in_general, factors, expr, direct)
    return known or _of_event(factors, direct) or _of_share(factors, general) or general()


def _in_general(factors: Sequence[sp.Expr], expr: sp.Expr, direct: bool) -> Program:
    return (
        _of_polynomial(expr, direct)
        or _of_sum(by_increments(expr), direct)
        or _by_branches(expr, direct)
        or _by_inner_event(factors, direct)
        or _by_components(expr)
        or conditioning.averaged(conditioning.split(sp.Mul(*factors)), expr, direct)
    )


def _factors(expr: sp.Expr) -> Iterator[sp.Expr]:
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if isinstance(base, Indicator) and exponent.is_positive:
            yield from map(Indicator, sp.And.make_args(base.args[0]))
        elif exponent.is_Add and is_random(exponent) and not is_random(base) and base != 0:
            yield from (base ** sp.Add(*group) for group in independent_groups(exponent.args))
        else:
            yield factor


def _product(groups: Sequence[Sequence[sp.Expr]], direct: bool) -> Program:
    """Independent factors. Events come first, since the others need not be defined off them."""
    parts = sorted((sp.Mul(*group) for group in groups), key=lambda part: not part.has(Indicator, Dirac))
    means = [expectation(part, direct) for part in parts]

    def product(env: Env) -> Number:
        values = []
        for part, mean in zip(parts, means, strict=True):
            values.append(mean(env))
            if is_zero(values[-1]) and (isinstance(part, Indicator | Dirac) or not is_random(part)):
                return ZERO
        infinite = [part for part, value in zip(parts, values, strict=True) if is_infinite(value)]
        for part in filter(is_random, parts) if infinite else ():
            _require_one_sign(part, env, alone=sum(map(is_random, parts)) == 1 and infinite == [part])
        # An infinite mean may get the weight 0, but an infinite value, such as log(0), may not.
        return reduce(times if all(map(is_random, infinite)) else multiply, values)

    return product


def _require_one_sign(factor: sp.Expr, env: Env, alone: bool) -> None:
    lower, upper = (compile_expr(end)(env) for end in laws.outline(factor)[:2])
    if not (alone or lower >= 0 or upper <= 0):
        raise OutOfReachError(f"an infinite mean is multiplied by {factor}, which may take either sign")


def one_sided(mean: Number, expr: sp.Expr, env: Env) -> Number:
    """An infinite part decides the mean only if `expr` is bounded on the other side."""
    if is_infinite(mean) and not _is_exponential(expr):
        support = laws.outline(expr)
        if is_infinite(compile_expr(support.lower if mean > 0 else support.upper)(env)):
            raise OutOfReachError(f"the mean of {expr} is infinite or undefined")
    return mean


def _is_exponential(expr: sp.Expr) -> bool:
    return not is_random(expr.as_base_exp()[0])


def _from_one_law(factor: sp.Expr, direct: bool) -> Program | None:
    """A density, a moment or a transform of an expression whose distribution is at hand."""
    if isinstance(factor, Dirac):
        subject, level = factor.args
        if is_random(level) or not laws.has_structure(subject):
            return None
        law, at = laws.distribution_of(subject), compile_expr(level)
        return lambda env: law(env).density(at(env))
    base, exponent = factor.as_base_exp()
    if not is_random(exponent) and laws.has_structure(base) and not (base.is_Add and exponent == 1):
        is_whole = exponent.is_Integer and exponent > 0
        if not is_whole and not laws.has_structure(laws.linear_parts(base)[1]):
            return None  # as a formula in its variable, its mean can be enclosed
        return _moment(laws.distribution_of(base, direct), compile_expr(exponent))
    if is_random(base):
        return None
    is_base = base != sp.E
    scale, core, shift = (base, exponent, 0) if is_base else laws.linear_parts(exponent)
    if shift != 0 or not laws.has_structure(core):
        return None
    law, point = laws.distribution_of(core, direct), compile_expr(scale)
    return lambda env: transform_of(law(env).transform, Kernel(point(env), is_base))


def _moment(law: "laws.Maker", order: Program) -> Program:
    def moment(env: Env) -> Number:
        whole = whole_value(value := order(env))
        if whole is None or whole < 0:
            return law(env).real_moment(value)
        return law(env).moment(whole) if whole else ONE

    return moment


def _of_event(factors: Sequence[sp.Expr], direct: bool) -> Program | None:
    """An event that only sets bounds on one sum of independent terms."""
    if not all(isinstance(factor, Indicator) for factor in factors):
        return None
    event = sp.And(*(factor.args[0] for factor in factors))
    value, source, rewritten = sp.Dummy("v", real=True), None, {}
    for relation in _random_relations(event):
        scale, core, shift = laws.linear_parts(relation.lhs - relation.rhs)
        source = core if source is None else source
        if core not in (source, -source) or not is_random(core) or not laws.has_structure(core):
            return None
        rewritten[relation] = relation.func(scale * (value if core == source else -value) + shift, 0)
    body = Indicator(replaced(event, rewritten))
    if source is None or is_random(body):
        return None
    return conditioning.averaged(conditioning.Split(source, value, body), Indicator(event), direct)


def _of_share(factors: Sequence[sp.Expr], general: Callable[[], Program]) -> Program | None:
    if (share := as_share(factors)) is None:
        return None
    risk, rest, level = laws.distribution_of(share[0]), laws.distribution_of(share[1]), compile_expr(share[3])
    conditioned = cache(general)

    def inverted(env: Env) -> Number:
        return enclosed_share(lambda: (risk(env), rest(env)), share[2], level(env))

    routes = Route("enclosed inversion", inverted), Route("conditioning", lambda env: conditioned()(env))
    return partial(first_answer, routes)


def _random_relations(event: sp.Basic) -> list[Relational]:
    if isinstance(event, sp.And | sp.Or | sp.Not):
        return [relation for arg in event.args for relation in _random_relations(arg)]
    return [event] if isinstance(event, Relational) and is_random(event) else []


def _of_polynomial(expr: sp.Expr, direct: bool) -> Program | None:
    """A polynomial in one variable, from that variable's moments."""
    if len(variables(expr)) != 1 or (coefficients := _coefficients(expr)) is None:
        return None
    law = laws.distribution_of(variables(expr)[0], direct)
    terms = [(degree, compile_expr(c)) for degree, c in sorted(coefficients.items(), reverse=True)]

    def mean(env: Env) -> Number:
        found = ZERO
        factors = [(degree, coefficient(env)) for degree, coefficient in terms]
        if any(is_infinite(factor) for _, factor in factors):
            raise OutOfReachError(f"a constant in {expr} is infinite")
        for degree, factor in factors:
            if not is_zero(factor):
                found = total((found, times(factor, law(env).moment(degree)) if degree else factor))
            if is_infinite(found):  # the leading term decides
                break
        return found

    return mean


def _coefficients(expr: sp.Expr) -> dict[int, sp.Expr] | None:
    """By degree. SymPy's Poly would expand the inside of variables and quantities as well."""
    if not is_random(expr) or isinstance(expr, Variable):
        return {1: sp.S.One} if is_random(expr) else {0: expr}
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 64:
        parts = [_coefficients(expr.base)] * int(expr.exp)
    elif expr.is_Add or expr.is_Mul:
        parts = list(map(_coefficients, expr.args))
    else:
        return None
    found: dict[int, sp.Expr] = {} if expr.is_Add else {0: sp.S.One}
    for part in parts:
        if part is None:
            return None
        terms = (
            [*found.items(), *part.items()]
            if expr.is_Add
            else [(i + j, a * b) for i, a in found.items() for j, b in part.items()]
        )
        found = {degree: sp.Add(*(c for d, c in terms if d == degree)) for degree, _ in terms}
    return found


def _of_sum(expr: sp.Expr, direct: bool) -> Program | None:
    if not expr.is_Add:
        return None
    means = [expectation(term, direct) for term in expr.args]
    unrelated = len(independent_groups(expr.args)) == len(expr.args)

    def mean(env: Env) -> Number:
        values = [term(env) for term in means]
        signs = {bool(value > 0) for value in values if is_infinite(value)}
        if len(signs) < 2 or unrelated:
            return total(values)
        if len(cases := cases_of(expr) or ()) < 2:
            raise OutOfReachError(f"the terms of {expr} have infinite means that may cancel")
        return total(expectation(value * Indicator(event), direct)(env) for value, event in cases)

    return mean


def _by_branches(expr: sp.Expr, direct: bool) -> Program | None:
    """min and max as one case for each branch, so that a constant branch costs only a probability."""
    if expr.has(Dirac) or (node := next(_extremes(expr), None)) is None:
        return None
    first, rest = node.args[0], node.func(*node.args[1:])
    chosen = first >= rest if isinstance(node, sp.Max) else first <= rest
    cases = [
        expectation(replaced(expr, {node: branch}) * Indicator(event), direct)
        for branch, event in ((first, chosen), (rest, ~chosen))
    ]
    return lambda env: total(case(env) for case in cases)


def _by_inner_event(factors: Sequence[sp.Expr], direct: bool) -> Program | None:
    """An event such as X indicator(X > d) <= x, as one case for each value of the indicator in it."""
    sides = (
        side
        for f in factors
        if isinstance(f, Indicator)
        for r in _random_relations(f.args[0])
        for side in r.args
    )
    parts = (part for side in sides for term in sp.Add.make_args(side) for part in sp.Mul.make_args(term))
    if (
        inner := next((part for part in parts if isinstance(part, Indicator) and is_random(part)), None)
    ) is None:
        return None
    cases = [
        expectation(replaced(sp.Mul(*factors), {inner: value}) * Indicator(event), direct)
        for value, event in ((sp.S.One, inner.args[0]), (sp.S.Zero, ~inner.args[0]))
    ]
    return lambda env: total(case(env) for case in cases)


def _extremes(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Those that compare a line in one variable, or in a sum of compounds, with a number, outside events."""
    if isinstance(expr, sp.Min | sp.Max):
        random = list(filter(is_random, expr.args))
        core = laws.linear_parts(random[0])[1] if len(expr.args) == 2 and len(random) == 1 else sp.S.Zero
        if isinstance(core, Variable) or conditioning.is_sum_of_compounds(core):
            yield expr
    if isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Min | sp.Max):
        for arg in expr.args:
            yield from _extremes(arg)


def _by_components(expr: sp.Expr) -> Program | None:
    """A mixture among other variables: one case for each of its components."""
    for variable in ancestry(expr) if len(variables(expr)) > 1 else ():
        law = variable.law
        if isinstance(law, Mixture) and not is_random(law.weights) and replaceable(variable, expr):
            cases = [
                (compile_expr(weight), expectation(fix(expr, variable, component), False))
                for component, weight in zip(law.components, law.weights, strict=True)
            ]
            return lambda env, cases=cases: total(  # type: ignore[misc]
                times(w, mean(env)) for weight, mean in cases if not is_zero(w := weight(env))
            )
    return None
