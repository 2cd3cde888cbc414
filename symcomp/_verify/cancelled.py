"""What cancels as a line is read, as in x/x or E(X) - E(X), must have a value all the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symcomp._derive.engine import context_of
from symcomp._derive.existence import existence
from symcomp._derive.holes import has_hole
from symcomp._derive.switches import SWITCHES
from symcomp._laws.claims import Enclosed
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.quantities import BelowInfinity, Diff, E, Lim, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Exists, Reason, Restriction, is_finiteness, is_plain
from symcomp._numeric.evaluator import compare
from symcomp._runtime.errors import SymcompError, UndefinedError
from symcomp._trials.points import Point, meets
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import trials
from symcomp._verify.case import Case
from symcomp._verify.finiteness import finite, needs, unbounded_parts
from symcomp._verify.running_laws import range_conditions
from symcomp._verify.where import point_against

_TRIALS = 24
_ISOLATED = 3  # zeros among so many trials; more are taken for a whole stretch
_NEAR = sp.Rational(1, 10**9)  # to the point of a limit


def cancelled_needs(case: Case) -> Iterator[Restriction]:
    """The conditions of those parts, as far as they can fail where the sides themselves have values."""
    if case.claim.cancelled:
        region = Region((*case.region.conditions, *case.unrelated))
        yield from _needs_of(case.claim.cancelled, case.written, case, region)


def without_value(case: Case, point: Point) -> str | None:
    """One of those parts that has no value at the point, as n! has none at -1."""
    if lacking := _lacking(_functions(case.claim.cancelled), point):
        return plain(lacking[0])
    enclosed = (part.xreplace(point) for part in case.claim.cancelled if isinstance(part, Enclosed))
    found = (need for part in enclosed for need in _needs_inside(part, case, Region()))
    return "a part that cancels" if Restriction(sp.false, Reason.DEFINED) in found else None


def _needs_of(
    cancelled: Sequence[sp.Basic], left: Sequence[sp.Expr], case: Case, region: Region, *thin: sp.Symbol
) -> Iterator[Restriction]:
    """`left` is what remains of the formulas. Single values of a `thin` symbol do not count."""
    region = region.given(*(need for formula in left for need in needs(formula, region)))
    for enclosed in (part for part in cancelled if isinstance(part, Enclosed)):
        yield from _needs_inside(enclosed, case, region, *thin)
    written = [part for part in cancelled if isinstance(part, sp.Expr)]
    parts = [part for part in written if not is_random(part)]
    if any(has_hole(E(part), context_of(region)) for part in written if part not in parts):
        yield Restriction(sp.false, Reason.DEFINED)
    asked = dict.fromkeys(need for part in parts for need in needs(part, region))
    for need in asked:
        closed = need.xreplace({part: case.closed(part).expr for part in opaque_parts(need)})
        closed = _almost_everywhere(closed, region, thin) if closed.has(*thin) else closed
        if not region.proves(closed) and point_against(closed, region, set()) is not None:
            yield Restriction(need if opaque_parts(closed) else closed, Reason.DEFINED)
    functions = [function for function in _functions(parts) if not function.has(*thin)]
    yield from (Restriction(c, Reason.DEFINED) for c in _poles(functions, region.given(*asked)))
    quantities = [part for part in parts if isinstance(part, Quantity)]
    for condition in existence(quantities, context_of(region)):
        if condition.free_symbols or not is_finiteness(condition) or not meets(condition, {}):
            yield Restriction(condition if condition.free_symbols else sp.false, Reason.FINITE)
    for part in filter(generic_variables, unbounded_parts(sp.Tuple(*quantities), region)):
        if opaque_parts(case.closed(part).expr):
            yield Restriction(finite(part, region), Reason.FINITE)
    for part in (part for part in parts if isinstance(part, sp.Sum | sp.Product | sp.Integral | Lim)):
        yield from (Restriction(c, Reason.FINITE) for c in _convergence(part, case) if not region.proves(c))


def _needs_inside(enclosed: Enclosed, case: Case, region: Region, *thin: sp.Symbol) -> list[Restriction]:
    """No condition can be put on the bound symbol, so one that it may fail is never met."""
    (operation, *parts), x = enclosed.args, enclosed.symbol
    thin += (x,) * isinstance(operation, sp.Integral | Lim)
    options = (
        list(_needs_of(parts, operation.args[:1], case, region.given(*conditions), *thin))
        for conditions in _ranges(operation, region)
    )
    return [
        replace(need, condition=sp.false) if need.condition.has(x) else need for need in min(options, key=len)
    ]


def _ranges(operation: sp.Expr, region: Region) -> list[Sequence[sp.Basic]]:
    """Where its body must have a value. A limit makes do with either side of its point."""
    if not isinstance(operation, Diff | Lim):
        return [range_conditions(operation, region)]
    x, point = operation.symbol, operation.point
    if point.is_infinite:
        return [[sp.sign(point) * x > 1 / _NEAR]]
    if isinstance(operation, Diff):
        return [[sp.Eq(x, point)]]
    return [[x > point, x < point + _NEAR], [x < point, x > point - _NEAR]]


def _almost_everywhere(need: sp.Basic, region: Region, thin: Sequence[sp.Symbol]) -> sp.Basic:
    """`need` without the zeros of a formula, which are isolated unless it has cases, open or hidden."""
    if need.has(*SWITCHES, sp.ceiling, sp.Abs) or opaque_parts(need):
        return need
    if not isinstance(need, sp.Ne):
        return getattr(need, "weak", need)
    if (need.lhs - need.rhs).is_rational_function():
        return sp.true
    points = (dict(t.point) for t in trials([need], list(filter(is_plain, region.conditions)), _TRIALS))
    zeros = {tuple(map(point.get, thin)) for point in points if not meets(need, point)}
    return sp.true if len(zeros) <= _ISOLATED else sp.false


def _functions(parts: Sequence[sp.Basic]) -> list[sp.Expr]:
    calls = (part for part in parts if isinstance(part, sp.Function))
    return [part for part in calls if not is_random(part) and not opaque_parts(part)]


def _lacking(functions: Sequence[sp.Expr], point: Point) -> list[sp.Expr]:
    def is_lacking(part: sp.Expr) -> bool:
        try:
            compare(part, sp.S.Zero, point, 3)
        except SymcompError as error:
            return isinstance(error, UndefinedError)
        return False

    return [part for part in functions if part.free_symbols <= point.keys() and is_lacking(part)]


def _poles(functions: Sequence[sp.Expr], region: Region) -> Iterator[sp.Basic]:
    """What no inequality states is sought at points, in the range that the other conditions leave."""
    if not functions:
        return
    conditions = list(filter(is_plain, region.conditions))
    lacking = [_lacking(functions, dict(trial.point)) for trial in trials(functions, conditions, _TRIALS)]
    yield from map(Exists, dict.fromkeys(part for parts in lacking for part in parts))
    yield from [sp.false] * (bool(lacking) and all(lacking))


def _convergence(part: sp.Expr, case: Case) -> Iterator[sp.Basic]:
    form = case.closed(part)
    if part.free_symbols or generic_variables(part):
        yield from form.conditions
        if form.expr.has(sp.oo, -sp.oo, sp.nan) or opaque_parts(form.expr):
            yield from [finite(part, case.region)] * any(unbounded_parts(part, case.region))
    elif not all(meets(c, {}) for c in (*form.conditions, BelowInfinity(sp.Abs(form.expr, evaluate=False)))):
        yield sp.false
