"""Ruin probabilities and adjustment coefficients, against formulas and inversions in mpmath."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.linalg import expm

import symcomp as sc
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import InputError, UndefinedError

R = sp.Rational
RATE, PREMIUM = R(3, 2), R(7, 2)
LOOP = ([R(1, 4), R(3, 4)], [[-3, 3], [R(1, 2), -2]])


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(30):
        yield


def number(x):
    return mp.mpf(sp.N(x, 40))


def check(question, expected, guarantee=None, digits=12):
    value = pin(question, {}, digits)
    assert abs(value.mpmath() / expected - 1) < 10 ** (1 - digits)
    assert guarantee in (None, value.guarantee)


def process(claims, premium=PREMIUM):
    return sc.RiskProcess(RATE, claims, premium)


def loop_transform(s):
    start, rates = (mp.matrix(sp.Matrix(part).tolist()) for part in LOOP)
    return (start.T * mp.lu_solve(s * mp.eye(2) - rates, -rates * mp.ones(2, 1)))[0]


TRANSFORMS = {
    "Erlang": (sc.Erlang(3, rate=2), lambda s: (2 / (2 + s)) ** 3, "enclosed"),
    "irrational rate": (sc.Erlang(2, rate=sp.pi), lambda s: (mp.pi / (mp.pi + s)) ** 2, "enclosed"),
    "phase type": (sc.PhaseType(*LOOP), loop_transform, "enclosed"),
    "atom at 0": (
        sc.Mixture([sc.Constant(0), sc.Exponential(mean=2)], [R(1, 4), R(3, 4)]),
        lambda s: (1 + 3 / (1 + 2 * s)) / 4,
        "enclosed",
    ),
    "sum": (
        2 * sc.Exponential(rate=3) + sc.Exponential(rate=1),
        lambda s: 3 / (3 + 2 * s) / (1 + s),
        "enclosed",
    ),
    "gamma": (sc.Gamma(R(3, 2), rate=2), lambda s: (2 / (2 + s)) ** 1.5, "enclosed"),
    "two gammas": (
        sc.Mixture([sc.Gamma(R(3, 2), rate=2), sc.Exponential(rate=1)], [R(1, 2), R(1, 2)]),
        lambda s: ((2 / (2 + s)) ** 1.5 + 1 / (1 + s)) / 2,
        "enclosed",
    ),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_ultimate_ruin_and_adjustment(name):
    claims, transform, guarantee = TRANSFORMS[name]
    share = number(RATE / PREMIUM)
    loading = -share * mp.diff(transform, 0)
    expected = mp.invertlaplace(lambda s: 1 / s - (1 - loading) / (s - share * (1 - transform(s))), 2.5)
    check(sc.ruin(process(claims), R(5, 2)), expected, guarantee)
    root = pin(sc.adjustment(process(claims)), {}, 25).mpmath()
    assert root > 0.01
    assert abs(share * (transform(-root) - 1) - root) < 1e-22


def test_lattice_claims_by_the_alternating_sum():
    """Claims of 1/2 and 2 with equal chances; i and j of them make up each term."""
    share, u = number(RATE / PREMIUM), mp.mpf(43) / 10
    deficits = [(i, j, share * (i / mp.mpf(2) + 2 * j - u)) for i in range(9) for j in range(3)]
    terms = (mp.exp(-d) * (d / 2) ** (i + j) / mp.fac(i) / mp.fac(j) for i, j, d in deficits if d <= 0)
    claims = sc.Discrete({R(1, 2): R(1, 2), 2: R(1, 2)})
    check(sc.ruin(process(claims), R(43, 10)), 1 - (1 - share * 1.25) * mp.fsum(terms), "enclosed")


def test_bounded_claims_by_their_delay_equation():
    """For claims uniform on (0, 2), the transform of survival is a geometric series in exp(-2s)."""
    share = number(RATE / PREMIUM)

    def delayed(k):
        def transform(s):
            return (share / (2 * s)) ** k / (s - share + share / (2 * s)) ** (k + 1)

        return mp.invertlaplace(transform, 3 - 2 * k)

    check(sc.ruin(process(sc.Uniform(0, 2)), 3), 1 - (1 - share) * (delayed(0) + delayed(1)))


def test_claims_with_a_minimum():
    """Below twice the minimum, survival solves a linear equation whose delayed term is known."""
    share = number(RATE / PREMIUM)

    def first_claim(y):
        return 3 * y**-4 * mp.exp(-share * y) * (1.5 - y)

    survival = (1 - 1.5 * share) * mp.exp(1.5 * share) * (1 - share * mp.quad(first_claim, [1, 1.5]))
    check(sc.ruin(process(sc.Pareto(3, minimum=1)), R(3, 2)), 1 - survival)


def survival_on_a_lattice(masses, premium, u, t):
    """Whole claims: between two times at which the income is whole, the total must stay below one bound."""
    levels = [u, *range(int(u) + 1, int(u + premium * t) + 1), u + premium * t]
    alive = np.array([1.0])
    for low, high in pairwise(levels):
        mean, top = float(RATE * (high - low) / premium), int(low) + 1
        term, alive = alive * np.exp(-mean), np.zeros(top)
        for n in range(1, 40):
            alive[: len(term)] += term
            term = np.convolve(term, masses)[:top] * mean / n
    return alive.sum()


@pytest.mark.parametrize(("premium", "u", "t"), [(PREMIUM, R(5, 2), 3), (R(4, 5), 2, 5), (PREMIUM, 0, 2)])
@pytest.mark.parametrize("table", [{2: 1}, {0: R(1, 4), 1: R(1, 4), 3: R(1, 2)}])
def test_finite_time_on_a_lattice(table, premium, u, t):
    expected = 1 - survival_on_a_lattice([float(table.get(k, 0)) for k in range(4)], premium, u, t)
    check(sc.ruin(process(sc.Discrete(table), premium), u, t), expected, "enclosed")


@pytest.mark.parametrize("limit", [2, sp.oo])
def test_finite_time_with_kinks_by_ever_finer_lattices(limit):
    """Richardson's extrapolation, with the claims rounded to the nearest step."""

    def ruin(steps):
        edges = (np.arange(3 * steps + 2) - 0.5) / steps
        masses = np.diff(np.where(edges > float(limit), 1, stats.pareto(3).cdf(edges)))
        return 1 - survival_on_a_lattice(masses, 2 * steps, steps, 1)

    values = [ruin(2**k) for k in range(2, 7)]
    for order in range(1, 5):
        values = [(2**order * fine - coarse) / (2**order - 1) for coarse, fine in pairwise(values)]
    claims = sc.Layer(sc.Pareto(3, minimum=1), 0, limit) if limit == 2 else sc.Pareto(3, minimum=1)
    assert float(pin(sc.ruin(process(claims, 2), 1, 1), {}, 8).text) == pytest.approx(values[0], rel=3e-7)


