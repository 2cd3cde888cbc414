"""Derivations: the engine's rounds as checked steps, ending in the form that a book would print."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import sympy as sp

from symcomp._derive.algebra import size, solved_for, tidy
from symcomp._derive.answers.dispersion import dispersion_form
from symcomp._derive.answers.divisibility import compound_poisson_form
from symcomp._derive.answers.log_concavity import log_concavity
from symcomp._derive.answers.ruin_grounds import with_grounds
from symcomp._derive.answers.ruin_theory import ruin_asymptotics, ruin_equation
from symcomp._derive.answers.score import estimator
from symcomp._derive.answers.tail_bounds import tail_bounds
from symcomp._derive.answers.tail_class import tail_class
from symcomp._derive.checks import Checker
from symcomp._derive.engine import Match, Round, closed_form, context_of, diverges, run, without_implied
from symcomp._derive.identities import is_zero
from symcomp._derive.recognition import compound_poisson_law, inside_support, recognise, transform_of
from symcomp._derive.records import Check, Derivation, Step
from symcomp._derive.recurrences.answer import answer_recurrence
from symcomp._derive.rule import LAW
from symcomp._derive.rules.asymptotics import refuse_heavy_claims
from symcomp._derive.rules.conditioning import chance_of
from symcomp._derive.rules.ruin import makes_profit
from symcomp._derive.rules.transforms import NAMES
from symcomp._laws.conditions import region_of
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Conditionable, Conditional, E, Pdf, Var
from symcomp._laws.questions import (
    CompoundPoissonForm,
    DispersionForm,
    Estimator,
    LogConcavity,
    Question,
    Recurrence,
    RuinAsymptotics,
    RuinEquation,
    TailBounds,
    TailClass,
    refuse_questions,
)
from symcomp._laws.region import Region
from symcomp._laws.ruin import Adjustment, RuinApproximation
from symcomp._numeric.evaluator import holds
from symcomp._runtime.deadline import briefly, stretched
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError, UndefinedError
from symcomp._trials.stand_ins import generic_variables

_SECONDS_PER_PROOF = 2.0
_MOST_REASONS = 2  # on one line

ANSWERS: dict[type[Question], Callable[[Question, Region], Derivation]] = {
    CompoundPoissonForm: compound_poisson_form,
    LogConcavity: log_concavity,
    Estimator: estimator,
    Recurrence: answer_recurrence,
    DispersionForm: dispersion_form,
    TailClass: tail_class,
    TailBounds: tail_bounds,
    RuinEquation: ruin_equation,
    RuinAsymptotics: ruin_asymptotics,
}


def derive(expr: sp.Expr, assumptions: Iterable[sp.Basic] = ()) -> Derivation:
    """The derivation of a quantity's formula, or of which law a random variable has."""
    if not isinstance(expr, sp.Expr):
        raise InputError(f"{plain(expr)} is an event: ask for P({plain(expr)})")
    region = region_of(expr, assumptions)
    if isinstance(expr, Question):
        refuse_questions(sp.Tuple(*expr.args))
        answer = ANSWERS[type(expr)](expr, region)
        return replace(answer, conditions=essential(Region(answer.conditions)))
    refuse_questions(expr)
    if is_random(expr) and not expr.has(Conditional):
        return _derive_law(expr, region)
    derivation = _derive_formula(expr, region)
    return with_grounds(expr, derivation) if isinstance(expr, RuinApproximation) else derivation


def _derive_formula(expr: sp.Expr, region: Region) -> Derivation:
    _refuse_null_conditions(expr, region)
    rounds, form = run(expr, context_of(region, expand=True))
    _refuse_undefined_for_risk(form.expr, region)
    if diverges(form, region) or any(map(_fails_in_numbers, form.conditions)):
        return _divergent(expr, region)
    if form.expr.has(sp.nan, sp.zoo):
        raise UndefinedError(f"{plain(expr)} has no value: it leads to a division by zero")
    region = region.given(*_readable(form.conditions, region))
    checker = Checker([expr], region.conditions)
    steps = [*_steps(rounds, checker), *_finishing_steps(form.expr, region, checker)]
    if len(steps) > 1 and steps[-1].rule == "algebra" and _ink(steps[-1].expr) == _ink(steps[-2].expr):
        last = steps.pop()  # turning signs round deserves no line of its own
        steps[-1] = replace(steps[-1], expr=last.expr, check=_weakest([steps[-1].check, last.check]))
    return Derivation(expr, tuple(_without_repeats(expr, steps)), essential(region))


