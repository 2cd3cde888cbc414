"""Checking a claims file against the compound Poisson process, and writing the findings out."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from symcomp._cli.inputs import check_picture
from symcomp._cli.terminal import Status, say, say_json
from symcomp._render.plots import Chart, Trace, write_charts
from symcomp._runtime.errors import InputError
from symcomp._stats.adjustment import Interval
from symcomp._stats.process import ProcessCheck, check_process
from symcomp._stats.table import Reading, read_table, time_of


class CheckOptions(NamedTuple):
    time: str
    amount: str
    scale: float
    premium: float | None
    split: str | None
    level: float
    seed: int
    plot: Path | None


def report_check(path: Path, reading: Reading, options: CheckOptions, as_json: bool) -> Status:
    check_picture(options.plot, path)
    table = read_table(path, [options.time, options.amount], reading)
    times, amounts = table.times(options.time), table.numbers(options.amount) * options.scale
    split = None if options.split is None else time_of(options.split, "--split", reading)
    if split is not None and split.are_dates != times.are_dates:
        raise InputError(
            f"--split must be {'a date' if times.are_dates else 'a number'}, as the times in the file are"
        )
    at = None if split is None else float(split.values[0])
    found = check_process(
        times, amounts, premium=options.premium, split=at, level=options.level, seed=options.seed
    )
    notes = [*table.notes, *found.notes]
    if options.plot:
        write_charts([_chart(found, times.are_dates)], options.plot)
    if as_json:
        say_json(_document(found, times.are_dates, notes))
    else:
        say("\n".join([*_lines(found, times.are_dates), *(f"note: {note}" for note in notes)]))
    return Status.HOLDS


def _when(time: float, are_dates: bool) -> str | float:
    return (date(1970, 1, 1) + timedelta(days=time)).isoformat() if are_dates else float(f"{time:.10g}")


def _document(found: ProcessCheck, are_dates: bool, notes: list[str]) -> dict[str, object]:
    windows = [
        {"start": _when(w.start, are_dates), "end": _when(w.end, are_dates), "rate": w.rate._asdict()}
        for w in found.windows
    ]
    return {
        "n": found.n,
        "level": found.level,
        "unit": "day" if are_dates else None,
        "rate": found.rate._asdict(),
        "windows": windows,
        "tests": [test._asdict() for test in found.tests],
        "fair": found.fair,
        "adjustment": found.adjustment and found.adjustment._asdict(),
        "notes": notes,
    }


def _lines(found: ProcessCheck, are_dates: bool) -> Iterator[str]:
    def shown(estimate: Interval) -> str:
        value, lower, upper = estimate
        return f"{value:.5g} ({1 - found.level:.0%} interval {lower:.5g} to {upper:.5g})"

    yield f"{found.n} claims, at the rate {shown(found.rate)} per {'day' if are_dates else 'unit of time'}"
    for word, pick in (("lowest", min), ("highest", max)):
        window = pick(found.windows, key=lambda window: window.rate.value)
        start, end = (_when(time, are_dates) for time in window[:2])
        yield f"  {word} in a moving window: {shown(window.rate)}, {start} to {end}"
    for about in dict.fromkeys(test.about for test in found.tests):
        yield f"{about:<25}{'statistic':>11}  {'p-value':>8}"
        for test in (test for test in found.tests if test.about == about):
            yield f"  {test.name:<23}{test.statistic:>11.4g}  {test.p_value:>8.2g}  {test.reading}"
    if found.adjustment:
        yield f"adjustment coefficient {shown(found.adjustment)}"
    verdict = "No test rejects" if found.fair else "The data reject"
    shared = f"{found.level:g}, shared among {len(found.tests)} tests"
    yield f"{verdict} the compound Poisson model at the level {shared}."


def _chart(found: ProcessCheck, are_dates: bool) -> Chart:
    x = [(window.start + window.end) / 2 for window in found.windows]
    x = [1970 + day / 365.2425 for day in x] if are_dates else x
    value, lower, upper = zip(*(window.rate for window in found.windows), strict=True)
    series = [
        Trace("in a moving window", x, value, "dotted line"),
        Trace(f"{1 - found.level:.0%} interval", x, lower, group=1),
        Trace("", x, upper, group=1),
        Trace("overall", [x[0], x[-1]], [found.rate.value] * 2, group=2),
    ]
    return Chart(
        series, "year" if are_dates else "time", "claims per day" if are_dates else "rate", from_zero=True
    )
