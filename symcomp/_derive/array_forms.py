"""The form in which an expression is computed over arrays: closed if it can be, else a series or table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.engine import closed_form
from symcomp._laws import quantities as q
from symcomp._laws.dependence import is_random, unfold
from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.functions import betainc
from symcomp._laws.operations import Compound
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._numeric.floats.compiler import Routine, regularised
from symcomp._numeric.floats.lattice import Tabulated
from symcomp._numeric.floats.series import Series
from symcomp._numeric.plan import DeclinedError, Route, first_answer
from symcomp._runtime.deadline import briefly

_SECONDS_FOR_RULES = 2.0  # where a series or a table would serve as well
_Ask = Callable[[sp.Expr, sp.Expr], sp.Expr]


def array_form(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` for every point of `region`. Where a formula fails it has no branch, or a quantity is left."""
    if _question(expr):
        return _on_the_whole_line(expr, region)
    if isinstance(expr, sp.log | sp.Add | sp.Mul | sp.Pow) and any(map(_question, expr.atoms(q.Quantity))):
        return expr.func(*(array_form(part, region) for part in expr.args), evaluate=False)
    return _closed(expr, region)


def is_vectorised(form: sp.Basic) -> bool:
    """Whether floats can compute all of an `array_form`."""
    if isinstance(form, Tabulated):
        return True
    return not isinstance(form, q.Quantity | q.Binder | sp.Sum | sp.Integral) and all(
        map(is_vectorised, form.args)
    )


def _question(node: sp.Basic) -> tuple[_Ask, sp.Expr, sp.Expr] | None:
    """A density, mass, tail or stop loss, as the function that asks for it, the variable and the point."""
    if isinstance(node, q.Pdf | q.StopLoss):
        return type(node), node.subject, node.point
    if isinstance(node, q.P) and node.given is sp.true and node.subject.is_Relational:
        event = node.subject if is_random(node.subject.lhs) else node.subject.reversed
        if event.rel_op != "!=" and is_random(event.lhs) and not is_random(event.rhs):
            return lambda subject, x: q.P(event.func(subject, x, evaluate=False)), event.lhs, event.rhs
    return None


def _on_the_whole_line(node: q.Quantity, region: Region) -> sp.Expr:
    ask, subject, point = _question(node)  # type: ignore[misc]
    lower, upper, whole, atoms, density = support_of(subject, region)
    x = sp.Dummy("x", real=True)
    relation = ask(subject, x).subject.rel_op if isinstance(node, q.P) else node.word
    if relation in ("<", ">=") and whole:
        event = (sp.Le if relation == "<" else sp.Gt)(subject, sp.ceiling(point) - 1, evaluate=False)
        return _on_the_whole_line(q.P(event), region)
    if (relation == "==" and not atoms) or (relation == "pdf" and not density):
        return sp.S.Zero
    counted = whole and isinstance(node, q.P)
    inside = [x >= lower if counted else x > lower, x <= upper if relation == "==" else x < upper]
    within = region.given(*inside, *[is_whole(x)] * counted)
    value = first_answer(ARRAY_ROUTES, _Inside(ask(subject, x), within))
    zero, one = sp.S.Zero, sp.S.One
    before, after = {"<=": (zero, one), "<": (zero, one), ">": (one, zero), ">=": (one, zero)}.get(
        relation, (zero, zero)
    )
    if relation == "stop_loss":
        before = _closed(q.E(subject), region) - point
    at = sp.floor(point) if counted else point
    cases = [(zero, sp.Ne(sp.floor(point), point))] if counted and relation == "==" else []
    cases += [(value.xreplace({x: at}), sp.And(*inside).xreplace({x: at}))]
    cases += [(before, at < lower)] if lower != -sp.oo else []
    cases += [(after, at >= upper if counted else at > upper)] if upper != sp.oo else []
    if lower.is_finite and not counted and relation != "pdf":
        cases.append((_closed(ask(subject, lower), region), sp.Eq(point, lower)))
    return _cases(cases)


