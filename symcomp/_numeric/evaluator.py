"""The one owner of precision: it raises it until the question is answered, or says why it cannot be."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import mpmath
import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Cf, Conditional, P, Quantity
from symcomp._numeric import binders
from symcomp._numeric.balls.binary64 import nearest_double
from symcomp._numeric.balls.decimals import decimal, described, earned_digits
from symcomp._numeric.balls.number import (
    GUARD_BITS,
    ImpreciseError,
    Number,
    Record,
    ball,
    bounded,
    is_infinite,
    magnitude,
    precision,
    recording,
    size,
    subtract,
    working_precision,
)
from symcomp._numeric.calculus import series
from symcomp._numeric.calculus.enclosed_integrals import QUADRATURE
from symcomp._numeric.calculus.enclosed_series import SERIES
from symcomp._numeric.definition import compile_quantity
from symcomp._numeric.distributions.expectation import expectation
from symcomp._numeric.program import COMPILERS, LOOP_COMPILERS, Env, Program, compile_condition, compile_expr
from symcomp._runtime.errors import InputError, NearZeroError, OutOfReachError

Point: TypeAlias = Mapping[sp.Symbol, sp.Expr]
Guarantee: TypeAlias = Literal["exact", "enclosed", "estimated"]
Order: TypeAlias = Literal["less", "greater", "different", "equal", "close"]

MAX_DIGITS = 100_000
# The most bits that are tried. A request for more digits raises each cap with it.
RIGOROUS_CAP, SERIES_CAP, ESTIMATED_CAP = 40_000, 5000, 640
SHOWN_DIGITS = 12
_SUMMED, _COSTLY = {series.METHOD, SERIES}, {QUADRATURE, SERIES}
_SEQUENCE_BITS = 32  # errors add up along a sequence


def _compile_looped_probability(node: P) -> Program:
    """A family's declared tails spare a sum or an integral at each node of another one."""
    if node.given is not sp.true:
        return compile_quantity(node)
    return expectation(Indicator(node.subject), False)


COMPILERS.update({Quantity: compile_quantity, Conditional: compile_quantity, **binders.COMPILERS})
LOOP_COMPILERS[P] = _compile_looped_probability


class Enclosure(NamedTuple):
    number: Number
    rigorous: bool
    methods: tuple[str, ...]


@dataclass(frozen=True)
class Value:
    """A number to the digits asked for, with what stands behind them."""

    text: str
    guarantee: Guarantee
    methods: tuple[str, ...]
    digits: int
    double: float | None = None  # the correctly rounded one, if the same ball settles that too

    def mpmath(self) -> mpmath.mpf | mpmath.mpc:
        """The number that `text` shows, with enough bits to print as that again."""
        bits = bits_for(self.digits)

        def parsed(text: str) -> object:
            if text.endswith("oo"):
                return mpmath.libmp.from_str(text.replace("oo", "inf"), bits)
            with working_precision(bits):
                mantissa, exponent = map(int, arb(text).mid().man_exp())
            # FLINT's mantissa is odd already, which is mpmath's normal form.
            return int(mantissa < 0), mpmath.libmp.MPZ(abs(mantissa)), exponent, mantissa.bit_length()

        real, *rest = self.text.removesuffix("*I").split()
        if rest:
            return mpmath.mp.make_mpc((parsed(real), parsed("".join(rest).removeprefix("+"))))
        return mpmath.mp.make_mpf(parsed(real))


class Comparison(NamedTuple):
    order: Order
    left: str
    right: str
    rigorous: bool


@lru_cache(maxsize=64)
def bits_for(digits: int) -> int:
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the number of digits must lie between 1 and {MAX_DIGITS:,}, not {digits}")
    return max(64, math.ceil(digits * math.log2(10)) + GUARD_BITS + 12)


def _is_complex(expr: sp.Basic, point: Point) -> bool:
    return expr.has(sp.I, Cf) or any(sp.sympify(value, strict=True).has(sp.I) for value in point.values())


def _environment(point: Point) -> Env:
    """Irrational values get spare bits, for the routes that raise the precision on their own."""
    with working_precision(4 * precision()):
        return {symbol: compile_expr(sp.sympify(value, strict=True))({}) for symbol, value in point.items()}


def _pass(expr: sp.Expr, point: Point, record: Record) -> Enclosure:
    number = bounded(compile_expr(expr)(_environment(point)))
    if type(number) is acb and number.imag.is_zero():
        number = number.real
    return Enclosure(number, all(record.methods.values()), tuple(record.methods))


def enclose(expr: sp.Expr, point: Point, bits: int) -> Enclosure:
    """One pass at this working precision. It raises ImpreciseError where a higher one might succeed."""
    with recording(bits, complex_allowed=_is_complex(expr, point)) as record:
        return _pass(expr, point, record)


class _Ladder:
    """Rising precisions. Estimates cost far more per bit than balls do, so they stop sooner."""

    def __init__(self, bits: int) -> None:
        self.start = bits
        self.estimates: set[str] = set()  # the methods so far that are not rigorous, or as costly
        self.failure = "the value cannot be enclosed"

    def __iter__(self) -> Iterator[int]:
        bits = self.start
        while bits <= self._cap():
            yield bits
            bits *= 2

    def _cap(self) -> int:
        if not self.estimates:
            return max(RIGOROUS_CAP, 4 * self.start)
        return max(SERIES_CAP if self.estimates <= _SUMMED else ESTIMATED_CAP, 2 * self.start)

    def note(self, record: Record) -> None:
        self.estimates.update(
            name for name, rigorous in record.methods.items() if not rigorous or name in _COSTLY
        )

    def enclose(self, expr: sp.Expr, point: Point, bits: int) -> Enclosure | None:
        with recording(bits, complex_allowed=_is_complex(expr, point)) as record:
            try:
                return _pass(expr, point, record)
            except ImpreciseError as error:
                self.failure = str(error)
                return None
            finally:
                self.note(record)


