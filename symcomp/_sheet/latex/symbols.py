"""What a letter means, with its subscript: a name of the sheet, a function, or a symbol."""

from dataclasses import replace
from typing import TYPE_CHECKING

from symcomp._sheet.latex.cursor import Scripts, has_semicolon_between, quoted
from symcomp._sheet.latex.functions import applied, worded
from symcomp._sheet.latex.glossary import free_names
from symcomp._sheet.latex.tokens import Token
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node

if TYPE_CHECKING:
    from symcomp._sheet.latex.grammar import Parser

ACCENTS = (r"\bar", r"\hat", r"\tilde")
# With a random variable as their subscript.
_TRANSFORMS = {
    **dict.fromkeys(("G", "P"), "pgf"),
    **dict.fromkeys(("M", "m"), "mgf"),
    **dict.fromkeys(("varphi", "phi"), "cf"),
    **dict.fromkeys((r"\mathcal{L}", "L"), "laplace"),
    "K": "cgf",
    "f": "pdf",
}
_EVENTS = {"F": "<=", "F_bar": ">", "S": ">", "p": "="}
# By letter, whether it has a subscript, and the number of arguments in brackets.
_SPECIAL = {
    ("Gamma", False, 1): "gamma",
    ("Gamma", False, 2): "uppergamma",
    ("B", False, 2): "beta",
    ("U", False, 3): "hyperu",
    ("Phi", False, 1): "Phi",
    ("K", True, 1): "besselk",
    ("I", True, 1): "besseli",
    ("I", True, 2): "betainc",
}
_SPECIAL_LETTERS = {"kappa", *(letter for letter, _, _ in _SPECIAL)}
_USUALLY_FUNCTIONS = frozenset(["f", "g", "h", "F", "G", "H", "M", "O", "o", "psi", "Psi", "varphi"])


def named(parser: "Parser") -> Node:
    head = _head(parser)
    scripts, glossary = parser.scripts(), parser.glossary
    stem, full = _spelling(parser, head.text, None) or head.text, _spelling(parser, head.text, scripts.below)
    is_e = full == "e" and (head.kind == "word" or full not in (*parser.bound, *glossary.names.values))
    if is_e and scripts.above and full not in glossary.names.functions:
        power = parser.call("exp", head.span, parser.read(scripts.above))
        return parser.scripted(power, replace(scripts, above=None))
    if head.kind == "word" and head.text in ("e", "i"):
        one = [parser.number("1", head.span)] if head.text == "e" else []
        return parser.scripted(parser.call("exp" if one else "I", head.span, *one), scripts)
    if full in glossary.names.functions and _is_called(parser, full) and full not in ("E", "P"):
        return _own_call(parser, head.span, full, [], scripts)
    is_indexed = scripts.below is not None and stem in glossary.names.functions
    is_indexed = is_indexed and not _is_of_variable(parser, head.text, scripts.below)
    if is_indexed and (full not in glossary.symbols or set(parser.texts(scripts.below)) & set(parser.bound)):
        return _own_call(parser, head.span, stem, parser.read_items(scripts.below or range(0)), scripts)
    if _is_word(parser, head, full, scripts):
        return worded(parser, head, scripts)
    is_free = full not in glossary.symbols and full not in parser.bound
    if is_free and parser.sees_bracket() and (known := _known_function(parser, head, scripts)):
        return known
    return _symbol(parser, head, full, scripts)


def _head(parser: "Parser") -> Token:
    token = parser.take()
    if token.text not in ACCENTS:
        return token
    under = parser.argument()
    if len(under) != 1 or parser.tokens[under[0]].kind != "letter":
        raise SheetError(f"{token.text} is read only over one letter", parser.since(token.span))
    return Token("name", f"{parser.texts(under)[0]}_{token.text[1:]}", parser.since(token.span))


def bound_name(parser: "Parser") -> Node:
    """The symbol that a sum, an integral, a limit or a derivative runs over."""
    head = parser.take()
    name = _spelling(parser, head.text, parser.argument() if parser.accept("_") else None)
    if head.kind not in ("letter", "name") or name is None:
        raise SheetError("a symbol must stand here", parser.since(head.span))
    return parser.node("name", head.span, text=name)


