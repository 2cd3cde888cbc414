"""The algebra of expectations, variances, covariances and cumulants."""

import sympy as sp

from symcomp._derive.existence import existence, free_quantities, is_logarithmic
from symcomp._derive.holes import cancelling_divisors
from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import (
    affine,
    as_falling,
    bell,
    falling,
    fixed_law,
    is_plain,
    is_small_order,
    law_of,
    multiplied_out,
)
from symcomp._laws.cases import cases_of, replaced
from symcomp._laws.dependence import independent, independent_groups, is_random, split_factors, variables
from symcomp._laws.family import Family
from symcomp._laws.functions import Indicator
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cov, Cumulant, E, P, Quantity, Var
from symcomp._laws.ranges import Sum
from symcomp._laws.support import is_nonnegative

_CONSTANTS = phrase("take out the constants")


@rule(E)
def central_moment(node: E, context: Context) -> Rewrite | None:
    """Central moments from cumulants, which add over sums and compose over compounds."""
    base, order = node.subject.as_base_exp()
    if not is_plain(node) or not is_small_order(order) or order == 1:
        return None
    shift, scale, core = affine(base)
    if shift != -scale * E(core) or (order > 2 and law_of(core, Generic)):
        return None
    if order == 2:
        return Rewrite(scale**2 * Var(core), phrase("definition of the variance"))
    cumulants = [sp.S.Zero, *(Cumulant(core, j) for j in range(2, order + 1))]
    total = sp.Add(*bell(int(order), cumulants).values())
    return Rewrite(scale**order * total, phrase("the central moment in terms of cumulants"))


@rule(Var, Cumulant, line="constants")
def scaling(node: Var | Cumulant, context: Context) -> Rewrite | None:
    """A shift changes only the mean, and a factor comes out to the power of the order."""
    shift, scale, core = affine(node.subject)
    order = node.point if isinstance(node, Cumulant) else sp.Integer(2)
    if core == node.subject or not is_plain(node):
        return None
    result = scale**order * node.about(core) + shift * Indicator(sp.Eq(order, 1))
    return Rewrite(result, _CONSTANTS)


@rule(Var, Cumulant)
def independent_sum(node: Var | Cumulant, context: Context) -> Rewrite | None:
    groups = independent_groups(sp.Add.make_args(node.subject))
    if len(groups) < 2 or not is_plain(node):
        return None
    what = "variances" if isinstance(node, Var) else "cumulants"
    total = sp.Add(*(node.about(sp.Add(*group)) for group in groups))
    return Rewrite(total, phrase(f"{what} of independent terms add"))


@rule(Cumulant, by_definition=True)
def low_cumulant(node: Cumulant, context: Context) -> Rewrite | None:
    if node.point not in (1, 2) or (fixed_law(node.subject, Family) is not None):
        return None
    quantity, words = (
        (E, "first cumulant is the mean") if node.point == 1 else (Var, "second cumulant is the variance")
    )
    return Rewrite(quantity(node.subject), phrase(f"the {words}"))


@rule(Cov)
def covariance(node: Cov, context: Context) -> Rewrite | None:
    first, second = node.args
    if first == second:
        return Rewrite(Var(first), phrase("the covariance of a variable with itself"))
    if independent(first, second):
        reason = phrase("{0} and {1} are independent", first, second)
        return Rewrite(sp.S.Zero, reason, existence([E(first), E(second)], context))
    if any(_may_cancel(side**2, context) for side in node.args):
        return None
    terms = [[split_factors(term) for term in sp.Add.make_args(side)] for side in node.args]
    pairs = ((a * b, Cov(x, y)) for a, x in terms[0] for b, y in terms[1])
    # A term with the factor 0 must not ask for its moments.
    total = sp.Add(*(factor * part for factor, part in pairs if context.closed(factor).expr != 0))
    return None if total == node else Rewrite(total, phrase("the covariance is bilinear"))


@rule(E, line="constants")
def constant_factor(node: E, context: Context) -> Rewrite | None:
    if not is_plain(node):
        return None
    factor, random = split_factors(
        sp.Mul(*(_with_constants_apart(f, context) for f in sp.Mul.make_args(node.subject)))
    )
    if isinstance(random, sp.binomial) and not is_random(order := random.args[1]):
        factor, random = factor / sp.factorial(order), falling(random.args[0], order)
    shift, scale, core = affine(random)
    if core == node.subject or (factor == 1 and core == random):
        return None
    value = factor * (shift + scale * E(core))
    dropped = existence({E(core)} - free_quantities(value), context)
    return Rewrite(value, _CONSTANTS, (*dropped, *cancelling_divisors(factor, core, context)))


