"""Ruin probabilities and the adjustment coefficient."""

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.finite import Finite
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, Laplace, Mgf, P, Quantity
from symcomp._laws.ranges import Sum
from symcomp._laws.risk import RiskProcess
from symcomp._laws.ruin import Adjustment, Ruin, RuinApproximation
from symcomp._laws.support import is_nonnegative


def makes_profit(risk: RiskProcess, context: Context) -> bool | None:
    """True or False where the region settles it."""
    if context.proves(risk.net_profit):
        return True
    profit = context.closed(risk.premium - risk.rate * E(risk.claims))
    condition = sp.false if profit.expr.has(sp.nan, sp.zoo) else sp.And(*profit.conditions, profit.expr > 0)
    return True if context.proves(condition) else False if context.region.refutes(condition) else None


@rule(Ruin)
def certain_ruin(node: Ruin, context: Context) -> Rewrite | None:
    if context.proves(node.reserve < 0):
        return Rewrite(sp.S.One, phrase("the reserve is negative from the start"))
    if node.horizon == 0 and context.proves(node.reserve >= 0):
        return Rewrite(sp.S.Zero, phrase("no claim has come yet"))
    if node.horizon == sp.oo and makes_profit(node.risk, context) is False:
        return Rewrite(sp.S.One, phrase("without a net profit, ruin is certain"))
    return None


@rule(Ruin)
def constant_claims(node: Ruin, context: Context) -> Rewrite | None:
    """The Pollaczek-Khinchine series with uniform terms, summed over the count."""
    risk, u = node.risk, node.reserve
    law = fixed_law(risk.claims, Finite)
    if law is None or len(law.masses()) != 1 or node.horizon != sp.oo or not makes_profit(risk, context):
        return None
    size, k = law.masses()[0][0], sp.Dummy("k", integer=True)
    if u == 0 or not context.proves((u >= 0) & (size > 0)):
        return None
    deficit = risk.rate * (k * size - u) / risk.premium
    series = Sum(sp.exp(-deficit) * deficit**k / sp.factorial(k), (k, 0, sp.floor(u / size)))
    reason = (
        "Pollaczek–Khinchine: the ladder heights are uniform, and the sum over their count is exponential"
    )
    return Rewrite(1 - (1 - risk.rate * size / risk.premium) * series, phrase(reason))


@rule(Ruin, by_definition=True)
def ruin_as_tail(node: Ruin, context: Context) -> Rewrite | None:
    if node.horizon != sp.oo or not makes_profit(node.risk, context):
        return None
    tail = P(node.maximal_loss > node.reserve)
    if not context.expand and context.closed(tail).expr.has(P):
        return None
    return Rewrite(tail, phrase("ruin means that the maximal loss exceeds the reserve"))


@rule(sp.Integral)
def integrated_tail(node: sp.Integral, context: Context) -> Rewrite | None:
    """The Laplace transform and the moments of a tail are those of its variable."""
    (x, lower, upper), *outer = node.limits
    tails = [f for f in sp.Mul.make_args(node.function) if isinstance(f, P | Ruin) and x in f.free_symbols]
    if outer or (lower, upper) != (0, sp.oo) or len(tails) != 1:
        return None
    (tail,) = tails
    if isinstance(tail, Ruin):
        if tail.horizon != sp.oo or tail.reserve != x or not makes_profit(tail.risk, context):
            return None
        variable = tail.maximal_loss
    else:
        event = as_comparison(tail.subject)
        if event is None or event[1:] not in ((sp.Gt, x), (sp.Ge, x)) or not is_plain(tail):
            return None
        variable = event.variable
    if x in variable.free_symbols or not is_nonnegative(variable, context.region):
        return None
    constant, weight = (node.function / tail).as_independent(x, as_Add=False)
    base, exponent = weight.as_base_exp()
    if base is sp.E and not (s := -exponent / x).has(x) and context.proves(sp.Ne(s, 0)):
        value = (1 - Laplace(variable, s)) / s
    elif weight == 1 or (base == x and not exponent.has(x) and context.proves(exponent > -1)):
        order = sp.S.One if weight == 1 else exponent + 1
        value = E(variable**order) / order
    else:
        return None
    if not (isinstance(tail, Ruin) or law_of(variable, Generic)):
        return None  # a known tail is better integrated than turned back into a moment
    return Rewrite(constant * value, phrase("it is the tail of {0}: integrate by parts", variable))


@rule(Adjustment)
def lundberg_equation(node: Adjustment, context: Context) -> Rewrite | None:
    """With a rational mgf the equation is polynomial, and the coefficient is its least positive root."""
    risk, r = node.risk, sp.Dummy("r", real=True)
    mgf = context.closed(Mgf(risk.claims, r)).expr
    if not makes_profit(risk, context) or mgf.has(Quantity) or not mgf.is_rational_function(r):
        return None
    if any(abs(power.exp) > 2 for power in mgf.atoms(sp.Pow) if power.has(r)):
        return None
    if not _keeps_its_poles(mgf, r, context):
        return None
    equation = sp.fraction(sp.cancel((risk.rate * (mgf - 1) - risk.premium * r) / r))[0]
    coefficients = sp.Poly(equation, r).monic().all_coeffs()
    if len(coefficients) == 2:
        root = -coefficients[1]
    elif len(coefficients) == 3:
        root = -coefficients[1] / 2 - sp.sqrt(
            collected(coefficients[1] ** 2 / 4 - coefficients[2], context.region)
        )
    else:
        return None
    equality = sp.Eq(risk.rate * (mgf - 1), risk.premium * r, evaluate=False)
    return Rewrite(
        sp.expand(root) if len(coefficients) == 2 else root,
        phrase("the least positive root of {0}", equality),
    )


def _keeps_its_poles(mgf: sp.Expr, r: sp.Symbol, context: Context) -> bool:
    """Where a weight is 0, its pole becomes a false root. Two poles that merge leave a true one."""
    top, bottom = sp.fraction(sp.cancel(mgf))
    merging = sp.discriminant(bottom, r)
    factors = (factor for factor, _ in sp.factor_list(sp.resultant(top, bottom, r))[1])
    return all(context.proves(sp.Ne(f, 0)) or (merging != 0 and sp.rem(merging, f) == 0) for f in factors)


@rule(RuinApproximation, by_definition=True)
def approximation(node: RuinApproximation, context: Context) -> Rewrite | None:
    needed = node.prerequisite()
    if isinstance(needed, Adjustment):
        needed = Mgf(node.risk.claims, sp.Dummy("r", positive=True))
    form = context.closed(needed)
    if form.expr == sp.oo or context.region.refutes(sp.And(*form.conditions)):
        return None
    return Rewrite(*node.meaning()) if makes_profit(node.risk, context) else None
