import numpy as np
import pytest
from scipy import stats

import symcomp as sc
from symcomp._stats.adjustment import empirical_adjustment

RUNS, LEVEL = 150, 0.2


def test_each_test_has_its_level_on_null_data_with_tied_dates():
    random, rejected, covered = np.random.default_rng(5), [], 0
    for seed in range(RUNS):
        moments = np.cumsum(random.exponential(1 / 0.7, 40))
        dates = np.datetime64("2024-01-01") + moments.astype(int)
        found = sc.check(dates, random.lognormal(size=40).round(1), level=LEVEL, seed=seed)
        rejected.append([test.p_value <= LEVEL for test in found.tests])
        covered += found.rate.lower <= 0.7 <= found.rate.upper
    # The statistics of the runs and Kolmogorov-Smirnov tests are discrete, which makes them cautious.
    low, high = stats.binom.ppf(1e-3, RUNS, 0.55 * LEVEL), stats.binom.isf(1e-3, RUNS, LEVEL)
    assert all(low <= count <= high for count in np.sum(rejected, axis=0))
    assert stats.binomtest(covered, RUNS, 1 - LEVEL).pvalue > 1e-3


def test_departures_are_found():
    random = np.random.default_rng(6)
    found = sc.check(np.cumsum(random.uniform(0.8, 1.2, 100)), np.arange(100) + random.normal(size=100))
    rejecting = {test.name for test in found.tests if test.p_value < 0.01}
    assert {"Lilliefors", "Kullback-Leibler", "Spearman", "runs about the median"} <= rejecting
    assert not found.fair


def test_the_adjustment_interval_covers_at_a_rate_other_than_one():
    random, covered = np.random.default_rng(7), 0
    rate, mean, premium, runs = 3.5, 2.0, 8.4, 600
    for _ in range(runs):
        estimated_rate = 4000 / random.gamma(4000, 1 / rate)
        found, _ = empirical_adjustment(random.exponential(mean, 4000), estimated_rate, premium, 0.9)
        covered += found.lower <= 1 / mean - rate / premium <= found.upper
    assert stats.binomtest(covered, runs, 0.9).pvalue > 1e-3


def test_too_few_claims():
    with pytest.raises(sc.InputError, match="at least 12"):
        sc.check([1, 2, 3], [1, 2, 3])
