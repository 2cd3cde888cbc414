import math

import pytest
import sympy as sp

from symcomp._derive import derivation as derivation_module
from symcomp._derive.algebra import tidy
from symcomp._derive.derivation import derive
from symcomp._derive.identities import is_zero
from symcomp._derive.repeated import Repeated
from symcomp._derive.values import value_of
from symcomp._laws.conditions import region_of
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.notation import plain
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError
from symcomp._sheet.reader import read_expression, read_inline


def read(text):
    (section,) = read_inline(text).sections
    return section.bare.expr, section.setting.assumptions


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Poisson(Gamma(a, rate=b))", "NegativeBinomial(a, b/(b + 1))"),
        ("Compound(Poisson(m), Bernoulli(p))", "Poisson(m*p)"),
        ("Compound(Binomial(n, q), Bernoulli(p))", "Binomial(n, p*q)"),
        ("Compound(Geometric(p, start=1), Exponential(rate=d))", "Exponential(rate=d*p)"),
        ("Gamma(a, rate=d) + Gamma(b, rate=d)", "Gamma(a + b, rate=d)"),
        ("Normal(0, 3) + Normal(1, 4)", "Normal(1, 5)"),
        ("Compound(Poisson(2), Logarithmic(1/2))", "NegativeBinomial(2/log(2), 1/2)"),
    ],
)
def test_laws_are_recognised_by_their_transform(text, law):
    found, expected = derive(read_expression(text)).result.law, read_expression(law).law
    assert type(found) is type(expected)
    assert all(sp.simplify(getattr(found, p.name) - getattr(expected, p.name)) == 0 for p in found.parameters)


def test_compound_poisson_laws_pool():
    text = "X ~ Generic(); Y ~ Generic(); Compound(Poisson(1), X) + Compound(Poisson(3), Y)"
    assert plain(derive(read_expression(text)).result) == "Compound(Poisson(4), Mixture([X, Y], [1/4, 3/4]))"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("mgf(Exponential(rate=1), 2)", "oo"),
        ("mgf(Exponential(rate=1), 1)", "oo"),
        ("mgf(Compound(Geometric(1/2), Exponential(rate=1)), 3/4)", "oo"),
        ("mgf(Compound(Poisson(1), LogNormal(0, 1)), 1/100)", "oo"),
        ("Var(Compound(Poisson(2), Lomax(1/2, 1)))", "oo"),
        ("E(Poisson(Pareto(1, minimum=1)))", "oo"),
        ("E(1 - Lomax(1, 1))", "-oo"),
        # Both terms have infinite variance, but what is left is the Poisson noise: E(T) = 3.
        ("T ~ Pareto(3/2, minimum=1); N ~ Poisson(T); Var(N - T)", "3"),
        ("E(Compound(0, Lomax(1/2, 1)))", "0"),
        ("P(Binomial(3, 1) = 3)", "1"),
        ("P(Poisson(2) = 1/2)", "0"),
    ],
)
def test_values_at_and_beyond_the_edges(text, value):
    found = value_of(read_expression(text), {}, 10).text
    assert found == value or float(found) == float(value)


def test_an_undefined_mean_has_no_value():
    with pytest.raises(UndefinedError):
        value_of(read_expression("E(Cauchy(0, 1))"), {}, 10)


@pytest.mark.parametrize("factor", ["abs(Cauchy(m, 1))", "exp(Normal(0, 1)^2)"])
def test_no_derivation_rests_on_a_false_condition(factor):
    with pytest.raises(UndefinedError, match="diverges"):
        derivation_module.derive(read_expression(f"E(Normal(0, 1)*{factor})"))


def test_a_formula_is_not_used_beyond_its_conditions():
    expr = read_expression("mgf(Uniform(0, 1), t) + mgf(Exponential(rate=1), t)")
    (t,) = expr.free_symbols
    value = Repeated(expr)
    assert float(value({t: sp.S.Zero}, 10).text) == 2
    assert value({t: sp.Integer(2)}, 10).text == "oo"


def test_a_point_that_gives_no_law_is_refused():
    expr = read_expression("E(Bernoulli(p))")
    with pytest.raises(InputError, match="between 0 and 1"):
        Repeated(expr)({expr.free_symbols.pop(): sp.Integer(2)}, 10)


