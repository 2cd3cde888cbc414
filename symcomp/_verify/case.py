"""A claim made ready for testing: its region, the closed forms of its sides, and its trials."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.engine import closed_form
from symcomp._derive.records import ClosedForm
from symcomp._derive.values import substituted
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.conditions import domain_conditions, validity_of
from symcomp._laws.defaults import upward_sums
from symcomp._laws.dependence import independent
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.quantities import BelowInfinity, Lim, P, Pdf, Quantile, Tvar
from symcomp._laws.region import Region, has_infinite_term, opaque_parts
from symcomp._laws.support import support_of
from symcomp._laws.validity import Reason, Restriction, Validity
from symcomp._laws.variable import Variable
from symcomp._numeric.calculus.kinks import notable_values
from symcomp._runtime.errors import InputError
from symcomp._runtime.requests import Request, cache_unless_cut
from symcomp._trials.points import Point, meets, suits
from symcomp._trials.stand_ins import Casting, castings, generic_variables
from symcomp._trials.trials import Trial, trials
from symcomp._verify.budget import Budget
from symcomp._verify.finiteness import inner_quantities, needs, unbounded_parts
from symcomp._verify.limits import from_inside, ties
from symcomp._verify.order import bounds
from symcomp._verify.running_laws import running_domains

_LEVELS = tuple(map(sp.Rational, "1/1000000 1/100 1/10 1/4 1/2 3/4 9/10 99/100 999999/1000000".split()))  # noqa: SIM905


@dataclass(frozen=True)
class Side:
    """One side of a claim under some stand-ins, in the form of each of the two witnesses."""

    written: sp.Expr
    derived: sp.Expr
    finite: tuple[sp.Basic, ...]  # where `derived` holds; elsewhere the side diverges, or has no value


class Case:
    """A claim between numbers. With `finite_only` it is judged only where its quantities are finite."""

    def __init__(
        self,
        claim: Claim,
        setting: Setting,
        budget: Budget,
        finite_only: bool = True,
        needed: Sequence[Restriction] = (),
    ) -> None:
        self.claim, self.setting, self.finite_only, self.budget = claim, setting, finite_only, budget
        self._cast_seconds = 0.0  # that the rules have spent on the sides under stand-ins
        sides = sp.Tuple(claim.left, claim.right)
        section = sp.Tuple(*sides, *setting.declared, *setting.assumptions)
        self.parameters: set[sp.Symbol] = sp.Tuple(*section.atoms(Variable)).free_symbols  # those of laws
        validity = validity_of(section, setting, self._may_have_atom)
        # A net profit says nothing of a claim that leaves out a symbol of the process, such as its premium.
        spoken = sp.Tuple(*sides, *setting.assumptions).free_symbols
        added = (
            r for r in validity.added if r.reason is not Reason.PROFIT or r.condition.free_symbols <= spoken
        )
        lost = validity_of(sp.Tuple(*claim.cancelled), Setting(strict=True))  # as the level of a quantile
        stated = tuple(dict.fromkeys((*validity.stated, *lost.stated)))
        validity = Validity(stated, tuple(added)).restricted((*lost.added, *needed))
        whole = Region(validity.conditions)
        if not setting.strict:
            upward = upward_sums(sides, setting.assumptions, setting.settled)
            validity = validity.restricted(r for r in upward if not whole.refutes(r.condition))
        validity = validity.restricted(running_domains(sides, Region(validity.conditions)))
        self.model, self.unrelated = _split(sides, validity.conditions)
        self.written = tuple(self._with_directions(side, whole) for side in sides)
        self.forms = tuple(self._closed(side, self.model, canonical=True) for side in self.written)
        finite = [Restriction(c, Reason.FINITE) for form in self.forms for c in form.conditions]
        self.validity = validity.within(self.model).restricted(finite if finite_only else ())
        self.region = Region(self.validity.conditions)
        self._sides: dict[Casting, tuple[Side, Side]] = {}

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The symbols that matter to the claim, directly or through a condition."""
        sides = sp.Tuple(*self.written)
        bound = {limit.symbol.name for limit in sides.atoms(Lim)}
        return sides.free_symbols | {s for s in sp.Tuple(*self.model).free_symbols if s.name not in bound}

    @property
    def is_single(self) -> bool:
        """Whether the claim is about two numbers, with nothing left to vary."""
        sides = sp.Tuple(*self.written)
        return not sides.free_symbols and not generic_variables(sides)

    @property
    def is_generic(self) -> bool:
        return bool(generic_variables(sp.Tuple(*self.written, *self.model)))

    @property
    def is_inequality(self) -> bool:
        """A tolerance makes two of them."""
        return self.claim.relation != "="

    @property
    def rests_on_search(self) -> bool:
        """Whether plain stand-ins say little: as well when an assumption leaves two of them alike."""
        return self.is_inequality or any(len(generic_variables(c)) > 1 for c in self.model)

    @property
    def speaks_of_infinity(self) -> bool:
        """Whether a side is infinite, or is written to be so in one of its cases."""
        return any(has_infinite_term(side) or side.has(BelowInfinity) for side in self.written) or any(
            form.expr in (sp.oo, -sp.oo) for form in self.forms
        )

    @property
    def has_finiteness_conditions(self) -> bool:
        return any(form.conditions for form in self.forms)

    def is_formula(self, index: int) -> bool:
        """Whether this side was written without any quantity, sum or integral."""
        return not opaque_parts(self.written[index])

    def trials(self, count: int) -> Iterator[Trial]:
        left, right = (form.expr for form in self.forms)
        exprs = [*self.written, left, right, *self._jumps(), *self._atoms()]
        exprs += [sp.Abs(gap, evaluate=False) for gap in ties(sp.Tuple(left, right, *self.written))]
        if self.is_inequality:  # its likeliest failures lie where the sides meet
            exprs += [sp.Abs(left - right - shift, evaluate=False) for shift, _ in bounds(self.claim)]
        return trials(exprs, self.region.conditions, count, restate=self._conditions)

    def trials_at(self, point: Point) -> Iterator[Trial]:
        """One for each choice of stand-ins under which the point is admissible."""
        for casting in castings(sp.Tuple(*self.written, *self.model), gentle=False):
            with suppress(InputError):  # this stand-in does not fit its place
                if self.admits(trial := Trial(point, casting)):
                    yield trial

    def _jumps(self) -> Iterator[sp.Basic]:
        """The levels at which a quantile may jump, or reach an atom."""
        sides = sp.Tuple(*self.written)
        for node in sorted(sides.atoms(Quantile, Tvar), key=sp.default_sort_key):
            if (
                node.point.free_symbols
                and node.free_symbols <= sides.free_symbols
                and not generic_variables(node)
            ):
                events = (
                    kind(node.subject, mark)
                    for mark in notable_values(node.subject)
                    for kind in (sp.Le, sp.Lt)
                )
                levels = (self._closed(P(event), self.model, canonical=False).expr for event in events)
                yield from (
                    sp.Ge(node.point, tidy(level, self.region), evaluate=False)
                    for level in levels
                    if level not in (0, 1)
                )

    def _atoms(self) -> Iterator[sp.Basic]:
        """Values that a variable without a density surely takes, however it is built: its quantiles."""
        for value, variable in self.setting.values:
            is_plain = isinstance(variable.law, Finite | Family) or generic_variables(variable)
            if not is_plain and not support_of(variable, self.region).density:
                yield from (sp.Ge(value, Quantile(variable, level), evaluate=False) for level in _LEVELS)

    def loose_symbols(self, trial: Trial) -> list[sp.Symbol]:
        """Those whose single values decide nothing: the point of a density, or a value that has no mass."""
        sides = sp.Tuple(*self.written)
        masses = sp.Tuple(
            *(equation for chance in sides.atoms(P) for equation in chance.subject.atoms(sp.Eq))
        )
        densities = (node.point.free_symbols - node.subject.free_symbols for node in sides.atoms(Pdf))
        loose = set().union(*densities) - masses.free_symbols - self.parameters
        for value, variable in self.setting.values:
            has_mass = value in trial.point and meets(
                trial.concrete(P(sp.Eq(variable, value)) > 0), dict(trial.point)
            )
            loose = loose - {value} if has_mass else loose | {value}
        continuous = [variable for value, variable in self.setting.values if value in loose]
        if not all(independent(*pair) for pair in combinations(continuous, 2)):
            return []  # together they may have mass on a curve, as X and min(X, 1) have
        return sorted(
            (s for s in loose & trial.point.keys() if not self.region.is_integer(s)), key=sp.default_sort_key
        )

    def section_trials(self, declared: Sequence[sp.Expr], count: int) -> Iterator[Trial]:
        """Trials with nothing special about them, which also cover the `declared` variables."""

        def restate(casting: Casting) -> tuple[sp.Basic, ...]:
            return *self._conditions(casting), *self._assumed(self.unrelated, casting)

        conditions = (*self.region.conditions, *self.unrelated)
        return trials([*self.written, *declared], conditions, count, gentle=True, restate=restate)

    def admits(self, trial: Trial) -> bool:
        """Whether a trial that was not drawn from this case meets its conditions."""
        own = trial.casting.conditions(sp.Tuple(*self.written))
        conditions = (*own, *self._conditions(trial.casting))
        return all(map(suits, trial.point, trial.point.values())) and all(
            meets(c, dict(trial.point)) for c in conditions
        )

    def sides(self, casting: Casting) -> tuple[Side, Side]:
        if casting not in self._sides:
            left, right = (self._side(*pair, casting) for pair in zip(self.written, self.forms, strict=True))
            self._sides[casting] = left, right
        return self._sides[casting]

    def exact_sides(self, trial: Trial) -> tuple[Side, Side]:
        """With the point put in before the rules act. They see ties that balls cannot: log(4)/log(2) = 2."""

        def exactly(side: Side) -> Side:
            with suppress(InputError):
                form = self._closed(substituted(side.written, trial.point), (), canonical=False)
                return Side(side.written, form.expr, form.conditions)
            return side

        left, right = self.sides(trial.casting)
        return exactly(left), exactly(right)

    def infinite_part(self, casting: Casting) -> sp.Expr | None:
        """A quantity that these stand-ins make infinite, even if the side stays finite, as 1/E(X) does."""
        inner = filter(generic_variables, inner_quantities(sp.Tuple(*self.written)))
        risky = unbounded_parts(sp.Tuple(*inner), self.region)
        return next((part for part in risky if self.cast(part, casting).expr.is_infinite), None)

    def _may_have_atom(self, subject: sp.Expr, value: sp.Expr, region: Region) -> bool:
        return bool(self._closed(P(sp.Eq(subject, value)), region.conditions, canonical=False).expr != 0)

    def _with_directions(self, side: sp.Expr, region: Region) -> sp.Expr:
        """A limit that the rules can take from both sides needs no direction, and is easier without."""
        if side.has(Lim) and self._closed(side, self.model, canonical=True).expr.has(Lim):
            return from_inside(side, region)
        return side

    def _side(self, written: sp.Expr, form: ClosedForm, casting: Casting) -> Side:
        # The rules may cancel a divisor, as in E(X)/m = 1, which a strict judgement must not overlook.
        possible = needs(written, self.region, chances_only=not self.setting.strict)
        finite = self._restated((*form.conditions, *possible), casting)
        if generic_variables(written) and not self.finite_only:  # an infinite moment may have cancelled
            return Side(
                casting.concrete(written),
                (own := self.cast(written, casting)).expr,
                (*finite, *own.conditions),
            )
        if generic_variables(form.expr):
            form = self.cast(form.expr, casting)
            finite += self._restated(form.conditions, casting)
        return Side(casting.concrete(written), form.expr, finite)

    def _conditions(self, casting: Casting) -> tuple[sp.Basic, ...]:
        finite = [c for side in self.sides(casting) for c in side.finite] if self.finite_only else []
        return *self._assumed(self.model, casting), *finite

    def _assumed(self, conditions: Sequence[sp.Basic], casting: Casting) -> Iterator[sp.Basic]:
        """As `_restated`, but an infinite quantity may meet a condition too, as it does E(X) > 1."""
        for condition in conditions:
            *finite, closed = self._restated([condition], casting)
            if finite:
                yield sp.And(*finite, closed) | (~sp.And(*finite) & casting.concrete(condition))
            else:
                yield from (*finite, closed)

    def _restated(self, conditions: Sequence[sp.Basic], casting: Casting) -> tuple[sp.Basic, ...]:
        """`conditions` with closed forms for their quantities, which are far quicker to test."""
        found: list[sp.Basic] = []
        for condition in conditions:
            forms = {part: self.cast(part, casting) for part in opaque_parts(condition)}
            found += [finite for form in forms.values() for finite in form.conditions]
            try:
                found.append(condition.xreplace({part: form.expr for part, form in forms.items()}))
            except TypeError:  # SymPy refuses to order a value that is not real
                found.append(sp.false)
        return tuple(found)

    def closed(self, expr: sp.Expr) -> ClosedForm:
        """The closed form of a part of the claim, in the same terms as `forms`."""
        return self._closed(expr, self.model, canonical=True)

    def cast(self, expr: sp.Expr, casting: Casting) -> ClosedForm:
        """The closed form of `expr` under some stand-ins."""
        concrete = casting.concrete(expr)
        plain = (condition for condition in self.model if not opaque_parts(condition))
        domains = (c for c in domain_conditions(concrete) if not c.has(*dict(self.setting.values)))
        return self._closed(concrete, (*plain, *domains), canonical=False)

    def _closed(self, expr: sp.Expr, conditions: tuple[sp.Basic, ...], canonical: bool) -> ClosedForm:
        if not opaque_parts(expr):
            return ClosedForm(expr, ())
        # What was slow for one stand-in is likely to be so for the next.
        used = self._cast_seconds / (
            0.04 * (self.budget.seconds or 1)
        )  # a late stage may have no time at all
        stage = self.budget.part(0.2 if canonical else max(0.05 * 0.25**used, 0.003))
        with nullcontext() if canonical else Request(silent=True):  # the definition serves as well
            form = stage.attempt(lambda: _closed_form(expr, conditions, canonical))
        self._cast_seconds += 0 if canonical else stage.spent
        if form is None:
            return ClosedForm(expr, ())
        return ClosedForm(form.expr, (sp.false,)) if form.is_doubtful else form


@cache_unless_cut(maxsize=1024)
def _closed_form(expr: sp.Expr, conditions: tuple[sp.Basic, ...], canonical: bool) -> ClosedForm:
    return closed_form(expr, _region(Region(conditions).conditions), canonical=canonical)


_region = lru_cache(maxsize=256)(Region)  # a region remembers what it has proved


def _split(
    sides: sp.Basic, conditions: Sequence[sp.Basic]
) -> tuple[tuple[sp.Basic, ...], tuple[sp.Basic, ...]]:
    """The conditions that bear on `sides`, directly or through one another, and the rest."""
    reached, rest = _unknowns(sides), list(conditions)
    while linked := [condition for condition in rest if _unknowns(condition) & reached]:
        reached = reached.union(*map(_unknowns, linked))
        rest = [condition for condition in rest if condition not in linked]
    return tuple(condition for condition in conditions if condition not in rest), tuple(rest)


def _unknowns(expr: sp.Basic) -> set[object]:
    return {*expr.free_symbols, *(variable.tag.identity for variable in generic_variables(expr))}
