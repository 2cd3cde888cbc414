"""Time limits inside one process."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from symcomp._runtime.requests import note_cut

T = TypeVar("T")

USUAL_TIMEOUT = 120.0
_STRETCH = ContextVar("stretch", default=1.0)


class _Expired(BaseException):
    """Not an Exception, so that the handlers inside SymPy and mpmath let it pass."""


class _Shared:
    """Nobody interrupts while a watcher starts: until it runs, Python 3.11 takes it for its parent."""

    lock = threading.Lock()


if hasattr(os, "register_at_fork"):  # the thread that holds the lock does not live on in a child
    os.register_at_fork(after_in_child=lambda: setattr(_Shared, "lock", threading.Lock()))


class _QuietHook:
    """Python prints what is raised in a finaliser, and goes on. The watcher then merely tries again."""

    def __init__(self) -> None:
        self._previous = sys.unraisablehook

    def __call__(self, report: "sys.UnraisableHookArgs") -> None:
        if not issubclass(report.exc_type, _Expired):
            self._previous(report)


@contextmanager
def allowing(timeout: float) -> Iterator[None]:
    """Work under a user's timeout. One above the usual stretches every limit inside it in proportion."""
    token = _STRETCH.set(max(1.0, timeout / USUAL_TIMEOUT))
    try:
        yield
    finally:
        _STRETCH.reset(token)


def stretched(seconds: float) -> float:
    """The limit of one step, which is this long under the usual timeout."""
    return seconds * _STRETCH.get()


def briefly(seconds: float, work: Callable[[], T]) -> T | None:
    """`within`, for one step that may never end and can be done without."""
    return within(stretched(seconds), work)


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it takes longer than `seconds`. Calls may be nested.

    Python code is interrupted wherever it is, in any thread. A single long call into C is not:
    only a process of its own can stop that.
    """
    expired = type("Expired", (_Expired,), {})  # its own class tells it from an enclosing limit's
    thread = ctypes.c_ulong(threading.get_ident())
    finished, lock = threading.Event(), _Shared.lock

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            with lock:
                if not isinstance(sys.unraisablehook, _QuietHook):
                    sys.unraisablehook = _QuietHook()
                if not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(expired))
            wait = 0.25  # again, in case a bare `except` swallowed it

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            with lock:
                watcher.start()
            return work()
        finally:
            with lock:
                finished.set()
            if watcher.is_alive():
                watcher.join()
    except expired:  # type: ignore[misc]
        note_cut()
        return None
    finally:
        finished.set()  # again, in case an enclosing limit cut in above and left this watcher running
