"""The adjustment coefficient, estimated from observed claims."""

from typing import NamedTuple

import numpy as np
import scipy

from symcomp._stats.cells import Floats


class Interval(NamedTuple):
    """A value with its confidence interval."""

    value: float
    lower: float
    upper: float


def empirical_adjustment(
    amounts: Floats, rate: float, premium: float, confidence: float
) -> tuple[Interval, float] | None:
    """The root of rate (mean exp(rX) - 1) = premium r, and the largest claim's share in its variance.

    The left side is a compound Poisson sum over the time observed, so its variance is rate^2 times the
    mean of (exp(rX) - 1)^2 over the number of claims: the rate's own error is in that. Dividing by the
    squared slope of the equation gives the variance of the root. None without a net profit.
    """
    if premium <= rate * amounts.mean():
        return None

    def excess(r: float) -> float:
        return float(rate * np.expm1(r * amounts).mean() / r - premium)

    # exp(x) - 1 > x + x^2/2 bounds the root, and the largest claim alone keeps exp from overflowing.
    upper = min(2 * (premium - rate * amounts.mean()) / (rate * (amounts**2).mean()), 300 / amounts.max())
    root = scipy.optimize.brentq(excess, upper * 1e-12, upper * (1 + 1e-9), xtol=upper * 1e-15)
    terms = np.expm1(root * amounts) ** 2
    slope = rate * (amounts * np.exp(root * amounts)).mean() - premium
    reach = scipy.stats.norm.isf((1 - confidence) / 2) * rate * np.sqrt(terms.mean() / amounts.size) / slope
    return Interval(root, max(root - float(reach), 0.0), root + float(reach)), float(
        terms.max() / terms.sum()
    )
