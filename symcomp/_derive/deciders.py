"""What stands behind the door in place of the methods by which SymPy decides in floating point.

Every sign, order, zero test and integer part of a number in SymPy comes down to these. Each takes
SymPy's own method first. Where neither balls nor algebra can tell, it answers "unknown" in the way
that its caller expects, and the expression stays as it was written.
"""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import sympy as sp
from mpmath.libmp import dps_to_prec
from sympy.core import exprtools, relational
from sympy.core.evalf import EvalfMixin
from sympy.functions.elementary import integers
from sympy.functions.elementary.miscellaneous import MinMaxBase

from symcomp._derive.identities import vanishes
from symcomp._laws.ranges import Integral
from symcomp._laws.region import Region
from symcomp._numeric.constants import as_float, enclosures, is_cheap, nearest_integer

Original = Callable[..., Any]

_MOST_POWER_BITS = 2**24
_LARGEST_FACTORIAL = 100_000  # it has 1.5 million bits

_LARGEST_TIE = 60  # operations in a number that algebra tries to show to be 0
_IN_ALGEBRA = ContextVar("in_algebra", default=False)


def _sign(number: sp.Expr) -> sp.Expr | None:
    """1, 0 or -1 for a real number, and I for one that is not real."""
    sign, may_be_zero = _sign_in_balls(number)
    # The algebra asks for signs in its turn, so it gets those that balls give.
    return sp.S.Zero if may_be_zero and not _IN_ALGEBRA.get() and _is_tie(number) else sign


@lru_cache(maxsize=16384)
def _sign_in_balls(number: sp.Expr) -> tuple[sp.Expr | None, bool]:
    """The sign; or None, and whether the number is finite and cannot be told from 0."""
    value = None
    for value in enclosures(number) if is_cheap(number) else ():
        if not value.imag.contains(0):
            return sp.I, False
        if value.imag.is_zero() and (value.is_zero() or not value.real.contains(0)):
            return sp.Integer((value.real > 0) - (value.real < 0)), False
    return None, value is not None and value.contains(0)


@lru_cache(maxsize=1024)
def _is_tie(number: sp.Expr) -> bool:
    """No ball shows that log(8) - 3 log(2) is 0."""
    token = _IN_ALGEBRA.set(True)
    try:
        return sp.count_ops(number) <= _LARGEST_TIE and vanishes(number, Region())
    finally:
        _IN_ALGEBRA.reset(token)


def _real_sign(expr: sp.Expr) -> sp.Expr | None:
    return None if not expr.is_number or (sign := _sign(expr)) is sp.I else sign


def _has_sign(_: Original, expr: sp.Expr, positive: bool) -> bool | None:
    if not expr.is_number or (sign := _sign(expr)) is None:
        return None
    if sign is not sp.I and expr._assumptions is not expr.default_assumptions:
        expr._assumptions.deduce_all_facts({"real": True})  # `is_positive` and `is_zero` need this too
    return sign == (1 if positive else -1)


def _is_comparable(_: Original, expr: sp.Expr) -> bool:
    return expr is not sp.nan if expr.is_Number else _real_sign(expr) is not None


def _sign_of_gap(_: Original, left: sp.Basic, right: sp.Basic) -> sp.Expr | None:
    if not (left.is_comparable and right.is_comparable) or (gap := left - right) is sp.nan:
        return None
    return gap if gap.is_Number else _real_sign(gap)


def _equals(_: Original, left: sp.Expr, right: object, failing_expression: bool = False) -> object:
    other = sp.sympify(right, strict=True)
    if left == other or not isinstance(other, sp.Expr):
        return left == other
    gap = sp.expand_mul(left - other)
    if gap.is_number and (sign := _sign(gap)) is not None:
        return sign == 0
    return gap if failing_expression else None


def _integer_part(_: Original, number: sp.Expr, direction: int, *rest: object, **named: object) -> object:
    """The floor (direction -1) or the ceiling (1), as a real and an imaginary part."""
    nearest = nearest_integer(number) if is_cheap(number) else None
    if nearest is None or (side := _real_sign(number - nearest)) is None:
        raise NotImplementedError
    return nearest + (direction if side == direction else 0), 0


