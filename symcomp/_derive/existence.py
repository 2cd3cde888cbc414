"""Where a quantity exists, for the steps in which it drops out of a formula before it is looked at."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp

from symcomp._derive.rule import Context
from symcomp._derive.shapes import multiplied_out
from symcomp._laws.dependence import all_variables, is_random, split_factors, variables
from symcomp._laws.functions import Indicator, Phi
from symcomp._laws.generic import Generic
from symcomp._laws.quantities import BelowInfinity, Cf, E, Quantity, StopLoss, Transform
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.variable import Variable

_BOUNDED = Indicator | sp.sin | sp.cos | sp.atan | sp.tanh | Phi
SLOW = _BOUNDED | sp.Abs | sp.floor | sp.ceiling | sp.log | sp.Piecewise  # none outgrows its arguments


def existence(quantities: Iterable[sp.Expr], context: Context) -> tuple[sp.Basic, ...]:
    """The rules' conditions, and that the means which no rule finds are finite. Generic ones are taken so."""
    forms = (context.closed(quantity) for quantity in sorted(quantities, key=sp.default_sort_key))
    return tuple(c for form in forms for c in (*form.conditions, *_unknown_means(form.expr, context)))


def absolute_convergence(mean: E, context: Context) -> tuple[sp.Basic, ...]:
    """What Fubini's theorem needs, if values of both signs could cancel in an inner mean."""

    def size(expr: sp.Expr) -> sp.Expr:
        return next((s * expr for s in (1, -1) if is_nonnegative(s * expr, context.region)), sp.Abs(expr))

    subject = mean.subject
    if size(subject) in (subject, -subject) or not any(True for _ in _unknown_means(mean, context)):
        return ()
    bound = sp.Mul(*(factor for factor in sp.Mul.make_args(subject) if not isinstance(factor, Indicator)))
    terms = (split_factors(term)[1] for term in sp.Add.make_args(multiplied_out(bound)))
    if not existence([E(size(term)) for term in terms], context):
        return ()
    return existence([E(size(subject))], context)


def _unknown_means(expr: sp.Expr, context: Context) -> Iterator[sp.Basic]:
    for part in sorted(free_quantities(expr), key=sp.default_sort_key):
        if not isinstance(part, E | Transform | StopLoss) or part.has(sp.I, Cf):
            continue
        if any(isinstance(variable.law, Generic) for variable in all_variables(part)):
            continue
        summand = part.kernel(part.subject) if isinstance(part, Transform) else part.subject
        lower, upper = support_of(summand, context.region)[:2]
        if (lower.is_infinite or upper.is_infinite) and not _is_dominated(summand, context):
            has_one_sign = isinstance(part, StopLoss) or context.proves(lower >= 0)
            yield BelowInfinity(part if has_one_sign else E(sp.Abs(summand), getattr(part, "given", sp.true)))


def _is_dominated(summand: sp.Expr, context: Context) -> bool:
    """Whether it grows at most like a power of its variables, and the rules find those moments finite."""
    if (degree := _degree(summand, context)) == sp.oo:
        return False
    order = sp.ceiling(degree)
    forms = (context.closed(E(variable**order)) for variable in variables(summand))
    return not any(form.conditions or form.expr.has(Quantity) for form in forms)


def is_logarithmic(term: sp.Expr, context: Context) -> bool:
    """Whether it grows more slowly than every power of its variables, and so offsets none."""
    core = split_factors(term)[1]
    return isinstance(core, sp.log) and _degree(core.args[0], context) != sp.oo


def _degree(expr: sp.Expr, context: Context) -> sp.Expr:
    if not is_random(expr) or isinstance(expr, _BOUNDED):
        return sp.S.Zero
    if isinstance(expr, Variable):
        return sp.S.One
    if isinstance(expr, sp.Add | sp.Mul | sp.Min | sp.Max | sp.Abs | sp.floor | sp.ceiling):
        return (sp.Add if expr.is_Mul else sp.Max)(*(_degree(arg, context) for arg in expr.args))
    if isinstance(expr, sp.log) and context.proves(support_of(expr.args[0], context.region).lower > 0):
        return _degree(expr.args[0], context)
    is_root_or_power = expr.is_Pow and expr.exp.is_Rational and expr.exp > 0
    return expr.exp * _degree(expr.base, context) if is_root_or_power else sp.oo


@lru_cache(maxsize=8192)
def free_quantities(expr: sp.Basic) -> frozenset[Quantity]:
    """The outermost quantities that hold no symbol which `expr` binds."""
    if isinstance(expr, Quantity):
        return frozenset({expr})
    found = set().union(*map(free_quantities, expr.args))
    free = expr.free_symbols if found else set()
    return frozenset(quantity for quantity in found if quantity.free_symbols <= free)
