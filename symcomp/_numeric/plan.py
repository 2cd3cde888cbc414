"""Choosing a method: the routes of an ordered table are tried in turn, until one gives the value.

A route checks what it needs of a law, and declines with its reason. The logger `symcomp.routes` shows both.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, NamedTuple, TypeVar

from symcomp._numeric.balls.number import current_record
from symcomp._runtime.errors import OutOfReachError

T = TypeVar("T")

_LOG = logging.getLogger("symcomp.routes")
_FORCED: ContextVar["Route[Any] | None"] = ContextVar("forced", default=None)


class DeclinedError(OutOfReachError):
    """A route does not serve this question. The next one may."""


class Route(NamedTuple, Generic[T]):
    name: str
    answer: Callable[..., T]


def first_answer(routes: Sequence[Route[T]], *question: Any) -> T:
    """If every route declines, the last one gives the reason."""
    forced, methods = _FORCED.get(), current_record().methods
    if forced is not None and forced in routes:
        with forcing(None):  # the questions that it asks in turn are planned as usual
            return first_answer([forced], *question)
    for route in routes:
        before = dict(methods)
        try:
            value = route.answer(*question)
        except DeclinedError as reason:
            _LOG.debug("%s: declined, since %s", route.name, reason)
            if route is routes[-1]:
                raise
            methods.clear()  # what it has tried does not bear on the value
            methods.update(before)
        else:
            _LOG.debug("%s: taken", route.name)
            return value
    raise AssertionError


@contextmanager
def forcing(route: Route[Any] | None) -> Iterator[None]:
    """Only this route of its table is tried, so that tests can compare the routes."""
    token = _FORCED.set(route)
    try:
        yield
    finally:
        _FORCED.reset(token)
