"""Points that the survey is too short for, or that lie where it does not look."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from random import Random

import sympy as sp
from flint import acb

from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator, Phi, betainc, hyp2f1
from symcomp._laws.quantities import E, Std
from symcomp._laws.region import opaque_parts
from symcomp._numeric import constants
from symcomp._numeric.calculus.kinks import gaps, switches
from symcomp._numeric.calculus.zeros import zeros
from symcomp._numeric.evaluator import enclose
from symcomp._trials.points import Point, Probe, Sampler
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.order import bounds, is_cheap
from symcomp._verify.valuation import unevaluated_at

_SMALL = tuple(map(sp.Rational, (1, -1, 2, "1/2", 0, -2, 3, "-1/2")))
_SMALL_POINTS, _CORNERS = 200, 30
_FAR = 30
_WHOLE_VALUES = range(4, 64)
_LOGARITHMS = (500, 10**4, 10**6, 10**15, 10**99)
_ELEMENTARY = (sp.exp, sp.log, sp.Abs, sp.Piecewise, Indicator, Phi, sp.erf, sp.erfc)
_BITS = 512
_ATTEMPTS = 2


def swept_failure(case: Case, budget: Budget) -> Finding | None:
    """For a formula that is cheap to evaluate: small numbers, a run of whole ones, and the far ends."""
    if not is_cheap(*(form.expr for form in case.forms)):
        return None
    found = (examine(case, trial, budget) for trial in _swept(case, budget))
    return next((finding for finding in found if finding.kind == "fails"), None)


def meeting_failure(case: Case, budget: Budget) -> Finding | None:
    """Where edges and breakpoints meet, as a = b = 0 does for a >= 0 and b >= 0."""
    points = budget.attempt(lambda: list(_sampler(case, case.written).meeting_points(Random(0)))) or []
    found = (examine(case, trial, budget.part(0.5)) for trial in _trials(case, points, budget))
    return next((finding for finding in found if finding.kind in ("fails", "touches")), None)


def far_case_failure(case: Case, budget: Budget) -> Finding | None:
    """Where a binomial coefficient, or the body on a range, has a case far out, as max(1 - s/110, 0) has.

    A factor such as exp(-d s) hides that case from all digits unless d is small, or 1/d is.
    """
    points = budget.attempt(lambda: list(_far_case_points(case))) or []
    found = (examine(case, trial, budget.part(0.5)) for trial in _trials(case, points, budget))
    return next((finding for finding in found if finding.kind == "fails"), None)


def bulk_findings(case: Case, budget: Budget) -> list[Finding]:
    """At the mean of each variable that meets a symbol, and a standard deviation to each side of it.

    Elsewhere the probabilities of a law such as Poisson(1000) are 0 or 1 to all digits. An equation
    needs only the places that lie far out, but there it must be tested, as on a breakpoint.
    """
    probes = budget.attempt(lambda: list(dict.fromkeys(_bulk_probes(case)))) or []
    if not case.is_inequality:
        far = [p for p in probes if p.anchor.is_Rational and abs(p.anchor) > _FAR]
        trials = list(_probed(case, far, budget))
        return [examine(case, replace(trial, place="break"), budget) for trial in trials]
    found = (examine(case, trial, budget) for trial in _probed(case, probes, budget))
    return [finding for finding in found if finding.kind in ("holds", "fails")]


def _swept(case: Case, budget: Budget) -> Iterator[Trial]:
    sampler = _sampler(case)
    yield from _trials(case, _grid(dict.fromkeys(sampler.symbols, _SMALL), _SMALL_POINTS), budget)
    far = _far_trials(case, sampler, budget)
    yield from (trial for trial in far if budget.attempt(partial(_seems_to_fail, case, trial)))
    whole = [symbol for symbol in sampler.symbols if case.region.is_integer(symbol)]
    run = [Probe(symbol, sp.S.Zero, Fraction(value)) for value in _WHOLE_VALUES for symbol in whole]
    yield from _probed(case, run, budget.part(0.2))


def _far_trials(case: Case, sampler: Sampler, budget: Budget) -> Iterator[Trial]:
    yield from _probed(case, sampler.outermost_probes(), budget.part(0.25))
    if case.is_inequality and len(sampler.symbols) > 1:
        corners = (point for values in sampler.corner_values() for point in _grid(values, _CORNERS))
        yield from _trials(case, corners, budget.part(0.25))
    yield from _trials(case, _beyond_fractions(case, sampler, budget), budget.part(0.25))


def _beyond_fractions(case: Case, sampler: Sampler, budget: Budget) -> Iterator[Point]:
    """Where x^0.001 and log(log(x)) have had room to grow. Only elementary functions can be taken there."""
    forms = sp.Tuple(*(form.expr for form in case.forms), *case.region.conditions)
    slow = [
        node
        for node in forms.atoms(sp.log, sp.Pow)
        if isinstance(node, sp.log) or not (node.exp.is_Integer or (node.exp.is_Rational and node.exp.q < 9))
    ]
    others = (call for call in forms.atoms(sp.Function) if not isinstance(call, _ELEMENTARY))
    symbols = sp.Tuple(*slow).free_symbols - sp.Tuple(*others, *opaque_parts(forms)).free_symbols
    real = [s for s in sampler.symbols if s in symbols and not case.region.is_integer(s)]
    if real and (start := budget.attempt(partial(sampler.draw, "simple", Random(0), _ATTEMPTS))):
        for power, sign, symbol in product(_LOGARITHMS, (1, -1), real):
            yield {**start, symbol: sp.exp(sign * power)}


def is_slow_formula(case: Case, trial: Trial) -> bool:
    """Whether a special function has large parameters: it may take seconds that no deadline cuts."""
    sides = [side.derived for side in case.sides(trial.casting) if is_cheap(side.derived)]
    return not all(constants.is_cheap(unevaluated_at(side, trial.point)) for side in sides)


def _seems_to_fail(case: Case, trial: Trial) -> bool:
    """By one pass, and none that may be slow."""
    left, right = (side.derived for side in case.sides(trial.casting))
    if sp.Tuple(left, right).has(hyp2f1, betainc) or is_slow_formula(case, trial):  # those are slow near 1
        return False
    for bound, relation in bounds(case.claim):
        gap = enclose(left - right - bound, trial.point, _BITS).number
        signs = (1, -1) if relation == "=" else (-1,) if relation in (">", ">=") else (1,)
        if not isinstance(gap, acb) and any(sign * gap > 0 for sign in signs):
            return True
    return False


def _grid(values: Mapping[sp.Symbol, Sequence[sp.Expr]], most: int) -> Iterator[Point]:
    """Every combination of these values, or a sample of them."""
    random, count = Random(0), math.prod(map(len, values.values())) if values else 0
    for code in range(count) if count <= most else (random.randrange(count) for _ in range(most)):
        point, rest = {}, code
        for symbol, choices in values.items():
            rest, place = divmod(rest, len(choices))
            point[symbol] = choices[place]
        yield point


def _sampler(case: Case, exprs: Sequence[sp.Expr] = ()) -> Sampler:
    plain = [condition for condition in case.region.conditions if not opaque_parts(condition)]
    return Sampler(exprs, plain, sp.Tuple(*case.written, *case.model).free_symbols)


def _probed(case: Case, probes: Sequence[Probe], budget: Budget) -> Iterator[Trial]:
    sampler, random = _sampler(case), Random(0)
    drawn = (budget.attempt(partial(sampler.draw, "simple", random, _ATTEMPTS, probe)) for probe in probes)
    return _trials(case, filter(None, drawn), budget)


def _trials(case: Case, points: Iterable[Point], budget: Budget) -> Iterator[Trial]:
    for point in points:
        if not budget.left:
            return
        if trial := budget.attempt(partial(next, case.trials_at(point), None)):
            yield trial


def _far_case_points(case: Case) -> Iterator[Point]:
    sampler = _sampler(case)
    sides = sp.Tuple(*case.written)
    met = dict.fromkeys((*_gaps_at_ends(sides), *_gaps_of_choices(sides)))
    for symbol, mark in dict.fromkeys((s, z) for gap in met for s in sampler.symbols for z in zeros(gap, s)):
        if mark.is_Rational and abs(mark) > _FAR:
            for value in (mark, mark + sp.sign(mark), 2 * mark):
                if point := sampler.draw("simple", Random(0), _ATTEMPTS, Probe(symbol, value, Fraction(0))):
                    yield point
                    others = (other for other in point if other != symbol)
                    yield from ({**point, s: point[s] * abs(mark) ** by} for s in others for by in (-1, 1))


def _gaps_at_ends(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The gaps of each body at the ends of its range. A product turns where a factor changes its sign."""
    for node in sp.ordered(expr.atoms(sp.Sum, sp.Product, sp.Integral)):
        x, *ends = node.limits[0]
        factors = sp.fraction(sp.together(node.function)) if isinstance(node, sp.Product) else ()
        for gap, end in product([*gaps(node.function), *_gaps_of_choices(node), *factors], ends):
            if gap.has(x) and end.free_symbols and not opaque_parts(gap):
                yield gap.xreplace({x: end})


