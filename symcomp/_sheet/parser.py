"""Plain notation in, a syntax tree out."""

import re
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from symcomp._runtime.errors import InputError
from symcomp._sheet.characters import FROM_SUPERSCRIPT, canonical_name
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node

_RELATIONS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!=", "~~": "≈"}
_OPERANDS = {"NAME", "NUMBER", "LPAR", "LATEX", "INFINITY"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_REMEDIES = {
    "|": "a bar stands only before the condition of E, Var or P; for an absolute value write abs(x)",
    "&": "join events with the word and",
    "'": "for a derivative write diff(f(x), x)",
    "′": "for a derivative write diff(f(x), x)",
    "\\": "LaTeX stands between dollar signs",
    "$": "the closing $ is missing",
    "√": "write sqrt(x)",
    "%": "write 5% as 0.05; a comment starts with #",
    "{": "braces hold only the table of Discrete; write x^(a + b) and x_1",
    "~": "a declaration is name ~ law, and equality in law is ~=",
    ":": "an abbreviation is name := expression, or name(x, y) := expression",
    ";": "separate arguments with commas",
    "!": "for a repeated factorial write factorial(factorial(n))",
}


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("plain.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic")


def parse(code: str, span: Span) -> tuple[Node, ...]:
    """The comma-separated formulas of `code`, which is the text of `span` in plain signs."""
    nodes = _Nodes(span)
    try:
        tree: Tree[Token] = _parser().parse(code)
        return nodes.transform(tree)
    except VisitError as error:
        raise error.orig_exc from None
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        raise SheetError(_unexpected(code[at]), nodes.between(at, at + 1)) from None
    except UnexpectedToken as error:
        message, start, end = _explain(code, error.token)
        raise SheetError(message, nodes.between(start, end)) from None


def _unexpected(text: str) -> str:
    shown = text if text.isprintable() else f"character U+{ord(text[0]):04X}"
    return f"unexpected {shown}" + (f": {_REMEDIES[text]}" if text in _REMEDIES else "")


def _explain(code: str, token: Token) -> tuple[str, int, int]:
    start, end = (
        (len(code), len(code)) if token.type == "$END" else (token.start_pos or 0, token.end_pos or 0)
    )
    before = code[:start].rstrip()
    opened: list[int] = []
    for bracket in re.finditer(r"[()\[\]{}]", before):
        opened = [*opened, bracket.start()] if bracket[0] in _CLOSERS else opened[:-1]
    if opened and (
        token.type == "$END" or (token in _CLOSERS.values() and token != _CLOSERS[code[opened[-1]]])
    ):
        opener = code[opened[-1]]
        return f"this {opener} is never closed: a {_CLOSERS[opener]} is missing", opened[-1], opened[-1] + 1
    if token.type == "$END":
        return "the line ends too soon: an expression is missing", start, end
    if token in _CLOSERS.values() and not opened:
        return f"this {token} closes no bracket", start, end
    if token.type in _OPERANDS and (last := re.search(r"([\w.]{1,30}|[)\]!])$", before[-30:])):
        if token.type == "NUMBER" and last[0][-1].isdigit():
            return "two numbers stand side by side: write a number without spaces", start, end
        return f"an operator is missing: for a product write {last[0]}*{token}", start, end
    return _unexpected(token), start, end


@v_args(inline=True)
class _Nodes(Transformer_NonRecursive[Token, tuple[Node, ...]]):
    """One method for each alias of the grammar."""

    def __init__(self, whole: Span) -> None:
        super().__init__(visit_tokens=False)
        self._whole = whole

    def between(self, start: int, end: int) -> Span:
        return Span(self._whole.source, self._whole.start + start, self._whole.start + end)

    def _span(self, *parts: Token | Node) -> Span:
        first, last = (
            part.span if isinstance(part, Node) else self.between(part.start_pos or 0, part.end_pos or 0)
            for part in (parts[0], parts[-1])
        )
        return first.through(last)

    def items(self, *items: Node) -> tuple[Node, ...]:
        return items

    def any_of(self, *events: Node) -> Node:
        return Node("or", self._span(*events), events)

    def all_of(self, *events: Node) -> Node:
        return Node("and", self._span(*events), events)

    def negation(self, word: Token, event: Node) -> Node:
        return Node("not", self._span(word, event), (event,))

    def chain(self, *parts: Node | Token) -> Node:
        nodes = tuple(
            part
            if isinstance(part, Node)
            else Node("relation", self._span(part), (), _RELATIONS.get(part, str(part)))
            for part in parts
        )
        return Node("chain", self._span(*parts), nodes)

    def integer(self, value: Node, word: Token) -> Node:
        return Node("integer", self._span(value, word), (value,))

    def tolerance(self, number: Node, sign: Token, tolerance: Node) -> Node:
        return Node("tolerance", self._span(number, tolerance), (number, tolerance))

    def signed(self, sign: Token, operand: Node) -> Node:
        if sign in "+*":
            return operand
        return Node("negative" if sign == "-" else "reciprocal", self._span(sign, operand), (operand,))

    def _operands(self, parts: tuple[Node | Token, ...]) -> tuple[Node, ...]:
        signs = [part for part in parts if isinstance(part, Token)]
        first, *others = (part for part in parts if isinstance(part, Node))
        return (first, *map(self.signed, signs, others))

    def sum(self, *parts: Node | Token) -> Node:
        return Node("add", self._span(*parts), self._operands(parts))

    def product(self, *parts: Node | Token) -> Node:
        return Node("multiply", self._span(*parts), self._operands(parts))

    def power(self, base: Node, exponent: Node) -> Node:
        return Node("power", self._span(base, exponent), (base, exponent))

    def superscript(self, base: Node, raised: Token) -> Node:
        text, span = raised.translate(FROM_SUPERSCRIPT), self._span(raised)
        number = Node("number", span, (), text.lstrip("+-"))
        return self.power(base, Node("negative", span, (number,)) if text[0] == "-" else number)

    def factorial(self, operand: Node, bang: Token) -> Node:
        return Node("factorial", self._span(operand, bang), (operand,))

    def number(self, digits: Token) -> Node:
        return Node("number", self._span(digits), (), str(digits))

    def name(self, written: Token) -> Node:
        try:
            return Node("name", self._span(written), (), canonical_name(str(written)))
        except InputError as error:
            raise SheetError(str(error), self._span(written)) from None

    def infinity(self, sign: Token) -> Node:
        return Node("name", self._span(sign), (), "oo")

    def latex(self, quoted: Token) -> Node:
        return Node("latex", self._span(quoted), (), quoted[1:-1])

    def arguments(self, _: Token, *inside: tuple[Node, ...] | Token | None) -> Node:
        items, bar, given, closer = inside
        assert isinstance(closer, Token)
        parts = items if isinstance(items, tuple) else ()
        if isinstance(bar, Token) and isinstance(given, tuple):
            parts += (Node("given", self._span(bar, *given), given),)
        return Node("tuple", self._span(closer), parts)

    def call(self, name: Token, arguments: Node) -> Node:
        word = "gamma" if name == "Γ" and len(arguments.parts) == 1 else self.name(name).text
        return Node("call", self._span(name, arguments), arguments.parts, word)

    def group(self, opener: Token, items: tuple[Node, ...], closer: Token) -> Node:
        span = self._span(opener, closer)
        return (
            Node("tuple", span, items)
            if len(items) > 1
            else Node(items[0].kind, span, items[0].parts, items[0].text)
        )

    def list(self, opener: Token, items: tuple[Node, ...] | None, closer: Token) -> Node:
        return Node("list", self._span(opener, closer), items or ())

    def row(self, value: Node, probability: Node) -> Node:
        return Node("tuple", self._span(value, probability), (value, probability))

    def table(self, *parts: Node | Token) -> Node:
        return Node("table", self._span(*parts), tuple(part for part in parts if isinstance(part, Node)))