def _with_constants_apart(factor: sp.Expr, context: Context) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    if base.is_Mul and is_random(base) and not is_random(exponent):
        constant, random = split_factors(base)
        if context.region.is_integer(exponent) or context.proves(constant > 0):
            return constant**exponent * random**exponent
    return factor


@rule(E)
def independent_product(node: E, context: Context) -> Rewrite | None:
    groups = independent_groups(sp.Mul.make_args(node.subject))
    if len(groups) < 2 or not is_plain(node):
        return None
    means = [E(sp.Mul(*group)) for group in groups]
    # A factor with mean 0 would take an infinite mean with it, before that was looked at.
    signed = [mean for mean in means if not is_nonnegative(mean.subject, context.region)]
    finite = tuple(c for mean in means for c in context.closed(mean).conditions) if signed else ()
    if any(context.closed(mean).expr == 0 for mean in signed):
        finite = existence(means, context)
    return Rewrite(sp.Mul(*means), phrase("the factors are independent"), finite)


@rule(E, by_definition=True)
def indicator_mean(node: E, context: Context) -> Rewrite | None:
    bases = [factor.as_base_exp() for factor in sp.Mul.make_args(node.subject)]
    if not is_plain(node) or not all(
        isinstance(base, Indicator) and power.is_positive for base, power in bases
    ):
        return None
    event = sp.And(*(base.args[0] for base, _ in bases))
    return Rewrite(P(event), phrase("the mean of an indicator is a probability"))


def _may_cancel(subject: sp.Expr, context: Context) -> bool:
    """Whether two terms may have infinite means while their sum has a finite one, as in X - max(X - d, 0)."""
    terms = [term for term in sp.Add.make_args(multiplied_out(subject)) if is_random(term)]
    masks = {variable: sp.Dummy() for variable in variables(subject)}
    if len(independent_groups(tuple(terms))) == len(terms):
        return False
    is_polynomial = replaced(subject, masks).is_polynomial(*masks.values())
    if is_polynomial and len(independent_groups(tuple(masks))) == len(masks):
        return False
    if any(all(is_nonnegative(sign * term, context.region) for term in terms) for sign in (1, -1)):
        return False
    means = [E(term) for term in terms if not is_logarithmic(term, context)]
    is_heavy = any(context.closed(mean).conditions for mean in means)
    return is_heavy and sum(bool(existence([mean], context)) for mean in means) > 1


@rule(E)
def mean_by_cases(node: E, context: Context) -> Rewrite | None:
    if not is_plain(node) or not _may_cancel(node.subject, context):
        return None
    if len(cases := cases_of(node.subject) or ()) < 2:
        return None
    total = sp.Add(*(E(value * Indicator(event)) for value, event in cases if value != 0))
    if total == node:
        return None
    return Rewrite(total, phrase("take the cases apart, since the terms alone may have infinite means"))


@rule(E)
def linearity(node: E, context: Context) -> Rewrite | None:
    subject = node.subject
    if not is_plain(node) or _may_cancel(subject, context):
        return None
    if isinstance(subject, sp.Sum):
        ends = sp.Tuple(*subject.limits)
        if not is_random(ends) and not ends.has(sp.oo, -sp.oo):
            return Rewrite(Sum(E(subject.function), *subject.limits), phrase("linearity of expectation"))
    if (factorial := as_falling(subject)) and is_small_order(factorial[1]):
        subject = sp.Mul(*(factorial[0] - j for j in range(factorial[1])))
    terms = [split_factors(term) for term in sp.Add.make_args(multiplied_out(subject))]
    total = sp.Add(*(factor * E(random) if random != 1 else factor for factor, random in terms))
    if total == node:
        return None
    return Rewrite(
        total, phrase("linearity of expectation" if node.subject.is_Add else "expand, and use linearity")
    )


@rule(Var, Cov, Cumulant)
def through_raw_moments(node: Quantity, context: Context) -> Rewrite | None:
    """The last resort for what has no structure to follow: back to plain moments."""
    subject = node.subject
    if not is_plain(node):
        return None
    if isinstance(node, Cov):
        other = node.args[1]
        return Rewrite(
            E(subject * other) - E(subject) * E(other), phrase("the covariance in terms of moments")
        )
    if isinstance(node, Var):
        if law_of(subject, Generic) and not context.canonical:
            return None
        return Rewrite(E(subject**2) - E(subject) ** 2, phrase("the variance in terms of moments"))
    if not isinstance(node, Cumulant) or not is_small_order(node.point):
        return None
    polynomials = bell(int(node.point), [E(subject**j) for j in range(1, node.point + 1)])
    total = sp.Add(*((-1) ** (k - 1) * sp.factorial(k - 1) * value for k, value in polynomials.items()))
    return Rewrite(total, phrase("the cumulant in terms of moments"))
