"""Reading the statements of one section: first its definitions, then its assumptions, then the rest."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

import sympy as sp

from symcomp._laws.claims import Setting
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.vocabulary import QUANTITIES
from symcomp._runtime.errors import InputError
from symcomp._sheet import limits
from symcomp._sheet.builder import Builder
from symcomp._sheet.calls import check_known
from symcomp._sheet.characters import canonical_name
from symcomp._sheet.claims import build_links
from symcomp._sheet.latex.glossary import Glossary
from symcomp._sheet.latex.reader import conditions_read, with_latex_read
from symcomp._sheet.lines import Statement
from symcomp._sheet.names import Definition, Names, SpoiltError, symbol
from symcomp._sheet.parser import parse
from symcomp._sheet.records import ClaimLine, Request, Section
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node
from symcomp._sheet.unparser import unparse

_DEFINES = re.compile(r"(?<!~)~(?![~=])|:=|≔")
_KEYWORD = re.compile(r"(assume|derive)\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]\w*")
_CALLED = re.compile(r"\b\w+ *[(\[]")


def read_section(title: str | None, statements: Sequence[Statement], is_last: bool) -> Section:
    return _SectionReader(statements).read(title, statements, is_last)


def _items(statement: Statement, start: int = 0, end: int | None = None) -> tuple[Node, ...]:
    span = statement.span
    if len(statement.code) > limits.LINE_CHARACTERS:
        raise SheetError(f"this line is too long: the limit is {limits.LINE_CHARACTERS} characters", span)
    code = statement.code[start:end]
    return parse(code, Span(span.source, span.start + start, span.start + start + len(code)))


def _formula(statement: Statement, start: int = 0, end: int | None = None) -> Node:
    first, *others = _items(statement, start, end)
    if others:
        raise SheetError("a line holds one formula; a decimal has a point, as in 0.25", others[0].span)
    return first


def _words(code: str) -> list[str]:
    """The names in a text that may not parse."""
    found = []
    for written in _WORD.findall(code):
        with suppress(InputError):
            found.append(canonical_name(written))
    return found


def _outside_latex(code: str) -> str:
    return re.sub(r"\$[^$]*\$", lambda match: " " * len(match[0]), code)


def _glossary(names: Names, statements: Sequence[Statement]) -> Glossary:
    has_latex = any("$" in statement.code for statement in statements)
    code = "\n".join(_outside_latex(statement.code) for statement in statements if has_latex)
    return Glossary(names, frozenset(_words(_CALLED.sub(" ", code))), bool(re.search(r"\bcf *\(", code)))


def _is_assumption(statement: Statement) -> bool:
    """A mistyped `assume` counts too: to skip it would leave the section half read."""
    first = re.match(r"([A-Za-z]+)(:| +[^\W])", statement.code)
    mistyped = first and get_close_matches(first[1].lower(), ["assume", "assuming", "suppose"], cutoff=0.7)
    return bool(mistyped or re.match(r"assume\b", statement.code, re.IGNORECASE))


class _SectionReader:
    def __init__(self, statements: Sequence[Statement]) -> None:
        self._builder = Builder(Names())
        self._glossary = _glossary(self._builder.names, statements)
        self._model_read: list[str] = []  # the definitions and assumptions with LaTeX, in plain notation
        self._lines: list[ClaimLine] = []
        self._spoiler: SheetError | None = None  # an unreadable assumption
        self._unsure: dict[sp.Symbol, SheetError] = {}  # the symbols of unreadable laws

    def read(self, title: str | None, statements: Sequence[Statement], is_last: bool) -> Section:
        assumed, defining, others = [], [], []
        for statement in statements:
            if statement.error:
                self._fail(statement, statement.error)
            elif _is_assumption(statement):
                assumed.append(statement)
            elif (sign := _DEFINES.search(_outside_latex(statement.code))) and not _KEYWORD.match(
                statement.code
            ):
                defining.append((statement, self._enter(statement, sign)))
            else:
                others.append(statement)
        for statement, definition in defining:
            self._read_latex(statement, definition)
        declared = [variable for pair in defining for variable in self._declare(*pair)]
        assumptions = [condition for statement in assumed for condition in self._assume(statement)]
        requests, bare = [], None
        for statement in others:
            request = self._state(statement, may_be_bare=is_last and statement is statements[-1])
            if request and _KEYWORD.match(statement.code):
                requests.append(request)
            elif request:
                bare = request
        setting = Setting(tuple(dict.fromkeys(declared)), tuple(dict.fromkeys(assumptions)))
        order = {statement.span: index for index, statement in enumerate(statements)}
        lines = tuple(sorted(self._lines, key=lambda line: order[line.span]))
        values, functions = frozenset(self._builder.names.values), frozenset(self._builder.names.functions)
        return Section(title, setting, values, lines, tuple(requests), bare, functions)

    def _fail(self, statement: Statement, error: SheetError) -> None:
        self._lines.append(ClaimLine(statement.label, statement.span, error=error))

    def _enter(self, statement: Statement, sign: re.Match[str]) -> Definition:
        """Put a definition into the table of names, even if no more than its name can be read."""
        head = statement.code[: sign.start()]
        name, *parameters = _words(head) or [""]
        is_function = "(" in head
        definition = Definition(
            name, statement.span, sign[0] == "~", tuple(parameters or ["x"]) * is_function
        )
        try:
            _check_head(_formula(statement, 0, sign.start()), definition)
            definition.body = _formula(statement, sign.end())
        except SheetError as error:
            definition.error = error
            for other in () if is_function else parameters:  # as in `X, Y ~ law`
                self._builder.names.values.setdefault(other, definition)
        self._builder.names.add(definition)
        return definition

    def _read_latex(self, statement: Statement, definition: Definition) -> None:
        """LaTeX is read once all names are entered, since they decide what is a call and what a product."""
        if "$" not in statement.code or not (body := definition.body):
            return
        glossary, parameters = replace(self._glossary), definition.parameters  # with nothing cached
        try:
            definition.body = self._builder.limited(
                statement.span, lambda: with_latex_read(body, glossary, parameters)
            )
        except SheetError as error:
            definition.error = error
            return
        head = definition.name + f"({', '.join(parameters)})" * bool(parameters)
        self._model_read.append(f"{head} {'~' if definition.is_law else ':='} {unparse(definition.body)}")

    def _declare(self, statement: Statement, definition: Definition) -> tuple[sp.Expr, ...]:
        """The random variables that a definition brings into the section."""
        builder = self._builder
        try:
            if not definition.parameters:
                return variables(
                    builder.limited(statement.span, lambda: builder.defined(definition, statement.span))
                )
            if definition.error:
                raise definition.error
            for node in definition.body.walk() if definition.body else ():
                if node.kind == "call":
                    check_known(node, builder.names)
        except SheetError as error:
            definition.error = definition.error or error
            self._fail(statement, definition.error)
            laws = set(re.findall(r"\b([A-Z]\w+) *\(", statement.code)) - QUANTITIES.keys()
            if definition.is_law or (laws and not definition.parameters):
                self._distrust(statement, definition.error)
        return ()

    def _distrust(self, statement: Statement, error: SheetError) -> None:
        """The symbols of an unreadable law lack the conditions that it would have given them."""
        for word in _words(re.sub(r"\w+ *[(=]", " ", statement.code)):
            known = self._builder.names.values.get(word)
            for lacking in known.value.free_symbols if known and known.value is not None else [symbol(word)]:
                self._unsure.setdefault(lacking, error)

    def _assume(self, statement: Statement) -> list[sp.Basic]:
        try:
            if not (keyword := _KEYWORD.match(statement.code)):
                raise SheetError(f"did you mean assume, not {_words(statement.code)[0]}?", statement.span)
            items = _items(statement, keyword.end())
            if "$" in statement.code:
                items = self._builder.limited(
                    statement.span, lambda: tuple(conditions_read(item, self._glossary) for item in items)
                )
                self._model_read.append(f"assume {', '.join(map(unparse, items))}")
            return self._builder.limited(statement.span, lambda: self._conditions(items))
        except SheetError as error:
            self._fail(statement, error)
            self._spoiler = self._spoiler or error
            return []

    def _conditions(self, items: Sequence[Node]) -> list[sp.Basic]:
        found: list[sp.Basic] = []
        for item in items:
            if item.kind == "name" and item.text not in self._builder.names.values:
                raise SheetError("each symbol needs its own condition: k integer, n integer", item.span)
            condition = self._builder.event(item)
            if condition is sp.false:
                raise SheetError("this condition can never hold", item.span)
            if is_random(condition):
                raise SheetError(
                    "assume takes conditions on symbols, not on random variables: write E(... | condition)",
                    item.span,
                )
            found += [part for part in sp.And.make_args(condition) if part is not sp.true]
        return found

    def _state(self, statement: Statement, may_be_bare: bool) -> Request | None:
        """Record a claim, or hand back the request that the line makes."""
        builder, span, read = self._builder, statement.span, None
        try:
            keyword = _KEYWORD.match(statement.code)
            node = _formula(statement, keyword.end() if keyword else 0)
            if "$" in statement.code:
                node = builder.limited(span, lambda: with_latex_read(node, self._glossary))
                read = unparse(node)
            if node.kind == "chain" and not keyword:
                links = builder.limited(span, lambda: build_links(builder, node))
                self._check_model(span, [side for link in links for side in (link.left, link.right)])
                items = [item for condition in statement.conditions for item in _items(condition)]
                own = builder.limited(
                    span, lambda: self._conditions([conditions_read(item, self._glossary) for item in items])
                )
                self._lines.append(
                    ClaimLine(statement.label, span, links, None, read, tuple(self._model_read), tuple(own))
                )
                return None
            if not keyword and not may_be_bare:
                raise SheetError("this line claims nothing: write left = right, or derive before it", span)
            expr = builder.limited(span, lambda: builder.expression(node))
            self._check_model(span, [expr])
        except SheetError as error:
            self._lines.append(ClaimLine(statement.label, span, error=error, read=read))
            return None
        return Request(statement.label, span, expr)

    def _check_model(self, span: Span, exprs: Sequence[sp.Expr]) -> None:
        symbols = sp.Tuple(*exprs).free_symbols
        if cause := self._spoiler or next((e for s, e in self._unsure.items() if s in symbols), None):
            raise SpoiltError.by(cause, span)


def _check_head(head: Node, definition: Definition) -> None:
    if head.kind == "name" and head.text != "oo":
        return
    if definition.is_law:
        raise SheetError("before ~ comes the name of a new variable; equality in law is ~=", head.span)
    distinct = {part.text for part in head.parts if part.kind == "name"}
    if head.kind != "call" or not distinct or len(distinct) < len(head.parts):
        raise SheetError("before := comes a name, or a name with distinct symbols such as g(k, j)", head.span)
