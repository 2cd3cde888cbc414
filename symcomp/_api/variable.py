"""The random variable that Python users hold."""

from collections.abc import Callable
from operator import add, mul, sub, truediv
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.printing.precedence import precedence
from sympy.printing.pretty.stringpict import prettyForm

from symcomp._api import formulas
from symcomp._api.arguments import (
    Wrapper,
    expression,
    not_random,
    refuse_two_versions,
    replacements,
)
from symcomp._laws import quantities as q
from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.notation import plain
from symcomp._laws.variable import Variable
from symcomp._runtime.door import door, methods_behind_door
from symcomp._runtime.errors import InputError

if TYPE_CHECKING:
    from symcomp._api.frozen import Frozen


def public(expr: sp.Basic) -> Any:
    """The engine's expression as a user gets it: a RandomVariable if it is random."""
    return RandomVariable(expr) if isinstance(expr, sp.Expr) and is_random(expr) else expr


def _operator(operation: Callable[[sp.Expr, sp.Expr], sp.Expr], *, reflected: bool = False) -> Any:
    def method(self: "RandomVariable", other: object) -> sp.Expr:
        operands = self.args[0], expression(other, "what a random variable is combined with")
        return public(operation(*(reversed(operands) if reflected else operands)))

    return method


@methods_behind_door
class RandomVariable(Wrapper):
    """A random variable, as a law such as `Poisson(2)` gives it, or an expression in such variables.

    Arithmetic gives new variables, and comparison gives events. The methods return SymPy expressions;
    one that holds only in part of its range is a Piecewise.
    """

    is_commutative = True
    is_number = False
    _op_priority = 100.0  # so that `symbol * variable` comes here too
    __array_ufunc__ = None  # and `numpy_number * variable`

    def __new__(cls, expr: object) -> "RandomVariable":
        inner = expression(expr, "a random variable")
        refuse_two_versions(inner)
        return super().__new__(cls, inner)

    __add__, __radd__ = _operator(add), _operator(add, reflected=True)
    __sub__, __rsub__ = _operator(sub), _operator(sub, reflected=True)
    __mul__, __rmul__ = _operator(mul), _operator(mul, reflected=True)
    __truediv__, __rtruediv__ = _operator(truediv), _operator(truediv, reflected=True)
    __pow__, __rpow__ = _operator(pow), _operator(pow, reflected=True)

    def __neg__(self) -> "RandomVariable":
        return RandomVariable(-self.args[0])

    def __abs__(self) -> "RandomVariable":
        return RandomVariable(sp.Abs(self.args[0]))

    def _eval_is_real(self) -> bool | None:
        return self.args[0].is_real

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        inner = self.args[0]
        return plain(inner) if inner.has(q.Conditional) else printer.doprint(inner)

    def _latex(self, printer: Any) -> str:
        return _typeset(self.args[0], printer)

    def _pretty(self, printer: Any) -> prettyForm:
        return printer._print(self.args[0])

    @property
    def precedence(self) -> int:
        """SymPy's printers ask for this to place brackets."""
        return precedence(self.args[0])

    def subs(self, *values: Any) -> "RandomVariable":
        """The same variable with values for symbols, put in at once: `subs({p: 0.3})` or `subs(p, 0.3)`."""
        if len(values) not in (1, 2):
            raise InputError("subs takes a dict from symbols to values, or one symbol and its value")
        inner = self.args[0].xreplace(replacements(self, values[0] if len(values) == 1 else [values]))
        made = RandomVariable(inner)
        model_conditions(inner)  # refuses values that give no law
        return made

    def mean(self) -> sp.Expr:
        """E X."""
        return formulas.formula(q.E(self.args[0]))

    def variance(self) -> sp.Expr:
        """Var X."""
        return formulas.formula(q.Var(self.args[0]))

    def std(self) -> sp.Expr:
        """The standard deviation."""
        return formulas.formula(q.Std(self.args[0]))

    def moment(self, k: object, central: bool = False) -> sp.Expr:
        """E X^k, or E (X - E X)^k if `central`."""
        inner = self.args[0]
        return formulas.formula(q.E((inner - q.E(inner) if central else inner) ** not_random(k, "the order")))

    def factorial_moment(self, k: object) -> sp.Expr:
        """E X (X - 1) ... (X - k + 1)."""
        order = not_random(k, "the order")
        if order.is_integer is False or order.is_negative:
            raise InputError(
                f"the order of a factorial moment must be a whole number, 0 or more, not {order}"
            )
        return formulas.formula(q.E(sp.ff(self.args[0], order, evaluate=order in (0, 1))))

    def cumulant(self, k: object) -> sp.Expr:
        """The cumulant of order k."""
        return formulas.formula(q.Cumulant(self.args[0], not_random(k, "the order")))

    def skewness(self) -> sp.Expr:
        """The third cumulant over the cube of the standard deviation."""
        return formulas.formula(q.Skewness(self.args[0]))

    def kurtosis(self) -> sp.Expr:
        """The excess kurtosis: the fourth cumulant over the squared variance."""
        return formulas.formula(q.Kurtosis(self.args[0]))

    def pgf(self, z: object) -> sp.Expr:
        """The probability generating function E z^X."""
        return formulas.formula(q.Pgf(self.args[0], not_random(z, "z")))

    def mgf(self, t: object) -> sp.Expr:
        """The moment generating function E exp(tX)."""
        return formulas.formula(q.Mgf(self.args[0], not_random(t, "t")))

    def cgf(self, t: object) -> sp.Expr:
        """The cumulant generating function log E exp(tX)."""
        return formulas.formula(q.Cgf(self.args[0], not_random(t, "t")))

    def cf(self, t: object) -> sp.Expr:
        """The characteristic function E exp(itX)."""
        return formulas.formula(q.Cf(self.args[0], not_random(t, "t")))

    def laplace(self, s: object) -> sp.Expr:
        """The Laplace transform E exp(-sX)."""
        return formulas.formula(q.Laplace(self.args[0], not_random(s, "s")))

    def pmf(self, k: object) -> sp.Expr:
        """P(X = k)."""
        return formulas.mass(self.args[0], not_random(k, "k"))

    def pdf(self, x: object) -> sp.Expr:
        """The density of the continuous part, not renormalised."""
        return formulas.density(self.args[0], not_random(x, "x"))

    def cdf(self, x: object) -> sp.Expr:
        """P(X <= x)."""
        return formulas.tail(self.args[0], not_random(x, "x"), upper=False)

    def sf(self, x: object) -> sp.Expr:
        """The survival function P(X > x)."""
        return formulas.tail(self.args[0], not_random(x, "x"), upper=True)

    def quantile(self, level: object) -> sp.Expr:
        """The least x with P(X <= x) >= level."""
        return formulas.formula(q.Quantile(self.args[0], not_random(level, "the level")))

    def tvar(self, level: object) -> sp.Expr:
        """The mean of the quantiles above the level."""
        return formulas.formula(q.Tvar(self.args[0], not_random(level, "the level")))

    def stop_loss(self, d: object) -> sp.Expr:
        """E max(X - d, 0)."""
        return formulas.formula(q.StopLoss(self.args[0], not_random(d, "d")))

    def frozen(self) -> "Frozen":
        """The law over NumPy arrays, with the methods of a frozen distribution of `scipy.stats`."""
        from symcomp._api.frozen import Frozen

        return Frozen(self.args[0])

    def plot(
        self,
        *others: object,
        kind: str = "density",
        between: tuple[float, float] | None = None,
        log: bool | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw this law and `others` on the matplotlib axes `ax`, or on new ones, and return the axes.

        `kind` is "density" (with the masses of atoms), "cdf" or "tail". `between` is the range of values,
        by default from the quantiles. `log` sets the vertical scale, which by default is a log for tails.
        A RiskProcess shows its ruin curve, and the kind "paths" shows sample paths of a Reserve.
        """
        from symcomp._api.charts import chart_of, checked_range, name_of
        from symcomp._render.plots import draw, require_matplotlib

        require_matplotlib()
        laws = [expression(law, "what is plotted") for law in (self, *others)]
        if not all(map(is_random, laws)):
            raise InputError("plot takes random variables: give a range as between=(low, high)")
        ends = None if between is None else checked_range(between)
        return draw(chart_of([(name_of(law), law) for law in laws], kind, ends, log), ax)


@door()
def _typeset(expr: sp.Basic, printer: object) -> str:
    from symcomp._render.derivation import expression_latex

    return expression_latex(expr)


# SymPy's printers look for these hooks, and the engine's classes lie below the renderer.
for _kind in (Variable, q.Quantity, q.Binder, Indicator):
    _kind._latex = _typeset
    _kind._pretty = lambda expr, printer: prettyForm(plain(expr))