def _gaps_of_choices(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Where a binomial coefficient, or a rising or falling factorial, begins or ceases to be 0."""
    for call in sp.ordered(expr.atoms(sp.binomial, sp.ff, sp.rf)):
        top, count = call.args
        if not opaque_parts(call):
            yield from (top + count if isinstance(call, sp.rf) else top - count, top, count)


def _bulk_probes(case: Case) -> Iterator[Probe]:
    sides = sp.Tuple(*case.written)
    random = [gap for node in sp.preorder_traversal(sides) for gap in switches(node) if is_random(gap)]
    random += [variable - value for value, variable in case.setting.values]
    symbols = sorted(sp.Tuple(*sides, *case.model).free_symbols, key=sp.default_sort_key)
    # The sides of a strict inequality may touch on the very spot.
    offsets = (Fraction(1, 200), Fraction(0))[: 1 + (case.claim.relation in ("<", ">"))]
    for gap in dict.fromkeys(random):
        if gap.free_symbols and gap.free_symbols <= set(symbols) and not generic_variables(gap):
            mean, spread = (case.closed(moment(gap)).expr for moment in (E, Std))
            for mark in (mean, mean + spread, mean - spread):
                anchors = ((symbol, zero) for symbol in symbols for zero in zeros(mark, symbol))
                yield from (Probe(s, zero, by) for s, zero in anchors if is_cheap(zero) for by in offsets)
