"""The shared battery for dependence: each route gives the joint moments worked out here, or refuses."""

import math
from functools import cache

import numpy as np
import pytest
import sympy as sp

import symcomp as sc
from symcomp._derive.engine import closed_form
from symcomp._laws.conditions import region_of
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Quantity
from symcomp._laws.vocabulary import LAWS
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._sheet.reader import read_inline
from symcomp._simulate.sampling import Sampler

MODEL = (
    "T ~ Discrete({1: 1/2, 2: 1/2}); K ~ Discrete({0: 1/4, 1: 1/2, 2: 1/4}); X ~ Exponential(mean=1);"
    " R := RiskProcess(1, Constant(1), 2); S(t) := AggregateClaims(R, t)"
)

# A law built on T, with its mean and its variance given T = t, from the textbook.
BUILT_ON = {
    "T*Bernoulli(1/2)": lambda t: (t / 2, t**2 / 4),
    "Compound(T, Exponential(mean=1))": lambda t: (t, t),
    "Mixture([T, 0], [1/2, 1/2])": lambda t: (t / 2, t**2 / 4),
    "Mixture([1, 0], [T/4, 1 - T/4])": lambda t: (t / 4, t / 4 * (1 - t / 4)),
    "Mixed(Compound(2, Poisson(w)), w, T)": lambda t: (2 * t, 2 * t),
    "Mixed(Mixture([1, 0], [w/4, 1 - w/4]), w, T)": lambda t: (t / 4, t / 4 * (1 - t / 4)),
    "Thinned(T, 1/2)": lambda t: (t / 2, t / 4),
    "Thinned(3, T/4)": lambda t: (3 * t / 4, 3 * t / 4 * (1 - t / 4)),
    "Layer(Discrete({0: 1/2, 4: 1/2}), T)": lambda t: ((4 - t) / 2, (4 - t) ** 2 / 4),
    "Truncated(Geometric(1/2), T)": lambda t: (t + 1, 2),
    "ZeroModified(Bernoulli(1/2), T/4)": lambda t: (1 - t / 4, t / 4 * (1 - t / 4)),
    "Discretized(Uniform(0, 4), T, floor)": lambda t: ((4 - t) / 2, (16 - t**2) / 12),
    "NeymanA(T, T)": lambda t: (t**2, t * (t + t**2)),
    "PolyaAeppli(T, T/3)": lambda t: (3, 9 * (2 - t / 3) / t),
    "Delaporte(T, T, 1/2)": lambda t: (2 * t, 3 * t),
    "Sichel(-1/2, T, 1/T)": lambda t: (t, t + t**2),
    "PoissonInverseGaussian(T, 2)": lambda t: (t, t + t**3 / 2),
    "Tweedie(T, 1, 3/2)": lambda t: (t, t**1.5),
    "AggregateClaims(RiskProcess(1, Constant(1), 2), T)": lambda t: (t, t),
    "Reserve(RiskProcess(1, Constant(1), 3), 1, T)": lambda t: (1 + 2 * t, t),
}
# A law that is only taken from its source, with its first two moments. Each source has the mean 1.
TAKEN_FROM = {
    "Given(K, K > 0)": ("K", 4 / 3, 2),
    "Truncated(K, 1)": ("K", 4 / 3, 2),
    "ZeroModified(K, 1/4)": ("K", 1, 3 / 2),
    "Equilibrium(X)": ("X", 1, 2),
    "Esscher(K, log(2))": ("K", 4 / 3, 20 / 9),
    "Discretized(K, 2, floor)": ("K", 1 / 2, 1),
    "Approximation(X, normal)": ("X", 1, 2),
    "Approximation(X, shifted_gamma)": ("X", 1, 2),
    "MaximalLoss(R)": ("S(1)", 1 / 2, 5 / 6),
}


def read(text):
    sheet = read_inline(f"{MODEL}; {text}")
    if sheet.errors:
        raise sheet.errors[0]
    return sheet.sections[0].bare.expr


def by_rules(mean):
    return closed_form(mean, region_of(mean)).expr


def assert_mean(text, expected):
    """`text` ends in E(...). What the rules leave of it goes to the definition route."""
    mean = read(text)
    for form in (mean, by_rules(mean)):
        assert float(pin(form, {}, 7).mpmath()) == pytest.approx(expected, rel=1e-6, abs=1e-12)
    subject = mean.subject if mean.given is sp.true else LAWS["Given"].new(*mean.args)
    draws = Sampler(subject).sample(20_000, np.random.default_rng(1))
    assert abs(draws.mean() - expected) <= 4.5 * draws.std() / math.sqrt(draws.size) + 1e-12


