"""`recurrence`, and the recurrence that it returns."""

from functools import cached_property
from numbers import Integral
from typing import Any

import sympy as sp

from symcomp._api import arguments
from symcomp._api.values import carrying_digits, numeric
from symcomp._derive.recurrences.answer import recursion_for, starting_values
from symcomp._derive.recurrences.relation import Recursion
from symcomp._derive.recurrences.running import run
from symcomp._derive.recurrences.search import sequence_of
from symcomp._laws import questions
from symcomp._laws.conditions import region_of
from symcomp._laws.dependence import all_variables
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._render.derivation import expression_latex
from symcomp._runtime.door import door, methods_behind_door
from symcomp._runtime.errors import InputError


@methods_behind_door
class Recurrence(arguments.Wrapper):
    """A recurrence for masses or moments. `derive` shows why it holds, and `values` runs it."""

    is_commutative = True
    is_number = False

    @cached_property
    def _found(self) -> Recursion:
        return recursion_for(self.args[0], region_of(self.args[0]))[1]

    @property
    def index(self) -> sp.Symbol:
        """The symbol that runs, as k does in P(N = k)."""
        return self._found.index

    @property
    def equation(self) -> sp.Eq:
        """The term at `index`, in terms of earlier ones."""
        return sp.Eq(self._found.term, self._found.right, evaluate=False)

    @property
    def order(self) -> sp.Expr:
        """How far back the recurrence looks: oo if it uses all earlier terms."""
        return self._found.order

    @property
    def coefficients(self) -> dict[sp.Expr, sp.Expr]:
        """By lag, the factor of the term at index - lag. A lag with a symbol j stands for j = 1, 2, ..."""
        return {lag: factor / self._found.divisor for lag, factor in self._found.coefficients.items()}

    @property
    def inhomogeneous(self) -> sp.Expr:
        """What is added to the multiples of earlier terms."""
        return sp.Add(*self._found.forcing) / self._found.divisor

    @property
    def starting_values(self) -> dict[sp.Expr, sp.Expr]:
        """By index, the terms that must be known beforehand. Those before them are 0."""
        return starting_values(self._found, region_of(self.args[0]))

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """The range of `index` in which the equation holds, and whatever else it needs."""
        _, found, assumed = recursion_for(self.args[0], region_of(self.args[0]))
        return *found.where, *assumed

    def values(self, last: int, at: Any = (), digits: int = 30) -> list[Any]:
        """The terms from 0 to `last`, as `evaluate` would give them. `at` maps symbols to numbers."""
        question = self.args[0]
        if any(isinstance(variable.law, Generic) for variable in all_variables(question)):
            raise InputError(f"{plain(question)} depends on a generic law: name a particular law to run it")
        given = arguments.replacements(question, at)
        symbols = question.free_symbols - {sequence_of(question.subject, region_of(question))[1].index}
        arguments.require_values(sp.Tuple(*symbols), given, "pass a dict from symbols to numbers")
        point = {key: numeric(key, given[key]) for key in symbols}
        if isinstance(last, bool) or not isinstance(last, Integral) or int(last) < 0:
            raise InputError(f"the last index must be a whole number, 0 or more, not {last!r}")
        found = run(question.xreplace(point), int(last), arguments.whole_number(digits, "digits"))
        return [carrying_digits(value) for value in found]

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return str(printer.doprint(self.args[0]))

    def _latex(self, printer: object) -> str:
        return expression_latex(self.args[0])


@door()
def recurrence(subject: object) -> Recurrence:
    """The recurrence for the masses of a count or a compound, or for E(S**n) or E(binomial(S, n))."""
    question = questions.Recurrence(arguments.expression(subject, "the argument of recurrence"))
    sequence_of(question.subject, region_of(question))
    return Recurrence(question)
