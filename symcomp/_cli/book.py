"""Putting sheets together as a book, with the verdicts on their claims."""

from collections.abc import Mapping, Sequence
from functools import partial

import sympy as sp

from symcomp._cli.terminal import Status, complain, progress
from symcomp._cli.verdicts import STATUS
from symcomp._derive.derivation import essential
from symcomp._derive.records import Derivation
from symcomp._laws.region import Region
from symcomp._render.book import Chapter, Item, JudgedClaim, Passage
from symcomp._sheet.outline import outline, title_from_name
from symcomp._sheet.records import Section, Sheet
from symcomp._sheet.source import Span
from symcomp._verify.timed import Docket, judge_all
from symcomp._verify.verdict import Outcome, Verdict


def judged_claims(sheets: Sequence[Sheet], seconds: float) -> tuple[dict[Span, JudgedClaim], Status]:
    lines = [(line, section) for sheet in sheets for line, section in sheet.claim_lines() if line.links]
    with progress(len(lines), "claims") as advance:
        dockets = [
            Docket(line.links, section.setting, partial(_summary, section), with_remedies=False)
            for line, section in lines
        ]
        results = judge_all(dockets, seconds, progress=advance)
    judged, statuses = {}, []
    for (line, _), (outcome, conditions) in zip(lines, results, strict=True):
        judged[line.span] = JudgedClaim(line.label, line.links, conditions, outcome)
        statuses.append(STATUS[outcome])
        if STATUS[outcome] is not Status.HOLDS:
            complain(f"{line.span.place}: {outcome}; symcomp verify gives the details")
    return judged, Status.worst(statuses)


def _summary(section: Section, verdict: Verdict) -> tuple[Outcome, tuple[sp.Basic, ...]]:
    stated = essential(Region((*section.setting.assumptions, *verdict.validity.stated)))
    return verdict.verdict, (*stated, *(restriction.condition for restriction in verdict.validity.added))


def chapter(sheet: Sheet, results: Mapping[Span, Derivation | JudgedClaim], needs_title: bool) -> Chapter:
    """The sheet's paragraphs and results, in the order in which they were written."""
    title, parts = outline(sheet)
    own = {span.start: result for span, result in results.items() if span.source.origin == sheet.origin}
    passages = []
    for part in parts:
        items: dict[int, Item] = {**part.paragraphs, **{at: own[at] for at in part.statements if at in own}}
        if items:
            passages.append(Passage(part.heading, [items[at] for at in sorted(items)]))
    return Chapter(title or (title_from_name(sheet.origin) if needs_title else None), passages)
