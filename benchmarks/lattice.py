"""A compound Poisson law on 65,536 points, against actuar's recursion and aggregate's FFT.

Neither peer is a dependency. PEER_PYTHON names a Python that has aggregate, if this one has not.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import Row, show

POINTS, DIGITS = 65_536, 50

MODEL = """
import numpy as np, scipy.linalg, scipy.special, sympy as sp, symcomp as sc
j, k = sp.symbols("j k")
S = sc.Compound(sc.Poisson(100), sc.Mass((10/(9 + j))**3 - (10/(10 + j))**3, j, 1, sp.oo))
"""
DOUBLES = "masses = S.frozen().pmf(np.arange({n}))"
TEXT = "N ~ Poisson(100); X ~ Mass((10/(9 + j))^3 - (10/(10 + j))^3, j, 1, oo); S ~ Compound(N, X); P(S = k)"
EVERY_MASS = f"""
mass = sc.lambdify(k, sc.P(sp.Eq(S, k)), "mpmath", digits={DIGITS})
masses = mass(range({{n}}))
assert all(x.guarantee == "enclosed" for x in masses)
"""
# The peers get the claim masses over a common denominator, so that their input has not cancelled.
AGGREGATE_MODEL = """
import numpy as np, aggregate
j = np.arange(1.0, {n})
f = 1000 * (3 * j**2 + 57 * j + 271) / ((9 + j) * (10 + j))**3
model = aggregate.Aggregate("S", exp_en=100, freq_name="poisson", sev_name="dhistogram",
                            sev_xs=np.append(j, {n}), sev_ps=np.append(f, (10 / (9 + {n}))**3))
"""
AGGREGATE = """
model.update(log2=({n} - 1).bit_length(), bs=1, padding=1, normalize=False)
masses = model.agg_density
"""
ACTUAR = """
suppressMessages(library(actuar))
j <- as.numeric(1:({n} - 1))
f <- c(0, 1000 * (3 * j^2 + 57 * j + 271) / ((9 + j) * (10 + j))^3)
seconds <- system.time(F <- suppressWarnings(aggregateDist("recursive", model.freq = "poisson",
    model.sev = f, lambda = 100, tol = 0, maxit = {n} - 1)))[["elapsed"]]
writeBin(diff(F), commandArgs(TRUE)[1])
cat(seconds, 0)
"""
TIMED = """{setup}
import resource, sys, time
masses, start = [], time.perf_counter()
{work}
seconds = time.perf_counter() - start
np.array([float(x) for x in masses]).tofile(sys.argv[1])
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    masses: np.ndarray


def run(*command: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "masses")
        done = subprocess.run([*command, str(path)], check=True, capture_output=True, text=True)
        seconds, megabytes = map(float, done.stdout.split()[-2:])
        return Run(seconds, megabytes, np.fromfile(path))


def python(setup: str, work: str, points: int = POINTS, executable: str = sys.executable) -> Run:
    return run(executable, "-c", TIMED.format(setup=setup, work=work).format(n=points))


def whole_command() -> Run:
    """From the start of Python to the written file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        options = ["--at", f"k=0..{POINTS - 1}", "--digits", str(DIGITS), "--enclosed", "-o", str(path)]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "symcomp", "eval", TEXT, *options], check=True)
        seconds = time.perf_counter() - start
        with path.open(encoding="utf-8") as table:
            return Run(seconds, np.nan, np.array([float(row["value"]) for row in csv.DictReader(table)]))


def peers() -> dict[str, Run | None]:
    jobs = {
        "actuar": lambda: run(
            "Rscript", "-e", "; ".join(ACTUAR.format(n=POINTS).replace(",\n", ",").strip().splitlines())
        ),
        "aggregate": lambda: python(
            AGGREGATE_MODEL, AGGREGATE, executable=os.environ.get("PEER_PYTHON", sys.executable)
        ),
    }
    found: dict[str, Run | None] = {}
    for name, job in jobs.items():
        try:
            found[name] = job()
        except (OSError, subprocess.CalledProcessError):
            found[name] = None
    return found


def against(ours: Run, name: str, theirs: Run | None) -> str:
    if theirs is None:
        return f"no comparison with {name}"
    ratio = theirs.seconds / ours.seconds
    return (
        f"{ratio:.3g} times as fast as {name}" if ratio >= 1 else f"{name} is {1 / ratio:.3g} times as fast"
    )


def rows() -> list[Row]:
    every, command, others = python(MODEL, EVERY_MASS), whole_command(), peers()
    doubles = min((python(MODEL, DOUBLES) for _ in range(3)), key=lambda one: one.seconds)
    longer = python(MODEL, EVERY_MASS, 10 * POINTS)

    def error(one: Run) -> str:
        worst = np.max(abs(one.masses[:POINTS] / every.masses[: len(one.masses)] - 1))
        return f"worst relative error {worst:.1e} over {min(len(one.masses), POINTS):,} masses"

    actuar, aggregate = (against(doubles, name, other) for name, other in others.items())
    return [
        *(
            Row(
                f"{name}, doubles", *((one.seconds, error(one)) if one else (np.nan, "missing, or it failed"))
            )
            for name, one in others.items()
        ),
        Row(
            "`frozen().pmf`, doubles", doubles.seconds, f"{error(doubles)}; {actuar} (target 25); {aggregate}"
        ),
        Row(
            f"`symcomp eval`, {DIGITS} enclosed digits to a CSV file, with start-up",
            command.seconds,
            f"{error(command)} as doubles; {against(command, 'actuar', others['actuar'])} (target 2)",
        ),
        Row(
            f"`lambdify` on a range, with every mass read to {DIGITS} digits",
            every.seconds,
            f"{against(every, 'actuar', others['actuar'])}; {every.megabytes:.0f} MB",
        ),
        Row(
            "the same on ten times the points",
            longer.seconds,
            f"{longer.seconds / every.seconds:.3g} times the time (target 20); {longer.megabytes:.0f} MB",
        ),
    ]


if __name__ == "__main__":
    show(rows())
