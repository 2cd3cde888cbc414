"""A quick look at a claim under chosen laws, from the definitions alone and with few digits."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws.conditions import domain_conditions
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.generic import GenericCount
from symcomp._laws.quantities import StopLoss
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import Number, is_infinite, working_precision
from symcomp._numeric.calculus.kinks import switches
from symcomp._numeric.calculus.zeros import zeros
from symcomp._numeric.evaluator import enclose, holds
from symcomp._runtime.errors import NoValueError, SymcompError, UndefinedError
from symcomp._trials.points import suits
from symcomp._trials.stand_ins import Casting, generic_variables, roles, under_pdf
from symcomp._trials.trials import Trial
from symcomp._verify.case import Case
from symcomp._verify.generic.candidates import Atoms, Candidate

_BITS = 64
_TRUST = 1000  # how many times a gap must exceed its error, which may be only an estimate
FAILS = -1.0


@dataclass(frozen=True)
class Choice:
    """A law for each generic variable, and a point."""

    laws: tuple[Candidate, ...]
    point: Mapping[sp.Symbol, sp.Expr]

    def with_law(self, index: int, law: Candidate) -> "Choice":
        return replace(self, laws=(*self.laws[:index], law, *self.laws[index + 1 :]))

    def at(self, symbol: sp.Symbol, value: Fraction | sp.Expr) -> "Choice":
        return replace(self, point={**self.point, symbol: sp.S(value)})


@dataclass(frozen=True)
class Role:
    """What the claim asks of one generic variable."""

    variable: Variable
    whole: bool
    needs_density: bool

    @property
    def moments(self) -> tuple[sp.Expr | None, sp.Expr | None]:
        return self.variable.law.given.get("mean"), self.variable.law.given.get("variance")


class Screen:
    def __init__(self, case: Case) -> None:
        self.case = case
        sides = sp.Tuple(*case.written)
        dense = {variable.tag.identity for variable in under_pdf(sides) if not case.setting.strict}
        self.roles = [
            Role(v, isinstance(v.law, GenericCount), v.tag.identity in dense)
            for v in roles(sp.Tuple(*sides, *case.model))
        ]
        self._marks = [mark for mark in dict.fromkeys(_marks(sides)) if mark.free_symbols <= case.symbols]
        self._compiled = cache(self._concrete)
        self._margins: dict[object, float | None] = {}

    def trial(self, choice: Choice) -> Trial:
        pairs = zip((role.variable for role in self.roles), choice.laws, strict=True)
        return Trial(dict(choice.point), Casting(tuple(pairs)))

    def marks(self, point: Mapping[sp.Symbol, sp.Expr]) -> list[Fraction]:
        """The claim's own numbers at this point: its thresholds, levels and bounds."""
        found = (number_at(mark, point) for mark in (*self._marks, *point))
        return list(dict.fromkeys(abs(mark) for mark in found if mark))

    def irrational_marks(self) -> list[sp.Expr]:
        """The thresholds that no fraction lands on."""
        return [mark for mark in self._marks if mark.is_number and mark.is_positive and not mark.is_Rational]

    def fitted(self, choice: Choice, adopt: bool) -> Choice | None:
        """The choice with the moments that the claim gives. With `adopt`, a symbol takes the law's own."""
        taken: set[sp.Expr] = set()
        for index, (role, law) in enumerate(zip(self.roles, choice.laws, strict=True)):
            if not isinstance(law, Atoms):
                taken |= sp.Tuple(*filter(None, role.moments)).free_symbols
                continue
            wanted: list[Fraction | None] = []
            for moment, own in zip(role.moments, law.moments(), strict=True):
                if moment is not None and adopt and moment.is_Symbol and moment not in taken:
                    choice = choice.at(moment, own)
                if moment is not None:
                    if (value := self._moment_at(moment, choice)) is None:
                        return None
                    taken |= moment.free_symbols
                wanted.append(None if moment is None else value)
            law = law.fitted(*wanted)
            rows = [(x, p) for x, p in zip(law.places, law.masses, strict=True) if p]
            if min(law.masses) < 0 or not (law.width or any(x for x, _ in rows)):
                return None
            places, masses = zip(*rows, strict=True)
            choice = choice.with_law(index, Atoms(places, masses, law.width))
        return choice

    def _moment_at(self, moment: sp.Expr, choice: Choice) -> Fraction | None:
        if (value := choice.point.get(moment, moment)).is_Rational:
            return Fraction(value.p, value.q)
        casting, point = self._pattern(choice)
        return number_at(casting.concrete(moment), point, exactly=True)

    def margin(self, choice: Choice) -> float | None:
        """How far the claim is from failing, between 0 and 1, or FAILS. None if it says nothing here."""
        key = choice.laws, *choice.point.items()
        if key not in self._margins:  # draws and steps often come back to a choice
            self._margins[key] = self._margin_at(choice)
        return self._margins[key]

    def _margin_at(self, choice: Choice) -> float | None:
        casting, point = self._pattern(choice)
        left, right, conditions = self._compiled(casting)
        if not all(map(suits, choice.point, choice.point.values())):
            return None
        try:
            if not all(holds(condition, point) for condition in conditions):
                return None
        except UndefinedError:
            return None
        try:
            values = [enclose(side, point, _BITS).number for side in (left, right)]
        except UndefinedError as error:
            counts = self.case.setting.strict or (
                isinstance(error, NoValueError) and not self.case.finite_only
            )
            return FAILS if counts else None
        with working_precision(_BITS):
            return self._margin(*values)

    def _margin(self, left: Number, right: Number) -> float | None:
        relation, tolerance = self.case.claim.relation, self.case.claim.tolerance
        if is_infinite(left) or is_infinite(right):
            if self.case.finite_only and not self.case.is_formula(0 if is_infinite(left) else 1):
                return None
            gap = acb(0 if left == right else 1 if left > right else -1)
        else:
            size = abs(acb(left)).upper() + abs(acb(right)).upper()
            gap = acb(left - right)
            if tolerance is not None:
                return (
                    FAILS
                    if abs(gap) > float(tolerance)
                    else max(1 - float(abs(gap)) / (float(tolerance) or 1), 0)
                )
            gap = gap / size if size > 0 else gap
        is_clear = bool(abs(gap.mid()) > _TRUST * gap.rad())
        if relation == "=":
            return FAILS if is_clear else 0.0
        if not is_clear:
            return FAILS if relation in ("<", ">") and gap.is_zero() else 0.0
        slack = float(gap.real) * (1 if relation in (">", ">=") else -1)
        return slack if slack >= 0 and math.isfinite(slack) else FAILS

    def _pattern(self, choice: Choice) -> tuple[Casting, dict[sp.Symbol, sp.Expr]]:
        recipes, point = [], dict(choice.point)
        for index, (role, law) in enumerate(zip(self.roles, choice.laws, strict=True)):
            recipe, values = law.pattern(index, role.whole)
            recipes.append((role.variable, recipe))
            point |= {
                symbol: sp.Rational(value.numerator, value.denominator) for symbol, value in values.items()
            }
        return Casting(tuple(recipes)), point

    def _concrete(self, casting: Casting) -> tuple[sp.Expr, sp.Expr, tuple[sp.Basic, ...]]:
        left, right = (casting.concrete(side) for side in self.case.written)
        laws = sp.Tuple(left, right, *(casting.concrete(role.variable) for role in self.roles))
        try:
            own = domain_conditions(laws)
        except SymcompError:  # these laws do not fit their places
            own = (sp.false,)
        return left, right, Region((*own, *map(casting.concrete, self.case.model))).conditions


def number_at(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr], exactly: bool = False) -> Fraction | None:
    """The real value of `expr`; if that is no fraction, its first three digits, unless `exactly`."""
    with suppress(SymcompError):
        value = enclose(expr, point, _BITS).number
        if isinstance(value, fmpq):
            return Fraction(int(value.p), int(value.q))
        if isinstance(value, arb) and not exactly and 1e-100 < abs(value) < 1e100:
            return Fraction(f"{float(value):.3g}")
    return None


def _marks(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The largest parts that no generic law enters, and the values of one at which a case changes."""
    if isinstance(expr, sp.Expr) and not generic_variables(expr) and not is_random(expr):
        yield from [expr] * (not expr.has(sp.oo, -sp.oo))
        return
    x = sp.Dummy(real=True)
    for gap in (*switches(expr), *([expr.subject - expr.point] if isinstance(expr, StopLoss) else [])):
        if len(variables(gap)) == 1:
            found = zeros(gap.xreplace({variables(gap)[0]: x}), x)
            yield from (zero for zero in found if not generic_variables(zero))
    for arg in expr.args[1:] if isinstance(expr, Variable) else expr.args:
        yield from _marks(arg)
