"""What happens only far out: a divergence, a late case of a body, a side without a bound, a huge power."""

import pytest
import sympy as sp

from symcomp._numeric.evaluator import compare
from symcomp._runtime.door import door
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.descent import edge_failure
from symcomp._verify.findings import Finding, examine
from symcomp._verify.sweeps import far_case_failure

R = sp.Rational


def at(case, value):
    first = next(case.trials(1))
    return Trial(dict.fromkeys(first.point, R(value)), first.casting)


@pytest.mark.parametrize(
    ("side", "value", "diverges"),
    [
        ("sum((a/100)^k*sin(k), k, 0, oo)", 101, True),
        ("integral(exp(x - a*x/100)*sin(x), x, -oo, 0)", 101, True),
        ("sum((-1)^k/k^a, k, 1, oo)", "1/200", False),  # by Leibniz's test
        ("sum(a^k*sin(k)/k!, k, 0, oo)", 10**8, False),
    ],
)
def test_growing_terms_are_not_outvoted_when_the_time_runs_out(case_of, side, value, diverges):
    case = case_of(f"{side} = 0")
    finding = examine(case, at(case, value), Budget(0))
    assert (finding.kind, finding.trial.place == "ahead") == ("unknown", diverges)


def test_a_sum_that_seems_infinite_is_not_outvoted(case_of):
    case = case_of("sum((a/100)^k*besseli(0, 1/k), k, 1, oo) >= 0")
    assert examine(case, at(case, 109), Budget(60)).trial.place == "ahead"


@pytest.mark.parametrize(
    "text",
    [
        "assume d > 0, t > 0; integral(exp(-d*s)*indicator(s < 1000), s, 0, t) = (1 - exp(-d*t))/d",
        "assume n integer, n >= 1; sum((-1)^k*binomial(n, k)*binomial(k, 70), k, 0, n) = 0",  # 1 at n = 70
    ],
)
def test_a_range_is_taken_into_a_late_case_of_its_body(case_of, text):
    assert far_case_failure(case_of(text), Budget(60)).kind == "fails"


@pytest.mark.parametrize(
    ("text", "is_open"),
    [
        ("1/sqrt(1 - a) <= 10^20", True),  # it fails within 1e-40 of 1
        ("1 - sqrt(1 - a) <= 2", False),
    ],
)
def test_a_side_that_grows_without_bound_is_not_confirmed(case_of, text, is_open):
    case = case_of(text)
    start, outside = examine(case, at(case, "1/3"), Budget(60)), Finding("diverges", at(case, 2))
    assert (edge_failure(case, [start], [outside], Budget(60)) is not None) == is_open


def test_a_hyperbolic_tangent_is_never_one(judged):
    assert judged("assume x > 0; tanh(x + 400) = 1").verdict == "refuted"


@pytest.mark.parametrize("base", [R(11, 18), R(3)])
@pytest.mark.parametrize("order", [R(90000001), R(-900000001, 2)])
def test_a_power_of_millions_of_digits_can_be_multiplied(base, order):
    with door():
        ratio = (2 * base**order - base ** (order + 1)) / base**order
        assert compare(ratio, 2 - base, {}, 20).order in ("equal", "close")
