import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
import sympy as sp

import symcomp as sc
from symcomp._runtime import workers
from symcomp._runtime.deadline import within
from symcomp._runtime.workers import Lost, run_jobs


def test_results_come_in_order_and_each_is_reported():
    seen = []
    jobs = [partial(operator.mul, n, n) for n in range(7)]
    results = run_jobs(jobs, 30, workers=2, progress=lambda *report: seen.append(report))
    assert results == [n * n for n in range(7)]
    assert sorted(seen) == list(enumerate(results))


def test_no_jobs():
    assert run_jobs([], 1) == []


def test_a_long_call_into_c_is_killed_and_the_next_job_runs():
    stuck, after = run_jobs([partial(sum, range(10**15)), partial(abs, -3)], 0.5, workers=1)
    assert stuck.out_of_time
    assert after == 3
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("job", "words"), [(partial(os._exit, 9), "crashed"), (partial(divmod, 1, 0), "ZeroDivisionError")]
)
def test_a_failed_job_is_lost_alone(job, words, faults):
    lost, after = run_jobs([job, partial(abs, -3)], 30, workers=1)
    assert isinstance(lost, Lost) and words in lost.reason and not lost.out_of_time
    assert (words in faults()) == (words != "crashed")
    assert after == 3


def test_an_interrupt_leaves_no_worker():
    def interrupt(index, result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_jobs([partial(abs, 1), partial(time.sleep, 60)], 60, workers=2, progress=interrupt)
    assert not multiprocessing.active_children()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_workers_follow_a_killed_parent():
    script = (
        "import functools, os, signal, time; from symcomp._runtime.workers import run_jobs;"
        "run_jobs([functools.partial(time.sleep, 100), int], 100, workers=2,"
        " progress=lambda *_: os.kill(os.getpid(), signal.SIGKILL))"
    )
    # The output pipe closes only when the sleeping worker, which shares it, is gone too.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=50, check=False)
    assert done.returncode == -signal.SIGKILL


def test_without_fork(monkeypatch):
    monkeypatch.setattr(workers, "_START_METHOD", "spawn")
    assert run_jobs([partial(abs, -1), partial(abs, -2)], 30, workers=1) == [1, 2]


def test_a_deadline_in_a_finaliser_prints_no_traceback(monkeypatch):
    class Endless:
        def __del__(self):
            while True:
                pass

    def work():
        Endless()
        type("Faulty", (), {"__del__": lambda _: 1 / 0})()  # other faults are still reported
        while True:
            pass

    reports = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: reports.append(report.exc_type))
    assert within(0.01, work) is None
    assert reports == [ZeroDivisionError]


@pytest.mark.parametrize("bad", [partial(time.sleep, 60), partial(os._exit, 9)], ids=["late", "crashed"])
def test_quick_results_outlive_the_job_after_them(bad):
    seen, jobs = [], [partial(abs, -1), partial(abs, -2), bad, partial(abs, -4)]
    start = time.monotonic()
    results = run_jobs(jobs, 0.5, workers=1, batches=[range(4)], progress=lambda index, _: seen.append(index))
    assert time.monotonic() - start < 5  # before the worker's own alarm
    assert seen == [0, 1, 2, 3]
    assert isinstance(results.pop(2), Lost)
    assert results == [1, 2, 4]


def hold_until(warned):
    held = b"x" * 10**8
    while not warned.exists():
        time.sleep(0.01)
    return len(held)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process's memory")
def test_much_memory_is_spoken_of(monkeypatch, tmp_path):
    monkeypatch.setattr("symcomp._runtime.memory.MUCH", 5e7)
    monkeypatch.setattr("symcomp._runtime.memory.warn_of", lambda *_: (tmp_path / "warned").touch())
    monkeypatch.setattr(workers, "_LOOK_SECONDS", 0.02)
    assert run_jobs([partial(hold_until, tmp_path / "warned")], 30) == [10**8]


def test_a_long_table_says_why_it_takes_much_memory(monkeypatch, caplog):
    monkeypatch.setattr("symcomp._runtime.memory.MUCH", 1e6)
    sc.evaluate(sc.P(sp.Eq(sc.Compound(sc.Poisson(300), sc.Discrete({1: 0.5, 3: 0.3, 7: 0.2})), 1000)))
    assert "for a table of 1,024 masses" in caplog.text
