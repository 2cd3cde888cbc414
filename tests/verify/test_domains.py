"""Laws and formulas are judged only where they have a meaning, and the verdict says where that is."""

import pytest

from symcomp._sheet.reader import read_inline
from symcomp._verify.where import shown_where

CLAIMS = "N ~ Bernoulli(1/2); S ~ Compound(N, Exponential(rate=1)); "


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("T ~ Gamma(2, rate=1); E(Poisson(1 + b*T)) > 1", ["b > 0"]),  # b = 0 is a model, and gives 1
        ("T ~ Uniform(1, 2); E(Poisson(a + T^2)) >= 7/3", ["a > 0"]),  # so is a = -1/2, with 11/6
        ("T ~ Gamma(2, rate=1); E(Poisson(t*T)) = 2*t", []),
        ("T ~ Uniform(0, 1); E(Bernoulli(a*T)) = a/2", []),
        ("limit(E(Binomial(n, t/n)), n, oo) >= 0", ["t >= 0"]),
        ("sum(E(Poisson(a*j)), j, 1, 3) >= 0", ["a >= 0"]),
        ("integral(E(Bernoulli(p)), p, 0, q) = q^2/2", ["0 <= q <= 1"]),
        ("integral(E(Bernoulli(4*t*(1 - t))), t, 0, 1) = 2/3", []),  # it only touches 1
        ("r := (x - 1)/(x - 1); r = 1", ["x != 1"]),
        ("N ~ Binomial(3, 1); M ~ Thinned(N, 1/2); E(M | N) = 3/2", []),  # N is 3
    ],
)
def test_it_holds_where_it_says(judged, text, where):
    verdict = judged(text)
    assert verdict and list(shown_where(verdict)) == where


@pytest.mark.parametrize(
    "text",
    [
        "sum(Var(Binomial(5, j/10)), j, 1, 15) = -2",
        "sum(E(Binomial(j/2, 1/2)), j, 1, 3) = 3/2",
        "integral(quantile(Uniform(0, 1), u), u, 0, 2) = 2",
        "diff(E(Poisson(t)), t, 1, -1) = 1",
        "integral(E(Bernoulli(6*t*(1 - t))), t, 0, 1) = 1",  # 3/2 at t = 1/2
        "sum(E(Binomial(5, j*(4 - j)/3)), j, 1, 3) = 50/3",  # 4/3 at j = 2
        "integral(E(Binomial(n, 1/2)), n, 1, 3) = 2",
        "limit(E(Bernoulli(2 - exp(-t))), t, oo) = 2",
        "N ~ Poisson(2); E(sum(E(Bernoulli(j/3)), j, 1, N)) = 4/3",
        "X ~ Cauchy(0, 1); d := E(X) - E(X); d = 0",
        "assume x < 0; exp(log(x)) = x",
        "X ~ Normal(0, 1); sqrt(X)^2 ~= Normal(0, 1)",
        CLAIMS + "E(N*(S/N)) = 1/2",
        CLAIMS + "E(S*log(N)) = 0",
    ],
)
def test_what_has_no_meaning_does_not_hold(judged, text):
    assert judged(text).verdict == "undecided"


@pytest.mark.parametrize(
    ("shape", "can_vanish"),
    [
        ("N^2", True),
        ("N*T", True),
        ("a*N + b*Poisson(1)", True),
        ("Layer(T, 1)", True),
        ("Compound(N, T)", True),
        ("Mixture([Constant(0), T], [1/2, 1/2])", True),
        ("Mixture([Constant(1), T], [1/2, 1/2])", False),
        ("(N - 1/2)^2", False),
        ("N + T", False),
        ("min(T, 1)", False),
        ("exp(-N)", False),
    ],
)
def test_a_random_parameter_has_no_atom_outside_its_domain(shape, can_vanish):
    text = f"N ~ Poisson(2); T ~ Exponential(mean=1); E(Gamma({shape}, rate=1)) > 0"
    *_, (line, _) = read_inline(text).claim_lines()
    assert ("must be positive" in str(line.error)) if can_vanish else line.error is None


def test_the_side_without_a_value_is_named(judged):
    verdict = judged("N ~ GenericCount(); X ~ Generic(); S ~ Compound(N, X); E(S/N) = E(X)")
    assert verdict.reason.startswith("E(S/N) has no value")


def test_a_strict_judgement_narrows_no_domain(judged):
    verdict = judged("T ~ Gamma(2, rate=1); E(Poisson(1 + b*T)) > 1", strict=True)  # 1 at b = 0
    assert (verdict.verdict, "b > 0" in verdict.reason) == ("undecided", True)


def test_a_bound_on_a_quantity_admits_its_infinite_values(judged):
    assert judged("X ~ Lomax(a, 1); assume E(1 - X) < 0; a > 1").verdict == "refuted"  # -oo at a = 1/2
