"""Quantities: unevaluated numbers that belong to random variables.

A quantity is not random. It closes over the variables inside it, so conditioning on one of them
leaves it alone. The constructors here check nothing; `vocabulary` has the calls that users make.
"""

from typing import ClassVar

import sympy as sp

from symcomp._laws.variable import Variable


class BelowInfinity(sp.StrictLessThan):
    """`value < oo`. SymPy's own relation takes any value for finite, and so turns into True."""

    def __new__(cls, value: sp.Expr, bound: sp.Expr = sp.oo, **options: object) -> sp.Basic:
        is_open = value.has(Quantity, Binder, sp.Sum, sp.Product, sp.Integral)
        return sp.Basic.__new__(cls, value, bound) if is_open else sp.Lt(value, bound)

    @property
    def canonical(self) -> sp.Basic:
        return self

    @property
    def negated(self) -> sp.Basic:
        return sp.Ge(self.lhs, sp.oo, evaluate=False)

    @property
    def reversed(self) -> sp.Basic:
        return sp.Gt(sp.oo, self.lhs, evaluate=False)


class Quantity(sp.Expr):
    """A number that is determined by the law of its first argument."""

    word: ClassVar[str]  # its name in the sheet language
    is_commutative = True
    is_number = False

    def __new__(cls, *args: object) -> "Quantity":
        return super().__new__(cls, *(sp.sympify(arg, strict=True) for arg in args))

    @property
    def subject(self) -> sp.Basic:
        return self.args[0]

    def about(self, subject: sp.Basic) -> "Quantity":
        """The same quantity of another subject."""
        return self.func(subject, *self.args[1:])

    @property
    def is_positive_if_real(self) -> bool:
        """Whether it is positive if its arguments are real, which only a `Region` can tell."""
        return False

    def __lt__(self, other: object) -> sp.Basic:
        return BelowInfinity(self) if other == sp.oo else super().__lt__(other)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Diff.of(self, symbol)

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"{self.word}({', '.join(map(printer.doprint, self.args))})"


class Conditionable(Quantity):
    """A quantity that may be taken given an event."""

    def __new__(cls, subject: object, given: object = sp.true) -> "Conditionable":
        return sp.Expr.__new__(cls, sp.sympify(subject, strict=True), sp.sympify(given, strict=True))

    @property
    def given(self) -> sp.Basic:
        return self.args[1]

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        given = "" if self.given is sp.true else f" | {printer.doprint(self.given)}"
        return f"{self.word}({printer.doprint(self.subject)}{given})"


class AtPoint(Quantity):
    """A quantity with one more argument: a point, an order or a level."""

    @property
    def point(self) -> sp.Expr:
        return self.args[1]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol in self.subject.free_symbols:
            return Diff.of(self, symbol)
        bound = sp.Dummy(symbol.name, real=True)
        return Diff(self.func(self.subject, bound), bound, self.point, sp.S.One) * self.point.diff(symbol)


class E(Conditionable):
    word = "E"

    @property
    def is_positive_if_real(self) -> bool:
        bases = [f.as_base_exp()[0] for f in sp.Mul.make_args(self.subject) if not isinstance(f, sp.exp)]
        are_positive = all(isinstance(base, Variable) and base.law.has_positive_moments for base in bases)
        return len(bases) <= 1 and are_positive and self.given is sp.true


class Var(Conditionable):
    word = "Var"
    is_extended_nonnegative = True


class P(Conditionable):
    """The subject is an event: a relation, or And, Or and Not of relations."""

    word = "P"
    is_nonnegative = True


class Std(Quantity):
    word = "Std"
    is_extended_nonnegative = True


class Cov(Quantity):
    word = "Cov"


class Skewness(Quantity):
    word = "Skewness"


class Kurtosis(Quantity):
    """Excess kurtosis."""

    word = "Kurtosis"


class Cumulant(AtPoint):
    word = "cumulant"


class Pdf(AtPoint):
    """The density of the continuous part, not renormalised."""

    word = "pdf"
    is_extended_nonnegative = True


class Quantile(AtPoint):
    """The least x with P(X <= x) >= the point."""

    word = "quantile"


class Tvar(AtPoint):
    """The mean of the quantiles above the point."""

    word = "tvar"


class StopLoss(AtPoint):
    """E max(X - point, 0)."""

    word = "stop_loss"
    is_extended_nonnegative = True


class Transform(AtPoint):
    """The expectation of `kernel`."""

    @property
    def is_positive_if_real(self) -> bool:
        return True

    def kernel(self, value: sp.Expr) -> sp.Expr:
        return sp.exp(self.exponent * value)

    @property
    def exponent(self) -> sp.Expr:
        """The argument at which the mgf equals this transform."""
        raise NotImplementedError


class Pgf(Transform):
    word = "pgf"

    @property
    def is_positive_if_real(self) -> bool:
        point = self.point
        return point.is_positive_if_real if isinstance(point, Quantity) else bool(point.is_extended_positive)

    def kernel(self, value: sp.Expr) -> sp.Expr:
        return self.point**value

    @property
    def exponent(self) -> sp.Expr:
        return sp.log(self.point)


class Mgf(Transform):
    word = "mgf"

    @property
    def exponent(self) -> sp.Expr:
        return self.point


class Laplace(Transform):
    word = "laplace"

    @property
    def exponent(self) -> sp.Expr:
        return -self.point


class Cf(Transform):
    word = "cf"

    @property
    def exponent(self) -> sp.Expr:
        return sp.I * self.point


class Cgf(AtPoint):
    word = "cgf"


class Binder(sp.Expr):
    """An operation on `body` as a function of the dummy `symbol`, taken at `point`."""

    is_commutative = True
    is_number = False

    @property
    def body(self) -> sp.Expr:
        return self.args[0]

    @property
    def symbol(self) -> sp.Dummy:
        return self.args[1]

    @property
    def point(self) -> sp.Expr:
        return self.args[2]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return (self.body.free_symbols - {self.symbol}).union(*(arg.free_symbols for arg in self.args[2:]))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Diff.of(self, symbol)


class Diff(Binder):
    """Diff(body, symbol, point, order): a derivative. The order may be a symbol."""

    @classmethod
    def of(cls, body: sp.Expr, symbol: sp.Symbol, order: sp.Expr = sp.S.One) -> "Diff":
        bound = sp.Dummy(symbol.name, **symbol.assumptions0)
        return cls(body.xreplace({symbol: bound}), bound, symbol, order)

    @property
    def order(self) -> sp.Expr:
        return self.args[3]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol in self.body.free_symbols | self.order.free_symbols:
            return Diff.of(self, symbol)
        return Diff(self.body, self.symbol, self.point, self.order + 1) * self.point.diff(symbol)


class Lim(Binder):
    """Lim(body, symbol, point): a limit, taken from inside the region where the body is defined."""


class Conditional(Binder):
    """Conditional(body, symbol, point): the body, with its symbol at the random `point`.

    E(S | N) is Conditional(E(S with N fixed at n), n, N). Unlike a quantity, it is random.
    """
