"""A verdict says where it holds. The ranges here are worked out from the definitions."""

import json

import pytest
import sympy as sp

import symcomp as sc
from symcomp._cli import main
from symcomp._verify.where import shown_where

LOMAX = "X ~ Lomax(a, 1); "
VARIANCE = "Var(X) = a/((a - 1)^2*(a - 2))"
RISK = "R := RiskProcess(lambda, Exponential(mean=m), c); "
NARROWED = [
    (LOMAX, VARIANCE, ["a > 2"]),
    (LOMAX, "E(X) = 1/(a - 1) <= E(X^2) + 1", ["a > 2"]),
    (LOMAX + "Y ~ Discrete({-1: 1/2, 1: 1/2}); ", "E(X*Y) = 0", ["a > 1"]),
    (LOMAX + "Y ~ Normal(0, 1); ", "Cov(X, Y) = 0", ["a > 1"]),
    ("V ~ Gamma(a, rate=1); Y ~ Normal(0, 1/sqrt(V)); ", "E(Y) = 0", ["a > 1/2"]),  # Student's law
    ("X ~ Exponential(rate=b); ", "mgf(X, t) = b/(b - t)", ["t < b"]),
    ("X ~ Uniform(0, 1); ", "P(X <= x) = x", ["0 < x < 1"]),
    ("X ~ Uniform(0, 1); ", "mgf(X, t) = (exp(t) - 1)/t", ["t != 0"]),
    ("N ~ Poisson(a); ", "P(N = k) = exp(-a)*a^k/k!", ["k integer", "k >= 0"]),
    ("S ~ Compound(Geometric(p), Exponential(rate=1)); ", "P(S > x) = (1 - p)*exp(-p*x)", ["x >= 0"]),
    (RISK, "ruin(R, 0) = lambda*m/c", ["c > lambda*m"]),
    ("", "sum(binomial(n, k), k, 0, n) = 2^n", ["n integer", "n >= 0"]),
    ("assume x > 0; ", "sum(x^j, j, 0, oo) = 1/(1 - x)", ["x < 1"]),
    ("", "exp(log(x)) = x", ["x > 0"]),
    (LOMAX, "E(X) - E(X) = 0", ["a > 1"]),
    ("", "sqrt(x)^2 = abs(x)", ["x >= 0"]),
    ("", "diff(log(x), x, 1, c - 1) = 1/(c - 1)", ["c > 1"]),
    (LOMAX, "E(X) - E(X) + a > 1", ["a > 1"]),
    ("", "sqrt(x*y) = sqrt(x)*sqrt(y)", ["x >= 0", "y >= 0"]),
]


