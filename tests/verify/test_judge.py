from fractions import Fraction

import pytest
import sympy as sp

from symcomp._derive.records import ClosedForm
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_sheet
from symcomp._verify import case, findings, relations
from symcomp._verify.judge import decide_chain, judge_chain

EXPONENTIAL = "X ~ Exponential(rate=b); "
POISSON = "N ~ Poisson(a); "
COMPOUND = "N ~ GenericCount(); X ~ Generic(); S ~ Compound(N, X); "


def verdict_on(text, seconds=60, judge=decide_chain):
    (section,) = read_sheet(text.replace("; ", "\n"), "test").sections
    (line,) = section.claims
    return judge(line.links, section.setting, seconds)


@pytest.mark.parametrize(
    "text",
    [
        COMPOUND + "Var(S) = E(N)*E(X^2) + (Var(N) - E(N))*E(X)^2",
        COMPOUND + "E(S | N) = N*E(X)",
        EXPONENTIAL + "E(X) = 1/b = sqrt(Var(X))",
        EXPONENTIAL + "E(X)^2 < E(X^2)",
        "T ~ Gamma(a, rate=b); Poisson(T) ~= NegativeBinomial(a, b/(1 + b))",
        "P(Poisson(1) = 0) ≈ 0.368",
        "0.125 ≈ 0.13",
        "pi < 22/7",
    ],
)
def test_proved(text):
    assert verdict_on(text).verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        "E(Lomax(1/2, 1)) = oo",
        EXPONENTIAL + "assume t > b; mgf(X, t) = oo",
        EXPONENTIAL + "mgf(X, t) = b/(b - t)",
        "X ~ Uniform(0, 1); mgf(X, t) = (exp(t) - 1)/t",
        "log(x^3) = 3*log(x)",
        "exp(x) >= 1 + x",
        "gamma(x + 1) - x*gamma(x) = 0",
        "assume x > 0; limit(abs(x)/x, x, 0) = 1",
        "assume x < 0; limit(abs(x)/x, x, 0) = -1",
        "assume k integer, k >= 0, k <= 1; k^2 = k",
        "assume p + q = 1; p^2 - q^2 = p - q",
        "X ~ Generic(); assume E(X) < 1; E(X)^2 < E(X)",
        "N ~ Bernoulli(p); E(Poisson(1 + N) | N) = 1 + N^2",
    ],
)
def test_holds(text):
    verdict = verdict_on(text)
    assert verdict, verdict


@pytest.mark.parametrize(
    "text",
    [
        EXPONENTIAL + "E(X) = 1/b + 10^(-40)",
        EXPONENTIAL + "E(X) = 1/b + exp(-200)",
        EXPONENTIAL + "E(X) < 1/b",
        EXPONENTIAL + "E(X) = min(1/b, 10^6)",
        EXPONENTIAL + "assume t > b; mgf(X, t) = b/(b - t)",
        EXPONENTIAL + "E(X) = 1/b = Var(X)",
        POISSON + "assume k integer, k >= 0; P(N = k) = exp(-a)*a^k/factorial(min(k, 20))",
        "assume k integer, k >= 1; binomial(20, k) > 0",
        "N ~ Bernoulli(p); Var(N) = p^2",
        "E(Lomax(1/2, 1)) = -2",
        "E(Lomax(a, 1)) < oo",
        "assume x >= 0; exp(x) > 1",
        "(x - 7)^2 > 0",
        "x^2 - 2.5*x + 1.56 >= 0",
        "sqrt(x^2) = x",
        "assume x > 0; gamma(x) > 0.885604",  # its least value is 0.88560319...
        "assume n integer, n >= 1; sum(1/j, j, 1, n) < 5",
        "X ~ Generic(); Var(X) <= 5*E(X)^2",
        "X ~ Generic(); Var(X) > 0",
        "X ~ Generic(); P(X > 0) = 1",
        "X ~ Generic(); Y ~ Generic(); E(X) = E(Y)",
        COMPOUND + "Var(S | N) = N^2*Var(X)",
        "P(Poisson(1) = 0) ≈ 0.367",
        "X ~ Generic(); assume E(X) > 40; Var(X) > 1",
        "X ~ Constant(1); Y ~ Constant(1); P(X = Y) = 0",
    ],
)
def test_refuted(text):
    verdict = verdict_on(text)
    assert verdict.verdict == "refuted", verdict
    assert verdict.counterexample is not None


