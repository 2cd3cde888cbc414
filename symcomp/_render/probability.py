"""Random variables, laws and quantities in textbook notation."""

from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symcomp._laws import quantities as q
from symcomp._laws.dependence import is_random
from symcomp._laws.finite import Discrete
from symcomp._laws.operations import Compound, Defined
from symcomp._laws.ruin import Adjustment, Ruin
from symcomp._laws.variable import Variable
from symcomp._render.boxes import EMPTY, Box, Joint, Rank, chain, glued, or_broken, solid
from symcomp._render.spelling import split_name

if TYPE_CHECKING:
    from symcomp._render.formula import Setter

# The quantities that carry their variable as a subscript.
_LETTERS = {q.Pgf: "G", q.Mgf: "M", q.Cgf: "K", q.Cf: "φ", q.Laplace: "ℒ", q.Pdf: "f"}


def variable(setter: "Setter", expr: Variable) -> Box:
    """A variable by its name, or by its law if the model has no name for it."""
    original, own = setter.names.original(expr, setter.points), expr.law
    if original is not None:
        name = setter.names.of_variable(original)
        return setter.style.letters(name) if original in setter.names.verbatim else setter.style.name(name)
    if isinstance(own, Defined):
        return setter(own.expression)
    if isinstance(own, Compound) and not is_random(own.count):
        return sum_of_copies(setter, own) or law(setter, expr)
    return law(setter, expr)


def law(setter: "Setter", expr: Variable) -> Box:
    """The call that makes the variable's law."""
    style, own = setter.style, expr.law
    for symbol in own.bound_symbols():
        setter = setter.binding(symbol)
    head, setter = style.operator(type(own).__name__), replace(setter, small=True)
    if isinstance(own, Discrete):
        rows = [glued(setter(value), style.sign(": "), setter(mass)) for value, mass in own.masses()]
        return style.call(head, style.bracket(style.listed(rows), "{}"))
    arguments = [
        glued(_keyword(setter, keyword), style.sign(" = "), setter(value)) if keyword else setter(value)
        for keyword, value in own.call_arguments()
    ]
    return style.call(head, *arguments)


def _keyword(setter: "Setter", keyword: str) -> Box:
    is_letter = len(split_name(keyword)[0]) == 1
    return setter.style.name(keyword) if is_letter else setter.style.operator(keyword)


def copy(setter: "Setter", claim: sp.Expr, index: Box) -> Box | None:
    """X_i, if the claim has a name."""
    style, names = setter.style, setter.names
    original = names.original(claim, {}) if isinstance(claim, Variable) else None
    if original is None:
        return None
    stem = split_name(names.of_variable(original))[0]
    if any(other == stem and subscript for other, subscript, _ in names.taken):
        return style.scripts(setter(claim), above=style.bracket(index))  # X_1 means something else
    return style.scripts(setter(claim), index)


def sum_of_copies(setter: "Setter", compound: Compound) -> Box | None:
    """X_1 + ... + X_n, if the claim has a name."""
    style, count = setter.style, compound.count
    few = count.is_Integer and count <= 3
    indices = [sp.Integer(index + 1) for index in range(count)] if few else [sp.S.One, count]
    terms = [box for index in indices if (box := copy(setter, compound.claim, setter.script(index)))]
    if not terms:
        return None
    if not few:
        terms.insert(1, style.sign("⋯"))
    return chain([(Joint(style.sign(" + "), style.sign("+ ")), term) for term in terms], Rank.SUM)


def quantity(setter: "Setter", expr: q.Quantity) -> Box:
    style = setter.style
    if type(expr) in _LETTERS:
        return derivative(setter, expr, sp.S.Zero)
    if isinstance(expr, Ruin) and _is_only_process(setter, expr.subject, "psi"):
        return style.call(style.letters("ψ"), *map(setter, expr.args[1:]))
    if isinstance(expr, Adjustment) and _is_only_process(setter, expr.subject, "gamma"):
        return style.letters("γ")
    if isinstance(expr, q.Cumulant):
        head = style.scripts(style.letters("κ"), setter.script(expr.point))
        return style.call(head, _given(setter, setter(expr.subject), expr.subject))
    if isinstance(expr, q.Conditionable):
        inside = _given(setter, setter(expr.subject), expr.subject, expr.given)
        head = style.sign(expr.word) if isinstance(expr, q.E | q.P) else style.operator(expr.word)
        return style.call(head, inside, pair="[]" if isinstance(expr, q.E) else "()")
    inside = style.listed([setter(argument) for argument in expr.args])
    return style.call(
        style.operator(expr.word), _given(setter, inside, sp.Tuple(*filter(is_random, expr.args)))
    )


def _is_only_process(setter: "Setter", process: Variable, letter: str) -> bool:
    """Whether the letter can stand for a quantity of this process, and nothing else."""
    processes = [variable for variable in setter.names.variables if not variable.law.is_variable]
    return processes == [process] and split_name(letter) not in setter.names.taken


def derivative(setter: "Setter", expr: q.AtPoint, order: sp.Expr) -> Box:
    """A function of a law, such as G_N(z), or its derivative of the given order."""
    style, point = setter.style, setter(expr.point)
    primed = order.is_Integer and order <= 2

    def applied(head: Box, below: Box, *arguments: Box) -> Box:
        if primed:
            return style.call(style.scripts(solid(head, style.sign("'" * order)), below), *arguments)
        above = style.bracket(setter.script(order))
        return style.call(style.scripts(head, below, above), *arguments)

    by_word = applied(
        style.operator(expr.word), EMPTY, _given(setter, setter(expr.subject), expr.subject), point
    )
    letter = _LETTERS.get(type(expr))
    if letter is None:
        return by_word
    subscript = _given(setter, setter.script(expr.subject), expr.subject)
    whole = applied(style.sign(letter) if letter == "ℒ" else style.letters(letter), subscript, point)
    return or_broken(whole, by_word) if subscript.width > 8 * style.em else whole


def _given(setter: "Setter", box: Box, subject: sp.Basic, event: sp.Basic = sp.true) -> Box:
    """`box`, followed by the event and the variables that it is conditioned on."""
    points, involved = setter.points, subject.free_symbols | event.free_symbols
    known = [symbol for symbol in setter.given if symbol in involved]
    # N = n says no more than the N that n is shown as.
    events = [
        part
        for part in sp.And.make_args(event)
        if part is not sp.true and not any(part == sp.Eq(points[s], s, evaluate=False) for s in known)
    ]
    conditions = [setter(condition) for condition in (*events, *known)]
    return setter.style.related(box, " | ", setter.style.listed(conditions)) if conditions else box
