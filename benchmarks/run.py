"""Every benchmark of speed, or those named: python benchmarks/run.py [NAME...]"""

import importlib
import sys

from timing import show

NAMES = (
    "engine",
    "recurrences",
    "lattice",
    "frozen",
    "tweedie",
    "inversion",
    "ruin",
    "simulation",
    "fitting",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"no benchmark is called {min(unknown)}; choose from {', '.join(NAMES)}")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        show(importlib.import_module(name).rows())
