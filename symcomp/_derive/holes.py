"""Outcomes at which a random expression has no value, as S/N has none at N = 0."""

from collections.abc import Iterator

import sympy as sp

from symcomp._derive.rule import Context, Rewrite
from symcomp._derive.shapes import law_of
from symcomp._laws.custom import Mass
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Binder, Cf, Cov, P, Quantity
from symcomp._laws.region import opaque_parts
from symcomp._laws.support import is_positive, support_of
from symcomp._laws.variable import Variable


def has_hole(node: sp.Basic, context: Context) -> bool:
    """Whether `node` is a quantity of something that may have no value, with a positive probability."""
    if not isinstance(node, Quantity) or node.has(sp.I, Cf):
        return False
    given = getattr(node, "given", sp.true)
    subjects = node.args if isinstance(node, Cov) else [node.subject]
    for hole, guard in (found for subject in subjects for found in _holes(subject, given, context)):
        # The zero of a user's mass function would cancel against the pole, and so get a weight.
        is_masked = guard is sp.true and any(law_of(variable, Mass) for variable in variables(hole))
        if _has_symbols(hole):  # a hole at certain values of these is one that the formula shows
            if context.proves(context.closed(P(hole & guard)).expr > 0):
                return True
        elif is_masked or context.closed(P(hole & guard)).expr != 0:
            return True
    return False


def hides_hole(node: sp.Expr, rewrite: Rewrite, context: Context) -> bool:
    """Whether the rules go on from `rewrite` to a formula with no trace of a hole, as n/n has none."""
    if rewrite.expr == node or not has_hole(node, context.given(*rewrite.finite)):
        return False
    form = context.closed(rewrite.expr)
    if form.expr.has(sp.nan, sp.zoo) or any(map(context.region.refutes, form.conditions)):
        return False
    return not any(has_hole(part, context) for part in form.expr.atoms(Quantity))


def nonzero_divisors(expr: sp.Expr) -> tuple[sp.Basic, ...]:
    """That each constant by which the whole of `expr` is divided is not 0."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(expr))
    divisors = (base for base, power in powers if power.is_negative and not is_random(base))
    return tuple(nonzero for base in divisors if (nonzero := sp.Ne(base, 0)) is not sp.true)


def cancelling_divisors(factor: sp.Expr, core: sp.Expr, context: Context) -> tuple[sp.Basic, ...]:
    """Those of `nonzero_divisors` that the mean of `core` may cancel, as a sum of n terms does 1/n."""
    if factor.has(Indicator, sp.Piecewise):  # the cases may leave out the pole
        return ()
    counts = (c for c in nonzero_divisors(factor) if c.is_Relational and context.region.is_integer(c.lhs))
    return tuple(c for c in counts if c.free_symbols & core.free_symbols)


def _holes(expr: sp.Basic, guard: sp.Basic, context: Context) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """Each event that leaves a part without a value, and the event on which that part counts."""
    if isinstance(expr, Variable | Binder | sp.Sum | sp.Product | sp.Integral) or not is_random(expr):
        return
    if isinstance(expr, sp.Piecewise):
        for value, case in expr.args:
            yield from _holes(value, guard & case, context)
            guard &= ~case
        return
    if isinstance(expr, sp.Pow | sp.log) and (hole := _hole(expr, context)) is not None:
        yield hole, guard
    switches = [arg.args[0] for arg in expr.args if isinstance(arg, Indicator)] if expr.is_Mul else []
    switches += expr.args if isinstance(expr, sp.And) else []
    guard = sp.And(guard, *(event for event in switches if not any(_holes(event, sp.true, context))))
    for arg in expr.args:
        yield from _holes(arg, guard, context)


def _hole(call: sp.Pow | sp.log, context: Context) -> sp.Basic | None:
    base, is_log = call.args[0], isinstance(call, sp.log)
    if not is_random(base):
        return None
    has_pole = is_log or (not is_random(call.exp) and context.region.is_positive(-call.exp))
    has_cut = is_log or (call.exp.is_Rational and not call.exp.is_Integer)
    if not (has_pole or has_cut):
        return None
    support = support_of(base, context.region)
    if has_cut and context.proves(support.lower < 0):
        return base <= 0 if has_pole else base < 0
    avoids_zero = not support.atoms or any(is_positive(sign * base, context.region) for sign in (1, -1))
    return sp.Eq(base, 0) if has_pole and not avoids_zero else None


def _has_symbols(event: sp.Basic) -> bool:
    """Outside the parameters of its laws."""
    masks = opaque_parts(event)
    return bool(event.xreplace(masks).free_symbols - {*masks.values()})