def assert_refused(text):
    mean = read(text)
    for form in (mean, by_rules(mean)):
        with pytest.raises(OutOfReachError, match="joint law"):
            pin(form, {}, 10)
    with pytest.raises(OutOfReachError, match="joint law"):
        Sampler(mean.subject).sample(10, np.random.default_rng(1))


def test_every_composite_law_and_operation_is_in_the_battery():
    covered = {law.partition("(")[0] for law in (*BUILT_ON, *TAKEN_FROM)} | {"RiskProcess"}
    assert {name for name, kind in LAWS.items() if not issubclass(kind, Family | Finite | Generic)} <= covered


@pytest.mark.parametrize("law", BUILT_ON)
def test_a_law_built_on_a_variable_has_its_joint_moments(law):
    given = [(t, *BUILT_ON[law](t)) for t in (1, 2)]
    assert_mean(f"V ~ {law}; E(V*T)", sum(t * mean for t, mean, _ in given) / 2)
    assert_mean(f"V ~ {law}; W ~ {law}; E(V*W)", sum(mean**2 for _, mean, _ in given) / 2)
    assert_mean(f"V ~ {law}; E(V*V)", sum(var + mean**2 for _, mean, var in given) / 2)


@pytest.mark.parametrize("law", TAKEN_FROM)
def test_a_law_taken_from_a_variable_has_no_joint_law_with_it(law):
    source, mean, square = TAKEN_FROM[law]
    assert_refused(f"V ~ {law}; E(V*{source})")
    assert_refused(f"V ~ {law}; E(V*Poisson({source} + 1))")
    assert_refused(f"V ~ {law}; E(V*Given({source}, {source} < 2))")
    assert_mean(f"V ~ {law}; W ~ V + 1; E(V*W)", square + mean)
    assert_mean(f"V ~ {law}; E(Compound(1, V)*{source})", mean)


@pytest.mark.parametrize(
    "law",
    [
        *BUILT_ON,
        "Compound(1, X)",
        "Compound(2, X)",
        "Mixture([1, 2], [1/2, 1/2])",
        "Compound(NegativeBinomial(2, 1/2), X)",
    ],
)
def test_no_rule_parts_a_variable_from_a_law_taken_from_it(law):
    assert_refused(f"V ~ {law}; E(V*Given(V, V > 1/2))")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("E(Compound(1, X)*Compound(1, X)*X)", 1),
        ("C ~ Mixture([X, 2], [1/2, 1/2]); E(C*X*Poisson(C))", (6 + 4) / 2),
        ("E(Mixture([X, Given(X, X > 1)], [1/2, 1/2]))", (1 + 2) / 2),
        ("N ~ Poisson(w); E(Mixed(N, w, T)*Mixed(N, w, T))", (2 + 6) / 2),
        ("Y ~ Poisson(T); E(Compound(T, Y)*T)", 5 / 2 * 3 / 2),
        ("E(Normal(T - E(T), 1)*T)", 1 / 4),
        ("E(indicator(Mixed(E(Exponential(mean=w)), w, T) > 1.7))", 1 / 2),
        ("E(indicator(Mixed(Uniform(0, E(Exponential(mean=w))), w, T) > 1.7))", 0.15 / 2),
        ("E(indicator(Given(K, K > floor(E(K)) - 1) = 2))", 1 / 3),
        ("Y ~ Compound(2, T); E(Truncated(Y, T + 1))", (3 + 10 / 3) / 2),
    ],
)
def test_templates_and_quantities_stay_apart_from_what_they_name(text, expected):
    assert_mean(text, expected)


def test_one_variable_under_two_draws_is_refused():
    assert_refused("N ~ Poisson(w); E(Mixed(N, w, T)*Mixed(N, w, K + 1))")


def test_a_conditional_of_a_conditional():
    mean = read("B ~ Binomial(T, 1/2); E(E(E(T | B) | T)*T)")
    # E(T | B) is 4/3, 3/2 and 2 for B = 0, 1 and 2.
    expected = (1 * (4 / 3 + 3 / 2) / 2 + 2 * (4 / 3 + 2 * 3 / 2 + 2) / 4) / 2
    for form in (mean, by_rules(mean)):
        assert float(pin(form, {}, 10).mpmath()) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["integral(Normal(x, 1), x, 0, 1)", "diff(Normal(x, 1), x, 1, 2)", "limit(S(x), x, 1)"]
)
def test_a_law_cannot_run_over_a_bound_symbol(text):
    with pytest.raises(InputError, match="varies with x"):
        read(f"E({text})")


