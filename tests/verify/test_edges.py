"""Claims that turn on what ordinary points and laws do not show: infinite values, kinks and rare cases."""

import mpmath as mp
import pytest

from symcomp._verify.budget import Budget
from symcomp._verify.descent import edge_failure
from symcomp._verify.findings import Finding, examine
from symcomp._verify.generic.search import LawSearch
from symcomp._verify.narrowing import beyond_search, generic_finiteness
from symcomp._verify.trends import trend_finding


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Lomax(a, 1); assume E(X) > 1; a > 1",  # the mean is infinite for a <= 1
        "X ~ Lomax(a, 1); assume E(X) = oo; a < 1",
        "X ~ Generic(); assume r >= 0; E(X^r*indicator(X = 0)) = 0",  # 0^0 = 1
    ],
)
def test_false(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


def test_an_infinite_generic_mean_admits_no_plain_law(case_of):
    assert next(case_of("X ~ Generic(); assume E(X) = oo; E(X^2) = oo").trials(1), None) is None


@pytest.mark.parametrize("kink", [1, 7])  # 1 is an ordinary point too
def test_a_kink_is_visited(judged, kink):
    verdict = judged(f"assume x > 0; diff(abs(x - {kink}), x)^2 = 1")
    assert verdict.verdict == "undecided"
    assert f"at x = {kink}:" in verdict.reason


@pytest.mark.parametrize(
    ("claim", "is_beyond"),
    [
        ("assume E(X^2) < oo; E(X^2*log(1 + X)) < oo", True),  # a tail like 1/(x log(x))^2
        ("diff(mgf(X, t), t, 1, 0) < oo", True),
        ("limit(log(x)*P(X > x), x, oo) = 0", True),  # a tail like 1/log(x)
        ("assume mgf(X, 1) < oo; E(X^3) < oo", False),
    ],
)
def test_what_no_search_can_confirm(case_of, claim, is_beyond):
    case = case_of(f"X ~ Generic(); {claim}")
    assert bool(beyond_search(case, generic_finiteness(case))) is is_beyond


def test_a_generic_limit_must_exist(case_of):
    case = case_of(
        "X ~ Generic(); limit(quantile(X, q), q, 1/2) = quantile(X, 1/2)"
    )  # not for Bernoulli(1/2)
    assert [need.condition.args[0] for need in generic_finiteness(case)] == [case.claim.left]


def test_a_rare_case_gets_its_digits(judged):
    gap = judged("Var(min(Poisson(3), 80)) = 3").counterexample.difference
    with mp.workdps(130):
        mean, square = (
            mp.fsum(min(k, 80) ** order * mp.exp(-3) * 3**k / mp.factorial(k) for k in range(200))
            for order in (1, 2)
        )
        assert abs(mp.mpf(gap) / (square - mean**2 - 3) - 1) < 1e-10


def test_a_trend_is_followed(case_of):
    case = case_of("assume n integer, n >= 1; sum(1/j, j, 1, n) <= 10")  # log(12367) + 0.5772 = 10
    finding = trend_finding(case, [Finding("holds", next(case.trials(1)))], Budget(60))
    assert finding.kind == "fails"
    assert min(finding.trial.point.values()) >= 12367


def test_an_equation_is_tested_towards_its_divergence(case_of):
    case = case_of("integral(x^(r - 1), x, 0, 1) = 1/max(r, 1/2)")
    first = next(case.trials(1))
    (symbol,) = first.point
    outside = type(first)({symbol: -first.point[symbol] / 2}, first.casting)
    finding = edge_failure(
        case, [examine(case, first, Budget(60))], [Finding("diverges", outside)], Budget(60)
    )
    assert 0 < finding.trial.point[symbol] < 1 / 2


def test_an_attained_bound_is_not_strict(case_of):
    case = case_of("stop_loss(Generic(mean=1, variance=1), 3) < (sqrt(5) - 2)/2")  # on 3 ± sqrt(5)
    search = LawSearch(case, (), Budget(60))
    assert search._first_failure(search._paired(), Budget(60)) is None
    assert search.doubt.kind == "touches"
