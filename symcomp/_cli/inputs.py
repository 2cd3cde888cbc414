"""What a TEXT argument stands for: a file, a folder, standard input or sheet lines."""

import os
import re
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from symcomp._cli.terminal import complain
from symcomp._laws.redraws import redraw_warnings
from symcomp._render.plots import picture_format, require_matplotlib
from symcomp._runtime.errors import InputError
from symcomp._sheet.paper.reader import is_paper, read_paper
from symcomp._sheet.reader import read_file, read_inline, read_stream
from symcomp._sheet.records import Request, Section, Sheet

_FILE_NAME = re.compile(r"[^;\n=<>]*\.[A-Za-z]{2,5}|(\.{0,2}|~)/[^;\n=<>]*|[\w./-]+/")


def load(text: str) -> Sheet:
    text = text.strip()
    if text == "-":
        return read_stream(sys.stdin.buffer, "<stdin>")
    if os.path.isdir(text):
        raise InputError(f"{text} is a folder: name one sheet in it")
    if os.path.exists(text) and is_paper(text):
        raise InputError(f"{text} is a paper, which only verify and derive read: name a sheet")
    if os.path.exists(text):
        return read_file(text)
    if _FILE_NAME.fullmatch(text):
        raise _no_such_file(text)
    return read_inline(text)


def load_sheet_or_paper(text: str) -> Sheet:
    return read_paper(text.strip()) if is_paper(text.strip()) and os.path.isfile(text.strip()) else load(text)


def warn_of_redraws(requests: Iterable[tuple[Request, Section]]) -> None:
    found = (redraw_warnings(r.expr, section.setting.declared, section.names) for r, section in requests)
    for warning in dict.fromkeys(warning for warnings in found for warning in warnings):
        complain(f"warning: {warning}")


def check_output(output: Path, sheet: Sheet) -> None:
    """Refuse before the work what could only be refused, or regretted, after it."""
    for read in (sheet.origin, *sheet.inputs):
        if os.path.exists(read) and output.exists() and output.samefile(read):
            kind = "paper" if sheet.inputs else "sheet"
            raise InputError(f"-o {output} would overwrite the {kind}: choose another name")
    _check_place(output)


def check_picture(output: Path | None, source: Path) -> None:
    if output is not None:
        if source.exists() and output.exists() and output.samefile(source):
            raise InputError(f"--plot {output} would overwrite the data: choose another name")
        picture_format(output)
        require_matplotlib()
        _check_place(output)


def _check_place(output: Path) -> None:
    if output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder; name a file")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: its folder does not exist; create that first")


def sheets_of(text: str) -> list[str]:
    """The sheets in a folder and below it; any other TEXT stands for itself."""
    if not os.path.isdir(text):
        if re.fullmatch(r"[\w./\\-]{2,}", text) and not os.path.exists(text):  # no claim looks like this
            raise _no_such_file(text)
        return [text]
    found = [
        str(path)
        for path in sorted(Path(text).rglob("*"))
        if path.suffix.lower() == ".sym"
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(text).parts)
    ]
    if not found:
        raise InputError(f"the folder {text} holds no sheet: their names end in .sym")
    return found


def _no_such_file(text: str) -> InputError:
    folder, name = os.path.split(text.rstrip("/"))
    close = get_close_matches(name, os.listdir(folder or ".") if os.path.isdir(folder or ".") else [], n=1)
    remedy = f": did you mean {os.path.join(folder, close[0])}?" if close else ""
    return InputError(f"there is no file or folder {text}{remedy}")
