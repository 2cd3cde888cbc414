"""Putting the reading of each `$...$` in its place in a syntax tree."""

from dataclasses import replace

from symcomp._sheet.builder import placed
from symcomp._sheet.latex.glossary import BINDERS, Glossary
from symcomp._sheet.latex.grammar import Parser, joined
from symcomp._sheet.latex.tokens import Token, tokenize
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node


def with_latex_read(node: Node, glossary: Glossary, bound: tuple[str, ...] = ()) -> Node:
    """`node` with no LaTeX left in it. `bound` are the arguments of the function that it defines."""
    if node.kind == "latex":
        return _formula(node, glossary, bound, is_list=False)
    if node.kind == "call" and node.text in (*BINDERS, "diff") and node.parts[1:]:
        bound = (*bound, node.parts[1].text)
    parts: list[Node] = []
    for part in node.parts:
        read = with_latex_read(part, glossary, bound)
        continues_chain = part.kind == "latex" and node.kind == read.kind == "chain"
        parts += read.parts if continues_chain else [read]
    return replace(node, parts=tuple(parts))


def conditions_read(item: Node, glossary: Glossary) -> Node:
    """An item of an assume line, where one formula may list several conditions."""
    return (
        _formula(item, glossary, (), is_list=True)
        if item.kind == "latex"
        else with_latex_read(item, glossary)
    )


def _formula(node: Node, glossary: Glossary, bound: tuple[str, ...], is_list: bool) -> Node:
    whole = node.span  # it takes in any brackets that stand round the dollar signs
    start = whole.start + whole.text.index("$") + 1
    span = Span(whole.source, start, start + len(node.text))
    with placed(whole):
        tokens = _prepared(tokenize(node.text, span, glossary.words))
        parser = Parser(tokens, span, glossary, bound)
        with parser.inside(range(len(tokens))):
            read = joined("and", parser.items()) if is_list else parser.event()
    if not is_list and read.kind == "and" and any(part.kind == "integer" for part in read.parts):
        raise SheetError("a condition like this stands in an assume line", whole)
    return read


def _prepared(tokens: list[Token]) -> list[Token]:
    """Without the sentence's punctuation and alignment marks, and with the digits of \\frac12 apart."""
    kept: list[Token] = []
    open_cases = 0
    for token in tokens:
        open_cases += (token.text == r"\begin{cases}") - (token.text == r"\end{cases}")
        if kept and kept[-1].text in (r"\frac", r"\binom") and token.text.isdigit() and len(token.text) == 2:
            kept += [replace(token, text=digit) for digit in token.text]
        elif open_cases or token.text != "&":
            kept.append(token)
    return kept[:-1] if kept and kept[-1].text in (",", ".", ";") else kept
