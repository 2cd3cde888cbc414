"""What came of a question at each point, as text, JSON, CSV or LaTeX."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from symcomp._render.files import write_whole
from symcomp._runtime.errors import InputError, SymcompError
from symcomp._sheet.grid import GridPoint
from symcomp._tables.grids import Outcome, Question, method_of

_FORMATS = {".csv": "csv", ".json": "json", ".tex": "tex", ".pdf": "pdf"}
_KINDS = {"value": "number", "binary64": "code", "hex": "code"}


@dataclass(frozen=True)
class Results:
    """What came of a question at each point, and its written forms."""

    model: str
    question: Question
    rows: Sequence[tuple[GridPoint, Outcome]]

    def fields(self, outcome: Outcome) -> dict[str, str]:
        if isinstance(outcome, SymcompError):
            return {"reason": str(outcome)}
        double = outcome.double if self.question.binary64 else None
        doubles = {} if double is None else {"binary64": repr(double), "hex": double.hex()}
        return {
            "value": outcome.text,
            **doubles,
            "guarantee": outcome.guarantee,
            "method": method_of(outcome),
        }

    def facts(self) -> dict[str, str | int]:
        from importlib.metadata import version

        return {
            "model": self.model,
            "inputs": "binary64" if self.question.binary64 else "exact",
            "digits": self.question.digits,
            "version": version("symcomp"),
        }

    def aligned(self) -> str:
        """The points that have a value, for a terminal."""
        cells = [
            [
                *(f"{name}={value}" for name, value in point.shown.items()),
                *(text for name, text in self.fields(outcome).items() if name in _KINDS),
                "(estimated)" * (outcome.guarantee == "estimated"),
            ]
            for point, outcome in self.rows
            if not isinstance(outcome, SymcompError)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    def written(self, format: str) -> str:
        """As "text", "json", "csv", "latex" (a fragment) or "tex" (a document)."""
        if format == "text":
            return self.aligned()
        entries = [self.fields(outcome) for _, outcome in self.rows]
        if format == "json":
            values = [
                {"at": point.shown, **entry} for (point, _), entry in zip(self.rows, entries, strict=True)
            ]
            return json.dumps({**self.facts(), "values": values}, indent=2)
        from symcomp._render import tables

        names = ["value", *["binary64", "hex"] * self.question.binary64, "guarantee", "method", "reason"]
        columns = [
            tables.Column(n, "input", [p.shown[n] for p, _ in self.rows]) for n in self.rows[0][0].shown
        ]
        columns += [tables.Column(n, _KINDS.get(n, "words"), [e.get(n, "") for e in entries]) for n in names]
        writers: dict[str, Callable[[tables.Tabular], str]] = {
            "csv": tables.csv_text,
            "latex": tables.latex_table,
            "tex": tables.latex_table_document,
        }
        return writers[format](tables.Tabular(columns, {name: str(x) for name, x in self.facts().items()}))

    def save(self, path: str | os.PathLike[str], format: str) -> None:
        if format == "pdf":
            from symcomp._render.document import compile_pdf

            write_whole(path, compile_pdf(self.written("tex"))[0])
        else:
            write_whole(path, self.written(format) + "\n")


def format_of(path: str | os.PathLike[str]) -> str:
    if (format := _FORMATS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"cannot tell the format of {path}: end its name in .csv, .json, .tex or .pdf")
    return format
