"""Simulation against formulas for exponential claims, and the tables and charts of ruin."""

import json
import math
import tracemalloc

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symcomp as sc
from symcomp._api.arguments import internal
from symcomp._api.simulation import Simulation
from symcomp._cli import main

RATE, MEAN, PREMIUM, U = 2, 1.5, 5, 3
LOADING = RATE * MEAN / PREMIUM
R = sc.RiskProcess(RATE, sc.Exponential(mean=MEAN), PREMIUM)
HEAVY = sc.RiskProcess(RATE, sc.Lomax(2.5, 1.5), PREMIUM)
N = sc.Poisson(3)
S = sc.Compound(N, sc.Exponential(mean=2))
TEXT = "R ~ RiskProcess(2, Exponential(mean=1.5), 5)"


def psi(u):
    return LOADING * math.exp(-(1 - LOADING) * u / MEAN)


def psi_from_zero(t):
    """The ballot theorem: survival is E max(1 - claims/(premium t), 0)."""
    n, income = np.arange(1, 80), PREMIUM * t
    below = stats.gamma.cdf(income, n, scale=MEAN) - n * MEAN / income * stats.gamma.cdf(
        income, n + 1, scale=MEAN
    )
    return 1 - math.exp(-RATE * t) - stats.poisson.pmf(n, RATE * t) @ below


def beyond(z):
    """The tail of the maximal deficit given ruin, by Picard's formula for exponential claims."""
    return (1 - LOADING) * psi(z) / LOADING / (1 - psi(z))


TIME = (PREMIUM + RATE * U) / (PREMIUM * (PREMIUM / MEAN - RATE))
RED = MEAN / (PREMIUM - RATE * MEAN)
CASES = [
    (sc.ruin(R, U), "pollaczek_khinchine", None, psi(U)),
    (sc.ruin(R, U), "conditional", None, psi(U)),
    (sc.ruin(R, U), "importance", None, psi(U)),
    (sc.ruin(HEAVY, 0), None, None, 2 / 5),
    (sc.ruin(R, 0, 2), "crude", None, psi_from_zero(2)),
    (sc.ruin(R, 0, 2), "importance", None, psi_from_zero(2)),
    (sc.ruin(R, U, 2), "crude", "deficit", MEAN),
    (sc.ruin(R, 0), None, "deficit", MEAN),
    (sc.ruin(R, U), None, "time", TIME),
    (sc.ruin(R, 0, 2), None, "time_in_red", RED),
    (sc.ruin(R, 0, 2), None, "first_maximal_deficit", integrate.quad(beyond, 0, np.inf)[0]),
    (sc.ruin(R, 0, 2), None, "maximal_deficit", MEAN / (1 - LOADING)),
    (sc.E(S), None, None, 6),
    (sc.E(S, given=N > 0), None, None, 6 / (1 - math.exp(-3))),
    (sc.Var(S), None, None, 24),
    (sc.P(N > 7), None, None, stats.poisson.sf(7, 3)),
    (sc.stop_loss(sc.Exponential(mean=2), 1), None, None, 2 * math.exp(-0.5)),
]


@pytest.mark.parametrize(("quantity", "method", "measure", "exact"), CASES)
def test_intervals_cover_at_their_rate(quantity, method, measure, exact):
    trials, confidence = 80, 0.8
    simulation = Simulation(internal(quantity), 400, method, measure)
    estimates = [simulation.run(seed, confidence, None) for seed in range(trials)]
    fewest, most = stats.binom.interval(0.999, trials, confidence)
    is_exact = str(quantity).startswith("P(")  # Clopper-Pearson covers more often than it must
    assert fewest <= sum(e.lower <= exact <= e.upper for e in estimates) <= (trials if is_exact else most)
    values = [e.value for e in estimates]
    assert abs(np.mean(values) - exact) < 4 * stats.sem(values)


