"""How an explicit formula behaves as one symbol grows without bound."""

from typing import NamedTuple

import sympy as sp

from symcomp._deadline import within
from symcomp._laws.functions import Phi
from symcomp._laws.region import Region, has_infinite_term, opaque_parts

_SECONDS = 2.0
_ELEMENTARY = (sp.exp, sp.log, sp.erf, sp.erfc, sp.atan, Phi)


class Growth(NamedTuple):
    """The leading term coefficient * x^power * log(x)^logs. Only outside a sum may the coefficient be 0."""

    coefficient: sp.Expr
    power: sp.Expr = sp.S.Zero
    logs: sp.Expr = sp.S.Zero

    def against(self, other: "Growth", region: Region) -> int | None:
        """1, 0 or -1 as this is of a higher, the same or a lower order."""
        for gap in (self.power - other.power, self.logs - other.logs):
            if not region.proves(sp.Eq(gap, 0)):
                return 1 if region.is_positive(gap) else -1 if region.is_positive(-gap) else None
        return 0


CONSTANT = Growth(sp.S.One)


def growth(expr: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    """The leading term of a formula in powers and logarithms, unless leading terms may cancel."""
    if x not in expr.free_symbols:
        return Growth(expr)
    if expr == x:
        return Growth(sp.S.One, sp.S.One)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.log):
        return None
    parts = [part for arg in expr.args if (part := growth(arg, x, region))]
    if len(parts) < len(expr.args) or any(has_infinite_term(part.coefficient) for part in parts):
        return None
    if expr.is_Add:
        return _dominant(parts, region)
    if expr.is_Mul:
        coefficients, powers, logs = zip(*parts, strict=True)
        return Growth(sp.Mul(*coefficients), sp.Add(*powers), sp.Add(*logs))
    coefficient, power, log_power = parts[0]
    positive = region.is_positive(coefficient)
    if isinstance(expr, sp.log):
        return Growth(power, logs=sp.S.One) if positive and region.proves(sp.Ne(power, 0)) else None
    if x in expr.exp.free_symbols:
        return None
    if positive or (expr.exp.is_Integer and region.is_positive(-coefficient)):
        return Growth(coefficient**expr.exp, power * expr.exp, log_power * expr.exp)
    return None


def _dominant(terms: list[Growth], region: Region) -> Growth | None:
    for top in terms:
        orders = [term.against(top, region) for term in terms]
        if all(order in (0, -1) for order in orders):
            total = sp.Add(*(t.coefficient for t, order in zip(terms, orders, strict=True) if order == 0))
            total = sp.powsimp(sp.expand_power_base(sp.expand_mul(total)))
            return top._replace(coefficient=total) if region.proves(sp.Ne(total, 0)) else None
    return None


def eventually(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr:
    """`expr` with the cases settled that hold for all large x."""

    def verdict(condition: sp.Basic) -> sp.Basic:
        found = growth(condition.gts - condition.lts, x, region) if condition.has(x) else None
        if found and region.is_positive(found.coefficient):
            return sp.true
        return sp.false if found and region.is_positive(-found.coefficient) else condition

    def settled(cases: sp.Piecewise) -> sp.Expr:
        relations = {r for _, case in cases.args for r in case.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)}
        verdicts = {relation: verdict(relation) for relation in relations}
        return sp.Piecewise(*((value, case.xreplace(verdicts)) for value, case in cases.args))

    hidden = opaque_parts(expr)  # cases inside these may speak of bound symbols
    shown = {mask: part for part, mask in hidden.items()}
    if any(x in part.free_symbols for part in hidden):
        return expr
    return expr.xreplace(hidden).replace(lambda e: isinstance(e, sp.Piecewise), settled).xreplace(shown)


def limit_at_infinity(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr | None:
    """The finite limit of an explicit formula, where the signs that the region gives settle it."""
    expr = eventually(expr, x, region)
    if found := growth(expr, x, region):
        order = found.against(CONSTANT, region)
        return found.coefficient if order == 0 else sp.S.Zero if order == -1 else None
    constant, moving = expr.as_independent(x, as_Add=False)
    if opaque_parts(moving) or not all(isinstance(f, _ELEMENTARY) for f in moving.atoms(sp.Function)):
        return None
    signed = {s: sp.Dummy(positive=True) for s in moving.free_symbols if s == x or region.proves(s > 0)}
    # SymPy takes every coefficient to be other than 0, which only positive symbols and sums of them secure.
    body = moving.xreplace(signed)
    if moving.free_symbols - signed.keys() or _may_cancel(body, signed[x]) or _may_compete(body, signed[x]):
        return None
    try:
        value = within(_SECONDS, lambda: sp.limit(body.rewrite(Phi, sp.erf), signed[x], sp.oo))
    except (NotImplementedError, ValueError, TypeError, RecursionError, sp.PoleError):
        return None
    if value is None or value.has(sp.Limit, sp.AccumBounds, sp.sign, sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I):
        return None
    return constant * value.xreplace({mask: symbol for symbol, mask in signed.items()})


def _may_cancel(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether some constant, or some sum with parameters in it, is of unknown sign."""
    parts = (p for p in sp.preorder_traversal(expr) if not p.has(x) or (p.is_Add and p.free_symbols - {x}))
    return not all(part.is_positive or part.is_negative for part in parts if isinstance(part, sp.Expr))


def _may_compete(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether parameters may decide what leads, as in x^a + x^b or exp(x^a)/exp(x). SymPy just picks one."""

    def tuned(part: sp.Basic) -> list[sp.Expr]:
        """The bases of the powers whose rate of growth depends on a parameter."""
        powers = (power.as_base_exp() for power in part.atoms(sp.Pow, sp.exp) if power.has(x))
        return [base for base, e in powers if (base**e if e.has(x) else e).free_symbols - {x}]

    if any(part.count(x) > 1 and tuned(part) for part in expr.atoms(sp.Add, *_ELEMENTARY)):
        return True
    moving = [power for power in expr.atoms(sp.Pow, sp.exp) if power.as_base_exp()[1].has(x)]
    bases = tuned(sp.Tuple(*(power.as_base_exp()[1] for power in moving)))
    return bool(bases) and (sp.Tuple(*moving).count(x) > 1 or not all(b.is_polynomial(x) for b in bases))
