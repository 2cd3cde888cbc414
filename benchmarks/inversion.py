"""Compounds that are not on a lattice: inversion of the transform, and the series over the count."""

from timing import Row, cold_time, show

SETUP = "import symcomp as sc\nfrom sympy import log\nsc.evaluate(sc.P(sc.Poisson(1) > 1))"
TASKS = [
    (
        "30 digits of P(S > 100), Poisson(10) claims LogNormal(0, 1)",
        "sc.P(sc.Compound(sc.Poisson(10), sc.LogNormal(0, 1)) > 100)",
        "target 1 s",
    ),
    (
        "30 digits of the 0.999 quantile, Poisson(100) claims LogNormal(0, 2)",
        "sc.quantile(sc.Compound(sc.Poisson(100), sc.LogNormal(0, 2)), 0.999)",
        "target 10 s",
    ),
    ("30 digits of a Tweedie log density, dispersion 1e-10", "log(sc.pdf(sc.Tweedie(1, 1e-10, 1.5), 1))", ""),
]


def rows() -> list[Row]:
    return [
        Row(task, cold_time(SETUP, f"sc.evaluate({question}, digits=30)", repeats=2), note)
        for task, question, note in TASKS
    ]


if __name__ == "__main__":
    show(rows())
