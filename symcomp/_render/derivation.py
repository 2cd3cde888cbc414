"""A whole derivation as terminal text, Markdown or LaTeX."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import sympy as sp

from symcomp._derive.records import Derivation, Finding, Step
from symcomp._laws.phrase import Phrase
from symcomp._laws.quantities import Conditional, Quantity
from symcomp._laws.variable import Variable
from symcomp._render import probability
from symcomp._render.boxes import Box, lines
from symcomp._render.conditions import stated
from symcomp._render.formula import Setter
from symcomp._render.layout import Alignment, Line, Row, as_formula, table
from symcomp._render.model import Sentence, distributed, joined, sentence
from symcomp._render.naming import Names
from symcomp._render.opening import Opening
from symcomp._render.spelling import latex_text
from symcomp._render.styles import Latex, Style, Terminal

Format = Literal["text", "markdown", "latex"]

TERMINAL_COLUMNS = 100
_FRAGMENT_EMS = 34  # the line of LaTeX's article class, which is narrower than most
_SCREEN_EMS = 44
_INLINE_EMS = 20  # a longer formula in a paragraph is cut up, so that the paragraph can be broken
_LIST_LAYOUT = r"\leftmargin=6.5em \labelwidth=6em \labelsep=0.5em \itemsep=0pt"
_MOST_KEPT_TOGETHER = 12  # sentences of a model; a longer one may run over the end of a page
_UNCHECKED = " (not checked)"
SIGNS = {"=": " = ", "<": " < ", "<=": " ≤ ", ">": " > ", ">=": " ≥ ", "~=": " ~ "}


@dataclass(frozen=True)
class _Display:
    lead: Sentence
    steps: Alignment


@dataclass(frozen=True)
class _Page:
    opening: Opening
    displays: list[_Display]
    conclusion: Sentence


def render(derivations: Sequence[Derivation], format: Format) -> str:
    """The derivations one after another. LaTeX comes as a fragment that needs amsmath and amssymb."""
    writers: dict[str, tuple[Callable[[Derivation], str], str]] = {
        "text": (_text, "\n\n\n"),
        "markdown": (markdown_fragment, "\n\n---\n\n"),
        "latex": (latex_fragment, "\n\n\\bigskip\n"),
    }
    write, between = writers[format]
    return between.join(map(write, derivations))


def step_latex(derivation: Derivation) -> list[str]:
    """The expression after each step, or the relation that it starts, as one unbroken formula."""
    setter = _setter(derivation, Latex())

    def whole(step: Step) -> Box:
        right = _right_side(setter, step)
        if step.left is None:
            return right
        return setter.style.related(setter(step.left), SIGNS[step.relation], right)

    return [tidied(whole(step).code) for step in derivation.steps]


def finding_text(derivation: Derivation) -> str | None:
    """The sentence that answers a question, as plain text."""
    if derivation.finding is None or derivation.finding.sentence is None:
        return None
    setter = _setter(derivation, Terminal())
    return as_formula(setter.style, sentence(setter, derivation.finding.sentence)).code


def step_reasons(derivation: Derivation) -> list[str]:
    """The reason for each step, as plain text."""
    setter = _setter(derivation, Terminal())
    return [as_formula(setter.style, reason).code for reason in _reasons(derivation, setter)]


def expression_latex(expr: sp.Basic) -> str:
    """A formula with no model above it, so a variable that has no name is written by its law."""
    return tidied(Setter(Latex(any_script=True), Names([expr], invent=False))(expr).code)


def _setter(derivation: Derivation, style: Style) -> Setter:
    later = [derivation.result, *(step.expr for step in derivation.steps), *derivation.conditions]
    for step in (*derivation.steps, *_closing_steps(derivation.finding)):
        later += [] if step.left is None else [step.left, step.expr, *step.where]
    return Setter(
        style,
        Names([derivation.subject, *derivation.helpers], later),
        shorthands=derivation.shorthands,
        recursive=derivation.finding is not None,
    )


def _closing_steps(finding: Finding | None) -> Iterator[Step]:
    """The claims of a finding are set like steps."""
    for said in finding.statements if finding else ():
        claim, words = said.claim, said.words or Phrase("")
        yield Step("finding", claim.right, words, said.check, claim.left, claim.relation, said.where)


def _reasons(derivation: Derivation, setter: Setter) -> Iterator[Sentence]:
    """A reason may speak of what stood inside E[S | N], where a bound symbol stands for N."""
    points: dict[sp.Symbol, sp.Expr] = {}
    before = derivation.subject
    for step in derivation.steps:
        for node in sp.preorder_traversal(sp.Tuple(before, step.expr)):
            if isinstance(node, Conditional):
                points[node.symbol] = node.point.xreplace(points)
        yield sentence(replace(setter, points=points), step.reason)
        before = step.expr


def _page(derivation: Derivation, style: Style, width: float) -> _Page:
    setter, subject, finding = _setter(derivation, style), derivation.subject, derivation.finding
    steps = list(zip(derivation.steps, _reasons(derivation, setter), strict=True))
    steps += [(step, sentence(setter, step.reason)) for step in _closing_steps(finding)]
    conclusion: Sentence = [] if steps else ["No rule takes this any further."]
    if finding is not None:
        conclusion = sentence(setter, finding.sentence) if finding.sentence else []
    if derivation.conclusion is not None:
        variable = subject.subject if isinstance(subject, Quantity) else subject
        conclusion = ["Hence ", distributed(setter, variable, derivation.conclusion), "."]
        if len(steps) > 1 and steps[-1][0].expr == steps[-2][0].expr and steps[-1][0].check != "unchecked":
            first, *rest = steps.pop()[1]  # the line would only be repeated
            conclusion = [str(first)[:1].upper() + str(first)[1:], *rest, ". ", *conclusion]
    displays = list(_displays(setter, subject, steps, width)) if steps or finding is None else []
    return _Page(opening_of(derivation, style), displays, conclusion)


def opening_of(derivation: Derivation, style: Style) -> Opening:
    setter = _setter(derivation, style)
    return Opening.of(setter, derivation.subject, derivation.conditions, list(_notation(setter)))


def _notation(setter: Setter) -> Iterator[Sentence]:
    in_full = replace(setter, shorthands=())
    meanings = [setter.style.related(setter(s.meaning), " = ", in_full(s.meaning)) for s in setter.shorthands]
    if meanings:
        yield ["We write ", *joined(meanings, ", ")]


def _right_side(setter: Setter, step: Step) -> Box:
    is_law = step.relation == "~=" and isinstance(step.expr, Variable)
    return probability.law(setter, step.expr) if is_law else setter(step.expr)


def _displays(
    setter: Setter, subject: sp.Expr, steps: Sequence[tuple[Step, Sentence]], width: float
) -> Iterator[_Display]:
    """A chain of lines from the subject, and another from each step that has a left side of its own."""
    chains: list[tuple[Sentence, sp.Expr, list[Line]]] = []
    if not steps or steps[0][0].left is None:
        chains.append(([], subject, []))
    for step, reason in steps:
        aside = joined(stated(setter, step.where, ()), ", ")
        if step.left is not None:
            chains.append((reason, step.left, []))
        else:
            aside = [*reason, *([", for ", *aside] if aside else [])]
        aside.append(_UNCHECKED * (step.check == "unchecked"))
        sign, is_range = setter.style.sign(SIGNS[step.relation]), step.left is not None and bool(step.where)
        chains[-1][2].append(Line(sign, _right_side(setter, step), aside, is_range))
    for lead, left, chained in chains:
        yield _Display(lead, table(setter.style, setter(left), chained, width))


def _text(derivation: Derivation) -> str:
    style = Terminal()
    page = _page(derivation, style, TERMINAL_COLUMNS)

    def labelled(label: str, sentences: Sequence[Sentence]) -> Iterator[str]:
        for said in filter(None, sentences):
            for index, line in enumerate(lines(as_formula(style, said), TERMINAL_COLUMNS - 14)):
                yield f"{label:12}{'  ' * bool(index)}{line.code}"
                label = ""

    def paragraph(said: Sentence) -> list[str]:
        return [line.code for line in lines(as_formula(style, said), TERMINAL_COLUMNS) if line.code]

    opening = [*labelled("Model", page.opening.model), *labelled("Conditions", [page.opening.ranges])]
    blocks = [opening]
    for display in page.displays:
        indent = "    " * bool(derivation.finding)
        blocks.append([*paragraph(display.lead), *(indent + row for row in _text_rows(display.steps))])
    blocks.append(paragraph(page.conclusion))
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks if block)


def _text_rows(steps: Alignment) -> Iterator[str]:
    yield from (line.code for line in steps.heading)
    margin = int(max((row.left.width for row in steps.rows), default=0))
    column = max((row.formula.width for row in steps.rows), default=0) if steps.beside else 0
    for row in steps.rows:
        formula = f"{row.sign.code.strip() or '  '} {row.formula.code}"
        padding = " " * int(column - row.formula.width + 3 + bool(row.sign.code))
        yield f"{row.left.code or ' ' * margin} {formula}{padding}{row.reason.code}"


def markdown_opening(opening: Opening) -> str:
    blocks = []
    if opening.model:
        blocks += ["**Model**", "\n".join(f"- {prose(said, str)}" for said in opening.model)]
    if opening.ranges:
        blocks.append(f"**Conditions:** {prose(opening.ranges, str)}")
    return "\n\n".join(blocks)


def _addition(own: Opening, escape: Callable[[str], str]) -> str:
    """What one derivation needs beyond the model and the conditions of its section."""
    sentences = [*own.model, *([["For ", *own.ranges]] if own.ranges else [])]
    said = ". ".join(prose(sentence, escape) for sentence in sentences)
    return said + (":" if own.ranges else "." if said else "")


def markdown_fragment(derivation: Derivation, known: Opening | None = None) -> str:
    page = _page(derivation, Latex(any_script=True), _SCREEN_EMS)
    blocks = [_addition(page.opening.without(known), str) if known else markdown_opening(page.opening)]
    for display in page.displays:
        blocks.append(prose(display.lead, str))
        blocks.append(f"$$\n\\begin{{aligned}}\n{_aligned(display.steps)}\n\\end{{aligned}}\n$$")
    return "\n\n".join(filter(None, [*blocks, prose(page.conclusion, str)]))


def notebook_latex(derivation: Derivation) -> str:
    """Everything in math mode, for a front end that shows LaTeX but no Markdown."""
    style = Latex(any_script=True)
    page = _page(derivation, style, _SCREEN_EMS)

    def rows(*sentences: Sentence) -> list[str]:
        boxes = (line for said in sentences if said for line in lines(as_formula(style, said), _SCREEN_EMS))
        return [f"& {tidied(box.code)}" for box in boxes]

    steps = []
    for display in page.displays:
        steps += [*rows(display.lead), f"& \\begin{{aligned}}\n{_aligned(display.steps)}\n\\end{{aligned}}"]
    body = " \\\\\n".join([*rows(*page.opening.model, page.opening.ranges), *steps, *rows(page.conclusion)])
    return f"$$\\begin{{aligned}}\n{body}\n\\end{{aligned}}$$"


def latex_opening(opening: Opening) -> str:
    items = [
        f"\\item[\\textbf{{{label}}}\\hfill] " + "\\\\\n".join(prose(said, latex_text) for said in sentences)
        for label, sentences in (("Model", opening.model), ("Conditions", [opening.ranges]))
        if any(sentences)
    ]
    together = r"\samepage" * (len(opening.model) <= _MOST_KEPT_TOGETHER)
    lists = [r"\begin{list}{}{" + _LIST_LAYOUT + r"}\raggedright" + together, *items, r"\end{list}"]
    return "\n".join(lists) if items else ""


def latex_fragment(derivation: Derivation, ems: float = _FRAGMENT_EMS, known: Opening | None = None) -> str:
    """`known` is what the reader has been told already."""
    page = _page(derivation, Latex(), ems)
    opening = _addition(page.opening.without(known), latex_text) if known else latex_opening(page.opening)
    if not known and opening:
        opening += r"\vspace{-0.5\baselineskip}"
    elif known and not opening and page.displays and not page.displays[0].lead:
        opening = r"\vspace{-\baselineskip}"  # a display that opens a paragraph has an empty line above it
    steps: list[str] = []
    for display in page.displays:
        if display.lead and opening and not steps:
            steps.append(r"\par" if known else r"\medskip")
        steps.append(prose(display.lead, latex_text))
        steps.append(f"\\begin{{align*}}\n{_aligned(display.steps, keep='*')}\n\\end{{align*}}")
    body = "\n".join(filter(None, [opening, *steps, prose(page.conclusion, latex_text)]))
    return f"\\begingroup\\allowdisplaybreaks\\raggedright\n{body}\n\\par\\endgroup"


def prose(said: Sentence, escape: Callable[[str], str]) -> str:
    def formula(box: Box) -> str:
        return " ".join(f"${tidied(line.code)}$" for line in lines(box, _INLINE_EMS))

    return "".join(escape(part) if isinstance(part, str) else formula(part) for part in said)


def _aligned(steps: Alignment, keep: str = "") -> str:
    """`keep` marks the ends of rows after which no page may end."""

    def cells(row: Row) -> str:
        formula = (row.sign.code.strip() or r"\qquad") + f" {row.formula.code}"
        if steps.beside and not steps.single:
            return f"{row.left.code} &{formula if row.formula.code else ''} && {row.reason.code}"
        reason = rf"\qquad {row.reason.code}" if row.reason.code else ""
        return f"{row.left.code} &{formula}{reason}"

    rows = [*(Row(formula=line) for line in steps.heading), *steps.rows]
    codes = [*(f"&{line.code}" for line in steps.heading), *map(cells, steps.rows)]
    # Beside a tall formula, the two lines of a reason would stand far apart.
    ends = [
        r" \\"
        + ("" if after.formula.code else keep)
        + "[-1.5ex]" * (steps.beside and row.formula.tall and not after.formula.code)
        for row, after in pairwise(rows)
    ]
    return "\n".join(tidied(code) + end for code, end in zip(codes, [*ends, ""], strict=True))


def tidied(code: str) -> str:
    """The same LaTeX, as one would type it."""
    merged = 1
    while merged:
        code, merged = re.subn(r"(\\text\{[^{}]*)\}\\text\{", r"\1", code)
    code = re.sub(r"(?<!\\) +(?=[ ,)\]_^']|\\,)", "", code)
    return re.sub(r"(?<!\\) +$", "", code).lstrip()
