"""Sheets as a book: chapters and sections, with their prose, derivations and judged claims."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from symcomp._derive.records import Derivation
from symcomp._laws.claims import Claim
from symcomp._render.conditions import stated
from symcomp._render.derivation import (
    Opening,
    latex_fragment,
    latex_opening,
    markdown_fragment,
    markdown_opening,
    opening_of,
    prose,
)
from symcomp._render.document import LINE_EMS, PREAMBLE, compile_pdf
from symcomp._render.files import write_whole
from symcomp._render.formula import Setter
from symcomp._render.model import model
from symcomp._render.naming import Names
from symcomp._render.report import Markup, as_text, claim_markup, markup_of
from symcomp._render.spelling import latex_text
from symcomp._render.styles import Latex

_LATEX_HEADINGS = ("section", "subsection")
_CLAIMS = (
    r"\begin{list}{}{\leftmargin=6.5em \labelwidth=6em \labelsep=0.5em \itemsep=3pt \parsep=0pt}\raggedright"
)
_SETTINGS = (
    r"\setlength{\parindent}{0pt}\setlength{\parskip}{3pt}\setlength{\emergencystretch}{6em}"
    r"\setlength{\lineskiplimit}{2pt}\setlength{\lineskip}{3pt}\frenchspacing\raggedbottom"
)
# Room in the contents for a number such as 12.10.
_CONTENTS = (
    r"\makeatletter\renewcommand*\l@subsection{\@dottedtocline{2}{1.5em}{3.2em}}\makeatother"
    r"{\setlength{\parskip}{0pt}\tableofcontents}"
)


@dataclass(frozen=True)
class JudgedClaim:
    label: str | None
    links: tuple[Claim, ...]
    conditions: tuple[sp.Basic, ...]
    verdict: str


Item = str | Derivation | JudgedClaim  # a string is a paragraph of the user's text


@dataclass(frozen=True)
class Passage:
    heading: str | None
    items: Sequence[Item]


@dataclass(frozen=True)
class Chapter:
    title: str | None
    passages: Sequence[Passage]


def write_book(title: str | None, chapters: Sequence[Chapter], path: str | os.PathLike[str]) -> None:
    """Write .tex, .pdf or .md. With a title there are contents, and the chapters are numbered."""
    if markup_of(Path(path)) == "markdown":
        write_whole(path, "\n\n".join(filter(None, _markdown(title, chapters))) + "\n")
        return
    source = "\n\n".join(filter(None, _latex(title, chapters))) + "\n"
    is_pdf = Path(path).suffix.lower() == ".pdf"
    write_whole(path, compile_pdf(source, passes=3 if title else 1)[0] if is_pdf else source)


def _latex(title: str | None, chapters: Sequence[Chapter]) -> Iterator[str]:
    def heading(level: int, text: str | None) -> str:
        return rf"\{_LATEX_HEADINGS[level]}{'' if title else '*'}{{{as_text(text, 'latex')}}}" if text else ""

    yield PREAMBLE + r"\begin{document}" + _SETTINGS
    if title:
        yield rf"\begin{{center}}\Huge {as_text(title, 'latex')}\end{{center}}"
        yield _CONTENTS
    for chapter in chapters:
        yield r"\clearpage" * bool(title) + heading(0, chapter.title)
        for passage in chapter.passages:
            yield heading(1, passage.heading)
            yield from _passage(passage.items, "latex")
    yield r"\end{document}"


def _markdown(title: str | None, chapters: Sequence[Chapter]) -> Iterator[str]:
    def heading(level: int, text: str | None) -> str:
        return f"{'#' * (level + bool(title))} {as_text(text, 'markdown')}" if text else ""

    if title:
        yield heading(0, title)
        yield "\n".join(f"{n}. {as_text(c.title or '', 'markdown')}" for n, c in enumerate(chapters, 1))
    for chapter in chapters:
        yield heading(1, chapter.title)
        for passage in chapter.passages:
            yield heading(2, passage.heading)
            yield from _passage(passage.items, "markdown")


def _passage(items: Sequence[Item], markup: Markup) -> Iterator[str]:
    """The model comes before the first formula; each formula then adds only what is its own."""
    style = Latex(any_script=markup == "markdown")
    openings = {n: _opening(item, style) for n, item in enumerate(items) if not isinstance(item, str)}
    shared = _shared(list(openings.values()))
    for place, item in enumerate(items):
        if isinstance(item, str):
            yield as_text(item, markup)
            continue
        if place == min(openings):
            yield latex_opening(shared) if markup == "latex" else markdown_opening(shared)
        if isinstance(item, JudgedClaim):
            yield _claim(item, openings[place].without(shared), style, markup)
        elif markup == "latex":
            yield latex_fragment(item, LINE_EMS, shared)
        else:
            yield markdown_fragment(item, shared)


def _claim_setter(claim: JudgedClaim, style: Latex) -> tuple[Setter, sp.Tuple]:
    sides = sp.Tuple(*(side for link in claim.links for side in (link.left, link.right)))
    return Setter(style, Names(sides.args, claim.conditions, invent=False)), sides


def _opening(item: Derivation | JudgedClaim, style: Latex) -> Opening:
    if isinstance(item, Derivation):
        return opening_of(item, style)
    setter, sides = _claim_setter(item, style)
    return Opening(model(setter), stated(setter, item.conditions, sides.free_symbols))


def _shared(openings: Sequence[Opening]) -> Opening:
    """What holds throughout. A name that we made up may mean something else in the next formula."""
    sentences = []
    for opening in sorted(openings, key=lambda opening: -len(opening.model)):
        for said in opening.model:
            is_general = not opening.has_own_names or all(said in other.model for other in openings)
            if is_general and said not in sentences:
                sentences.append(said)
    first = openings[0].conditions if openings else []
    return Opening(sentences, [box for box in first if all(box in other.conditions for other in openings)])


def _claim(claim: JudgedClaim, own: Opening, style: Latex, markup: Markup) -> str:
    setter, _ = _claim_setter(claim, style)
    escape = latex_text if markup == "latex" else str
    shown = ", ".join(claim_markup(setter, link, markup) for link in claim.links)
    notes = [prose(said, escape) for said in (*own.model, *([box] for box in own.conditions))]
    where = f"where {'; '.join(notes)}" if notes else ""
    label = as_text(f"[{claim.label}]", markup) if claim.label else ""
    verdict = claim.verdict.capitalize()
    if markup == "markdown":
        return " ".join(filter(None, [f"**{verdict}:**", shown, where, label]))
    tag = rf"\hspace*{{\fill}}\quad{{\small {label}}}" * bool(label)
    gap = r"\quad " * bool(where)
    return rf"{_CLAIMS}\item[\textbf{{{verdict}}}\hfill] {shown}{gap}{where}{tag}\end{{list}}"
