"""Exact rationals and balls, their extended arithmetic, and the precision at which they are computed.

Python's operators work on any mix of finite numbers. `add`, `multiply` and `divide` also know ±oo.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symcomp._runtime.errors import NotRealError, OutOfReachError, UndefinedError

Number: TypeAlias = fmpq | arb | acb
T = TypeVar("T")

ZERO, ONE = fmpq(0), fmpq(1)
INFINITY, MINUS_INFINITY = arb.pos_inf(), arb.neg_inf()
GUARD_BITS = 24  # what a non-rigorous route may give up of the working precision
_FARTHEST = 2**1000  # of a magnitude, which must fit a float
_MOST_FRACTION_BITS = 2**26  # 8 MB


class ImpreciseError(OutOfReachError):
    """A ball is too wide to go on with. The evaluator tries again at a higher precision."""


@dataclass
class Record:
    """What one pass of the evaluator may do, and the methods that it has used."""

    complex_allowed: bool = False
    methods: dict[str, bool] = field(default_factory=dict)  # name -> rigorous


class _Shared:
    """FLINT has one precision for the whole process, so threads take turns."""

    lock = threading.RLock()
    record = Record()
    ceiling: int | None = None  # on the precision of estimates, during a probe


if hasattr(os, "register_at_fork"):  # the thread that holds the lock does not live on in a child
    os.register_at_fork(after_in_child=lambda: setattr(_Shared, "lock", threading.RLock()))


def precision() -> int:
    """The working precision in bits."""
    return ctx.prec


def target_bits() -> int:
    """The relative accuracy that a non-rigorous route aims for."""
    return max(ctx.prec - GUARD_BITS, ctx.prec // 2)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    with _Shared.lock:
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before


@contextmanager
def probing(extra_bits: int) -> Iterator[None]:
    """More precision for a look far out. That needs few digits, so estimates behind it get no more."""
    with _Shared.lock:
        before = _Shared.ceiling
        try:
            _Shared.ceiling = before or ctx.prec + 2 * GUARD_BITS
            with working_precision(ctx.prec + extra_bits):
                yield
        finally:
            _Shared.ceiling = before


def estimating() -> AbstractContextManager[None]:
    """The precision for an integral or an infinite sum."""
    return working_precision(min(ctx.prec, _Shared.ceiling or ctx.prec))


@contextmanager
def recording(bits: int, *, complex_allowed: bool = False) -> Iterator[Record]:
    """One pass at this precision, with a record of its own."""
    with _Shared.lock:
        before = ctx.prec, _Shared.record
        try:
            ctx.prec, _Shared.record = bits, Record(complex_allowed)
            yield _Shared.record
        finally:
            ctx.prec, _Shared.record = before


def aside(advice: Callable[[], T]) -> T:
    """Something on which only the speed depends, so that its methods do not bear on the guarantee."""
    with recording(ctx.prec, complex_allowed=_Shared.record.complex_allowed):
        return advice()


def current_record() -> Record:
    return _Shared.record


def note_method(name: str, rigorous: bool) -> None:
    """Record a route. One that is not rigorous puts its error estimate into the radius, by `widen`."""
    methods = _Shared.record.methods
    methods[name] = rigorous and methods.get(name, True)


def rational(value: sp.Rational) -> fmpq:
    return fmpq(int(value.p), int(value.q))


def ball(x: Number | int) -> arb | acb:
    return x if isinstance(x, arb | acb) else arb(x)


def exact_bits() -> int:
    """The size up to which a rational is kept exact. It grows with the precision."""
    return 32 * ctx.prec


def tidy(x: Number) -> Number:
    """`x`, as a ball if it is a rational that has grown costly."""
    return arb(x) if type(x) is fmpq and x.height_bits() > exact_bits() else x


def is_finite(x: Number) -> bool:
    return type(x) is fmpq or x.is_finite()


def is_infinite(x: Number) -> bool:
    """Whether `x` is oo or -oo, and not merely a ball without bounds."""
    return type(x) is arb and not x.is_finite() and x in (INFINITY, MINUS_INFINITY)


def is_zero(x: Number) -> bool:
    """Whether `x` is exactly 0."""
    return x == 0


def bounded(x: Number) -> Number:
    """`x`, unless it is a ball without bounds."""
    if type(x) is fmpq or x.is_finite() or is_infinite(x):
        return x
    raise ImpreciseError("a value is too large, or too near a singularity, to be enclosed")


def real(x: Number) -> fmpq | arb:
    """`x`, where only a real number makes sense."""
    if type(x) is not acb:
        return x
    if x.imag.is_zero():
        return x.real
    if x.imag.contains(0):
        raise ImpreciseError("it cannot be told whether a number is real")
    raise NotRealError("a complex number stands where a real one is needed")


def sign(x: Number) -> int:
    x = real(x)
    if x > 0:
        return 1
    if x < 0:
        return -1
    if x == 0:
        return 0
    raise ImpreciseError("two numbers are too close to tell which is the greater")


def order(a: Number, b: Number) -> int:
    """The sign of a - b, where oo equals oo."""
    return 0 if a is b or a == b else sign(subtract(a, b))


def as_integer(x: Number) -> int | None:
    """`x` as an int, if it is known to be one of a size that can be written down."""
    if type(x) is fmpq:
        return int(x.p) if x.q == 1 else None
    return (
        int(x.real.unique_fmpz()) if x.is_exact() and x.contains_integer() and magnitude(x) < 4096 else None
    )


def floor(x: Number) -> Number:
    x = real(x)
    if type(x) is fmpq:
        return fmpq(x.floor())
    if is_infinite(x):
        return x
    whole = x.floor().unique_fmpz() if magnitude(x) < exact_bits() else None
    if whole is None:
        raise ImpreciseError("a number is too large, or too close to a whole number, to be rounded")
    return fmpq(whole)


def magnitude(x: Number) -> float:
    """An upper bound on log2 |x|, good to one bit: -inf for 0, and inf for what has no bound."""
    if type(x) is fmpq:
        return x.p.bit_length() - x.q.bit_length() + 1 if x else -math.inf
    if not x.is_finite():
        return math.inf
    mantissa, exponent = x.abs_upper().man_exp()
    if not mantissa:
        return -math.inf
    return max(-_FARTHEST, min(int(exponent) + mantissa.bit_length(), _FARTHEST))


def midpoint(x: arb) -> fmpq:
    """The centre as a fraction. FLINT would crash on one that no memory holds."""
    if (centre := x.mid()) != 0 and abs(magnitude(centre)) > _MOST_FRACTION_BITS:
        raise OutOfReachError("a number on the way is too large or too small to be worked with")
    return centre.fmpq()


def radius(x: Number) -> arb:
    return arb(0) if type(x) is fmpq else x.rad()


def middle(x: Number) -> Number:
    return x if type(x) is fmpq else x.mid()


def size(x: Number) -> arb:
    """An exact upper bound on |x|."""
    return ball(x).abs_upper()


def accuracy(x: Number) -> float:
    """How many leading bits of `x` are known."""
    return math.inf if type(x) is fmpq or x.is_exact() else x.rel_accuracy_bits()


def widen(x: Number, error: Number) -> Number:
    """`x` with |error| added to its radius."""
    if error == 0:
        return x
    spread = arb(0, size(error))
    return x + (acb(spread, spread) if type(x) is acb else spread)


def two_to(exponent: int) -> arb:
    return arb((1, exponent))


def add(a: Number, b: Number) -> Number:
    total = a + b
    if type(total) is fmpq or total.is_finite():
        return total
    signs = {sign(x) for x in (bounded(a), bounded(b)) if is_infinite(x)}
    if len(signs) == 2:
        raise UndefinedError("oo - oo has no value")
    return INFINITY if 1 in signs else MINUS_INFINITY


def subtract(a: Number, b: Number) -> Number:
    return add(a, -b)


def multiply(a: Number, b: Number) -> Number:
    product = a * b
    if type(product) is fmpq or product.is_finite():
        return product
    if is_zero(bounded(a)) or is_zero(bounded(b)):
        raise UndefinedError("0 times oo has no value")
    return INFINITY if sign(a) == sign(b) else MINUS_INFINITY


def reciprocal(x: Number) -> Number:
    if x == 0:
        raise UndefinedError("division by zero")
    return ZERO if is_infinite(x) else bounded(1 / x)


def divide(a: Number, b: Number) -> Number:
    if is_infinite(a) and is_infinite(b):
        raise UndefinedError("oo/oo has no value")
    return multiply(a, reciprocal(b))
