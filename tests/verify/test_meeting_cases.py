"""Failures where edges or breakpoints meet, where terms tie under a limit, and at jumps without a formula."""

import pytest
import sympy as sp

from symcomp._numeric.calculus.kinks import gaps
from symcomp._numeric.calculus.zeros import zeros
from symcomp._verify.budget import Budget
from symcomp._verify.findings import examine
from symcomp._verify.limits import ties
from symcomp._verify.other_cases import other_case_failure
from symcomp._verify.sweeps import bulk_findings, meeting_failure


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("assume x >= 5, y >= 7, z >= 11; x*y*z > 385", [5, 7, 11]),
        ("assume i integer, j integer; indicator(i = 7)*indicator(j = 9) = 0", [7, 9]),
    ],
)
def test_several_symbols_meet_their_edges_at_once(case_of, text, values):
    assert list(meeting_failure(case_of(text), Budget(60)).trial.point.values()) == values


@pytest.mark.parametrize("body", ["atan(a*x - 7*x)", "exp(7*x)/(exp(7*x) + exp(a*x))", "x^a/(x^7 + x^a)"])
def test_terms_under_a_limit_tie(case_of, body):
    (gap,) = ties(case_of(f"limit({body}, x, oo) = 0").claim.left)
    assert zeros(gap, *gap.free_symbols) == (7,)


def test_a_floor_is_tested_past_another_breakpoint(case_of):
    case = case_of("assume x > 0; floor(x + 0.001) - floor(x) <= indicator(x < 5)")
    assert any(sp.Rational("5.999") in trial.point.values() for trial in case.trials(60))


def test_a_strict_inequality_is_tested_at_the_mean(case_of):
    case = case_of("N ~ Poisson(t); assume k integer, k >= 70; (P(N = k + 1) - P(N = k))^2 > 0")  # t = k + 1
    assert any(finding.kind == "fails" for finding in bulk_findings(case, Budget(60)))


def test_a_case_in_a_narrow_corner_is_sought(case_of):
    case, sought = case_of("assume 0 < x < 5, 0 < y < 5; indicator(x*y > 24.9) = 0"), []
    agreed = [examine(case, next(case.trials(1)), Budget(60))]
    other_case_failure(case, agreed, lambda claim, *_: sought.append(claim), Budget(60))
    assert [(claim.relation, claim.right) for claim in sought] == [("<=", sp.Rational("24.9"))]


def test_a_jump_without_a_formula_is_not_passed_over(judged):
    assert "may jump where" in judged("assume x > 0; indicator(x*exp(x) = 5) = 0").reason


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("assume n integer, n >= 1; sum(cos(2*pi*j*n/97), j, 0, 96) = 0", 97),
        ("assume n integer, n >= 1; sum(exp(2*pi*I*j*n/71), j, 0, 70) = 0", 71),
        ("integral((a - 7)^2/(x^2 + (a - 7)^4), x, 0, oo) = pi/2", 7),
    ],
)
def test_whole_turns_and_vanishing_factors_are_breakpoints(case_of, text, value):
    left = case_of(text).claim.left
    assert any(value in zeros(gap, *left.free_symbols) for gap in gaps(left))


def test_the_border_of_a_strict_condition_is_tested(judged):
    """Every transform is 1 at 0, though this one's formula needs s > 0."""
    assert judged("X ~ Pareto(3, minimum=1); laplace(X, s) < 1").verdict == "refuted"
