import os
import subprocess
import sys

import pytest
import sympy as sp

from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.finite import Finite
from symcomp._laws.functions import Indicator
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.operations import Mixture
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import E, Mgf, Pdf
from symcomp._trials.trials import trials

a, b, k, m, n, p, t, u, x = sp.symbols("a b k m n p t u x", real=True)
weights = sp.symbols("w1:7", real=True)
R = sp.Rational

REGIONS = {
    "index in a bound": [is_whole(k), k >= 1, a > 0, a < 1, (k + 1) * a + b > 0, a + b < 0],
    "ordered indices": [is_whole(m), is_whole(k), is_whole(n), k >= 0, n >= k, n < m],
    "moving window": [is_whole(m), m >= 1, -m < b, b < 1 - m],
    "thin": [m > 0, a > 0, p > a * m, x > 0, is_whole(n), n >= 0, n * m < u, u + p * x < (n + 1) * m],
    "quotient": [a > 0, t > 0, -1 - a / t < x, x < 1 + a / t],
    "exponential": [p > 0, p < 1, p * sp.exp(t) < 1, t > 2],
    "disc": [(a - 40) ** 2 + b**2 < 1, a > 39, a < 41],
    "tiny": [x > 0, x < u, u < R(1, 10**9)],
    "huge": [x > 10**9, u > x],
    "simplex": [*(w > 0 for w in weights), sp.Eq(sum(weights), 1)],
    "irrational": [sp.Eq(p, sp.exp(-a)), a > 0],
    "either": [(x < -5) | (x > 100), sp.Ne(x, 101)],
    "half-integer": [is_whole(a + R(1, 2))],
}


@pytest.mark.parametrize("conditions", REGIONS.values(), ids=REGIONS)
def test_points_are_many_and_meet_every_condition(conditions):
    points = [trial.point for trial in trials([], conditions, 10)]
    assert len({tuple(point.values()) for point in points}) >= 8
    assert all(condition.subs(point) is sp.true for point in points for condition in conditions)


def values(expr, conditions, symbol, count=40):
    return [trial.point[symbol] for trial in trials([expr], conditions, count)]


def test_assumptions_on_symbols_are_honoured():
    odd, negative = sp.Symbol("i", odd=True, positive=True), sp.Symbol("y", negative=True)
    assert {value % 2 for value in values(odd, [], odd)} == {1}
    assert max(values(negative, [], negative)) < 0


def test_simple_points_come_first_and_extremes_follow():
    assert next(trials([], [a > 0, p > 0, p < 1], 1)).point == {a: 1, p: R(1, 2)}
    indices = values(k, [is_whole(k), k >= 0], k)
    assert 0 in indices and max(indices) > 50
    reals = values(x, [x >= -30], x)
    assert -30 in reals and max(reals) > 100 and any(0 < value < R(1, 100) for value in reals)


@pytest.mark.parametrize("expr", [sp.Min(x, 1000), Indicator(x > 1000), abs(x - 1000), sp.floor(x / 1000)])
def test_both_sides_of_a_breakpoint(expr):
    near = {sp.sign(value - 1000) for value in values(expr, [x > 0], x, 15) if abs(value - 1000) < 1}
    assert near == {-1, 0, 1}


def test_gentle_points_are_not_special():
    for trial in trials([a + b + k], [p > 0, p < 1, is_whole(k), k >= 0], 5, gentle=True):
        found = set(trial.point.values())
        assert len(found) == 4 and not found & {0, 1, R(1, 2)} and max(found) < 10


def test_a_small_region_is_used_up_and_an_empty_one_gives_nothing():
    assert sorted(values(k, [is_whole(k), k >= 0, k <= 2], k)) == [0, 1, 2]
    assert values(x, [x > a, a > b, b > x], x) == []


def test_points_do_not_depend_on_the_hash_seed():
    script = (
        "import sympy as sp; from symcomp._trials.trials import trials; a, b, c = sp.symbols('a b c');"
        "print([t.point for t in trials([sp.Min(a, b, c)], [(a > b) | (c > 2), a < 9], 25)])"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


def first_two_moments(variable):
    """By the textbook formulas."""
    law = variable.law
    if isinstance(law, Finite):
        assert all(mass >= 0 for _, mass in law.masses()) and sum(mass for _, mass in law.masses()) == 1
        return [sum(value**order * mass for value, mass in law.masses()) for order in (1, 2)]
    if isinstance(law, Mixture):
        return [law.weights[1] * moment for moment in first_two_moments(law.components[1])]
    if isinstance(law, Gamma):
        return [law.shape / law.rate, law.shape * (law.shape + 1) / law.rate**2]
    mean = variable.args[1] if isinstance(law, Poisson) else law.r * (1 - law.p) / law.p
    return [mean, mean**2 + (mean if isinstance(law, Poisson) else mean / law.p)]


@pytest.mark.parametrize("kind", [Generic, GenericCount])
@pytest.mark.parametrize("given", [{"mean": a}, {"variance": b}, {"mean": a, "variance": b}])
def test_stand_ins_have_the_stated_moments(kind, given):
    variable = kind.new(**given)
    found = list(trials([E(variable)], [a > 0, b >= R(1, 4)], 11))
    assert len(found) == 11
    for trial in found:
        mean, square = first_two_moments(trial.stand_ins[variable].xreplace(trial.point))
        assert "mean" not in given or mean == trial.point[a]
        assert "variance" not in given or square - mean**2 == trial.point[b]


def test_stand_ins_vary_and_differ_between_variables():
    first, second = Generic.new(), Generic.new()
    found = [trial.stand_ins for trial in trials([E(first + second)], [], 20)]
    assert len({type(laws[first].law) for laws in found}) >= 3
    assert all(first_two_moments(laws[first]) != first_two_moments(laws[second]) for laws in found)


def test_a_density_is_asked_only_of_laws_that_have_one():
    variable = Generic.new()
    assert {type(t.stand_ins[variable].law) for t in trials([Pdf(variable, x)], [x > 0], 10)} == {Gamma}


def test_a_condition_that_holds_a_quantity():
    variable = Generic.new()
    found = list(trials([], [p > 0, t > 0, p * Mgf(variable, t) < 1], 4, gentle=True))
    assert len(found) == 4
    for trial in found:
        mgf = sum(mass * sp.exp(t * value) for value, mass in trial.stand_ins[variable].law.masses())
        assert (p * mgf).subs(trial.point) < 1
