"""Jobs in worker processes, under a deadline that kills. Only this can stop a long call into C."""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import wait
from typing import Any, TypeVar

from symcomp._runtime import memory
from symcomp._runtime.deadline import allowing
from symcomp._runtime.door import Sealed, door
from symcomp._runtime.errors import LOGGERS, MEMORY_LOGGER, InputError, internal_error
from symcomp._runtime.requests import Request

T = TypeVar("T")

# A forked worker shares imports and caches. On macOS the system libraries do not survive a fork.
_CAN_FORK = "fork" in multiprocessing.get_all_start_methods() and sys.platform != "darwin"
_START_METHOD = "fork" if _CAN_FORK else "spawn"
_START_SECONDS = 60.0
_BUNDLE_SECONDS = 0.05  # quick results travel together, since a message costs more than many a job
_LOOK_SECONDS = 1.0  # between two looks at a worker's memory
_LONGEST_SECONDS = 1e6  # the operating system's timers overflow not far above this


@dataclass(frozen=True)
class Lost:
    """What stands in for the result of a job that overran, raised an exception or killed its worker."""

    reason: str
    out_of_time: bool = False


_CRASHED = Lost("the process that worked on it crashed, perhaps for lack of memory")


@dataclass(frozen=True)
class _Fallback:
    index: int
    result: object


class _Served:
    """In a worker process, the pipe to its parent and the job in hand."""

    pipe: Any = None
    index = 0


def fall_back_on(result: object) -> None:
    """For a job of `run_jobs`: what counts as its result if it is killed or crashes from now on."""
    if _Served.pipe is not None:
        _Served.pipe.send(_Fallback(_Served.index, result))


