"""The report of `verify -o`. Formulas are typeset and derived in worker processes, under the deadline."""

import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from symcomp._cli.inputs import check_output
from symcomp._cli.terminal import progress
from symcomp._derive.derivation import derive
from symcomp._render.report import (
    Entry,
    Markup,
    as_text,
    claim_fields,
    derivation_markup,
    markup_of,
    write_report,
)
from symcomp._runtime.errors import InputError, SymcompError
from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.records import ClaimLine, Section, Sheet
from symcomp._verify.verdict import Verdict


@dataclass(frozen=True)
class Judged:
    line: ClaimLine
    section: Section
    outcome: str
    verdict: Verdict | None  # None if the judge gave none
    details: list[str]  # as the terminal shows them


def check_report(output: Path, sheets: Iterable[Sheet]) -> None:
    markup_of(output)
    for sheet in sheets:
        check_output(output, sheet)
    if output.suffix.lower() == ".pdf" and not shutil.which("pdflatex"):
        raise InputError("a PDF needs pdflatex, which is not on the PATH: install TeX, or write .tex or .md")


def report_to(output: Path, rows: Sequence[Judged], summary: str, seconds: float, jobs: int | None) -> None:
    markup = markup_of(output)
    read = [row for row in rows if row.line.links]
    wrong = [row for row in read if row.verdict is not None and row.verdict.correct]
    typesetting = [partial(claim_fields, r.line.links, r.section.setting, r.verdict, markup) for r in read]
    with progress(len(read) + len(wrong), "parts of the report") as advance:
        fields = run_jobs(typesetting, seconds, workers=jobs, progress=advance)
        derived = run_jobs(
            [partial(_derived, r, markup) for r in wrong], seconds, workers=jobs, progress=advance
        )
    typeset, derivations = (
        dict(zip(map(id, read), fields, strict=True)),
        dict(zip(map(id, wrong), derived, strict=True)),
    )
    entries = [_entry(row, typeset.get(id(row)), derivations.get(id(row)), markup) for row in rows]
    files = list(dict.fromkeys(os.path.basename(row.line.span.source.origin) for row in rows))
    title = f"Formulas checked in {', '.join(files) if len(files) < 4 else f'{len(files)} files'}"
    write_report(title, summary, entries, output)


def _derived(row: Judged, markup: Markup) -> str | Lost | None:
    assert row.verdict is not None and row.verdict.correct is not None
    try:
        derivation = derive(row.verdict.correct.left, row.section.setting.assumptions)
    except SymcompError as error:
        return Lost(str(error))
    return derivation_markup(derivation, markup) if derivation.steps else None


def _entry(
    row: Judged, typeset: list[tuple[str, str]] | Lost | None, derivation: str | Lost | None, markup: Markup
) -> Entry:
    fields = list(typeset) if isinstance(typeset, list) else []
    if not fields or row.verdict is None:
        fields += [("Finding", as_text(detail, markup)) for detail in row.details]
    if isinstance(derivation, Lost):
        fields.append(("Derivation", as_text(f"none is given: {derivation.reason}", markup)))
    span = row.line.span
    return Entry(
        f"{span.source.origin}:{span.line}",
        row.line.label,
        row.section.title,
        row.outcome,
        span.text[:2000],
        fields,
        derivation if isinstance(derivation, str) else None,
    )
