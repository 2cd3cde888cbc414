"""Work that takes much memory says so, and why."""

import logging
import mmap
from contextlib import suppress
from pathlib import Path

from symcomp._runtime.errors import MEMORY_LOGGER

MUCH = 2e9  # bytes


def warn_of(cause: str, remedy: str) -> None:
    logging.getLogger(MEMORY_LOGGER).warning(
        "this takes more than %g GB of memory, for %s: %s", MUCH / 1e9, cause, remedy
    )


def resident(process: int) -> int:
    """The bytes that a process holds, files apart, or 0 where the system does not tell."""
    with suppress(OSError):
        _, pages, of_files, *_ = map(int, Path(f"/proc/{process}/statm").read_text().split())
        return (pages - of_files) * mmap.PAGESIZE
    return 0
