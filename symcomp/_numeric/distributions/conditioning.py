"""Expectations by conditioning: give one variable a value, then average over its law."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws.dependence import (
    ancestry,
    fix,
    independent,
    is_random,
    parents,
    separates,
    split_terms,
    variables,
)
from symcomp._laws.family import Family
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.joint import refuse_unknown_joint_law
from symcomp._laws.operations import Compound, Mixed, Mixture
from symcomp._laws.process import period_of
from symcomp._laws.quantities import Binder, Pdf, Quantity
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import ZERO, Number, aside, ball, is_infinite, is_zero
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.kinks import kinks
from symcomp._numeric.calculus.limit import limit_at_end
from symcomp._numeric.calculus.peaks import is_line
from symcomp._numeric.calculus.zeros import UnsolvedError, crossings
from symcomp._numeric.distributions import expectation, laws
from symcomp._numeric.distributions.arithmetic import ascending, is_real, may_vanish, times, total
from symcomp._numeric.distributions.base import Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.gaps import mean_of_chance, mean_past_gaps
from symcomp._numeric.distributions.memory import steady
from symcomp._numeric.inversion.contours import Integrals
from symcomp._numeric.program import Env, Program, compile_condition, compile_expr
from symcomp._runtime.errors import OutOfReachError, UndefinedError


@dataclass(frozen=True)
class Split:
    """An expression as `body`, which is independent of `source`, with `value` for the source's value."""

    source: sp.Expr
    value: sp.Dummy
    body: sp.Expr


def split(expr: sp.Expr) -> Split:
    """The cheapest way to condition: on the only variable, or else on a discrete or a plain one."""
    present = variables(expr)
    for core in filter(
        is_sum_of_compounds, (laws.linear_parts(add)[1] for add in sp.ordered(expr.atoms(sp.Add)))
    ):
        value = sp.Dummy("v", real=True)
        if not is_random(body := _with_value_of_sum(expr, core, value)):
            return Split(core, value, body)
    return _split_at(expr, present[0] if len(present) == 1 else _pivot(expr, ancestry(expr)))


def is_sum_of_compounds(core: sp.Expr) -> bool:
    """Such a sum is inverted as a whole. Conditioning on a count would ask for convolutions of the claims."""
    compounds = (v for v in variables(core) if isinstance(v.law, Compound) and laws.outline(v).density)
    return core.is_Add and any(compounds) and laws.has_structure(core)


def _with_value_of_sum(node: sp.Basic, core: sp.Expr, value: sp.Dummy) -> sp.Basic:
    if isinstance(node, Variable) or not is_random(node):
        return node
    if node.is_Add:
        fixed, random = split_terms(node)
        if random in (core, -core):
            return fixed + (value if random == core else -value)
    return node.func(*(_with_value_of_sum(arg, core, value) for arg in node.args))


def split_inside(expr: sp.Expr, variable: Variable) -> Split:
    """For a function of `variable` alone: condition on what that variable is built on."""
    law = variable.law
    if isinstance(law, Mixed) and independent(law.law, law.mixing):
        value = sp.Dummy(law.theta.name, real=True)
        return Split(law.mixing, value, fix(expr, variable, law.at(value)))
    sources = ancestry(law.weights) if isinstance(law, Mixture) else ancestry(variable)[1:]
    return _split_at(expr, _pivot(expr, sources))


def _split_at(expr: sp.Expr, variable: Variable) -> Split:
    value = sp.Dummy(variable.name or "v", real=True)
    return Split(variable, value, fix(expr, variable, value))


def _pivot(expr: sp.Expr, candidates: Sequence[Variable]) -> Variable:
    usable = [variable for variable in candidates if separates(variable, expr)]
    if not usable:
        refuse_unknown_joint_law(expr)
        names = ", ".join(map(str, variables(expr)))
        raise OutOfReachError(f"the joint law of the dependent variables {names} cannot be computed")
    counts = {count for v in usable if period_of(v) for count in parents(v)}  # its own law costs less
    # In E[S; event], a value for the compound S leaves the chance of an event. One for its count would not.
    weights = [v for v in usable if isinstance(v.law, Compound) and v in sp.Mul.make_args(expr)]
    usable = weights[:1] if expr.has(Indicator, Dirac) and weights else [v for v in usable if v not in counts]
    return min(
        usable, key=lambda v: (laws.outline(v).density, v not in expr.args, not isinstance(v.law, Family))
    )


