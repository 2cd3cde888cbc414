"""Cutting a text into statements and section titles, before any of it is parsed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symcomp._sheet import limits
from symcomp._sheet.characters import with_plain_signs
from symcomp._sheet.source import SheetError, Source, Span

_GAP = re.compile(r"[ \n;]*")
_TITLE = re.compile(r"##(?!#+ *$)#*(.*)", re.MULTILINE)
# Before an operator, the brackets are part of a formula.
_LABEL = re.compile(r" *\[([^\[\]\n]*)\](?! *[*/^=<>,\]])[ ]*")
_TOKEN = re.compile(r"\$[^$\n]*\$|#.*|[()\[\]{};\n]|\Z")
_NEW_STATEMENT = re.compile(r" *(##|assume\b|derive\b)|[^#\n]*(~|:=)")
_CARRIES_ON = re.compile(r"\n *[+*/^=<>≤≥≈±]|\n +-[^=<>≤≥≈~\n]*$", re.MULTILINE)


@dataclass(frozen=True)
class Title:
    text: str


@dataclass(frozen=True)
class Comment:
    """One that has a line to itself."""

    span: Span


@dataclass(frozen=True)
class Statement:
    label: str | None
    span: Span  # without the label and a last comment
    code: str  # the span's text, with plain signs and with blanks for comments
    conditions: tuple["Statement", ...] = ()  # that are assumed for this claim alone
    error: SheetError | None = None  # found before parsing


def one_per_line(text: str) -> str:
    """Sheet lines that were joined by `;` on the command line, each on a line of its own."""
    if "\n" in text.strip():
        return text
    return re.sub(r"(\$[^$]*\$)|; *", lambda match: match[1] or "\n", text)


def split(source: Source) -> Iterator[Title | Statement]:
    return (piece for piece in pieces(source) if not isinstance(piece, Comment))


def pieces(source: Source) -> Iterator[Title | Comment | Statement]:
    text = with_plain_signs(source.text)
    position = 0
    while (gap := _GAP.match(text, position)) and (position := gap.end()) < len(text):
        if text[position] == "#":
            end = text.find("\n", position) % (len(text) + 1)
            if title := _TITLE.match(text, position):
                yield Title(source.text[title.start(1) : title.end(1)].strip())
            elif not text[text.rfind("\n", 0, position) + 1 : position].strip():
                yield Comment(Span(source, position, end))
            position = end
            continue
        label = _LABEL.match(text, position)
        start = label.end() if label else position
        position = _end_of_statement(text, start)
        code = re.sub(r"(\$[^$\n]*\$)|#.*", lambda m: m[1] or " " * len(m[0]), text[start:position]).rstrip()
        name = source.text[label.start(1) : label.end(1)].strip() if label else ""
        yield Statement(name or None, Span(source, start, start + len(code)), code)


def _end_of_statement(text: str, start: int) -> int:
    """A bracket that is never closed takes only its own line with it."""
    depth, open_line_end = 0, None
    for token in _TOKEN.finditer(text, start):
        sign, at = token[0], token.start()
        if sign in ("(", "[", "{", ")", "]", "}"):
            depth += 1 if sign in "([{" else -1
            open_line_end = open_line_end if depth > 0 else None
        elif sign in ("\n", ";", "") and depth <= 0:
            if not _CARRIES_ON.match(text, at):
                return at
        elif sign in ("\n", ""):
            open_line_end = open_line_end or at
            if not sign or _NEW_STATEMENT.match(text, at + 1) or at - start > limits.LINE_CHARACTERS:
                return open_line_end
    return len(text)
