"""Fractions, roots, sums, products, integrals, limits and derivatives."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from symcomp._sheet.latex import conditions, symbols
from symcomp._sheet.latex.cursor import ambiguous, quoted
from symcomp._sheet.latex.glossary import free_names
from symcomp._sheet.latex.tokens import Token
from symcomp._sheet.source import SheetError
from symcomp._sheet.syntax import Node

if TYPE_CHECKING:
    from symcomp._sheet.latex.grammar import Parser

_D = ("d", r"\partial")


def _product(parser: "Parser", factors: list[Node]) -> Node:
    return parser.node("multiply", factors[0].span, *factors) if factors[1:] else factors[0]


def _two_arguments(parser: "Parser") -> tuple[range, range]:
    return parser.argument(), parser.argument()


def _fraction(parser: "Parser", command: Token) -> Node:
    top, bottom = _two_arguments(parser)
    if _is_derivative(parser, top, bottom):
        return _derivative(parser, command, top, bottom)
    with parser.inside(top), parser.enclosed(in_integral=parser.level.in_integral):
        ends = parser.level.in_integral and sees_differential(parser)
        above = Node("number", command.span, (), "1") if ends else parser.sum()
        if parser.level.in_integral and sees_differential(parser):
            parser.differential = _differential(parser)
    below = parser.read(bottom)
    return parser.node("multiply", command.span, above, Node("reciprocal", below.span, (below,)))


def _binomial(parser: "Parser", command: Token) -> Node:
    return parser.call("binomial", command.span, *map(parser.read, _two_arguments(parser)))


def _root(parser: "Parser", command: Token) -> Node:
    degree = parser.arguments() if parser.sees("[") else []
    radicand = parser.read(parser.argument())
    if not degree:
        return parser.call("sqrt", command.span, radicand)
    if degree[1:]:
        raise SheetError("a root has one degree", degree[1].span)
    return parser.node("power", command.span, radicand, parser.node("reciprocal", command.span, *degree))


def _range(parser: "Parser", command: Token) -> tuple[Node, Node, Node]:
    """The index and the ends of a sum or a product."""
    scripts, start = parser.scripts(), command.span
    below: tuple[Node, ...] = ()
    if scripts.below is not None:
        with parser.inside(scripts.below), parser.enclosed():
            first = parser.peek()
            if first.kind == "letter" and parser.peek(1).text in ("=", ">=", ">"):
                index, sign = symbols.bound_name(parser), parser.take()
                below = index, Node("relation", sign.span, (), sign.text), parser.sum()
            else:
                chain = parser.chain()
                below = chain.parts if chain.kind == "chain" else ()
    signs = [sign.text for sign in below[1::2]]

    def shifted(end: Node, sign: str, step: str) -> Node:
        return parser.node("add", start, end, parser.number(step, start)) if sign in "<>" else end

    if signs == ["="] and scripts.above is not None:
        return below[0], below[2], parser.read(scripts.above)
    if signs in ([">="], [">"]) and scripts.above is None:
        return below[0], shifted(below[2], signs[0], "1"), parser.node("name", start, text="oo")
    if len(signs) == 2 and set(signs) <= {"<", "<="} and scripts.above is None:
        return below[2], shifted(below[0], signs[0], "1"), shifted(below[4], signs[1], "-1")
    raise SheetError(
        rf"the range is not stated: write {command.text}_{{j=a}}^{{b}} or {command.text}_{{j \ge a}}",
        parser.since(start),
    )


def _sum(parser: "Parser", command: Token) -> Node:
    index, lower, upper = _range(parser, command)
    with parser.binding(index):
        factors = parser.factors()
    is_product = command.text == r"\prod"
    if is_product and factors[1:] and index.text not in free_names(factors[-1]):
        body, last = quoted(factors[0], factors[-2]), quoted(factors[-1])
        raise ambiguous(parser.since(command.span), rf"\prod ({body} {last})", rf"(\prod {body}) {last}")
    word = "product" if is_product else "sum"
    return parser.call(word, command.span, _product(parser, factors), index, lower, upper)


def _limit(parser: "Parser", command: Token) -> Node:
    scripts = parser.scripts()
    if scripts.below is None or scripts.above is not None:
        raise SheetError(r"write \lim_{x \to a}", command.span)
    with parser.inside(scripts.below), parser.enclosed():
        variable = symbols.bound_name(parser)
        is_sided = not {"+", "-"}.isdisjoint(parser.texts(range(parser.at + 2, parser.end))[-2:])
        is_sided = is_sided and parser.tokens[parser.end - 1].kind == "sign"
        if is_sided or parser.sees(r"\downarrow", r"\uparrow", r"\searrow", r"\nearrow"):
            raise SheetError(
                r"a limit is taken from inside the admissible region: write \to, and assume the side",
                parser.peek().span,
            )
        if not parser.accept(r"\to"):
            raise SheetError(r"write \lim_{x \to a}", parser.peek().span)
        point = parser.sum()
    with parser.binding(variable):
        minus = parser.accept("-")
        body = parser.term()
    body = parser.node("negative", minus.span, body) if minus else body
    return parser.call("limit", command.span, body, variable, point)


def sees_differential(parser: "Parser") -> bool:
    if not parser.sees("d"):
        return False
    is_variable = parser.peek(1).kind in ("letter", "name") and parser.peek(2).text != "^"
    return parser.peek().kind == "word" or is_variable


def _differential(parser: "Parser") -> Node:
    start = parser.take().span
    variable = symbols.bound_name(parser)
    if parser.sees("(") and (variable.text[0].isupper() or variable.text in parser.glossary.names.functions):
        raise SheetError(
            "an integral against a distribution function is not read: write the density, or E[...]",
            parser.since(start),
        )
    return variable


def _integral(parser: "Parser", command: Token) -> Node:
    scripts, start = parser.scripts(), command.span
    if scripts.below is None or scripts.above is None:
        raise SheetError(r"an integral needs both its limits: \int_a^b", parser.since(start))
    ends = parser.read(scripts.below), parser.read(scripts.above)
    outer, parser.differential = parser.differential, None
    with parser.enclosed(in_integral=True, in_bars=parser.level.in_bars):
        is_empty = sees_differential(parser)
        body = parser.number("1", start) if is_empty else parser.sum()
        variable, parser.differential = parser.differential, outer
        if variable is None and sees_differential(parser):
            variable = _differential(parser)
        elif body.kind == "add" and variable:
            raise SheetError("where this integral ends is not clear: write dx after its body", start)
    if variable is None or (is_empty and parser.sees_factor()):
        raise SheetError("this integral does not end in its differential, such as dx", start)
    if not parser.level.in_integral and sees_differential(parser):
        raise SheetError(r"there are more differentials than integrals: write d \cdot x for a product", start)
    return parser.call("integral", start, body, variable, *ends)


def _is_derivative(parser: "Parser", top: range, bottom: range) -> bool:
    if not top or len(bottom) < 2:
        return False
    first, second, variable = (parser.tokens[index] for index in (top[0], *bottom[:2]))
    if first.text not in _D or second.text != first.text or variable.kind not in ("letter", "name"):
        return False
    is_symbol = first.kind == "letter" and "d" in parser.glossary.symbols
    return not is_symbol or {"+", "-"}.isdisjoint(parser.texts(bottom))


def _derivative(parser: "Parser", command: Token, top: range, bottom: range) -> Node:
    start = command.span
    with parser.inside(bottom[1:]):
        variable, below = symbols.bound_name(parser), parser.scripts().above
    with parser.inside(top[1:]), parser.enclosed(), parser.binding(variable):
        above = parser.scripts().above
        body = parser.term() if parser.peek().text else None
    if parser.texts(above) != parser.texts(below):
        raise SheetError("the orders above and below the line differ", parser.since(start))
    order = parser.number("1", start) if above is None else parser.read(above)
    if body is None:
        with parser.binding(variable):
            body = _differentiated(parser)
    if body.kind == "name" and body.text not in (variable.text, *parser.glossary.names.values):
        raise SheetError(f"{body.text} is not defined, so it does not vary with {variable.text}", body.span)
    derivative = parser.call("diff", start, body, variable, order)
    if parser.sees("|") and parser.peek(1).text == "_":
        parser.take()
    return derivative


def _differentiated(parser: "Parser") -> Node:
    is_bracketed = parser.sees_bracket()
    factors = parser.run()
    is_unclear = factors[1:] and (is_bracketed or any(factor.text == "diff" for factor in factors[1:]))
    if is_unclear or parser.sees("*", "/"):
        raise SheetError(
            "how far this derivative reaches is not clear: put brackets round all that is differentiated,"
            " and other factors before it",
            parser.since(factors[0].span),
        )
    return _product(parser, factors)


def evaluated(parser: "Parser", base: Node, subscript: range) -> Node:
    """A derivative at the point that the subscript x = a gives."""
    if base.kind == "call" and base.text == "diff" and len(base.parts) == 3:
        place, *others = parser.read_items(subscript)
        if not others and [part.text for part in place.parts[:-1]] == [base.parts[1].text, "="]:
            return replace(base, span=parser.since(base.span), parts=(*base.parts, place.parts[2]))
    raise SheetError(
        "this subscript is not read: after a bracket stands only + or, for a derivative, its point x=a;"
        r" for (x)_n write \operatorname{rising}(x, n) or \operatorname{falling}(x, n)",
        parser.since(base.span),
    )


COMMANDS: dict[str, Callable[["Parser", Token], Node]] = {
    r"\frac": _fraction,
    r"\binom": _binomial,
    r"\sqrt": _root,
    r"\sum": _sum,
    r"\prod": _sum,
    r"\int": _integral,
    r"\lim": _limit,
    r"\begin{cases}": conditions.cases,
}