def guarantee_of(number: Number, rigorous: bool) -> Guarantee:
    if not rigorous:
        return "estimated"
    return "exact" if type(number) is fmpq or number.is_exact() else "enclosed"


def pin(expr: sp.Expr, point: Point, digits: int) -> Value:
    """The value, correctly rounded to this many significant digits."""
    ladder, best = _Ladder(bits_for(digits)), None
    for bits in ladder:
        if (found := ladder.enclose(expr, point, bits)) is None:
            continue
        best = found.number
        if (text := decimal(best, digits)) is not None:
            guarantee = guarantee_of(best, found.rigorous)
            return Value(text, guarantee, found.methods, digits, nearest_double(best, bits))
    raise OutOfReachError(ladder.failure) if best is None else _shortfall(best, digits)


def pin_sequence(compute: Callable[[], Sequence[Number]], digits: int) -> list[Value | None]:
    """`pin` for numbers that are computed together. None stands for one that no precision settles."""
    ladder, values = _Ladder(bits_for(digits) + _SEQUENCE_BITS), dict[int, Value]()
    numbers: Sequence[Number] = ()
    for bits in ladder:
        with recording(bits) as record:
            try:
                numbers = compute()
            except ImpreciseError as error:
                ladder.failure = str(error)
                continue
            finally:
                ladder.note(record)
            methods, rigorous = tuple(record.methods), all(record.methods.values())
            for index, number in enumerate(numbers):
                if index not in values and (text := decimal(number, digits)) is not None:
                    values[index] = Value(text, guarantee_of(number, rigorous), methods, digits)
        if len(values) == len(numbers):
            break
    if not numbers:
        raise OutOfReachError(ladder.failure)
    return [values.get(index) for index in range(len(numbers))]


def _shortfall(best: Number, digits: int) -> OutOfReachError:
    with working_precision(64):
        if earned := earned_digits(best, digits):
            return OutOfReachError(
                f"only {earned} of the {digits} digits can be had: {decimal(best, earned)}"
            )
        what = "the value" if ball(best).contains(0) else "a part of the value"
        parts = (best.real, best.imag) if type(best) is acb else (best,)
        if any(part.contains(0) for part in parts):
            return NearZeroError(f"{what} cannot be told from 0: it is {described(best, digits)}")
        return OutOfReachError(f"no digit can be had: the value is {described(best, digits)}")


def compare(left: sp.Expr, right: sp.Expr, point: Point, digits: int = 30) -> Comparison:
    """How the two values stand to each other.

    Two values that both stay indistinguishable from 0, in balls that shrink as the precision rises to
    its cap, are "close" too.
    """
    ladder = _Ladder(bits_for(digits))
    vanishing: list[tuple[int, float]] = []
    for bits in ladder:
        one = ladder.enclose(left, point, bits)
        other = one and ladder.enclose(right, point, bits)
        if one is None or other is None:
            continue
        a, b = one.number, other.number
        with working_precision(bits):
            if (found := _order(a, b, digits)) is not None:
                return Comparison(found, *_shown(a, b, found), one.rigorous and other.rigorous)
            if ball(a).contains(0) and ball(b).contains(0):
                vanishing.append((bits, max(magnitude(a), magnitude(b))))
            ladder.failure = f"the two sides cannot be had to {digits} digits: they are " + " and ".join(
                described(x, SHOWN_DIGITS) for x in (a, b)
            )
        if _vanishes(vanishing, digits, bool(ladder.estimates)):
            return Comparison("close", "0", "0", rigorous=False)
    raise OutOfReachError(ladder.failure)


def _vanishes(history: list[tuple[int, float]], digits: int, estimated: bool) -> bool:
    if len(history) < 2:
        return False
    (low, wide), (high, narrow) = history[-2:]
    needed = 7 * digits if estimated else max(4096, 7 * digits)
    return narrow < -needed and narrow <= wide - (high - low) / 2


def _order(a: Number, b: Number, digits: int) -> Order | None:
    if a == b:
        return "equal"
    if is_infinite(a) or is_infinite(b):
        return "different" if acb in (type(a), type(b)) else "less" if a < b else "greater"
    gap = subtract(a, b)
    if type(gap) is fmpq or not gap.contains(0):
        if type(gap) is acb and not gap.imag.is_zero():
            return "different"
        return "less" if ball(gap).real < 0 else "greater"
    scale = ball(a).abs_lower().min(ball(b).abs_lower())
    return "close" if size(gap) * arb(10) ** digits <= scale else None


def _shown(a: Number, b: Number, found: Order) -> tuple[str, str]:
    digits = SHOWN_DIGITS
    if found not in ("equal", "close") and not is_infinite(a) and not is_infinite(b):
        agreeing = max(magnitude(a), magnitude(b)) - magnitude(a - b)
        digits = max(digits, int(agreeing * math.log10(2)) + 4)
    return described(a, digits), described(b, digits)


def holds(condition: sp.Basic, point: Point) -> bool:
    """Whether the condition is true at the point."""
    ladder = _Ladder(96)
    for bits in ladder:
        with recording(bits, complex_allowed=_is_complex(condition, point)) as record:
            try:
                return compile_condition(condition)(_environment(point))
            except ImpreciseError as error:
                ladder.failure = str(error)
                ladder.note(record)
    raise OutOfReachError(f"the condition {condition} cannot be decided: {ladder.failure}")
