"""100,000 Tweedie log densities, beside mgcv::ldTweedie and PyPI's tweedie where those are installed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import sympy as sp
from timing import REPEATS, Row, show

import symcomp as sc

SIZE, CHECKED = 100_000, 40
MU, PHI, POWER = 2, 1.5, 1.4

# Each program overwrites the points in the file that it is given with the values, and prints its CPU time.
_PYTHON = f"""
import sys, time, timeit
import numpy as np
{{setup}}
y = np.fromfile(sys.argv[1])
print(min(timeit.repeat(lambda: density(y), timer=time.process_time, number=1, repeat={REPEATS})))
density(y).tofile(sys.argv[1])
"""
_OURS = f"""
import sympy as sp, symcomp as sc
mu, phi, power, x = symbols = sp.symbols("mu phi power x")
function = sc.lambdify(symbols, sp.log(sc.pdf(sc.Tweedie(mu, phi, power), x)))
density = lambda y: function({MU}, {PHI}, {POWER}, y)
"""
_PYPI = f"""
from tweedie import tweedie
density = lambda y: tweedie.logpdf(y, p={POWER}, mu={MU}, phi={PHI})
"""
_MGCV = f"""
path <- commandArgs(TRUE)[1]; y <- readBin(path, "double", {SIZE})
density <- function() mgcv::ldTweedie(y, mu = {MU} + 0 * y, p = {POWER}, phi = {PHI})[, 1]
cat(min(replicate({REPEATS}, sum(system.time(density())[1:2])))); writeBin(density(), path)
"""
PROGRAMS = {
    "symcomp": [sys.executable, "-P", "-c", _PYTHON.format(setup=_OURS)],
    "mgcv::ldTweedie": ["Rscript", "-e", _MGCV.strip().replace("\n", "; ")],
    "tweedie (PyPI)": [sys.executable, "-P", "-c", _PYTHON.format(setup=_PYPI)],
}


def _run(command: list[str], points: np.ndarray) -> tuple[float, np.ndarray] | None:
    if shutil.which(command[0]) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        points.tofile(path := Path(folder, "points"))
        run = subprocess.run([*command, str(path)], capture_output=True, text=True, check=False)
        return None if run.returncode else (float(run.stdout.split()[-1]), np.fromfile(path))


def rows() -> list[Row]:
    law, x = sc.Tweedie(MU, PHI, POWER), sp.Symbol("x")
    draws = law.frozen().rvs(2 * SIZE, 1)
    points = draws[draws > 0][:SIZE]
    checked = np.argsort(points)[np.linspace(0, SIZE - 1, CHECKED).astype(int)]
    in_balls = sc.lambdify(x, sp.log(sc.pdf(law, x)), "mpmath", digits=20)
    exact = np.array([float(in_balls(point)) for point in points[checked]])
    found = []
    for name, command in PROGRAMS.items():
        task = f"{SIZE:,} Tweedie log densities, {name}"
        if (result := _run(command, points)) is None:
            found.append(Row(task, float("nan"), "not installed, or failed"))
        else:
            error = max(abs(result[1][checked] / exact - 1))
            found.append(Row(task, result[0], f"relative error {error:.1e} at worst on {CHECKED} points"))
    return found


if __name__ == "__main__":
    show(rows())
