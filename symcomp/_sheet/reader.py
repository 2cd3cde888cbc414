"""Reading a sheet. A line that cannot be read becomes an error in the result, and the others go on."""

from pathlib import Path
from typing import BinaryIO

import sympy as sp

from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError
from symcomp._sheet import limits
from symcomp._sheet.characters import decode, with_plain_newlines
from symcomp._sheet.lines import Statement, Title, one_per_line, split
from symcomp._sheet.records import Sheet
from symcomp._sheet.section import read_section
from symcomp._sheet.source import Source


@door()
def read_sheet(text: str, origin: str = "<text>") -> Sheet:
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"{origin} is too large: the limit is {limits.FILE_BYTES} characters")
    groups: list[tuple[str | None, list[Statement]]] = [(None, [])]
    text = with_plain_newlines(text)
    for piece in split(Source(text, origin)):
        if isinstance(piece, Title):
            groups.append((piece.text, []))
        else:
            groups[-1][1].append(piece)
    groups = [group for group in groups if group[1]]
    return Sheet(origin, tuple(read_section(*group, is_last=group is groups[-1]) for group in groups), text)


def read_inline(text: str, origin: str = "<text>") -> Sheet:
    """Sheet lines joined by `;`, each of which counts as a line."""
    return read_sheet(one_per_line(text), origin)


def read_file(path: Path | str) -> Sheet:
    try:
        with open(path, "rb") as file:
            return read_stream(file, str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_stream(file: BinaryIO, origin: str) -> Sheet:
    data = file.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{origin} is too large: the limit is {limits.FILE_BYTES} bytes")
    return read_sheet(decode(data, origin), origin)


def read_expression(text: str, origin: str = "<text>") -> sp.Expr:
    """The last line of `text`, which is a bare expression."""
    sheet = read_inline(text, origin)
    if sheet.errors:
        raise sheet.errors[0]
    if not sheet.sections or sheet.sections[-1].bare is None:
        raise InputError(f"{origin}: expected an expression, not {text!r}")
    return sheet.sections[-1].bare.expr
