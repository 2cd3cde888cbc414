"""The judge under a deadline that holds, for every command and function that asks for verdicts."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from symcomp._laws.claims import Claim, Setting
from symcomp._runtime.deadline import within
from symcomp._runtime.errors import InputError
from symcomp._runtime.workers import Lost, fall_back_on, run_jobs, run_on
from symcomp._verify.judge import decide_chain, judge_chain
from symcomp._verify.remedies import ReadBack
from symcomp._verify.verdict import Verdict

T = TypeVar("T")

# The judge keeps its own time and says how far it got. This much later it is interrupted, and after twice
# as much its process is killed.
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Docket(Generic[T]):
    """One line to be judged. `show` runs under the deadline too, since printing may take long."""

    links: Sequence[Claim]
    setting: Setting
    show: Callable[[Verdict], T]
    read_back: ReadBack | None = None
    with_remedies: bool = True

    def judged(self, seconds: float) -> T | Lost:
        found: list[T] = []  # a refutation stands, though the search for its remedies may overrun

        def keep(verdict: Verdict) -> None:
            found.append(self.show(verdict))

        def early(verdict: Verdict) -> None:
            keep(verdict)
            fall_back_on(found[-1])

        def judge() -> Verdict:
            if self.with_remedies:
                return judge_chain(self.links, self.setting, seconds, early, self.read_back)
            return decide_chain(self.links, self.setting, seconds)

        try:
            within(seconds + _GRACE_SECONDS, lambda: keep(judge()))
        except InputError as error:
            keep(Verdict(self.links[0], "error", str(error)))
        return found[-1] if found else Lost("the time ran out", out_of_time=True)

    def lost(self, how: Lost, seconds: float) -> T:
        overrun = f"the work was stopped after {seconds:g} s: allow more with --timeout or timeout="
        reason = overrun if how.out_of_time else how.reason
        return self.show(Verdict(self.links[0], "undecided", reason, cut_short=how.out_of_time))


def judge_all(
    dockets: Sequence[Docket[T]],
    seconds: float,
    *,
    in_workers: bool = True,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[..., None] | None = None,
) -> list[T]:
    """Each line has `seconds`. Without workers or an executor, a long call into C cannot be stopped."""
    jobs = [partial(docket.judged, seconds) for docket in dockets]
    if in_workers and executor is None:
        results = run_jobs(jobs, seconds + 2 * _GRACE_SECONDS, workers=workers, progress=progress)
    else:
        results = run_on(executor, jobs)
    return [
        docket.lost(result, seconds) if isinstance(result, Lost) else result
        for docket, result in zip(dockets, results, strict=True)
    ]
