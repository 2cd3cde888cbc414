"""Whatever `plain` writes reads back equal."""

import random

import pytest
import sympy as sp

from symcomp._laws.claims import Claim
from symcomp._laws.notation import plain, plain_claim
from symcomp._laws.quantities import Diff
from symcomp._laws.vocabulary import LAWS, new_variable
from symcomp._sheet.reader import read_expression, read_inline

MODEL = "T ~ Gamma(a, rate=b); N ~ Poisson(T); X ~ Generic(); S ~ Compound(N, X); "
a, b, x = sp.symbols("a b x", real=True)


@pytest.mark.parametrize(
    "text",
    [
        "1 - p",
        "n - k + 1",
        "(1 - p)^(n - k)",
        "(a^b)^c",
        "a^(b^c)",
        "(-1)^k",
        "(1/2)^k",
        "1/(a + b)^2",
        "E(S | N)",
        "Var(E(S | N))",
        "E(E(S | N)^2 | N)",
        "E(T | N)",
        "E(T | N = n)",
        "P(S > x | N)",
        "P(N = 1 or (X < 2 and N > 3))",
        "mgf(X, N)",
        "diff(pgf(N, z), z, n)",
        "diff(pgf(N, z), z, 2, 1)",
        "limit(P(X > x), x, oo)",
        "sum(sum(i*j, i, 0, j), j, 1, n)",
        "integral(abs(x), x, -oo, y)",
        "piecewise((a, x > 0), b)",
        "rising(a, k)*indicator(x <= 1)",
        "max(a, b)*min(a, b)",
        "E(Discrete({0: 1/2, 3: 1/2}))",
        "E(Mixture([X, Exponential(mean=2)], [w, 1 - w]))",
        "Var(Mixed(Poisson(w), w, T))",
    ],
)
def test_a_formula_is_printed_as_it_was_written(text):
    assert plain(read_expression(MODEL + text)) == text


@pytest.mark.parametrize(
    "printed", ["0.9765", "0.500", "-12", "1.23e-9", "1.20e+5", "0.5 ± 0.02", "1/3 ± 0.001"]
)
def test_a_printed_number_keeps_its_digits(printed):
    (claim,) = read_inline(f"x ≈ {printed}").sections[0].claims[0].links
    assert plain_claim(claim) == f"x ≈ {printed}"


def test_bound_symbols_are_renamed_where_they_would_clash():
    inner, outer = sp.Dummy("x", integer=True), sp.Dummy("x", integer=True)
    nested = sp.Sum(x * inner**2 * outer, (inner, 1, 2), (outer, 1, 3))
    assert read_expression(plain(nested)).doit() == 30 * x
    assert plain(Diff(x * inner**2, inner, x, sp.S.One)) == "diff(x1^2*x, x1, 1, x)"


def test_a_constant_survives_a_sheet_that_takes_its_name():
    text = plain(sp.E + sp.pi * sp.I, taken={"e", "pi", "I"})
    assert read_expression(f"e := 1; pi := 2; I := 3; {text}") == sp.E + sp.pi * sp.I


def test_long_integers_are_printed():
    assert plain_claim(Claim(x, "=", sp.Integer(10) ** 5000)) == "x = 1" + "0" * 5000


@pytest.mark.parametrize("name", LAWS)
def test_every_example_of_a_law_reads_back(name):
    examples = getattr(LAWS[name], "examples", ())
    made = [new_variable(LAWS[name], **example) for example in examples]
    assert [read_expression(plain(law)).law.given for law in made] == [law.law.given for law in made]


def _random_expression(draw, depth):
    if depth == 0:
        return draw.choice([a, b, x, sp.pi, sp.E, sp.Rational(draw.randint(1, 9), draw.randint(1, 4))])
    first, second = _random_expression(draw, depth - 1), _random_expression(draw, draw.randrange(depth))
    size = abs(first) + 1
    return draw.choice(
        [
            lambda: first + second,
            lambda: first - second,
            lambda: -first * second,
            lambda: second / size,
            lambda: size ** draw.choice([a, -b, a - x, a / 2, -2, sp.S.Half, -sp.S.Half, sp.Rational(-3, 2)]),
            lambda: first**2,
            lambda: sp.log(size) * sp.exp(-a),
        ]
    )()


@pytest.mark.parametrize("seed", range(60))
def test_random_expressions_read_back_equal(seed):
    expr = _random_expression(random.Random(seed), 4)
    point = {a: sp.Float("0.37", 30), b: sp.Float("-1.21", 30), x: sp.Float("2.3", 30)}
    wanted, got = (e.xreplace(point).evalf(30) for e in (expr, read_expression(plain(expr))))
    assert abs(got - wanted) <= 1e-20 * (1 + abs(wanted))
