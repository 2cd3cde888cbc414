"""Relations, sums, products and brackets."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from symcomp._sheet import limits
from symcomp._sheet.latex import conditions, operators, symbols
from symcomp._sheet.latex.cursor import Cursor, Scripts, ambiguous, quoted
from symcomp._sheet.latex.functions import worded
from symcomp._sheet.latex.glossary import BINDERS, Glossary, free_names
from symcomp._sheet.latex.tokens import Token
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Kind, Node

RELATIONS = ("=", "!=", "<", "<=", ">", ">=", "≈", "~=")
BRACKETS = {"(": ")", "[": "]", r"\{": r"\}"}
_FENCES = {
    r"\lvert": (r"\rvert", "abs"),
    "|": ("|", "abs"),
    r"\lfloor": (r"\rfloor", "floor"),
    r"\lceil": (r"\rceil", "ceil"),
}
_OPENERS = {*BRACKETS, *_FENCES, "{", r"\left.", r"\infty", *symbols.ACCENTS, *operators.COMMANDS}
_BEFORE_A_TERM = {*RELATIONS, *BRACKETS, "{", "+", ",", "&"}


@dataclass(frozen=True)
class _Level:
    """What can end the expression between the nearest brackets."""

    in_bars: bool = False
    takes_condition: bool = False
    in_integral: bool = False


class Parser(Cursor):
    def __init__(self, tokens: list[Token], span: Span, glossary: Glossary, bound: tuple[str, ...]) -> None:
        super().__init__(tokens, span)
        self.glossary = glossary
        self.spelt = frozenset(token.text for token in tokens)
        self.bound = bound  # the symbols that the enclosing sums and limits run over
        self.level = _Level()
        self.differential: Node | None = None  # one that stood on top of a fraction
        self._depth = 0
        self._factors: dict[int, tuple[Node, int]] = {}  # so that looking ahead costs nothing

    @contextmanager
    def enclosed(self, **level: bool) -> Iterator[None]:
        outer, self.level = self.level, _Level(**level)
        yield
        self.level = outer

    @contextmanager
    def binding(self, name: Node) -> Iterator[None]:
        self.bound += (name.text,)
        yield
        self.bound = self.bound[:-1]

    def call(self, name: str, start: Span, *parts: Node) -> Node:
        """A call of one of the language's own functions."""
        if name in self.glossary.names.functions and name != "P":
            raise SheetError(
                f"this stands for the built-in {name}, which the sheet's own {name} hides: rename that",
                self.since(start),
            )
        return self.node("call", start, *parts, text=name)

    def number(self, digits: str, start: Span) -> Node:
        return self.node("number", start, text=digits)

    def compared(self, left: Node, sign: str, right: Node) -> Node:
        return self.node("chain", left.span, left, Node("relation", left.span, (), sign), right)

    def read(self, part: range) -> Node:
        with self.inside(part), self.enclosed():
            return self.sum()

    def read_items(self, part: range) -> list[Node]:
        with self.inside(part), self.enclosed():
            return self.items()

    def items(self) -> list[Node]:
        found = [self.event()]
        while self.sees(",", ";") and self.peek(1).text not in ("", r"\\", r"\end{cases}"):
            self.take()
            found.append(self.event())
        return found

    def event(self) -> Node:
        options = [self._conjunction()]
        while self.accept("or", r"\cup"):
            options.append(self._conjunction())
        return joined("or", options)

    def _conjunction(self) -> Node:
        parts = [self._negation()]
        while self.accept("and", r"\cap"):
            parts.append(self._negation())
        return joined("and", parts)

    def _negation(self) -> Node:
        word = self.accept("not", r"\neg")
        return self.node("not", word.span, self.chain()) if word else self.chain()

    def chain(self) -> Node:
        parts = [self._side()]
        if self.accept(r"\in"):
            return conditions.membership(self, parts[0])
        while sign := self.accept(*RELATIONS):
            parts += [Node("relation", sign.span, (), sign.text), self._side()]
            if sign.text == "~=" and parts[-1].text in ("uppergamma", "beta", "hyperu"):
                raise SheetError(r"write a law by its name, as in \mathrm{Beta}(a, b)", parts[-1].span)
        if len(parts) == 3 and parts[1].text == "=" and conditions.sees_enumeration(self):
            return conditions.enumeration(self, parts[0], parts[2])
        return joined("chain", parts)

    def _side(self) -> Node:
        value = self.sum()
        return self.node("tolerance", value.span, value, self.sum()) if self.accept("±") else value

    def sum(self) -> Node:
        terms: list[Node] = []
        ended: dict[str, Node] = {}  # the sums and limits whose body a + or - has ended
        while not terms or self.sees("+", "-"):
            sign = self.accept("+", "-")
            term = self._extreme(alone=not terms and not sign)
            for index in ended.keys() & free_names(term) if ended else ():
                raise SheetError(
                    f"the {ended[index].text} over {index} ends at this {sign.text if sign else '+'}, but"
                    f" {index} stands after it: put its whole body in brackets, or rename its {index}",
                    sign.span if sign else term.span,
                )
            ended |= _open_ended(term)
            terms.append(self.node("negative", sign.span, term) if sign and sign.text == "-" else term)
        return joined("add", terms)

    def _extreme(self, alone: bool) -> Node:
        first = self.term()
        if not (sign := self.accept(r"\wedge", r"\vee")):
            return first
        second = self.term()
        if not alone or self.sees("+", "-"):
            raise SheetError(f"beside + or -, {sign.text} needs brackets to show its reach", sign.span)
        return self.call("min" if sign.text == r"\wedge" else "max", first.span, first, second)

    def term(self) -> Node:
        return joined("multiply", self.factors())

    def factors(self) -> list[Node]:
        found = self.run()
        while sign := self.accept("*", "/"):
            minus = self.accept("-")
            first, *others = self.run()
            first = self.node("negative", minus.span, first) if minus else first
            if sign.text == "/" and others:
                top, below, rest = quoted(found[0], found[-1]), quoted(first), quoted(others[0], others[-1])
                raise ambiguous(self.since(sign.span), f"{top}/({below} {rest})", f"({top}/{below}) {rest}")
            found += [self.node("reciprocal", sign.span, first)] if sign.text == "/" else [first, *others]
        return found

    def run(self) -> list[Node]:
        """Factors that stand side by side."""
        found = [self.factor()]
        while self.sees_factor():
            before, token = self.tokens[self.at - 1], self.peek()
            if token.after_gap:
                raise SheetError(
                    r"a wide space parts this from the formula: put a condition in an assume line, and write"
                    r" a product with \cdot",
                    token.span,
                )
            found.append(self.factor())
            _check_neighbours(found, before, token)
        return found

    def sees_factor(self) -> bool:
        """Whether another factor follows the one that was just read."""
        token = self.peek()
        if token.text == "|":
            return not self.level.in_bars and self.peek(1).text != "_" and not self._sees_condition()
        if self.level.in_integral and operators.sees_differential(self):
            return False
        return token.text in _OPENERS if token.kind == "sign" else token.text not in conditions.WORDS

    def _sees_condition(self) -> bool:
        """Inside E(...), the bars of absolute values come in pairs, and that of a condition is left over."""
        depth = bars = 0
        for index in range(self.at, self.end) if self.level.takes_condition else ():
            text = self.tokens[index].text
            depth += (text in BRACKETS or text == "{") - (text in BRACKETS.values() or text == "}")
            if depth < 0:
                break
            bars += depth == 0 and text == "|"
        return bars % 2 == 1

    def factor(self) -> Node:
        start = self.at
        if start not in self._factors or self._factors[start][1] > self.end:
            self._depth += 1
            if self._depth > limits.NESTING:
                raise SheetError(
                    f"this is nested too deeply: the limit is {limits.NESTING} levels", self.peek().span
                )
            self._factors[start] = self.finished(self._atom()), self.at
            self._depth -= 1
        node, self.at = self._factors[start]
        return node

    def finished(self, base: Node) -> Node:
        """`base` with the scripts and the factorial sign that follow it."""
        base = self.scripted(base, self.scripts())
        if not self.accept("!"):
            return base
        if self.sees("!"):
            raise SheetError(
                "!! is not read: write (n!)!, or a double factorial as a product", self.peek().span
            )
        return self.scripted(self.node("factorial", base.span, base), self.scripts())

    def scripted(self, base: Node, scripts: Scripts) -> Node:
        start, above = base.span, self.texts(scripts.above)
        if scripts.primes:
            raise SheetError(
                r"a prime stands only on a function: define it, as in f(x) := ..., or write \frac{d}{dx}",
                self.since(start),
            )
        if self.texts(scripts.below) == ["+"]:
            base = self.call("max", start, base, self.number("0", start))
        elif scripts.below is not None:
            base = operators.evaluated(self, base, scripts.below)
        if scripts.above is None:
            return base
        if above == ["+"]:
            return self.call("max", start, base, self.number("0", start))
        if self.is_order(scripts.above):
            raise SheetError(
                "an exponent in brackets may be a power, a derivative or a factorial power: leave the"
                r" brackets out, define the function, or write \operatorname{falling}(x, n)",
                self.since(start),
            )
        return self.node("power", start, base, self.read(scripts.above))

    def is_order(self, part: range | None) -> bool:
        """Whether a superscript is wholly in round brackets, as the order of a derivative is."""
        depth, texts = 0, self.texts(part)
        for count, text in enumerate(texts, 1):
            depth += (text == "(") - (text == ")")
            if depth == 0:
                return count == len(texts) > 1
        return False

    def _atom(self) -> Node:
        token = self.peek()
        if token.text == "1" and self.peek(1).text in ("_", r"\{"):
            return worded(self, replace(self.take(), text="indicator"), self.scripts())
        if token.kind == "number":
            self.take()
            return self.number(token.text + "e-2" * bool(self.accept(r"\%")), token.span)
        if token.kind != "sign" or token.text in symbols.ACCENTS:
            return symbols.named(self)
        if token.text in operators.COMMANDS:
            return operators.COMMANDS[token.text](self, self.take())
        if token.text in BRACKETS:
            return self._group()
        if token.text in _FENCES:
            return self._fenced(self.take())
        if token.text == "{":
            return self._braced()
        if self.accept(r"\infty"):
            return self.node("name", token.span, text="oo")
        if not self.accept(r"\left."):
            raise self.unexpected()
        with self.enclosed():
            inner = self.sum()
        if not self.accept(r"\rvert") or not self.sees("_"):
            raise SheetError(r"\left. is read only with \right|_{x=a}", token.span)
        return inner

    def arguments(self, takes_condition: bool = False) -> list[Node]:
        """What stands between the brackets that open here."""
        opener = self.take()
        with self.enclosed(takes_condition=takes_condition):
            found = [] if self.sees(BRACKETS[opener.text]) else self.items()
            if takes_condition and (bar := self.accept("|", r"\mid")):
                self.level = _Level()
                found.append(self.node("given", bar.span, *self.items()))
        self.close(opener, BRACKETS[opener.text])
        return found

    def sees_bracket(self) -> bool:
        return self.sees(*BRACKETS)

    def _group(self) -> Node:
        opener = self.peek()
        inner = self.arguments()
        if len(inner) == 1:
            return replace(inner[0], span=self.since(opener.span))
        if opener.text == "[" and inner:
            return self.node("list", opener.span, *inner)
        raise SheetError(
            "these brackets hold no single value: define the function before them, as in f(x, y) := ...,"
            " or write a decimal as 0.25",
            self.since(opener.span),
        )

    def _fenced(self, opener: Token) -> Node:
        closer, function = _FENCES[opener.text]
        with self.enclosed(in_bars=closer == "|"):
            inner = self.sum()
        self.close(opener, closer)
        return self.call(function, opener.span, inner)

    def _braced(self) -> Node:
        """Braces do not show in print, so they must not be what holds a sum or a product together."""
        start, starts_term = self.peek().span, not self.at or self.tokens[self.at - 1].text in _BEFORE_A_TERM
        after_slash = self.at > 0 and self.tokens[self.at - 1].text == "/"
        with self.inside(self.argument()), self.enclosed():
            is_closed = self.sees_bracket() and self.tokens[self.end - 1].text in BRACKETS.values()
            inner = self.sum()
            infix = self.accept(r"\over", r"\choose")
            below = self.sum() if infix else None
        if infix and below:
            if infix.text == r"\choose":
                return self.call("binomial", start, inner, below)
            return self.node("multiply", start, inner, self.node("reciprocal", below.span, below))
        is_held = after_slash or self.sees("^", "_", "!")
        if inner.kind in ("add", "negative"):
            is_held = is_held or not starts_term or self.sees_factor() or self.sees("*", "/")
        is_closed = (
            inner.span.text.startswith(r"\frac")
            if inner.kind == "multiply" and not is_closed
            else (is_closed and _is_bracketed(inner))
        )
        if is_held and inner.kind in ("add", "negative", "multiply") and not is_closed:
            raise SheetError(
                f"braces do not show in print: write ({quoted(inner)}) or leave them out", self.since(start)
            )
        return replace(inner, span=self.since(start))