def test_finite_time_with_two_limits_that_have_no_coarse_step():
    """Richardson's extrapolation again, on lattices that hold both limits."""

    def ruin(steps):
        edges = (np.arange(2 * steps) - 0.5) / steps
        capped = [np.diff(np.where(edges > cap, 1, stats.expon.cdf(edges))) for cap in (1, 1.45)]
        return 1 - survival_on_a_lattice(sum(capped) / 2, steps // 10, 7 * steps // 5, 1)

    values = [ruin(20 * 2**k) for k in range(4)]
    for order in range(1, 4):
        values = [(2**order * fine - coarse) / (2**order - 1) for coarse, fine in pairwise(values)]
    layers = [sc.Layer(sc.Exponential(rate=1), 0, cap) for cap in (1, R(29, 20))]
    risk = process(sc.Mixture(layers, [R(1, 2), R(1, 2)]), R(1, 10))
    assert float(pin(sc.ruin(risk, R(7, 5), 1), {}, 7).text) == pytest.approx(values[0], rel=1e-6)


@pytest.mark.parametrize(
    ("stages", "premium", "t"),
    [(1, PREMIUM, R(3, 2)), (1, R(1, 2), R(3, 2)), (2, PREMIUM, R(3, 2)), (2, R(1, 2), R(3, 2)), (2, 2, 60)],
)
def test_finite_time_by_the_dual_queue(stages, premium, t):
    """The stages of work in a queue that starts empty; ruin is a workload above the reserve."""
    generator = float(RATE) * np.eye(160, k=stages) + 2 * float(premium) * np.eye(160, k=-1)
    queue = expm(float(t) * (generator - np.diag(generator.sum(axis=1))))[0]
    expected = queue[1:] @ stats.gamma.sf(2, np.arange(1, 160), scale=0.5)
    check(sc.ruin(process(sc.Erlang(stages, rate=2), premium), 2, t), expected, digits=8)


def test_a_long_horizon_is_as_good_as_none():
    expected = mp.mpf(3) / 7 * mp.exp(-mp.mpf(4) / 7 * 5)
    check(sc.ruin(process(sc.Exponential(rate=1)), 5, 10**9), expected, "enclosed")


@pytest.mark.parametrize("side", [sp.Gt, sp.Le])
def test_the_tail_of_staged_claims_at_an_irrational_point(side):
    terms = (
        mp.exp(-3) * 3**n / mp.fac(n) * mp.gammainc(2 * n, 5 * mp.pi, regularized=True) for n in range(1, 50)
    )
    above = mp.fsum(terms)
    total = sc.Compound(sc.Poisson(3), sc.Erlang(2, rate=5))
    check(sc.P(side(total, sp.pi)), above if side is sp.Gt else 1 - above)


@pytest.mark.parametrize(
    ("claims", "u"),
    [(sc.Constant(3), 4), (sc.Constant(R(7, 3)), 4), (sc.Lomax(1, 1), 4), (sc.Constant(1), -1)],
)
def test_certain_ruin(claims, u):
    assert pin(sc.ruin(process(claims), u), {}, 5).mpmath() == 1


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        (sc.LogNormal(0, 1), "infinite for every positive argument"),
        (sc.Lomax(R(3, 2), 1), "infinite for every positive argument"),
        (sc.Constant(3), "net profit"),
        (sc.InverseGaussian(R(1, 2), R(1, 8)), "finite only up to r = 0.25"),
    ],
)
def test_no_adjustment_coefficient(claims, words):
    with pytest.raises(UndefinedError, match=words):
        pin(sc.adjustment(process(claims)), {}, 10)


