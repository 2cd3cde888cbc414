"""The time that one claim may take, shared out among the stages of its judgement."""

import time
from collections.abc import Callable
from typing import TypeVar

from symcomp._runtime.deadline import stretched, within
from symcomp._runtime.errors import OutOfReachError, OutOfTimeError, SymcompError, internal_error
from symcomp._runtime.requests import note_cut

T = TypeVar("T")


class Budget:
    """A soft deadline."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._start = time.monotonic()

    @property
    def spent(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        if (left := self.seconds - self.spent) <= 0:
            note_cut()  # whoever asks will now leave something undone
        return max(left, 0.0)

    def part(self, share: float, at_most: float = float("inf")) -> "Budget":
        """A budget for one stage: `share` of what is left, and under the usual timeout `at_most` seconds."""
        return Budget(min(share * self.left, stretched(at_most)))

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work`. Whatever goes wrong, an overrun included, is a SymcompError."""
        try:
            result = within(self.left, lambda: (work(),)) if self.left else None
        except SymcompError:
            raise
        except Exception as error:
            raise OutOfReachError(internal_error(error)) from error
        if result is None:
            raise OutOfTimeError("the time ran out")
        return result[0]

    def attempt(self, work: Callable[[], T]) -> T | None:
        """The result of work that the verdict can do without, or None if it fails."""
        try:
            return self.run(work)
        except SymcompError:
            return None
