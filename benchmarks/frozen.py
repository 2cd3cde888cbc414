"""Tails and quantiles of frozen laws on 10,000 points beside SciPy's, and of compounds on 1,000 points."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy as sp
from scipy import stats
from timing import REPEATS, Row, cold_time, show

import symcomp as sc

SIZE, CHECKED = 10_000, 12
LAWS = (
    (sc.Gamma(2.5, scale=400), stats.gamma(2.5, scale=400)),
    (sc.Poisson(1000), stats.poisson(1000)),
    (sc.NegativeBinomial(2.5, 0.1), stats.nbinom(2.5, 0.1)),
)
EXACT = {
    "sf": lambda law, x: sc.P(law > x),
    "ppf": lambda law, level: law.quantile(level),
    "isf": lambda law, level: law.quantile(1 - level),
}
COMPOUNDS = (
    ("Poisson(10), Gamma(2.5, scale=400)", "ppf", 0.5, 0.999),
    ("Poisson(100), Gamma(2.5, scale=400)", "sf", 65_000, 156_000),
    ("NegativeBinomial(100, mean=10000), Gamma(2.5, scale=400)", "sf", 6e6, 15e6),
    ("Poisson(10), LogNormal(8, 1.5)", "sf", 150_000, 400_000),
)


def _measured(
    method: Callable[..., np.ndarray], points: np.ndarray, exact: np.ndarray
) -> tuple[float, float]:
    """The best time of a call, and the worst relative error at the first points."""
    error = np.max(abs(method(points)[:CHECKED] - exact) / np.where(exact, exact, 1))
    return min(timeit.repeat(partial(method, points), number=1, repeat=REPEATS)), error


def rows() -> list[Row]:
    levels, found = np.random.default_rng(1).random(SIZE), []
    for law, peer in LAWS:
        for name, quantity in EXACT.items():
            points = peer.ppf(levels) if name == "sf" else levels
            decimals = (sp.Rational(repr(x)) for x in points[:CHECKED].tolist())
            exact = np.array([float(sc.evaluate(quantity(law, x), digits=20)) for x in decimals])
            first = timeit.timeit(partial(ours := getattr(law.frozen(), name), points), number=1)
            seconds, error = _measured(ours, points, exact)
            theirs, their_error = _measured(getattr(peer, name), points, exact)
            note = (
                f"error {error:.0e}; {seconds / theirs:.1f} times SciPy's {theirs:.2g} s (target 10),"
                f" whose error is {their_error:.0e}; the first call takes {first:.2g} s"
            )
            found.append(Row(f"`{name}` of {law} on {SIZE:,} points", seconds, note))
    for model, name, low, high in COMPOUNDS:
        work = f"Compound({model}).frozen().{name}(np.linspace({low}, {high}, 1000))"
        seconds = cold_time("import numpy as np\nfrom symcomp import *", work, repeats=3)
        found.append(Row(f"`{name}` of Compound({model}) on 1,000 points", seconds, "in a new process"))
    return found


if __name__ == "__main__":
    show(rows())
