"""`tabulate`, and the table that it returns."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from symcomp._api import arguments
from symcomp._api.values import carrying_digits, numeric
from symcomp._laws.notation import plain, plain_decimal
from symcomp._laws.variable import Variable
from symcomp._runtime.door import door, methods_behind_door
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError
from symcomp._runtime.workers import Lost, run_on
from symcomp._sheet import limits
from symcomp._sheet.grid import GridPoint
from symcomp._tables.grids import Outcome, Question, at_doubles, batches, method_of
from symcomp._tables.results import Results, format_of

_BATCHES = 64  # an executor does not tell its size


@dataclass(frozen=True)
class Row:
    """One point of a table. Where `value` is None, `reason` says why."""

    at: dict[sp.Symbol, sp.Expr]
    value: Any = None
    guarantee: str | None = None
    method: str | None = None
    binary64: float | None = None
    reason: str | None = None


@methods_behind_door
class Table:
    """Values over a grid. It prints as `symcomp eval` does."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def rows(self) -> tuple[Row, ...]:
        """One for each point, the last symbol varying fastest."""
        return tuple(self._row(point, outcome) for point, outcome in self._results.rows)

    def _row(self, point: GridPoint, outcome: Outcome) -> Row:
        if isinstance(outcome, SymcompError):
            return Row(dict(point.values), reason=str(outcome))
        double = outcome.double if self._results.question.binary64 else None
        return Row(
            dict(point.values), carrying_digits(outcome), outcome.guarantee, method_of(outcome), double
        )

    def latex(self) -> str:
        """A fragment for a document that loads longtable."""
        return self._results.written("latex")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv, .json, .tex or .pdf file. A PDF needs pdflatex."""
        self._results.save(path, format_of(path))

    def __repr__(self) -> str:
        failed = [
            "  ".join([*(f"{name}={value}" for name, value in point.shown.items()), f"no value: {outcome}"])
            for point, outcome in self._results.rows
            if isinstance(outcome, SymcompError)
        ]
        return "\n".join(filter(None, [self._results.aligned(), *failed]))


@door()
def tabulate(
    expr: object, grid: Any, digits: int = 30, *, binary64: bool = False, executor: Executor | None = None
) -> Table:
    """The values of `expr` at every combination of `grid`, a dict from symbols to numbers or lists of them.

    With `binary64` the grid is moved to the nearest doubles, and each row has the correctly rounded double.
    `executor` is any concurrent.futures executor; without one the work is done in place.
    """
    subject = arguments.not_random(expr, "what is evaluated")
    question = Question(subject, (), arguments.whole_number(digits, "digits"), binary64)
    points = at_doubles(points_of(subject, grid)) if binary64 else points_of(subject, grid)
    jobs = [partial(question.at, point.values) for point in points]
    results = run_on(executor, jobs, batches(subject, points, 1 if executor is None else _BATCHES))
    outcomes = [OutOfReachError(result.reason) if isinstance(result, Lost) else result for result in results]
    return Table(Results(model_text(subject), question, list(zip(points, outcomes, strict=True))))


def points_of(expr: sp.Expr, grid: Any) -> list[GridPoint]:
    if not isinstance(grid, Mapping):
        raise InputError(f"the grid is a dict from symbols to lists of numbers, not {grid!r}")
    axes = {arguments.symbol(key): _axis(key, values) for key, values in grid.items()}
    arguments.replacements(expr, {key: axis[0][1] for key, axis in axes.items()})
    arguments.require_values(expr, axes, "give each symbol its values in the grid")
    if len({key.name for key in axes}) < len(axes):
        raise InputError("two symbols of the grid have the same name: rename one")
    if math.prod(map(len, axes.values())) > limits.POINTS:
        raise InputError(f"the grid has too many points: the limit is {limits.POINTS}")
    return [
        GridPoint(
            {key.name: shown for key, (shown, _) in zip(axes, row, strict=True)},
            {key: value for key, (_, value) in zip(axes, row, strict=True)},
        )
        for row in itertools.product(*axes.values())
    ]


def _axis(key: sp.Symbol, values: Any) -> list[tuple[str, sp.Expr]]:
    several = isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "ndim", 1) > 0
    numbers = [numeric(key, x) for x in itertools.islice(values if several else [values], limits.POINTS + 1)]
    if not numbers or not all(number.is_extended_real for number in numbers):
        raise InputError(f"the grid must give {key} one real number or more")
    return [(plain_decimal(number) or plain(number), number) for number in numbers]


def model_text(expr: sp.Expr) -> str:
    """Sheet lines that define the variables of `expr`, and end in it."""
    taken = {symbol.name for symbol in expr.free_symbols}
    wishes = {variable.name for variable in expr.atoms(Variable)}
    spare = (name for index in itertools.count(1) if (name := f"X{index}") not in wishes | taken)
    named: dict[tuple[int, ...], Variable] = {}

    def with_name(variable: Variable) -> Variable:
        if variable.tag.identity not in named:
            name = variable.name if variable.name and variable.name not in taken else next(spare)
            taken.add(name)
            named[variable.tag.identity] = variable.named(name)
        return named[variable.tag.identity]

    last = plain(expr.replace(lambda node: isinstance(node, Variable), with_name))
    return "; ".join([*(f"{v.name} ~ {plain(v.named(''))}" for v in named.values()), last])
