"""Limits at infinity: of tails, of ruin probabilities and of explicit formulas."""

import sympy as sp

from symcomp._derive.growth import limit_at_infinity
from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.rules.ruin import makes_profit
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain
from symcomp._derive.tail_weight import has_steep_mgf, law_key, tail_of
from symcomp._laws.dependence import fix, variables
from symcomp._laws.family import Family
from symcomp._laws.notation import plain
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, Lim, P, Quantity, StopLoss
from symcomp._laws.ruin import APPROXIMATIONS, Ruin
from symcomp._laws.tails import Weight
from symcomp._runtime.errors import UndefinedError

Equivalent = tuple[sp.Expr, str]


@rule(Lim)
def equivalent_factors(node: Lim, context: Context) -> Rewrite | None:
    """In a product, a tail or a ruin probability may give way to what it is asymptotic to."""
    if node.point != sp.oo:
        return None
    x, factors, reasons = node.symbol, [], []
    for factor in sp.Mul.make_args(node.body):
        base, power = factor.as_base_exp()
        found = None
        if x in base.free_symbols and x not in power.free_symbols:
            if isinstance(base, P):
                found = _of_probability(base, x, context)
            elif isinstance(base, Ruin) and base.horizon == sp.oo:
                found = (_in_traffic if x in base.subject.free_symbols else of_large_reserve)(
                    base, x, context
                )
        factors.append(found[0] ** power if found else factor)
        reasons += [found[1]] if found and found[0] != base else []
    if not reasons:
        return None
    body = sp.powsimp(_with_one_name_a_law(sp.Mul(*factors)), combine="exp")
    value = Lim(body, x, sp.oo) if x in body.free_symbols else body
    return Rewrite(value, phrase("; ".join(dict.fromkeys(reasons))))


def _with_one_name_a_law(body: sp.Expr) -> sp.Expr:
    """So that the tails of two variables with one law cancel."""
    first: dict[object, sp.Expr] = {}
    tails = (p for p in sorted(body.atoms(P), key=sp.default_sort_key) if len(variables(p.subject)) == 1)
    pairs = ((p, variables(p.subject)[0]) for p in tails if is_plain(p))
    return body.xreplace({p: p.about(fix(p.subject, v, first.setdefault(law_key(v), v))) for p, v in pairs})


def _of_probability(node: P, x: sp.Symbol, context: Context) -> Equivalent | None:
    event = as_comparison(node.subject)
    if event is None or not is_plain(node) or x in event.variable.free_symbols:
        return None
    moving = event.point.as_independent(x, as_Add=True)[1]
    if limit_at_infinity(1 / moving, x, context.region) != 0 or not context.given(x > 1).proves(moving > 0):
        return None
    if event.relation in (sp.Lt, sp.Le):
        return sp.S.One, "a distribution function tends to 1"
    tail = tail_of(event.variable, context) if event.relation in (sp.Gt, sp.Ge) else None
    if tail is None or tail.weight < Weight.LONG or not tail.like:
        return None
    if tail.like == ((1, event.variable),) and moving != event.point:
        return tail.equivalent(moving), "a long tail does not feel a shift"
    return tail.equivalent(moving), "with subexponential terms, a sum is large through one of them"


def of_large_reserve(node: Ruin, x: sp.Symbol, context: Context) -> Equivalent | None:
    risk, u = node.risk, node.reserve
    if u.diff(x).has(x) or not context.proves(u.diff(x) > 0) or not makes_profit(risk, context):
        return None
    if has_steep_mgf(risk.claims, context):
        return APPROXIMATIONS["cramer_lundberg"](node, u)[0], "Cramér–Lundberg, by the key renewal theorem"
    tail = tail_of(risk.claims, context)
    if tail is None or tail.weight < Weight.SUBEXPONENTIAL:
        return None
    if tail.index != sp.oo and not context.proves(tail.index > 1):
        return None
    value = APPROXIMATIONS["subexponential"](node, u.as_independent(x, as_Add=True)[1])[0]
    return value, "the integrated tail is subexponential, so one ladder height brings ruin"


def _in_traffic(node: Ruin, x: sp.Symbol, context: Context) -> Equivalent | None:
    """The share of the premium that the claims take tends to 0, or rises to 1."""
    risk, u, region = node.risk, node.reserve, context.region
    moments = context.closed(sp.Tuple(risk.traffic, E(risk.claims)))
    if x in risk.claims.free_symbols or moments.conditions:
        return None
    share, law = moments.expr[0], fixed_law(risk.claims, Family)
    end = limit_at_infinity(share, x, region)
    if end == 0 and x not in u.free_symbols and context.proves(u >= 0) and law and law.bounds()[1] == sp.oo:
        return risk.rate / risk.premium * StopLoss(risk.claims, u), "in light traffic, one claim brings ruin"
    square = context.closed(E(risk.claims**2))
    if end != 1 or square.conditions or square.expr.has(Quantity):
        return None
    scaled = limit_at_infinity(sp.cancel((1 - share) * u), x, region)
    if scaled is None or not context.proves(scaled > 0) or not context.given(x > 1).proves(u > 0):
        return None
    value = sp.exp(-2 * E(risk.claims) * scaled / E(risk.claims**2))
    return value, "in heavy traffic, the scaled maximal loss is exponential"


@rule(Lim)
def leading_terms(node: Lim, context: Context) -> Rewrite | None:
    if node.point != sp.oo or any(node.symbol in q.free_symbols for q in node.body.atoms(Quantity)):
        return None
    value = limit_at_infinity(node.body, node.symbol, context.region)
    return None if value is None else Rewrite(value, phrase("compare the leading terms"))


def refuse_heavy_claims(claims: sp.Expr, context: Context) -> None:
    tail = tail_of(claims, context)
    if tail is not None and tail.weight != Weight.LIGHT:
        raise UndefinedError(
            f"there is no adjustment coefficient: {plain(claims)} is heavy-tailed, so its mgf is infinite to"
            " the right of 0; for such claims ask tail_class or ruin_asymptotics"
        )
