"""Tests of hypotheses on waits and amounts. Simulated p-values are seeded, and right at any sample size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from symcomp._stats.cells import Floats

_CELLS_AT_ONCE = 2**22  # of a batch of simulated samples, so that memory grows only with the data
_LARGE = 20_000


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def _simulated(
    sample: Floats,
    statistic: Callable[[Floats], Floats],
    draw: Callable[[tuple[int, int]], Floats],
    side: str,
) -> Outcome:
    found = scipy.stats.monte_carlo_test(
        sample,
        lambda size: draw(size),
        lambda x, axis: statistic(x),
        vectorized=True,
        n_resamples=199 if sample.size > _LARGE else 999,
        batch=max(1, _CELLS_AT_ONCE // sample.size),
        alternative=side,
    )
    return Outcome(float(found.statistic), float(found.pvalue))


def kolmogorov_smirnov(first: Floats, second: Floats) -> Outcome:
    found = scipy.stats.ks_2samp(
        first, second, method="exact" if first.size * second.size < 10**4 else "asymp"
    )
    return Outcome(float(found.statistic), float(found.pvalue))


def wilcoxon(first: Floats, second: Floats) -> Outcome:
    found = scipy.stats.mannwhitneyu(first, second)
    return Outcome(float(found.statistic), float(found.pvalue))


def lilliefors(waits: Floats, random: np.random.Generator) -> Outcome:
    """The Kolmogorov distance from the exponential law with the sample's own mean."""

    def distance(x: Floats) -> Floats:
        cdf = -np.expm1(-np.sort(x, axis=-1) / x.mean(axis=-1, keepdims=True))
        steps = np.arange(x.shape[-1] + 1) / x.shape[-1]
        return np.maximum(steps[1:] - cdf, cdf - steps[:-1]).max(axis=-1)

    return _simulated(waits, distance, random.standard_exponential, "greater")


def kullback_leibler(waits: Floats, random: np.random.Generator) -> Outcome:
    """The divergence from the exponential law, with Vasicek's estimate of the entropy."""

    def divergence(x: Floats) -> Floats:
        return 1 + np.log(x.mean(axis=-1)) - scipy.stats.differential_entropy(x, axis=-1, method="vasicek")

    return _simulated(waits, divergence, random.standard_exponential, "greater")


def runs_about_median(amounts: Floats, random: np.random.Generator) -> Outcome:
    signs = np.sign(amounts - np.median(amounts))
    return _runs(signs[signs != 0], lambda x: x, random)


def runs_up_and_down(amounts: Floats, random: np.random.Generator) -> Outcome:
    """Equal amounts are put in a random order, which keeps the test's level."""
    ranks = np.lexsort((random.random(amounts.size), amounts)).argsort().astype(float)
    return _runs(ranks, lambda x: np.diff(x, axis=-1) > 0, random)


def _runs(sample: Floats, signs_of: Callable[[Floats], np.ndarray], random: np.random.Generator) -> Outcome:
    def runs(x: Floats) -> Floats:
        signs = signs_of(x)
        return 1.0 + (signs[..., 1:] != signs[..., :-1]).sum(axis=-1)

    return _simulated(
        sample, runs, lambda size: random.permuted(np.broadcast_to(sample, size), axis=-1), "two-sided"
    )


def spearman(amounts: Floats) -> Outcome:
    found = scipy.stats.spearmanr(np.arange(amounts.size), amounts)
    return Outcome(float(found.statistic), float(found.pvalue))