def test_the_equilibrium_of_a_mixture():
    claims = sc.Mixture([sc.Exponential(mean=2), 1], [0.25, 0.75])
    estimate = sc.simulate(sc.P(sc.Equilibrium(claims) > 1), runs=4000, confidence=0.999)
    assert estimate.lower < 0.25 * 2 * math.exp(-0.5) / 1.25 < estimate.upper


def test_capped_claims_are_reweighted():
    capped = sc.RandomVariable(sp.Min(sc.Exponential(mean=1), 2))
    for quantity, exact in (
        (sc.P(sc.Equilibrium(capped) < 1), (1 - math.exp(-1)) / (1 - math.exp(-2))),
        (sc.P(sc.Esscher(capped, 1) < 1), 1 / 3),
    ):
        estimate = sc.simulate(quantity, runs=4000, confidence=0.999)
        assert estimate.lower < exact < estimate.upper


def test_no_hits_give_honest_intervals():
    never = sc.simulate(sc.P(S > 500), runs=1000)
    assert (never.value, never.lower) == (0, 0)
    assert never.upper == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert sc.simulate(sc.stop_loss(S, 500), runs=1000).upper == math.inf
    assert sc.simulate(sc.ruin(R, 100), method="conditional", runs=2000).upper > psi(100)
    assert "infinite variance" in sc.simulate(sc.E(sc.Lomax(1.5, 1)), runs=1000).note


def test_seeds_progress_and_flat_memory():
    done, peaks = [], []
    assert sc.simulate(sc.E(N), runs=9000, progress=done.append) == sc.simulate(sc.E(N), runs=9000)
    assert done[0] < done[-1] == 9000
    for runs in (20_000, 200_000):
        tracemalloc.start()
        sc.simulate(sc.E(N), runs=runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("quantity", "options", "words"),
    [
        (sc.ruin(R, 1), {"method": "crude"}, "bias"),
        (sc.ruin(HEAVY, 1), {"method": "importance"}, "adjustment coefficient"),
        (sc.ruin(R, 1, 2), {"method": "conditional"}, "no times"),
        (sc.ruin(sc.RiskProcess(2, sc.Constant(1), 2), 1), {}, "certain"),
        (sc.E(sc.Cauchy(0, 1)), {}, "no finite value"),
        (sc.E(N), {"measure": "time"}, "is for ruin"),
        (sc.E(N), {"confidence": 95}, "confidence"),
        (sc.E(N), {"runs": 10**15}, "fewer runs"),
        (N, {}, "cannot be simulated"),
    ],
)
def test_refusals(quantity, options, words):
    with pytest.raises(sc.InputError, match=words):
        sc.simulate(quantity, **options)


def test_the_command_writes_json(capfd):
    assert main(["simulate", f"{TEXT}; ruin(R, u)", "--at", "u=100", "--runs", "1000", "--json"]) == 0
    (entry,) = json.loads(capfd.readouterr().out)["estimates"]
    assert abs(entry["value"] - psi(100)) < 4 * entry["standard_error"] < 0.1 * psi(100)


def test_a_method_that_does_not_apply_is_blank():
    table = sc.ruin_table(HEAVY, [0])
    assert float(table.columns["exact"][0]) == pytest.approx(0.4)
    assert table.columns["lundberg"] == table.columns["de_vylder"] == [None]
    assert "adjustment coefficient" in table.reasons["lundberg"]
    assert len(table.columns) == 10


def test_charts_of_a_process():
    from matplotlib.figure import Figure

    curve, paths, table = Figure().subplots(3)
    x, y = R.plot(ax=curve).lines[0].get_data()
    assert y == pytest.approx([psi(u) for u in x], rel=1e-3)
    x, y = sc.Reserve(R, U, 4).plot(kind="paths", ax=paths).lines[0].get_data()
    assert (x[0], y[0], x[-1]) == (0, U, 4)
    assert np.diff(y)[::2] == pytest.approx(PREMIUM * np.diff(x)[::2])
    lines = sc.ruin_table(R, [1, 2]).plot(table).lines
    assert len(lines) == 9
    assert lines[0].get_ydata() == pytest.approx([psi(1), psi(2)], rel=1e-3)
