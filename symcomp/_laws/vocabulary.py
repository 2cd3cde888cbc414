"""The laws and quantities by name: the calls that a sheet and a Python program have in common."""

from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import Boolean

from symcomp._laws import quantities as q
from symcomp._laws.conditions import checked
from symcomp._laws.custom import Density, Mass
from symcomp._laws.dependence import ancestry, fix, is_random, separates, variables
from symcomp._laws.families import FAMILIES
from symcomp._laws.finite import Constant, Discrete
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.joint import refuse_running_laws
from symcomp._laws.modified import Given, Layer, Thinned, Truncated, ZeroModified
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Defined, Mixed, Mixture
from symcomp._laws.questions import (
    CompoundPoissonForm,
    DispersionForm,
    Estimator,
    LogConcavity,
    Recurrence,
    RuinAsymptotics,
    RuinEquation,
    TailBounds,
    TailClass,
)
from symcomp._laws.reshaped import Approximation, Discretized, Equilibrium, Esscher
from symcomp._laws.risk import (
    AggregateClaims,
    MaximalLoss,
    Reserve,
    RiskProcess,
    is_process,
    process_of,
    refuse_processes,
)
from symcomp._laws.ruin import adjustment, ruin, ruin_approx
from symcomp._laws.variable import Law, Variable
from symcomp._runtime.errors import InputError

LAWS: dict[str, type[Law]] = {
    kind.__name__: kind
    for kind in (
        *FAMILIES,
        Density,
        Mass,
        Discrete,
        Constant,
        Generic,
        GenericCount,
        Compound,
        Mixture,
        Mixed,
        Thinned,
        Truncated,
        ZeroModified,
        Given,
        Layer,
        Equilibrium,
        Esscher,
        Discretized,
        Approximation,
        RiskProcess,
        MaximalLoss,
        AggregateClaims,
        Reserve,
    )
}


def new_variable(kind: type[Law], /, *positional: object, **named: object) -> Variable:
    """A new variable, independent of all that it is not built on."""
    variable = kind.new(*positional, **named)
    refuse_running_laws(sp.Tuple(*variable.args[1:]))
    return checked(variable)


def declare(name: str, expr: sp.Expr) -> Variable:
    """The variable of the line `name ~ expr`."""
    if isinstance(expr, Variable) and expr.name:
        raise InputError(
            f"{name} ~ {expr.name} is ambiguous: write {name} := {expr.name} for the same variable,"
            f" or {name} ~ Compound(1, {expr.name}) for an independent copy"
        )
    if not is_random(expr):
        raise InputError(
            f"{plain(expr)} is not a law: write {name} := {plain(expr)}, or {name} ~ Constant({plain(expr)})"
        )
    return (expr if isinstance(expr, Variable) else Defined.new(expr)).named(name)


def is_event(value: sp.Basic) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Expr)


def _check_variables(expr: sp.Basic) -> None:
    refuse_processes(expr)
    refuse_running_laws(expr)


def _expression(word: str, value: sp.Basic) -> sp.Expr:
    _check_variables(value)
    if not isinstance(value, sp.Expr):
        raise InputError(
            f"{word} takes an expression, not {plain(value)}; for an event use P(...) or indicator(...)"
        )
    return value


def _conditioned(kind: type[q.Conditionable], subject: sp.Basic, given: sp.Basic) -> sp.Expr:
    """`given` is an event, a random expression, or a list of such."""
    conditions = list(dict.fromkeys(given)) if isinstance(given, sp.Tuple) else [given]
    _check_variables(sp.Tuple(*conditions))
    event = sp.And(*filter(is_event, conditions))
    if event is sp.false:
        raise InputError(f"the condition of {kind.word} can never hold")
    values = {}
    for point in (condition for condition in conditions if not is_event(condition)):
        if not isinstance(point, sp.Expr) or not is_random(point):
            raise InputError(
                f"after | comes an event such as N = n, or something random such as N + M, not {plain(point)}"
            )
        values[point] = sp.Dummy(point.name if isinstance(point, Variable) and point.name else "v", real=True)
    fixed = _with_values(subject, values) if event is sp.true else None
    equations = (sp.Eq(point, value) for point, value in values.items())
    result = kind(subject, sp.And(event, *equations)) if fixed is None else kind(fixed)
    for point, value in reversed(values.items()):
        result = q.Conditional(result, value, point)
    return result


def _with_values(subject: sp.Basic, values: dict[sp.Expr, sp.Dummy]) -> sp.Basic | None:
    """`subject` with the values put in, parents first, if that is all that conditioning on them does."""
    points = sorted(values, key=lambda point: len(ancestry(point)))
    left = sp.Tuple(subject, *points)
    for index, point in enumerate(points, 1):
        if not isinstance(point, Variable) or not isinstance(variable := left[index], Variable):
            return None
        if not separates(variable, left):
            return None
        left = fix(left, variable, values[point])
    return left[0]


def expectation(expr: sp.Basic, given: sp.Basic = sp.true) -> sp.Expr:
    """The expected value, perhaps given an event, a random expression, or a list of such."""
    return _conditioned(q.E, _expression("E", expr), given)


def variance(expr: sp.Basic, given: sp.Basic = sp.true) -> sp.Expr:
    """The variance, perhaps given an event, a random expression, or a list of such."""
    return _conditioned(q.Var, _expression("Var", expr), given)


