"""The definition route, against closed forms that are worked out by hand and evaluated by SymPy."""

import pytest
import sympy as sp
from flint import fmpq
from sympy import Abs, Eq, I, Max, Min, Rational, besseli, exp, log, pi, sqrt

from symcomp._laws.vocabulary import LAWS, QUANTITIES, declare, new_variable
from symcomp._numeric.evaluator import compare, enclose, pin
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError
from symcomp._sheet.reader import read_expression


def call(name):
    return lambda *arguments: QUANTITIES[name](*(sp.sympify(x, strict=True) for x in arguments))


E, Var, P, Cov, Std, Skewness, Kurtosis, cumulant, pdf, pgf, mgf, cgf, cf, laplace = (
    call(name)
    for name in "E Var P Cov Std Skewness Kurtosis cumulant pdf pgf mgf cgf cf laplace".split()  # noqa: SIM905
)


def law(name, *positional, **named):
    return new_variable(LAWS[name], *positional, **named)


def compound(count, claim):
    return law("Compound", count, claim)


R, half = Rational, Rational(1, 2)
w, a = sp.symbols("w a", real=True)
N, M, G = law("Poisson", 3), law("Poisson", 2), law("Geometric", half)
X, Y, U, V = (
    law("Exponential", rate=1),
    law("Exponential", rate=2),
    law("Uniform", 0, 1),
    law("Uniform", 0, 1),
)
Z, B, D = law("Normal", 0, 1), law("Bernoulli", R(1, 4)), law("Discrete", {1: 0.7, 2: 0.3})
Theta = law("Gamma", 3, rate=2)
K = law("Poisson", Theta)  # negative binomial with r = 3 and p = 2/3
S, T = compound(N, Theta), compound(G, X)  # P(T > x) = exp(-x/2)/2
HEAVY, CAUCHY = law("Lomax", 1.5, 1), law("Cauchy", 0, 1)
EITHER = law("Mixture", [X, Y], [R(1, 4), R(3, 4)])
HURRICANE = compound(
    M, law("Mixed", compound(K, law("LogNormal", log(w) - half, 1)), w, law("Gamma", 2, rate=1))
)

