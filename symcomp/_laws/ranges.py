"""Sums, products and integrals that leave their body as it is.

SymPy's own constructors pull every Piecewise in the body to its top, even out of an inner sum or an
expectation whose variable the cases depend on. That changes the meaning, and can take minutes.
"""

import sympy as sp


def _made(kind: type[sp.Expr], body: object, limits: tuple[object, ...]) -> sp.Expr:
    ranges = (sp.Tuple(*limit) for limit in limits)  # type: ignore[misc]
    made = sp.Expr.__new__(kind, sp.sympify(body, strict=True), *ranges)
    made.is_commutative = True
    return made


class Sum(sp.Sum):
    def __new__(cls, body: object, *limits: object) -> "Sum":
        return _made(cls, body, limits)


class Product(sp.Product):
    def __new__(cls, body: object, *limits: object) -> "Product":
        return _made(cls, body, limits)


class Integral(sp.Integral):
    def __new__(cls, body: object, *limits: object) -> "Integral":
        return _made(cls, body, limits)


OURS = {sp.Sum: Sum, sp.Product: Product, sp.Integral: Integral}


def with_our_ranges(expr: sp.Basic) -> sp.Basic:
    """`expr` with SymPy's own sums, products and integrals replaced."""
    if not any(type(part) in OURS for part in expr.atoms(*OURS)):
        return expr
    return OURS.get(type(expr), expr.func)(*map(with_our_ranges, expr.args))
