"""A place in a row of tokens, with TeX's rules for arguments and scripts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from symcomp._sheet.latex.tokens import Token
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Kind, Node

_REMEDIES = {
    r"\dots": r"write the terms with \sum or \prod, and a rounded number after \approx",
    ",": r"put conditions in an assume line, and write a decimal as 0.25 or 0{,}25",
    ":=": "the name and := stand before the dollar signs, as in g(k) := $...$",
    "*": "a convolution is not read; declare the sum of the variables",
    r"\ast": "a convolution is not read; declare the sum of the variables",
    "±": r"it stands only before the tolerance of a claim with \approx",
    r"\to": r"write a limit with \lim",
    r"\\": "a formula is one row",
    "%": r"write 5\% for a percentage",
}


@dataclass(frozen=True)
class Scripts:
    """What is attached to a letter, not yet read: its meaning depends on the letter."""

    below: range | None = None
    above: range | None = None
    primes: int = 0


class Cursor:
    def __init__(self, tokens: list[Token], span: Span) -> None:
        self.tokens, self.at, self.end = tokens, 0, len(tokens)
        self._whole = span
        self._closers = _closing_braces(tokens)

    def peek(self, ahead: int = 0) -> Token:
        """Past the end, a token with no text."""
        if self.at + ahead < self.end:
            return self.tokens[self.at + ahead]
        at = self.tokens[self.end - 1].span.end if self.end else self._whole.start
        return Token("sign", "", Span(self._whole.source, at, at))

    def take(self) -> Token:
        if self.at >= self.end:
            raise self.unexpected()
        self.at += 1
        return self.tokens[self.at - 1]

    def sees(self, *texts: str) -> bool:
        return self.at < self.end and self.tokens[self.at].text in texts

    def accept(self, *texts: str) -> Token | None:
        return self.take() if self.sees(*texts) else None

    def close(self, opener: Token, closer: str) -> None:
        if not self.peek().text:
            raise SheetError(f"this {opener.text} is never closed: a {closer} is missing", opener.span)
        if not self.accept(closer):
            raise self.unexpected()

    def unexpected(self) -> SheetError:
        token = self.peek()
        if not token.text:
            return SheetError("the formula ends too soon: an expression is missing", token.span)
        shown = token.span.text if token.span.text.isprintable() else ascii(token.span.text)
        if token.text in _REMEDIES:
            return SheetError(f"unexpected {shown}: {_REMEDIES[token.text]}", token.span)
        if token.text[0] == "\\" and token.text[1:].isalpha():
            return SheetError(f"the command {shown} is unknown, or cannot stand here", token.span)
        return SheetError(f"unexpected {shown}", token.span)

    def since(self, start: Span) -> Span:
        """From `start` through the last token that was taken."""
        return start.through(self.tokens[self.at - 1].span)

    def node(self, kind: Kind, start: Span, *parts: Node, text: str = "") -> Node:
        return Node(kind, self.since(start), parts, text)

    def texts(self, part: range | None) -> list[str]:
        return [self.tokens[index].text for index in part or ()]

    @contextmanager
    def inside(self, part: range) -> Iterator[None]:
        """Read all of `part`, and then go on from here."""
        outer = self.at, self.end
        self.at, self.end = part.start, part.stop
        yield
        if self.at < self.end:
            raise self.unexpected()
        self.at, self.end = outer

    def argument(self) -> range:
        """Skip a group in braces, or one token."""
        start, token = self.at, self.take()
        if token.text == "{":
            self.at = self._closers[start] + 1
            return range(start + 1, self.at - 1)
        if token.kind == "number" and len(token.text) > 1:
            raise SheetError(
                f"without braces, TeX takes only the {token.text[0]} of {token.text}:"
                f" write {{{token.text}}} or {{{token.text[0]}}} {token.text[1:]}",
                token.span,
            )
        if token.text in (r"\frac", r"\binom"):  # TeX lets x^\frac{1}{2} pass
            self._plain_argument()
            self._plain_argument()
        return range(start, self.at)

    def _plain_argument(self) -> None:
        if self.sees(r"\frac", r"\binom"):
            raise self.unexpected()
        self.argument()

    def scripts(self) -> Scripts:
        found = Scripts()
        while mark := self.accept("_", "^", "'"):
            part = range(0) if mark.text == "'" else self.argument()
            if mark.text == "'" or (mark.text == "^" and set(self.texts(part)) == {r"\prime"}):
                found = replace(found, primes=found.primes + max(1, len(part)))
            elif (found.below if mark.text == "_" else found.above) is not None:
                raise SheetError(f"a second {mark.text} needs brackets or braces", mark.span)
            else:
                found = replace(found, below=part) if mark.text == "_" else replace(found, above=part)
        return found


def _closing_braces(tokens: list[Token]) -> dict[int, int]:
    closers, opened = {}, []
    for index, token in enumerate(tokens):
        if token.text == "{":
            opened.append(index)
        elif token.text == "}":
            if not opened:
                raise SheetError("this } closes no brace", token.span)
            closers[opened.pop()] = index
    if opened:
        raise SheetError("this { is never closed: a } is missing", tokens[opened[-1]].span)
    return closers


def ambiguous(span: Span, *readings: str) -> SheetError:
    return SheetError(f"this can be read in two ways: write {' or '.join(readings)}", span)


def quoted(first: Node, last: Node | None = None) -> str:
    """The text from one node through another, cut short enough for a message."""
    text = " ".join(first.span.through((last or first).span).text.split())
    return text if len(text) <= 40 else f"{text[:18]} ... {text[-17:]}"


def has_semicolon_between(first: Node, second: Node) -> bool:
    between = Span(first.span.source, first.span.end, second.span.start).text
    return ";" in between.replace(r"\;", "")
