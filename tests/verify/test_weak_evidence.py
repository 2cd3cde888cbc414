"""Failures beyond all fractions, in valleys and beside jumps, and symbols that are not whole."""

import mpmath
import pytest
import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._numeric.calculus.kinks import gaps
from symcomp._sheet.reader import read_inline
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import examine
from symcomp._verify.remedies import mindful_of
from symcomp._verify.simplest import simpler
from symcomp._verify.stairs import stair_failure
from symcomp._verify.valleys import valley_failure
from symcomp._verify.verdict import Counterexample, Verdict
from symcomp._verify.where import shown_where


@pytest.mark.parametrize(
    ("text", "fails_at"),
    [
        ("assume u >= 0.5; P(Poisson(2) > 2*u) <= 0.4", lambda u: u < 1),  # P(N > 1) = 0.594
        ("assume x > 1; log(x) > x^0.001 - 1", lambda x: sp.log(x) > 9200),  # exp(9.2) = 9897
    ],
)
def test_refuted(judged, text, fails_at):
    assert fails_at(*judged(text).counterexample.point.values())


@pytest.mark.parametrize(
    ("search", "text", "fails_at"),
    [
        (valley_failure, "assume x > 0, y > 0; (x - 7)^2 + (y - 3*x)^2 > 0", lambda x, y: (x, y) == (7, 21)),
        # The median is 0 up to log(2).
        (stair_failure, "quantile(Poisson(t), 1/2) >= t - 0.69", lambda t: 0.69 < t < mpmath.log(2)),
    ],
)
def test_found_from_a_few_points(search, text, fails_at):
    *_, (line, section) = read_inline(text).claim_lines()
    case = Case(line.links[0], section.setting, budget := Budget(120))
    agreed = [examine(case, trial, budget) for trial in case.trials(5)]
    assert fails_at(*search(case, agreed, budget).trial.point.values())


def test_half_the_size_of_a_binomial_law_is_whole(judged):
    verdict = judged("P(Binomial(2*n, 1/2) = n) = binomial(2*n, n)/4^n")
    assert verdict and shown_where(verdict) == ("n integer",)


@pytest.mark.parametrize("body", ["indicator(log(log(x)) > 30)", "floor(log(log(x))/100)"])
def test_a_limit_that_creeps_to_another_case(judged, body):
    verdict = judged(f"limit({body}, x, oo) = 0")
    assert verdict.verdict == "undecided" and "another of its cases" in verdict.reason


def test_waves_in_step_are_a_breakpoint():
    n, x = sp.symbols("n x", real=True)
    assert {n - 365, 365 - n} & set(gaps(sp.Integral(sp.cos(n * x) * sp.cos(365 * x), (x, 0, sp.pi))))


def test_a_value_beyond_floats_can_be_rounded():
    assert 10**400 in simpler(sp.Integer(10**400 + 12345))


def test_a_remedy_must_hold_where_the_claim_failed():
    x = sp.Symbol("x", real=True)
    claim = Claim(x, "<", sp.Integer(5))
    refuted = Verdict(claim, "refuted", counterexample=Counterexample({x: sp.Integer(6)}, {}, "6", "5"))
    judge = mindful_of(refuted, lambda claim, *_: Verdict(claim, "confirmed"))
    assert not judge(Claim(x, "<=", sp.Integer(5)), Setting(), 60)
    assert judge(Claim(x, "<=", sp.Integer(6)), Setting(), 60)
