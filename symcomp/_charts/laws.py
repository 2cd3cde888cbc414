"""The chart of some laws: its range from their quantiles, and as many points as time allows."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.outline import outline_of
from symcomp._render.plots import Chart, Style, Trace
from symcomp._runtime.deadline import briefly, stretched
from symcomp._runtime.errors import InputError, OutOfReachError

Range = tuple[float, float]
Freeze = Callable[[sp.Expr], Any]  # gives a law with the methods of a frozen SciPy distribution

_POINTS, _FEWEST_POINTS, _MOST_MASSES, _MOST_STEMS = 257, 9, 2049, 120
_SECONDS_FOR_QUANTILES, _SECONDS_FOR_POINTS = 2.0, 8.0  # for each law
_LEFT_OUT, _FAR_TAIL = 1e-3, 1e-6  # the probabilities beyond the ends of the default ranges
_SPREADS = 6  # a heavy tail is cut this many interquartile ranges beyond its quartile
_WIDE = 200  # the ratio of a far quantile to a quartile from which x gets a log scale


def law_chart(
    laws: Sequence[tuple[str, sp.Expr]], kind: str, between: Range | None, log: bool | None, freeze: Freeze
) -> Chart:
    log = kind == "tail" if log is None else log
    subjects = [_Subject(*law, group, freeze) for group, law in enumerate(laws)]
    far, log_x = log and kind != "cdf", False
    if between is None:
        ranges = [subject.range(far) for subject in subjects]
        between = min(low for low, _ in ranges), max(high for _, high in ranges)
        quartile = min(subject.quantiles[1] for subject in subjects)
        if log_x := far and between[0] >= 0 and 0 < _WIDE * quartile < between[1]:
            between = quartile, between[1]
    series = [one for subject in subjects for one in subject.series(kind, between, log_x)]
    if not any(y > 0 or (y == 0 and not log) for one in series for y in one.y):
        raise InputError(
            f"there is nothing to show from {between[0]:g} to {between[1]:g}: choose another range"
        )
    if kind != "density":
        return Chart(series, "x", "P(X > x)" if kind == "tail" else "P(X ≤ x)", "", log_x, log, True)
    if all(one.on_right for one in series):
        series = [Trace(one.label, one.x, one.y, one.style, one.group) for one in series]
        return Chart(series, "x", "P(X = x)", "", log_x, log, True)
    return Chart(series, "x", "density", "P(X = x)", log_x, log, True)


class _Subject:
    """One law of a chart."""

    def __init__(self, label: str, expr: sp.Expr, group: int, freeze: Freeze) -> None:
        self.label, self.expr, self.group = label, expr, group
        self.freeze, self.frozen, self.outline = freeze, freeze(expr), outline_of(expr)
        self._tails: dict[float, float] = {}  # filled only if the quantiles prove slow
        self._bulk: Range | None = None  # known once the default range has been asked for

    @cached_property
    def share(self) -> float:
        """What lies above an atom at the lower end, which must not crowd the rest out of the picture."""
        lower = self.outline.lower
        has_atom = lower in self.outline.atoms or (self.outline.step and math.isfinite(lower))
        return (float(self.frozen.sf(lower)) if has_atom else 1.0) or 1.0

    @cached_property
    def quantiles(self) -> list[float]:
        return self._exceeded_with([1 - _LEFT_OUT, 0.75, 0.25, _LEFT_OUT])

    def _exceeded_with(self, levels: Sequence[float]) -> list[float]:
        tails = self.share * np.array(levels)
        try:
            found = None if self._tails else briefly(_SECONDS_FOR_QUANTILES, lambda: self.frozen.isf(tails))
        except OutOfReachError:
            found = None
        return [self._roughly(tail) for tail in tails] if found is None else list(map(float, found))

    def _roughly(self, tail: float) -> float:
        """A quantile from a few values of the tail, which all levels share."""

        def is_beyond(x: float) -> bool:
            if x not in self._tails:
                self._tails[x] = float(self.frozen.sf(x))
            return self._tails[x] <= tail

        origin = self.outline.lower if math.isfinite(self.outline.lower) else 0.0
        side, near, far = -1 if origin != self.outline.lower and is_beyond(origin) else 1, 0.0, 1.0
        while is_beyond(origin + side * far) != (side > 0) and far < 1e300:
            near, far = far, 4 * far
        for _ in range(4):
            middle = (near + far) / 2
            near, far = (near, middle) if is_beyond(origin + side * middle) == (side > 0) else (middle, far)
        return origin + side * (far if (tail < self.share / 2) == (side > 0) else near)

    def range(self, far: bool) -> Range:
        low, first, third, high = self.quantiles
        if reach := _SPREADS * max(third - first, float(self.outline.step or 0)):
            low, high = max(low, first - reach), min(high, third + reach)
        self._bulk = low, high
        if far:
            high = self._exceeded_with([_FAR_TAIL])[0]
        near = (high - low) / 3
        low = self.outline.lower if low - near <= self.outline.lower else low
        high = self.outline.upper if high + near >= self.outline.upper else high
        places = [low, high, *(x for x, mass in self.outline.atoms.items() if mass > _LEFT_OUT)]
        if self.outline.step and self.share < 1 - _LEFT_OUT:
            places.append(self.outline.lower)
        low, high = min(places), max(places)
        if not math.isfinite(high - low):
            raise OutOfReachError(f"the quantiles of {self.label} are too large for a plot: give a range")
        return (low, high) if low < high else (low - 1, high + 1)

    def series(self, kind: str, between: Range, log_x: bool) -> Iterator[Trace]:
        if self.outline.step:
            yield self._on_lattice(kind, self.outline.step, between, log_x)
            return
        atoms = {x: mass for x, mass in self.outline.atoms.items() if between[0] <= x <= between[1]}
        places = self._places(*between, log_x)
        if kind != "density":
            sides = [
                x + side * 1e-9 * max(abs(x), between[1] - between[0]) for x in atoms for side in (-1, 1)
            ]
            yield self._curve(self.frozen.sf if kind == "tail" else self.frozen.cdf, places, sides)
            return
        if self.outline.has_density:
            low, high = max(between[0], self.outline.lower), min(between[1], self.outline.upper)
            if low < high:
                places = self._places(low, high, log_x)
                places[[0, -1]] += (places[[1, -2]] - places[[0, -1]]) / 4  # an end may be a pole
                yield self._curve(self.frozen.pdf, places)
        if atoms:
            label = self.label
            if self.outline.has_density:
                words = ", ".join(f"{mass:.3g} at {x:g}" for x, mass in atoms.items()) * (len(atoms) < 3)
                label = f"its atom{'s' * (len(atoms) > 1)}: {words}".removesuffix(": ")
            label += " (there may be others)" * self.outline.has_other_atoms
            yield Trace(label, list(atoms), list(atoms.values()), "atoms", self.group, on_right=True)

    def _places(self, low: float, high: float, log_x: bool) -> Array:
        """A law that is narrow beside the others gets points of its own."""
        if log_x:
            return np.geomspace(low, high, _POINTS)
        places = np.linspace(low, high, _POINTS)
        if self._bulk and 8 * (self._bulk[1] - self._bulk[0]) < high - low:
            return np.union1d(places, np.linspace(*self._bulk, _POINTS // 4).clip(low, high))
        return places

    def _curve(self, function: Callable[[Array], Array], places: Array, also: Sequence[float] = ()) -> Trace:
        x, y = _sampled(function, places)
        style = _line_style(len(x))
        if also:
            x, y = np.append(x, also), np.append(y, function(np.array(also)))
        return Trace(self.label, np.sort(x).tolist(), y[np.argsort(x)].tolist(), style, self.group)

    def _on_lattice(self, kind: str, step: Fraction, between: Range, log_x: bool) -> Trace:
        low, high = between
        if kind == "density":
            low, high = max(low, self.outline.lower), min(high, self.outline.upper)
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        count = max(0, last - first + 1)
        most = _MOST_MASSES if kind == "density" else _POINTS
        spaced = np.geomspace if log_x and count > most else np.linspace
        indices = np.unique(spaced(float(first), float(last), min(count, most)).round())
        # Whole numbers are exact as floats, and multiples of a step such as 1/3 are not.
        law = self.frozen if step == 1 else self.freeze(self.expr / sp.Rational(step))
        x, y = _sampled({"density": law.pmf, "cdf": law.cdf, "tail": law.sf}[kind], indices)
        label, style = self.label, _line_style(len(x))
        if kind != "density":
            style = "steps" if len(x) == count else style
        elif len(x) == count and np.count_nonzero(y) <= _MOST_STEMS:
            x, y, style = x[y > 0], y[y > 0], "stems"
        elif len(x) < count and not log_x and _misleads(law, x, y):
            x, above = _sampled(law.sf, np.linspace(first - 1, last, _MOST_STEMS + 1).round())
            x, y, style = x[1:], -np.diff(above), "stems"
            label += ", each stem with the masses since the last"
        return Trace(label, (x * float(step)).tolist(), y.tolist(), style, self.group, kind == "density")


def _misleads(law: Any, x: Array, y: Array) -> bool:
    """Whether a line through some of the masses holds the wrong total, as it does if they have gaps."""
    inside = float(law.sf(x[0] - 1) - law.sf(x[-1]))
    return bool(abs(np.trapezoid(y, x) + (y[0] + y[-1]) / 2 - inside) > 0.05 * inside + 1e-12)


def _line_style(points: int) -> Style:
    """A coarse line shows which of its points were computed."""
    return "line" if points > _POINTS // 4 else "dotted line"


def _sampled(function: Callable[[Array], Array], places: Array) -> tuple[Array, Array]:
    """As many of the places as time allows, and their values. The steepest stretches are filled in first."""
    values, done = np.full(len(places), np.nan), np.zeros(len(places), bool)
    wanted = np.unique(np.linspace(0, len(places) - 1, min(len(places), _FEWEST_POINTS)).astype(int))
    end = time.monotonic() + stretched(_SECONDS_FOR_POINTS)
    while len(wanted):
        start = time.monotonic()
        found = function(places[wanted])
        values[wanted], done[wanted] = np.where(np.isfinite(found), found, np.nan), True
        now, known = time.monotonic(), np.flatnonzero(done)
        affordable = math.ceil(max(end - now, 0) * len(wanted) / max(now - start, 1e-6) / 3)
        gaps = np.argsort(-np.diff(known) * abs(np.diff(values[known])))
        gaps = gaps[np.diff(known)[gaps] > 1][:affordable]
        wanted = np.sort((known[gaps] + known[gaps + 1]) // 2)
    return places[done], values[done]
