"""Definitions and notation: rules that hold by what the words mean."""

import sympy as sp

from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.scopes import value_conditions
from symcomp._derive.shapes import affine, is_plain, where
from symcomp._laws.dependence import fix, is_random, replaceable, variables
from symcomp._laws.functions import Indicator
from symcomp._laws.operations import Defined
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import (
    Cgf,
    Conditional,
    Cov,
    Cumulant,
    Diff,
    E,
    Kurtosis,
    Mgf,
    P,
    Pdf,
    Quantile,
    Quantity,
    Skewness,
    Std,
    Transform,
    Var,
)
from symcomp._laws.variable import Composite, Variable

_MOST_TERMS_WRITTEN_OUT = 24


@rule(sp.Piecewise, Indicator, sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, by_definition=True)
def settled_case(node: sp.Expr, context: Context) -> Rewrite | None:
    """A distinction of cases that the conditions have settled."""
    if is_random(node) or node.has(sp.I):
        return None
    value, first = node, node.args[0]
    if isinstance(node, sp.Piecewise) and node.args[-1].cond is sp.true:
        value = where(context.region, *node.args)
    elif isinstance(node, Indicator):
        value = sp.S.One if context.proves(first) else sp.S.Zero if context.region.refutes(first) else node
    elif isinstance(node, sp.Abs):
        value = first if context.proves(first >= 0) else -first if context.proves(first <= 0) else node
    elif isinstance(node, sp.Min | sp.Max):
        beats = sp.Le if isinstance(node, sp.Min) else sp.Ge
        value = next((a for a in node.args if all(context.proves(beats(a, b)) for b in node.args)), node)
    elif isinstance(node, sp.floor | sp.ceiling) and context.region.is_integer(first):
        value = first
    return None if value == node else Rewrite(value, None)


@rule(Conditional, by_definition=True)
def conditional_value(node: Conditional, context: Context) -> Rewrite | None:
    """Once a conditional quantity is a formula in the given value, the variable takes that value's place."""
    if any(node.symbol in part.free_symbols for part in node.body.atoms(Quantity, Variable)):
        return None
    inside = context.given(*value_conditions(node.symbol, node.point, context.region))
    if any(
        part.has(node.symbol) and not inside.closed(part).expr.has(Diff) for part in node.body.atoms(Diff)
    ):
        return None  # at a random point, the derivative's conditions would be random too
    return Rewrite(node.body.xreplace({node.symbol: node.point}), None)


@rule(sp.Sum, sp.Product, by_definition=True)
def short_sum(node: sp.Sum | sp.Product, context: Context) -> Rewrite | None:
    """A sum or product of a few terms is written out."""
    *inner, (index, first, last) = node.limits
    length = last - first + 1
    if not length.is_Integer or length > _MOST_TERMS_WRITTEN_OUT:
        return None
    body = node.func(node.function, *inner) if inner else node.function
    combine = sp.Add if isinstance(node, sp.Sum) else sp.Mul
    return Rewrite(combine(*(body.xreplace({index: first + j}) for j in range(length))), None)


@rule(E, Var, Cov, Cumulant, Transform, Pdf, P, by_definition=True)
def of_constant(node: Quantity, context: Context) -> Rewrite | None:
    """The quantities of something that is not random."""
    constant = not is_random(node.subject) or (isinstance(node, Cov) and not is_random(node.args[1]))
    if not constant or not is_plain(node):
        return None
    if isinstance(node, Transform):
        return Rewrite(node.kernel(node.subject), None)
    if isinstance(node, Cumulant):
        return Rewrite(node.subject * Indicator(sp.Eq(node.point, 1)), None)
    if isinstance(node, P):
        return Rewrite(Indicator(node.subject), None)
    return Rewrite(node.subject if isinstance(node, E) else sp.S.Zero, None)


@rule(E, Var, Cov, Cumulant, Transform, Pdf, P, Quantile, by_definition=True)
def definition_of_variable(node: Quantity, context: Context) -> Rewrite | None:
    """A variable that is defined in terms of others gives way to its definition."""
    if not is_plain(node):
        return None
    subjects = sp.Tuple(*node.args)
    for variable in reversed(variables(subjects)):
        if variable.law.origins() and not replaceable(variable, subjects):
            continue  # its definition would only hide why no rule goes on
        if isinstance(law := variable.law, Composite):
            unfolded = node.func(*(fix(arg, variable, law.definition()) for arg in node.args))
            if isinstance(law, Defined):
                return Rewrite(unfolded, phrase("definition of {0}", variable))
            return Rewrite(unfolded, phrase(law.grounds or f"definition of the {LAW}"), law=law.title)
    return None


@rule(Std, Skewness, Kurtosis, by_definition=True)
def standardised_moment(node: Quantity, context: Context) -> Rewrite:
    subject = node.subject
    if isinstance(node, Std):
        return Rewrite(sp.sqrt(Var(subject)), phrase("definition of the standard deviation"))
    order, name = (3, "skewness") if isinstance(node, Skewness) else (4, "excess kurtosis")
    ratio = Cumulant(subject, order) / Cumulant(subject, 2) ** sp.Rational(order, 2)
    return Rewrite(ratio, phrase(f"definition of the {name}, in cumulants"))


@rule(Cgf, by_definition=True)
def cumulant_function(node: Cgf, context: Context) -> Rewrite:
    return Rewrite(sp.log(Mgf(*node.args)), phrase("definition of the cumulant generating function"))


@rule(E, by_definition=True)
def merged_powers(node: E, context: Context) -> Rewrite | None:
    """X X^k is X^(k + 1), and exponentials get one spelling, so that equal expectations look equal."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    others = []
    for factor in sp.Mul.make_args(node.subject):
        base, exponent = factor.as_base_exp()
        if isinstance(base, Variable) or (base is sp.E and is_random(exponent)):
            exponents[base] = exponents.get(base, sp.S.Zero) + exponent
        else:
            others.append(factor)
    if len(sp.Mul.make_args(node.subject)) == 1:
        return None
    if sp.E in exponents:
        shift, scale, core = affine(exponents[sp.E])
        exponents[sp.E] = shift + sp.Mul(core, *sp.Mul.make_args(sp.factor_terms(sp.expand_mul(scale))))
    merged = sp.Mul(*others, *(base**exponent for base, exponent in exponents.items()))
    return None if merged == node.subject else Rewrite(node.about(merged), None)
