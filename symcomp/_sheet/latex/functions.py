"""Functions and quantities that are written as words: how far their argument reaches."""

from dataclasses import replace
from typing import TYPE_CHECKING

from symcomp._laws.vocabulary import QUANTITIES
from symcomp._sheet.latex.cursor import Scripts, ambiguous, has_semicolon_between, quoted
from symcomp._sheet.latex.tokens import ELEMENTARY, Token
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node

if TYPE_CHECKING:
    from symcomp._sheet.latex.grammar import Parser

_SYNONYMS = {
    "Pr": "P",
    "Prob": "P",
    "var": "Var",
    "cov": "Cov",
    "sd": "Std",
    "SD": "Std",
    "arctan": "atan",
    "VaR": "quantile",
    "TVaR": "tvar",
}
_OPERATORS = (r"\sum", r"\prod", r"\int", r"\lim")


def worded(parser: "Parser", head: Token, scripts: Scripts) -> Node:
    word, start = _SYNONYMS.get(head.text, head.text), head.span
    if head.text in ELEMENTARY:
        return _elementary(parser, head, word, scripts)
    if word == "indicator" and scripts.below is not None:
        with parser.inside(scripts.below), parser.enclosed():
            events = parser.arguments() if parser.sees_bracket() else parser.items()
        return parser.scripted(parser.call(word, start, *events), replace(scripts, below=None))
    if word in ("E", "Var") and scripts.below is None:
        return parser.scripted(_moment(parser, head, word), scripts)
    if not parser.sees_bracket():
        raise SheetError(
            rf"{head.span.text} is not read here: a function takes brackets, a name is \mathit{{name}}, and"
            " conditions go in an assume line",
            start,
        )
    arguments = parser.arguments(takes_condition=word in QUANTITIES)
    if word in ("quantile", "tvar") and scripts.below is not None:
        arguments.append(parser.read(scripts.below))
    elif scripts.below is not None:
        raise SheetError(f"a subscript on {head.span.text} is not read", start)
    return applied(parser, start, word, arguments, scripts)


def applied(parser: "Parser", start: Span, name: str, arguments: list[Node], scripts: Scripts) -> Node:
    """A call, with what primes or a superscript on its name do to it: they act on the last argument."""
    if not scripts.primes and not parser.is_order(scripts.above):
        _refuse_inverse(parser, start, scripts)
        call = parser.node("call", start, *arguments, text=name)
        return parser.scripted(call, Scripts(above=scripts.above))
    if not arguments or (scripts.primes and parser.is_order(scripts.above)):
        raise SheetError("this derivative is not read: write it as f'(x) or f^{(n)}(x)", parser.since(start))
    taken = parser.spelt | parser.glossary.words
    letters = (*"uvwyzst", *(f"u_{number}" for number in range(len(taken) + 1)))
    variable = parser.node("name", start, text=next(name for name in letters if name not in taken))
    is_primed = scripts.primes or scripts.above is None
    order = parser.read(scripts.above) if scripts.above and not is_primed else None
    body = parser.node("call", start, *arguments[:-1], variable, text=name)
    derivative = parser.call(
        "diff", start, body, variable, order or parser.number(str(scripts.primes), start), arguments[-1]
    )
    return parser.scripted(derivative, Scripts(above=scripts.above if is_primed else None))


def _refuse_inverse(parser: "Parser", start: Span, scripts: Scripts) -> None:
    if parser.texts(scripts.above) == ["-", "1"]:
        raise SheetError(
            "^{-1} on a function may be its inverse or its reciprocal: write a fraction for the reciprocal",
            parser.since(start),
        )


def _sees_head(parser: "Parser") -> bool:
    """Whether a function, a quantity or a big operator comes next, which ends a bare argument."""
    token = parser.peek()
    if token.kind == "word":
        return token.text not in ("e", "i", "indicator")
    is_quantity = token.text in ("E", "P") and token.text not in parser.glossary.names.values
    return is_quantity or token.text in _OPERATORS