@pytest.mark.parametrize(("model", "claim", "where"), NARROWED)
def test_where_names_just_what_the_claim_needs(judged, model, claim, where):
    verdict = judged(model + claim)
    assert verdict and list(shown_where(verdict)) == where
    assert not judged(model + claim, strict=True)
    assumed = judged(f"{model}assume {', '.join(where)}; {claim}", strict=True)
    assert assumed and shown_where(assumed) == ()


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("X ~ Gamma(a, rate=b); E(X) = a/b", []),
        (LOMAX + "assume a > 3; " + VARIANCE, []),
        (LOMAX + "E(X - Layer(X, 3)) <= 3", []),
        ("X ~ Density(1/(1 + x)^3, x, 0, oo); E(X) = 1", []),
        ("assume n integer; (-1)^(n/2 + 1) = -(-1)^(n/2)", ["n/2 integer"]),
        ("X ~ Generic(); assume d > 0; P(X > d) + P(X <= d) = 1", []),
        ("X ~ Generic(); E(X - max(X - 1, 0)) = E(min(X, 1))", []),
        ("X ~ Generic(); assume s > 0; laplace(2*X, s) = laplace(X, 2*s)", []),
        ("X ~ Generic(); R := RiskProcess(l, X, c); P(X >= 0) = 1", []),
        ("X ~ Generic(); E(X - Compound(1, X)) = 0", ["E(X - Compound(1, X)) exists"]),
        ("X ~ Generic(mean=m); Var(X) = E(X^2) - m^2", ["E(X^2) < oo"]),
        ("X ~ Generic(); assume E(X^3) < oo; Var(X) = E(X^2) - E(X)^2", []),
        ("X ~ Generic(); Y ~ Generic(); Cov(X, Y) = 0", ["E(X) < oo", "E(Y) < oo"]),
        ("X ~ Generic(); Skewness(2*X) = Skewness(X)", ["Var(X) > 0", "E(X^3) < oo"]),
        ("N ~ Poisson(a); S ~ Compound(N, 2); E(S | N)/N = 2", ["N >= 1"]),
    ],
)
def test_where(judged, text, where):
    verdict = judged(text)
    assert verdict and list(shown_where(verdict)) == where


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (LOMAX + "assume a > 1; " + VARIANCE, "a > 2"),
        ("R := RiskProcess(l, Constant(m), (1 + t)*l*m); assume t > -1; ruin(R, 0) = 1/(1 + t)", "t > 0"),
        ("N ~ Geometric(1/2); assume x >= 0; P(N >= x) = 2^(-x)", "x integer"),
        (LOMAX + VARIANCE, None),
        ("X ~ Exponential(rate=b); assume b > 1; mgf(X, t) = b/(b - t)", None),
    ],
)
def test_a_range_that_the_user_named_is_not_narrowed_in_silence(judged, text, warned):
    verdict = judged(text)
    assert verdict and len(verdict.warnings) == bool(warned)
    assert all(f"only where {warned}," in warning for warning in verdict.warnings)


def test_each_output_shows_where(tmp_path, capfd):
    text = LOMAX + "assume a > 1; " + VARIANCE
    assert main(["verify", text, "-o", str(tmp_path / "report.md")]) == 0
    out = capfd.readouterr().out
    assert "where:   a > 2" in out and "warning: you assume a > 1" in out
    assert "**Where:** $a > 2$" in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert main(["verify", text, "--json"]) == 0
    (entry,) = json.loads(capfd.readouterr().out)["claims"]
    assert entry["where"] == ["a > 2"] and len(entry["warnings"]) == 1
    assert main(["verify", text, "--strict"]) == 1
    assert "it holds for a > 2" in capfd.readouterr().out
    (sheet := tmp_path / "moments.sym").write_text("X ~ Generic()\nderive E(2*X)\nVar(2*X) = 4*Var(X)\n")
    assert main(["derive", str(tmp_path), "-o", str(tmp_path / "book.md")]) == 0
    assert r"< \infty" in (tmp_path / "book.md").read_text(encoding="utf-8")
    assert sc.verify_sheet(sheet)[0].where == ("E(X^2) < oo",)


def test_where_in_python():
    a = sp.Symbol("a", positive=True)
    sides = sc.E(sc.Lomax(a, 1)), 1 / (a - 1)
    assert sc.verify(*sides).where == ("a > 1",)
    assert sc.verify(*sides, strict=True).verdict == "refuted"


def test_confirmed_says_what_it_rests_on(judged):
    reason = judged("N ~ GenericCount(); assume 0 < z < 1; E(z^min(N, 1)) = z + (1 - z)*P(N = 0)").reason
    assert all(words in reason for words in ("points", "stand-in laws", "Poisson"))


def test_a_parameter_that_a_compound_redraws_is_warned_of(judged):
    model = "T ~ Gamma(2, rate=1); X ~ Exponential(mean=T); "
    (warning,) = judged(model + "S ~ Compound(2, X); Cov(S, T) = 4").warnings
    assert "each term of S draws its own T" in warning
    assert not judged(model + "S ~ Compound(2, X); E(S) = 4").warnings
