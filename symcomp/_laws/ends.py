"""When a positive function is integrable, read off its behaviour at the ends of its range.

The conditions are necessary: where one fails, the integral or sum diverges. An end whose behaviour
is not recognised gives no condition, so what passes must still be summed with care.
"""

import sympy as sp


def integrable(f: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, *, border: bool = True) -> sp.Basic:
    """The condition at both ends. Without `border`, a symbolic rate of decay must not be 0."""
    left = at_infinity(f.xreplace({x: -x}), x, border=border) if lower == -sp.oo else _at(f, x, lower)
    return sp.And(left, at_infinity(f, x, border=border) if upper == sp.oo else _at(f, x, upper))


def _at(f: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Basic:
    power = order_at(f, x, end)
    return sp.true if power is None else power > -1


def at_infinity(f: sp.Expr, x: sp.Symbol, *, border: bool = True) -> sp.Basic:
    """The condition for a power of x times the exponential of a polynomial; it serves sums as well."""
    power, terms = _growth(f, x)
    if power is None or terms is None:
        return sp.true
    condition = power < -1
    for rate in terms[1:]:
        if rate != 0:
            falls = rate.args[0] < 1 if isinstance(rate, sp.log) else rate < 0
            keeps_border = border or condition is sp.true
            condition = falls | (sp.Eq(rate, 0) & condition) if keeps_border else falls
    return condition


def is_read(f: sp.Expr, x: sp.Symbol, end: sp.Expr) -> bool:
    """Whether the behaviour at this end is recognised, so that its condition also suffices."""
    if end.is_infinite:
        return None not in _growth(f.xreplace({x: sp.sign(end) * x}), x)
    return order_at(f, x, end) is not None


def _growth(f: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr | None, list[sp.Expr] | None]:
    """The power of x at infinity, and the coefficients of the polynomial in the exponent."""
    pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(f)]
    exponent = sp.Add(*(sp.log(base) * e for base, e in pairs if e.has(x)))
    power = order_at(sp.Mul(*(base**e for base, e in pairs if not e.has(x))), x, sp.oo)
    return power, _coefficients(exponent, x)


def _coefficients(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """Those of a polynomial, from the constant term up."""
    return sp.Poly(expr, x).all_coeffs()[::-1] if expr.is_polynomial(x) else None


def order_at(f: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """p such that f behaves like x^p at infinity, or like the distance to a finite end to the power p."""
    if not f.has(x):
        return sp.S.Zero
    base, exponent = f.as_base_exp()
    if f.is_Mul:
        powers = [order_at(factor, x, end) for factor in f.args]
        return None if None in powers else sp.Add(*powers)
    if exponent.has(x):
        return sp.S.Zero if end != sp.oo and not base.has(x) and exponent.is_polynomial(x) else None
    if exponent != 1:
        return None if (power := order_at(base, x, end)) is None else power * exponent
    terms = _coefficients(f if end == sp.oo else f.xreplace({x: x + end}), x)
    present = [(degree, c) for degree, c in enumerate(terms or ()) if c != 0]
    if not present:
        return None
    degree, leading = present[-1 if end == sp.oo else 0]
    return sp.Integer(degree) if leading.is_zero is False else None
