"""`ruin_table`: every approximation to the probability of ruin, beside its exact value."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symcomp._api import arguments
from symcomp._api.table import model_text, points_of
from symcomp._api.values import carrying_digits
from symcomp._charts.risk import approximations_chart
from symcomp._laws.ruin import APPROXIMATIONS, ruin, ruin_approx
from symcomp._render import plots
from symcomp._render.files import write_whole
from symcomp._runtime.door import door, methods_behind_door
from symcomp._runtime.errors import InputError, SymcompError
from symcomp._sheet.grid import GridPoint
from symcomp._tables.grids import Outcome, Question
from symcomp._tables.results import format_of

RESERVE = sp.Symbol("u", real=True)
_PICTURES = (".png", ".svg")


@methods_behind_door
class RuinTable:
    """The exact probability of ruin and its approximations, a column each, over some reserves."""

    def __init__(
        self,
        process: sp.Expr,
        points: Sequence[GridPoint],
        digits: int,
        answer: Callable[[Question], list[Outcome]],
    ) -> None:
        exprs = {"exact": ruin(process, RESERVE)}
        exprs |= {name: ruin_approx(process, RESERVE, Str(name)) for name in APPROXIMATIONS}
        arguments.require_values(process, (), "the table needs a risk process with numbers")
        if not all(point.values[RESERVE].is_nonnegative for point in points):
            raise InputError("the reserves must be finite, and 0 or more")
        self._model, self._points = model_text(exprs["exact"]), points
        self._outcomes = {name: answer(Question(expr, (), digits)) for name, expr in exprs.items()}

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The reserves "u", then "exact" and each method: mpmath numbers, and None where there is none."""
        values = {
            name: [None if isinstance(x, SymcompError) else carrying_digits(x) for x in outcomes]
            for name, outcomes in self._outcomes.items()
        }
        return {"u": [point.values[RESERVE] for point in self._points], **values}

    @property
    def reasons(self) -> dict[str, str]:
        """For each column with a blank, why it is there."""
        errors = {n: [str(x) for x in xs if isinstance(x, SymcompError)] for n, xs in self._outcomes.items()}
        return {name: messages[0] for name, messages in errors.items() if messages}

    def _cells(self) -> dict[str, list[str]]:
        texts = {n: [getattr(x, "text", "") for x in outcomes] for n, outcomes in self._outcomes.items()}
        return {"u": [point.shown["u"] for point in self._points], **texts}

    def _written(self, format: str) -> str:
        from symcomp._render import tables

        cells = self._cells()
        if format == "json":
            columns = {name: [text or None for text in texts] for name, texts in cells.items()}
            return json.dumps({"model": self._model, "columns": columns, "reasons": self.reasons}, indent=2)
        facts = {"model": self._model, **{f"no {name}": why for name, why in self.reasons.items()}}
        table = [tables.Column(n, "input" if n == "u" else "number", texts) for n, texts in cells.items()]
        if format == "csv":
            return tables.csv_text(tables.Tabular(table, facts))
        # Ten columns are too wide for a page.
        halves = tables.Tabular(table[:6], facts), tables.Tabular([*table[:2], *table[6:]], {})
        if format == "latex":
            return "\n".join(map(tables.latex_table, halves))
        return tables.latex_table_document(*halves)

    def latex(self) -> str:
        """A fragment for a document that loads longtable."""
        return self._written("latex")

    def plot(self, ax: Any = None) -> Any:
        """Draw the columns on the matplotlib axes `ax`, or on new ones, and return the axes."""
        return plots.draw(approximations_chart(self.columns), ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a .csv, .json, .tex or .pdf file, or its chart to a .png or .svg file."""
        if (format := format_for(path)) == "picture":
            plots.write_charts([approximations_chart(self.columns)], path)
        elif format == "pdf":
            from symcomp._render.document import compile_pdf

            write_whole(path, compile_pdf(self._written("tex"))[0])
        else:
            write_whole(path, self._written(format) + "\n")

    def __repr__(self) -> str:
        columns = [[name, *texts] for name, texts in self._cells().items()]
        widths = [max(map(len, column)) for column in columns]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
        return "\n".join([*lines, *(f"no {name}: {why}" for name, why in self.reasons.items())])


def format_for(path: str | os.PathLike[str]) -> str:
    if Path(path).suffix.lower() in _PICTURES:
        plots.require_matplotlib()
        return "picture"
    try:
        return format_of(path)
    except InputError as error:
        raise InputError(f"{error}, or in .png or .svg for a chart") from None


@door()
def ruin_table(process: object, reserves: Any, digits: int = 4) -> RuinTable:
    """The exact probability of ruin and every method of `ruin_approx`, at each of `reserves`."""
    subject, points = arguments.expression(process, "the process"), points_of(RESERVE, {RESERVE: reserves})
    wanted = arguments.whole_number(digits, "digits")
    return RuinTable(subject, points, wanted, lambda question: [question.at(p.values) for p in points])
