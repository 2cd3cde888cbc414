"""`evaluate` and `lambdify`: numbers from expressions."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import mpmath
import sympy as sp

from symcomp._api import arguments
from symcomp._derive.repeated import Repeated
from symcomp._derive.values import value_of
from symcomp._numeric.evaluator import Value
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError

_DEFAULT_DIGITS = 30


class _Printed:
    """An mpmath number that prints all its digits, whatever the precision of `mpmath.mp`."""

    _text: str
    guarantee: str

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__

    def __reduce__(self) -> tuple[object, ...]:
        parts = self._mpf_ if isinstance(self, _Real) else self._mpc_  # type: ignore[attr-defined]
        return _number, (type(self), parts, self._text, self.guarantee)


class _Real(_Printed, mpmath.mpf):
    pass


class _Complex(_Printed, mpmath.mpc):
    pass


def _number(kind: type[_Printed], parts: object, text: str, guarantee: str) -> Any:
    number = object.__new__(kind)  # mpmath's constructors would round to the global precision
    setattr(number, "_mpf_" if kind is _Real else "_mpc_", parts)
    number._text, number.guarantee = text, guarantee
    return number


def carrying_digits(value: Value) -> Any:
    number = value.mpmath()
    if hasattr(number, "_mpc_"):
        return _number(_Complex, number._mpc_, value.text, value.guarantee)
    text = value.text.replace("oo", "inf")
    return _number(_Real, number._mpf_, text, value.guarantee)


def numeric(key: sp.Symbol, value: object) -> sp.Expr:
    number = arguments.not_random(value, f"the value of {key}")
    if number.free_symbols:
        raise InputError(f"the value of {key} must be a number, not {number}")
    return arguments.admissible(key, number)


@door()
def evaluate(expr: object, at: Any = (), digits: int = _DEFAULT_DIGITS) -> Any:
    """The value of `expr` to `digits` significant digits, as an mpmath number.

    `at` is a dict from symbols to numbers. The result prints all its digits, and its `guarantee` is
    "exact", "enclosed" or "estimated".
    """
    subject = arguments.not_random(expr, "what is evaluated")
    given = arguments.replacements(subject, at)
    arguments.require_values(subject, given, "pass a dict from symbols to numbers")
    point = {key: numeric(key, given[key]) for key in subject.free_symbols}
    return carrying_digits(value_of(subject, point, arguments.whole_number(digits, "digits")))


@door()
def lambdify(
    symbols: Any, expr: object, module: Literal["numpy", "mpmath"] = "numpy", digits: int | None = None
) -> Callable[..., Any]:
    """`expr` as a function of `symbols`, which is one symbol or a list.

    With "numpy" the function broadcasts over arrays and is good to a relative error of 1e-12. With
    "mpmath" it takes single numbers and gives `digits` significant digits, 30 unless told otherwise;
    a function of one symbol also takes a `range`, and then gives a list, much faster than point by point.
    """
    several = isinstance(symbols, Iterable) and not isinstance(symbols, str)
    keys = [arguments.symbol(key) for key in (symbols if several else [symbols])]
    subject = arguments.not_random(expr, "what is evaluated")
    if isinstance(symbols, set | frozenset) or len(set(keys)) < len(keys):
        raise InputError("list each symbol once, in the order of the function's arguments")
    arguments.require_values(subject, keys, "list every symbol of the expression")
    if module not in ("numpy", "mpmath"):
        raise InputError(f'lambdify works with "numpy" or "mpmath", not {module!r}')
    if module == "numpy" and digits is not None:
        raise InputError('floats have a fixed precision: for digits= choose "mpmath"')
    wanted = _DEFAULT_DIGITS if digits is None else arguments.whole_number(digits, "digits")
    evaluator = Repeated(subject)

    def at(values: Iterable[object]) -> Any:
        point = {key: numeric(key, value) for key, value in zip(keys, values, strict=True)}
        return carrying_digits(evaluator({key: point[key] for key in subject.free_symbols}, wanted))

    compute: Callable[[Any], Any] = at
    if module == "numpy":
        from symcomp._derive.arrays import OverArrays

        compute = OverArrays(keys, subject, numeric)

    @door()
    def function(*values: object) -> Any:
        if len(values) != len(keys):
            raise InputError(f"this function takes values for {keys}, but got {len(values)}")
        if module == "mpmath" and len(keys) == 1 and isinstance(indices := values[0], range):
            for index in {*indices[:1], *indices[-1:]}:
                numeric(keys[0], index)  # refuses a range that the symbol's assumptions rule out
            return [carrying_digits(value) for value in evaluator.over(keys[0], indices, wanted)]
        return compute(values)

    return function