def can_use_workers() -> bool:
    """Without fork a worker would run a caller's script again, and a daemon may have no children."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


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
    held: dict[int, list[tuple[int, T | Lost]]] = {}
    size = max(1, workers or _cores())
    pool: list[_Worker] = []
    try:
        while len(results) < len(jobs):
            while waiting and len(pool) < size:
                pool.append(_Worker(jobs, min(seconds, _LONGEST_SECONDS), waiting.popleft()))
            patience = min(worker.deadline for worker in pool) - time.monotonic()
            # A job begins unannounced, and is then due no sooner than `seconds` from now.
            wait([worker.pipe for worker in pool], max(min(patience, seconds, _LOOK_SECONDS), 0))
            for worker in list(pool):
                arrived = list(worker.results())
                worker.watch_memory()
                if waiting and not worker.batch and not worker.is_lost:
                    worker.assign(waiting.popleft())
                elif worker.is_lost or not worker.batch:
                    worker.stop()
                    pool.remove(worker)
                    waiting.extendleft(filter(None, [worker.batch, worker.unsent]))
                    if worker.unsent:  # `progress` may end the run at a loss, and gets these first
                        held.setdefault(worker.unsent[-1], []).append(arrived.pop())
                for index, result in arrived:
                    arrived.extend(held.pop(index, ()))
                    results[index] = result
                    if progress:
                        progress(index, result)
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
    return Sealed([_outcome(job) for job in jobs.content])


def _singly(jobs: Sequence[object]) -> list[list[int]]:
    return [[index] for index in range(len(jobs))]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """One process, as its parent sees it."""

    def __init__(self, jobs: Sequence[Callable[[], object]], seconds: float, batch: deque[int]) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        self.seconds, self.is_lost = seconds, False
        self.unsent: deque[int] = deque()  # jobs that were done, but whose results were lost with the process
        self.fallback: _Fallback | None = None
        self.in_hand = context.RawArray("d", 2)  # the job that it has begun last, and when that is overdue
        self.pipe, far_end = context.Pipe()
        levels = {name: logging.getLogger(name).getEffectiveLevel() for name in LOGGERS}
        self.process = context.Process(
            target=_serve, args=(Sealed(jobs), seconds, far_end, self.in_hand, levels), daemon=True
        )
        self.process.start()
        self.quiet_up_to = memory.resident(os.getpid()) + memory.MUCH  # a fork inherits the first
        far_end.close()
        self.assign(batch)

    @property
    def deadline(self) -> float:
        return self.in_hand[1]

    def assign(self, batch: deque[int]) -> None:
        self.batch = batch  # the jobs whose results have not arrived
        self.in_hand[:] = batch[0], time.monotonic() + _START_SECONDS  # imports do not count against a job
        with suppress(OSError):  # a worker that has died shows as the end of its pipe
            self.pipe.send(batch)

    def results(self) -> Iterator[tuple[int, Any]]:
        """Those that have arrived, and a last one if the process is lost."""
        index, is_late, has_ended = int(self.in_hand[0]), self.deadline <= time.monotonic(), False
        try:
            while self.batch and self.pipe.poll():
                message = self.pipe.recv()
                if isinstance(message, logging.LogRecord):
                    logging.getLogger(message.name).handle(message)
                    if message.name == MEMORY_LOGGER:  # it has given its own reason
                        self.quiet_up_to = math.inf
                elif isinstance(message, _Fallback):
                    self.fallback = message
                else:
                    yield from ((self.batch.popleft(), result) for result in message)
                    is_late = False
                    break  # the other workers get their turn
        except (EOFError, OSError):
            index, is_late, has_ended = int(self.in_hand[0]), self.deadline <= time.monotonic(), True
        if is_late or has_ended:
            index, self.is_lost = index if index in self.batch else self.batch[0], True
            while (earlier := self.batch.popleft()) != index:
                self.unsent.append(earlier)
            if self.fallback is not None and self.fallback.index == index:
                yield index, self.fallback.result
            else:
                overrun = Lost(f"the work was stopped after {self.seconds:g} s", out_of_time=True)
                yield index, overrun if is_late else _CRASHED

    def watch_memory(self) -> None:
        if memory.resident(self.process.pid) > self.quiet_up_to:
            self.quiet_up_to = math.inf
            memory.warn_of("its formulas and long numbers", "fewer digits, terms or points need less")

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@door()
def _serve(
    jobs: Sealed[Sequence[Callable[[], object]]],
    seconds: float,
    pipe: Any,
    in_hand: Any,
    levels: dict[str, int],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
    _Served.pipe = pipe
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [_ToParent()], False
        logger.setLevel(level)
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError), allowing(seconds):
        while batch := pipe.recv():
            bundle: list[object] = []
            due = time.monotonic() + _BUNDLE_SECONDS
            for index in batch:
                in_hand[1] = time.monotonic() + seconds  # first, lest the parent take the new job for late
                in_hand[0] = _Served.index = index
                if not bundle:  # its later jobs start well within the five seconds
                    _die_after(seconds + 5)
                bundle.append(_outcome(jobs.content[index]))
                if index == batch[-1] or time.monotonic() > due:
                    if isinstance(unsent := _outcome(partial(pipe.send, bundle)), Lost):
                        pipe.send([unsent] * len(bundle))
                    bundle, due = [], time.monotonic() + _BUNDLE_SECONDS
            _die_after(0)


def _outcome(job: Callable[[], T]) -> T | Lost:
    try:
        with Request():
            return job()
    except Exception as error:  # noqa: BLE001 - the caller gets it as a result
        return Lost(internal_error(error))


class _ToParent(logging.Handler):
    """A worker's records reach the parent's handlers, with a traceback as part of the message."""

    def emit(self, record: logging.LogRecord) -> None:
        text = {"msg": self.format(record), "args": None, "exc_info": None, "exc_text": None}
        _Served.pipe.send(logging.makeLogRecord(vars(record) | text))


def _follow_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _die_after(seconds: float) -> None:
    """The last resort if the parent is killed while this process is stuck in C. Zero calls it off."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds)