def _spelling(parser: "Parser", stem: str, below: range | None) -> str | None:
    """The name as the sheet spells it (m_1 or m1), or None if the subscript is a formula."""
    texts = parser.texts(below)
    if texts == ["+"]:
        return _spelling(parser, stem, None)
    if below is not None and not (
        texts and all(text.replace("_", "").isalnum() or text == "," for text in texts)
    ):
        return None
    twin = stem.removeprefix("var") if stem.startswith("var") else f"var{stem}"
    stems = [stem, stem.replace("_", ""), *([twin] if twin not in parser.spelt and stem != "var" else [])]
    subscript = "".join(texts).replace(",", "_")
    joints = ("_", "") if subscript.isdigit() else ("_",) if subscript else ("",)
    options = [f"{start}{joint}{subscript}" for start in stems for joint in joints]
    return next((name for name in options if name in parser.glossary.words), options[0])


def _is_called(parser: "Parser", function: str) -> bool:
    return parser.sees("(") or (parser.sees_bracket() and function not in parser.glossary.symbols)


def _is_word(parser: "Parser", head: Token, full: str | None, scripts: Scripts) -> bool:
    if head.kind == "word":
        is_value = full in parser.glossary.symbols and head.text not in ("E", "P")
        is_value = is_value and not parser.sees_bracket()
        return not is_value and parser.peek().text != "=" and head.text not in _TRANSFORMS.keys() - {"P"}
    if head.text not in ("E", "P") or scripts.below is not None or full in parser.glossary.names.values:
        return False
    return parser.sees_bracket() or (head.text == "E" and parser.sees_factor())


def _own_call(parser: "Parser", start: Span, name: str, indices: list[Node], scripts: Scripts) -> Node:
    """A function of the sheet. Its first arguments may stand as a subscript, as in p_n(t)."""
    is_complete = len(indices) >= parser.glossary.arity(name)
    arguments = parser.arguments() if not is_complete and parser.sees_bracket() else []
    _refuse_unclear_derivative(parser, start, scripts, len(arguments) == 1)
    if is_complete and _sees_lone_argument(parser):
        raise SheetError(f"{name} has all its arguments in its subscript already", parser.since(start))
    if not indices and len(arguments) == 1 and name in free_names(arguments[0]) and arguments[0].parts:
        raise SheetError(
            rf"{name} is both a function and a symbol: write {name} \cdot ({quoted(arguments[0])}) for the"
            " product, or rename the function",
            parser.since(start),
        )
    return applied(parser, start, name, [*indices, *arguments], scripts)


def _refuse_unclear_derivative(parser: "Parser", start: Span, scripts: Scripts, is_clear: bool) -> None:
    if not is_clear and (scripts.primes or parser.is_order(scripts.above)):
        raise SheetError(
            r"which argument this derivative is for is not clear: write \frac{d}{dx}", parser.since(start)
        )


def _sees_lone_argument(parser: "Parser") -> bool:
    return parser.sees("(", "[") and parser.peek(1).kind != "sign" and parser.peek(2).text in (")", "]")


def _is_of_variable(parser: "Parser", letter: str, below: range | None) -> bool:
    """Whether this is a function of a law, such as G_N(z), with its bracket coming next."""
    if below is None or not parser.sees_bracket() or letter not in (*_TRANSFORMS, *_EVENTS):
        return False
    return "," not in parser.texts(below)[:2] and parser.glossary.is_random(parser.read_items(below)[0])


def _known_function(parser: "Parser", head: Token, scripts: Scripts) -> Node | None:
    """A function that books write with a letter of its own, if that is what stands here."""
    letter, start, below = head.text, head.span, scripts.below
    if below is not None and _is_of_variable(parser, letter, below):
        return _of_variable(parser, head, parser.read(below), scripts)
    if below is None and letter == "psi" and (process := parser.glossary.process):
        arguments = [Node("name", start, (), process), *parser.arguments()]
        _refuse_unclear_derivative(parser, start, scripts, len(arguments) == 2)
        return applied(parser, start, "ruin", arguments, scripts)
    if letter not in _SPECIAL_LETTERS or (below is None and letter in ("K", "kappa")):
        return None
    at, arguments = parser.at, parser.arguments()
    index = [] if below is None else [parser.read(below)]
    name = _SPECIAL.get((letter, bool(index), len(arguments)))
    if letter == "kappa" and len(arguments) == 1 and parser.glossary.is_random(arguments[0]):
        name = "cumulant"
    if letter == "I" and not index and arguments and arguments[0].kind in ("chain", "and", "or"):
        name = "indicator"
    if name == "Phi" and parser.texts(scripts.above) == ["-", "1"]:
        name, scripts = "Phi_inv", replace(scripts, above=None)
    if name is None:
        parser.at = at
        return None
    parser.call(name, start)  # refuses a name that the sheet hides
    ordered = [*index, *arguments] if name.startswith("bessel") else [*arguments, *index]
    _refuse_unclear_derivative(parser, start, scripts, len(arguments) == 1 and name != "cumulant")
    if name in ("uppergamma", "beta") and has_semicolon_between(*arguments):
        raise SheetError(
            "with a semicolon, books mean different functions: write the one that you mean by name, as in"
            r" \operatorname{lowergamma}(a, x)/\Gamma(a)",
            parser.since(start),
        )
    return applied(parser, start, name, ordered, scripts)


