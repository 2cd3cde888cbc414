"""A guard on SymPy's powers of numbers.

To simplify 189^0.31224123457, SymPy raises the base's prime factors to the exponent's numerator. For
an exponent with many digits, as every fitted parameter has, that never ends, and it cannot be
interrupted. Any substitution of numbers may form such a power, so the guard sits in SymPy itself: it
leaves just those powers as they are written, which changes no value.

It is not behind the door, because results hold such powers: the user's own 2*result would hang.
"""

from functools import wraps

import sympy as sp

_MOST_BITS = 20_000  # of the integer that the simplification may form


def guard_long_powers() -> None:
    """SymPy reduces every power of a fraction to positive powers of integers, so those are guarded."""
    original = sp.Integer._eval_power

    @wraps(original)
    def power(base: sp.Integer, exponent: sp.Expr) -> sp.Expr | None:
        is_long = exponent.is_Rational and exponent.q > 1000 and exponent.p > 0 and base.p > 0
        return None if is_long and exponent.q * base.p.bit_length() > _MOST_BITS else original(base, exponent)

    sp.Integer._eval_power = power
