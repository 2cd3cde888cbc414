"""`correct` and `fix` read back and hold, and a repair leaves alone what is known to be right."""

import pytest
import sympy as sp

import symcomp as sc
from symcomp._laws.notation import plain_claim
from symcomp._verify.hints import search
from symcomp._verify.where import shown_where


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    for limit in ("_SCREENING", "_READINGS", "_PARTS", "_ALL"):
        monkeypatch.setattr(search, limit, 30)


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("X ~ Lomax(a, 1); ", "E(X) = 1/(a + 1)"),
        ("N ~ Poisson(a); ", "P(N = k) = a^k/k!"),
        ("N ~ Geometric(1/2); assume x >= 0; ", "P(N/2 > x) = 2^(-2*x)"),
        ("X ~ Uniform(0, 1); ", "mgf(X, t) = exp(t) - 1"),
        ("X ~ Exponential(rate=1); ", "P(min(X, 2) <= x) = 1 - exp(-x)"),
    ],
)
def test_remedies_hold_when_pasted(judged, model, claim):
    verdict = judged(model + claim, remedies=True)
    assert verdict.correct is not None
    for remedy in (verdict.correct, *(hint.fix for hint in verdict.hints if hint.fix)):
        pasted = judged(model + plain_claim(remedy))
        assert pasted and set(shown_where(pasted)) <= set(shown_where(verdict))


def test_no_remedy_calls_a_function_that_the_user_has_defined_anew(judged):
    text = "X ~ Weibull(c, 1); {}E(X) = 1"
    assert "gamma(" in plain_claim(judged(text.format(""), remedies=True).correct)
    assert judged(text.format("gamma(x) := 2*x; "), remedies=True).correct is None


def test_a_rounded_remedy_can_be_passed_back_in_python():
    assert sc.verify(*sc.verify(sp.E, 2.7182, "≈").correct)


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Gamma(a, rate=b); E(X) = a/b^2",  # it would hold with Var for E
        "N ~ Poisson(a); E(N^2) = a + a^2 = a*(1 - a)",  # it would hold with a sign changed in the middle
    ],
)
def test_a_repair_changes_the_side_that_is_in_doubt(judged, text):
    verdict = judged(text, remedies=True)
    fixes = [hint.fix for hint in verdict.hints if hint.fix]
    assert fixes and all(fix.left == verdict.claim.left for fix in fixes)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("N ~ ZeroModified(Geometric(1/2), 1/5); P(N = k) = 4/5*2^(-k)", "k >= 1"),
        ("X ~ Exponential(rate=1); P(min(X, 2) <= x) = 1 - exp(-x)", "x < 2"),
        ("sqrt(x^2) = x", "x >= 0"),
    ],
)
def test_a_simple_part_on_which_it_holds_is_named(judged, text, part):
    assert f"it holds for {part}" in [hint.message for hint in judged(text, remedies=True).hints]
