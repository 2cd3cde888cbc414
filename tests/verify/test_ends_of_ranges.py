"""Failures towards the ends of a range and along equations, and parts of a claim that are easily lost."""

from dataclasses import replace

import mpmath as mp
import pytest
import sympy as sp

from symcomp._verify.descent import hidden_failure, weightless_failure
from symcomp._verify.findings import Finding, examine
from symcomp._verify.narrowing import unsolved_condition
from symcomp._verify.sweeps import bulk_findings, swept_failure
from symcomp._verify.trends import _course, trend_finding


def opening(case):
    return [examine(case, next(case.trials(1)), case.budget)]


@pytest.mark.parametrize(
    ("left", "right", "course"),
    [
        (lambda n: mp.log(mp.log(n)), lambda n: 4, "crossing"),
        (lambda n: 11 - 10 * n**-0.1, lambda n: 10.5, "crossing"),
        (lambda n: n**-2.0, lambda n: mp.exp(-n / 1e4), "crossing"),
        (lambda n: 2 - 1 / mp.log(n), lambda n: 3, "safe"),
        (lambda n: 2 - 1 / n, lambda n: 2, "safe"),
        (lambda n: mp.exp(-n / 2) / 2, lambda n: mp.exp(-n / 2), "safe"),
    ],
)
def test_the_course_of_two_sides(left, right, course):
    trail = [Finding("holds", None, str(left(n)), str(right(n))) for n in (8, 64, 512, 4096)]
    assert _course(trail) == course


def test_a_trend_is_followed_to_an_edge(case_of):
    case = case_of("quantile(Gamma(3, rate=1), q) < 50")
    (level,) = trend_finding(case, opening(case), case.budget).trial.point.values()
    assert float(1 - level) < mp.exp(-50) * (1 + 50 + 50**2 / 2)


def test_two_symbols_go_far_out_together(case_of):
    case = case_of("assume x > 0, y > 0; x*y/(x + y) < 1000")
    assert min(swept_failure(case, case.budget).trial.point.values()) > 1000


def test_an_equation_is_tested_where_a_law_meets_a_far_threshold(case_of):
    case = case_of("P(Normal(mu, 1) < 5000) = 1")
    assert [finding.kind for finding in bulk_findings(case, case.budget)] == ["fails"] * 3


def test_a_descent_keeps_to_an_equation(case_of):
    case = case_of("assume x + y = 1, x > 0, y > 0; x^2*y^3 <= 0.034")
    x, y = hidden_failure(case, opening(case), [], case.budget).trial.point.values()
    assert x + y == 1 and x**2 * y**3 > 0.034


def test_far_probes_outlast_the_small_whole_numbers(case_of):
    case = case_of("assume n integer, n >= 2; sum(min(j, 500), j, 1, n) = n*(n + 1)/2")
    assert max(n for trial in case.trials(400) for n in trial.point.values()) > 500


def test_an_impossible_condition_leaves_no_value(judged):
    assert judged("X ~ Uniform(0, 1); assume d > 1; P(X > d | X > d) = 1").counterexample.left == "no value"


def test_a_floor_has_steps_inside_the_range(judged):
    (x,) = judged("assume x > 5; ceil(sqrt(x)) = floor(sqrt(x)) + 1").counterexample.point.values()
    assert x == 9


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("assume sin(x) = 0; x = 0", "not all solutions"),
        ("s := sum((-1)^j, j, 0, oo); s + (1 - s) = 1", "cancels"),
        ("0*integral(1/x, x, 0, 1) = 0", "cancels"),
        ("N ~ Poisson(2); E(2*N/(2*N)) = 1", "cancels"),
        ("assume x < 0; sqrt(4*x)^2 = 4*x", "cancels"),
        ("assume x < 0; diff(exp(log(x)), x) = 1", "cancels"),
        ("assume n integer, n < 0; n!/n! = 1", "cancels"),
        ("assume n integer; n!/n!*n >= 0", "no value there"),
        ("X ~ Uniform(0, 1); assume d >= 1; P(X > d)/P(X > d) = 1", "cancels"),
        ("assume l < 0; 0*E(Poisson(l)) = 0", "no point"),
    ],
)
def test_undecided(judged, text, reason):
    verdict = judged(text)
    assert verdict.verdict == "undecided" and reason in verdict.reason


