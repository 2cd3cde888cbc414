"""Start-up and symbolic speed."""

import sys

from timing import Row, cold_time, show, wall_time

MODEL = """
import sympy as sp
import symcomp as sc
r, p = sp.symbols("r p", positive=True)
S = sc.Compound(sc.NegativeBinomial(r, p), sc.Generic())
"""
ONE_LINE = "N ~ Poisson(lambda); X ~ Gamma(alpha, rate=beta); S ~ Compound(N, X); Var(S)"


def rows() -> list[Row]:
    symcomp = (sys.executable, "-m", "symcomp")
    sympy = wall_time(sys.executable, "-c", "import sympy")
    return [
        Row("`symcomp --help`", wall_time(*symcomp, "--help"), "target 0.3"),
        Row("importing SymPy", sympy),
        Row("a one-line `derive`", wall_time(*symcomp, "derive", ONE_LINE), f"target {2 * sympy + 0.5:.2f}"),
        Row("10th moment of a compound negative binomial", cold_time(MODEL, "S.moment(10)"), "target 1"),
    ]


if __name__ == "__main__":
    show(rows())
