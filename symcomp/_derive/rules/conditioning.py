"""Conditioning: on an event, on a variable that others are built on, and on the cases of a table."""

from collections.abc import Callable, Iterator

import sympy as sp

from symcomp._derive.existence import absolute_convergence
from symcomp._derive.holes import has_hole, nonzero_divisors
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.scopes import value_conditions
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.dependence import (
    ancestry,
    fix,
    independent,
    is_random,
    parents,
    pivots,
    replaceable,
    separates,
    variables,
)
from symcomp._laws.finite import Finite
from symcomp._laws.functions import Indicator
from symcomp._laws.generic import Generic
from symcomp._laws.modified import Given
from symcomp._laws.operations import Mixed, Mixture
from symcomp._laws.phrase import phrase
from symcomp._laws.process import period_of
from symcomp._laws.quantities import (
    Conditionable,
    Conditional,
    Cov,
    E,
    Laplace,
    P,
    Pdf,
    Quantity,
    Transform,
    Var,
)
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.variable import Variable
from symcomp._numeric.evaluator import holds
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._trials.stand_ins import generic_variables

_MOST_VARIABLES = 3  # that are tried in every order
_MOST_CASES = 40  # in a table whose every case needs a derivation of its own


@rule(E, Var, P)
def given_value(node: Conditionable, context: Context) -> Rewrite | None:
    """Given V = v, put v for V."""
    if is_plain(node) or _is_null(node.given, context):
        return None
    if independent(node.subject, node.given):
        return Rewrite(node.func(node.subject), phrase("the condition is independent of it"))
    event = as_comparison(node.given)
    if event is None or event.relation is not sp.Eq or not isinstance(event.variable, Variable):
        return None
    possible = value_conditions(event.point, event.variable, context.region)
    if not separates(event.variable, node.subject) or any(map(context.region.refutes, possible)):
        return None
    fixed = _anonymous(fix(node.subject, event.variable, event.point), node.subject)
    reason = phrase("put {0} for {1}", event.point, event.variable)
    return Rewrite(node.func(fixed), reason, nonzero_divisors(fixed) if has_hole(node, context) else ())


def _is_null(event: sp.Basic, context: Context) -> bool:
    """Whether the event has probability 0 and no density in its place, or is a fixed one that may have."""
    weight = chance_of(event, context.region)
    if weight is None:
        return False
    weight = context.closed(weight).expr
    if weight.is_Number or weight.free_symbols or generic_variables(weight):
        return bool(weight == 0)
    try:
        return not holds(weight > 0, {})
    except (InputError, OutOfReachError):
        return True


def chance_of(event: sp.Basic, region: Region) -> sp.Expr | None:
    """What must be positive for `event` to be a condition, if that can be written down."""
    if not any(support_of(part.lhs - part.rhs, region).density for part in event.atoms(sp.Eq)):
        return P(event)
    seen = as_comparison(event)
    return seen and P(event) + Pdf(seen.variable, seen.point)


@rule(Pdf)
def density_given_value(node: Pdf, context: Context) -> Rewrite | None:
    law = fixed_law(node.subject, Given)
    fixed = law and given_value.match(E(law.source, law.event), context)
    return (fixed and Rewrite(node.about(fixed.expr.subject), fixed.reason)) or None


def _anonymous(fixed: sp.Basic, original: sp.Basic) -> sp.Basic:
    """`fixed` with new variables for those whose law has changed, since their names mean the old ones."""
    for variable in ancestry(fixed):
        if variable not in ancestry(original) and variable.tag.owner is None:
            return _anonymous(fix(fixed, variable, variable.law.adopted("given", variable)), original)
    return fixed


@rule(E)
def share_of_total(node: E, context: Context) -> Rewrite | None:
    """If log E exp(-sA) = c log E exp(-sT) for an independent term A of T, then E(A | T) = c T.

    For the derivative in s shows that A and c T have the same mean under each weight exp(-sT).
    """
    event = as_comparison(node.given)
    if event is None or event.relation is not sp.Eq or not event.variable.is_Add:
        return None
    total, part, region = event.variable, node.subject, context.region
    rest = total - part
    if not independent(part, rest) or not all(is_nonnegative(term, region) for term in (part, rest)):
        return None
    if any(map(region.refutes, value_conditions(event.point, total, region))) or _is_null(
        node.given, context
    ):
        return None
    s = sp.Dummy("s", real=True)
    forms = (context.given(s > 0).closed(Laplace(term, s)).expr for term in (part, rest))
    own, other = (sp.expand_log(sp.log(form), force=True) for form in forms)
    masks = opaque_parts(own + other)
    share = sp.cancel((own / (own + other)).xreplace(masks)).xreplace({m: q for q, m in masks.items()})
    if s in share.free_symbols:
        return None
    words = "the Laplace transform of {0} is that of {1} to the power {2}, so this is its share of the total"
    return Rewrite(share * event.point, phrase(words, part, total, share))