@pytest.mark.parametrize(
    "text",
    [
        "assume a < 0; limit(sqrt(x)^2, x, a) = a",
        "limit(sqrt(x)^2, x, a) = abs(a)",  # true wherever the root is real
        "X ~ Uniform(0, 1); limit(P(X > x)/P(X > x), x, oo) = 1",
        "diff(x/x, x, 1, 0) = 0",
        "f := exp(log(x)); integral(f, x, -2, 1) = -3/2",
        "sum(sum((j - k)/(j - k), j, 1, 3), k, 1, 3) = 9",
        "sum((k - 1)!/(k - 1)!, k, 0, 3) = 4",
        "X ~ Lomax(3/2, 1); sum(E(X^k) - E(X^k), k, 1, 3) = 0",
    ],
)
def test_what_cancels_inside_an_operation_needs_a_value_on_its_range(judged, text):
    verdict = judged(text)
    assert verdict.verdict == "undecided" and "cancels" in verdict.reason


@pytest.mark.parametrize(
    "text",
    ["limit(x/x*sqrt(x)^2, x, 0) = 0", "integral(x/x, x, -1, 1) = 2", "sum(k/k, k, 1, 5) = 5"],
)
def test_what_cancels_may_lack_a_value_where_the_operation_does_not_look(judged, text):
    assert judged(text).verdict == "proved"


def test_a_series_has_no_sum_if_a_term_is_zero_over_zero(judged):
    assert judged("sum((k^2 - 4)/((k - 2)*k!), k, 0, oo) = 3*e").verdict == "undecided"
    assert judged("sum((k^2 - 4)/((k - 2)*k!), k, 3, oo) = 3*e - 7").verdict == "proved"


def test_an_inequality_is_tried_where_an_infinite_mean_has_no_weight(case_of):
    case = case_of("X ~ Lomax(a, 1); assume d > 0; E((abs(d - 1) - d + 1)*X) >= 1 - a")
    failure = weightless_failure(case, case.budget)
    a, d = failure.trial.point.values()
    assert a < 1 <= d and failure.left == "0"


@pytest.mark.parametrize(
    "side", ["mgf(Compound(Poisson(Layer(U, d)), Exponential(rate=1)), a)", "E((U - min(U, d))*Lomax(a, 1))"]
)
def test_a_range_without_weight_is_kept(case_of, side):
    conditions = case_of(f"U ~ Uniform(0, 1); assume d > 0; {side} >= 0").region.conditions
    symbols = sorted(sp.Tuple(*conditions).free_symbols, key=str)
    is_kept = [sp.And(*conditions).subs(zip(symbols, (1, d), strict=True)) for d in (2, sp.S.Half)]
    assert is_kept == [sp.true, sp.false]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("assume n integer, n >= 1; product(141 - 2*k, k, 1, n) > 0", 71),  # the first negative factor
        ("assume n integer, n >= 70; binomial(n - 101, n - 100) = 0", 100),  # binomial(-1, 0) is 1
        ("assume n integer, n >= 0; binomial(n, 100)*binomial(100, n) = 0", 100),
        ("assume a > 0; limit((x - 13)/(x^2 - a^2), x, 13) = 0", 13),  # there it is 1/26
    ],
)
def test_a_far_value_that_the_form_shows_is_tried(judged, text, value):
    assert list(judged(text).counterexample.point.values()) == [value]


def test_a_negative_whole_number_has_binomial_coefficients(judged):
    assert judged("assume n integer, n >= 0; binomial(-1, n) = (-1)^n")
    assert judged("assume n integer, n >= 0; binomial(-2, n) = (-1)^n").counterexample.left == "-2"


def test_the_value_of_a_variable_is_no_equation_for_its_parameters(case_of):
    case = case_of("N ~ Poisson(t); M ~ Thinned(N, p); assume m integer, P(M = m) > 0; E(N | M = m) >= m")
    (event,) = sp.Tuple(*case.model).atoms(sp.Eq)
    case.setting = replace(case.setting, values=((event.rhs, event.lhs),))
    assert unsolved_condition(case, is_sparse=False) is None
