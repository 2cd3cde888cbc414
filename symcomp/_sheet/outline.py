"""A sheet as a piece of writing: its title, its headings, and its whole-line comments as paragraphs."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from symcomp._sheet.lines import Comment, Title, pieces
from symcomp._sheet.records import Sheet
from symcomp._sheet.source import Source

_LONGEST_TITLE = 100


@dataclass
class Part:
    """What stands under one heading, or before the first. Places are offsets into the sheet's text."""

    heading: str | None
    paragraphs: dict[int, str] = field(default_factory=dict)
    statements: list[int] = field(default_factory=list)


def outline(sheet: Sheet) -> tuple[str | None, list[Part]]:
    """The title is a first line that is a comment, stands alone, and does not end like a sentence."""
    parts, start, end = [Part(None)], 0, None
    for piece in pieces(Source(sheet.text, sheet.origin)):
        paragraphs = parts[-1].paragraphs
        if isinstance(piece, Title):
            parts.append(Part(piece.text))
        elif not isinstance(piece, Comment):
            parts[-1].statements.append(piece.span.start)
        elif words := piece.span.text.strip("# \t"):
            if end is None or not re.fullmatch(r"\n[ \t]*", sheet.text[end : piece.span.start]):
                start = piece.span.start
            paragraphs[start] = f"{paragraphs.get(start, '')} {words}".lstrip()
            end = piece.span.end
    first = parts[0].paragraphs.get(0, "")
    is_title = re.match(r"#.*[^.:\s][ \t]*\n[ \t]*(\n|##)", sheet.text) and 0 < len(first) <= _LONGEST_TITLE
    return parts[0].paragraphs.pop(0) if is_title else None, parts


def title_from_name(path: str) -> str:
    """03-mixed-laws.sym is "Mixed laws"."""
    name = Path(path).resolve().name if Path(path).is_dir() else Path(path).stem
    words = re.sub(r"[-_]+", " ", re.sub(r"^\d+[-_. ]+(?=.)", "", name))
    return words[:1].upper() + words[1:]