def _refuse_outer_power(parser: "Parser", head: Token, argument: Node) -> None:
    if parser.sees("^", "!"):
        word, inner = head.span.text, quoted(argument)
        mark = "!" if parser.sees("!") else "^n"
        raise ambiguous(parser.since(head.span), f"({word}({inner})){mark}", f"{word}(({inner}){mark})")


def _elementary(parser: "Parser", head: Token, word: str, scripts: Scripts) -> Node:
    start = head.span
    _refuse_inverse(parser, start, scripts)
    if parser.sees_bracket():
        arguments = parser.arguments()
        if len(arguments) != 1:
            raise SheetError(f"{head.span.text} takes one argument; a decimal is 0.25", parser.since(start))
        if arguments[0].parts:
            _refuse_outer_power(parser, head, arguments[0])
    else:
        arguments = [_bare_argument(parser, head)]
    if word == "log" and scripts.below is not None:
        arguments.append(parser.read(scripts.below))
        scripts = replace(scripts, below=None)
    return parser.scripted(parser.call(word, start, *arguments), scripts)


def _bare_argument(parser: "Parser", head: Token) -> Node:
    """One factor, or a number and a letter as in sin 2x."""
    is_braced, argument = parser.sees("{"), None
    if is_braced:
        argument = parser.read(parser.argument())
        if argument.kind == "add" and not argument.span.start < argument.parts[0].span.start:
            raise SheetError(f"braces do not show in print: write ({quoted(argument)})", argument.span)
        _refuse_outer_power(parser, head, argument)
    argument = argument or parser.factor()
    is_letter = parser.peek().kind == "letter" and parser.peek(1).text not in ("^", "(")
    if argument.kind == "number" and is_letter and parser.sees_factor() and not _sees_head(parser):
        argument = parser.node("multiply", argument.span, argument, parser.factor())
    slash = parser.accept("/")
    if (slash or parser.sees_factor()) and not _sees_head(parser):
        word, inner = head.span.text, quoted(argument)
        rest = ("/" if slash else " ") + quoted(parser.factor())
        raise ambiguous(parser.since(head.span), f"{word}({inner}{rest})", f"{word}({inner}){rest}")
    parser.at -= bool(slash)
    return argument


def _bracketed_moment(parser: "Parser", head: Token, word: str) -> Node:
    start, is_round = head.span, parser.sees("(")
    arguments = parser.arguments(takes_condition=True)
    kinds = [argument.kind for argument in arguments]
    if word == "E" and kinds[1:] == ["chain"] and has_semicolon_between(*arguments):  # the mean on an event
        arguments = [
            parser.node("multiply", start, arguments[0], parser.call("indicator", start, arguments[1]))
        ]
    mark = parser.peek(2) if parser.peek(1).text == "{" else parser.peek(1)
    if len(kinds) == 1 and parser.sees("_", "^") and mark.text == "+":
        return parser.call(word, start, parser.finished(arguments[0]))
    if kinds == ["add"] or (is_round and kinds == ["multiply"]):
        _refuse_outer_power(parser, head, arguments[0])
    return parser.call(word, start, *arguments)


def _moment(parser: "Parser", head: Token, word: str) -> Node:
    """E or Var, with brackets or without."""
    if parser.sees_bracket():
        return _bracketed_moment(parser, head, word)
    start, factors = head.span, [parser.factor(), *_random_factors(parser)]
    if factors[1:] and word == "Var":
        raise SheetError(f"put the argument of {head.span.text} in brackets", parser.since(start))
    subject = parser.node("multiply", factors[0].span, *factors) if factors[1:] else factors[0]
    return parser.call(word, start, subject)


def _random_factors(parser: "Parser") -> list[Node]:
    """The factors from here through the last random one. Those after it may as well stand outside E."""
    found: list[Node] = []
    kept, end = 0, parser.at
    while parser.sees_factor() and not parser.peek().after_gap and not _sees_quantity(parser):
        found.append(parser.factor())
        if parser.glossary.is_random(found[-1]):
            kept, end = len(found), parser.at
    parser.at = end
    return found[:kept]


def _sees_quantity(parser: "Parser") -> bool:
    text = parser.peek().text
    return _sees_head(parser) and _SYNONYMS.get(text, text) in QUANTITIES
