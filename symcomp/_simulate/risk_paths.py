"""Paths of a risk process, many at a time, and its ladder heights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symcomp._numeric.floats.bounds import Array

Draw = Callable[[int, np.random.Generator], Array]

_CELLS = 2**15  # claims that are drawn at once, which keeps memory flat


@dataclass(frozen=True)
class Walk:
    """A risk process in floats. Paths are followed from claim to claim, so no time step biases them."""

    rate: float
    claims: Draw
    premium: float

    def steps(self, paths: int, length: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The times of the next claims and the reserve just after each, both counted from now."""
        times = rng.exponential(1 / self.rate, (paths, length)).cumsum(1)
        return times, self.premium * times - self.claims(paths * length, rng).reshape(paths, length).cumsum(1)

    def until_ruin(
        self, u: float, horizon: float, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The time of ruin and the deficit, for those of `size` paths that are ruined by the horizon."""
        clock, reserve, length = np.zeros(size), np.full(size, u), 1
        ruined_at, deficits = [], []
        while clock.size:
            length = _longer(length, clock.size)
            times, levels = self.steps(clock.size, length, rng)
            times, levels = times + clock[:, None], levels + reserve[:, None]
            stops = (levels < 0) | (times > horizon)
            ended = stops.any(1)
            at = np.flatnonzero(ended), stops[ended].argmax(1)
            in_time = times[at] <= horizon
            ruined_at.append(times[at][in_time])
            deficits.append(-levels[at][in_time])
            clock, reserve = times[~ended, -1], levels[~ended, -1]
        return np.concatenate(ruined_at), np.concatenate(deficits)

    def until_recovery(self, deficits: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """From each deficit, the time until the reserve is back at 0 and the greatest deficit until then."""
        duration, deepest = np.zeros(len(deficits)), deficits.copy()
        rows, reserve, length = np.arange(len(deficits)), -deficits, 1
        while rows.size:
            length = _longer(length, rows.size)
            times, levels = self.steps(rows.size, length, rng)
            times, levels = (np.pad(part, ((0, 0), (1, 0))) for part in (times, levels))
            levels += reserve[:, None]
            recovers = levels[:, :-1] + self.premium * np.diff(times) >= 0
            ended = recovers.any(1)
            last = np.arange(rows.size), np.where(ended, recovers.argmax(1), length)  # claim in the red
            duration[rows] += times[last] - ended * levels[last] / self.premium
            deepest[rows] = np.maximum(deepest[rows], -np.minimum.accumulate(levels, 1)[last])
            rows, reserve = rows[~ended], levels[~ended, -1]
        return duration, deepest

    def corners(self, u: float, horizon: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """One whole path, as the corners of its graph."""
        times = np.sort(rng.uniform(0, horizon, rng.poisson(self.rate * horizon)))
        paid = np.append(0, self.claims(len(times), rng).cumsum())
        x = np.concatenate([[0], times.repeat(2), [horizon]])
        return x, u + self.premium * x - paid.repeat(2)


def _longer(length: int, paths: int) -> int:
    """Stretches double, so that long paths take few rounds and short ones waste few claims."""
    return max(1, min(2 * length, _CELLS // paths))


def given_the_smaller_heights(
    traffic: float,
    heights: Draw,
    tail: Callable[[Array], Array],
    u: float,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Asmussen and Kroese's estimates: the chance that the last ladder height is the deepest, and ruins."""
    counts = rng.geometric(1 - traffic, size)  # given that there is one
    total, deepest, ends = np.zeros(size), np.zeros(size), np.cumsum(counts - 1)
    for start in range(0, ends[-1], _CELLS):
        rows = np.searchsorted(ends, np.arange(start, min(start + _CELLS, ends[-1])), side="right")
        drawn = heights(len(rows), rng)
        np.add.at(total, rows, drawn)
        np.maximum.at(deepest, rows, drawn)
    return traffic * counts * tail(np.maximum(deepest, u - total))
