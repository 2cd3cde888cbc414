"""Cases, and the conditions that books write with sets and dots."""

from typing import TYPE_CHECKING

from symcomp._sheet.latex.tokens import Token
from symcomp._sheet.source import SheetError
from symcomp._sheet.syntax import Node

if TYPE_CHECKING:
    from symcomp._sheet.latex.grammar import Parser

_IF = ("if", "for", "when")
_OTHERWISE = ("otherwise", "else", "elsewhere")
WORDS = frozenset({"and", "or", *_IF, *_OTHERWISE})


def cases(parser: "Parser", opener: Token) -> Node:
    rows = []
    with parser.enclosed():
        while parser.peek().text and not parser.sees(r"\end{cases}"):
            rows.append(_case(parser))
            parser.accept(",", ".", ";")
            if not parser.accept(r"\\"):
                break
    parser.close(opener, r"\end{cases}")
    return parser.call("piecewise", opener.span, *rows)


def _case(parser: "Parser") -> Node:
    value = parser.sum()
    parser.accept(",")
    if not parser.accept("&"):
        raise SheetError("each case is a value, then &, then its condition", parser.peek().span)
    parser.accept(",")
    if parser.accept(*_OTHERWISE):
        return value
    parser.accept(*_IF)
    return parser.node("tuple", value.span, value, *parser.items())


def membership(parser: "Parser", member: Node) -> Node:
    """What follows ∈: the whole numbers, or an interval."""
    start, token = member.span, parser.take()
    if token.text in ("(", "["):
        lower = parser.sum()
        if parser.accept(","):
            upper = parser.sum()
            if closer := parser.accept(")", "]"):
                above = parser.compared(member, ">" if token.text == "(" else ">=", lower)
                below = parser.compared(member, "<" if closer.text == ")" else "<=", upper)
                return parser.node("and", start, above, below)
    scripts = parser.scripts()
    marks, whole = (
        parser.texts(scripts.below) + parser.texts(scripts.above),
        parser.node("integer", start, member),
    )
    if token.text == r"\mathbb{Z}" and not marks:
        return whole
    if token.text == r"\mathbb{N}" and marks in (["0"], ["+"], ["*"]):
        least = parser.number("0" if marks == ["0"] else "1", start)
        return parser.node("and", start, whole, parser.compared(member, ">=", least))
    raise SheetError(
        r"after \in comes an interval, \mathbb{Z}, \mathbb{N}_0 (from 0) or \mathbb{N}_+ (from 1)", token.span
    )


def sees_enumeration(parser: "Parser") -> bool:
    ahead = [parser.peek(count).text for count in range(8)]
    return r"\dots" in ahead and set(ahead[: ahead.index(r"\dots") : 2]) == {","}


def enumeration(parser: "Parser", member: Node, first: Node) -> Node:
    """The rest of k = 1, 2, ..., perhaps with a last value."""
    start, listed = member.span, [first]
    while parser.accept(",") and not parser.accept(r"\dots"):
        listed.append(parser.sum())
    values = [int(node.text) for node in listed if node.text.isdigit() and len(node.text) < 10]
    if len(values) < len(listed) or values != list(range(values[0], values[0] + len(values))):
        raise SheetError(
            "dots are read only after whole numbers in a row, as in 1, 2, ...", parser.since(start)
        )
    parts = [parser.node("integer", start, member), parser.compared(member, ">=", first)]
    if parser.sees(",") and parser.peek(1).kind != "sign":
        parser.take()
        parts.append(parser.compared(member, "<=", parser.sum()))
    return parser.node("and", start, *parts)
