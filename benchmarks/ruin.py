"""Tables of ruin probabilities: claims of mean 1 at rate 1, by premium and by initial reserve."""

from timing import Row, cold_time, show

SETUP = """
import symcomp as sc
from sympy import Rational
sc.evaluate(sc.P(sc.Poisson(1) > 1))
CELLS = [(Rational(k, 10), 10) for k in range(11, 41)] + [(2, u) for u in range(1, 11)]
def table(claims):
    return [sc.evaluate(sc.ruin(sc.RiskProcess(1, claims, premium), u), digits=20) for premium, u in CELLS]
"""
CLAIMS = {
    "constant": "sc.Constant(1)",
    "exponential": "sc.Exponential(mean=1)",
    "lognormal": "sc.LogNormal(Rational(-1, 2), 1)",
}


def rows() -> list[Row]:
    times = {name: cold_time(SETUP, f"table({claims})", repeats=1) for name, claims in CLAIMS.items()}
    return [
        *(Row(f"20 digits of 40 ruin probabilities, {name} claims", time) for name, time in times.items()),
        Row("The three ruin tables together", sum(times.values()), "target 30 s"),
    ]


if __name__ == "__main__":
    show(rows())
