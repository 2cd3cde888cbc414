"""Expressions and claims as text in the sheet language, which reads back equal."""

import itertools
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal

import sympy as sp
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.str import StrPrinter

from symcomp._laws.claims import Claim
from symcomp._laws.quantities import Conditionable, Conditional, Diff, Lim, Quantity
from symcomp._laws.variable import Variable
from symcomp._runtime.door import door

_FUNCTION_NAMES = {
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "RisingFactorial": "rising",
    "FallingFactorial": "falling",
    "Indicator": "indicator",
}
_RESERVED = {"pi", "e", "oo", "I", "and", "or", "not"}


@door()
def plain(expr: sp.Basic, taken: Collection[str] = ()) -> str:
    """`expr` as a sheet would spell it. `taken` are further names that the sheet has declared."""
    return _Printer(expr, taken).doprint(expr)


@door()
def plain_claim(claim: Claim, taken: Collection[str] = ()) -> str:
    """`claim` as a line of a sheet."""
    show = _Printer(sp.Tuple(claim.left, claim.right), taken).doprint
    if claim.tolerance is None:
        return f"{show(claim.left)} {claim.relation} {show(claim.right)}"
    printed = _as_printed(claim.right, claim.tolerance)
    number = printed or " ± ".join(plain_decimal(x) or show(x) for x in (claim.right, claim.tolerance))
    return f"{show(claim.left)} {claim.relation} {number}"


def _as_printed(number: sp.Expr, tolerance: sp.Expr) -> str | None:
    """`number` with just the digits that imply `tolerance`."""
    unit = plain_decimal(2 * tolerance)
    if unit is None or unit.replace(".", "").strip("0") != "1" or not (number / (2 * tolerance)).is_Integer:
        return None
    sign, digits, _ = Decimal(int(number / (2 * tolerance))).as_tuple()
    return str(Decimal((sign, digits, Decimal(unit).adjusted()))).lower()


def plain_decimal(number: sp.Expr) -> str | None:
    """`number` as a decimal, if it has a finite one."""
    if not number.is_Rational:
        return None
    places = max(sp.multiplicity(2, number.q), sp.multiplicity(5, number.q))
    if 10**places % number.q:
        return None
    sign, digits, _ = Decimal(int(number * 10**places)).as_tuple()
    return f"{Decimal((sign, digits, -places)):f}"


