"""Conditioned, thinned, layered and user's laws, and quantiles, by the rules and from their definitions."""

import mpmath as mp
import pytest
import sympy as sp
from scipy import stats

import symcomp
from symcomp._derive.engine import context_of
from symcomp._derive.recognition import recognise
from symcomp._derive.values import value_of
from symcomp._laws.notation import plain
from symcomp._laws.region import Region
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError
from symcomp._sheet.reader import read_inline

ROUTES = pytest.mark.parametrize("route", [value_of, pin])
POSTERIOR = "T ~ Gamma(2, rate=3); N ~ Poisson(T); Z ~ Given(T, N = 2); "


def read(text):
    *setup, question = text.split(";")
    sheet = read_inline(";".join([*setup, f"derive {question}"]))
    if sheet.errors:
        raise sheet.errors[0]
    return sheet.sections[0].requests[0].expr


@ROUTES
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("E(Truncated(Poisson(2), 1))", 2 / (1 - mp.exp(-2))),
        ("N ~ Truncated(Poisson(2), 3); P(N > 4)", stats.poisson.sf(4, 2) / stats.poisson.sf(2, 2)),
        ("E(Truncated(Poisson(Gamma(2, rate=3)), 1))", (2 / 3) / (1 - 9 / 16)),
        ("N ~ ZeroModified(Poisson(2), 0.3); P(N <= 1)", 0.3 + 1.4 / (mp.exp(2) - 1)),
        ("N ~ Poisson(2); Cov(N, Thinned(N, 1/4))", 0.5),
        (
            "N ~ Poisson(Gamma(2, rate=1) + 1); S ~ Compound(N, Discrete({0: 1/2, 1: 1/2})); P(S = 9)",
            sum(stats.poisson.pmf(j, 1 / 2) * stats.nbinom.pmf(9 - j, 2, 2 / 3) for j in range(10)),
        ),
        ("Var(Thinned(4, Uniform(0, 1)))", 2),  # uniform on 0, ..., 4
        ("E(Layer(Lomax(1/2, 1), 1, 3))", 2 * (mp.sqrt(5) - mp.sqrt(2))),
        ("E(Layer(Lomax(1/2, 1), 1))", mp.inf),
        ("X ~ Lomax(3, 1); E(Given(X, X > 2))", 3.5),
        ("X ~ Lomax(3, 1); E(Given(X, X > 2)^3)", mp.inf),
        ("X ~ Lomax(1, 1); E(Given(X, X < 1))", 2 * mp.log(2) - 1),
        (POSTERIOR + "pdf(Z, 1)", stats.gamma.pdf(1, 4, scale=1 / 4)),
        (POSTERIOR + "M ~ Poisson(Z); P(M = 1)", stats.nbinom.pmf(1, 4, 4 / 5)),
        ("Var(Density((1 + x)*exp(-2*x), x, 0, oo))", 7 / 18),
        ("E(Density(1/(1 + x)^2, x, 0, oo))", mp.inf),
        ("E(Density(log(1 + x)/(1 + x)^2, x, 0, oo))", mp.inf),
        ("E(Mass(1/k^3, k, 1, oo))", mp.zeta(2) / mp.zeta(3)),
        ("E(Mass(1/k^2, k, 1, oo))", mp.inf),
        ("pgf(Mass(1/factorial(k), k, 0, oo), 3)", mp.exp(2)),
        ("quantile(ZeroModified(Poisson(2), 0.3), 0.3)", 0),
        ("quantile(Binomial(3, 1/2), 1/2)", 1),
        ("quantile(Poisson(40), 0.99)", stats.poisson.ppf(0.99, 40)),
        ("quantile(Gamma(1/10, rate=1), 0.001)", stats.gamma.ppf(0.001, 0.1)),
        ("quantile(Normal(0, 1), 1/2)", 0),
        ("quantile(Normal(0, 1), 10^-9)", stats.norm.ppf(1e-9)),
        ("quantile(Layer(Exponential(rate=1), 1, 2), 0.99)", 2),
        ("quantile(Mixture([Uniform(0, 1), Uniform(2, 3)], [1/2, 1/2]), 1/2)", 1),
    ],
)
def test_values(route, text, expected):
    found = route(read(text), {}, 15).text.replace("oo", "inf")
    assert float(found) == pytest.approx(float(expected), rel=1e-11, abs=0)


@ROUTES
@pytest.mark.parametrize("law", ["Truncated(N, 1)", "ZeroModified(N, 1/2)", "Given(N, N > 1)"])
@pytest.mark.parametrize("question", ["Cov(N, Z)", "P(N + Z = 3)", "E(Z | N = 3)"])
def test_no_joint_law_with_the_source(route, law, question):
    with pytest.raises(OutOfReachError, match="joint law of the dependent variables"):
        route(read(f"N ~ Poisson(2); Z ~ {law}; {question}"), {}, 10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("E(Density(1/x, x, 0, 1))", "cannot be normalised"),
        ("E(Density(1/log(2 + x), x, 0, oo))", "cannot be normalised"),
        ("pdf(Density(1/log(2 + x), x, 0, oo), 1)", "cannot be normalised"),
        ("E(Density(sin(x), x, 0, 5))", "negative"),
        ("E(Mass(k - 2, k, 0, 9))", "negative"),
        ("E(Density(x, 2, 0, 1))", "must be the symbol"),
        ("E(Truncated(Binomial(3, 1/2), 4))", "never 4 or more"),
        ("X ~ Uniform(0, 1); E(Given(X, 2))", "must be an event"),
        ("X ~ Uniform(0, 1); E(Given(X, X > 2))", "probability 0"),
        ("quantile(Poisson(1), 2)", "between 0 and 1"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(SymcompError, match=words):
        value_of(read(text), {}, 10)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        (POSTERIOR + "Z", "Gamma(4, rate=4)"),
        ("T ~ Beta(2, 3); N ~ Binomial(5, T); Given(T, N = 1)", "Beta(3, 7)"),
        ("T ~ GIG(1/2, 2, 3); N ~ Poisson(T); Given(T, N = 2)", "GIG(5/2, 2, 5)"),
        ("T ~ Gamma(2, rate=3); X ~ Exponential(rate=T); Given(T, X = 1)", "Gamma(3, rate=4)"),
    ],
)
def test_posterior_is_named(text, law):
    assert plain(recognise(read(text), context_of(Region())).variable) == law


def test_python_spelling():
    x = sp.Symbol("x")
    size = symcomp.Density(x, x, 0, 2)
    assert float(symcomp.evaluate(symcomp.E(symcomp.Given(size, size < 1)))) == pytest.approx(2 / 3)
    with pytest.raises(InputError):
        symcomp.Given(size, size == 1)
