"""The door between symcomp and SymPy: behind it, SymPy asks balls where it would ask floating point.

`_derive/deciders.py` has the methods that are replaced. They are in place only while some thread is
behind the door, and any other thread gets SymPy's own through them.
"""

import inspect
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from symcomp._runtime.requests import Request

T = TypeVar("T")


class _Shared:
    lock = threading.Lock()
    threads: frozenset[int] = frozenset()  # those behind the door
    originals: tuple[tuple[object, str, object], ...] = ()  # owner, name and SymPy's own value


@contextmanager
def door() -> Iterator[None]:
    """Use it as `with door():` or `@door()`. Calls may be nested, and the inner ones cost nothing."""
    thread = threading.get_ident()
    if thread in _Shared.threads:
        yield
        return
    try:
        _admit(thread)
        with Request():
            yield
    finally:
        with _Shared.lock:
            _set_threads(_Shared.threads - {thread})


def methods_behind_door(kind: T) -> T:
    """A class decorator: `door` for each method and property that is not private."""
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and not name.endswith("_"):
            continue
        if inspect.isfunction(member):
            setattr(kind, name, door()(member))
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(door()(member.fget)))
        elif isinstance(member, cached_property):
            member.func = door()(member.func)
    return kind


@dataclass(frozen=True)
class Sealed(Generic[T]):
    """`content` on its way to another process. Unpickling builds expressions, so it needs the door too."""

    content: T

    def __reduce__(self) -> tuple[object, ...]:
        return _unsealed, (pickle.dumps(self.content),)


@door()
def _unsealed(pickled: bytes) -> Sealed[Any]:
    return Sealed(pickle.loads(pickled))


def _admit(thread: int) -> None:
    from symcomp._derive.deciders import REPLACEMENTS  # not sooner: `--help` must not import SymPy

    with _Shared.lock:
        if not _Shared.originals:
            _Shared.originals = tuple((owner, name, vars(owner)[name]) for owner, name in REPLACEMENTS)
            for owner, name, original in _Shared.originals:
                setattr(owner, name, _switch(original, REPLACEMENTS[owner, name]))
        _set_threads(_Shared.threads | {thread})


def _switch(original: Any, ours: Callable[..., object]) -> object:
    if isinstance(original, classmethod):
        return classmethod(_switch(original.__func__, ours))  # type: ignore[arg-type]

    def switch(*arguments: object, **named: object) -> object:
        if threading.get_ident() in _Shared.threads:
            return ours(original, *arguments, **named)
        return original(*arguments, **named)

    return switch


def _set_threads(threads: frozenset[int]) -> None:
    from sympy.core.cache import CACHE

    _Shared.threads = threads
    if not threads:
        for owner, name, original in _Shared.originals:
            setattr(owner, name, original)
        _Shared.originals = ()
    for cached in CACHE:  # what SymPy has decided on one side must not be recalled on the other
        cached.cache_clear()


def _close_in_child() -> None:
    """A caller's process pool may fork while we submit to it, and its processes are not ours."""
    _Shared.lock = threading.Lock()
    if _Shared.originals:
        _set_threads(frozenset())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