def _cases(cases: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    kept = [case for case in cases if case[1] is not sp.false]
    return sp.Piecewise(*kept, evaluate=False) if kept else sp.nan


def _closed(expr: sp.Expr, region: Region) -> sp.Expr:
    form = closed_form(expr, region)
    finite = sp.And(*(c for c in form.conditions if not region.proves(c)))
    value = tidy(form.expr, region.given(*form.conditions))
    return value if finite is sp.true else _cases([(value, finite)])


@dataclass
class _Inside:
    """A question at a point inside the support. Each route gives a form for `compile_floats`."""

    node: q.Quantity
    region: Region

    @cached_property
    def _routine(self) -> sp.Expr | None:
        return _routine(self.node, self.region)

    def own_tail(self) -> sp.Expr:
        if (declared := _declared_tail(self.node)) is None:
            raise DeclinedError("it needs one family, whose tail is an incomplete gamma or beta function")
        return declared

    def formula(self) -> sp.Expr:
        routine, work = self._routine, partial(_closed, self.node, self.region)
        if routine is not None and routine.has(Series) and self.node.subject.free_symbols:
            raise DeclinedError("a series serves, and with symbols the rules are slow to give up")
        if isinstance(routine, Tabulated) and _lacks_closed_masses(routine, self.region):
            raise DeclinedError("the masses have no formula")
        closed = work() if routine is None else briefly(_SECONDS_FOR_RULES, work)
        if closed is None or not is_vectorised(closed):
            raise DeclinedError("the rules give no formula without sums and integrals")
        return closed

    def series_or_table(self) -> sp.Expr:
        if self._routine is None:
            raise DeclinedError("it needs a lattice, or claims whose convolutions have a closed form")
        return self._routine

    def by_parts(self) -> sp.Expr:
        value = _closed(self.node, self.region)
        routines = {part: _routine(part, self.region) for part in value.atoms(q.Quantity) if _question(part)}
        return value.xreplace({part: found for part, found in routines.items() if isinstance(found, Routine)})


# Where doubles cannot be trusted, or a quantity is left in the form, the routes in balls take over.
ARRAY_ROUTES = (
    Route("a family's own tail in doubles", _Inside.own_tail),
    Route("closed form in doubles", _Inside.formula),
    Route("series or table in doubles", _Inside.series_or_table),
    Route("series or tables for the parts, or else balls", _Inside.by_parts),
)


def _declared_tail(node: q.Quantity) -> sp.Expr | None:
    """A family's own tail. The rules would write it out, in as many terms as a shape or a size has units."""
    if not isinstance(node, q.P) or not isinstance(subject := node.subject.lhs, Variable):
        return None
    law, event = subject.law, node.subject
    if not isinstance(law, Family) or subject.free_symbols or is_random(sp.Tuple(*law.sources())):
        return None
    tail = {">": law.survival, "<=": law.cdf}.get(event.rel_op, lambda x: None)(event.rhs)
    is_special = tail is not None and (tail.has(sp.lowergamma, sp.uppergamma) or isinstance(tail, betainc))
    return regularised(tail) if is_special else None


def _lacks_closed_masses(table: Tabulated, region: Region) -> bool:
    """Whether this is the tail of a count for whose masses the rules have already found no formula."""
    event = table.args[0].subject
    return event.rel_op != "==" and table.args[2] is sp.nan and support_of(event.lhs, region).whole


def _routine(node: q.Quantity, region: Region) -> sp.Expr | None:
    ask, subject, point = _question(node)  # type: ignore[misc]
    support, asked = support_of(subject, region), ask(subject, point)
    if support.density:
        return _series(ask, unfold(subject), point, region)
    on_lattice = isinstance(asked, q.P) and asked.subject.rel_op in ("==", "<=", ">")
    if not on_lattice or not region.proves(support.lower >= 0):
        return None
    k, mass = sp.Dummy("k", real=True), sp.nan
    if support.whole and asked.subject.rel_op != "==":
        mass = _on_the_whole_line(q.P(sp.Eq(subject, k)), region)
    return Tabulated(asked, k, mass if is_vectorised(mass) and not mass.has(Routine) else sp.nan)


def _series(ask: _Ask, subject: sp.Expr, point: sp.Expr, region: Region) -> sp.Expr | None:
    """The sum over the number of claims, if their convolutions have a closed form."""
    if not isinstance(subject, Variable) or not isinstance(law := subject.law, Compound):
        return None
    claim, n = law.claim, sp.Dummy("n", integer=True, positive=True)
    if (
        not isinstance(claim, Variable)
        or not isinstance(claim.law, Continuous)
        or is_random(sp.Tuple(*claim.args[1:]))
    ):
        return None
    counts, total = support_of(law.count, region), claim.law.convolved(n)
    if total is None or not isinstance(total.law, Continuous) or not is_random(law.count):
        return None
    count = law.count.law if isinstance(law.count, Variable) else None
    if (
        not isinstance(count, Count)
        or is_random(sp.Tuple(*count.sources()))
        or not (ratio := count.panjer_ratio())
    ):
        return None
    first = sp.Max(counts.lower, 1)
    in_range = region.given(n >= first, n <= counts.upper)
    mass = closed_form(q.P(sp.Eq(law.count, n)), in_range).expr
    asked = ask(total, point)
    is_inside = region.proves(point > total.law.bounds()[0]) and isinstance(asked, q.Pdf)
    given_count = total.law.density(point) if is_inside else closed_form(asked, in_range).expr
    if not is_vectorised(mass * given_count):
        return None
    series = sp.S.Zero if given_count == 0 else Series(mass * given_count, n, first, counts.upper)
    if not region.proves(ratio[1] >= 0):  # only log-concave masses leave the terms a single peak
        series = _cases([(series, ratio[1] >= 0)])
    if isinstance(asked, q.Pdf):
        return series
    if isinstance(asked, q.StopLoss):
        without_claims = sp.Max(-point, 0)
    else:
        without_claims = sp.Piecewise((1, asked.subject.func(sp.S.Zero, point)), (0, True))
    return series + without_claims * _closed(q.P(sp.Eq(law.count, 0)), region)
