"""Tables as CSV and LaTeX. Whatever is not one of our own numbers is written as text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symcomp._render.derivation import expression_latex
from symcomp._render.document import PREAMBLE
from symcomp._render.spelling import latex_text, printable

_DECIMAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([-+]?)0*([0-9]+))?")
_LINE_CHARACTERS = 84  # digits across the page at 10 pt
_GAP_CHARACTERS = 2.5
_MARKS = {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}


@dataclass(frozen=True)
class Column:
    """`kind` is "input" (under a symbol's name), "number" (ours), "code" (ours) or "words"."""

    name: str
    kind: str
    cells: Sequence[str]


@dataclass(frozen=True)
class Tabular:
    """Columns of equal length, and the facts that hold for every row."""

    columns: Sequence[Column]
    facts: Mapping[str, str]


def csv_text(table: Tabular) -> str:
    """One header line and no comments, so that any reader takes it: the facts stand in every row."""
    ours = {*table.facts, *(column.name for column in table.columns if column.kind != "input")}
    names = [f"at {c.name}" if c.kind == "input" and c.name in ours else c.name for c in table.columns]
    columns = [
        map(_inert, c.cells) if c.kind in ("input", "words") else (x.replace("oo", "inf") for x in c.cells)
        for c in table.columns
    ]
    facts, text = [*map(_inert, table.facts.values())], io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, [*names, *table.facts]))
    writer.writerows([*row, *facts] for row in zip(*columns, strict=True))
    return text.getvalue().removesuffix("\n")


def _inert(text: str) -> str:
    """`text` with the apostrophe that keeps a spreadsheet from running it as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _DECIMAL.fullmatch(text)
    return "'" * is_formula + printable(" ".join(text.split()))


def latex_table(table: Tabular) -> str:
    """A fragment for a document that loads longtable. Words go above the table, with marks in it."""
    notes = [(name, fact) for name, fact in table.facts.items()]
    columns = []
    for column in table.columns:
        distinct = list(dict.fromkeys(filter(None, column.cells)))
        if column.kind != "words":
            columns.append(column)
        elif len(set(column.cells)) == 1:
            notes += [(column.name, words) for words in distinct]
        else:
            marks = {words: f"({index})" for index, words in enumerate(distinct, 1)}
            notes += [(f"{column.name} {mark}", words) for words, mark in marks.items()]
            columns.append(Column(column.name, "words", [marks.get(cell, "") for cell in column.cells]))
    lines = [rf"\noindent\textit{{{_words(name.capitalize())}:}} {_words(fact)}\par" for name, fact in notes]
    return "\n".join([r"{\raggedright", *lines, "}", *_longtable(columns)])


def latex_table_document(table: Tabular) -> str:
    return "\n".join(
        [PREAMBLE + r"\usepackage{longtable}", r"\begin{document}", latex_table(table), r"\end{document}"]
    )


def _longtable(columns: Sequence[Column]) -> list[str]:
    widths = [max(map(len, [column.name, *column.cells])) + _GAP_CHARACTERS for column in columns]
    share = _LINE_CHARACTERS
    while share > 10 and sum(min(width, share) for width in widths) > _LINE_CHARACTERS:
        share -= 1
    wrapped = [width > share for width in widths]
    layout = "".join(
        f"p{{{(share - _GAP_CHARACTERS) / 2:.1f}em}}" if wraps else "r" if column.kind == "input" else "l"
        for column, wraps in zip(columns, wrapped, strict=True)
    )
    heads = [
        f"${expression_latex(sp.Symbol(c.name))}$" if c.kind == "input" else _words(c.name) for c in columns
    ]
    cells = [[_cell(x, c.kind, wraps) for x in c.cells] for c, wraps in zip(columns, wrapped, strict=True)]
    return [
        rf"\begin{{longtable}}{{{layout}}}",
        rf"\hline {' & '.join(heads)} \\ \hline \endhead",
        r"\hline \endfoot",
        *(rf"{' & '.join(row)} \\" for row in zip(*cells, strict=True)),
        r"\end{longtable}",
    ]


def _cell(text: str, kind: str, wraps: bool) -> str:
    if text.lstrip("-") in ("oo", "inf"):
        return f"${'-' * text.startswith('-')}\\infty$"
    if kind != "code" and (parts := _DECIMAL.fullmatch(text)):
        power = rf"\times 10^{{{parts[2].strip('+')}{parts[3]}}}" if parts[3] else ""
        body = f"${parts[1]}{power}$"
    else:
        body = rf"\texttt{{{_words(text)}}}" if kind != "words" else f"{{{_words(text)}}}"
    if not wraps:
        return body
    breakable = re.sub(r"([0-9]{5})(?=[0-9])", r"\1\\allowbreak ", body)
    return rf"\raggedright {breakable}\let\\\tabularnewline"


def _words(text: str) -> str:
    escaped = re.sub(r"(?<=[-,])(?=[-,])", "{}", latex_text(text))  # no ligatures
    return "".join(_MARKS.get(sign, sign) for sign in escaped).replace(r"\textasciitilde{}", r"$\sim$")
