"""The rows of a CSV, TSV or xlsx file, from its header on."""

import csv
import io
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from symcomp._runtime.errors import InputError
from symcomp._sheet.characters import unicode_encoding

MOST_BYTES = 2**31  # of a file, and of a workbook once unpacked
HEADER_WITHIN = 100  # lines
_DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]  # with its line number


class Rows(NamedTuple):
    header: list[str]
    body: Iterator[Row]
    delimiter: str  # empty for a workbook, whose numbers need no reading


def key(name: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\ufeff", "").casefold().split())


def rows_of(path: Path, wanted: Sequence[str], encoding: str | None, sheet: str | None) -> Rows:
    """The header is the first line that names all the wanted columns; a title above it is passed over."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is too large: the limit is {MOST_BYTES:,} bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, str(path), wanted, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or an encrypted workbook: save it as .xlsx or .csv")
    return _delimited(_decoded(data, str(path), encoding), str(path), wanted)


def _decoded(data: bytes, origin: str, encoding: str | None) -> str:
    # Digits are the same in all legacy code pages; a name that is misread is reported as not found.
    for attempt in [encoding] if encoding else [unicode_encoding(data), "cp1252", "latin-1"]:
        try:
            text = data.decode(attempt)
        except LookupError:
            raise InputError(f"there is no encoding {attempt}: try cp1250, cp1251, cp1252 or utf-8") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.removeprefix("\ufeff").removesuffix("\x1a")
    raise InputError(f"{origin} is not text in {encoding or 'a known encoding'}: save it as CSV in UTF-8")


def _delimited(text: str, origin: str, wanted: Sequence[str]) -> Rows:
    seen: list[list[str]] = []
    found = []
    for delimiter in _DELIMITERS:
        body = _records(text, delimiter, origin)
        try:
            if (header := _header(body, wanted, seen)) is not None:
                found.append(Rows(header, body, delimiter))
        except InputError:
            continue  # the quotes do not fit this delimiter
    if not found:
        raise _not_found(origin, wanted, seen)
    best = max(found, key=lambda rows: len(rows.header))
    if len(best.header) == 1:  # one column, in which a comma belongs to the number
        return found[-1]._replace(delimiter="\t")
    return best


def _records(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {reader.line_num}: {error}; look for a stray quotation mark"
        ) from None


def _header(rows: Iterator[Row], wanted: Sequence[str], seen: list[list[str]]) -> list[str] | None:
    for _, cells in islice(rows, HEADER_WITHIN):
        if set(map(key, wanted)) <= set(map(key, cells)):
            return cells
        seen.append(cells)
    return None


def _not_found(origin: str, wanted: Sequence[str], seen: list[list[str]]) -> InputError:
    def words(cells: list[str]) -> list[str]:
        return [cell.strip() for cell in cells if any(map(str.isalpha, cell))]

    names = words(max(seen, key=lambda cells: len(words(cells)), default=[]))
    if not names:
        return InputError(
            f"{origin} has no header in its first {HEADER_WITHIN} lines: name its columns in the first"
        )
    missing = next((name for name in wanted if key(name) not in map(key, names)), wanted[0])
    close = get_close_matches(key(missing), list(map(key, names)), n=1)
    remedy = (
        f"did you mean {names[list(map(key, names)).index(close[0])]}?"
        if close
        else f"it has {', '.join(names[:20])}"
    )
    garbled = (
        ""
        if all(map(str.isascii, names))
        else " (if the letters look wrong, give --encoding, such as cp1250)"
    )
    return InputError(f"{origin} has no column {missing}: {remedy}{garbled}")


def _workbook(data: bytes, origin: str, wanted: Sequence[str], sheet: str | None) -> Rows:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{origin} is a workbook: install symcomp with its extra [xlsx], or save it as CSV"
        ) from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_BYTES:
            raise InputError(f"{origin} is too large once unpacked: the limit is {MOST_BYTES:,} bytes")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError(
            f"{origin} is not a readable xlsx workbook ({error}): save it again, or as CSV"
        ) from None
    sheets = [one for one in book.worksheets if sheet is None or key(one.title) == key(sheet)]
    if not sheets:
        raise InputError(f"{origin} has no sheet {sheet}: it has {', '.join(book.sheetnames)}")
    seen: list[list[str]] = []
    found = {}
    for one in sheets:
        one.reset_dimensions()  # a wrong recorded size would cut rows off in silence
        body = _as_text(one.iter_rows(values_only=True))
        if (header := _header(body, wanted, seen)) is not None:
            found[one.title] = Rows(header, body, "")
    if len(found) > 1:
        raise InputError(
            f"{origin} has these columns on the sheets {', '.join(found)}: choose one with --sheet"
        )
    if not found:
        raise _not_found(origin, wanted, seen)
    return found.popitem()[1]


def _as_text(rows: Iterable[Sequence[object]]) -> Iterator[Row]:
    for line, cells in enumerate(rows, 1):
        yield line, ["" if c is None else c.isoformat() if isinstance(c, date) else str(c) for c in cells]
