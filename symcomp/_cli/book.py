"""Putting sheets together as a book, with the verdicts on their claims."""

from collections.abc import Mapping, Sequence
from functools import partial

import sympy as sp

from symcomp._cli.terminal import Status, complain, progress
from symcomp._cli.verdicts import GRACE_SECONDS, STATUS
from symcomp._derive.derivation import essential
from symcomp._derive.records import Derivation
from symcomp._laws.region import Region
from symcomp._render.book import Chapter, Item, JudgedClaim, Passage
from symcomp._runtime.errors import InputError
from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.outline import outline, title_from_name
from symcomp._sheet.records import ClaimLine, Section, Sheet
from symcomp._sheet.source import Span
from symcomp._verify.judge import decide_chain
from symcomp._verify.verdict import Outcome


def judged_claims(sheets: Sequence[Sheet], seconds: float) -> tuple[dict[Span, JudgedClaim], Status]:
    lines = [(line, section) for sheet in sheets for line, section in sheet.claim_lines() if line.links]
    with progress(len(lines), "claims") as advance:
        jobs = [partial(_judge, *pair, seconds) for pair in lines]
        results = run_jobs(jobs, seconds + GRACE_SECONDS, progress=advance)
    judged, statuses = {}, []
    for (line, section), result in zip(lines, results, strict=True):
        outcome: Outcome
        outcome, conditions = (
            ("undecided", section.setting.assumptions) if isinstance(result, Lost) else result
        )
        judged[line.span] = JudgedClaim(line.label, line.links, conditions, outcome)
        statuses.append(STATUS[outcome])
        if STATUS[outcome] is not Status.HOLDS:
            complain(f"{line.span.place}: {outcome}; symcomp verify gives the details")
    return judged, Status.worst(statuses)


def _judge(line: ClaimLine, section: Section, seconds: float) -> tuple[Outcome, tuple[sp.Basic, ...]]:
    try:
        verdict = decide_chain(line.links, section.setting, seconds)
    except InputError:
        return "error", section.setting.assumptions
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
