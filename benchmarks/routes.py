"""Seeded composite models: every route that accepts one is forced in turn, and all must agree.

    python benchmarks/routes.py --cases 500

Each disagreement and internal error is printed with its model, and makes the exit status 1.
"""

import argparse
import sys
import traceback
from collections import Counter
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from routes.checks import check
from routes.models import model

from symcomp._runtime.errors import SymcompError
from symcomp._runtime.workers import Lost, run_jobs

SECONDS = 20


def run_case(seed: int) -> tuple[str, str]:
    try:
        return "agreed", ", ".join(sorted(check(model(seed), seed)))
    except SymcompError as error:
        return "refused", str(error)
    except Exception:  # noqa: BLE001 - a fault is what this looks for
        return "FAILED", traceback.format_exc(limit=-3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first case")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    seeds, tally = range(options.first, options.first + options.cases), Counter[str]()

    def note(index: int, result: tuple[str, str] | Lost) -> None:
        kind, words = ("out of time", "") if isinstance(result, Lost) else result
        tally[f"{kind}: {words}" if kind == "agreed" else kind] += 1
        if kind != "agreed":
            print(f"{seeds[index]}: {model(seeds[index])}\n  {kind} {words}", flush=True)

    run_jobs([partial(run_case, seed) for seed in seeds], SECONDS, workers=options.jobs, progress=note)
    for outcome, cases in tally.most_common():
        print(f"{cases:5} {outcome}")
    return int("FAILED" in tally)


if __name__ == "__main__":
    sys.exit(main())
