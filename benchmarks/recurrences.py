"""Sichel masses by their derived recurrence, against one Bessel function for each."""

from timing import Row, cold_time, show

LAST, DIGITS, EVERY = 10_000, 50, 100
OURS = "import symcomp as sc\nN = sc.Sichel(0.3, 2, 1)\nrecurrence = sc.recurrence"
# The masses are multiples of K_(0.3 + k)(sqrt(6)). Whole and half-whole orders cost mpmath more.
THEIRS = f"import mpmath as mp\nmp.mp.dps = {DIGITS}\norder, x = mp.mpf('0.3'), mp.sqrt(6)"


def rows() -> list[Row]:
    sample = range(EVERY // 2, LAST, EVERY)
    ours = cold_time(OURS, f"recurrence(N).values({LAST}, digits={DIGITS})")
    sampled = cold_time(THEIRS, f"for k in {sample}: mp.besselk(order + k, x)")
    theirs = sampled * (LAST + 1) / len(sample)
    return [
        Row("`mpmath.besselk` for k = 0..10,000 at 50 digits", theirs, f"scaled from every {EVERY}th k"),
        Row(
            "those Sichel masses, derivation included", ours, f"{theirs / ours:.0f} times as fast; target 30"
        ),
    ]


if __name__ == "__main__":
    show(rows())
