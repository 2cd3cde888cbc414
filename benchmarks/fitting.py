"""Fits: a Tweedie law on a few hundred values, and how time and memory grow with a file's length."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import Row, cold_time, show

TWEEDIE = """
import numpy as np, symcomp as sc
random, fit, law = np.random.default_rng(1), sc.fit, sc.Tweedie
data = random.gamma(random.poisson(1.3, 280) * 0.45, 50)
"""
MEASURED = """
import resource, sys
from symcomp._cli import main
main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def of_file(length: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        np.savetxt(path, np.random.default_rng(2).gamma(2, 500, length), "%.6f", header="amount", comments="")
        command = [sys.executable, "-c", MEASURED, "fit", str(path), "--law", "Gamma", "--column", "amount"]
        start = time.perf_counter()
        done = subprocess.run(command, check=True, capture_output=True, text=True)
    megabytes = float(done.stdout.split()[-1])
    return Row(f"`symcomp fit`, gamma, {length:,} rows", time.perf_counter() - start, f"{megabytes:.0f} MB")


def rows() -> list[Row]:
    tweedie = Row(
        "Tweedie by maximum likelihood, 280 values", cold_time(TWEEDIE, "fit(data, law)", 3), "target 2"
    )
    return [tweedie, *map(of_file, (100_000, 1_000_000))]


if __name__ == "__main__":
    show(rows())
