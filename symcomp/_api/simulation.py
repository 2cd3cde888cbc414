"""`simulate`, and the estimate that it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy as sp

from symcomp._api import arguments
from symcomp._api.frozen import Frozen
from symcomp._api.values import numeric
from symcomp._laws.conditions import requirements
from symcomp._laws.notation import plain
from symcomp._numeric.evaluator import holds
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._simulate.estimators import estimator_of
from symcomp._simulate.tallies import Tally

_BLOCK = 2**13  # runs at a time
_RUNS, _FEWEST_RUNS, _CLAIMS = 100_000, 1000, 3e6  # by default, long paths get fewer runs
_MOST_CLAIMS = 1e11


@dataclass(frozen=True)
class Estimate:
    """A simulated value; the interval from `lower` to `upper` holds the true one with `confidence`."""

    value: float
    standard_error: float
    lower: float
    upper: float
    confidence: float
    method: str
    runs: int
    seed: int
    note: str | None

    def __repr__(self) -> str:
        width = self.upper - self.lower
        ratio = abs(self.value) / width if 0 < width < math.inf else 100
        digits = min(17, 3 + int(math.log10(max(ratio, 1))))
        value, lower, upper = (
            f"{x:.{digits}g}".replace("inf", "oo") for x in (self.value, self.lower, self.upper)
        )
        words = f"{value}  {100 * self.confidence:g}% interval {lower} to {upper}"
        return f"{words}  ({self.note})" if self.note else words


class Simulation:
    """A checked request, which knows its number of runs before it starts."""

    def __init__(self, expr: sp.Expr, runs: int | None, method: str | None, measure: str | None) -> None:
        for condition, message, _ in requirements(expr):
            if not condition.free_symbols and not holds(condition, {}):
                raise InputError(message)
        self._estimator = estimator_of(expr, method, measure, lambda claims: Frozen(claims).stop_loss)
        claims = max(1, self._estimator.claims_a_run)
        usual = min(_RUNS, _FEWEST_RUNS * math.ceil(_CLAIMS / claims / _FEWEST_RUNS))
        self.runs = usual if runs is None else arguments.whole_number(runs, "runs")
        if self.runs > _MOST_CLAIMS / claims:
            raise InputError(
                f"{self.runs} runs of {plain(expr)} would take more than {_MOST_CLAIMS:.0e} draws:"
                " ask for fewer runs, or for shorter paths"
            )
        self.blocks = math.ceil(self.runs / _BLOCK)

    def run(self, seed: int, confidence: float, progress: Callable[[int], object] | None) -> Estimate:
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
        if not isinstance(confidence, Real) or not 0 < confidence < 1:
            raise InputError(f"the confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}")
        rng, tally = np.random.default_rng(seed), Tally()
        for done in range(0, self.runs, _BLOCK):
            tally.add(*self._estimator.draw(min(_BLOCK, self.runs - done), rng))
            if progress:
                progress(min(done + _BLOCK, self.runs))
        if tally.count < 2:
            raise OutOfReachError(
                f"{tally.count} of the {self.runs} runs gave a value, which is too few:"
                " raise the runs, or choose importance if ruin is rare"
            )
        *numbers, note = self._estimator.interval(tally, float(confidence))
        value, error, lower, upper = map(float, numbers)
        method = self._estimator.method
        return Estimate(
            value, error, lower, upper, float(confidence), method, self.runs, int(seed), note or None
        )


@door()
def simulate(
    expr: object,
    at: Any = (),
    *,
    runs: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    method: str | None = None,
    measure: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> Estimate:
    """Estimate one E, P, Var, stop_loss, real transform or ruin by simulation, with a confidence interval.

    `at` is a dict from symbols to numbers. For ruin, `method` is "crude", "pollaczek_khinchine",
    "conditional" or "importance", and `measure` asks for the mean, given ruin, of "time", "deficit",
    "time_in_red", "first_maximal_deficit" or "maximal_deficit". `progress` gets the number of runs done.
    """
    subject = arguments.expression(expr, "what is simulated")
    given = arguments.replacements(subject, at)
    arguments.require_values(subject, given, "pass a dict from symbols to numbers")
    subject = subject.xreplace({key: numeric(key, value) for key, value in given.items()})
    return Simulation(subject, runs, method, measure).run(seed, confidence, progress)
