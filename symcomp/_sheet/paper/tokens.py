"""LaTeX as tokens, each of which remembers where the author wrote it."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from symcomp._sheet.source import SheetError, Source, Span

_TOKEN = re.compile(r"%.*\n?[ \t]*|\\(?:begin|end) *\{[A-Za-z]+\*?\}|\\[A-Za-z]+|\\[\s\S]|\s+|.")


class Token(NamedTuple):
    text: str
    span: Span


def tokenize(span: Span) -> Iterator[Token]:
    """Comments are left out, and any white space is one blank."""
    for match in _TOKEN.finditer(span.source.text, span.start, span.end):
        text = match[0]
        if text[0] != "%":
            text = " " if text.lstrip("\\").isspace() or text == "~" else text.replace(" ", "")
            yield Token(text, Span(span.source, *match.span()))


def spelt(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)


def trimmed(tokens: Sequence[Token]) -> list[Token]:
    solid = [index for index, token in enumerate(tokens) if token.text != " "]
    return list(tokens[solid[0] : solid[-1] + 1]) if solid else []


def assembled(tokens: Sequence[Token]) -> Span:
    """The tokens as one text, whose places lead back to the paper."""
    parts: list[str] = []
    written: list[Span] = []
    for token in tokens:
        would_merge = bool(parts) and token.text[0].isalpha() and re.fullmatch(r"\\[A-Za-z]+", parts[-1])
        parts.append(" " * bool(would_merge) + token.text)
        written += [token.span] * len(parts[-1])
    text = "".join(parts)
    return Span(Source(text, written[0].source.origin, tuple(written)), 0, len(text))


class Stream:
    """Tokens that are taken from the front, as TeX takes them."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._rest, self._ahead = iter(tokens), deque[Token]()
        self.last: Token | None = None

    def __iter__(self) -> "Stream":
        return self

    def __next__(self) -> Token:
        self.last = self._ahead.popleft() if self._ahead else next(self._rest)
        return self.last

    def put_back(self, tokens: Sequence[Token]) -> None:
        self._ahead.extendleft(reversed(tokens))

    def take(self, text: str) -> bool:
        """Take the next token other than a blank, if it is `text`."""
        before, seen = self.last, []
        for token in self:
            if token.text == text:
                return True
            seen.append(token)
            if token.text != " ":
                break
        self.put_back(seen)
        self.last = before
        return False

    def argument(self, command: Token) -> list[Token]:
        """One token, or what a pair of braces holds."""
        token = next((token for token in self if token.text != " "), None)
        if token is None or token.text == "}":
            raise SheetError(f"{command.text} lacks an argument", command.span)
        return self._until("}", token) if token.text == "{" else [token]

    def option(self, command: Token) -> list[Token] | None:
        return self._until("]", command) if self.take("[") else None

    def _until(self, closer: str, opener: Token) -> list[Token]:
        depth, inside = 0, list[Token]()
        for token in self:
            if token.text == closer and not depth:
                return inside
            depth += (token.text == "{") - (token.text == "}")
            inside.append(token)
        raise SheetError(f"this is never closed: a {closer} is missing", opener.span)