def test_nor_can_it_in_python():
    j = sp.Symbol("j", positive=True, integer=True)
    with pytest.raises(InputError, match="varies with j"):
        sc.Var(sp.Sum(sc.Poisson(j), (j, 1, 3)))


@cache
def paths():
    """(chance, S(1), S(2), S(3)): given their number, the claims fall uniformly in time."""
    return [
        (math.exp(-3) * 3**n / math.factorial(n) * math.comb(n, j) * math.comb(j, i) / 3**n, i, j, n)
        for n in range(32)
        for j in range(n + 1)
        for i in range(j + 1)
    ]


def over_paths(function):
    return math.fsum(chance * function(a, b, c) for chance, a, b, c in paths())


@pytest.mark.parametrize(
    ("subject", "function"),
    [
        ("S(1)*S(2)*S(3)", lambda a, b, c: a * b * c),
        ("S(2)*S(2) - S(1 + 1)^2 + (Reserve(R, 1, 2) + S(2))^2", lambda a, b, c: 25),
        ("indicator(S(1) = 1, S(3) < 3)", lambda a, b, c: a == 1 and c < 3),
        ("indicator(min(Reserve(R, 0, 1), Reserve(R, 0, 2)) < 0)", lambda a, b, c: a > 2 or b > 4),
        ("Layer(S(1), 1)*S(2)", lambda a, b, c: max(a - 1, 0) * b),
        ("Binomial(S(3) - S(1), 1/2)*S(1)", lambda a, b, c: (c - a) * a / 2),
        ("Reserve(R, S(1), 2)^2", lambda a, b, c: (a + 4 - b) ** 2),
        ("Mixture([S(1), S(3)], [1/2, 1/2])*S(2)", lambda a, b, c: (a + c) * b / 2),
        ("S(T + 1)*S(T)", lambda a, b, c: (a * b + b * c) / 2),
        ("S(2*T - 1)*S(2)", lambda a, b, c: (a + c) * b / 2),
        ("Mixed(S(w), w, T)*S(1)", lambda a, b, c: (a + b) * a / 2),
        ("Compound(2, S(2) - S(1))^2*S(1)", lambda a, b, c: b**2),
        ("S(1)*AggregateClaims(RiskProcess(1, Constant(1), 2), 1)", lambda a, b, c: a),
    ],
)
def test_the_times_of_a_process_have_their_joint_law(subject, function):
    assert_mean(f"E({subject})", over_paths(function))


@pytest.mark.parametrize("text", ["E(S(1)^2 | S(3) > 2)", "A ~ S(1); E(Given(A, S(3) > 2)^2)"])
def test_one_time_given_another(text):
    assert_mean(text, over_paths(lambda a, b, c: a**2 * (c > 2)) / over_paths(lambda a, b, c: c > 2))


def test_symbolic_times_need_no_order():
    mean = read("E(S(r)*S(s)*S(t))")
    formula = by_rules(mean)
    assert not formula.has(Quantity)
    for times in [(1, 2, 3), (3, 1, 2), (2, 2, 1), (3, 3, 3)]:
        point = dict(zip(sorted(mean.free_symbols, key=str), map(sp.Integer, times), strict=True))
        expected = over_paths(lambda *totals, times=times: math.prod(totals[time - 1] for time in times))
        for form in (mean, formula):
            assert float(pin(form, point, 10).mpmath()) == pytest.approx(expected)


def test_the_maximal_loss_is_one_variable():
    assert_mean("M ~ MaximalLoss(R); E(M*MaximalLoss(R))", 5 / 6)
    process = sc.RiskProcess(1, sc.Constant(1), 2)
    assert (sc.MaximalLoss(process, name="M") - sc.MaximalLoss(process)).variance() == 0


@pytest.mark.parametrize("time", ["S(S(1))", "S(MaximalLoss(R))", "Mixed(S(w), w, S(1))"])
def test_a_time_cannot_depend_on_its_process(time):
    with pytest.raises(InputError, match="its own process"):
        read(f"E({time})")


def test_what_the_rules_leave_of_several_times_reads_back():
    chance = "R := RiskProcess(1, X, 2); P(AggregateClaims(R, 1) > 1 and AggregateClaims(R, 2) < 3)"
    left = by_rules(read_inline(f"X ~ Generic(); {chance}").sections[0].bare.expr)
    assert plain(left) == chance.split("; ")[1]
