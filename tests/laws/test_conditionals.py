"""E, Var and P given a random expression, or given several."""

import pytest
import sympy as sp

import symcomp as sc
from symcomp._derive.engine import closed_form
from symcomp._derive.repeated import Repeated
from symcomp._laws.conditions import region_of
from symcomp._laws.notation import plain
from symcomp._numeric.evaluator import pin
from symcomp._sheet.reader import read_inline
from symcomp._verify.judge import decide_chain

MODEL = "N ~ Poisson(a); M ~ Poisson(b); X ~ Exponential(mean=1); S ~ Compound(N + M, X); K ~ Poisson(X)"
DICE = "A ~ Discrete({1: 1/2, 2: 1/4, 3: 1/4}); B ~ Binomial(A, 1/2); C ~ Bernoulli(1/2)"
OUTCOMES = [
    (chance * sp.binomial(a, b) / 2 ** (a + 1), a, b, c)
    for a, chance in {1: sp.Rational(1, 2), 2: sp.Rational(1, 4), 3: sp.Rational(1, 4)}.items()
    for b in range(a + 1)
    for c in (0, 1)
]


def section(text):
    sheet = read_inline(text)
    assert not sheet.errors
    return sheet.sections[0]


@pytest.mark.parametrize(
    "text",
    [
        "E(N | N + M)",
        "Var(N | N*M)",
        "P(N = 0 | max(N, M))",
        "E(S | N, M)",
        "E(X | M, N)",
        "E(K | K, X)",
        "E(S | N, M > 1)",
        "E(E(S | N, M) | N)",
        "E(E(X | K) | X)",
    ],
)
def test_a_condition_prints_as_written(text):
    assert plain(section(f"{MODEL}; {text}").bare.expr) == text


@pytest.mark.parametrize(
    ("given", "known"),
    [
        ("B + C", lambda a, b, c: b + c),
        ("B, C", lambda a, b, c: (b, c)),
        ("B, A", lambda a, b, c: (a, b)),
        ("A - B, C", lambda a, b, c: (a - b, c)),
        ("E(B | A)", lambda a, b, c: a),
    ],
)
def test_the_square_of_a_conditional_mean_agrees_with_a_count_of_cases(given, known):
    def conditional(seen):
        cases = [(chance, a * b + c) for chance, a, b, c in OUTCOMES if known(a, b, c) == seen]
        return sum(chance * value for chance, value in cases) / sum(chance for chance, _ in cases)

    expected = sum(chance * conditional(known(*values)) ** 2 for chance, *values in OUTCOMES)
    mean = section(f"{DICE}; E(E(A*B + C | {given})^2)").bare.expr
    assert float(pin(mean, {}, 12).mpmath()) == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("E(N | N + M) = (N + M)*a/(a + b)", "proved"),
        (r"$E[N \mid N + M] = \frac{b}{a + b}(N + M)$", "refuted"),
        (r"$E[S | N, M] = N + M$", "proved"),
        ("P(N = 0 | N + M) = (b/(a + b))^(N + M)", "proved"),
    ],
)
def test_claims_given_an_expression(claim, verdict):
    read = section(f"N ~ Poisson(a); M ~ Poisson(b); S ~ Compound(N + M, Exponential(mean=1)); {claim}")
    assert decide_chain(read.claims[0].links, read.setting, 30).verdict == verdict


def test_a_value_of_a_continuous_part_is_no_event_to_divide_by():
    mean = section("X ~ Exponential(mean=1); assume 0 < v < 1; E(X | min(X, 1) = v)").bare.expr
    form = closed_form(mean, region_of(mean)).expr
    assert pin(form, {mean.free_symbols.pop(): sp.Rational(1, 4)}, 3).text == "0.250"


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Discrete({1/3: 2/5, -3: 2/5, -1/2: 1/5}); S ~ Compound(Binomial(2, 1/3), X); E(S | S = -19/4)",
        "S ~ Compound(Poisson(1), Uniform(2, 3)); E(S^2 | S = 1)",
        "N ~ Binomial(3, 0); M ~ Poisson(2); E(M | N > 0)",
    ],
)
@pytest.mark.parametrize("ask", [sc.evaluate, sc.derive])
def test_a_condition_that_cannot_happen_gives_no_value(text, ask):
    with pytest.raises(sc.InputError, match="has probability 0"):
        ask(section(text).bare.expr)


def test_a_formula_is_not_used_where_its_condition_cannot_happen():
    mean = section("N ~ Binomial(3, p); M ~ Poisson(2); E(M | N > 0)").bare.expr
    value, p = Repeated(mean), mean.free_symbols.pop()
    assert value({p: sp.S.Half}, 3).text == "2.00"
    with pytest.raises(sc.InputError, match="has probability 0"):
        value({p: sp.S.Zero}, 3)


def test_python_takes_an_expression_or_a_list():
    n, m = sc.Poisson(2, name="N"), sc.Poisson(3, name="M")
    assert str(sc.E(n, given=n + m)) == "E(N | N + M)"
    assert str(sc.Var(n, given=[n + m, m])) == "Var(N | N + M, M)"
    with pytest.raises(sc.InputError, match="something random"):
        sc.E(n, given=[m, 2])