def _refuse_null_conditions(expr: sp.Expr, region: Region) -> None:
    for event in sorted({part.given for part in expr.atoms(Conditionable)}, key=sp.default_sort_key):
        chance = chance_of(event, region) if is_random(event) else None
        if chance is not None and _fails_in_numbers(closed_form(chance, region).expr > 0):
            raise UndefinedError(
                f"{plain(expr)} has no value: the condition {plain(event)} has probability 0"
            )


def _fails_in_numbers(condition: sp.Basic) -> bool:
    """A mean that drops out leaves the condition that it is finite. Without symbols, that can be tested."""
    if condition.free_symbols or generic_variables(condition):
        return False
    with suppress(SymcompError):
        return briefly(_SECONDS_PER_PROOF, lambda: holds(condition, {})) is False
    return False


def _ink(expr: sp.Expr) -> Counter[sp.Basic]:
    """How often each symbol and number is written, signs apart."""
    leaves = (abs(leaf) if leaf.is_Number else leaf for leaf in sp.preorder_traversal(expr) if not leaf.args)
    return Counter(leaf for leaf in leaves if leaf != 1)


def _refuse_undefined_for_risk(result: sp.Expr, region: Region) -> None:
    for node in sorted(result.atoms(Adjustment, RuinApproximation), key=sp.default_sort_key):
        if makes_profit(node.risk, context_of(region)) is False:
            raise UndefinedError(f"{plain(node)} needs a net profit: without one, ruin is certain")
        needed = node if isinstance(node, Adjustment) else node.prerequisite()
        if isinstance(needed, Adjustment):
            refuse_heavy_claims(node.risk.claims, context_of(region))
        elif closed_form(needed, region).expr == sp.oo:
            raise UndefinedError(f"{plain(node)} needs {plain(needed)}, which is infinite")


def _readable(conditions: Sequence[sp.Basic], region: Region) -> list[sp.Basic]:
    """Conditions solved for a transform's argument where they are linear in it, with the weaker dropped."""
    bounded = set().union(*(condition.free_symbols for condition in region.conditions))
    solved: list[sp.Basic] = []
    for condition in conditions:
        solved.append(solved_for(condition, condition.free_symbols - bounded, region.given(*solved)))
    return without_implied(solved, region)


def essential(region: Region) -> tuple[sp.Basic, ...]:
    """The conditions without those that the bounds on single symbols imply."""
    simple = Region(c for c in region.conditions if all(arg.is_Atom for arg in c.args))
    return tuple(c for c in region.conditions if c in simple.conditions or not simple.proves(c))


def _divergent(expr: sp.Expr, region: Region) -> Derivation:
    value = closed_form(expr, region).expr
    if not value.is_infinite:
        raise UndefinedError(
            f"{plain(expr)} has no formula here: a moment or transform that it rests on diverges"
        )
    reason = phrase("it rests on a moment or transform that diverges")
    step = Step("divergence", value, reason, Checker([expr], region.conditions).check(expr, value))
    return Derivation(expr, (step,), region.conditions)


def _steps(rounds: list[Round], checker: Checker) -> Iterator[Step]:
    """One step for each round with a reason; a change of notation joins the step before it."""
    step: Step | None = None
    for done in rounds:
        check = _weakest(_check(match, checker) for match in {m.node: m for m in done.matches}.values())
        reason = _joint_reason(done.matches)
        name = done.matches[0].rule.name
        if reason is None and step is not None:
            # A transform that is recognised inside a conditional reads better as the expectation it was.
            expr = step.expr if name == "expectation_as_transform" else done.expr
            step = replace(step, expr=expr, check=_weakest([step.check, check]))
            continue
        if step is not None:
            yield step
        step = Step(name, done.expr, reason or phrase("by definition"), check)
    if step is not None:
        yield replace(step, expr=rounds[-1].expr)


def _check(match: Match, checker: Checker) -> Check:
    if match.rule.by_definition:
        return "proved"
    return checker.check(match.node, match.rewrite.expr, (*match.region.conditions, *match.rewrite.finite))


def _weakest(checks: Iterable[Check]) -> Check:
    return max(checks, key=["proved", "confirmed", "unchecked"].index)


