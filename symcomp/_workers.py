"""Jobs in worker processes, under a deadline that kills. Only this can stop a long call into C."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, TypeVar

from symcomp._door import Sealed, door
from symcomp._errors import InputError, internal_error

T = TypeVar("T")

# A forked worker shares imports and caches. On macOS the system libraries do not survive a fork.
_CAN_FORK = "fork" in multiprocessing.get_all_start_methods() and sys.platform != "darwin"
_START_METHOD = "fork" if _CAN_FORK else "spawn"
_START_SECONDS = 60.0
_LONGEST_SECONDS = 1e6  # the operating system's timers overflow not far above this


@dataclass(frozen=True)
class Lost:
    """What stands in for the result of a job that overran, raised an exception or killed its worker."""

    reason: str
    out_of_time: bool = False


_CRASHED = Lost("the process that worked on it crashed, perhaps for lack of memory")


@dataclass(frozen=True)
class _Fallback:
    result: object


class _Served:
    """In a worker process, the pipe to its parent."""

    pipe: Any = None


def fall_back_on(result: object) -> None:
    """For a job of `run_jobs`: what counts as its result if it is killed or crashes from now on."""
    if _Served.pipe is not None:
        _Served.pipe.send((False, _Fallback(result)))


def run_jobs(
    jobs: Sequence[Callable[[], T]],
    seconds: float,
    *,
    workers: int | None = None,
    batches: Sequence[Sequence[int]] | None = None,
    progress: Callable[[int, T | Lost], None] | None = None,
) -> list[T | Lost]:
    """The results in order; each job has `seconds`. `progress` gets each index and result as it arrives.

    `batches` part the indices into runs, each of which one worker does in that order.
    Results must be picklable, and so must the jobs where there is no fork: use `functools.partial`.
    """
    waiting = deque(map(deque, batches or _singly(jobs)))
    results: dict[int, T | Lost] = {}
    size = max(1, workers or _cores())
    pool: list[_Worker] = []
    try:
        while len(results) < len(jobs):
            while waiting and len(pool) < size:
                pool.append(_Worker(jobs, min(seconds, _LONGEST_SECONDS), waiting.popleft()))
            patience = min(worker.deadline for worker in pool) - time.monotonic()
            wait([worker.pipe for worker in pool], max(patience, 0))
            for worker in [worker for worker in pool if worker.has_finished()]:
                index, results[worker.index] = worker.index, worker.result
                if worker.fallback and isinstance(worker.result, Lost):
                    results[index] = worker.fallback.result
                if worker.batch:
                    waiting.appendleft(worker.batch)
                if waiting and not isinstance(worker.result, Lost):
                    worker.assign(waiting.popleft())
                else:
                    worker.stop()
                    pool.remove(worker)
                if progress:
                    progress(index, results[index])
    finally:
        for worker in pool:
            worker.stop()
    return [results[index] for index in range(len(jobs))]


def run_on(
    executor: Executor | None, jobs: Sequence[Callable[[], T]], batches: Sequence[Sequence[int]] | None = None
) -> list[T | Lost]:
    """`run_jobs` on a caller's executor, which stays open, or else in place. Nothing can be killed here."""
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"expected a concurrent.futures executor, not {executor!r}; Dask's is client.get_executor()"
        )
    runs = batches or _singly(jobs)
    work = [Sealed([jobs[index] for index in run]) for run in runs]
    futures: list[Future[Sealed[list[T | Lost]]]] = []
    results: dict[int, T | Lost] = {}
    try:
        if executor is not None:
            futures.extend(executor.submit(_in_turn, batch) for batch in work)
        for place, run in enumerate(runs):
            try:
                done = (futures[place].result() if futures else _in_turn(work[place])).content
            except BrokenExecutor:
                done = [_CRASHED] * len(run)
            results.update(zip(run, done, strict=True))
    finally:
        for future in futures:
            future.cancel()
    return [results[index] for index in range(len(jobs))]


@door()
def _in_turn(jobs: Sealed[list[Callable[[], T]]]) -> Sealed[list[T | Lost]]:
    results: list[T | Lost] = []
    for job in jobs.content:
        try:
            results.append(job())
        except Exception as error:  # noqa: BLE001 - the caller gets it as a result
            results.append(Lost(internal_error(error)))
    return Sealed(results)


def _singly(jobs: Sequence[object]) -> list[list[int]]:
    return [[index] for index in range(len(jobs))]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """One process, as its parent sees it."""

    def __init__(self, jobs: Sequence[Callable[[], object]], seconds: float, batch: deque[int]) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        self.seconds = seconds
        self.result: Any = None
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(Sealed(jobs), seconds, far_end), daemon=True)
        self.process.start()
        far_end.close()
        self.assign(batch)

    def assign(self, batch: deque[int]) -> None:
        self.index, self.batch = batch.popleft(), batch
        self.fallback: Any = None
        self.deadline = time.monotonic() + _START_SECONDS
        with suppress(OSError):  # a worker that has died shows as the end of its pipe
            self.pipe.send(self.index)

    def has_finished(self) -> bool:
        """Whether the job is over, one way or another; `result` then says how."""
        try:
            while self.pipe.poll():
                done, self.result = self.pipe.recv()
                if done:
                    return True
                if isinstance(self.result, _Fallback):
                    self.fallback = self.result
                else:  # the job starts now: imports do not count against it
                    self.deadline = time.monotonic() + self.seconds
        except (EOFError, OSError):
            if time.monotonic() < self.deadline:
                self.result = _CRASHED
                return True
        if time.monotonic() < self.deadline:
            return False
        self.result = Lost(f"the work was stopped after {self.seconds:g} s", out_of_time=True)
        return True

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@door()
def _serve(jobs: Sealed[Sequence[Callable[[], object]]], seconds: float, pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _Served.pipe = pipe
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            index = pipe.recv()
            pipe.send((False, None))
            _die_after(seconds + 5)
            try:
                pipe.send((True, jobs.content[index]()))
            except Exception as error:  # noqa: BLE001 - the caller gets it as a result
                pipe.send((True, Lost(internal_error(error))))
            _die_after(0)


def _follow_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _die_after(seconds: float) -> None:
    """The last resort if the parent is killed while this process is stuck in C. Zero calls it off."""
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds)
