"""Random finite models against an exact oracle that shares no code with symcomp.

    python benchmarks/oracle.py --cases 10000

Case i of a seed is the same in every run. Each wrong answer and internal error is printed as sheet text.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from oracle.cases import JOBS, case
from oracle.harness import KINDS, Outcome, outcome_of, report, unanswered

from symcomp._runtime.workers import Lost, run_jobs

SECONDS = 10


def run_case(seed: int, index: int) -> Outcome:
    return outcome_of(case(seed, index), SECONDS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--unanswered", action="store_true", help="also print what is refused or undecided")
    options = parser.parse_args()
    tally = Counter[tuple[str, str]]()

    def note(index: int, result: Outcome | Lost) -> None:
        outcome = unanswered(result.reason) if isinstance(result, Lost) else result
        tally[JOBS[index % len(JOBS)], outcome.kind] += 1
        if outcome.is_failure or (options.unanswered and outcome.kind == "unanswered"):
            print(f"{index}: {report(case(options.seed, index), outcome)}", flush=True)

    jobs = [partial(run_case, options.seed, index) for index in range(options.cases)]
    run_jobs(jobs, 2 * SECONDS, workers=options.jobs, progress=note)
    for job in dict.fromkeys(JOBS):
        print(f"{job}: " + ", ".join(f"{tally[job, kind]} {kind}" for kind in KINDS))
    return int(any(Outcome(kind).is_failure for _, kind in +tally))


if __name__ == "__main__":
    sys.exit(main())
