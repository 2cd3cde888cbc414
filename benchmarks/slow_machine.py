"""Whether a slower machine gives the same output, hints included, with a long enough timeout.

Each command runs twice. The second time its processes are stopped for most of every tenth of a second.
"""

import argparse
import difflib
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parent.parent
PERIOD = 0.1
COMMANDS = (
    ("verify", "examples/misprints.sym", "--jobs", "1"),
    (
        "verify",
        "X ~ Generic(); Y ~ Generic(); quantile(X + Y, 0.99) <= quantile(X, 0.99) + quantile(Y, 0.99)",
    ),
    ("verify", "N ~ Poisson(l); assume x > l; P(N >= x) <= exp(x - l)*(l/x)^x"),
    ("derive", "N ~ NegativeBinomial(r, p); X ~ Gamma(a, rate=b); Var(Compound(N, X))"),
    ("derive", "N ~ Poisson(InverseGaussian(m, l)); recurrence(N)"),
    ("eval", "S ~ Compound(Poisson(3), Layer(LogNormal(6, 1.5), 0, 1000)); tvar(S, 0.99)"),
)


def output_of(words: tuple[str, ...], timeout: float, factor: float) -> str:
    command = [sys.executable, "-m", "symcomp", *words, "--timeout", str(timeout)]
    with tempfile.TemporaryFile("w+") as out:
        process = subprocess.Popen(command, cwd=ROOT, stdout=out, stderr=out, start_new_session=True)
        try:
            while factor > 1 and process.poll() is None:
                os.killpg(process.pid, signal.SIGSTOP)
                time.sleep(PERIOD * (1 - 1 / factor))
                os.killpg(process.pid, signal.SIGCONT)
                time.sleep(PERIOD / factor)
            process.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        out.seek(0)
        return out.read()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--factor", type=float, default=6)
    parser.add_argument("--timeout", type=float, default=7200)
    options, differing = parser.parse_args(), 0
    for words in COMMANDS:
        quick, slow = (output_of(words, options.timeout, factor) for factor in (1, options.factor))
        print(
            "same" if quick == slow else "DIFFERENT", "(cut short)" * ("time cut" in slow), *words, flush=True
        )
        sys.stdout.writelines(difflib.unified_diff(quick.splitlines(True), slow.splitlines(True), n=0))
        differing += quick != slow
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
