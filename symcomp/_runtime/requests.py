"""Steps that the clock has cut short. Their request says so, and no other request inherits what they left."""

import logging
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from symcomp._runtime.errors import CUTS_LOGGER

F = TypeVar("F", bound=Callable[..., Any])


class Request:
    """A context for one public call, one job of a worker, or one verdict.

    If it ends with cuts, the log says so, unless it is `silent` since they cannot have changed the result.
    """

    def __init__(self, *, silent: bool = False) -> None:
        self.cuts, self.silent = 0, silent

    def __enter__(self) -> "Request":
        self._token = _CURRENT.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _CURRENT.reset(self._token)
        if self.cuts and not self.silent:
            logging.getLogger(CUTS_LOGGER).info("some steps were cut short by their share of the time")


_CURRENT: ContextVar[Request | None] = ContextVar("request", default=None)


def note_cut() -> None:
    if (current := _CURRENT.get()) is not None:
        current.cuts += 1


def cache_unless_cut(maxsize: int) -> Callable[[F], F]:
    """`lru_cache` for work with timed steps. What was cut short serves only its own request."""

    def decorate(function: F) -> F:
        @lru_cache(maxsize)
        def slot(*arguments: Hashable) -> list[Any]:
            return []

        @wraps(function)
        def cached(*arguments: Hashable) -> Any:
            if (current := _CURRENT.get()) is None:
                with Request():
                    return cached(*arguments)
            held = slot(*arguments)
            if held and held[1] in (None, current):
                current.cuts += held[1] is current  # so that an enclosing cache learns of it
                return held[0]
            before = current.cuts
            result = function(*arguments)
            held[:] = result, current if current.cuts > before else None
            return result

        return cast(F, cached)

    return decorate