def on_source(expr: sp.Expr, variable: Variable) -> Program:
    """E(expr), for a function of one variable whose parameters are random."""
    return averaged(split_inside(expr, variable), expr, False)


def weigher(expr: sp.Expr, low: sp.Dummy, high: sp.Dummy) -> Callable[[Env, Weight, Span], Number]:
    """`Distribution.expect` for the law of `expr`."""
    parts = split_inside(expr, expr) if isinstance(expr, Variable) else split(expr)
    outer, inner = laws.distribution_of(parts.source), laws.distribution_of(parts.body)
    smooth = real_points(kinks(parts.body, parts.value))
    ends = {end: real_points(_meetings(parts, end)) for end in (low, high)}

    def expect(env: Env, weight: Weight, span: Span) -> Number:
        cuts, weight = smooth(env), steady(weight)  # a count meets the same values for each draw
        for (symbol, points), end in zip(ends.items(), span, strict=True):
            cuts += [] if is_infinite(end) else points({**env, symbol: end})
        return outer(env).mean_of(lambda v: inner({**env, parts.value: v}).expect(weight, span), cuts)

    return expect


def _meetings(parts: Split, level: sp.Dummy) -> list[sp.Expr]:
    return kinks(parts.body > level, parts.value)


def real_points(candidates: Sequence[sp.Expr]) -> Callable[[Env], list[Number]]:
    """The candidates that turn out to be real numbers."""
    compiled = [compile_expr(point) for point in candidates if not point.has(sp.I, sp.zoo, sp.nan)]

    def real(env: Env) -> Iterator[Number]:
        for point in compiled:
            try:
                value = point(env)
            except UndefinedError:
                continue
            if is_real(value) and not is_infinite(value):
                yield value

    return lambda env: list(real(env))


def averaged(parts: Split, whole: sp.Expr, direct: bool) -> Program:
    """E(whole), as the mean of the body's expectation over the law of the source."""
    factors = sp.Mul.make_args(parts.body)
    dirac = next((f for f in factors if isinstance(f, Dirac)), None)
    if dirac is not None and not is_random(dirac):
        return _density_of_function(parts, dirac)
    if dirac is not None and laws.outline(parts.source).density and _atoms_move(dirac.args[0], parts.value):
        raise OutOfReachError(f"the density of a law whose atoms move with {parts.source} cannot be computed")
    guards = [f for f in factors if isinstance(f, Indicator) and not is_random(f)]
    rest = sp.Mul(*(f for f in factors if f not in guards))
    guard = sp.And(*(guard.args[0] for guard in guards))
    cases = [
        _over_cells(parts, guard & case, left, direct) for case, left in _settled_cases(rest, parts.value)
    ]

    def mean(env: Env) -> Number:
        found = expectation.one_sided(total(case(env) for case in cases), whole, env)
        if dirac is not None and is_zero(found):
            _require_dominated(parts, dirac, env)
        return found

    return mean


def _require_dominated(parts: Split, dirac: Dirac, env: Env) -> None:
    """The density of V X at 0 is that of X times E 1/|V|, unless that is 0 times oo."""
    (subject, level), value = dirac.args, parts.value
    scale = sp.Mul(*(f for f in sp.Mul.make_args(subject) if f.has(value) and not is_random(f)))
    if scale == 1 or is_random(level) or level.has(value) or not is_zero(compile_expr(level)(env)):
        return
    inverse = expectation.expectation(1 / abs(scale.xreplace({value: parts.source})), False)
    if is_infinite(aside(lambda: inverse(env))):
        raise OutOfReachError("the density of this product at 0 is out of reach: ask for it beside 0")


def _comparisons(rest: sp.Expr, value: sp.Dummy) -> Iterator[tuple[sp.Expr, Relational, sp.Expr, sp.Expr]]:
    """The factors whose event compares with 0 the sum of a line in the value and a random part without it."""
    for factor in sp.Mul.make_args(rest):
        event = factor.args[0] if isinstance(factor, Indicator) else None
        event = sp.Eq(*factor.args, evaluate=False) if isinstance(factor, Dirac) else event
        if not isinstance(event, Relational):
            continue
        fixed, random = split_terms(event.lhs - event.rhs)
        if value not in random.free_symbols and [n for n, _ in _monomials(fixed, value)[:1]] == [1]:
            yield factor, event, fixed, random


