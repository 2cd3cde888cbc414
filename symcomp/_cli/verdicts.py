"""Judging the claims of sheets in worker processes, and reporting on them."""

import textwrap
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from symcomp._cli.inputs import load_sheet_or_paper, sheets_of
from symcomp._cli.terminal import Status, complain, progress, say, say_json
from symcomp._laws.notation import plain, plain_claim
from symcomp._runtime.errors import InputError
from symcomp._sheet.paper.reader import is_paper
from symcomp._sheet.read_back import read_back
from symcomp._sheet.records import ClaimLine, Section, Sheet
from symcomp._sheet.source import SheetError
from symcomp._verify.timed import Docket, judge_all
from symcomp._verify.verdict import Counterexample, Outcome, Verdict
from symcomp._verify.where import shown_where

STATUS: dict[Outcome, Status] = {
    "proved": Status.HOLDS,
    "confirmed": Status.HOLDS,
    "refuted": Status.REFUTED,
    "undecided": Status.UNDECIDED,
    "error": Status.BAD_INPUT,
}


@dataclass(frozen=True)
class _Failure:
    """A counterexample, as text."""

    at: dict[str, str]
    laws: dict[str, str]  # that stood in for the generic ones
    left: str
    right: str
    quantities: list[str] | None  # that told two laws apart
    difference: str | None


@dataclass(frozen=True)
class _Finding:
    """A verdict, as text. It is written in the worker, so that printing too is under the deadline."""

    verdict: Outcome
    reason: str | None = None
    counterexample: _Failure | None = None
    correct: str | None = None
    hints: list[dict[str, str | None]] = field(default_factory=list)
    link: str | None = None  # of a chain: the one that the verdict is about
    record: Verdict | None = None  # for a report
    where: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cut_short: bool = False


def report_verdicts(
    texts: Sequence[str], as_json: bool, seconds: float, jobs: int | None, output: Path | None, strict: bool
) -> Status:
    sheets, all_read = _gather(texts)
    lines = [pair for sheet in sheets for pair in sheet.claim_lines()]
    if output:
        from symcomp._cli.reports import check_report

        check_report(output, sheets)
    dockets = [
        Docket(
            line.links,
            replace(section.setting, strict=strict),
            partial(_finding, line, section, bool(output)),
            partial(read_back, section),
        )
        for line, section in lines
        if not line.error
    ]
    with progress(len(dockets), "claims") as advance:
        results = iter(judge_all(dockets, seconds, workers=jobs, progress=advance))
    rows = [(line, _unread(line.error) if line.error else next(results)) for line, _ in lines]
    if as_json:
        for line, _ in rows:
            if line.error:
                complain(str(line.error))
        say_json({"claims": [_entry(*row) for row in rows]})
    elif rows:
        say("\n".join(_listing(rows)))
    if output and all_read:
        _write_report(output, rows, [section for _, section in lines], seconds, jobs)
    elif output:
        complain(f"{output} was not written")
    return Status.worst(STATUS[finding.verdict] for _, finding in rows) if all_read else Status.BAD_INPUT


def _write_report(
    output: Path,
    rows: Sequence[tuple[ClaimLine, _Finding]],
    sections: Sequence[Section],
    seconds: float,
    jobs: int | None,
) -> None:
    from symcomp._cli.reports import Judged, report_to

    judged = [
        Judged(line, section, f.verdict, f.record, [f.reason or ""] if line.error else [*_details(line, f)])
        for (line, f), section in zip(rows, sections, strict=True)
    ]
    report_to(output, judged, _summary(rows), seconds, jobs)


def _gather(texts: Sequence[str]) -> tuple[list[Sheet], bool]:
    """The sheets to report on, and whether each TEXT could be read and held some claim."""
    sheets: list[Sheet] = []
    faults: list[InputError] = []
    for text in texts:
        before = len(sheets), len(faults)
        try:
            paths = sheets_of(text)
        except InputError as error:
            paths = []
            faults.append(error)
        for path in paths:
            try:
                sheets.append(load_sheet_or_paper(path))
            except InputError as error:
                faults.append(error)
        if len(faults) == before[1] and not any(any(s.claim_lines()) for s in sheets[before[0] :]):
            faults.append(
                InputError(f"{text.strip() or 'the text'} holds no claim: write one as E(X) = 1/lambda")
            )
    for fault in faults:
        complain(str(fault))
    return sheets, not faults


