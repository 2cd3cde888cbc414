"""The entry to the verifier: a claim in, a verdict out, within a soft time limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.questions import refuse_questions
from symcomp._laws.redraws import redraw_warnings
from symcomp._laws.variable import Variable
from symcomp._runtime.deadline import allowing
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError, OutOfTimeError, SymcompError
from symcomp._runtime.requests import Request
from symcomp._verify.budget import Budget
from symcomp._verify.chains import crowding, in_shared_range, joint_validity
from symcomp._verify.correction import with_cases
from symcomp._verify.hints.search import hints_on
from symcomp._verify.in_law import judge_in_law
from symcomp._verify.random_sides import judge_random
from symcomp._verify.relations import judge_relation
from symcomp._verify.remedies import ReadBack, Remedies, mindful_of
from symcomp._verify.verdict import Verdict
from symcomp._verify.where import narrowing_warnings, shortened, shown_where

Early = Callable[[Verdict], None] | None

_GRAVEST_FIRST = ("error", "refuted", "undecided", "confirmed", "proved")


@door()
def judge_chain(
    claims: Sequence[Claim],
    setting: Setting,
    seconds: float,
    early: Early = None,
    read_back: ReadBack | None = None,
) -> Verdict:
    """The verdict on the links of one line, with hints if it is refuted.

    `early` is given a refutation before its remedies are sought, so that a killed worker still reports it.
    `read_back` gives the meaning that the text of a remedy would have in the user's sheet.
    """
    with allowing(seconds), Request() as work:
        budget = Budget(seconds)
        verdict = _weakest(claims, setting, seconds)
        if verdict.verdict == "refuted":
            if early:
                early(replace(verdict, correct=None, cut_short=True))
            judge = mindful_of(verdict, _decide)
            remedies = Remedies(verdict, setting, judge, read_back)
            verdict = _corrected(verdict, setting, remedies, budget.part(0.5))
            left_holds = verdict.claim != claims[0]
            hints = hints_on(verdict, setting, 0.9 * budget.left, judge, remedies, left_holds)
            verdict = replace(verdict, hints=hints, validity=remedies.validity)
        return _with_cuts(verdict, work)


@door()
def decide_chain(claims: Sequence[Claim], setting: Setting, seconds: float) -> Verdict:
    """The verdict alone, with no right formula and no hints."""
    with allowing(seconds), Request() as work:
        return _with_cuts(replace(_weakest(claims, setting, seconds), correct=None), work)


def _with_cuts(verdict: Verdict, work: Request) -> Verdict:
    work.silent = verdict.verdict in ("proved", "error")
    if work.cuts and verdict.verdict == "confirmed":
        verdict = replace(verdict, reason=f"{verdict.reason}; time cut some steps short")
    return replace(verdict, cut_short=bool(work.cuts) and not work.silent)


def _corrected(verdict: Verdict, setting: Setting, remedies: Remedies, budget: Budget) -> Verdict:
    correct = verdict.correct
    if correct is None or budget.attempt(lambda: remedies.accepts(correct, budget)):
        return verdict
    is_formula = correct.relation == "=" and not is_random(correct.left)
    whole = budget.attempt(lambda: with_cases(correct, setting, budget)) if is_formula else None
    is_new = whole is not None and whole != correct and whole.left != whole.right
    return replace(
        verdict,
        correct=whole
        if is_new and whole and budget.attempt(lambda: remedies.accepts(whole, budget))
        else None,
    )


def _decide(claim: Claim, setting: Setting, seconds: float) -> Verdict:
    """The verdict without hints. Bad input and failures are verdicts too, never exceptions."""
    try:
        # The stages share a little less than the whole, which leaves time to say how far they got.
        return Budget(seconds).run(lambda: _judge(claim, setting, Budget(0.9 * seconds)))
    except InputError as error:
        return Verdict(claim, "error", str(error))
    except OutOfTimeError:
        return Verdict(claim, "undecided", f"no verdict was reached in {seconds:.3g} s: allow more time")
    except SymcompError as error:
        return Verdict(claim, "undecided", str(error))


def _weakest(claims: Sequence[Claim], setting: Setting, seconds: float) -> Verdict:
    """The verdict on `a = b = c`: that of its weakest link, and of the first among equally weak ones."""
    budget, verdicts = Budget(seconds), []
    for done, claim in enumerate(claims):
        remaining = len(claims) - done
        stage = budget.part(1 if remaining == 1 else 1.5 / remaining)
        verdicts.append(_decide(claim, setting, stage.seconds))
        if verdicts[-1].verdict == "refuted" and len(claims) > 1 and not setting.strict:
            verdicts[-1] = in_shared_range(verdicts[-1], claims, setting, _decide, stage)
        if verdicts[-1].verdict in ("error", "refuted"):
            break
    weakest = min(verdicts, key=lambda verdict: _GRAVEST_FIRST.index(verdict.verdict))
    sides = sp.Tuple(*(side for claim in claims for side in (claim.left, claim.right)))
    redraws = redraw_warnings(sides, setting.declared)
    if weakest and len(claims) > 1 and (reason := Budget(seconds).attempt(lambda: crowding(verdicts))):
        return Verdict(weakest.claim, "undecided", reason, warnings=redraws)
    if weakest:
        parameters = sp.Tuple(*sp.Tuple(*sides, *setting.declared).atoms(Variable)).free_symbols
        validity = weakest.validity if len(claims) == 1 else shortened(joint_validity(verdicts), parameters)
        if setting.strict and validity.added:
            reason = f"it holds where {', '.join(shown_where(replace(weakest, validity=validity)))}"
            return Verdict(weakest.claim, "undecided", f"{reason}: say so with `assume`", warnings=redraws)
        warnings = (*narrowing_warnings(validity, setting.assumptions, parameters), *redraws)
        return replace(weakest, validity=validity, warnings=warnings)
    place, weakest = verdicts.index(weakest), replace(weakest, warnings=redraws)
    if len(claims) == 1:
        return weakest
    link = f"link {place + 1} of {len(claims)}"
    return replace(weakest, reason=f"{link}: {weakest.reason}" if weakest.reason else f"{link} fails")


def _judge(claim: Claim, setting: Setting, budget: Budget) -> Verdict:
    refuse_questions(sp.Tuple(claim.left, claim.right))
    if claim.relation == "≈" and claim.tolerance is None:
        raise InputError("≈ needs a printed number on its right, or a tolerance after ±")
    if claim.relation == "~=":
        return judge_in_law(claim, setting, budget)
    if is_random(sp.Tuple(claim.left, claim.right)):
        return judge_random(claim, setting, budget)
    return judge_relation(claim, setting, budget).verdict
