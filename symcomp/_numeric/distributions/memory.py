"""Caches for distributions and their tables. A cached value repeats the notes on how it was found."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from functools import wraps
from typing import Any, TypeVar

import sympy as sp
from flint import acb, fmpq

from symcomp._numeric.balls.number import (
    Number,
    current_record,
    note_method,
    precision,
    recording,
    working_precision,
)
from symcomp._numeric.program import Env

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])
Store = dict[Hashable, tuple[Any, dict[str, bool]]]

MAX_KEPT = 1024  # distributions, each with its tables
_kept: OrderedDict[Hashable, tuple[Any, dict[str, bool]]] = OrderedDict()


def _identity(x: Number | int | None) -> Hashable:
    if x is None or isinstance(x, int):
        return x
    if type(x) is fmpq:
        return int(x.p), int(x.q)
    if type(x) is acb:
        return "complex", _identity(x.real), _identity(x.imag)
    return (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else str(x)


def _recall(store: Store, key: Hashable, compute: Callable[[], T]) -> T:
    methods: dict[str, bool] = {}
    try:
        if key not in store:
            with recording(precision(), complex_allowed=current_record().complex_allowed) as record:
                methods = record.methods
                store[key] = compute(), methods
        value, methods = store[key]
        return value
    finally:
        for name, rigorous in methods.items():
            note_method(name, rigorous)


def remembered(method: Method) -> Method:
    """For a method whose arguments are numbers."""

    @wraps(method)
    def recalled(self: object, *arguments: Number | int) -> object:
        key = (method.__name__, precision(), *map(_identity, arguments))
        return _recall(vars(self).setdefault("_remembered", {}), key, lambda: method(self, *arguments))

    return recalled  # type: ignore[return-value]


def steady(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    """An integrand that is not refined once it has proved to be an estimate.

    A quadrature raises the precision at a node whose value is rough. An estimate always looks rough,
    and each new precision would repeat all the sums and integrals behind it.
    """
    bits = precision()
    store: Store = {}
    estimated = False

    def value(x: Number) -> Number:
        nonlocal estimated
        with working_precision(bits if estimated else precision()):
            key = (precision(), _identity(x))
            found = _recall(store, key, lambda: function(x))
        estimated = estimated or not all(store[key][1].values())
        return found

    return value


def by_parameters(make: Callable[[Env], T], symbols: Iterable[sp.Symbol]) -> Callable[[Env], T]:
    """`make`, which sees only these symbols, and is not asked again while their values stay the same."""
    symbols = tuple(symbols)
    latest: Store = {}  # outlives the flood of short-lived entries that an inner integral makes

    def recalled(env: Env) -> T:
        values = map(_identity, map(env.get, symbols))
        key = (make, precision(), current_record().complex_allowed, *values)
        if key in latest:
            return _recall(latest, key, lambda: make(env))
        found = _recall(_kept, key, lambda: make({s: env[s] for s in symbols if s in env}))
        latest.clear()
        latest[key] = _kept[key]
        _kept.move_to_end(key)
        if len(_kept) > MAX_KEPT:
            _kept.popitem(last=False)
        return found

    return recalled


def cached(owner: object, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
    """`compute()`, kept with its owner under a key of words and numbers."""
    parts = (part if isinstance(part, str) else _identity(part) for part in key)
    return _recall(vars(owner).setdefault("_remembered", {}), (precision(), *parts), compute)
