"""`verify_sheet`."""

import os
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from symcomp._api.verdict import Verdict, as_it_is, public_verdict, seconds_of
from symcomp._runtime.deadline import allowing
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError
from symcomp._runtime.workers import can_use_workers
from symcomp._sheet.paper.reader import is_paper, read_paper
from symcomp._sheet.read_back import read_back
from symcomp._sheet.reader import read_file
from symcomp._verify.timed import Docket, judge_all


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
    with allowing(seconds := seconds_of(timeout)):
        lines = list(read(os.fspath(path)).claim_lines())
    if not lines:
        raise InputError(f"{path} holds no claim: write one as E(X) = 1/lambda")
    # A job travels without the section's other lines, whose errors may not pickle.
    models = ((line, replace(part, claims=(), requests=(), bare=None)) for line, part in lines)
    dockets = [
        Docket(line.links, replace(model.setting, strict=bool(strict)), as_it_is, partial(read_back, model))
        for line, model in models
        if not line.error
    ]
    results = iter(judge_all(dockets, seconds, in_workers=can_use_workers(), executor=executor))
    return [
        replace(
            Verdict("error", str(line.error)) if line.error else public_verdict(next(results)),
            label=line.label,
            file=line.span.source.origin,
            line=line.span.line,
        )
        for line, _ in lines
    ]