class _Printer(StrPrinter):
    printmethod = None  # our nodes' own `_sympystr` is for Python users

    def __init__(self, whole: sp.Basic, taken: Collection[str]) -> None:
        super().__init__()
        self._declared = {*taken, *(variable.name for variable in whole.atoms(Variable))}
        self._names: dict[sp.Basic, str] = {}  # of the dummies in scope
        self._conditions: dict[sp.Basic, sp.Expr] = {}  # the dummies that stand for a random value
        self._free = {symbol.name for symbol in whole.free_symbols}

    @contextmanager
    def _spelling(self, symbol: sp.Symbol, name: str) -> Iterator[str]:
        outer, self._names = self._names, {**self._names, symbol: name}
        try:
            yield name
        finally:
            self._names = outer

    def _names_in(self, body: sp.Basic, but: sp.Symbol) -> set[str]:
        return {self._print(other) for other in body.free_symbols - {but}}

    def _unused_name(self, symbol: sp.Symbol, body: sp.Basic) -> str:
        """The bound symbol's own name, unless that means something else in `body`."""
        used = self._names_in(body, symbol) | self._declared | _RESERVED
        stem = symbol.name if symbol.name.isidentifier() else "x"
        names = itertools.chain([stem], (f"{stem}{index}" for index in itertools.count(1)))
        return next(name for name in names if name not in used)

    def _bound(self, symbol: sp.Symbol, body: sp.Basic) -> str:
        with self._spelling(symbol, self._unused_name(symbol, body)) as name:
            return f"{self._print(body)}, {name}"

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self._names.get(symbol, symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Str(self, word: sp.Basic) -> str:
        return word.name

    def _print_Integer(self, number: sp.Integer) -> str:
        return f"{Decimal(int(number)):f}"  # `str` refuses long integers

    def _print_Rational(self, number: sp.Rational) -> str:
        return "/".join(self._print_Integer(part) for part in number.as_numer_denom())

    def _constant(self, name: str) -> str:
        return f"{name}()" if name in self._declared or name in self._free else name

    def _print_Pi(self, _: sp.Expr) -> str:
        return self._constant("pi")

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return self._constant("I")

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = expr.as_ordered_terms()
        first = next((term for term in terms if not term.as_coeff_Mul()[0].is_extended_negative), terms[0])
        terms.remove(first)
        return [first, *terms]

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent is sp.S.Half:
            return f"sqrt({self._print(base)})"
        if exponent == -sp.S.Half:
            return f"1/sqrt({self._print(base)})"
        if exponent is sp.S.NegativeOne:
            return f"1/{self.parenthesize(base, PRECEDENCE['Mul'])}"
        if exponent.is_Integer and exponent < 0:
            return f"1/{self.parenthesize(base, PRECEDENCE['Pow'])}^{self._print(-exponent)}"
        return "^".join(self.parenthesize(part, PRECEDENCE["Pow"]) for part in power.args)

    def _print_Function(self, call: sp.Expr) -> str:
        name = type(call).__name__
        return f"{_FUNCTION_NAMES.get(name, name)}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Indicator = _print_Function

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        shown = (
            self._print(value) if holds is sp.true else f"({self._print(value)}, {self._print(holds)})"
            for value, holds in cases.args
        )
        return f"piecewise({', '.join(shown)})"

    def _print_Tuple(self, entries: sp.Tuple) -> str:
        return f"[{self.stringify(entries, ', ')}]"

    def _print_Relational(self, relation: sp.Rel) -> str:
        sign = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Contains(self, condition: sp.Contains) -> str:
        return f"{self._print(condition.args[0])} integer"

    def _print_Predicate(self, condition: sp.Basic) -> str:
        return f"{self._print(condition.args[0])} {condition.words}"

    def _print_BooleanTrue(self, _: sp.Basic) -> str:
        return "0 = 0"

    def _print_BooleanFalse(self, _: sp.Basic) -> str:
        return "0 = 1"

    def _clause(self, event: sp.Basic) -> str:
        return f"({self._print(event)})" if isinstance(event, sp.And | sp.Or) else self._print(event)

    def _print_And(self, event: sp.And) -> str:
        return " and ".join(map(self._clause, event.args))

    def _print_Or(self, event: sp.Or) -> str:
        return " or ".join(map(self._clause, event.args))

    def _print_Not(self, event: sp.Not) -> str:
        return f"not {self._clause(event.args[0])}"

    def _print_ITE(self, event: sp.ITE) -> str:
        return f"({self._print(event.to_nnf(simplify=False))})"

    def _print_Sum(self, operation: sp.Sum | sp.Product | sp.Integral) -> str:
        *inner, (symbol, *limits) = operation.limits
        body = operation.func(operation.function, *inner) if inner else operation.function
        word = type(operation).__name__.lower()
        return f"{word}({self._bound(symbol, body)}, {self.stringify(limits, ', ')})"

    _print_Product = _print_Integral = _print_Sum

    def _print_Lim(self, limit: Lim) -> str:
        return f"limit({self._bound(limit.symbol, limit.body)}, {self._print(limit.point)})"

    def _print_Diff(self, derivative: Diff) -> str:
        body, symbol, point, order = derivative.args
        name = self._print(point)
        if not point.is_Symbol or point in self._conditions or name in self._names_in(body, symbol):
            return f"diff({self._bound(symbol, body)}, {self._print(order)}, {name})"
        with self._spelling(symbol, name):
            shown = self._print(body)
        return f"diff({shown}, {name})" if order == 1 else f"diff({shown}, {name}, {self._print(order)})"

    def _print_Variable(self, variable: Variable) -> str:
        if variable.name:
            return variable.name
        with ExitStack() as scope:
            for symbol in variable.law.bound_symbols():
                name = self._unused_name(symbol, sp.Tuple(*variable.args[1:]))
                scope.enter_context(self._spelling(symbol, name))
            return variable.law.call(self._print)

    def _print_Quantity(self, quantity: Quantity) -> str:
        return f"{quantity.word}({self.stringify(quantity.args, ', ')})"

    def _print_Conditionable(self, quantity: Conditionable, written: Collection[sp.Basic] = ()) -> str:
        fixed = {s: point for s, point in self._conditions.items() if s in written or quantity.has(s)}
        implied = {self._print(sp.Eq(point, symbol)) for symbol, point in fixed.items()}
        event = sp.And(
            *(part for part in sp.And.make_args(quantity.given) if self._print(part) not in implied)
        )
        given = [*fixed.values(), *([] if event is sp.true else [event])]
        shown = self._print(quantity.subject) + (f" | {self.stringify(given, ', ')}" if given else "")
        return f"{quantity.word}({shown})"

    def _print_Conditional(self, conditional: Conditional) -> str:
        body, outer, written = conditional, self._conditions, []
        with ExitStack() as scope:
            while isinstance(body, Conditional):
                body, symbol, point = body.args
                scope.enter_context(self._spelling(symbol, self.parenthesize(point, PRECEDENCE["Pow"])))
                self._conditions = {**self._conditions, symbol: point}
                written.append(symbol)
            is_one = isinstance(body, Conditionable)
            shown = self._print_Conditionable(body, written) if is_one else self._print(body)
        self._conditions = outer
        return f"({shown})" if precedence(body) <= PRECEDENCE["Pow"] else shown
