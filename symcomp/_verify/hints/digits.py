"""How good a printed number is."""

import math
from fractions import Fraction

import sympy as sp

from symcomp._laws.claims import Claim
from symcomp._numeric.evaluator import pin

_SPARE_DIGITS = 12
_MOST_SHIFT = 12  # of a misplaced decimal point


def printed_digits(claim: Claim, exact: sp.Expr) -> str:
    """Words on the number on the right of `claim`, whose left side has the value `exact`."""
    assert claim.tolerance is not None
    printed, unit = Fraction(claim.right), 2 * Fraction(claim.tolerance)
    length = len(str(int(abs(printed) / unit))) if unit else 0
    value = Fraction(pin(exact, {}, length + _SPARE_DIGITS).text)
    if not value or not printed:
        return "no digit is right"
    if unit and printed == math.trunc(value / unit) * unit:
        return f"it was cut off after {_digits(length)}, not rounded"
    if unit and abs(printed + value) <= unit / 2:
        return "the digits are right, but the sign is wrong"
    shift = round(_log10(value / printed))
    if (
        0 < abs(shift) <= _MOST_SHIFT
        and length > 1
        and abs(value / Fraction(10) ** shift - printed) <= unit / 2
    ):
        size = "small" if shift > 0 else "large"
        return f"the digits are right, but the number is {10 ** abs(shift):,} times too {size}"
    right, place = 0, Fraction(10) ** math.floor(_log10(value))
    while abs(printed - value) <= place / 2 and right < length + _SPARE_DIGITS:
        right, place = right + 1, place / 10
    return f"it is right to {_digits(right)} only" if right else "no digit is right"


def _digits(count: int) -> str:
    return f"{count} significant digit{'s' * (count > 1)}"


def _log10(number: Fraction) -> float:
    return math.log10(abs(number.numerator)) - math.log10(number.denominator)
