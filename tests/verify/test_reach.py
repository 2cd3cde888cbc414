"""Failures that lie where ordinary points and laws do not, and ranges that must be shared or shown."""

import pytest

from symcomp._laws.families.burr import Lomax
from symcomp._sheet.reader import read_inline
from symcomp._trials.stand_ins import Casting
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import examine
from symcomp._verify.where import shown_where

EXPONENTIAL = "X ~ Exponential(rate=1); "


@pytest.mark.parametrize(
    "text",
    [
        "P(Poisson(1000) = k) <= 0.01",  # about 1/sqrt(2000 pi) = 0.0126 at the mean
        "assume x > 0; x^700*exp(-x)/700! <= 0.01",  # about 1/sqrt(1400 pi) = 0.015 at x = 700
        "assume n integer, n >= 2; 1.0001^n <= n^3",  # e^100 > 1e18 at n = 1e6
        "assume n integer, 0 <= n <= 60; sin(n) < 0.9999",  # 33 is 0.013 from 21 pi/2
        "assume x > 0; exp(x - 13/7) > x - 6/7",  # the tangent at 13/7
        "assume x > 0; x*exp(-x/17) ≈ 0 ± 6.25",  # 17/e = 6.254
        "0.35*P(Normal(0, 1) <= 40) ≈ 0.4",  # just below 0.35
        "abs(Normal(100, 1)) ~= Normal(100, 1)",
        "P(Generic() = sqrt(2)) = 0",
        "stop_loss(Generic(mean=1, variance=1), 3) <= 0.117",  # Bowers' bound is (sqrt(5) - 2)/2 = 0.118
        EXPONENTIAL + "mgf(X, t) = piecewise((1/(1 - t), t < 2), oo)",
        "X ~ Uniform(0, 1); piecewise((E(X | X > d), d < 1), 7) = (1 + max(d, 0))/2",
        "X ~ Lomax(a, 1); E(X)^2 <= E(X^2) < oo",
    ],
)
def test_false(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


@pytest.mark.parametrize(
    ("text", "strict"),
    [
        ("assume x > 0; x^(1/x) < exp(1/e)", False),  # equal at e
        ("X ~ Uniform(0, 1); Y ~ Pareto(1, minimum=1); P(X <= x) = x = 1/P(Y > x)", False),
        (EXPONENTIAL + "Y ~ Layer(X, 0, 1); P(Y < X | X, Y) = indicator(Y <= X)", False),  # Y = X below 1
        ("E(Normal(m, 1))/m = 1", True),
        ("tan(x)*cos(x) = sin(x)", True),
    ],
)
def test_it_does_not_hold(judged, text, strict):
    assert judged(text, strict).verdict in ("refuted", "undecided")


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("X ~ Lomax(a, 1); E(X) = 1/(a - 1) > 0", ("a > 1",)),
        ("X ~ Uniform(0, 1); x^2 <= x = P(X <= x)", ("0 < x < 1",)),
        ("X ~ Generic(); P(X > E(X)) + P(X <= E(X)) = 1", ("E(X) < oo",)),
        ("assume x > 0, x != 1; log(x) < x - 1", ()),
        ("sum(floor(j/2), j, 1, n) = floor(n^2/4)", ("n integer", "n >= 1")),
        ("diff(log(x), x) = 1/x", ("x > 0",)),
        ("Phi(Phi_inv(q)) = q", ("0 < q < 1",)),
        ("0*sum(1/j^2, j, 1, oo) = 0", ()),
    ],
)
def test_where_it_holds(judged, text, where):
    verdict = judged(text)
    assert verdict and shown_where(verdict) == where


def test_a_law_with_an_infinite_mean_refutes_nothing_where_the_mean_is_finite():
    *_, (line, section) = read_inline("X ~ Generic(); P(X >= E(X)) > 0").claim_lines()
    case = Case(line.links[0], section.setting, Budget(60))
    heavy = Casting(((section.setting.declared[0], lambda mean, variance: Lomax.new(1, 1)),))
    assert examine(case, Trial({}, heavy), case.budget).kind == "diverges"


def test_a_hint_comes_with_its_range(judged):
    assert shown_where(judged("log(x) <= 0", remedies=True)) == ("x > 0",)
    hints = judged("N ~ Geometric(p); P(N = k) = p*(1 - p)^(k - 1)", remedies=True).hints
    assert any("start=1" in hint.message and "k >= 1" in hint.message for hint in hints)