def _joint_reason(matches: Sequence[Match]) -> Phrase | None:
    laws: dict[tuple[str, sp.Tuple], tuple[Phrase, dict[str, None]]] = {}
    for match in matches:
        if (reason := match.rewrite.reason) is not None:
            # Each conditional binds a symbol of its own, and yet their reasons read alike.
            unbound = dict.fromkeys(sp.Tuple(*reason.parts).atoms(sp.Dummy), sp.Symbol("_"))
            key = reason.template, sp.Tuple(*reason.parts).xreplace(unbound)
            laws.setdefault(key, (reason, {}))[1][match.rewrite.law] = None
    if not laws:
        return None
    reasons = []
    for reason, titles in list(laws.values())[:_MOST_REASONS]:
        *others, last = titles
        named = f"{', '.join(others)} and {last} laws" if others else f"{last} law"
        reasons.append(Phrase(reason.template.replace(LAW, named), reason.parts))
    joint = reduce(_both, reasons)
    return Phrase(joint.template + "; and so on" * (len(laws) > _MOST_REASONS), joint.parts)


def _both(first: Phrase, second: Phrase) -> Phrase:
    """Two reasons as one, with what they share said once."""
    parts, after = (*first.parts, *second.parts), len(first.parts)
    if first.template == second.template and second.parts[:1] != first.parts[:1]:
        return Phrase(f"{first.template}; likewise for {{{after}}}", parts)
    (head, _, tail), (other, _, other_tail) = first.template.partition(", "), second.template.partition(", ")
    if tail and tail == other_tail and first.parts == second.parts:
        return Phrase(f"{head} and {other}, {tail}", first.parts)
    renumbered = (f"{{{after + index}}}" for index in range(len(second.parts)))
    return Phrase(f"{first.template}; {second.template.format(*renumbered)}", parts)


def _finishing_steps(expr: sp.Expr, region: Region, checker: Checker) -> Iterator[Step]:
    """Collect terms, and merge variances with second moments where that shortens the formula."""
    best = tidy(expr, region)
    reason, expanded = phrase("collect terms" if expr.is_Add else "simplify"), expr
    variances = sorted(expr.atoms(Var), key=sp.default_sort_key)
    if moments := {v: E(v.subject**2) - E(v.subject) ** 2 for v in variances if v.given is sp.true}:
        merged = tidy(expr.xreplace(moments), region)
        if size(merged) < size(best) or any(expr.has(E(v.subject**2)) for v in moments):
            first = next(iter(moments))
            best, expanded = merged, expr.xreplace(moments)
            reason = phrase("since {0} = {1}", first, moments[first])
    if best != expr:
        proved = is_zero(best - expanded, region, stretched(_SECONDS_PER_PROOF))
        yield Step("algebra", best, reason, "proved" if proved else checker.check(expr, best))


def _without_repeats(subject: sp.Expr, steps: list[Step]) -> Iterator[Step]:
    for step in steps:
        if step.expr != subject:
            yield step
        subject = step.expr


def _derive_law(subject: sp.Expr, region: Region) -> Derivation:
    context = context_of(region)
    transform, inside = transform_of(subject, context)
    found = recognise(subject, context)
    same = found.variable if found else compound_poisson_law(subject, context)
    if same is None:
        raise OutOfReachError(
            f"the law of {plain(subject)} is none that symcomp knows by name:"
            f" ask for a quantity, such as Var({plain(subject)}) or {transform.word}({plain(subject)}, t)"
        )
    title = found.title if found else same.law.title.replace("compound", "compound Poisson")
    words = f"this is the {NAMES[type(transform)]} of the {title} law, and a transform determines its law"
    reason = phrase(words)
    if found and isinstance(found.transform, Pdf):
        transform, inside = found.transform, inside_support(subject, found.transform.point, context)
        reason = phrase(
            f"this is proportional to {{0}}, so it is the density of the {title} law", found.formula
        )
    derivation = _derive_formula(transform, inside.region)
    known = closed_form(transform.about(same), Region(derivation.conditions)).expr
    proved = is_zero(known - derivation.result, Region(derivation.conditions), stretched(_SECONDS_PER_PROOF))
    check = (
        "proved" if proved else Checker([transform], derivation.conditions).check(derivation.result, known)
    )
    # A mixture's own form shows its weights; any other law's is worth a line only if it is about as short.
    allowance = 2 if found is None else 1.2
    shown = known if size(known) < allowance * size(derivation.result) else derivation.result
    last = Step("recognition", shown, reason, check)
    steps = (
        derivation.steps[:-1]
        if derivation.steps and derivation.steps[-1].rule == "algebra" and shown != derivation.result
        else derivation.steps
    )
    return replace(derivation, steps=(*steps, last), conclusion=same)
