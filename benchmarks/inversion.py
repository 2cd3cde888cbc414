"""Compounds that are not on a lattice, against aggregate's FFT.

aggregate is no dependency. PEER_PYTHON names a Python that has it, if this one has not.
"""

import math
import os
import subprocess
import sys

from timing import Row, cold_time, show

SETUP = """import numpy as np, symcomp as sc
from sympy import log
sc.evaluate(sc.P(sc.Poisson(1) > 1)), sc.Poisson(1).frozen().sf(1)
S = sc.Compound(sc.Poisson(10), sc.LogNormal(0, 1))
capped = sc.Compound(sc.Poisson(10), sc.Layer(sc.LogNormal(8, 1.5), 0, 100_000))"""
CAPPED = "sc.quantile(capped, 0.995)"
AGGREGATE = """import math, time, aggregate
start = time.perf_counter()
model = aggregate.Aggregate("S", exp_en=10, exp_limit=1e5, freq_name="poisson", sev_name="lognorm",
                            sev_a=1.5, sev_scale=math.exp(8))
model.update(log2=18, bs=5)
print(model.q(0.995), time.perf_counter() - start)"""


def enclosed(question: str, digits: int) -> str:
    return (
        f"value = sc.evaluate({question}, digits={digits}); str(value); assert value.guarantee == 'enclosed'"
    )


TASKS = [
    (
        "30 digits of P(S > 100), Poisson(10) claims LogNormal(0, 1)",
        enclosed("sc.P(S > 100)", 30),
        "target 0.5",
    ),
    ("1,000 such tails in doubles", "S.frozen().sf(np.linspace(1, 100, 1000)).tolist()", "target 1.5"),
    (
        "15 digits of the 0.995 quantile, Poisson(10) capped lognormal claims",
        enclosed(CAPPED, 15),
        "target 2",
    ),
    (
        "30 digits of the 0.999 quantile, Poisson(100) claims LogNormal(0, 2)",
        enclosed("sc.quantile(sc.Compound(sc.Poisson(100), sc.LogNormal(0, 2)), 0.999)", 30),
        "target 10",
    ),
    (
        "15 digits of the 0.999 quantile, Poisson(1,000,000) claims LogNormal(0, 2)",
        enclosed("sc.quantile(sc.Compound(sc.Poisson(10**6), sc.LogNormal(0, 2)), 0.999)", 15),
        "",
    ),
    (
        "30 digits of a Tweedie log density, dispersion 1e-10",
        "str(sc.evaluate(log(sc.pdf(sc.Tweedie(1, 1e-10, 1.5), 1)), digits=30))",
        "",
    ),
]


def last_words(python: str, program: str) -> list[str]:
    done = subprocess.run([python, "-c", program], check=True, capture_output=True, text=True)
    return done.stdout.splitlines()[-1].split()


def peer() -> Row:
    task = "the capped quantile by aggregate, on 262,144 points"
    try:
        value, seconds = map(float, last_words(os.environ.get("PEER_PYTHON", sys.executable), AGGREGATE))
    except (OSError, subprocess.CalledProcessError):
        return Row(task, math.nan, "missing, or it failed")
    (right,) = last_words(sys.executable, f"{SETUP}\nprint(sc.evaluate({CAPPED}, digits=15))")
    return Row(task, seconds, f"relative error {abs(value / float(right) - 1):.0e}")


def rows() -> list[Row]:
    return [*(Row(task, cold_time(SETUP, work, repeats=2), note) for task, work, note in TASKS), peer()]


if __name__ == "__main__":
    show(rows())
