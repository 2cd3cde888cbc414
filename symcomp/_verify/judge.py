"""The entry to the verifier: a claim in, a verdict out, within a soft time limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from symcomp._errors import InputError, OutOfTimeError, SymcompError
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.questions import refuse_questions
from symcomp._verify.budget import Budget
from symcomp._verify.hints.search import hints_on
from symcomp._verify.in_law import judge_in_law
from symcomp._verify.random_sides import judge_random
from symcomp._verify.relations import judge_relation
from symcomp._verify.verdict import Verdict

Early = Callable[[Verdict], None] | None

_GRAVEST_FIRST = ("error", "refuted", "undecided", "confirmed", "proved")


def judge(claim: Claim, setting: Setting, seconds: float, early: Early = None) -> Verdict:
    """The verdict on `claim`, with hints if it is refuted."""
    return judge_chain([claim], setting, seconds, early)


def judge_chain(claims: Sequence[Claim], setting: Setting, seconds: float, early: Early = None) -> Verdict:
    """As `judge`, for the links of one line.

    `early` is given a refutation before its hints are sought, so that a killed worker still reports it.
    """
    budget = Budget(seconds)
    verdict = decide_chain(claims, setting, seconds)
    if verdict.verdict != "refuted":
        return verdict
    if early:
        early(verdict)
    return replace(verdict, hints=hints_on(verdict, setting, 0.9 * budget.left, _decide))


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


def decide_chain(claims: Sequence[Claim], setting: Setting, seconds: float) -> Verdict:
    """The verdict on `a = b = c`: that of its weakest link, and of the first among equally weak ones."""
    budget, verdicts = Budget(seconds), []
    for done, claim in enumerate(claims):
        remaining = len(claims) - done
        verdicts.append(_decide(claim, setting, budget.left * (1 if remaining == 1 else 1.5 / remaining)))
        if verdicts[-1].verdict in ("error", "refuted"):
            break
    weakest = min(verdicts, key=lambda verdict: _GRAVEST_FIRST.index(verdict.verdict))
    if weakest or len(claims) == 1:
        return weakest
    link = f"link {verdicts.index(weakest) + 1} of {len(claims)}"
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