@rule(E, Var, P, by_definition=True)
def given_event(node: Conditionable, context: Context) -> Rewrite | None:
    """The definition of conditional probability and expectation, for an event that can happen."""
    subject, event = node.subject, node.given
    if is_plain(node):
        return None
    if isinstance(node, Var):
        moments = E(subject**2, event) - E(subject, event) ** 2
        return Rewrite(moments, phrase("the conditional variance in terms of moments"))
    if any(_may_be_null(equation, context) for equation in event.atoms(sp.Eq)):
        return None
    joint = P(sp.And(subject, event)) if isinstance(node, P) else E(subject * Indicator(event))
    values = {s for s in event.free_symbols if context.conditioned and isinstance(s, sp.Dummy)}
    left = context.closed(joint / P(event)).expr.atoms(sp.Eq) if values else ()
    if any(is_random(equation) and values & equation.free_symbols for equation in left):
        return None  # inside E(X | N), the event N = n would have to be written N = N
    what = "probability" if isinstance(node, P) else "expectation"
    return Rewrite(joint / P(event), phrase(f"definition of conditional {what}"))


def _may_be_null(equation: sp.Eq, context: Context) -> bool:
    """Whether it may fix a value of a continuous part, where a ratio of densities is meant and not 0/0."""
    gap = support_of(equation.lhs - equation.rhs, context.region)
    if not gap.atoms or not gap.density:
        return not gap.atoms
    return 0 not in (gap.lower, gap.upper) and not context.proves(context.closed(P(equation)).expr > 0)


def _random_arguments(node: Quantity) -> sp.Tuple:
    return sp.Tuple(*node.args[: 2 if isinstance(node, Cov) else 1])


def _with_fixed(node: Quantity, variable: Variable, value: sp.Expr) -> Quantity:
    return node.func(*(fix(arg, variable, value) for arg in node.args))


def _useful_pivots(
    node: Quantity, context: Context
) -> Iterator[tuple[Variable, Callable[[Quantity], sp.Expr]]]:
    """Each variable given which `node` has a closed form, with the map from a quantity to its conditional."""
    subjects = _random_arguments(node)
    if not is_plain(node) or subjects.has(Conditional):
        return
    if any(law_of(v, Mixture) and not is_random(v.law.given["weights"]) for v in variables(subjects)):
        return  # its components are no conditions to take: `mixture` splits it first
    shared = [
        v for child in ancestry(subjects) if isinstance(child.law, Mixed) for v in variables(child.law.mixing)
    ]
    # Linearity parts several increments at once, where their counts would be tried in every order.
    increments = list(filter(period_of, ancestry(subjects)))
    counts = {count for increment in increments for count in parents(increment) if increments[1:]}
    for pivot in sorted((v for v in pivots(subjects) if v not in counts), key=lambda v: v not in shared):
        value = sp.Dummy(pivot.name or "v", real=True)
        inside = context.given(*value_conditions(value, pivot, context.region))
        if inside.frees(_with_fixed(node, pivot, value), value):

            def conditional(quantity: Quantity, pivot: Variable = pivot, value: sp.Dummy = value) -> sp.Expr:
                return Conditional(_with_fixed(quantity, pivot, value), value, pivot)

            yield pivot, conditional


@rule(E, Transform, line="total")
def total_expectation(node: E | Transform, context: Context) -> Rewrite | None:
    for pivot, conditional in _useful_pivots(node, context):
        inner = E(node.kernel(node.subject)) if isinstance(node, Transform) else node
        return Rewrite(E(conditional(inner)), phrase("law of total expectation, conditioning on {0}", pivot))
    return None


