"""Random values where NumPy's own go wrong: at huge means and shapes, and at probabilities near 1.

NumPy accepts a proposal by a difference of terms of the size of the mean, whose rounding shows from about
1e12 on. Each method here changes a probability by less than about 1e-8. NumPy is imported on first use.
"""

from symcomp._laws.scope import Draws, Generator

_LARGE = 1e6  # NumPy's tests are off by x log(x) 2^-52 at a mean x, which is 3e-9 here
_LARGE_SHAPE = 1e7  # its test for the gamma law is off by x 2^-52, and rejects only once in 36 x times


def poisson(rng: Generator, mean: Draws) -> Draws:
    """Large means by the normal expansion of the quantile (Giles 2016), which is off by O(mean^-1.5)."""
    import numpy as np

    large = ~(mean <= _LARGE)
    counts = rng.poisson(np.where(large, 0, mean)).astype(float)
    mean, z = mean[large], rng.standard_normal(large.sum())
    whole, std = np.floor(mean), np.sqrt(mean)
    shift = (mean - whole) + std * z + (z**2 + 2) / 6 - (z**3 + 2 * z) / (72 * std)
    counts[large] = np.where(np.isinf(mean), mean, whole + np.floor(shift))
    return counts


def gamma(rng: Generator, shape: Draws) -> Draws:
    """With the scale 1. For a large shape, Marsaglia and Tsang's proposal is taken untested."""
    import numpy as np

    large = shape > _LARGE_SHAPE
    values = rng.standard_gamma(np.where(large, 0, shape))
    centre = shape[large] - 1 / 3
    step = rng.standard_normal(len(centre)) / np.sqrt(9 * centre)
    values[large] = centre + centre * step * (3 + step * (3 + step))
    return values


def gamma_ratio(rng: Generator, a: Draws, b: Draws) -> Draws:
    """G(a)/G(b) for independent gamma variables. G(a) = G(a + 1) U^(1/a) keeps both from underflowing."""
    import numpy as np

    powers = rng.standard_exponential(len(b)) / b - rng.standard_exponential(len(a)) / a
    return gamma(rng, a + 1) / gamma(rng, b + 1) * np.exp(powers)


def beta(rng: Generator, a: Draws, b: Draws) -> Draws:
    return 1 / (1 + gamma_ratio(rng, b, a))


def binomial(rng: Generator, trials: Draws, p: Draws, q: Draws) -> Draws:
    """`q` is 1 - p. Many trials are halved at the median of their uniform variables (Devroye 1986, X.4)."""
    import numpy as np

    left, chance, rare = trials.copy(), np.minimum(p, q), np.zeros(len(trials))
    while (rows := np.flatnonzero((left > _LARGE) & np.isfinite(left))).size:
        n, share = left[rows], chance[rows]
        rank = np.ceil(n / 2)
        median = beta(rng, rank, n + 1 - rank)
        below = median <= share
        rare[rows] += rank * below
        left[rows] = np.where(below, n - rank, rank - 1)
        chance[rows] = np.where(below, (share - median) / (1 - median), share / median)
    finite = np.isfinite(left)
    rare += rng.binomial(np.where(finite, left, 0).astype(np.int64), chance)
    return np.where(finite, np.where(p <= q, rare, trials - rare), np.nan)


def logarithmic(rng: Generator, log_complement: Draws) -> Draws:
    """Given log(1 - theta): a geometric variable with the ratio 1 - (1 - theta)^U (Kemp 1981)."""
    import numpy as np

    power = log_complement * rng.random(len(log_complement))
    log_ratio = np.where(power < -1, np.log1p(-np.exp(power)), np.log(-np.expm1(power)))
    return 1 + np.floor(rng.standard_exponential(len(power)) / abs(log_ratio))


def burr(rng: Generator, a: Draws, c: Draws) -> Draws:
    """(exp(E/a) - 1)^(1/c) for an exponential variable E, in logarithms: the base alone may overflow."""
    import numpy as np

    exponent = rng.standard_exponential(len(a)) / a
    return np.exp((exponent + np.log(-np.expm1(-exponent))) / c)


def inverse_gaussian(rng: Generator, variance: Draws) -> Draws:
    """With the mean 1, by Michael, Schucany and Haas (1976), from the root that needs no subtraction."""
    import numpy as np

    half = variance * rng.standard_normal(len(variance)) ** 2 / 2
    root = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
    return np.where(rng.random(len(root)) * (1 + root) < 1, root, 1 / root)


def generalised_inverse_gaussian(rng: Generator, order: Draws, omega: Draws) -> Draws:
    """The density x^(order - 1) exp(-omega (x + 1/x)/2), by rejection in log x (Devroye 2014).

    About its mode the log density is concave: below 0 on [-left, right], and below its chords beyond.
    The two ends, where it is near -1, bear only on the speed.
    """
    import numpy as np

    lam = abs(order)
    mode = (lam + np.hypot(omega, lam)) / omega
    alpha = omega / mode

    def drop(t: Draws, rows: Draws = slice(None)) -> Draws:
        return 2 * alpha[rows] * np.sinh(t / 2) ** 2 + lam[rows] * (np.expm1(t) - t)

    right = 2 * np.arcsinh(np.sqrt(0.5 / (alpha + lam)))
    left = np.minimum(2 * np.arcsinh(np.sqrt(0.5 / alpha)), 1 / lam + np.sqrt(2 / lam))
    drops = drop(-left), drop(right)
    scales = left / drops[0], right / drops[1]
    before, after = (scale * np.exp(-fall) for scale, fall in zip(scales, drops, strict=True))
    area, logs = before + left + right + after, np.full(len(lam), np.nan)
    rows = np.flatnonzero(np.isfinite(area))
    while rows.size:
        t = rng.random(rows.size) * area[rows] - (before + left)[rows]
        beyond, slack = rng.standard_exponential((2, rows.size))
        sides = [t < -left[rows], t > right[rows]]
        ends = [-left[rows] - beyond * scales[0][rows], right[rows] + beyond * scales[1][rows]]
        t = np.select(sides, ends, t)
        accepted = drop(t, rows) <= slack + np.select(sides, [fall[rows] + beyond for fall in drops], 0)
        logs[rows[accepted]], rows = t[accepted], rows[~accepted]
    return (mode * np.exp(logs)) ** np.where(order < 0, -1, 1)