@pytest.mark.parametrize(
    "text",
    [
        "assume x > y, y > x; x = x",
        "assume y > z, z > y; x = x",
        EXPONENTIAL + "assume b < 0; E(X) = 1/b",
        "assume x < 0; log(x) = log(x)",
        "X ~ Normal(m, 1); E(X) = sqrt(m + 1)*sqrt(m + 4)*m/sqrt(m^2 + 5*m + 4)",
        "N ~ Bernoulli(p); S ~ Compound(N, 2); E(S | N) = S",
        "X ~ Generic(); assume E(X) > 1000; E(X^2) > 1",
        "Var(Cauchy(0, 1)) = oo",
        "X ~ Cauchy(0, 1); E(abs(X))/E(abs(X)) = 1",
        "W ~ Discrete({2/3: 1/2, 1/5: 1/2}); T ~ Compound(4, W*indicator(W < 1/2)); E(T | T) = 0",
        "E(Normal(0, Lomax(1/2, 1))) = 0",
        "X ~ Normal(0, 1); E(Normal(0, exp(X^2))) = 0",
        "integral(tan(x)^2, x, 0, 2) = tan(2) - 2",
        "N ~ Bernoulli(p); P(N = k) = p^k*(1 - p)^(1 - k)",
    ],
)
def test_no_verdict(text):
    verdict = verdict_on(text, 10)
    assert verdict.verdict in ("undecided", "error") and verdict.reason, verdict


def test_a_refutation_shows_a_simple_point_both_values_and_the_right_formula():
    verdict = verdict_on("Y ~ Poisson(c); X ~ Gamma(a, rate=b); E(X) = a*b", judge=judge_chain)
    example = verdict.counterexample
    a, b = sp.symbols("a b", real=True)
    assert example.point.keys() == {a, b}
    assert all(max(value.p, value.q) <= 4 for value in example.point.values())
    assert float(Fraction(example.left)) == pytest.approx(float((a / b).subs(example.point)), rel=1e-3)
    assert float(Fraction(example.right)) == pytest.approx(float((a * b).subs(example.point)), rel=1e-3)
    assert verdict.correct.right == a / b


def test_a_wrong_printed_number_gets_its_right_digits():
    correct = verdict_on("exp(1) ≈ 2.7182", judge=judge_chain).correct
    assert (correct.right, correct.tolerance) == (sp.Rational("2.7183"), sp.Rational("0.00005"))


def test_laws_that_differ_are_told_apart_by_a_plain_quantity():
    example = verdict_on("X ~ Exponential(rate=1); X ~= Gamma(2, rate=2)").counterexample
    assert example.quantities[0].word == "Var"
    assert (Fraction(example.left), Fraction(example.right)) == (1, Fraction(1, 2))


@pytest.mark.parametrize("right", ["2/c", "1/c"])
def test_a_faulty_rule_gives_no_verdict(monkeypatch, right):
    monkeypatch.setattr(case, "_closed_form", lambda *_: ClosedForm(2 / sp.Symbol("c", real=True), ()))
    verdict = verdict_on(f"X ~ Exponential(rate=c); E(X) = {right}")
    assert verdict.verdict == "undecided" and "disagree" in verdict.reason


def test_points_that_cannot_be_evaluated_do_not_confirm(monkeypatch):
    compared = findings.reliably_compared

    def patchy(left, right, point, digits):
        if max(point.values()) > 1:
            raise OutOfReachError("too hard")
        return compared(left, right, point, digits)

    monkeypatch.setattr(findings, "reliably_compared", patchy)
    monkeypatch.setattr(relations, "is_zero", lambda *_: False)
    verdict = verdict_on("assume x > 0; sin(2*x) = 2*sin(x)*cos(x)")
    assert verdict.verdict == "undecided" and "too hard" in verdict.reason


def test_without_time_there_is_no_verdict():
    assert verdict_on(COMPOUND + "E(S) = E(N)*E(X)", 1e-9).verdict == "undecided"


def test_a_crash_in_the_judge_is_logged_as_a_fault(monkeypatch, faults):
    monkeypatch.setattr(relations, "Case", None)
    assert verdict_on("1 = 1").verdict == "undecided"
    assert "TypeError" in faults()
