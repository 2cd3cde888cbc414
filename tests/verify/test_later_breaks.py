"""Failures at an atom far from the first, at a second root, at a balance of rates, and at a hidden pole."""

import pytest
import sympy as sp

import symcomp as sc
from symcomp._laws.region import Region
from symcomp._sheet.reader import read_inline
from symcomp._trials.points import meets
from symcomp._verify.budget import Budget
from symcomp._verify.findings import examine
from symcomp._verify.finiteness import unbounded_parts
from symcomp._verify.survey import Survey
from symcomp._verify.valuation import unevaluated_at

R = sp.Rational


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("S ~ Compound(Poisson(2), Layer(Lomax(2, 1), 0, 1.37)); assume x > 10; P(S = x) = 0", 8 * R("1.37")),
        ("N ~ Geometric(1/2); assume x > 5; P(1.05^N < x) = P(1.05^N <= x)", R("1.05") ** 33),
        ("N ~ Geometric(1/2); assume 0 < x < 0.6; P(0.97^N = x) = 0", R("0.97") ** 17),
        ("N ~ Poisson(3); assume 1.5 < x < 1.9; P(sqrt(N) = x) = 0", sp.sqrt(3)),
        ("N ~ Poisson(2); assume 2.5 < x < 7.5; diff(stop_loss(1.13*N, x), x, 2) = 0", 3 * R("1.13")),
        ("X ~ Exponential(rate=1); assume a > 0; limit(exp(a*x/29)*P(X > x), x, oo) = 0", 29),
        ("assume a > 0, (a/17)^x = (a/17)^y; x = y", 17),
    ],
)
def test_the_place_of_the_failure_is_tried(case_of, text, value):
    assert any(value in trial.point.values() for trial in case_of(text).trials(60))


@pytest.mark.parametrize(
    "text",
    [
        "assume n integer, n >= 1, (1 + i/n)^n = 1.07; i = n*(1.07^(1/n) - 1)",  # i < -2 for n = 2
        "assume 1 < h < 1.1, x > 20; ceil(x/exp(h)) = floor(x/exp(h)) + 1",  # x = 8 exp(h)
    ],
)
def test_a_second_root_and_a_moving_step_are_met(case_of, text):
    case = case_of(text)
    assert any(examine(case, trial, Budget(60)).kind == "fails" for trial in case.trials(60))


def test_a_limit_that_seems_infinite_is_not_outvoted(case_of):
    survey = Survey(case_of("X ~ Gamma(2, rate=50); assume r > 0; limit(exp(r*x)*P(X > x), x, oo) = 0"))
    survey.extend(20, Budget(60), 60)  # it is infinite from r = 50 on
    assert "seems to be infinite" in survey.shortfall()


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("integral(ceil(x)/ceil(x), x, -1, 1) = 2", "undecided"),  # 0/0 up to 0
        ("limit(ceil(x - 1/2)/ceil(x - 1/2), x, 0) = 1", "undecided"),
        ("g(x) := sqrt(x^2 - 2*x + 1) + x - 1; integral(g(x)/g(x), x, 0, 2) = 2", "undecided"),  # up to 1
        ("integral(sin(x)/sin(x), x, 0, 7) = 7", "proved"),
    ],
)
def test_a_cancelled_divisor_may_vanish_at_single_points_only(judged, text, verdict):
    assert judged(text).verdict == verdict


@pytest.mark.parametrize(
    ("body", "may_diverge"),
    [
        ("P(X > x)/x", True),
        ("1/P(X > x)", True),
        ("gamma(x)*P(X > x)", True),
        ("pdf(X, x)^2", True),  # for Gamma(1/2), as the next
        ("pdf(X, x)/sqrt(x)", True),
        ("P(X > x)/sqrt(x)", False),
        ("P(X > x)/(1 + x)", False),
    ],
)
def test_an_integral_over_a_finite_range_may_diverge(body, may_diverge):
    ((line, _),) = read_inline(f"X ~ Generic(); integral({body}, x, 0, 1) < oo").claim_lines()
    assert bool(list(unbounded_parts(line.links[0].left, Region()))) == may_diverge


def test_an_equation_of_huge_powers_is_tested():
    a, x, y = sp.symbols("a x y", real=True)
    assert not meets(sp.Eq(a**x, a**y), {a: R(11, 18), x: R(90000001), y: R(138600002)})


def test_values_are_put_in_without_sympys_global_switch(monkeypatch):
    monkeypatch.delattr(sp, "evaluate")
    x, y = sp.symbols("x y")
    assert set(unevaluated_at(x * y, {x: sp.S.Zero, y: sp.oo}).args) == {0, sp.oo}


@pytest.mark.parametrize(("value", "holds"), [(1, True), (0, False)])
def test_a_density_at_an_end_is_its_limit_for_the_rules_too(value, holds):
    """An exponential variable has no memory."""
    claims = sc.Exponential(rate=1)
    verdict = sc.verify(sc.pdf(sc.Given(claims, claims > 1), 1), value)
    assert verdict.verdict == ("confirmed" if holds else "refuted")