def joined(kind: Kind, parts: list[Node]) -> Node:
    return Node(kind, parts[0].span.through(parts[-1].span), tuple(parts)) if parts[1:] else parts[0]


def _is_bracketed(node: Node) -> bool:
    return not node.parts or node.span.start < node.parts[0].span.start


def _open_ended(term: Node) -> dict[str, Node]:
    """The sums, products and limits that reach to the end of `term`, by their symbols."""
    found = {}
    while term.parts and term.parts[-1 if term.kind == "multiply" else 0].span.end == term.span.end:
        if term.kind == "call" and term.text in BINDERS:
            found[term.parts[1].text] = term
        term = term.parts[-1 if term.kind == "multiply" else 0]
    return found


def _check_neighbours(run: list[Node], before: Token, first: Token) -> None:
    """Refuse a last factor whose place does not plainly mean a product. It starts with `first`."""
    left, right = run[-2:]
    span, texts = left.span.through(right.span), (quoted(left), quoted(right))
    if first.kind == "number" and left.kind == "number" and before.kind == "number":
        raise SheetError(r"two numbers stand side by side: join them, or put \cdot between them", span)
    if first.kind == right.kind == "number" and left.kind == "name":
        raise ambiguous(span, "{}_{{{}}}".format(*texts), r"{} \cdot {}".format(*texts))
    is_numerical = all(part.kind in ("number", "multiply", "reciprocal") for part in right.walk())
    if left.kind == "number" and first.text == r"\frac" and is_numerical:
        raise ambiguous(span, "{} + {}".format(*texts), r"{} \cdot {}".format(*texts))
    if first.text == "|" and left.text != "abs" and any(part.span.text[0] == "|" for part in run[:-2]):
        raise SheetError(
            r"these bars can be paired in two ways: write \lvert and \rvert, or \left| and \right|",
            run[0].span.through(right.span),
        )