def test_a_wrong_fact_never_reaches_a_derivation(monkeypatch):
    monkeypatch.setattr(Poisson, "cumulant", lambda law, order: 2 * law.lam)
    with pytest.raises(OutOfReachError, match="failed its check"):
        derivation_module.derive(read_expression("Var(Poisson(m))"))


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("assume a > 0, b > 0; (a*b)^x - a^x*b^x", True),
        ("(a*b)^x - a^x*b^x", False),
        ("sqrt(x^2) - x", False),
        ("assume x < 0; sqrt(x^2) + x", True),
        ("assume k integer; (-p)^k - (-1)^k*p^k", True),
        ("assume 0 < p, p < 1; (1 - p)^(c/log(1 - p)) - exp(c)", True),
        ("log(x^2) - 2*log(x)", False),
        ("assume b > 0; (b/(b - I*t))^a - (1 - I*t/b)^(-a)", True),
        ("log(exp(I*t)) - I*t", False),
        ("exp(I*t)^a - exp(I*t*a)", False),
        ("binomial(r + k, k + 1)*(k + 1) - (r + k)*binomial(r + k - 1, k)", True),
        ("sum(2*j^2, j, 1, n) - 2*sum(i^2, i, 1, n)", True),
        ("sum(j^2, j, 1, n) - sum(j^2, j, 0, n + 1)", False),
        ("exp(x + 10^(-40)) - exp(x)", False),
    ],
)
def test_identities_are_proved_only_where_they_hold(text, holds):
    expr, assumptions = read(text)
    assert is_zero(expr, region_of(expr, assumptions), 20) is holds


def test_brackets_are_turned_positive():
    expr, assumptions = read("assume 0 < p, p < 1; n*p - n*p^2")
    assert plain(tidy(expr, region_of(expr, assumptions))) == "n*p*(1 - p)"


def test_cases_stay_inside_the_sum_that_binds_them():
    text = (
        "sum(i*sum(piecewise((1, j < i), 0), j, 0, n), i, 1, n)"
        " + sum(E(piecewise((1, Bernoulli(1/4) < i), 0)), i, 1, n)"
    )
    expr = read_expression(text)
    value = value_of(expr, {expr.free_symbols.pop(): sp.Integer(30)}, 10)
    assert float(value.text) == sum(i * i for i in range(31)) + 29.75


def test_parameters_with_many_digits_in_an_exponent():
    mu, phi, p = 29.280935251798, 7.4524871234567, 1.6806601234567
    value = value_of(read_expression(f"P(Tweedie({mu}, {phi}, {p}) = 0)"), {}, 15)
    assert float(value.text) == pytest.approx(math.exp(-(mu ** (2 - p)) / (phi * (2 - p))), rel=1e-13)
    variance = value_of(read_expression(f"Var(Tweedie({mu}, {phi}, {p}))"), {}, 15)
    assert float(variance.text) == pytest.approx(phi * mu**p, rel=1e-13)


def test_a_compound_given_its_count_is_large():
    # E(S^2 | N = n) is n (n + 1) for exponential claims, and N is 1 or 2 with odds 2 to 1.
    text = "N ~ Binomial(2, 1/2); S ~ Compound(N, Exponential(rate=1)); E(Given(S, N > 0)^2)"
    assert float(value_of(read_expression(text), {}, 15).text) == pytest.approx(10 / 3)


@pytest.mark.parametrize(
    ("claims", "mean"), [("X - Layer(X, 1)", 1 - 1 / math.e), ("X - min(X, 1)", 1 / math.e)]
)
def test_a_part_of_a_claim_is_a_claim(claims, mean):
    text = f"X ~ Exponential(rate=1); ruin(RiskProcess(1, {claims}, 2), 0)"
    assert float(value_of(read_expression(text), {}, 15).text) == pytest.approx(mean / 2)


@pytest.mark.parametrize("claims", ["X - max(X, 1)", "Z - Layer(Z, 1)"])
def test_a_part_that_may_be_negative_is_no_claim(claims):
    with pytest.raises(InputError, match="zero or more"):
        read_expression(f"X ~ Exponential(rate=1); Z ~ Normal(0, 1); ruin(RiskProcess(1, {claims}, 2), 0)")


def test_an_infinite_mean_inside_an_integrand_meets_no_fault():
    """The greater of two is at least the first, whose mean is infinite."""
    greater = read_expression("X ~ Lomax(1, 1); Y ~ Exponential(rate=1); E(max(X, Y))")
    assert value_of(greater, {}, 5).text == "oo"
