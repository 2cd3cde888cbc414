"""`verify_sheet`."""

import os
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from symcomp._api.verdict import Verdict, can_use_workers, public_verdict, seconds_of, stopped_after
from symcomp._laws.claims import Claim
from symcomp._runtime.deadline import within
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError
from symcomp._runtime.workers import Lost, fall_back_on, run_jobs, run_on
from symcomp._sheet.paper.reader import is_paper, read_paper
from symcomp._sheet.read_back import read_back
from symcomp._sheet.reader import read_file
from symcomp._sheet.records import Section
from symcomp._verify import verdict as records
from symcomp._verify.judge import judge_chain

_GRACE_SECONDS = 1  # for the judge to stop by itself, and say how far it got


@door()
def verify_sheet(
    path: str | os.PathLike[str],
    timeout: float = 30,
    *,
    executor: Executor | None = None,
    strict: bool = False,
) -> list[Verdict]:
    """A verdict for each claim of a sheet or paper, with `label`, `file` and `line`; "error" if unread.

    `timeout` is the time for each claim. `executor` is any concurrent.futures executor. With `strict`,
    no condition is added to those that the sheet states.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a sheet, not {path!r}")
    read = read_paper if is_paper(os.fspath(path)) else read_file
    seconds, lines = seconds_of(timeout), list(read(os.fspath(path)).claim_lines())
    if not lines:
        raise InputError(f"{path} holds no claim: write one as E(X) = 1/lambda")
    # A job travels without the section's other lines, whose errors may not pickle.
    models = ((line, replace(part, claims=(), requests=(), bare=None)) for line, part in lines)
    jobs = [
        partial(_judged, line.links, model, seconds, bool(strict)) for line, model in models if not line.error
    ]
    if executor is None and can_use_workers():
        results = iter(run_jobs(jobs, seconds + 2 * _GRACE_SECONDS))
    else:
        results = iter(run_on(executor, jobs))
    return [
        replace(
            _public(line.error or next(results)),
            label=line.label,
            file=line.span.source.origin,
            line=line.span.line,
        )
        for line, _ in lines
    ]


def _judged(
    links: tuple[Claim, ...], section: Section, seconds: float, strict: bool
) -> records.Verdict | InputError | Lost:
    setting, read = replace(section.setting, strict=strict), partial(read_back, section)
    try:
        verdict = within(
            seconds + _GRACE_SECONDS, partial(judge_chain, links, setting, seconds, fall_back_on, read)
        )
    except InputError as error:
        return error
    return stopped_after(seconds) if verdict is None else verdict


def _public(outcome: records.Verdict | InputError | Lost) -> Verdict:
    if isinstance(outcome, InputError):
        return Verdict("error", str(outcome))
    return Verdict("undecided", outcome.reason) if isinstance(outcome, Lost) else public_verdict(outcome)
