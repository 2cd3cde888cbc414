"""Deriving what a sheet asks for in worker processes, and writing it out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

from symcomp._cli.inputs import check_output, load_sheet_or_paper, sheets_of, warn_of_redraws
from symcomp._cli.terminal import Status, complain, progress, say, say_json
from symcomp._derive.derivation import derive
from symcomp._derive.records import Derivation, Statement
from symcomp._laws.notation import plain, plain_claim
from symcomp._render.derivation import Format, finding_text, render, step_latex, step_reasons
from symcomp._render.document import check_ending, write_document
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError
from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.outline import title_from_name
from symcomp._sheet.paper.reader import is_paper
from symcomp._sheet.records import Request, Section, Sheet
from symcomp._sheet.source import Span


@dataclass(frozen=True)
class _Derived:
    derivation: Derivation
    entry: dict[str, object] | None  # for --json


def report_derivations(text: str, format: str, output: Path | None, as_json: bool, seconds: float) -> Status:
    folder = text.strip() if os.path.isdir(text.strip()) else None
    sheets = [load_sheet_or_paper(name) for name in (sheets_of(folder) if folder else [text])]
    if output:
        for sheet in sheets:
            check_output(output, sheet)
        check_ending(output)
    sections = [section for sheet in sheets for section in sheet.sections]
    requests = [(r, section) for section in sections for r in (*section.requests, section.bare) if r]
    errors: list[SymcompError] = [error for sheet in sheets for error in sheet.errors]
    if not requests and not errors:
        raise InputError(
            "there is nothing to derive: end with an expression, or add a line such as derive Var(S)"
        )
    warn_of_redraws(requests)
    with progress(len(requests), "derivations") as advance:
        results = run_jobs([partial(_derive, *pair, as_json) for pair in requests], seconds, progress=advance)
    errors += [
        _placed(r, request)
        for r, (request, _) in zip(results, requests, strict=True)
        if not isinstance(r, _Derived)
    ]
    for error in errors:
        complain(str(error))
    done = [result for result in results if isinstance(result, _Derived)]
    derivations = [result.derivation for result in done]
    status = Status.worst(map(Status.of, errors))
    if output and errors:
        complain(f"{output} was not written")
    elif output:
        placed = {request.span: found for (request, _), found in zip(requests, derivations, strict=True)}
        status = _write(output, folder, sheets, placed, seconds)
    if as_json:
        say_json({"derivations": [result.entry for result in done]})
    elif done and not output:
        say(render(derivations, cast(Format, format)))
    return status


def _write(
    output: Path, folder: str | None, sheets: Sequence[Sheet], derived: dict[Span, Derivation], seconds: float
) -> Status:
    """A folder makes a book, whose claims are judged too."""
    if output.suffix.lower() == ".txt" or is_paper(sheets[0].origin):
        write_document(list(derived.values()), output)
        return Status.HOLDS
    from symcomp._cli.book import chapter, judged_claims
    from symcomp._render.book import write_book

    claims, status = judged_claims(sheets, seconds) if folder else ({}, Status.HOLDS)
    chapters = [chapter(sheet, {**derived, **claims}, needs_title=bool(folder)) for sheet in sheets]
    write_book(title_from_name(folder) if folder else None, chapters, output)
    return status


def _derive(request: Request, section: Section, as_json: bool) -> _Derived | SymcompError:
    try:
        derivation = derive(request.expr, section.setting.assumptions)
    except SymcompError as error:
        return error
    return _Derived(derivation, _entry(derivation, section) if as_json else None)


def _entry(derivation: Derivation, section: Section) -> dict[str, object]:
    steps = zip(derivation.steps, step_latex(derivation), step_reasons(derivation), strict=True)
    answer: dict[str, object] = {"result": plain(derivation.result, section.names)}
    if derivation.finding is not None:
        statements = derivation.finding.statements
        claims = [{"claim": _sheet_lines(said, section), "check": said.check} for said in statements]
        result = claims[0]["claim"] if claims else None
        answer = {"result": result, "claims": claims, "finding": finding_text(derivation)}
    return {
        **answer,
        "latex": render([derivation], "latex"),
        "steps": [{"latex": latex, "reason": reason, "check": step.check} for step, latex, reason in steps],
    }


def _sheet_lines(statement: Statement, section: Section) -> str:
    """The claim and its range, as `verify` reads them after the model."""
    claim = plain_claim(statement.claim, section.names)
    where = ", ".join(plain(condition, section.names) for condition in statement.where)
    return f"{claim}; assume {where}" if where else claim


def _placed(failure: SymcompError | Lost, request: Request) -> SymcompError:
    if isinstance(failure, Lost):
        remedy = "; allow more with --timeout" * failure.out_of_time
        return OutOfReachError(f"{request.span.place}: {failure.reason}{remedy}")
    return (InputError if isinstance(failure, InputError) else OutOfReachError)(
        f"{request.span.place}: {failure}"
    )