def _extreme_arguments(original: Original, kind: type, arguments: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Min and Max would refuse a number of unknown sign, rather than leave it standing."""
    for arg in arguments:
        is_open = isinstance(arg, sp.Expr) and arg.is_number and not (arg.is_Number or arg.is_comparable)
        if is_open and arg.is_extended_real is not False:
            yield from arg.args if arg.func is kind else [arg]
        else:
            yield from original(kind, [arg])


def _reduced_angle(original: Original, kind: type, *arguments: sp.Expr) -> sp.Expr | None:
    """log(exp(I x)) and atan(tan(x)) compare x with the end of their branch, and insist on an answer."""
    try:
        return original(kind, *arguments)
    except TypeError:
        return None


def _digits(original: Original, expr: sp.Basic, n: int = 15, *rest: object, **named: object) -> sp.Basic:
    """Whatever else in SymPy looks at digits gets true ones, or none."""
    is_exact = isinstance(expr, sp.Expr) and expr.is_number and not expr.has(sp.Float)
    if not is_exact or expr.is_Atom:
        return original(expr, n, *rest, **named)
    if not is_cheap(expr):
        return expr
    value = sp.S.Zero if _sign(expr) == 0 else as_float(expr, dps_to_prec(n))
    return expr if value is None else value


@lru_cache(maxsize=4096)  # SymPy asks again for each sign that a sum might have
def _bound_nearest_zero(original: Original, expr: sp.Expr) -> sp.Expr | None:
    """SymPy takes 1/(m n) to be least at m = n = 1, and so finds that it exceeds 1/2."""
    return None if len(expr.free_symbols) > 1 and sp.denom(expr).free_symbols else original(expr)


def _power_is_integer(original: Original, power: sp.Pow) -> bool | None:
    """SymPy takes no positive power of a fraction for whole, and so finds that (3/2)^x is never 2."""
    answer = original(power)
    return None if answer is False and power.exp.is_positive and not power.exp.is_rational else answer


def _power_is_rational(original: Original, power: sp.Pow) -> bool | None:
    """SymPy takes no whole power of an irrational number for rational, not even that of a square root."""
    answer = original(power)
    return None if answer is False and power.exp.is_integer and not power.base.is_transcendental else answer


def _power_is_imaginary(original: Original, power: sp.Pow) -> bool | None:
    """SymPy takes (-1)^(n/2) for imaginary, although n may be even."""
    answer = original(power)
    return None if answer and power.base.is_real and power.exp.is_integer is None else answer


def _never_denied(original: Original, expr: sp.Expr) -> bool | None:
    """SymPy answers "no" where its test merely fails, and so finds binomial(n, 3) < 0 for every whole n."""
    return original(expr) or None


def _power_of_fraction(original: Original, base: sp.Rational, exponent: sp.Expr) -> sp.Expr | None:
    """One of millions of digits stays as it is written, as does one whose factoring overflows a double."""
    bits = max(abs(base.p), base.q).bit_length() - 1
    if exponent.is_Rational and bits * abs(exponent.p) > _MOST_POWER_BITS * exponent.q:
        # With a bare number for its exponent, a product would try to work it out, and recurse without end.
        return sp.Pow(base, sp.Mul(exponent, 1, evaluate=False), evaluate=False)
    try:
        return original(base, exponent)
    except OverflowError:
        return None


def _moderate_factorial(original: Original, kind: type, x: sp.Expr) -> sp.Expr | None:
    return None if x.is_Rational and x.p > _LARGEST_FACTORIAL * x.q else original(kind, x)


def _binomial_of_negative(original: Original, kind: type, n: sp.Expr, k: sp.Expr) -> sp.Expr | None:
    """SymPy takes binomial(-1, k) for a pole unless it knows that k is whole."""
    value = original(kind, n, k)
    return None if value is sp.zoo and sp.sympify(k).is_integer is None else value


def _as_gammas(original: Original, kind: type, n: sp.Expr) -> sp.Expr:
    """SymPy writes beta(a, a + 1) with a Catalan number, which the language does not have."""
    return sp.gamma(2 * n + 1) / (sp.gamma(n + 1) * sp.gamma(n + 2))


class _Handlers:
    """The table in which a class keeps its `_eval_is_*` methods, with the entries as attributes."""

    def __init__(self, kind: type[sp.Basic]) -> None:
        self.__dict__ = kind._prop_handler


REPLACEMENTS: dict[tuple[object, str], Callable[..., object]] = {
    (sp.Expr, "_eval_is_extended_positive_negative"): _has_sign,
    (sp.Expr, "_eval_is_comparable"): _is_comparable,
    (sp.Expr, "equals"): _equals,
    (relational, "_n2"): _sign_of_gap,
    (integers, "get_integer_part"): _integer_part,
    (MinMaxBase, "_new_args_filter"): _extreme_arguments,
    (sp.log, "eval"): _reduced_angle,
    (sp.atan, "eval"): _reduced_angle,
    (EvalfMixin, "evalf"): _digits,
    (EvalfMixin, "n"): _digits,
    # These are exact, but would not end, or would leave the language.
    (sp.Integer, "_eval_power"): _power_of_fraction,
    (sp.Rational, "_eval_power"): _power_of_fraction,
    (sp.gamma, "eval"): _moderate_factorial,
    (sp.factorial, "eval"): _moderate_factorial,
    (sp.catalan, "eval"): _as_gammas,
    # These use no floats, but their wrong answers would pass for exact in the same way.
    (_Handlers(sp.Pow), "integer"): _power_is_integer,
    (_Handlers(sp.Pow), "rational"): _power_is_rational,
    (exprtools, "_monotonic_sign"): _bound_nearest_zero,
    (sp.binomial, "eval"): _binomial_of_negative,
    (_Handlers(sp.binomial), "nonnegative"): _never_denied,
    (_Handlers(sp.binomial), "integer"): _never_denied,
    (_Handlers(sp.rf), "integer"): _never_denied,
    (_Handlers(sp.ff), "integer"): _never_denied,
    (_Handlers(sp.gamma), "positive"): _never_denied,
    (_Handlers(sp.atan), "rational"): _never_denied,
    (_Handlers(sp.Mul), "integer"): _never_denied,
    (_Handlers(sp.Pow), "even"): _never_denied,
    (_Handlers(sp.Pow), "imaginary"): _power_is_imaginary,
    (_Handlers(sp.Integral), "zero"): _never_denied,
    (_Handlers(Integral), "zero"): _never_denied,
}
