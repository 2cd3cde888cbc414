"""Tables as CSV and LaTeX. Whatever is not one of our own numbers is written as text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symcomp._render.derivation import expression_latex
from symcomp._render.document import PREAMBLE
from symcomp._render.spelling import latex_text, printable

_DECIMAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([-+]?)0*([0-9]+))?")
_LINE, _SMALL_LINE, _GAP = 88, 104, 3  # in widths of a digit: the page in two sizes, and between columns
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
        map(cache(_field), c.cells)
        if c.kind in ("input", "words")
        else (_quoted(x.replace("oo", "inf")) for x in c.cells)
        for c in table.columns
    ]
    facts = "".join(f",{_field(fact)}" for fact in table.facts.values())
    rows = (",".join(row) + facts for row in zip(*columns, strict=True))
    return "\n".join([",".join(map(_field, [*names, *table.facts])), *rows])


def _field(text: str) -> str:
    return text if text.isascii() and text.isalnum() else _quoted(_inert(text))


def _quoted(text: str) -> str:
    """As in RFC 4180. The csv module would search the facts anew in each row."""
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _inert(text: str) -> str:
    """`text` with the apostrophe that keeps a spreadsheet from running it as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _DECIMAL.fullmatch(text)
    return "'" * is_formula + printable(" ".join(text.split()))


def latex_table(table: Tabular) -> str:
    """A fragment for a document that loads longtable. Words go above the table, with marks in it."""
    notes, varying = list(table.facts.items()), []
    columns = [column for column in table.columns if column.kind != "words"]
    for column in (column for column in table.columns if column.kind == "words"):
        if len(set(column.cells)) > 1:
            varying.append(column.cells)
        elif column.cells[0]:
            notes.append((column.name, column.cells[0]))
    if remarks := [", ".join(filter(None, row)) for row in zip(*varying, strict=True)]:
        marks = {words: str(index) for index, words in enumerate(dict.fromkeys(remarks), 1)}
        notes += [(f"note {mark}", words) for words, mark in marks.items()]
        columns.append(Column("note", "number", [marks[words] for words in remarks]))
    lines = [rf"\noindent\textit{{{_words(name.capitalize())}:}} {_words(fact)}\par" for name, fact in notes]
    return "\n".join([r"{\raggedright", *lines, "}", *_longtable(columns)])


def latex_table_document(*tables: Tabular) -> str:
    body = map(latex_table, tables)
    return "\n".join([PREAMBLE + r"\usepackage{longtable}", r"\begin{document}", *body, r"\end{document}"])


def _longtable(columns: Sequence[Column]) -> list[str]:
    """With widths of our own, long numbers wrap, and one run of LaTeX is enough."""
    widths = [max(len(c.name), *(_width(cell, c.kind) for cell in c.cells)) + _GAP for c in columns]
    size, room = ("", _LINE) if sum(widths) <= _LINE else (r"\footnotesize", _SMALL_LINE)
    share = room
    while share > 10 and sum(min(width, share) for width in widths) > room:
        share -= 1
    layout = "".join(f"p{{{(min(width, share) - _GAP) / 2:.1f}em}}" for width in widths)
    heads = [
        f"${expression_latex(sp.Symbol(c.name))}$" if c.kind == "input" else _words(c.name) for c in columns
    ]
    cells = [[_cell(x, c.kind, w > share) for x in c.cells] for c, w in zip(columns, widths, strict=True)]
    return [
        rf"{{{size}\renewcommand{{\arraystretch}}{{1.2}}\begin{{longtable}}[l]{{{layout}}}",
        rf"\hline {' & '.join(heads)} \\ \hline \endhead",
        r"\hline \endfoot",
        *(rf"{' & '.join(row)} \tabularnewline" for row in zip(*cells, strict=True)),
        r"\end{longtable}}",
    ]


def _width(text: str, kind: str) -> float:
    """Typewriter letters are a little wider than digits, and a power of ten is wider than its e."""
    return 1 + 1.06 * len(text) + 3 * (kind != "code" and "e" in text)


def _cell(text: str, kind: str, wraps: bool) -> str:
    if text.lstrip("-") in ("oo", "inf"):
        return f"${'-' * text.startswith('-')}\\infty$"
    if kind != "code" and (parts := _DECIMAL.fullmatch(text)):
        power = rf"\times 10^{{{parts[2].strip('+')}{parts[3]}}}" if parts[3] else ""
        body = f"${parts[1]}{power}$"
    else:
        body = rf"\texttt{{{_words(text)}}}"
    return (
        r"\raggedright " + re.sub(r"([0-9a-f]{5})(?=[0-9a-f])", r"\1\\allowbreak ", body) if wraps else body
    )


def _words(text: str) -> str:
    escaped = re.sub(r"(?<=[-,])(?=[-,])", "{}", latex_text(text))  # no ligatures
    return "".join(_MARKS.get(sign, sign) for sign in escaped).replace(r"\textasciitilde{}", r"$\sim$")
