"""What cancels as a line is read, as in x/x or E(X) - E(X), must have a value all the same."""

from collections.abc import Iterator

import sympy as sp

from symcomp._derive.engine import context_of
from symcomp._derive.existence import existence
from symcomp._derive.holes import has_hole
from symcomp._laws.dependence import all_variables, is_random
from symcomp._laws.quantities import BelowInfinity, E, Lim, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Reason, Restriction, is_finiteness
from symcomp._numeric.points import meets
from symcomp._numeric.stand_ins import generic_variables
from symcomp._verify.case import Case
from symcomp._verify.finiteness import finite, needs, unbounded_parts
from symcomp._verify.where import point_against


def cancelled_needs(case: Case) -> Iterator[Restriction]:
    """The conditions of those parts, as far as they can fail where the sides themselves have values."""
    cancelled = [part for part in case.claim.cancelled if not _is_bound_by_law(part, case)]
    if not cancelled:
        return
    parts = [part for part in cancelled if not is_random(part)]
    own = (need for side in case.written for need in needs(side, case.region))
    region = Region((*case.region.conditions, *case.unrelated, *own))
    if any(has_hole(E(part), context_of(region)) for part in cancelled if part not in parts):
        yield Restriction(sp.false, Reason.DEFINED)
    for need in dict.fromkeys(need for part in parts for need in needs(part, region)):
        closed = need.xreplace({part: case.closed(part).expr for part in opaque_parts(need)})
        if not region.proves(closed) and point_against(closed, region, set()) is not None:
            yield Restriction(need if opaque_parts(closed) else closed, Reason.DEFINED)
    quantities = [part for part in parts if isinstance(part, Quantity)]
    for condition in existence(quantities, context_of(region)):
        if condition.free_symbols or not is_finiteness(condition) or not meets(condition, {}):
            yield Restriction(condition if condition.free_symbols else sp.false, Reason.FINITE)
    for part in filter(generic_variables, unbounded_parts(sp.Tuple(*quantities), region)):
        if opaque_parts(case.closed(part).expr):
            yield Restriction(finite(part, region), Reason.FINITE)
    for part in (part for part in parts if isinstance(part, sp.Sum | sp.Product | sp.Integral | Lim)):
        yield from (Restriction(c, Reason.FINITE) for c in _convergence(part, case) if not region.proves(c))


def _is_bound_by_law(part: sp.Expr, case: Case) -> bool:
    """Whether it is a part of the f in Density(f, x, a, b), which is gone only because x was renamed."""
    sides, names = sp.Tuple(*case.written), {symbol.name: symbol for symbol in part.free_symbols}
    for variable in all_variables(sides):
        renamed = {names[s.name]: s for s in variable.law.bound_symbols() if s.name in names}
        if renamed and (variable.has(part.xreplace(renamed)) or not sides.free_symbols & renamed.keys()):
            return True
    return False


def _convergence(part: sp.Expr, case: Case) -> Iterator[sp.Basic]:
    form = case.closed(part)
    if part.free_symbols or generic_variables(part):
        yield from form.conditions
        if form.expr.has(sp.oo, -sp.oo, sp.nan) or opaque_parts(form.expr):
            yield from [finite(part, case.region)] * any(unbounded_parts(part, case.region))
    elif not all(meets(c, {}) for c in (*form.conditions, BelowInfinity(sp.Abs(form.expr, evaluate=False)))):
        yield sp.false
