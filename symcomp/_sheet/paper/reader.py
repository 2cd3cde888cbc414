"""Reading a paper: its sheet lines and its marked displays, in the order in which they stand."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from symcomp._runtime.errors import InputError
from symcomp._sheet.characters import canonical_name, with_plain_signs
from symcomp._sheet.lines import Statement, Title, split
from symcomp._sheet.paper.display import claims_of
from symcomp._sheet.paper.scanner import Display, Found, Scanner
from symcomp._sheet.records import Sheet
from symcomp._sheet.section import read_section
from symcomp._sheet.source import SheetError, Source, Span


def is_paper(path: str) -> bool:
    return Path(path).suffix.lower() in (".tex", ".ltx", ".md", ".markdown")


def read_paper(path: str) -> Sheet:
    scanner = Scanner(Path(path))
    groups: list[tuple[str | None, list[Statement | Display]]] = [(None, [])]
    for piece in _pieces(scanner.scan(Path(path))):
        if isinstance(piece, Title):
            groups.append((piece.text, []))
        else:
            groups[-1][1].append(piece)
    sections = tuple(
        read_section(title, _statements(parts), is_last=False) for title, parts in groups if parts
    )
    if not any(section.claims or section.requests for section in sections):
        marker = "<!-- symcomp: check -->" if Path(path).suffix.lower()[1:2] == "m" else "% symcomp: check"
        raise InputError(f"nothing is marked in {path}: put {marker} on the line before a display")
    return Sheet(path, sections, inputs=tuple(map(str, scanner.files)))


def _pieces(found: Iterable[Found]) -> Iterator[Title | Statement | Display]:
    """Neighbouring comments are read together, so that a sheet line may run on."""
    for source, run in groupby(found, lambda item: item.source if isinstance(item, Span) else None):
        items = list(run)
        if source is not None:
            yield from split(_joined([item for item in items if isinstance(item, Span)], source))
        for item in items:
            if not isinstance(item, Span):
                yield item if isinstance(item, Display) else _unread(item, item.span)


def _joined(lines: list[Span], paper: Source) -> Source:
    written = (Span(paper, at, at + 1) for line in lines for at in range(line.start, line.end + 1))
    return Source("".join(f"{line.text}\n" for line in lines), paper.origin, tuple(written))


def _unread(error: SheetError, span: Span, label: str | None = None) -> Statement:
    return Statement(label, span, "", error=error)


def _statements(parts: list[Statement | Display]) -> list[Statement]:
    defined = set()
    for part in parts:
        if isinstance(part, Statement) and (
            head := re.match(r"(\w+)[^~=]*(~|:=)", with_plain_signs(part.code))
        ):
            with suppress(InputError):  # the section's reader reports it
                defined.add(canonical_name(head[1]))
    return [s for part in parts for s in (_claims(part, defined) if isinstance(part, Display) else [part])]


def _claims(display: Display, defined: Collection[str]) -> list[Statement]:
    try:
        return claims_of(display.tokens, display.environment, display.opening, defined)
    except SheetError as error:
        label = re.search(r"\\label\{([^{}]*)\}", "".join(token.text for token in display.tokens))
        return [_unread(error, display.opening, label[1] if label else None)]