CASES = {
    "family moment": (E(Theta**2), 3),
    "fractional moment": (E(sqrt(X)), sqrt(pi) / 2),
    "negative moment": (E(1 / Theta), 1),
    "concentrated": (E(law("Normal", 1000, 0.01) ** 2), 10**6 + R(1, 10000)),
    "large mean": (E(law("Poisson", 900)), 900),
    "slow tail": (E(law("Pareto", 1.01, minimum=1)), 101),
    "beta": (E(law("Beta", 0.5, 0.5, scale=3)), R(3, 2)),
    "mgf": (mgf(Theta, 1), 8),
    "cgf": (cgf(N, 1), 3 * (sp.E - 1)),
    "cf": (cf(X, 2), 1 / (1 - 2 * I)),
    "heavy cf": (cf(CAUCHY + 1, 2), exp(2 * I - 2)),
    "pgf at a negative point": (pgf(2 * N + 1, -half), -exp(-R(9, 4)) / 2),
    "far tail": (P(X > 200), exp(-200)),
    "count tail": (P(G >= 90), half**90),
    "factorial moment": (E(N * (N - 1)), 9),
    "function of a count": (E(1 / (N + 1)), (1 - exp(-3)) / 3),
    "compound variance": (Var(S), 9),
    "compound deviation": (Std(S), 3),
    "central moment": (E((S - E(S)) ** 3), R(45, 2)),
    "skewness": (Skewness(S), R(45, 54)),
    "kurtosis": (Kurtosis(N), R(1, 3)),
    "cumulant": (cumulant(compound(N, X), 5), 360),
    "compound transform": (laplace(S, 2), exp(-R(21, 8))),
    "compound cf": (cf(T, 1), (1 + 1 / (1 - 2 * I)) / 2),
    "nested": (Var(compound(M, compound(N, X))), 30),
    "hurricane": (Var(HURRICANE), 2 * 6 * (3 + R(3, 2) * sp.E)),
    "atom": (P(Eq(S, 0)), exp(-3)),
    "compound tail": (P(T > 30), exp(-15) / 2),
    "compound cdf": (P(T <= 1), 1 - exp(-half) / 2),
    "compound density": (pdf(compound(N, X), 3), exp(-6) * besseli(1, 6)),
    "nested density": (pdf(compound(G, compound(B, X)), 1), R(4, 25) * exp(-R(4, 5))),
    "claims with an atom": (P(compound(G, law("Mixture", [0, X], [0.75, 0.25])) > 1), exp(-R(4, 5)) / 5),
    "stop loss": (E(Max(compound(law("Binomial", 2, half), X) - 1, 0)), R(5, 4) * exp(-1)),
    "thinning": (P(Eq(compound(N, B), 40)), exp(-R(3, 4)) * R(3, 4) ** 40 / sp.factorial(40)),
    "lattice tail": (P(compound(G, B) > 99), R(1, 5) ** 100),
    "lattice left tail": (P(compound(law("Poisson", 800), D) <= 1), 561 * exp(-800)),
    "lattice expectation": (E(1 / (1 + compound(N, B))), (1 - exp(-R(3, 4))) / R(3, 4)),
    "lattice sum": (P(Eq(N + M, 7)), exp(-5) * 5**7 / sp.factorial(7)),
    "lattice sum tail": (P(G + law("Geometric", half) > 99), 102 * half**101),
    "two lattices": (P(Eq(N / 2 + M, 1)), R(13, 2) * exp(-5)),
    "difference of counts": (P(Eq(N, M)), exp(-5) * besseli(0, 2 * sqrt(6))),
    "sum density": (pdf(X + Y, 1), 2 * (exp(-1) - exp(-2))),
    "sum with kinks": (P(R(3, 2) < U + V), R(1, 8)),
    "three copies": (pdf(compound(3, U), R(3, 2)), R(3, 4)),
    "count plus density": (P(R(3, 2) > B + U), R(7, 8)),
    "both with atoms": (pdf(T + compound(law("Geometric", half), X), 2), exp(-1) * R(3, 8)),
    "comparison": (P(X > Y), R(2, 3)),
    "same variable": (Var(X + X), 4),
    "defined": (Cov(declare("W", X + Y), X), 1),
    "product": (Var(X * Y), R(3, 4)),
    "product density": (pdf(U * V, half), log(2)),
    "minimum": (P(Min(X, Y) > 1), exp(-3)),
    "maximum": (E(Max(U, V)), R(2, 3)),
    "limited mean": (E(Min(X, 2)), 1 - exp(-2)),
    "atom of a limit": (P(Eq(Min(X, 2), 2)), exp(-2)),
    "atom of two limits": (P(Min(X, 1) + Min(Y, 1) >= 2), exp(-3)),
    "function of a mixed count": (E(1 / (K + 1), K < 2), R(3, 4)),
    "limited claims": (Var(compound(N, Min(X, 1))), 6 * (1 - 2 / sp.E)),
    "square density": (pdf(Z**2, 1), exp(-half) / sqrt(2 * pi)),
    "two-sided event": (P(Abs(Z) > 1), sp.erfc(1 / sqrt(2))),
    "irrational cut": (P(N**2 < 3), 4 * exp(-3)),
    "union": (P((N < 1) | (X > 1)), 1 - (1 - exp(-3)) * (1 - exp(-1))),
    "with its count": (E(S * N), 18),
    "covariance": (Cov(S, N), R(9, 2)),
    "joint event": (P((T > 1) & Eq(G, 2)), exp(-1) / 4),
    "memoryless": (P(X > 3, X > 1), exp(-2)),
    "mean excess": (E(X - 2, X > 2), 1),
    "conditional variance": (Var(X, X > 2), 1),
    "mixed mass": (P(Eq(K, 2)), R(16, 81)),
    "mixed tail": (P(K > 0), R(19, 27)),
    "mixed variance": (Var(K), R(9, 4)),
    "mixed count": (P(Eq(compound(K, D), 1)), R(8, 27) * R(7, 10)),
    "mixed density": (pdf(law("Exponential", rate=Theta), 1), R(8, 27)),
    "random bound": (P(law("Uniform", 0, U) > half), (1 - log(2)) / 2),
    "count of zero": (P(Eq(law("Poisson", N), 0)), exp(3 / sp.E - 3)),
    "binomial of a count": (P(Eq(law("Binomial", N, half), 1)), R(3, 2) * exp(-R(3, 2))),
    "posterior": (E(Theta, Eq(K, 4)), R(7, 3)),
    "posterior from a density": (E(Theta, Eq(law("Exponential", rate=Theta), 1)), R(4, 3)),
    "given a density": (E(K, Eq(Theta, 2)), 2),
    "given a sum": (E(U, Eq(U + V, half)), R(1, 4)),
    "given a count": (E(S, Eq(N, 2)), 3),
    "mean of a variance": (E(Var(S, N)), R(9, 4)),
    "variance of a mean": (Var(E(S, N)), R(27, 4)),
    "over a density": (E(Var(K, Theta)), R(3, 2)),
    "mean of a posterior mean": (E(E(B, law("Poisson", B + 1))), R(1, 4)),
    "mixture": (P(EITHER > 1), exp(-1) / 4 + 3 * exp(-2) / 4),
    "mixture and component": (Cov(EITHER, X), R(1, 4)),
    "random weights": (E(law("Mixture", [X, Y], [U, 1 - U])), R(3, 4)),
}


