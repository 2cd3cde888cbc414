"""Standard output, standard error and the exit status."""

import codecs
import io
import json
import logging
import os
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from symcomp._runtime.deadline import USUAL_TIMEOUT
from symcomp._runtime.errors import CUTS_LOGGER, LOGGERS, InputError, SymcompError

_IN_ASCII = {"≈": "~~", "±": "+-", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*", "·": "*", "∞": "oo"}
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_BAR_WIDTH, _REDRAW_SECONDS = 30, 0.05


class Status(IntEnum):
    HOLDS = 0
    REFUTED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141

    @classmethod
    def of(cls, error: SymcompError) -> "Status":
        return cls.BAD_INPUT if isinstance(error, InputError) else cls.UNDECIDED

    @classmethod
    def worst(cls, statuses: Iterable["Status"]) -> "Status":
        return max(
            statuses, key=[cls.HOLDS, cls.UNDECIDED, cls.REFUTED, cls.BAD_INPUT].index, default=cls.HOLDS
        )


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    spelt = _IN_ASCII.get(character) or character.encode("ascii", "backslashreplace").decode()
    if name.startswith("GREEK"):
        spelt = name.split()[-1].capitalize() if character.isupper() else name.split()[-1].lower()
    elif name.startswith(("SUPERSCRIPT", "SUBSCRIPT")) and character.isdigit():
        spelt = ("^" if name.startswith("SUPER") else "_") + str(unicodedata.digit(character))
    return spelt, error.start + 1


def prepare_streams() -> None:
    """Spell out what the terminal's encoding lacks, instead of failing on it."""
    codecs.register_error("symcomp", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="symcomp")


def say(text: str) -> None:
    try:
        print(_CONTROL.sub(" ", text), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        if isinstance(error, BrokenPipeError):
            raise SystemExit(Status.CLOSED_PIPE) from None
        raise InputError(f"cannot write the output: {error.strerror}") from None


def say_json(document: object) -> None:
    say(json.dumps(document, indent=2))


def complain(text: str) -> None:
    _to_stderr(f"symcomp: {_CONTROL.sub(' ', text)}\n")


def refuse(errors: Iterable[SymcompError]) -> Status:
    for error in errors:
        complain(str(error))
    return Status.BAD_INPUT


def remark(text: str) -> None:
    """Words about the output, which a pipe does not get."""
    _to_stderr(f"{_CONTROL.sub(' ', text)}\n")


def _to_stderr(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(f"{record.name}: {self.format(record)}")


@contextmanager
def showing_logs() -> Iterator[None]:
    handler, levels = _Remarks(), {logger: logger.level for logger in map(logging.getLogger, LOGGERS)}
    for logger in levels:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)


class _Counter(logging.Handler):
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


@contextmanager
def remarking_on_cuts() -> Iterator[None]:
    counter, logger = _Counter(), logging.getLogger(CUTS_LOGGER)
    level = logger.level
    logger.addHandler(counter)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(counter)
        logger.setLevel(level)
    if counter.count:
        remark(
            f"(time cut some steps short: a --timeout well above {USUAL_TIMEOUT:g} gives each of them more)"
        )


@contextmanager
def progress(total: int, noun: str) -> Iterator[Callable[..., None]]:
    """A bar on a terminal, and the call that advances it. It needs no thread, so workers can fork."""
    done, shown, due = -1, "", 0.0

    def show(text: str) -> None:
        nonlocal shown
        if sys.stderr is not None and sys.stderr.isatty():
            _to_stderr(f"\r{' ' * len(shown)}\r{text}")
            shown = text

    def advance(*_: object) -> None:
        nonlocal done, due
        done += 1
        if time.monotonic() >= due:
            due = time.monotonic() + _REDRAW_SECONDS
            show(f"[{'#' * (_BAR_WIDTH * done // max(total, 1)):<{_BAR_WIDTH}}] {done}/{total} {noun}")

    advance()
    try:
        yield advance
    finally:
        show("")