def probability(event: sp.Basic, given: sp.Basic = sp.true) -> sp.Expr:
    """The probability of an event, perhaps given another one, a random expression, or a list of such."""
    if not is_event(event):
        raise InputError(f"P takes an event such as {plain(event)} > 0, not the expression {plain(event)}")
    _check_variables(event)
    if event not in (sp.true, sp.false) and not variables(event) and not event.has(sp.Dummy):
        raise InputError(
            f"nothing is random in the event {plain(event)}: declare its variable, as in X ~ Poisson(2)"
        )
    return _conditioned(q.P, event, given)


def covariance(first: sp.Basic, second: sp.Basic) -> sp.Expr:
    """The covariance."""
    return q.Cov(_expression("Cov", first), _expression("Cov", second))


def estimator(variable: sp.Basic, parameter: sp.Basic) -> sp.Expr:
    """For `derive`: the maximum likelihood estimator of one symbol of a law, where it has a closed form."""
    return Estimator(_expression("estimator", variable), _expression("estimator", parameter))


def _of_law(kind: type[q.Quantity], doc: str) -> Callable[..., sp.Expr]:
    def quantity(variable: sp.Basic) -> sp.Expr:
        return kind(_expression(kind.word, variable))

    quantity.__doc__ = doc
    return quantity


def _ruin_asymptotics(process: sp.Basic) -> sp.Expr:
    """For `derive`: the probability, the time and the size of ruin from a large reserve."""
    return RuinAsymptotics(process_of(process, RuinAsymptotics.word).variable)


def _ruin_equation(process: sp.Basic, extra: sp.Basic | None = None, u: sp.Basic | None = None) -> sp.Expr:
    """For `derive`: the equations for ruin; or ruin with `extra` income, a formula in the reserve `u`."""
    process_of(process, RuinEquation.word)
    if extra is None and u is None:
        return RuinEquation(process)
    if not isinstance(extra, sp.Expr) or is_random(extra) or not isinstance(u, sp.Symbol) or process.has(u):
        raise InputError(
            "ruin_equation takes the extra income as a formula, and then a symbol for the reserve that the"
            " process does not use: ruin_equation(R, i*u, u)"
        )
    return RuinEquation(process, extra, u)


def _tail_bounds(subject: sp.Basic) -> sp.Expr:
    """For `derive`: exponential bounds on the ruin of a risk process, or on the tail of a compound sum."""
    return TailBounds(subject if is_process(subject) else _expression(TailBounds.word, subject))


def _at_point(kind: type[q.AtPoint], doc: str) -> Callable[..., sp.Expr]:
    def quantity(variable: sp.Basic, at: sp.Basic) -> sp.Expr:
        subject, point = _expression(kind.word, variable), _expression(kind.word, at)
        if not is_random(point):
            return kind(subject, point)
        value = sp.Dummy("v", real=True)  # a function of the law, taken at a random point
        return q.Conditional(kind(subject, value), value, point)

    quantity.__doc__ = doc
    return quantity


QUANTITIES: dict[str, Callable[..., sp.Expr]] = {
    "E": expectation,
    "Var": variance,
    "P": probability,
    "Cov": covariance,
    "Std": _of_law(q.Std, "The standard deviation."),
    "Skewness": _of_law(q.Skewness, "The third cumulant over the cube of the standard deviation."),
    "Kurtosis": _of_law(q.Kurtosis, "The excess kurtosis: the fourth cumulant over the squared variance."),
    "compound_poisson": _of_law(CompoundPoissonForm, "For `derive`: a count as a compound Poisson one."),
    "log_concavity": _of_law(LogConcavity, "For `derive`: whether masses are log-concave or log-convex."),
    "cumulant": _at_point(q.Cumulant, "The cumulant of the given order."),
    "pdf": _at_point(q.Pdf, "The density of the continuous part, not renormalised."),
    "quantile": _at_point(q.Quantile, "The least x with P(X <= x) >= q, for 0 < q < 1."),
    "tvar": _at_point(q.Tvar, "The tail value at risk: the mean of the quantiles above the level."),
    "stop_loss": _at_point(q.StopLoss, "The stop-loss premium E max(X - d, 0)."),
    "dispersion_form": _of_law(DispersionForm, "For `derive`: a law as an exponential dispersion model."),
    "tail_class": _of_law(TailClass, "For `derive`: how heavy the right tail is, and by which criterion."),
    "tail_bounds": _tail_bounds,
    "ruin_equation": _ruin_equation,
    "ruin_asymptotics": _ruin_asymptotics,
    "ruin": ruin,
    "adjustment": adjustment,
    "ruin_approx": ruin_approx,
    "estimator": estimator,
    "pgf": _at_point(q.Pgf, "The probability generating function E z^X."),
    "mgf": _at_point(q.Mgf, "The moment generating function E exp(tX)."),
    "cgf": _at_point(q.Cgf, "The cumulant generating function log E exp(tX)."),
    "cf": _at_point(q.Cf, "The characteristic function E exp(itX)."),
    "laplace": _at_point(q.Laplace, "The Laplace transform E exp(-sX)."),
    "recurrence": _of_law(Recurrence, "The recurrence for masses or moments."),
}
