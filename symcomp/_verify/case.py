"""A claim made ready for testing: its region, the closed forms of its sides, and its trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symcomp._derive.engine import closed_form
from symcomp._derive.records import ClosedForm
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.conditions import model_conditions, region_of
from symcomp._laws.quantities import Lim
from symcomp._laws.region import Region, opaque_parts
from symcomp._numeric.points import meets, suits
from symcomp._numeric.stand_ins import Casting, generic_variables
from symcomp._numeric.trials import Trial, trials
from symcomp._verify.budget import Budget
from symcomp._verify.limits import from_inside


@dataclass(frozen=True)
class Side:
    """One side of a claim under some stand-ins, in the form of each of the two witnesses."""

    written: sp.Expr
    derived: sp.Expr
    finite: tuple[sp.Basic, ...]  # where `derived` holds; elsewhere the side diverges


class Case:
    """A claim between numbers. With `finite_only` it is judged only where its quantities are finite."""

    def __init__(self, claim: Claim, setting: Setting, budget: Budget, finite_only: bool = True) -> None:
        self.claim, self.finite_only, self._budget = claim, finite_only, budget
        self._cast_seconds = 0.0  # that the rules have spent on the sides under stand-ins
        stated = sp.Tuple(claim.left, claim.right, *setting.declared, *setting.assumptions)
        whole = region_of(stated, setting.assumptions)
        self.model, self.unrelated = _split(sp.Tuple(claim.left, claim.right), whole.conditions)
        self.written = tuple(self._with_directions(side, whole) for side in (claim.left, claim.right))
        self.forms = tuple(self._closed(side, self.model, canonical=True) for side in self.written)
        finite = [condition for form in self.forms for condition in form.conditions]
        self.region = Region((*self.model, *(finite if finite_only else ())))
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
    def has_finiteness_conditions(self) -> bool:
        return any(form.conditions for form in self.forms)

    def trials(self, count: int) -> Iterator[Trial]:
        left, right = (form.expr for form in self.forms)
        exprs = [*self.written, left, right]
        if self.claim.relation in ("<", "<=", ">", ">="):  # its likeliest failures lie where the sides meet
            exprs.append(sp.Abs(left - right, evaluate=False))
        return trials(exprs, self.region.conditions, count, restate=self._conditions)

    def section_trials(self, declared: Sequence[sp.Expr], count: int) -> Iterator[Trial]:
        """Trials with nothing special about them, which also cover the `declared` variables."""

        def restate(casting: Casting) -> tuple[sp.Basic, ...]:
            return *self._conditions(casting), *self._restated(self.unrelated, casting)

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

    def _with_directions(self, side: sp.Expr, region: Region) -> sp.Expr:
        """A limit that the rules can take from both sides needs no direction, and is easier without."""
        if side.has(Lim) and self._closed(side, self.model, canonical=True).expr.has(Lim):
            return from_inside(side, region)
        return side

    def _side(self, written: sp.Expr, form: ClosedForm, casting: Casting) -> Side:
        finite = self._restated(form.conditions, casting)
        if generic_variables(form.expr):
            form = self.cast(form.expr, casting)
            finite += self._restated(form.conditions, casting)
        return Side(casting.concrete(written), form.expr, finite)

    def _conditions(self, casting: Casting) -> tuple[sp.Basic, ...]:
        finite = [c for side in self.sides(casting) for c in side.finite] if self.finite_only else []
        return *self._restated(self.model, casting), *finite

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
        return self._closed(concrete, (*plain, *model_conditions(concrete)), canonical=False)

    def _closed(self, expr: sp.Expr, conditions: tuple[sp.Basic, ...], canonical: bool) -> ClosedForm:
        if not opaque_parts(expr):
            return ClosedForm(expr, ())
        # What was slow for one stand-in is likely to be so for the next.
        used = self._cast_seconds / (0.04 * self._budget.seconds)
        stage = self._budget.part(0.2 if canonical else max(0.05 * 0.25**used, 0.003))
        form = stage.attempt(lambda: _closed_form(expr, conditions, canonical))
        self._cast_seconds += 0 if canonical else stage.spent
        return form or ClosedForm(expr, ())


@lru_cache(maxsize=1024)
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
