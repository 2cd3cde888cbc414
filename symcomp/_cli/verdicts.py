"""Judging the claims of sheets in worker processes, and reporting on them."""

import textwrap
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from symcomp._cli.inputs import load, sheets_of
from symcomp._cli.terminal import Status, complain, progress, say, say_json
from symcomp._errors import InputError
from symcomp._laws.notation import plain, plain_claim
from symcomp._sheet.records import ClaimLine, Section
from symcomp._sheet.source import SheetError
from symcomp._verify.judge import judge_chain
from symcomp._verify.verdict import Counterexample, Outcome, Verdict
from symcomp._workers import Lost, fall_back_on, run_jobs

# The judge keeps its own time and says how far it got; this much later its process is killed.
_GRACE_SECONDS = 1
_STATUS: dict[Outcome, Status] = {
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


@dataclass(frozen=True)
class _Finding:
    """A verdict, as text. It is written in the worker, so that printing too is under the deadline."""

    verdict: Outcome
    reason: str | None = None
    counterexample: _Failure | None = None
    correct: str | None = None
    hints: list[dict[str, str | None]] = field(default_factory=list)
    link: str | None = None  # of a chain: the one that the verdict is about


def report_verdicts(texts: Sequence[str], as_json: bool, seconds: float, jobs: int | None) -> Status:
    lines, all_read = _gather(texts)
    work = [partial(_judge, line, section, seconds) for line, section in lines if not line.error]
    with progress(len(work), "claims") as advance:
        results = iter(run_jobs(work, seconds + _GRACE_SECONDS, workers=jobs, progress=advance))
    rows = [(line, _unread(line.error) if line.error else _settled(next(results))) for line, _ in lines]
    if as_json:
        for line, _ in rows:
            if line.error:
                complain(str(line.error))
        say_json({"claims": [_entry(*row) for row in rows]})
    elif rows:
        say("\n".join(_listing(rows)))
    return Status.worst(_STATUS[finding.verdict] for _, finding in rows) if all_read else Status.BAD_INPUT


def _gather(texts: Sequence[str]) -> tuple[list[tuple[ClaimLine, Section]], bool]:
    """The lines to report on, and whether each TEXT could be read and held some."""
    lines: list[tuple[ClaimLine, Section]] = []
    faults: list[InputError] = []
    for text in texts:
        before = len(lines), len(faults)
        try:
            paths = sheets_of(text)
        except InputError as error:
            paths = []
            faults.append(error)
        for path in paths:
            try:
                lines += load(path).claim_lines()
            except InputError as error:
                faults.append(error)
        if (len(lines), len(faults)) == before:
            faults.append(
                InputError(f"{text.strip() or 'the text'} holds no claim: write one as E(X) = 1/lambda")
            )
    for fault in faults:
        complain(str(fault))
    return lines, not faults


def _judge(line: ClaimLine, section: Section, seconds: float) -> _Finding:
    try:
        verdict = judge_chain(
            line.links, section.setting, seconds, lambda bare: fall_back_on(_finding(bare, line, section))
        )
    except InputError as error:
        return _Finding("error", str(error))
    return _finding(verdict, line, section)


def _finding(verdict: Verdict, line: ClaimLine, section: Section) -> _Finding:
    show = partial(plain_claim, taken=section.names)
    finding = _Finding(
        verdict.verdict,
        verdict.reason,
        _failure(verdict.counterexample, section.names) if verdict.counterexample else None,
        show(verdict.correct) if verdict.correct else None,
        [{"message": hint.message, "fix": show(hint.fix) if hint.fix else None} for hint in verdict.hints],
    )
    return replace(finding, link=show(verdict.claim)) if len(line.links) > 1 and not verdict else finding


def _failure(found: Counterexample, names: Collection[str]) -> _Failure:
    return _Failure(
        dict(sorted((symbol.name, plain(value, names)) for symbol, value in found.point.items())),
        {plain(generic): plain(law, names) for generic, law in found.stand_ins.items()},
        found.left,
        found.right,
        [plain(quantity, names) for quantity in found.quantities] if found.quantities else None,
    )


def _unread(error: SheetError) -> _Finding:
    return _Finding("error", f"{error.span.place}: {error.message}")


def _settled(result: _Finding | Lost) -> _Finding:
    if isinstance(result, Lost):
        return _Finding("undecided", result.reason + "; allow more with --timeout" * result.out_of_time)
    return result


def _entry(line: ClaimLine, finding: _Finding) -> dict[str, object]:
    return {
        "label": line.label,
        "file": line.span.source.origin,
        "line": line.span.line,
        "verdict": finding.verdict,
        "counterexample": vars(finding.counterexample) if finding.counterexample else None,
        "correct": finding.correct,
        "hints": finding.hints,
        "reason": finding.reason,
    }


def _listing(rows: Sequence[tuple[ClaimLine, _Finding]]) -> Iterator[str]:
    several = len({line.span.source.origin for line, _ in rows}) > 1
    origin = None
    for line, finding in rows:
        if several and origin != line.span.source.origin:
            origin = line.span.source.origin
            yield origin
        label = f"[{line.label}] " if line.label else ""
        text = " ".join(line.span.text.split())
        text = text if len(text) <= 90 else f"{text[:87]}..."
        yield f"{finding.verdict:<9} {line.span.line:>3}  {label}{text}"
        yield from (textwrap.indent(detail, " " * 15) for detail in _details(line, finding))
    counts = Counter(finding.verdict for _, finding in rows)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _STATUS if counts[verdict])
    yield f"{len(rows)} claim{'s' * (len(rows) > 1)}: {tally}{'s' * (counts['error'] > 1)}"


def _details(line: ClaimLine, finding: _Finding) -> Iterator[str]:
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
    elif finding.reason and _STATUS[finding.verdict] is not Status.HOLDS:
        yield finding.reason
    if finding.correct:
        yield f"correct: {finding.correct}"
    for hint in finding.hints:
        yield f"hint:    {hint['message']}"
        if hint["fix"]:
            yield f"fix:     {hint['fix']}"
