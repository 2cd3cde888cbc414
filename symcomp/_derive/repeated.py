"""One expression at many points. The rules run once, and a point costs little beside its arithmetic."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._derive.values import Point, formula_conditions, is_generic, is_unproved, quick_form, value_of
from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import Cf
from symcomp._laws.questions import refuse_questions
from symcomp._laws.region import Region
from symcomp._numeric.balls.binary64 import nearest_double
from symcomp._numeric.balls.decimals import decimal
from symcomp._numeric.balls.number import (
    ImpreciseError,
    Number,
    accuracy,
    current_record,
    is_finite,
    magnitude,
    recording,
)
from symcomp._numeric.calculus.enclosed import PROBED
from symcomp._numeric.evaluator import Value, bits_for, enclose, guarantee_of, holds, pin, pin_sequence
from symcomp._numeric.program import Env, compile_condition, compile_expr
from symcomp._runtime.errors import InputError, OutOfReachError

# A double is promised to 1e-12, or 40 bits. Routes give up 24 of the working bits, and 8 are left to spare.
_FLOAT_BITS, _FLOAT_ACCURACY = 80, 48
_UNDERFLOW_BITS = 1075  # half the smallest double is 2^-1075


class Repeated:
    """`value_of` for many points. The rules run again only where their formula does not hold."""

    def __init__(self, expr: sp.Expr, assumptions: Iterable[sp.Basic] = ()) -> None:
        refuse_questions(expr)
        self._expr, self._assumptions = expr, tuple(assumptions)
        self._symbols, self._is_first = expr.free_symbols, True

    def __call__(self, point: Point, digits: int, *, with_double: bool = False) -> Value:
        is_first, self._is_first = self._is_first, False  # a lone point has nothing to gain by a short cut
        if not is_first and (value := self._at_once(point, digits, with_double)) is not None:
            return value
        if self._symbols <= point.keys() and self._formula is not None:
            with suppress(InputError, OutOfReachError):  # with the numbers put in, the rules know more
                applies = all(holds(condition, point) for condition in self._formula[1])
                if applies and not is_unproved(pinned := pin(self._formula[0], point, digits)):
                    return pinned
        return value_of(self._expr, point, digits, self._assumptions)

    def over(self, symbol: sp.Symbol, indices: range, digits: int) -> list[Value]:
        """The values at each whole number of a range, in one pass if the formula holds throughout."""
        found: list[Value | None] = [None] * len(indices)
        if indices and self._formula is not None and not self._formula[1] and (program := self._program):

            def compute() -> list[Any]:
                program({symbol: fmpq(max(indices))})  # its table then serves the others
                return [program({symbol: fmpq(index)}) for index in indices]

            with suppress(InputError, OutOfReachError):  # the single points then say what is wrong
                found = pin_sequence(compute, digits)
        return [
            self({symbol: sp.Integer(k)}, digits) if value is None or is_unproved(value) else value
            for k, value in zip(indices, found, strict=True)
        ]

    def double(self, env: Env) -> float | None:
        """From one pass in balls. None if that does not give a real number within the range of doubles."""
        with recording(_FLOAT_BITS), suppress(InputError, OutOfReachError):
            if (number := self._pass(env)) is not None and accuracy(number) >= _FLOAT_ACCURACY:
                value = float(arb(number))
                return value if 1e-300 < abs(value) < 1e300 or number == 0 else None
        return None

    def underflows(self, point: Point) -> bool:
        """Whether the value is 0 as a double. No ball shows that a median is exactly 0, but this one can."""
        with suppress(InputError, OutOfReachError):
            if self._formula is not None and all(holds(condition, point) for condition in self._formula[1]):
                found = enclose(self._formula[0], point, _UNDERFLOW_BITS + 256)
                return magnitude(found.number) < -_UNDERFLOW_BITS
        return False

    def _at_once(self, point: Point, digits: int, with_double: bool) -> Value | None:
        """The usual case: rational numbers, and a first precision that settles the digits."""
        env: Env = {symbol: fmpq(x.p, x.q) for symbol, x in point.items() if x.is_Rational}
        if len(env) < len(point) or not self._symbols <= env.keys():
            return None
        with recording(bits := bits_for(digits)) as record:
            try:
                if (number := self._pass(env)) is None or (text := decimal(number, digits)) is None:
                    return None
            except (InputError, OutOfReachError):
                return None
        guarantee = guarantee_of(number, all(record.methods.values()))
        double = nearest_double(number, bits) if with_double else None
        return Value(text, guarantee, tuple(record.methods), digits, double)

    def _pass(self, env: Env) -> Number | None:
        try:
            number = None if self._program is None else self._program(env)
        except ImpreciseError:
            return None
        is_real = number is not None and type(number) is not acb and is_finite(number)
        return number if is_real and PROBED not in current_record().methods else None

    @cached_property
    def _program(self) -> Callable[[Env], Number | None] | None:
        """The formula where its conditions hold, if it is real."""
        if self._formula is None or sp.Tuple(self._formula[0], *self._formula[1]).has(sp.I, Cf):
            return None
        program, tests = compile_expr(self._formula[0]), [*map(compile_condition, self._formula[1])]

        def guarded(env: Env) -> Number | None:
            with recording(_FLOAT_BITS):  # how a condition is decided does not bear on the guarantee
                is_admitted = all(test(env) for test in tests)
            return program(env) if is_admitted else None

        return guarded if tests else program

    @cached_property
    def _formula(self) -> tuple[sp.Expr, list[sp.Basic]] | None:
        """What the rules give for all points, and the conditions on a point."""
        if not isinstance(expr := self._expr, sp.Expr) or is_random(expr):
            return None
        form = quick_form(expr, region := Region(model_conditions(expr)))
        assumed = (c for c in self._assumptions if c.free_symbols <= self._symbols)
        needed = (*region.conditions, *form.conditions, *formula_conditions(expr, region), *assumed)
        with suppress(InputError, OutOfReachError):
            is_concrete = not (is_generic(form.expr) or form.is_doubtful)
            if is_concrete and all(holds(c, {}) for c in needed if not c.free_symbols):
                return form.expr, [c for c in needed if c.free_symbols]
        return None
