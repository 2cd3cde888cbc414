"""What the benchmarks share: timing in fresh processes, and the table that they print."""

import subprocess
import sys
import time
from typing import NamedTuple

REPEATS = 5


class Row(NamedTuple):
    task: str
    seconds: float
    note: str = ""


def wall_time(*command: str, repeats: int = REPEATS) -> float:
    """The best time of a whole command, start-up included."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def cold_time(setup: str, work: str, repeats: int = REPEATS) -> float:
    """The best time of `work` after `setup`, each time in a new process so that no cache helps."""
    program = f"import time\n{setup}\nstart = time.perf_counter()\n{work}\nprint(time.perf_counter() - start)"
    command = [sys.executable, "-c", program]
    runs = (subprocess.run(command, check=True, capture_output=True, text=True) for _ in range(repeats))
    return min(float(run.stdout.split()[-1]) for run in runs)


def show(rows: list[Row]) -> None:
    print("| Task | Seconds | Note |\n|---|---|---|")
    for row in rows:
        print(f"| {row.task} | {row.seconds:.3g} | {row.note} |")