def _unmet(rest: sp.Expr, value: sp.Dummy) -> Callable[[Env, Number, int], Number] | None:
    """The chance that the two sides of a comparison meet at some value beyond a point."""
    if (comparison := next(_comparisons(rest, value), None)) is None:
        return None
    fixed, random = comparison[2:]
    level, slope = compile_expr(-fixed), compile_expr(-fixed.diff(value))

    def unmet(env: Env, x: Number, side: int) -> Number:
        other = laws.distribution_of(random)(env)
        return other.tail(level({**env, value: x}), side if slope(env) > 0 else -side)

    return unmet


def _settled_cases(rest: sp.Expr, value: sp.Dummy) -> list[tuple[sp.Basic, sp.Expr]]:
    """Conditions on the value, with what is left of `rest`: X + Y > s is certain once X has passed s."""
    for factor, event, fixed, random in _comparisons(rest, value):
        for side, end in zip((1, -1), laws.outline(random)[:2], strict=True):
            if end.is_Rational:
                cases = [(side * (fixed + end) <= 0, rest)]
                others = sp.Mul(*(other for other in sp.Mul.make_args(rest) if other is not factor))
                return cases + [(side * (fixed + end) > 0, others)] * bool(event.func(side, 0))
    return [(sp.true, rest)]


def _over_cells(parts: Split, guard: sp.Basic, rest: sp.Expr, direct: bool) -> Program:
    """E[rest; guard], where the guard is a condition on the source's value."""
    value, outer = parts.value, laws.distribution_of(parts.source, direct)
    try:
        gaps = [relation.lhs - relation.rhs for relation in guard.atoms(Relational)]
        edges = [point for gap in gaps for point in crossings(gap, sp.S.Zero, value)]
    except UnsolvedError:
        return _point_by_point(parts, guard, rest)
    cuts, holds = real_points([*edges, *kinks(rest, value)]), compile_condition(guard)
    inner, constant = expectation.expectation(rest, False), value not in rest.free_symbols
    costly = rest.has(Indicator, Dirac, Relational, Pdf)  # chances: slow far out, and bounded there
    formula = None if is_random(rest) or rest.has(Dirac) else compile_function(rest, value)

    terms = [] if is_random(rest) or costly else _monomials(rest, value)
    unmet = None if laws.outline(parts.source).density else _unmet(rest, value)

    def mean(env: Env) -> Number:
        law, given = outer(env), formula(env) if formula else lambda x: inner({**env, value: x})

        def share(cell: Span | Number) -> Number:
            if not isinstance(cell, Span):
                mass = law.mass(cell)
                return (
                    weighted(mass, given, cell) if not is_zero(mass) and holds({**env, value: cell}) else ZERO
                )
            if not holds({**env, value: law.inside(cell)}):
                return ZERO
            if constant:
                return weighted(law.within(cell), given, ZERO)
            if terms and (found := _of_monomials(terms, law, cell, env)) is not None:
                return found
            if unmet is not None:
                return mean_past_gaps(law, given, [], cell, lambda x, side: unmet(env, x, side))
            return mean_of_chance(law, given, cell) if costly else law.expect_growing(given, cell)

        return total(map(share, law.cells(cuts(env))))

    return mean


def _monomials(expr: sp.Expr, x: sp.Dummy) -> list[tuple[int, Program]]:
    """Degrees and coefficients, from the highest down, if `expr` is a polynomial of low degree."""
    terms = []
    for n in range(max(Integrals)) if not expr.has(Quantity, Binder) and expr.is_polynomial(x) else ():
        if (coefficient := expr.xreplace({x: sp.S.Zero})) != 0:
            terms.append((n, compile_expr(coefficient)))
        if (expr := expr.diff(x) / (n + 1)) == 0:
            return terms[::-1]
    return []


def _of_monomials(terms: list[tuple[int, Program]], law: Distribution, span: Span, env: Env) -> Number | None:
    found = ZERO
    for degree, coefficient in terms:
        if (moment := law.partial_moment(degree, span)) is None:
            return None
        if is_infinite(found := total((found, times(coefficient(env), moment)))):  # the leading term decides
            break
    return found


