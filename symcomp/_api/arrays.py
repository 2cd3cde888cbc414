"""An expression over NumPy arrays: in floats where those can be trusted, and in balls elsewhere."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcomp._api.array_forms import array_form, is_vectorised
from symcomp._errors import InputError
from symcomp._laws.conditions import model_conditions
from symcomp._laws.quantities import Cf, Pdf
from symcomp._laws.region import Region
from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.floats.compiler import RELATIVE_ERROR, compile_floats

FLOAT_DIGITS = 17


class OverArrays:
    """`expr` as a function of a sequence of arrays. SymPy's work is done here, once."""

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        expr: sp.Expr,
        in_balls: Callable[[Sequence[object], int], Any],
        error: float = RELATIVE_ERROR,
    ) -> None:
        region = Region(model_conditions(expr))
        form = array_form(expr, region)
        conditions = (*region.conditions, *(c for symbol in symbols for c in _declared(symbol)))
        # A log density passes through 0, where only an absolute error has a meaning.
        least = float(isinstance(expr, sp.log) and isinstance(expr.args[0], Pdf))
        self._in_floats = compile_floats(form, conditions, lambda size: error * np.maximum(size, least))
        self._symbols, self._in_balls, self._is_complex = symbols, in_balls, expr.has(sp.I, Cf)
        self.is_vectorised = is_vectorised(form)

    def roughly(self, values: Sequence[object]) -> Array:
        """What floats give, unchecked, where the caller knows the conditions to hold: for searches."""
        if not self.is_vectorised:
            return self(values)
        return self._in_floats(dict(zip(self._symbols, map(np.asarray, values), strict=True)))[0]

    def __call__(self, values: Sequence[object]) -> Array:
        given = _arrays(self._symbols, values)
        columns = dict(zip(self._symbols, map(_floats, given), strict=True))
        result, trusted = self._in_floats(columns)
        is_complex = self._is_complex or any(map(np.iscomplexobj, (result, *columns.values())))
        result = result.astype(complex if is_complex else float, copy=False)
        for column in columns.values():
            trusted = trusted & np.isfinite(column)
        if np.all(trusted):
            return result[()]
        given = np.broadcast_arrays(*given)
        exactly = cache(lambda *point: rounded(self._in_balls(point, FLOAT_DIGITS)))
        for index in map(tuple, np.argwhere(~trusted)):
            value = exactly(*(column[index] for column in given))
            if isinstance(value, complex):
                result = result.astype(complex, copy=False)
            result[index] = value
        return result[()]


def _declared(symbol: sp.Symbol) -> Iterator[sp.Basic]:
    """What a symbol's own assumptions ask of its value. One that floats cannot test fails."""
    signs = {
        "positive": sp.Gt,
        "nonnegative": sp.Ge,
        "negative": sp.Lt,
        "nonpositive": sp.Le,
        "nonzero": sp.Ne,
    }
    for fact, declared in symbol._assumptions_orig.items():
        if declared and fact in signs:
            yield signs[fact](symbol, 0, evaluate=False)
        elif declared and fact == "integer":
            yield sp.Eq(sp.floor(symbol, evaluate=False), symbol, evaluate=False)
        elif declared and fact == "real":
            yield sp.Lt(symbol, sp.oo, evaluate=False)
        elif not declared or fact not in ("commutative", "complex", "finite"):
            yield sp.false


def _arrays(symbols: Sequence[sp.Symbol], values: Sequence[object]) -> Sequence[Array]:
    try:
        arrays = [np.asarray(value) for value in values]
        np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError as error:
        raise InputError(f"the arguments do not broadcast together: {error}") from None
    for symbol, value, array in zip(symbols, values, arrays, strict=True):
        if array.dtype.kind not in "iufcO" or np.ma.is_masked(value):
            raise InputError(
                f"the values of {symbol} must be numbers, none of them masked, not {array.dtype}"
            )
    return arrays


def _floats(array: Array) -> Array:
    if array.dtype.kind in "iu" or array.dtype in (np.float64, np.complex128):
        return array.astype(np.result_type(array, float))
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        return array.astype(str).astype(float)  # the decimals that they print as
    return np.full(array.shape, np.nan)  # fractions and the like may hold more than a float does


def rounded(number: Any) -> float | complex:
    value = complex(number) if isinstance(number, mpmath.mpc) else float(number)
    if np.isinf(value) and not mpmath.isinf(number):
        message = f'{number} is too large for a float and is given as inf: lambdify with "mpmath" to get it'
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    return value
