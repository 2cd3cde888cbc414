"""A paper's own macros: those that only put their arguments into a fixed text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from symcomp._sheet import limits
from symcomp._sheet.paper.tokens import Stream, Token, spelt, tokenize, trimmed
from symcomp._sheet.source import SheetError, Span

DEFINERS = r"(?:(?:re)?new|provide)command|DeclareRobustCommand|DeclareMathOperator|[gex]?def|let"


@dataclass(frozen=True)
class _Macro:
    body: list[Token] | None  # None if the definition is beyond us
    arguments: int = 0
    default: list[Token] | None = None  # of an optional first argument
    is_final: bool = False  # \let keeps what a command meant before it was redefined


class Macros:
    def __init__(self) -> None:
        self._known: dict[str, _Macro] = {}

    def define(self, rest: Span) -> int:
        """Take in the definition at the start of `rest`, and say where it ends."""
        stream = Stream(tokenize(rest))
        command = next(stream)
        stream.take("*")
        name = spelt(trimmed(stream.argument(command)))
        macro = self._definition(command, stream)
        if name.startswith("\\") and not (command.text == r"\providecommand" and name in self._known):
            self._known[name] = macro
            if command.text == r"\let" and spelt(macro.body or ()) in (r"\relax", r"\undefined", name):
                del self._known[name]
        return (stream.last or command).span.end

    def _definition(self, command: Token, stream: Stream) -> _Macro:
        if command.text == r"\let":
            stream.take("=")
            meaning = [next((token for token in stream if token.text != " "), command)]
            return self._known.get(meaning[0].text, _Macro(meaning, is_final=True))
        if command.text == r"\DeclareMathOperator":
            head, opener, closer = (Token(text, command.span) for text in (r"\operatorname", "{", "}"))
            return _Macro([head, opener, *stream.argument(command), closer])
        if command.text.endswith("def"):
            return _plain_tex(command, stream)
        count, default = spelt(stream.option(command) or ()).strip() or "0", stream.option(command)
        body = stream.argument(command)
        return _Macro(body, int(count), default) if count in set("0123456789") else _Macro(None)

    def expand(self, tokens: Iterable[Token]) -> Iterator[Token]:
        """What a macro brings in is placed at its use; its arguments keep their own places."""
        stream, made = Stream(tokens), 0
        for token in stream:
            if (macro := self._known.get(token.text)) is None:
                yield token
                continue
            if macro.is_final:
                yield from _applied(macro, token, stream)
                continue
            expansion = []
            for part in _applied(macro, token, stream):
                expansion.append(part)
                if (made := made + 1) > limits.MACRO_TOKENS:
                    raise SheetError(
                        f"this macro expands to over {limits.MACRO_TOKENS} tokens: does it use itself?",
                        token.span,
                    )
            stream.put_back(expansion)


def _plain_tex(command: Token, stream: Stream) -> _Macro:
    pattern = ""
    for token in stream:
        if token.text == "{":
            stream.put_back([token])
            break
        pattern += token.text.strip()
    body = stream.argument(command)
    # \edef fixes the meaning of the commands in its text at once, which we do not follow.
    is_frozen = command.text in (r"\edef", r"\xdef") and "\\" in spelt(body)
    is_simple = "#1#2#3#4#5#6#7#8#9".startswith(pattern) and not is_frozen
    return _Macro(body, len(pattern) // 2) if is_simple else _Macro(None)


def _applied(macro: _Macro, use: Token, stream: Stream) -> Iterator[Token]:
    if macro.body is None:
        raise SheetError(f"the definition of {use.text} is not a simple one: use \\newcommand", use.span)
    arguments = []
    if macro.default is not None:
        given = stream.option(use)
        arguments.append([Token(t.text, use.span) for t in macro.default] if given is None else given)
    arguments += [stream.argument(use) for _ in range(macro.arguments - len(arguments))]
    numbered = {str(number): argument for number, argument in enumerate(arguments, 1)}
    body = iter(macro.body)
    for token in body:
        if token.text != "#":
            yield Token(token.text, use.span)
        elif (number := next(body, token).text) in numbered:
            yield from numbered[number]
        else:
            raise SheetError(f"the definition of {use.text} has no argument #{number}", use.span)