@rule(Var, line="total")
def total_variance(node: Var, context: Context) -> Rewrite | None:
    for pivot, conditional in _useful_pivots(node, context):
        total = E(conditional(node)) + Var(conditional(E(node.subject)))
        return Rewrite(total, phrase("law of total variance, conditioning on {0}", pivot))
    return None


@rule(Cov)
def total_covariance(node: Cov, context: Context) -> Rewrite | None:
    for pivot, conditional in _useful_pivots(node, context):
        first, second = (side if side == pivot else conditional(E(side)) for side in node.args)
        within = sp.S.Zero if pivot in node.args else E(conditional(node))
        return Rewrite(
            within + Cov(first, second), phrase("law of total covariance, conditioning on {0}", pivot)
        )
    return None


@rule(P, Pdf)
def total_probability(node: P | Pdf, context: Context) -> Rewrite | None:
    for pivot, conditional in _useful_pivots(node, context):
        if isinstance(node, Pdf) and not _keeps_density(node, pivot, context):
            continue
        return Rewrite(E(conditional(node)), phrase("law of total probability, conditioning on {0}", pivot))
    return None


def _keeps_density(node: Pdf, pivot: Variable, context: Context) -> bool:
    """Whether the density is the mean of the conditional ones: atoms that move with the pivot add to it."""
    fixed = fix(node.subject, pivot, sp.Dummy(real=True))
    return not support_of(pivot, context.region).density or not support_of(fixed, context.region).atoms


@rule(E, Transform, P, Pdf)
def mixture(node: Quantity, context: Context) -> Rewrite | None:
    """What is linear in the law is the weighted mean over the components."""
    for variable in variables(node.subject) if is_plain(node) else ():
        law = variable.law
        if isinstance(law, Mixture) and not is_random(law.weights) and replaceable(variable, node.subject):
            cases = (
                w * _with_fixed(node, variable, c) for c, w in zip(law.components, law.weights, strict=True)
            )
            return Rewrite(sp.Add(*cases), phrase("condition on the component of the mixture {0}", variable))
    return None


@rule(E, Transform, P, Pdf, line="table")
def table_of_values(node: Quantity, context: Context) -> Rewrite | None:
    """A variable with finitely many values is summed out."""
    for variable in ancestry(node.subject) if is_plain(node) else ():
        law = fixed_law(variable, Finite)
        if law is None or not separates(variable, node.subject):
            continue
        alone = ancestry(node.subject) == (variable,)
        if not alone and len(law.masses()) > _MOST_CASES:
            continue
        cases = [
            (_anonymous(fix(node.subject, variable, value), node.subject), p) for value, p in law.masses()
        ]
        total = sp.Add(*(p * node.about(case) for case, p in cases))
        if alone:
            return Rewrite(total, phrase(f"sum over the values of the {LAW}"), law=law.title)
        if not total.has(sp.nan, sp.zoo) and not context.closed(total).expr.has(node.func):
            return Rewrite(total, phrase("condition on the values of {0}", variable))
    return None


@rule(Var, line="table")
def variance_of_table(node: Var, context: Context) -> Rewrite | None:
    law = fixed_law(node.subject, Finite)
    if law is None or not is_plain(node):
        return None
    first, second = (sp.Add(*(p * value**order for value, p in law.masses())) for order in (1, 2))
    return Rewrite(second - first**2, phrase(f"sum over the values of the {LAW}"), law=law.title)


@rule(E, P)
def one_at_a_time(node: E | P, context: Context) -> Rewrite | None:
    """For a function of independent variables, hold one of them fixed, if that leads to a closed form."""
    found = variables(node.subject)
    if not is_plain(node) or not 2 <= len(found) <= _MOST_VARIABLES or node.has(Conditional):
        return None
    for variable in (v for v in reversed(found) if separates(v, node.subject)):
        value = sp.Dummy(variable.name or "v", real=True)
        inner = _with_fixed(node, variable, value)
        if context.given(*value_conditions(value, variable, context.region)).frees(inner, value):
            total = E(Conditional(inner, value, variable))
            form = context.closed(total)
            left = form.expr.atoms(Quantity)
            if all(law_of(v, Generic) for quantity in left for v in variables(quantity.subject)):
                inside = context.given(*form.conditions)
                finite = absolute_convergence(node, inside) if isinstance(node, E) else ()
                return Rewrite(total, phrase("condition on {0}", variable), finite)
    return None