def _point_by_point(parts: Split, guard: sp.Basic, rest: sp.Expr) -> Program:
    """For an event that cannot be solved for the source, which is safe only if its values can be listed."""
    outer, holds = laws.distribution_of(parts.source), compile_condition(guard)
    inner = expectation.expectation(rest, False)

    def mean(env: Env) -> Number:
        law = outer(env)
        if law.has_density or any(map(is_infinite, law.bounds)):
            raise OutOfReachError(f"the event {guard} cannot be solved for {parts.source}")
        return law.mean_of(lambda x: inner(at) if holds(at := {**env, parts.value: x}) else ZERO)

    return mean


def _density_of_function(parts: Split, dirac: Dirac) -> Program:
    """At an end of the support it is a limit: the change of variables may be 0/0, or miss a root at oo."""
    plain, (subject, level) = _at_roots(parts, dirac), dirac.args
    if parts.value in level.free_symbols:
        return plain
    point, moved = compile_expr(level), sp.Dummy("level", real=True)
    bounds = laws.outline(subject.xreplace({parts.value: parts.source}))[:2]
    ends = [(compile_expr(end), side) for end, side in zip(bounds, (1, -1), strict=True)]
    ends += _asymptote(subject, parts.value)
    is_family = isinstance(parts.source, Variable) and isinstance(parts.source.law, Family)
    cheap = is_family and parts.body == dirac

    def density(env: Env) -> Number:
        x, value = point(env), plain(env)
        inward = next((side for end, side in ends if end(env) == x), 0)
        if not inward or is_infinite(x) or is_infinite(value):
            return value
        beside = Dirac(subject, moved)
        inside = _at_roots(replace(parts, body=parts.body.xreplace({dirac: beside})), beside)
        limit = partial(limit_at_end, lambda y: inside({**env, moved: y}), x, inward, cheap=cheap)
        return value if ball(aside(limit)).overlaps(ball(value)) else limit()

    return density


def _asymptote(subject: sp.Expr, x: sp.Dummy) -> list[tuple[Program, int]]:
    """The level that a ratio of lines such as x/(1 + x) nears far out, and the side from which it does."""
    sides = subject.as_numer_denom()
    if subject.free_symbols != {x} or not all(side.has(x) and is_line(side, x) for side in sides):
        return []
    (a, b), (c, d) = ((side.diff(x), side.xreplace({x: sp.S.Zero})) for side in sides)
    return [(compile_expr(a / c), 1 if b * c > a * d else -1)]


def _at_roots(parts: Split, dirac: Dirac) -> Program:
    """The change of variables: each solution gives the source's density over the slope there."""
    value, (subject, level) = parts.value, dirac.args
    try:
        roots = real_points(crossings(subject - level, sp.S.Zero, value))
    except UnsolvedError:
        raise OutOfReachError(f"{subject} = {level} cannot be solved for {parts.source}") from None
    outer, gap = laws.distribution_of(parts.source), compile_expr(subject - level)
    slope = compile_expr((subject - level).rewrite(sp.Piecewise).diff(value))
    inner = expectation.expectation(parts.body.xreplace({dirac: sp.S.One}), False)

    def share(law: Distribution, root: Number, env: Env) -> Number:
        at = {**env, value: root}
        try:
            if not may_vanish(gap(at)) or is_zero(density := law.density(root)):
                return ZERO
        except UndefinedError:
            if is_zero(law.density(root)) or is_zero(root):  # a spare candidate, such as a pole
                return ZERO
            raise
        if is_zero(steepness := slope(at)):
            raise UndefinedError(f"there is no density where {subject} is flat")
        return times(density / abs(steepness), inner(at))

    return lambda env: total(share(outer(env), root, env) for root in ascending(roots(env)))


def _atoms_move(expr: sp.Basic, value: sp.Dummy) -> bool:
    """Whether the atoms of `expr` may lie at points that depend on `value`."""
    if value not in expr.free_symbols or not is_random(expr):
        return value in expr.free_symbols
    if isinstance(expr, sp.Expr) and (
        laws.outline(expr).whole or not laws.outline(laws.linear_parts(expr)[1]).atoms
    ):
        return False
    if isinstance(expr, Variable):
        return _atoms_move(expr.law.claim, value) if isinstance(expr.law, Compound) else True
    return any(_atoms_move(arg, value) for arg in expr.args)
