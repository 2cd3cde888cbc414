"""Importance sampling of a ruin probability near 1e-12, to a relative error of 1%."""

from timing import Row, cold_time, show

import symcomp as sc

RUNS = 2000
CASES = (("Exponential", (), {"mean": 1.5}, 4, 164), ("Gamma", (2.5,), {"rate": 2.5}, 3, 54))


def rows() -> list[Row]:
    found = []
    for law, first, named, premium, u in CASES:
        quantity = sc.ruin(sc.RiskProcess(2, getattr(sc, law)(*first, **named), premium), u)
        estimate, exact = sc.simulate(quantity, runs=RUNS), float(sc.evaluate(quantity, digits=6))
        setup = f"import symcomp as sc; sc.simulate; X = sc.{law}(*{first}, **{named})"
        work = f"sc.simulate(sc.ruin(sc.RiskProcess(2, X, {premium}), {u}), runs={RUNS})"
        note = (
            f"{estimate.value:.3e} against {exact:.3e};"
            f" relative standard error {estimate.standard_error / estimate.value:.2%}"
        )
        found.append(Row(f"rare ruin, {law} claims, {RUNS} runs", cold_time(setup, work, 3), note))
    return found


if __name__ == "__main__":
    show(rows())