@pytest.mark.parametrize("name", CASES)
def test_values(name):
    quantity, expected = CASES[name]
    found = enclose(quantity - expected, {}, 64).number
    assert abs(found / enclose(sp.S(expected), {}, 64).number) < fmpq(1, 10**10)


def test_rational_inputs_give_exact_masses():
    total = compound(law("Discrete", {0: 0.4, 1: 0.4, 2: 0.2}), D)
    assert enclose(P(Eq(total, 2)), {}, 64).number == fmpq(218, 1000)
    assert enclose(P(total > 3), {}, 64).number == fmpq(18, 1000)


@pytest.mark.parametrize(
    "event", [Eq(G, -1), Eq(G, half), Eq(X, 1), Eq(S, 1), U > 1, Eq(compound(N, 2 * B), 3)]
)
def test_off_the_support(event):
    assert enclose(P(event), {}, 64).number == 0


@pytest.mark.parametrize(
    ("quantity", "text"),
    [
        (mgf(X, 2), "oo"),
        (mgf(T, R(3, 4)), "oo"),
        (Var(compound(M, HEAVY)), "oo"),
        (E((X - HEAVY) ** 3), "-oo"),
        (E(HEAVY**2 - HEAVY), "oo"),
        (E(CAUCHY**2), "oo"),
        (E(X * exp(2 * X)), "oo"),
        (mgf(law("Normal", 0, N + 1), R(1, 20)), "oo"),
        (mgf(law("Poisson", law("LogNormal", 0, R(1, 4))), R(1, 100)), "oo"),
        (Var(law("Poisson", HEAVY)), "oo"),
        (mgf(law("Exponential", rate=Theta), half), "oo"),
    ],
)
def test_divergence(quantity, text):
    assert pin(quantity, {}, 10).text == text


@pytest.mark.parametrize(
    ("quantity", "error", "words"),
    [
        (E(CAUCHY), UndefinedError, "mean of the Cauchy law does not exist"),
        (E(X, X < -1), UndefinedError, "probability 0"),
        (pgf(G, -3), UndefinedError, "converge"),
        (E(law("Poisson", a)), UndefinedError, "the parameter of Poisson must be positive"),
        (E(law("Generic")), InputError, "no numbers"),
        (P(compound(N, law("Cauchy", 0, 1) ** 3) > 1), OutOfReachError, "no closed form"),
        (P(sp.sin(X) > 0), OutOfReachError, "cannot be solved"),
        (pdf(law("Mixed", compound(N, w), w, X), 1), OutOfReachError, "atoms move"),
    ],
)
def test_refusals(quantity, error, words):
    with pytest.raises(error, match=words):
        enclose(quantity, {a: sp.S(-1)}, 64)


def test_a_cached_estimate_is_still_an_estimate():
    assert [enclose(E(law_), {}, 70).rigorous for law_ in (Theta, Theta, D)] == [False, False, True]


@pytest.mark.parametrize(
    ("variable", "end", "expected"),
    [
        (law("Gamma", half, rate=1), 0, "oo"),
        (law("Beta", 2, half), 1, "oo"),
        (law("LogNormal", 0, 1), 0, "0"),
        (law("InverseGamma", 2, 1), 0, "0"),
    ],
)
def test_density_at_an_end_is_its_limit(variable, end, expected):
    assert pin(pdf(variable, end), {}, 10).text == expected


def test_a_random_size_may_be_0_in_the_bounds_of_a_law():
    model = "N ~ Bernoulli(2/3); T ~ Discrete({t: 1/2, 3/4: 1/2}); "
    model += "M ~ Mixed(Mixture([Thinned(N, T), 1], [7/10, 3/10]), t, Constant(1/2)); "
    chance = read_expression(model + "P(abs(M - 1/2) != M and N*M < 2)")  # M is never 1/4, nor above 1
    assert compare(chance, sp.S.One, {}, 10).order == "equal"