def _finding(line: ClaimLine, section: Section, keep: bool, verdict: Verdict) -> _Finding:
    show = partial(plain_claim, taken=section.names)
    finding = _Finding(
        verdict.verdict,
        verdict.reason,
        _failure(verdict.counterexample, section.names) if verdict.counterexample else None,
        show(verdict.correct) if verdict.correct else None,
        [{"message": hint.message, "fix": show(hint.fix) if hint.fix else None} for hint in verdict.hints],
        record=verdict if keep else None,
        where=shown_where(verdict, section.names),
        warnings=verdict.warnings,
        cut_short=verdict.cut_short,
    )
    return replace(finding, link=show(verdict.claim)) if len(line.links) > 1 and not verdict else finding


def _failure(found: Counterexample, names: Collection[str]) -> _Failure:
    return _Failure(
        dict(sorted((symbol.name, plain(value, names)) for symbol, value in found.point.items())),
        {plain(generic): plain(law, names) for generic, law in found.stand_ins.items()},
        found.left,
        found.right,
        [plain(quantity, names) for quantity in found.quantities] if found.quantities else None,
        found.difference,
    )


def _unread(error: SheetError) -> _Finding:
    return _Finding("error", f"{error.span.place}: {error.message}")


def _entry(line: ClaimLine, finding: _Finding) -> dict[str, object]:
    return {
        "label": line.label,
        "file": line.span.source.origin,
        "line": line.span.line,
        "read": line.read,
        "model_read": line.model_read,
        "verdict": finding.verdict,
        "counterexample": vars(finding.counterexample) if finding.counterexample else None,
        "correct": finding.correct,
        "hints": finding.hints,
        "reason": finding.reason,
        "where": finding.where,
        "warnings": finding.warnings,
        "cut_short": finding.cut_short,
    }


def _listing(rows: Sequence[tuple[ClaimLine, _Finding]]) -> Iterator[str]:
    several = len({line.span.source.origin for line, _ in rows}) > 1
    origin, model = None, None
    for line, finding in rows:
        if line.model_read == model:  # shown with the claim before
            line = replace(line, model_read=())
        else:
            model = line.model_read
        in_paper = is_paper(line.span.source.origin)
        if several and not in_paper and origin != line.span.source.origin:
            origin = line.span.source.origin
            yield origin
        label = f"[{line.label}] " if line.label else ""
        text = " ".join(line.span.text.split())
        text = text if len(text) <= 90 else f"{text[:87]}..."
        if in_paper:  # the author has the display at hand, and needs to see how it was read
            text, line = line.read or text, replace(line, read=None)
        place = f"{line.span.source.origin}:{line.span.line}" if in_paper else line.span.line
        yield f"{finding.verdict:<9} {place:>3}  {label}{text}".rstrip()
        if line.assumptions:
            yield f"{'':15}for:     {', '.join(map(plain, line.assumptions))}"
        yield from (textwrap.indent(detail, " " * 15) for detail in _details(line, finding))
    yield _summary(rows)


def _summary(rows: Sequence[tuple[ClaimLine, _Finding]]) -> str:
    counts = Counter(finding.verdict for _, finding in rows)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in STATUS if counts[verdict])
    return f"{len(rows)} claim{'s' * (len(rows) > 1)}: {tally}{'s' * (counts['error'] > 1)}"


def _details(line: ClaimLine, finding: _Finding) -> Iterator[str]:
    yield from (f"model:   {text}" for text in line.model_read)
    if line.read:
        yield f"read:    {line.read}"
    if line.error:
        yield str(line.error)
        return
    if finding.link:
        yield f"link:    {finding.link}"
    if found := finding.counterexample:
        where = [f"{name} = {value}" for name, value in found.at.items()]
        where += [f"{name} ~ {law}" for name, law in found.laws.items()]
        if where:
            yield f"at:      {', '.join(where)}"
        left, right = (f"{quantity} = " for quantity in found.quantities) if found.quantities else ("", "")
        yield f"left:    {left}{found.left}"
        yield f"right:   {right}{found.right}"
        if found.difference:
            yield f"gap:     {found.difference}"
    elif finding.reason and STATUS[finding.verdict] is not Status.HOLDS:
        yield finding.reason
    if finding.correct:
        yield f"correct: {finding.correct}"
    for hint in finding.hints:
        yield f"hint:    {hint['message']}"
        if hint["fix"]:
            yield f"fix:     {hint['fix']}"
    if finding.where:
        yield f"where:   {', '.join(finding.where)}"
    if finding.reason and STATUS[finding.verdict] is Status.HOLDS:
        yield f"since:   {finding.reason}"
    yield from (f"warning: {warning}" for warning in finding.warnings)
