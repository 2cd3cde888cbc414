"""An expression over NumPy arrays: in floats where those can be trusted, and in balls elsewhere."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import fmpq

from symcomp._derive.array_forms import array_form, is_vectorised
from symcomp._derive.repeated import Repeated
from symcomp._derive.values import Point
from symcomp._laws.conditions import model_conditions
from symcomp._laws.quantities import Cf, Pdf
from symcomp._laws.region import Region
from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.floats.compiler import RELATIVE_ERROR, compile_floats
from symcomp._numeric.floats.series import Series
from symcomp._numeric.plan import DeclinedError
from symcomp._runtime.errors import InputError, NearZeroError, OutOfReachError, UndefinedError

FLOAT_DIGITS = 17
_LOG = logging.getLogger("symcomp.routes")


class OverArrays:
    """`expr` as a function of a sequence of arrays. SymPy's work is done here, once.

    `exact` checks an element and makes it a SymPy number. `otherwise` answers where balls give no value.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        expr: sp.Expr,
        exact: Callable[[sp.Symbol, object], sp.Expr],
        error: float = RELATIVE_ERROR,
        otherwise: Callable[[Point], Any] | None = None,
    ) -> None:
        self._in_balls, self._exact, self._otherwise = Repeated(expr), exact, otherwise
        region = Region(model_conditions(expr))
        form = array_form(expr, region)
        declared = [c for symbol in symbols for c in _declared(symbol)]
        conditions, self._is_declared = (*region.conditions, *declared), compile_floats(sp.S.One, declared)
        # A log density passes through 0, where only an absolute error has a meaning.
        least = float(isinstance(expr, sp.log) and isinstance(expr.args[0], Pdf))
        self._in_floats = compile_floats(form, conditions, lambda size: error * np.maximum(size, least))
        self._symbols, self._needed, self._is_complex = symbols, expr.free_symbols, expr.has(sp.I, Cf)
        self.is_vectorised, self._is_series = is_vectorised(form), form.has(Series)

    def roughly(self, values: Sequence[object]) -> Array:
        """What floats give, unchecked, where the caller knows the conditions to hold: for searches."""
        if not self.is_vectorised:
            return self(values)
        return self._in_floats(dict(zip(self._symbols, map(np.asarray, values), strict=True)))[0]

    def __call__(self, values: Sequence[object], slack: float = 1.0) -> Array:
        """`slack` multiplies the error that floats are allowed. A series that fails even so declines."""
        given = _arrays(self._symbols, values)
        columns = dict(zip(self._symbols, map(_floats, given), strict=True))
        result, trusted = self._in_floats(columns, slack)
        is_complex = self._is_complex or any(map(np.iscomplexobj, (result, *columns.values())))
        result = result.astype(complex if is_complex else float, copy=False)
        for column in columns.values():
            trusted = trusted & np.isfinite(column)
        if np.all(trusted):
            return result[()]
        if slack > 1 and self._is_series:
            raise DeclinedError("floats cannot sum the series over the number of claims")
        doubted = ~trusted
        _LOG.debug("floats: declined for %d of %d points, which go to balls", doubted.sum(), doubted.size)
        is_plain = self._is_declared(columns)[1] & (not is_complex)
        for column in columns.values():
            is_plain = is_plain & np.isfinite(column)
        points = list(zip(*(column[doubted] for column in np.broadcast_arrays(*given)), strict=True))
        points, is_plain = points or [()], is_plain[doubted]
        keys = [np.broadcast_to(column.real, doubted.shape)[doubted] for column in columns.values()]
        found: dict[tuple[object, ...], float | complex] = {}
        for index in np.lexsort(keys[::-1] or [[0]])[::-1]:  # the largest point's table serves the others
            if (point := points[index]) not in found:
                found[point] = self._at(point, is_plain[index])
        numbers = np.array([found[point] for point in points])
        result = result.astype(np.result_type(result, numbers))
        result[doubted] = numbers
        return result[()]

    def _at(self, values: Sequence[object], is_plain: bool) -> float | complex:
        pairs = list(zip(self._symbols, values, strict=True))
        if is_plain:  # finite real numbers, which stand for their decimals
            env = {symbol: fmpq(*Decimal(str(x)).as_integer_ratio()) for symbol, x in pairs}
            if (double := self._in_balls.double(env)) is not None:
                return double
        point = {symbol: self._exact(symbol, x) for symbol, x in pairs}
        point = {symbol: point[symbol] for symbol in self._needed}
        try:
            return rounded(self._in_balls(point, FLOAT_DIGITS).mpmath())
        except (UndefinedError, OutOfReachError) as error:
            if isinstance(error, NearZeroError) and self._in_balls.underflows(point):
                return 0.0
            if self._otherwise is None:
                raise
            return rounded(self._otherwise(point))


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
        warnings.warn(message, RuntimeWarning, stacklevel=6)
    return value