def test_approximations():
    exact = mp.mpf(3) / 7 * mp.exp(-mp.mpf(8) / 7)
    for method in ("cramer_lundberg", "de_vylder", "beekman_bowers"):
        check(sc.ruin_approx(process(sc.Exponential(rate=1)), 2, method), exact)
    with pytest.raises(UndefinedError, match="net profit"):
        pin(sc.ruin_approx(process(sc.Constant(3)), 2, "light_traffic"), {}, 10)


def test_phase_type_tail():
    start, rates = (np.array(part, dtype=float) for part in LOOP)
    check(sc.P(sc.PhaseType(*LOOP) > 2), (start @ expm(2 * rates)).sum())


@pytest.mark.parametrize(
    ("alpha", "rates", "words"),
    [
        ([1, 0], [[-1, 1]], "n rows"),
        ([R(1, 2), 0], [[-1, 1], [0, -1]], "add up to 1"),
        ([1, 0], [[-1, 2], [0, -1]], "row 1"),
        ([1, 0], [[-1, -1], [0, -1]], "off its diagonal"),
        ([1, 0], [[-1, 1], [1, -1]], "end from every phase"),
    ],
)
def test_phase_type_refusals(alpha, rates, words):
    with pytest.raises(InputError, match=words):
        sc.PhaseType(alpha, rates)
