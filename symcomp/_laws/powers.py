"""A guard on SymPy's powers and factorials of numbers.

To simplify 189^0.31224123457, SymPy raises the base's prime factors to the exponent's numerator. For
an exponent with many digits, as every fitted parameter has, that never ends, and it cannot be
interrupted. Any substitution of numbers may form such a power, so the guard sits in SymPy itself: it
leaves just those powers as they are written, which changes no value. So it does with a power or a
factorial of millions of digits, and with a power whose factoring overflows a double.

It is not behind the door, because results hold such powers: the user's own 2*result would hang.
"""

from collections.abc import Callable
from functools import wraps

import sympy as sp

Power = Callable[[sp.Rational, sp.Expr], sp.Expr | None]
Rule = Callable[[type, sp.Expr], sp.Expr | None]

_MOST_BITS = 20_000  # of the integer that the simplification may form
_MOST_RESULT_BITS = 2**24
_LARGEST_FACTORIAL = 100_000  # it has 1.5 million bits


def guard_long_powers() -> None:
    """SymPy reduces a fractional power of a fraction to positive powers of integers."""
    for kind in (sp.Integer, sp.Rational):
        kind._eval_power = _guarded(kind._eval_power)
    for function in (sp.gamma, sp.factorial):
        function.eval = classmethod(_up_to_a_limit(function.eval.__func__))


def _up_to_a_limit(original: Rule) -> Rule:
    @wraps(original)
    def evaluated(cls: type, x: sp.Expr) -> sp.Expr | None:
        return None if x.is_Rational and x.p > _LARGEST_FACTORIAL * x.q else original(cls, x)

    return evaluated


def _guarded(original: Power) -> Power:
    @wraps(original)
    def power(base: sp.Rational, exponent: sp.Expr) -> sp.Expr | None:
        if exponent.is_Rational and _is_long(base, exponent):
            return None
        try:
            return original(base, exponent)
        except OverflowError:
            return None

    return power


def _is_long(base: sp.Rational, exponent: sp.Rational) -> bool:
    bits = max(abs(base.p), base.q).bit_length()
    if (bits - 1) * abs(exponent.p) > _MOST_RESULT_BITS * exponent.q:
        return True
    is_root = base.q == 1 and base.p > 0 and exponent.p > 0 and exponent.q > 1000
    return is_root and exponent.q * bits > _MOST_BITS
