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
    """The bytes that a process holds, or 0 where the system does not tell."""
    with suppress(OSError):
        return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * mmap.PAGESIZE
    return 0
