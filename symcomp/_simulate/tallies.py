"""Running sums of simulated values, and the confidence intervals that they support."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from symcomp._numeric.floats.bounds import Array
from symcomp._runtime.errors import OutOfReachError

_FEWEST_HITS = 30  # below which the normal limit is not trusted at all
_FEWEST_CARRIERS = 10  # runs that carry the spread, below which it is trusted with a warning
_LARGE_ERROR = 0.25  # relative; from so few runs it means that those which matter have not been seen
_WEIGHT_POWERS, _VALUE_POWERS = (1, 2, 4), 9


class Interval(NamedTuple):
    value: float
    error: float  # the standard error; infinite if the runs do not tell it
    low: float
    high: float
    note: str = ""


class Tally:
    """Sums of w^a d^k, for weights w and values that are shifted and scaled to d so that no digits cancel."""

    def __init__(self) -> None:
        self.count = self.hits = 0  # values, and those of them that are not 0
        self._shift, self._scale = 0.0, 0.0
        self._sums = np.zeros((len(_WEIGHT_POWERS), _VALUE_POWERS))

    def add(self, values: Array, weights: Array | None = None) -> None:
        if not values.size:
            return
        if not np.isfinite(values).all():
            raise OutOfReachError("a simulated value is too large for a float: simulate its logarithm")
        if not self.count:
            self._shift = float(np.median(values))
        if (reach := float(abs(values - self._shift).max())) > self._scale:
            self._sums[:, 1:] *= (self._scale / reach) ** np.arange(1, _VALUE_POWERS)
            self._scale = reach
        powers = np.vander((values - self._shift) / (self._scale or 1), _VALUE_POWERS, increasing=True)
        self._sums += powers.sum(0) if weights is None else [weights**a @ powers for a in _WEIGHT_POWERS]
        self.count, self.hits = self.count + len(values), self.hits + int(np.count_nonzero(values))

    def proportion(self, level: float) -> Interval:
        """Clopper and Pearson's interval, which holds its level for any number of hits."""
        hits, misses, tail = self.hits, self.count - self.hits, (1 - level) / 2
        low = float(special.betaincinv(hits, misses + 1, tail)) if hits else 0.0
        high = 1 - float(special.betaincinv(misses, hits + 1, tail)) if misses else 1.0
        error = math.sqrt(hits * misses / self.count**3) if hits and misses else math.inf
        note = f"the event came about in {hits} of the runs: rely on the interval" * (hits < _FEWEST_HITS)
        return Interval(hits / self.count, error, low, high, note)

    def mean(self, level: float, ends: tuple[float, float]) -> Interval:
        """`ends` are what is known of the mean beforehand."""
        centre = self._average(Polynomial([0, 1]))
        value = self._shift + self._scale * centre
        return self._around(value, Polynomial([-centre, 1]), self._scale, level, ends)

    def variance(self, level: float) -> Interval:
        square = Polynomial([-self._average(Polynomial([0, 1])), 1]) ** 2
        spread, unit = self._average(square), self._scale * self._scale * self.count / (self.count - 1)
        return self._around(spread * unit, square - spread, unit, level, (0, math.inf))

    def _sum(self, row: int, term: Polynomial) -> float:
        return float(self._sums[row, : len(term.coef)] @ term.coef.astype(float))

    def _average(self, term: Polynomial) -> float:
        return self._sum(0, term) / float(self._sums[0, 0])

    def _around(
        self, value: float, influence: Polynomial, unit: float, level: float, ends: tuple[float, float]
    ) -> Interval:
        """The delta method, with Satterthwaite's degrees of freedom for the estimated spread."""
        second, fourth = self._sum(1, influence**2), self._sum(2, influence**4)
        if self.hits < _FEWEST_HITS:
            note = (
                f"{self.hits} of the runs gave a value other than 0, too few for an interval: raise the runs"
            )
            return Interval(value, math.inf, *ends, note)
        if second <= 0 or fourth <= 0:
            return Interval(value, math.inf, *ends, "the runs show no spread, so they give no interval")
        error = unit * math.sqrt(second * self.count / (self.count - 1)) / float(self._sums[0, 0])
        carriers = second**2 / fourth
        if carriers < _FEWEST_CARRIERS and ends[0] >= 0 and error > _LARGE_ERROR * value:
            note = "a few runs carry the value, which may be far too low, so they give no interval"
            return Interval(value, math.inf, *ends, note)
        half = error * float(special.stdtrit(min(self.count - 1, 2 * carriers), (1 + level) / 2))
        note = "a few runs carry the spread, so the interval may be too short" * (carriers < _FEWEST_CARRIERS)
        return Interval(value, error, max(value - half, ends[0]), min(value + half, ends[1]), note)
