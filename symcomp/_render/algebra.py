"""Sums, products and powers in the order and shape that a book gives them."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symcomp._laws.quantities import Binder, Conditional, Diff, E, Lim, P, Quantity, Var
from symcomp._laws.variable import Variable
from symcomp._render.boxes import Box, Joint, Rank, chain, glued, or_broken
from symcomp._render.spelling import COMMANDS, split_name

if TYPE_CHECKING:
    from symcomp._render.formula import Setter

# Before a bracket, these letters would be read as a function.
_FUNCTION_LETTERS = set("BCEFGIKLMPUfgΓΦφκ")
_WIDEST_EXPONENT = 8  # in ems
_DIGITS_IN_A_PIECE = 20
_READ_ON = (E, Var, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh)
_OPERATORS = (sp.Sum, sp.Product, sp.Integral, Lim, Diff, sp.Piecewise)


def integer(setter: "Setter", value: int) -> Box:
    style, digits = setter.style, str(Decimal(value))  # str(int) refuses very long numbers
    runs = (digits[start : start + _DIGITS_IN_A_PIECE] for start in range(0, len(digits), _DIGITS_IN_A_PIECE))
    return chain([(Joint(at_break=style.sign("↪ ")), style.sign(run)) for run in runs], Rank.ATOM)


def addition(setter: "Setter", expr: sp.Add) -> Box:
    style, pieces = setter.style, []
    for index, term in enumerate(_ordered_terms(setter, expr)):
        negative, size = signed(term)
        if not index:
            pieces.append((Joint(), setter(term)))
            continue
        box = setter(size)
        if box.rank <= Rank.SUM and (negative or box.code.startswith("-")):
            box = style.bracket(box)
        sign = "-" if negative else "+"
        pieces.append((Joint(style.sign(f" {sign} "), style.sign(f"{sign} "), indent=style.sign("  ")), box))
    return chain(pieces, Rank.SUM)


def signed(term: sp.Expr) -> tuple[bool, sp.Expr]:
    """Whether `term` is written with a minus sign, and what follows the sign. Nothing is evaluated."""
    if term.is_Number:
        return bool(term.is_extended_negative), abs(term)
    if not term.is_Mul:
        return False, term
    negative, first = signed(term.args[0])
    if not negative:
        return False, term
    return True, sp.Mul(*([] if first == 1 else [first]), *term.args[1:], evaluate=False)


def _is_as_written(expr: sp.Expr) -> bool:
    """Whether a rule left `expr` unevaluated, to show its form."""
    return bool(expr.func(*expr.args).args != expr.args)


def _place_in_recursion(term: sp.Expr) -> tuple[int, int, bool]:
    """Sums first, then masses from the highest index down, then the rest, with fractions last."""
    masses = [p.subject for p in term.atoms(P) if isinstance(p.subject, sp.Eq) and p.subject.rhs.free_symbols]
    offset = max((int(event.rhs.as_coeff_Add()[0]) for event in masses), default=0)
    kind = 0 if term.has(sp.Sum) else 1 if masses else 2
    return kind, -offset, bool(sp.fraction(term)[1].free_symbols) and not term.has(Quantity)


def _ordered_terms(setter: "Setter", expr: sp.Add) -> list[sp.Expr]:
    if _is_as_written(expr):
        return list(expr.args)
    terms = expr.as_ordered_terms()
    if any(term.has(Quantity) for term in terms):
        terms.sort(key=lambda term: bool(term.is_Number))
    if setter.recursive:
        terms.sort(key=_place_in_recursion)
    positive = [term for term in terms if not signed(term)[0]]
    if not positive or len(positive) == len(terms):
        return terms
    if positive[-1] == 1:
        terms.reverse()  # 1 - p + p z
    first = next(term for term in terms if term in positive)
    return [first, *(term for term in terms if term is not first)]


def product(setter: "Setter", expr: sp.Expr) -> Box:
    """A product, a rational number or a reciprocal."""
    style = setter.style
    negative, size = signed(expr)
    if negative:
        return glued(style.sign("-"), style.at_least(setter(size), Rank.OPERATOR), rank=Rank.SUM)
    factors = list(sp.Mul.make_args(expr))
    if expr.is_Mul and _is_as_written(expr) and any(f.is_Mul or f.is_Number for f in factors[1:]):
        return _juxtaposed(setter, factors)
    above, below = _over_and_under(factors)
    if not (expr.is_Mul and _is_as_written(expr)):
        above, below = _with_one_root(above, below)
        above.sort(key=partial(_book_order, setter))
        below.sort(key=partial(_book_order, setter))
    if not below:
        return _juxtaposed(setter, above)
    beside = [factor for factor in above if _stands_beside(setter, factor, above, below)]
    top = _juxtaposed(setter, [factor for factor in above if factor not in beside])
    quotient = (style.slashed if setter.small else style.fraction)(top, _juxtaposed(setter, below))
    return _juxtaposed(setter, beside, quotient) if beside else quotient


def _over_and_under(factors: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    above, below = [], []
    for factor in factors:
        if factor.is_Rational and not factor.is_Integer:
            above += [sp.Integer(factor.p)] * (factor.p != 1)
            below.append(sp.Integer(factor.q))
        elif factor.is_Pow and signed(factor.exp)[0] and (factor.exp.is_Number or factor.base.is_Atom):
            exponent = signed(factor.exp)[1]
            below.append(factor.base if exponent == 1 else sp.Pow(factor.base, exponent, evaluate=False))
        else:
            above.append(factor)
    return above, below


def _with_one_root(above: list[sp.Expr], below: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """SymPy takes numbers out of roots. A book has 1/sqrt(2 pi) for sqrt(2)/(2 sqrt(pi)), and sqrt(2 x)."""

    def roots(side: list[sp.Expr]) -> list[sp.Expr]:
        return [factor for factor in side if factor.is_Pow and factor.exp == sp.S.Half]

    def merged(side: list[sp.Expr], number: sp.Expr) -> list[sp.Expr]:
        """Only one radicand may be negative, or the product of the roots would change its sign."""
        taken = [r for r in roots(side) if r.base.is_positive]
        taken += [r for r in roots(side) if r not in taken][:1]
        radicand = sp.Mul(number, *(root.base for root in taken), evaluate=False)
        return [*(f for f in side if f not in taken), sp.Pow(radicand, sp.S.Half, evaluate=False)]

    root = next((r for r in roots(above) if r.base.is_Integer), None)
    if root is None:
        return above, below
    rest = [factor for factor in above if factor != root]
    whole = next((f for f in below if f.is_Integer and f % root.base == 0), None)
    if whole is not None and roots(below):
        left = [whole / root.base] * (whole != root.base) + [factor for factor in below if factor != whole]
        return rest, merged(left, root.base)
    return (merged(rest, root.base) if roots(rest) else above), below


def _stands_beside(setter: "Setter", factor: sp.Expr, above: list[sp.Expr], below: list[sp.Expr]) -> bool:
    """Whether the factor goes after the fraction, not on top of it."""
    if isinstance(factor, _OPERATORS):
        return True
    if setter.small or not setter.style.stacks:
        return False
    if setter.recursive and factor.is_Add and any(isinstance(f, sp.factorial) for f in below):
        return True  # a Poisson mass stays in one piece
    if factor.has(Quantity):
        return not any(f.has(Quantity) for f in below) and not all(f.has(Quantity) for f in above)
    return setter(factor).tall


def _book_order(setter: "Setter", factor: sp.Expr) -> tuple[object, ...]:
    """Numbers, parameters, brackets, functions, random variables, quantities, and last what has no end."""
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    if isinstance(factor, _OPERATORS):
        return (9,)
    if factor.is_Number or (factor.is_number and (factor.is_Atom or factor.is_Pow)):
        return 0, not factor.is_Number
    if isinstance(base, sp.binomial):
        return (1,)
    if base.is_Symbol:
        letter = split_name(base.name)[0]
        return 2, not exponent.is_Number, letter in "stuxyz", letter not in COMMANDS, letter != "λ", base.name
    if base.has(Quantity, Binder):
        # The count comes before the claims, and a lower moment before a higher one.
        places = sorted(map(setter.names.place, base.atoms(Variable)))
        if setter.recursive and not base.has(Diff):  # a term at k - j comes last
            looks_back = any(
                part.is_Add and any(s.is_Dummy for s in part.free_symbols)
                for part in sp.preorder_traversal(base)
            )
            return 7, looks_back and not base.is_Add, not base.is_Add, places
        orders = sorted(power.exp for power in base.atoms(sp.Pow) if power.exp.is_Integer)
        return 8 if base.is_Add else 7, isinstance(base, Conditional), places, not isinstance(base, E), orders
    if base.has(Variable) or not base.free_symbols.isdisjoint(setter.given):
        return 6, base.is_Add, abs(base.as_coeff_Add()[0])
    if base.is_Add:
        constant, rest = base.as_coeff_Add()
        return 3, not exponent.is_Number, sp.count_ops(rest), sp.default_sort_key(rest), abs(constant)
    return (4 if base.is_Number or isinstance(base, sp.exp) else 5,)


def _juxtaposed(setter: "Setter", factors: list[sp.Expr], first: Box | None = None) -> Box:
    style = setter.style
    boxes = [*([first] if first else []), *map(setter, factors)]
    if len(boxes) < 2:
        return boxes[0] if boxes else style.sign("1")
    pieces: list[tuple[Joint, Box]] = []
    before = [None, *([None] if first else []), *factors]
    for index, box in enumerate(boxes):
        box = style.at_least(box, Rank.OPERATOR if index == len(boxes) - 1 else Rank.QUOTIENT)
        dotted = bool(pieces) and _needs_dot(before[index], pieces[-1][1], box)
        between = style.sign(" · ") if dotted else style.gap(boxes[index - 1], box)
        pieces.append((Joint(between, style.sign("× ")), box))
    return chain(pieces, min(Rank.PRODUCT, *(box.rank for _, box in pieces)))


def _needs_dot(factor: sp.Expr | None, left: Box, right: Box) -> bool:
    """Whether the two, side by side, could be read as something else than their product."""
    if left.rank == Rank.QUOTIENT or right.code[0].isdigit():
        return True
    if right.code.startswith(r"\frac") and left.code.isdigit():
        return True
    opens = re.match(r"(\\left|\\bigl)?\(", right.code)
    return bool(opens and isinstance(factor, sp.Symbol) and split_name(factor.name)[0] in _FUNCTION_LETTERS)


def power(setter: "Setter", expr: sp.Pow) -> Box:
    style, (base, exponent) = setter.style, expr.args
    if exponent.is_Number and exponent.is_negative:
        return product(setter, expr)
    if exponent == sp.S.Half:
        return style.root(setter(base))
    # Books also write log(1 + i)^n and E(X - m)^2 for a power of the argument.
    inner = base.args[0] if isinstance(base, _READ_ON) else sp.S.One
    is_unclear = inner.is_Add or (
        bool(inner.args) and not isinstance(base, E) and not isinstance(inner, Variable)
    )
    box = style.bracket(setter(base)) if is_unclear else setter(base)
    return style.scripts(style.at_least(box, Rank.ATOM), above=setter.script(exponent))


def _with_minus_in_front(exponent: sp.Expr) -> sp.Expr:
    """x (-a - b) as -x (a + b)."""
    factors = sp.Mul.make_args(exponent)
    bracket = next((f for f in factors if f.is_Add and all(signed(term)[0] for term in f.args)), None)
    if bracket is None or len(factors) == 1 or _is_as_written(exponent):
        return exponent
    return sp.Mul(-1, -bracket, *(factor for factor in factors if factor != bracket))


def exponential(setter: "Setter", exponent: sp.Expr) -> Box:
    exponent = _with_minus_in_front(exponent)
    style, full = setter.style, setter(exponent)
    spelt_out = replace(style.call(style.operator("exp"), full, pair="{}"), rank=Rank.POWER)
    crowded = exponent.has(sp.exp, *_OPERATORS) or (full.tall and exponent.has(sp.Add))
    if crowded or full.width > _WIDEST_EXPONENT * style.em or split_name("e") in setter.names.taken:
        return spelt_out
    return or_broken(style.scripts(style.letters("e"), above=setter.script(exponent)), spelt_out)
