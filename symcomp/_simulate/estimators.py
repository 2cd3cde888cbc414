"""Which estimator serves a quantity, and the reason where none does."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp

from symcomp._derive.values import value_of
from symcomp._laws import quantities as q
from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.modified import Given
from symcomp._laws.notation import plain
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Equilibrium, Esscher
from symcomp._laws.risk import RiskProcess, refuse_processes
from symcomp._laws.ruin import Adjustment, Ruin
from symcomp._laws.support import support_of
from symcomp._numeric.floats.bounds import Array
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError
from symcomp._simulate.risk_paths import Walk, given_the_smaller_heights
from symcomp._simulate.sampling import Sampler
from symcomp._simulate.tallies import Interval, Tally

METHODS = ("crude", "pollaczek_khinchine", "conditional", "importance")
# Each with the moment of the claims that its mean needs, for ruin by a finite time.
MEASURES = {"time": 0, "deficit": 1, "time_in_red": 1, "first_maximal_deficit": 1, "maximal_deficit": 2}
_SECONDS_FOR_A_MOMENT = 2.0

Premiums = Callable[[sp.Expr], Callable[[Array], Array]]  # the stop-loss premium of a law, over arrays


@dataclass(frozen=True)
class Estimator:
    """`draw` makes that many runs, and gives the values of those that count, perhaps with weights."""

    method: str
    draw: Callable[[int, np.random.Generator], tuple[Array, Array | None]]
    interval: Callable[[Tally, float], Interval]
    claims_a_run: float = 1.0


def number(expr: sp.Expr) -> float:
    return float(value_of(expr, {}, 17).mpmath())


def walk_of(risk: RiskProcess) -> Walk:
    return Walk(number(risk.rate), Sampler(risk.claims, number).sample, number(risk.premium))


def estimator_of(expr: sp.Expr, method: str | None, measure: str | None, premiums: Premiums) -> Estimator:
    for role, word, words in (("method", method, METHODS), ("measure", measure, MEASURES)):
        if word is not None and word not in words:
            raise InputError(f"the {role} must be one of {', '.join(words)}, not {word!r}")
    if isinstance(expr, Ruin):
        return _Ruin(expr).estimator(method, measure, premiums)
    if measure or method not in (None, "crude"):
        raise InputError(f"{measure or method} is for ruin(R, u) and ruin(R, u, t): leave it out")
    return _crude(expr)


def _averaged(expr: sp.Expr) -> sp.Expr:
    """The variable whose mean, or variance, `expr` is."""
    if isinstance(expr, q.Conditionable):
        subject = Indicator(expr.subject) if isinstance(expr, q.P) else expr.subject
        return subject if expr.given is sp.true else Given.new(subject, expr.given)
    if isinstance(expr, q.StopLoss):
        return sp.Max(expr.subject - expr.point, 0)
    if isinstance(expr, q.Transform) and not isinstance(expr, q.Cf):
        return expr.kernel(expr.subject)
    if is_random(expr):
        refuse_processes(expr)
    raise InputError(
        f"{plain(expr)} cannot be simulated: ask for one E, P, Var, stop_loss, mgf, pgf, laplace or ruin"
    )


def _is_infinite(moment: sp.Expr) -> bool:
    """False also where that is not known soon."""
    try:
        value = briefly(_SECONDS_FOR_A_MOMENT, lambda: value_of(moment, {}, 3))
    except UndefinedError:
        return True
    except OutOfReachError:
        return False
    return value is not None and value.text.endswith("oo")


def _has_spread(expr: sp.Expr, order: int) -> bool:
    """Whether the runs may have a variance. A moment of the plain subject is the quickest to tell."""
    if isinstance(expr, q.StopLoss) and not _is_infinite(q.E(expr.subject**order)):
        return True
    if isinstance(expr, q.Conditionable):
        return not _is_infinite(q.E(expr.subject**order, expr.given))
    return not _is_infinite(q.E(_averaged(expr) ** order))


def _crude(expr: sp.Expr) -> Estimator:
    variable = _averaged(expr)
    sampler = Sampler(variable, number)

    def draw(size: int, rng: np.random.Generator) -> tuple[Array, None]:
        return sampler.sample(size, rng), None

    if isinstance(expr, q.P):
        return Estimator("crude", draw, Tally.proportion)
    order, support = 2 if isinstance(expr, q.Var) else 1, support_of(variable, Region())
    lower, upper = (0, math.inf) if order == 2 else (number(support.lower), number(support.upper))

    def interval(tally: Tally, level: float) -> Interval:
        return tally.variance(level) if order == 2 else tally.mean(level, (lower, upper))

    if math.isfinite(upper - lower) or _has_spread(expr, 2 * order):
        return Estimator("crude", draw, interval)
    if _is_infinite(expr):
        raise InputError(f"{plain(expr)} has no finite value, so no average of runs comes near it")
    return Estimator("crude", draw, _without_spread(interval, lower, upper))


def _without_spread(
    interval: Callable[[Tally, float], Interval], lower: float, upper: float
) -> Callable[[Tally, float], Interval]:
    note = "the runs have an infinite variance, so they give no interval"
    return lambda tally, level: Interval(interval(tally, level).value, math.inf, lower, upper, note)


def _stop_loss(claims: sp.Expr, exact: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """For a count it is linear between whole numbers, so a few values serve all."""

    def between_knots(points: Array) -> Array:
        knots = np.union1d(np.floor(points), np.ceil(points))
        return np.interp(points, knots, exact(knots))

    return between_knots if support_of(claims, Region()).whole else exact


class _Ruin:
    """The estimators of one ruin probability, and of what happens at ruin."""

    def __init__(self, node: Ruin) -> None:
        self.node, self.risk, self.walk = node, node.risk, walk_of(node.risk)
        self.u, self.horizon = number(node.reserve), number(node.horizon)
        self.traffic = number(self.risk.traffic)
        self.adjustment = cache(lambda: number(Adjustment(node.subject)))
        if not 0 <= self.u < math.inf or self.horizon < 0:
            raise InputError("a simulation needs a finite reserve and a time that are 0 or more")
        if self.horizon == math.inf and self.traffic >= 1:
            raise InputError("without a net profit ruin is certain: simulate ruin(R, u, t), up to a time t")

    def estimator(self, method: str | None, measure: str | None, premiums: Premiums) -> Estimator:
        method = method or self._default(measure)
        if method in ("crude", "importance"):
            return self._by_paths(method, measure)
        if measure or self.horizon < math.inf:
            raise InputError(
                f"the method {method} knows no paths and no times: it gives only the probability ruin(R, u);"
                " choose crude or importance"
            )
        if method == "conditional":
            return self._conditional(_stop_loss(self.risk.claims, premiums(self.risk.claims)))
        draw = _crude(q.P(self.node.maximal_loss > self.node.reserve)).draw
        return Estimator(method, draw, Tally.proportion, 1 / (1 - self.traffic))

    def _default(self, measure: str | None) -> str:
        if self.horizon < math.inf:
            return "crude"
        try:
            self.adjustment()
        except (UndefinedError, OutOfReachError):
            return "importance" if measure else "conditional"
        return "importance"

    def _conditional(self, stop_loss: Callable[[Array], Array]) -> Estimator:
        heights, mean = Sampler(Equilibrium.new(self.risk.claims), number), number(q.E(self.risk.claims))

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, None]:
            values = given_the_smaller_heights(self.traffic, heights.sample, stop_loss, self.u, size, rng)
            return values / mean, None

        def interval(tally: Tally, level: float) -> Interval:
            return tally.mean(level, (0, self.traffic))

        return Estimator("conditional", draw, interval, 1 / (1 - self.traffic))

    def _tilted(self) -> tuple[float, Walk, float]:
        """Siegmund's tilt, the walk under it, which is sure of ruin, and its mean claims until then."""
        try:
            tilt = self.adjustment()
        except UndefinedError as error:
            raise InputError(
                f"importance sampling does not apply, since {error};"
                " choose conditional for ruin(R, u), or crude for ruin(R, u, t) and its measures"
            ) from None
        claims = Esscher.new(self.risk.claims, sp.Rational(repr(tilt)))
        premium, rate = self.walk.premium, self.walk.rate + self.walk.premium * tilt
        steps = self.u / (number(q.E(claims)) - premium / rate) + 1 / (1 - self.traffic)
        return tilt, Walk(rate, Sampler(claims, number).sample, premium), min(steps, rate * self.horizon)

    def _by_paths(self, method: str, measure: str | None) -> Estimator:
        if method == "crude" and self.horizon == math.inf:
            raise InputError(
                "no crude path shows that ruin never comes, and cutting it short would bias the estimate:"
                " give a time, as in ruin(R, u, 100), or choose another method"
            )
        crude = 0.0, self.walk, self.walk.rate * self.horizon
        tilt, walk, steps = crude if method == "crude" else self._tilted()
        if measure:
            return self._at_ruin(walk, tilt, measure, steps)
        if (bound := math.exp(-tilt * self.u)) < sys.float_info.min / sys.float_info.epsilon:
            raise OutOfReachError("the probability is too small for floats: evaluate it instead")

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, None]:
            _, deficits = walk.until_ruin(self.u, self.horizon, size, rng)
            return np.pad(bound * np.exp(-tilt * deficits), (0, size - len(deficits))), None

        def interval(tally: Tally, level: float) -> Interval:
            return tally.mean(level, (0, bound)) if tilt else tally.proportion(level)

        return Estimator(method, draw, interval, steps)

    def _after_ruin(self, measure: str) -> Callable[[Array, Array, np.random.Generator], Array]:
        """A measure from the times of ruin and the deficits. From there a path goes on without the tilt."""
        if measure in ("time", "deficit"):
            return lambda times, deficits, rng: times if measure == "time" else deficits
        if self.traffic >= 1:
            raise InputError(f"{measure} is simulated only under a net profit: choose time or deficit")
        if measure == "maximal_deficit":  # the process starts afresh at ruin
            loss = Sampler(self.node.maximal_loss, number)
            return lambda times, deficits, rng: deficits + loss.sample(len(deficits), rng)
        return lambda times, deficits, rng: self.walk.until_recovery(deficits, rng)[measure != "time_in_red"]

    def _at_ruin(self, walk: Walk, tilt: float, measure: str, steps: float) -> Estimator:
        """The mean of a measure over the ruined paths."""
        measured, order = self._after_ruin(measure), MEASURES[measure]

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
            times, deficits = walk.until_ruin(self.u, self.horizon, size, rng)
            return measured(times, deficits, rng), np.exp(-tilt * deficits)

        def interval(tally: Tally, level: float) -> Interval:
            return tally.mean(level, (0, self.horizon if measure == "time" else math.inf))

        method = "importance" if tilt else "crude"
        steps += 0 if measure in ("time", "deficit") else 1 / (1 - self.traffic)
        if tilt or not order or not _is_infinite(q.E(self.risk.claims ** (order + 1))):
            return Estimator(method, draw, interval, steps)
        if _is_infinite(q.E(self.risk.claims**order)):
            raise InputError(f"the claims have no finite moment of order {order}, so {measure} has no mean")
        return Estimator(method, draw, _without_spread(interval, 0, math.inf), steps)
