"""Sheets as a book: chapters and sections, with their prose, derivations and judged claims."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from symcomp._derive.records import Derivation
from symcomp._laws.claims import Claim
from symcomp._render.derivation import (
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
from symcomp._render.naming import Names
from symcomp._render.opening import Opening, shared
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
    derived = {n: opening_of(item, style) for n, item in enumerate(items) if isinstance(item, Derivation)}
    claimed = {
        n: _claim_opening(item, style) for n, item in enumerate(items) if isinstance(item, JudgedClaim)
    }
    known = None
    for place, item in enumerate(items):
        if isinstance(item, str):
            yield as_text(item, markup)
            continue
        if known is None:
            known = shared(list(derived.values()), list(claimed.values()))
            yield latex_opening(known) if markup == "latex" else markdown_opening(known)
        if isinstance(item, JudgedClaim):
            yield _claim(item, claimed[place].without(known), markup)
        elif markup == "latex":
            yield latex_fragment(item, LINE_EMS, known) + r"\smallskip"
        else:
            yield markdown_fragment(item, known)


def _claim_opening(claim: JudgedClaim, style: Latex) -> Opening:
    sides = sp.Tuple(*(side for link in claim.links for side in (link.left, link.right)))
    return Opening.of(
        Setter(style, Names(sides.args, claim.conditions, invent=False)), sides, claim.conditions
    )


def _claim(claim: JudgedClaim, own: Opening, markup: Markup) -> str:
    shown = ", ".join(claim_markup(own.setter, link, markup) for link in claim.links)
    where = prose(own.ranges, latex_text if markup == "latex" else str)
    where = where and ("for~" if markup == "latex" else "for ") + where
    label = as_text(f"[{claim.label}]", markup) if claim.label else ""
    verdict = claim.verdict.capitalize()
    if markup == "markdown":
        return " ".join(filter(None, [f"**{verdict}:**", shown, where, label]))
    tag = rf"\hspace*{{\fill}}\quad{{\small {label}}}" * bool(label)
    gap = r"\quad " * bool(where)
    return rf"{_CLAIMS}\item[\textbf{{{verdict}}}\hfill] {shown}{gap}{where}{tag}\end{{list}}"
