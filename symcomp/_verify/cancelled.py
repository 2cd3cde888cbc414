"""What cancels as a line is read, as in x/x or E(X) - E(X), must have a value all the same."""

from collections.abc import Iterator

import sympy as sp

from symcomp._derive.engine import context_of
from symcomp._derive.existence import existence
from symcomp._derive.holes import has_hole
from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import BelowInfinity, E, Lim, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Exists, Reason, Restriction, is_finiteness, is_plain
from symcomp._numeric.evaluator import compare
from symcomp._runtime.errors import SymcompError, UndefinedError
from symcomp._trials.points import Point, meets
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import trials
from symcomp._verify.case import Case
from symcomp._verify.finiteness import finite, needs, unbounded_parts
from symcomp._verify.where import point_against

_TRIALS = 24


def cancelled_needs(case: Case) -> Iterator[Restriction]:
    """The conditions of those parts, as far as they can fail where the sides themselves have values."""
    if not (cancelled := case.claim.cancelled):
        return
    parts = [part for part in cancelled if not is_random(part)]
    own = (need for side in case.written for need in needs(side, case.region))
    region = Region((*case.region.conditions, *case.unrelated, *own))
    if any(has_hole(E(part), context_of(region)) for part in cancelled if part not in parts):
        yield Restriction(sp.false, Reason.DEFINED)
    asked = dict.fromkeys(need for part in parts for need in needs(part, region))
    for need in asked:
        closed = need.xreplace({part: case.closed(part).expr for part in opaque_parts(need)})
        if not region.proves(closed) and point_against(closed, region, set()) is not None:
            yield Restriction(need if opaque_parts(closed) else closed, Reason.DEFINED)
    yield from (Restriction(c, Reason.DEFINED) for c in _poles(case, region.given(*asked)))
    quantities = [part for part in parts if isinstance(part, Quantity)]
    for condition in existence(quantities, context_of(region)):
        if condition.free_symbols or not is_finiteness(condition) or not meets(condition, {}):
            yield Restriction(condition if condition.free_symbols else sp.false, Reason.FINITE)
    for part in filter(generic_variables, unbounded_parts(sp.Tuple(*quantities), region)):
        if opaque_parts(case.closed(part).expr):
            yield Restriction(finite(part, region), Reason.FINITE)
    for part in (part for part in parts if isinstance(part, sp.Sum | sp.Product | sp.Integral | Lim)):
        yield from (Restriction(c, Reason.FINITE) for c in _convergence(part, case) if not region.proves(c))


def without_value(case: Case, point: Point) -> list[sp.Expr]:
    """The functions among those parts that have no value at the point, as n! has none at -1."""

    def is_lacking(part: sp.Expr) -> bool:
        try:
            compare(part, sp.S.Zero, point, 3)
        except SymcompError as error:
            return isinstance(error, UndefinedError)
        return False

    return [part for part in _functions(case) if part.free_symbols <= point.keys() and is_lacking(part)]


def _functions(case: Case) -> list[sp.Expr]:
    calls = (part for part in case.claim.cancelled if isinstance(part, sp.Function))
    return [part for part in calls if not is_random(part) and not opaque_parts(part)]


def _poles(case: Case, region: Region) -> Iterator[sp.Basic]:
    """What no inequality states is sought at points, in the range that the other conditions leave."""
    if not (functions := _functions(case)):
        return
    plain = list(filter(is_plain, region.conditions))
    lacking = [without_value(case, dict(trial.point)) for trial in trials(functions, plain, _TRIALS)]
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
