"""Is a compound Poisson process a fair model for these claims?"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import scipy

from symcomp._runtime.errors import InputError
from symcomp._stats import hypotheses
from symcomp._stats.adjustment import Interval, empirical_adjustment
from symcomp._stats.cells import Floats, Times, as_floats

FEWEST_CLAIMS = 12
_WINDOWS, _WINDOWS_PER_SPAN = 19, 10
_HEAVY_SHARE = 0.25


class Test(NamedTuple):
    name: str
    about: str  # "waits" or "amounts"
    statistic: float
    p_value: float
    reading: str


class Window(NamedTuple):
    start: float
    end: float
    rate: Interval


@dataclass(frozen=True)
class ProcessCheck:
    """What `check` found. Intervals have the confidence 1 - level."""

    n: int
    level: float
    rate: Interval
    windows: tuple[Window, ...]
    tests: tuple[Test, ...]
    adjustment: Interval | None
    notes: tuple[str, ...]

    @property
    def fair(self) -> bool:
        """Whether no test rejects the model, at a level that is shared out among them all."""
        return all(test.p_value > self.level / len(self.tests) for test in self.tests)


def check_process(
    times: Times, amounts: Floats, *, premium: float | None, split: float | None, level: float, seed: int
) -> ProcessCheck:
    _refuse_unfit(times.values, amounts, premium, level)
    order = np.argsort(times.values, kind="stable")
    moments, amounts, random = times.values[order], amounts[order], np.random.default_rng(seed)
    span = float(moments[-1] - moments[0])
    rate = _rate(moments.size - 1, span, level, ends_at_event=True)
    spread, notes = _untied(moments, times.are_dates, random)
    middle = moments.size // 2 if split is None else int(np.searchsorted(moments, split))
    if min(middle, moments.size - middle) < FEWEST_CLAIMS // 2:
        raise InputError(f"the split leaves fewer than {FEWEST_CLAIMS // 2} claims in one period: move it")
    tests = (
        *_of_waits(np.diff(spread), middle - 1, level, random),
        *_of_amounts(amounts, middle, level, random, notes),
    )
    adjustment = None if premium is None else _adjustment(amounts, rate.value, premium, level, notes)
    return ProcessCheck(
        moments.size, level, rate, tuple(_windows(moments, level)), tests, adjustment, tuple(notes)
    )


def _refuse_unfit(moments: Floats, amounts: Floats, premium: float | None, level: float) -> None:
    if moments.size != amounts.size:
        raise InputError(
            f"there are {moments.size} times but {amounts.size} amounts: give one of each for a claim"
        )
    if moments.size < FEWEST_CLAIMS:
        raise InputError(f"the tests need at least {FEWEST_CLAIMS} claims, not {moments.size}")
    if moments.min() == moments.max():
        raise InputError("all claims have the same time: is this the right column?")
    if not 0 < level < 1:
        raise InputError(f"the level must lie between 0 and 1, as 0.05 does, not {level}")
    if premium is not None and not (0 < premium < np.inf and amounts.min() >= 0 < amounts.max()):
        raise InputError(
            "the adjustment coefficient needs a positive premium, and amounts that are not negative"
        )


def _rate(count: int, span: float, level: float, ends_at_event: bool) -> Interval:
    """The exact interval: the time to the n-th event of a Poisson process has a gamma law."""
    lower = scipy.stats.gamma.ppf(level / 2, count) if count else 0.0
    return Interval(
        count / span,
        float(lower / span),
        float(scipy.stats.gamma.isf(level / 2, count + (not ends_at_event)) / span),
    )


def _windows(moments: Floats, level: float) -> Iterator[Window]:
    width = float(moments[-1] - moments[0]) / _WINDOWS_PER_SPAN
    for start in np.linspace(moments[0], moments[-1] - width, _WINDOWS).tolist():
        first, last = np.searchsorted(moments, [start, start + width], side="right")
        yield Window(start, start + width, _rate(int(last - first), width, level, ends_at_event=False))


def _untied(moments: Floats, are_dates: bool, random: np.random.Generator) -> tuple[Floats, list[str]]:
    """Given the counts per day, the times of a Poisson process are uniform within their days."""
    gaps = np.diff(moments)
    repeats, in_days = int((gaps == 0).sum()), are_dates and not (moments % 1).any()
    if not repeats and not in_days:
        return moments, []
    unit = 1.0 if in_days else float(gaps[gaps > 0].min())
    spread = np.sort(moments - moments[0] + unit * random.random(moments.size))
    words = "its day" if in_days else f"its step of {unit:g}"
    return spread, [
        f"{repeats} {'dates' if are_dates else 'times'} repeat the one before; for the tests of waits,"
        f" each claim is placed at random within {words}, and tied amounts keep their order"
    ]


def _test(name: str, about: str, outcome: hypotheses.Outcome, level: float, finding: str) -> Test:
    return Test(
        name, about, *outcome, f"{'evidence' if outcome.p_value <= level else 'no evidence'} that {finding}"
    )


def _between_periods(about: str, sample: Floats, middle: int, level: float) -> Iterator[Test]:
    periods = sample[:middle], sample[middle:]
    yield _test(
        "Kolmogorov-Smirnov",
        about,
        hypotheses.kolmogorov_smirnov(*periods),
        level,
        f"the law of the {about} differs between the periods",
    )
    yield _test(
        "Wilcoxon",
        about,
        hypotheses.wilcoxon(*periods),
        level,
        f"the {about} tend to be larger in one period",
    )


def _of_waits(waits: Floats, middle: int, level: float, random: np.random.Generator) -> Iterator[Test]:
    yield from _between_periods("waits", waits, middle, level)
    finding = "the waits are not exponential"
    # Evenly spaced times would have an entropy of minus infinity.
    blurred = waits * (1 + 1e-9 * random.random(waits.size))
    yield _test("Lilliefors", "waits", hypotheses.lilliefors(waits, random), level, finding)
    yield _test("Kullback-Leibler", "waits", hypotheses.kullback_leibler(blurred, random), level, finding)


def _of_amounts(
    amounts: Floats, middle: int, level: float, random: np.random.Generator, notes: list[str]
) -> list[Test]:
    if (amounts != np.median(amounts)).sum() < 2:
        notes.append("the amounts are all but equal, so they are not tested")
        return []
    trend = hypotheses.spearman(amounts)
    return [
        *_between_periods("amounts", amounts, middle, level),
        _test(
            "runs about the median",
            "amounts",
            hypotheses.runs_about_median(amounts, random),
            level,
            "large amounts cluster or alternate",
        ),
        _test(
            "runs up and down",
            "amounts",
            hypotheses.runs_up_and_down(amounts, random),
            level,
            "an amount depends on the one before",
        ),
        _test(
            "Spearman",
            "amounts",
            trend,
            level,
            f"the amounts {'rise' if trend.statistic > 0 else 'fall'} with time",
        ),
    ]


def _adjustment(
    amounts: Floats, rate: float, premium: float, level: float, notes: list[str]
) -> Interval | None:
    found = empirical_adjustment(amounts, rate, premium, 1 - level)
    if found is None:
        notes.append(
            "there is no adjustment coefficient: the premium does not exceed the mean claims,"
            f" {rate * amounts.mean():.6g}"
        )
        return None
    if found[1] > _HEAVY_SHARE:
        notes.append(
            f"the largest claim makes up {found[1]:.0%} of the variance of the adjustment coefficient:"
            " the interval is not to be trusted, and with heavy tails there is no such coefficient"
        )
    return found[0]


def check(
    times: Any,
    amounts: Any,
    *,
    premium: float | None = None,
    split: Any = None,
    level: float = 0.05,
    seed: int = 0,
) -> ProcessCheck:
    """Test whether claims at these times, with these amounts, may come from a compound Poisson process.

    Times are numbers, or dates, which count in days; `premium` is per that unit. The two periods that
    are compared part at `split`, or else at the middle claim.
    """
    moments = _as_times(times, "times")
    at = None if split is None else float(_as_times([split], "split").values[0])
    return check_process(
        moments, as_floats(amounts, "amounts"), premium=premium, split=at, level=level, seed=seed
    )


def _as_times(data: Any, name: str) -> Times:
    array = np.asarray(data)
    if array.dtype.kind == "M" or (array.size and isinstance(array.flat[0], date)):
        try:
            days = (array.astype("datetime64[us]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        except (TypeError, ValueError):
            raise InputError(f"{name} must be all dates or all numbers") from None
        return Times(as_floats(days, name), True)
    return Times(as_floats(array, name), False)
