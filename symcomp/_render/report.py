"""A report on claims that a referee can send on: .tex, .pdf or .md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import sympy as sp

from symcomp._derive.records import Derivation
from symcomp._laws.claims import Claim, Setting
from symcomp._render.boxes import Box, lines
from symcomp._render.conditions import stated
from symcomp._render.derivation import SIGNS, latex_fragment, prose, render, tidied
from symcomp._render.document import LINE_EMS, PREAMBLE, compile_pdf
from symcomp._render.files import write_whole
from symcomp._render.formula import Setter
from symcomp._render.model import Sentence, distributed, model
from symcomp._render.naming import Names
from symcomp._render.spelling import latex_text, markdown_text
from symcomp._render.styles import Latex
from symcomp._runtime.errors import InputError
from symcomp._verify.verdict import Verdict
from symcomp._verify.where import shown_where

Markup = Literal["latex", "markdown"]
Fields = list[tuple[str, str]]  # each a heading and what stands beside it

_FIELD_EMS = 33
_LIST = r"\begin{list}{}{\leftmargin=9em \labelwidth=8.5em \labelsep=0.5em \itemsep=1pt \parsep=0pt}"
_LEGEND = (
    "Proved: shown symbolically, or by exact or ball arithmetic. Confirmed: holds numerically at many"
    " admissible points. Refuted: fails at the point shown. Undecided: neither was shown."
    " Error: the text could not be read. Each verdict is about the claim as read, under its model"
    " and conditions. Under Where stand the conditions that were added to these in judging it."
)


@dataclass(frozen=True)
class Entry:
    """One claim. `fields` and `derivation` are markup; all else is plain text."""

    place: str
    label: str | None
    section: str | None
    verdict: str
    source: str
    fields: Fields
    derivation: str | None = None


def markup_of(path: Path) -> Markup:
    if path.suffix.lower() not in (".tex", ".pdf", ".md"):
        raise InputError(f"cannot tell the format of {path}: end its name in .pdf, .tex or .md")
    return "markdown" if path.suffix.lower() == ".md" else "latex"


def as_text(text: str, markup: Markup) -> str:
    """Text that stays text. In LaTeX a long word may be broken anywhere, so that it keeps within the line."""
    if markup == "markdown":
        return markdown_text(" ".join(text.split()))
    escaped = (
        r"\allowbreak{}".join(map(latex_text, word)) if len(word) > 25 else latex_text(word)
        for word in text.split()
    )
    return " ".join(escaped)


def claim_fields(links: Sequence[Claim], setting: Setting, verdict: Verdict | None, markup: Markup) -> Fields:
    """The claim as it was read and what was found, typeset."""
    sides = [side for link in links for side in (link.left, link.right)]
    found = [verdict.correct, *(hint.fix for hint in verdict.hints)] if verdict is not None else []
    conditions = (*setting.assumptions, *(verdict.validity.stated if verdict is not None else ()))
    later = [
        *conditions,
        *(verdict.validity.conditions if verdict is not None else ()),
        *(side for claim in found if claim for side in (claim.left, claim.right)),
    ]
    setter = Setter(Latex(any_script=markup == "markdown"), Names(sides, later, invent=False))
    page = _Fields(setter, markup)
    ranges = stated(setter, conditions, sp.Tuple(*sides).free_symbols)
    fields = [
        *(("Read as", page.claim(link)) for link in links),
        *(("Model", page.sentence(said)) for said in model(setter)),
        *([("Conditions", "; ".join(page.sentence([box]) for box in ranges))] if ranges else []),
    ]
    return [*fields, *page.findings(verdict, len(links) > 1)] if verdict is not None else fields


def claim_markup(setter: Setter, claim: Claim, markup: Markup) -> str:
    return _Fields(setter, markup).claim(claim)


def derivation_markup(derivation: Derivation, markup: Markup) -> str:
    return latex_fragment(derivation, LINE_EMS) if markup == "latex" else render([derivation], "markdown")


@dataclass(frozen=True)
class _Fields:
    setter: Setter
    markup: Markup

    def sentence(self, said: Sentence) -> str:
        return prose(said, latex_text if self.markup == "latex" else markdown_text)

    def claim(self, claim: Claim) -> str:
        setter, style = self.setter, self.setter.style
        if claim.relation == "≈":
            sign = Box(r" \approx ", 1.4)
            off = f" (within {self.sentence([self._number(claim.tolerance)])})" if claim.tolerance else ""
            shown = self._displayed(setter(claim.left))
            return f"{shown} {self.sentence([sign])} {self.sentence([self._number(claim.right)])}{off}"
        shown = self._displayed(style.related(setter(claim.left), SIGNS[claim.relation], setter(claim.right)))
        return shown + " (equal in law)" * (claim.relation == "~=")

    def _number(self, value: sp.Expr) -> Box:
        """A printed decimal is shown as one."""
        places = next((n for n in range(40) if value.is_Rational and 10**n % value.q == 0), None)
        if places is None or abs(value) > 10**20:
            return self.setter(value)
        whole, part = divmod(int(abs(value) * 10**places), 10**places)
        text = f"{'-' * bool(value < 0)}{whole}" + f".{part:0{places}}" * bool(places)
        return Box(text, len(text) / 2)

    def _displayed(self, box: Box) -> str:
        return " ".join(rf"$\displaystyle {tidied(line.code)}$" for line in lines(box, _FIELD_EMS))

    def findings(self, verdict: Verdict, is_chain: bool) -> Iterator[tuple[str, str]]:
        if is_chain and not verdict:
            yield "Link", self.claim(verdict.claim)
        if found := verdict.counterexample:
            yield from self._counterexample(verdict)
        if verdict.reason and not found:
            yield "Evidence" if verdict else "Reason", as_text(verdict.reason, self.markup)
        if verdict.correct:
            yield "Right formula", self.claim(verdict.correct)
        for hint in verdict.hints:
            yield "Hint", as_text(hint.message, self.markup)
            if hint.fix:
                yield "Repair", self.claim(hint.fix)
        if shown_where(verdict):
            ranges = stated(
                self.setter, [restriction.condition for restriction in verdict.validity.added], ()
            )
            yield "Where", "; ".join(self.sentence([box]) for box in ranges)
        yield from (("Warning", as_text(warning, self.markup)) for warning in verdict.warnings)

    def _counterexample(self, verdict: Verdict) -> Iterator[tuple[str, str]]:
        found, setter = verdict.counterexample, self.setter
        assert found is not None
        point = sorted(found.point.items(), key=lambda pair: pair[0].name)
        where = [setter.style.related(setter.script(s), " = ", setter.script(v)) for s, v in point]
        where += [distributed(setter, generic, law) for generic, law in found.stand_ins.items()]
        if where:
            yield "Counterexample", ", ".join(self.sentence([box]) for box in where)
        told = [self.sentence([setter(q), " = "]) for q in found.quantities] if found.quantities else ["", ""]
        yield "Left side", told[0] + as_text(found.left, self.markup)
        yield "Right side", told[1] + as_text(found.right, self.markup)
        if found.difference:
            yield "Difference", as_text(found.difference, self.markup)


def write_report(title: str, summary: str, entries: Sequence[Entry], path: Path) -> None:
    if markup_of(path) == "markdown":
        write_whole(path, "\n\n".join(_markdown(title, summary, entries)) + "\n")
        return
    document = "\n".join(_latex(title, summary, entries)) + "\n"
    write_whole(path, compile_pdf(document)[0] if path.suffix.lower() == ".pdf" else document)


def _name(number: int, entry: Entry) -> str:
    return f"{number}. {entry.verdict.capitalize()}: {entry.place}" + f" [{entry.label}]" * bool(entry.label)


def _open_points(entries: Sequence[Entry]) -> list[str]:
    return [_name(n, e) for n, e in enumerate(entries, 1) if e.verdict not in ("proved", "confirmed")]


def _all_fields(entry: Entry, markup: Markup) -> Iterator[tuple[str, str]]:
    """A heading that repeats the one before it is left out."""
    source = as_text(entry.source, markup)
    section = [("Section", as_text(entry.section, markup))] if entry.section else []
    before = None
    written = ("Written", rf"{{\small\ttfamily {source}}}" if markup == "latex" else source)
    for heading, content in (*section, written, *entry.fields):
        yield "" if heading == before else heading, content
        before = heading


def _latex(title: str, summary: str, entries: Sequence[Entry]) -> Iterator[str]:
    yield PREAMBLE + r"\begin{document}\raggedright\frenchspacing"
    yield r"\setlength{\lineskiplimit}{2pt}\setlength{\lineskip}{3pt}"
    yield rf"\section*{{{as_text(title, 'latex')}}}"
    yield rf"\textbf{{{as_text(summary, 'latex')}.}}\par\smallskip"
    yield from (rf"\quad {as_text(name, 'latex')}\par" for name in _open_points(entries))
    yield rf"\medskip{{\small {_LEGEND}\par}}"
    for number, entry in enumerate(entries, 1):
        yield rf"\subsection*{{\normalsize {as_text(_name(number, entry), 'latex')}}}"
        yield _LIST
        yield from (rf"\item[{head}\hfill] {content}" for head, content in _all_fields(entry, "latex"))
        yield r"\end{list}"
        if entry.derivation:
            yield r"\subsubsection*{\mdseries\itshape Derivation of the right formula}"
            yield entry.derivation
    yield r"\end{document}"


def _markdown(title: str, summary: str, entries: Sequence[Entry]) -> Iterator[str]:
    yield f"# {as_text(title, 'markdown')}"
    yield f"**{summary}.**"
    if names := _open_points(entries):
        yield "\n".join(f"- Claim {as_text(name, 'markdown')}" for name in names)
    yield _LEGEND
    for number, entry in enumerate(entries, 1):
        yield f"## {as_text(_name(number, entry), 'markdown')}"
        fields = _all_fields(entry, "markdown")
        yield "\n".join(f"- **{head}:** {content}" if head else f"  - {content}" for head, content in fields)
        if entry.derivation:
            yield f"### Derivation of the right formula\n\n{entry.derivation}"
