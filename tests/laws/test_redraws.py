"""The warning about parameters that each copy of a claim draws anew."""

import re

import pytest
import sympy as sp

from symcomp._derive.values import value_of
from symcomp._laws.redraws import redraw_warnings
from symcomp._sheet.reader import read_inline

MODEL = "T ~ Discrete({1: 1/2, 2: 1/2}); X ~ Exponential(mean=T); Y ~ Exponential(mean=1); N ~ Poisson(2)"


def section(text):
    sheet = read_inline(text)
    assert not sheet.errors
    return sheet.sections[0]


def warnings(text):
    read = section(f"{MODEL}; {text}")
    return redraw_warnings(sp.Tuple(read.bare.expr), read.setting.declared, read.names)


@pytest.mark.parametrize(
    "text",
    [
        "S ~ Compound(N, X); Cov(S, T)",
        "S ~ Compound(N, X); E(S | T)",
        "K ~ Poisson(T); S ~ Compound(K, X); E(S | T) + Var(S)",
        "K ~ Poisson(T); S ~ Compound(N, X); Var(S)",
        "S ~ Compound(Poisson(T), T*Y); Var(S)",
        "S ~ Compound(N, T*Y); E(S | T)",
        "S ~ Compound(N, X + X^2); Cov(S, T)",
        "S := RiskProcess(1, X, 9); K ~ Poisson(T); ruin(S, 1)",
    ],
)
def test_a_parameter_that_is_used_elsewhere_draws_one_warning(text):
    (warning,) = warnings(text)
    assert re.match(r"each (term|claim) of S draws its own T,.*Mixed\(.*, t, T\)", warning)


@pytest.mark.parametrize(
    "text",
    [
        "S ~ Compound(N, X); E(S) - E(N)*E(X) + Cov(S, X)",
        "S ~ Compound(N, X); L ~ Layer(X, 1); E(S)",
        "K ~ Poisson(T); S ~ Compound(K, X); E(K)",
        "S ~ Compound(N, T*Y); E(S) - E(N)*E(T)*E(Y)",
        "S ~ Compound(N, Layer(Y, 1)); Cov(S, Y)",
        "S ~ Mixed(Compound(Poisson(T), Exponential(mean=t)), t, T); Cov(S, T)",
        "S ~ NeymanA(T, T); Cov(S, T)",
        "R := RiskProcess(1, X, 9); ruin(R, 1) + E(X)",
    ],
)
def test_other_models_draw_none(text):
    assert not warnings(text)


@pytest.mark.parametrize("claim", ["X", "T*Y", "Layer(X, 0)", "Half + Exponential(mean=T/2)"])
def test_the_remedy_shares_the_draw(claim):
    model = "Half ~ X/2; t := 7; K ~ Poisson(T)"
    (warning,) = warnings(f"{model}; S ~ Compound(K, {claim}); Cov(S, T)")
    remedy = re.fullmatch(r".* write (.*) for S", warning)[1]
    assert not warnings(f"{model}; S ~ {remedy}; Cov(S, T)")
    shared = section(f"{MODEL}; {model}; S ~ {remedy}; Cov(S, T)").bare.expr
    # E(S | T) = T^2, and Cov(T^2, T) = 9/2 - 5/2 * 3/2.
    assert value_of(shared, {}, 3).text == "0.750"


def test_so_does_the_remedy_for_a_process():
    (warning,) = warnings("R := RiskProcess(1, X, 4); K ~ Poisson(T); ruin(R, 1)")
    remedy = re.fullmatch(
        r".* put t for T in the law of the claims, and write (.*) for ruin\(R, 1\)", warning
    )[1]
    shared = section(f"{MODEL}; R := RiskProcess(1, Exponential(mean=t), 4); {remedy}").bare.expr
    expected = sum(mean / 4 * sp.exp(sp.Rational(1, 4) - 1 / mean) for mean in map(sp.Integer, (1, 2))) / 2
    assert float(value_of(shared, {}, 10).mpmath()) == pytest.approx(float(expected))
