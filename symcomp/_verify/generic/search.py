"""Laws with a few atoms, then downhill from the narrowest escapes, then named laws at every scale.

An inequality between moments and tails fails, if at all, on a law with two to four atoms. The named laws
bring what atoms lack: unbounded densities, heavy tails and infinite moments.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice, product, repeat
from random import Random

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import Lim
from symcomp._runtime.errors import OutOfTimeError, SymcompError
from symcomp._trials.points import Sampler
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import trials
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.generic.candidates import Atoms, Scaled, shapes_for
from symcomp._verify.generic.moves import (
    SCALES,
    Dice,
    complexity,
    extremal_laws,
    plain_laws,
    rises,
    simpler_choices,
    two_atoms,
)
from symcomp._verify.generic.screen import FAILS, Choice, Screen, number_at

_SEED = 1903
_POINTS = 12  # of its own, beside those of the survey
_TRIES = 25  # at drawing atoms that can have the given moments
_FALSE_ALARMS = 6  # after so many, the screen is of no use for this claim
_MOST_SIMPLER = 600
_RATES, _EDGES = 2, 4
_HALVINGS, _TOUCH = 40, 1e-10  # of the steps into a dip; the margin on both sides of a point of contact
_LEAST_LAWS = 60  # a claim that the time let meet fewer has not been searched

# Random laws, starts downhill, steps from each, and scales of a named law. An equation that fails does so
# almost everywhere, or on an atom or a heavy tail; an inequality may fail in a small corner.
_FOR_EQUATION, _FOR_INEQUALITY = (60, 0, 0, 2), (360, 10, 45, 5)


class LawSearch:
    def __init__(self, case: Case, findings: Sequence[Finding], budget: Budget) -> None:
        self._screen, self._dice, self._budget = Screen(case), Dice(_SEED), budget
        plain = [condition for condition in case.model if not generic_variables(condition)]
        symbols = sp.Tuple(*case.written, *case.model).free_symbols
        own = (trial.point for trial in trials(sorted(symbols, key=sp.default_sort_key), plain, _POINTS))
        self._points = [*own, *(finding.trial.point for finding in findings)]
        sampler, random = Sampler((), plain, symbols), Random(_SEED)
        edges = (sampler.draw("simplest", random, 1, probe) for probe in sampler.edge_probes())
        self._edges = list({tuple(point.values()): point for point in edges if point}.values())[:_EDGES]
        self._is_inequality = case.is_inequality
        self._passed: list[tuple[float, Choice]] = []
        self.disputed: list[Finding] = []  # the definitions seemed to fail, but the closed forms hold
        self.doubt: Finding | None = None  # the sides seem to touch; or, under `strict`, one has no value
        self._false_alarms = 0
        self._overran = False

    @property
    def laws(self) -> set[object]:
        """The choices of laws under which the claim was seen to hold."""
        return {choice.laws for _, choice in self._passed}

    @property
    def titles(self) -> list[str]:
        trials = map(self._screen.trial, {_kinds(choice): choice for _, choice in self._passed}.values())
        return list(dict.fromkeys(v.law.title for trial in trials for v in trial.stand_ins.values()))

    @property
    def is_cut_short(self) -> bool:
        return self._screen.case.rests_on_search and self._overran and len(self.laws) < _LEAST_LAWS

    def failure(self) -> Finding | None:
        draws, starts, steps, scales = _FOR_INEQUALITY if self._is_inequality else _FOR_EQUATION
        if not self._points:
            return None
        return (
            self._first_failure(
                chain(islice(self._extremal(), draws // 3), self._paired(), self._drawn(draws)),
                self._budget.part(0.45),
            )
            or self._on_irrational_marks()
            or self._first_failure(self._downhill(starts, steps), self._budget.part(0.35))
            or self._first_failure(self._named(scales), self._budget.part(0.9))
        )

    def plainer(self, failure: Finding) -> Finding:
        """A failure under laws that can be checked at a glance, if there is one."""
        menus = [plain_laws(role) for role in self._screen.roles]
        choices = [Choice(laws, failure.trial.point) for laws in product(*menus)][:_MOST_SIMPLER]
        fitted = filter(None, (self._fitted(choice) for choice in sorted(choices, key=complexity)))
        return self._first_failure(fitted, self._budget) or failure

    def _first_failure(self, choices: Iterator[Choice], stage: Budget) -> Finding | None:
        for choice in choices:
            if not stage.left or self._false_alarms >= _FALSE_ALARMS:
                self._overran = True
                return None
            margin = self._margin(choice, stage)
            if margin == FAILS and (found := self._examined(choice)):
                return self._examined(self._simplest(choice)) or found
            self._false_alarms += margin == FAILS
            self._passed += [(margin, choice)] if margin is not None and margin >= 0 else []
        return None

    def _margin(self, choice: Choice, stage: Budget) -> float | None:
        try:
            return Budget(stage.seconds / 4).run(partial(self._screen.margin, choice))
        except SymcompError as error:
            self._dice.tame |= isinstance(error, OutOfTimeError)
            return None

    def _examined(self, choice: Choice) -> Finding | None:
        """The screen only suspects: a failure is established as any other is."""
        finding = examine(self._screen.case, self._screen.trial(choice), self._screen.case.budget.part(0.2))
        self.disputed += [finding] if finding.kind == "holds" else []
        if self._screen.case.setting.strict and finding.culprit is not None:
            self.doubt = self.doubt or finding
        return finding if finding.kind == "fails" else None

    def _fitted(self, choice: Choice) -> Choice | None:
        return self._screen.fitted(choice, adopt=True) or self._screen.fitted(choice, adopt=False)

    def _extremal(self) -> Iterator[Choice]:
        """One shape for all variables, at the first points. Each edge meets two, with an atom at 0."""
        for point, count in [*zip(self._edges, repeat(2)), *zip(self._points[:3], repeat(None))]:
            marks = self._screen.marks(point)
            shapes = zip(*(extremal_laws(role, marks) for role in self._screen.roles), strict=True)
            for laws in islice(shapes, count):
                if choice := self._fitted(Choice(laws, point)):
                    yield choice

    def _paired(self) -> Iterator[Choice]:
        """For an inequality about one variable with a given mean and variance: along the laws on two
        values, and then into the dip where the margin is least."""
        (role, *others), point = self._screen.roles, self._points[0]
        mean, variance = (moment and number_at(moment, point, exactly=True) for moment in role.moments)
        if others or role.whole or role.needs_density or not (mean and variance and self._is_inequality):
            return
        margins: dict[Fraction, float] = {}

        def tried(*new: Fraction) -> Iterator[Choice]:
            for rise in new:
                yield (choice := Choice((two_atoms(mean, variance, rise),), point))
                margins[rise] = next((m for m, last in self._passed[-1:] if last is choice), math.inf)

        yield from tried(*rises(mean, variance))
        for halvings in range(_HALVINGS):
            line = sorted(margins)
            at = min(range(len(line)), key=lambda index: margins[line[index]])
            if not 0 < at < len(line) - 1 or margins[line[at]] > 2.0**-halvings:
                return
            low, best, high = line[at - 1 : at + 2]
            if max(margins[low], margins[high]) < _TOUCH:
                if halvings and self._screen.case.claim.relation in ("<", ">"):
                    near = two_atoms(mean, variance, best.limit_denominator(1000) or best)
                    self.doubt = Finding("touches", self._screen.trial(Choice((near,), point)))
                return
            yield from tried((low + best) / 2, (best + high) / 2)

    def _on_irrational_marks(self) -> Finding | None:
        """The screen cannot see that such an atom lies on its threshold, but the rules can."""
        screen, half = self._screen, Fraction(1, 2)
        for mark in screen.irrational_marks():
            laws = tuple(
                plain_laws(role)[-1]
                if role.whole or role.needs_density
                else Atoms((Fraction(0), mark), (half, half))
                for role in screen.roles
            )
            choice = Choice(laws, self._points[0])
            admitted = self._budget.attempt(partial(screen.case.admits, screen.trial(choice)))
            if (
                admitted
                and (found := examine(screen.case, screen.trial(choice), self._budget.part(0.1))).kind
                == "fails"
            ):
                return found
        return None

    def _drawn(self, count: int) -> Iterator[Choice]:
        """An early draw takes an early point, which is a simple one."""
        for turn in range(count):
            point = self._dice.random.choice(self._points[: 3 + turn // 4])
            if choice := self._choice_at(point):
                yield choice

    def _choice_at(self, point: Mapping[sp.Symbol, sp.Expr]) -> Choice | None:
        screen, random, marks = self._screen, self._dice.random, self._screen.marks(point)
        moments = [
            [None if m is None else number_at(m, point) for m in role.moments] for role in screen.roles
        ]
        adopt, alike = random.random() < 0.5, random.random() < 0.3
        for _ in range(_TRIES):
            laws = [
                self._dice.atoms(role, marks, own) for role, own in zip(screen.roles, moments, strict=True)
            ]
            if alike:
                first: dict[tuple[bool, bool], Atoms] = {}
                kinds = ((role.whole, role.needs_density) for role in screen.roles)
                laws = [first.setdefault(kind, law) for kind, law in zip(kinds, laws, strict=True)]
            if choice := screen.fitted(Choice(tuple(laws), point), adopt):
                return choice
        return None

    def _downhill(self, starts: int, steps: int) -> Iterator[Choice]:
        """Half start from the least margins, which often lead to a case of equality, and half anywhere."""
        open_ones = [pair for pair in self._passed if pair[0] > 0]
        least = sorted(open_ones, key=lambda pair: pair[0])[: starts // 2]
        anywhere = self._dice.random.sample(open_ones, min(starts // 2, len(open_ones)))
        for margin, best in (start for pair in zip(least, anywhere, strict=True) for start in pair):
            marks = self._screen.marks(best.point)
            for _ in range(steps):
                if moved := self._fitted(self._dice.step(best, self._screen.roles, marks)):
                    yield moved
                    if self._passed[-1][1] is moved and 0 < self._passed[-1][0] <= margin:
                        margin, best = self._passed[-1]

    def _named(self, scales: int) -> Iterator[Choice]:
        """Each named law for one variable beside atoms for the others, and then for all that can have it."""
        roles, random = self._screen.roles, self._dice.random
        case = self._screen.case
        sides = sp.Tuple(*case.written)
        limits = {limit.symbol for limit in sides.atoms(Lim)}
        powers = (p for p in sides.atoms(sp.Pow) if p.exp.is_Rational and p.exp > 0)
        orders = sorted(
            {p.exp for p in powers if p.base in limits or (is_random(p.base) and case.speaks_of_infinity)}
        )
        menus = [shapes_for(role.whole, *role.moments, orders) for role in roles]
        # An exponential moment ends where its argument meets the rate.
        rates = self._screen.marks(self._points[0])[:_RATES] if case.speaks_of_infinity else []
        for turn, scale in enumerate(
            dict.fromkeys([SCALES[0], *(1 / rate for rate in rates), *SCALES[:scales]])
        ):
            for index, shape in ((index, shape) for index, menu in enumerate(menus) for shape in menu):
                point = random.choice(self._points) if turn else self._points[0]
                others = [random.choice(plain_laws(role)[2:]) for role in roles]
                law = Scaled(shape, min(scale, 10) if roles[index].whole else scale)
                alike = tuple(law if shape in menu else old for menu, old in zip(menus, others, strict=True))
                choice = (
                    Choice(alike, point) if turn % 2 else Choice(tuple(others), point).with_law(index, law)
                )
                if fitted := self._fitted(choice):
                    yield fitted

    def _simplest(self, choice: Choice) -> Choice:
        stage, tried = self._screen.case.budget.part(0.1), set[object]()

        def fails(other: Choice) -> bool:
            key = other.laws, *other.point.values()
            is_new = key not in tried and len(tried) < _MOST_SIMPLER and stage.left > 0
            tried.add(key)
            return is_new and self._margin(other, stage) == FAILS

        while simpler := _first(fails, self._simpler(choice)):
            choice = simpler
        return choice

    def _simpler(self, choice: Choice) -> list[Choice]:
        fitted = filter(None, map(self._fitted, simpler_choices(choice, self._screen.roles)))
        return sorted((other for other in fitted if complexity(other) < complexity(choice)), key=complexity)


def _first(test: Callable[[Choice], bool], choices: Sequence[Choice]) -> Choice | None:
    return next(filter(test, choices), None)


def _kinds(choice: Choice) -> tuple[object, ...]:
    return tuple(
        (len(law.places) > 1, bool(law.width)) if isinstance(law, Atoms) else replace(law, scale=1)
        for law in choice.laws
    )