def _of_variable(parser: "Parser", head: Token, subject: Node, scripts: Scripts) -> Node:
    start, arguments = head.span, parser.arguments()
    if len(arguments) != 1:
        raise SheetError("a function of a law takes one argument", parser.since(start))
    if head.text == "f":
        subject = Node("continuous", start.through(subject.span), (subject,))
    if head.text in _TRANSFORMS:
        return applied(parser, start, _TRANSFORMS[head.text], [subject, *arguments], scripts)
    if parser.texts(scripts.above) == ["-", "1"]:
        if head.text != "F" or scripts.primes:
            raise SheetError("this inverse is not read", parser.since(start))
        return parser.call("quantile", start, subject, *arguments)
    event = parser.compared(subject, _EVENTS[head.text], arguments[0])
    return parser.scripted(parser.call("P", start, event), replace(scripts, below=None))


def _symbol(parser: "Parser", head: Token, name: str | None, scripts: Scripts) -> Node:
    glossary, start, subscript = parser.glossary, head.span, parser.texts(scripts.below)
    if head.text == "I" and {"<", "<=", ">", ">=", "="} & set(subscript):
        return worded(parser, replace(head, text="indicator"), scripts)
    is_known = name in glossary.symbols or name in parser.bound
    if name is None or (not is_known and set(subscript) & set(parser.bound)):
        raise SheetError(
            f"{head.text} is not a function, so it has no index: define {head.text}(k) := ...",
            parser.since(start),
        )
    node = parser.node("name", start, text=name)
    if (
        name == "i"
        and is_known
        and glossary.mentions_cf
        and name not in (*parser.bound, *glossary.names.values)
    ):
        raise SheetError(
            r"i is a symbol elsewhere in this section: write \mathrm{i} for the imaginary unit", start
        )
    if not is_known:
        node = _undeclared(parser, head, node)
    if parser.sees("(", "[") and scripts.above is None and not scripts.primes:
        _refuse_call(
            parser, node, is_suspect=not is_known and head.text.partition("_")[0] in _USUALLY_FUNCTIONS
        )
    return parser.scripted(node, scripts if subscript == ["+"] else replace(scripts, below=None))


def _undeclared(parser: "Parser", head: Token, node: Node) -> Node:
    """A name that only the LaTeX has. It is a new symbol, unless it looks like something else."""
    name, glossary = node.text, parser.glossary
    if name == "i" and (glossary.mentions_cf or parser.spelt & {"varphi"}):
        return parser.call("I", node.span)
    if name == "gamma" and glossary.process:
        return parser.call("adjustment", node.span, replace(node, text=glossary.process))
    if name in ("i", "I"):
        raise SheetError(
            rf"write \mathrm{{i}} for the imaginary unit; a symbol {name} must also stand in the model or in"
            " an assume line",
            node.span,
        )
    if (variable := name.partition("_")[2]) in glossary.variables:
        raise SheetError(
            f"{name} is not defined: say what it is of {variable}, with {name} := ...", node.span
        )
    if name in glossary.names.functions:
        raise SheetError(f"{name} is a function: write its argument in brackets or as a subscript", node.span)
    if head.kind == "word" and parser.peek().text != "=":
        raise SheetError(f"{head.span.text} is read only with a random variable as its subscript", head.span)
    return node


def _refuse_call(parser: "Parser", factor: Node, is_suspect: bool) -> None:
    """A name before a bracket is a factor, but nobody writes a product as f(x)."""
    if is_suspect or _sees_lone_argument(parser):
        name = factor.text
        raise SheetError(
            rf"{name} is not a function: define {name}(x) := ..., or write a product with \cdot", factor.span
        )
