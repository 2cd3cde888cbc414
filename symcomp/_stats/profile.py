"""The profile likelihood of one parameter."""

import os
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
import sympy as sp

from symcomp._render.plots import Chart, Trace, write_charts
from symcomp._stats import search
from symcomp._stats.cells import Floats
from symcomp._stats.likelihood import Likelihood, Sample
from symcomp._stats.model import Model

_STEPS_PER_ERROR, _MOST_STEPS = 2, 24


@dataclass(frozen=True)
class Profile:
    """The likelihood-ratio interval and the curve behind it. An end that was not reached is None."""

    parameter: str
    confidence: float
    lower: float | None
    upper: float | None
    values: tuple[float, ...]
    logliks: tuple[float, ...]

    @property
    def chart(self) -> Chart:
        cut = max(self.logliks) - float(scipy.stats.chi2.ppf(self.confidence, 1)) / 2
        ends = [
            self.values[0] if self.lower is None else self.lower,
            self.values[-1] if self.upper is None else self.upper,
        ]
        interval = Trace(f"{self.confidence:.0%} interval", ends, [cut, cut], "dotted line", 1)
        return Chart(
            [Trace("profile", self.values, self.logliks), interval], self.parameter, "log-likelihood"
        )

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Write the curve to a .png, .pdf or .svg file."""
        write_charts([self.chart], path)


def profile_of(
    model: Model,
    sample: Sample,
    best: dict[sp.Symbol, float],
    symbol: sp.Symbol,
    error: float,
    confidence: float,
) -> Profile:
    likelihood, position = Likelihood(model), model.symbols.index(symbol)
    centre = np.array([best[s] for s in model.symbols])
    free = np.array(
        [s != symbol and not model.region.is_integer(s) and s not in model.support[:2] for s in model.symbols]
    )
    units = np.maximum(abs(centre[free]), error) / 10
    found: dict[float, Floats] = {best[symbol]: centre[free]}

    @cache
    def height(value: float) -> float:
        def given(others: Floats) -> float:
            parameters = centre.copy()
            parameters[free], parameters[position] = others, value
            return likelihood.roughly(sample, parameters)

        start = found[min(found, key=lambda known: abs(known - value))]
        if not free.any() or given(start) == -np.inf:
            return given(start)
        peak = search.polished(given, start, units, settled=0.05)
        if peak.curvature is None:
            peak = search.polished(given, search.climbed(given, start, units), units)
        found[value] = peak.point
        return peak.height

    top, drop = height(best[symbol]), float(scipy.stats.chi2.ppf(confidence, 1)) / 2
    curve, ends = {best[symbol]: top}, list[float | None]()
    for side in (-1, 1):
        inside, end, step = best[symbol], None, side * error / _STEPS_PER_ERROR
        for _ in range(_MOST_STEPS):
            value = inside + step
            if height(value) == -np.inf:  # past the edge of its range
                step /= 2
                continue
            curve[value] = height(value)
            if end is None and curve[value] < top - drop:
                end = float(
                    scipy.optimize.brentq(lambda x: height(x) - top + drop, inside, value, xtol=error * 1e-3)
                )
            if curve[value] < top - 2 * drop:
                break
            inside = value
        ends.append(end)
    values = sorted(curve)
    return Profile(symbol.name, confidence, ends[0], ends[1], tuple(values), tuple(curve[v] for v in values))
