"""What a formula means."""

import re

import pytest
import sympy as sp
from sympy.core.symbol import Str

from symcomp._laws import quantities, vocabulary
from symcomp._laws.dependence import variables
from symcomp._laws.notation import plain
from symcomp._sheet.reader import read_expression as read
from symcomp._sheet.source import SheetError

a, b, j, k, t, x, lam, gamma, m_1 = sp.symbols("a b j k t x lambda gamma m_1", real=True)
R = sp.Rational


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1 + 1.5e-3 + .5", R(6015, 10000)),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", R(1, 2)),
        ("12/2/3*4", 8),
        ("1 - 2 - 3", -4),
        ("2*3!", 12),
        ("0^0", 1),
        ("binomial(10^9, 2)", 499999999500000000),
        ("gamma*gamma(gamma)", gamma * sp.gamma(gamma)),
        ("e^(I*pi)", -1),
        ("e := 3; I := 2; e*I", 6),
        ("Phi(u) := 1 - u; Phi(3)", -2),
        ("p := 2; p(k) := p^k; p(3)", 8),
        ("a := b + 1; b := 2; a", 3),
        ("f(k) := piecewise((0, k = 0), 1/k); f(0) + f(4)", R(1, 4)),
        ("λ × m₁² − 1", lam * m_1**2 - 1),
        ("x⁻¹\u00a0·\u2009π", sp.pi / x),
        ("𝜆 + µ - μ", lam),
        ("Γ(4)", 6),
    ],
)
def test_value(text, value):
    assert read(text) == value


def test_a_power_with_a_long_decimal_exponent_is_read_exactly():
    assert float(read("24^0.987654321")) == pytest.approx(24**0.987654321, rel=1e-14)


@pytest.mark.parametrize("text", ["uppergamma(0, x)", "abs(x^a)"])
def test_sympy_brings_in_no_function_that_the_language_lacks(text):
    assert plain(read(text)) == text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("f(x) := sum(x*j, j, 1, 3); f(j)", 6 * j),
        ("f(x) := sum(x*j, j, 1, 3); sum(f(j), j, 1, 2)", 18),
        ("f := x^2; integral(f, x, 0, 3)", 9),
        ("g(k) := a*k; integral(g(2), a, 0, 1)", 1),
        ("sum(k, k, 1, k)", k**2 / 2 + k / 2),
    ],
)
def test_bound_symbols(text, value):
    assert read(text).doit() == value


def test_a_derivative_in_an_abbreviation_is_taken_at_the_argument():
    body, bound, point, order = read("f(x) := x^3; g(x) := diff(f(x), x); g(2*x)").args
    assert (body, point, order) == (bound**3, 2 * x, 1)


def test_a_derivative_reaches_into_a_law():
    derivative = read("N ~ Poisson(t); diff(P(N = 0), t)")
    assert not derivative.body.has(t)
    assert derivative.body.has(derivative.symbol)


def test_inline_laws_are_fresh_in_each_call_but_a_name_is_one_variable():
    assert len(variables(read("f(r) := Poisson(r); f(1) + f(1)"))) == 2
    assert len(variables(read("Y := Poisson(1); Y + Y"))) == 1


def test_variables_may_bear_the_names_of_constants_and_quantities():
    mean = read("I ~ Bernoulli(p); E ~ Poisson(1); P := 2; E(P*I*E)")
    assert [v.name for v in variables(mean.subject)] == ["I", "E"]


def test_events():
    model = "N ~ Poisson(1); M ~ Poisson(2); "
    assert plain(read(model + "P(1 < N ≤ 2)")) == plain(read(model + "P(1 < N and N <= 2)"))
    assert plain(read(model + "P[N = 1, M ≠ 2 | not N > 4]")) == "P(N = 1 and M != 2 | N <= 4)"


def test_a_new_quantity_needs_only_its_entry_and_may_take_a_bare_word(monkeypatch):
    monkeypatch.setitem(vocabulary.QUANTITIES, "rough", lambda law, method: quantities.AtPoint(law, method))
    for call in ("rough(X, floor)", "rough(X, method=floor)"):
        assert read(f"floor := 2; X ~ Generic(); {call}").point == Str("floor")


DOUBLING = "a0 := x; " + "".join(f"a{i + 1} := sin(a{i}) + cos(a{i}); " for i in range(40)) + "a40"
CALLING = "f0(x) := x; " + "".join(f"f{i + 1}(x) := f{i}(x) + f{i}(x); " for i in range(40)) + "f40(1)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", r"write 2\*x"),
        ("p(1-p)", r"write p\*\("),
        ("(a)(b)", "operator is missing"),
        ("λt", r"write λ\*t"),
        ("E(Poison(2))", "did you mean Poisson"),
        ("X ~ Generic(); var(X)", "did you mean Var"),
        ("X ~ Generic(); E(x)", "did you mean X"),
        ("X ~ Generic; E(X)", "brackets"),
        ("E(Gamma(2, 3))", "rate.*scale"),
        ("E(Gamma(2, rat=3))", "did you mean rate"),
        ("beta(1 - p)", "product"),
        ("(1 + 2", "never closed"),
        ("1 + 2)", "closes no bracket"),
        ("1 +", "ends too soon"),
        ("0,25", "decimal"),
        ("|x|", "abs"),
        ("(1).__class__", "unexpected"),
        ("2*[a + b]", "round brackets"),
        ("1/(x - x)", "division by zero"),
        ("0^(-1)", "division by zero"),
        ("oo - oo", "no value"),
        ("gamma(0)", "no value"),
        ("log(-1)", "not real"),
        ("(-8)^(1/3)", "not real"),
        ("f(k) := f(k - 1); f(3)", "itself"),
        ("sum(p_j, j, 1, 3)", r"define p\(j\)"),
        ("sum(j, j, 0, 1/2)", "whole"),
        ("N ~ Poisson(1); X ~ Generic(); Var(sum(X, j, 1, N))", "Compound"),
        ("N ~ Binomial(n, p); sum(P(N = n), n, 0, 5)", "another letter"),
        ("f(k) := k*n; sum(f(n), n, 0, 5)", "another letter"),
        ("N ~ Poisson(t); f(t) := P(N = 0); f(2)", "does not reach"),
        ("q := 1 - p; diff(p, q)", "cannot vary"),
        ("9^9^9^9", "too large"),
        ("(2*x)^(10^9)", "too large"),
        ("exp(10^9*log(2))", "too large"),
        ("exp(exp(exp(100)))", "too large"),
        ("sqrt(10^50000 + 1)", "too large"),
        ("2^(10^9*log(3)/log(2))", "too large"),
        ("sqrt(-x^2)", "not real"),
        ("1e999999999", "too large"),
        ("factorial(10^9)", "too large"),
        ("gamma(10^9 + 1/2)", "too large"),
        ("binomial(10^9, 10^8)", "too large"),
        ("rising(x, 10^6)", "too large"),
        ("uppergamma(10^6, x)", "too large"),
        pytest.param(DOUBLING, "too large", id="doubling"),
        pytest.param(CALLING, "too large", id="calling"),
        pytest.param("exp(" * 500 + "x" + ")" * 500, "nested too deeply", id="deep"),
        pytest.param("x+" * 30_000 + "x", "too long", id="long"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(SheetError) as caught:
        read(text)
    assert re.search(words, caught.value.message), caught.value.message
