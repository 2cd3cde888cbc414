"""Fitted laws over their data, and the claim rate over time."""

from collections.abc import Sequence

import numpy as np
import scipy

from symcomp._api.frozen import Frozen
from symcomp._laws.variable import Support
from symcomp._render.plots import Chart, Trace
from symcomp._stats.cells import Floats
from symcomp._stats.likelihood import Sample

_POINTS, _QUANTILES, _MOST_COUNTS = 120, 60, 200
_WIDE = 20  # the ratio of the largest value to the median from which the axes are logarithmic

Fitted = tuple[str, Frozen]


def of_fits(sample: Sample, fits: Sequence[Fitted], support: Support) -> list[Chart]:
    if not support.density:
        return [_masses(sample, fits), _quantiles(sample, fits, False)]
    kept = (sample.values != 0) | (not support.atoms)
    spread = Sample(sample.values[kept], sample.counts[kept])
    wide = bool(spread.values[0] > 0 and spread.values[-1] > _WIDE * spread.quantiles(np.array([0.5]))[0])
    return [_densities(spread, spread.size / sample.size, fits, wide), _quantiles(sample, fits, wide)]


def _masses(sample: Sample, fits: Sequence[Fitted]) -> Chart:
    x = sample.values[:_MOST_COUNTS]
    data = Trace("data", x.tolist(), (sample.counts[:_MOST_COUNTS] / sample.size).tolist(), "stems")
    laws = (
        Trace(name, x.tolist(), law.pmf(x).tolist(), "dotted line", i)
        for i, (name, law) in enumerate(fits, 1)
    )
    return Chart([data, *laws], "value", "probability", from_zero=True)


def _densities(sample: Sample, share: float, fits: Sequence[Fitted], wide: bool) -> Chart:
    """`share` is that of the data outside the atom, which the fitted densities leave out too."""
    space = np.geomspace if wide else np.linspace
    edges = space(sample.values[0], sample.values[-1], int(np.clip(np.sqrt(sample.size), 5, 40)) + 1)
    heights = share * np.histogram(sample.values, edges, weights=sample.counts, density=True)[0]
    x = space(sample.values[0], sample.values[-1], _POINTS)
    series = [
        Trace("histogram", edges.tolist(), [*heights.tolist(), float(heights[-1])], "steps"),
        Trace("kernel estimate", x.tolist(), (share * _kernel_estimate(sample, x)).tolist(), group=1),
    ]
    floor = heights[heights > 0].min() / 100 if wide else 0
    for group, (name, law) in enumerate(fits, 2):
        density = law.pdf(x)
        series.append(
            Trace(name, x.tolist(), np.where(density >= floor, density, np.nan).tolist(), group=group)
        )
    label = "density" if share == 1 else f"density; {1 - share:.1%} of the values are 0"
    return Chart(series, "value", label, log_x=wide, log_y=wide, from_zero=True)


def _kernel_estimate(sample: Sample, x: Floats) -> Floats:
    """Positive data are smoothed on the log scale, so that no mass leaks below 0."""
    few, positive = sample.thinned(5000), sample.values[0] > 0
    if few.values.size < 2:
        return np.full(x.size, np.nan)
    kernel = scipy.stats.gaussian_kde(
        np.log(few.values) if positive else few.values, sample.size**-0.2, few.counts
    )
    return kernel(np.log(x)) / x if positive else kernel(x)


def _quantiles(sample: Sample, fits: Sequence[Fitted], wide: bool) -> Chart:
    ranks = np.unique(np.round(scipy.stats.beta.cdf(np.linspace(0, 1, _QUANTILES), 4, 4) * (sample.size - 1)))
    levels = (ranks + 0.5) / sample.size
    observed = sample.quantiles(levels)
    shown = (observed > 0) | (not wide)
    ends = observed[shown][[0, -1]].tolist()
    series = [Trace("", ends, ends)]
    for group, (name, law) in enumerate(fits, 2):
        series.append(Trace(name, observed[shown].tolist(), law.ppf(levels[shown]).tolist(), "points", group))
    return Chart(series, "quantile of the data", "quantile of the fit", log_x=wide, log_y=wide)
