"""Seeded mutations of sheets, for both grammars: reading must end quickly, in a result or a clear error.

    python benchmarks/fuzz.py {plain,latex} SECONDS [--first CASE]

Case i is the same in every run. The status is 1 if any case ends in a traceback or takes too long.
"""

import argparse
import itertools
import re
import sys
import time
from collections.abc import Iterator
from random import Random

from symcomp._runtime.errors import SymcompError
from symcomp._sheet import limits
from symcomp._sheet.reader import read_sheet

MODEL = """N ~ Poisson(lambda)
X ~ Gamma(alpha, rate=beta)
S ~ Compound(N, X)
R := RiskProcess(lambda, X, c)
g(k) := P(N = k)
q(n, t) := t^n
assume k integer, k >= 1, 0 < p < 1
"""
SEEDS = {
    "plain": """Var(S) = lambda*alpha*(alpha + 1)/beta^2
g(k) = sum(binomial(k, j)*p^j*g(k - j), j, 1, k)/k!
E(S | N = k) <= integral(x*pdf(X, x), x, 0, oo) + limit(ruin(R, u), u, oo)
[label] diff(pgf(N, z), z, 2, 1) ≈ 1.25e-3 ± 0.01
Y ~ Mixture([X, Exponential(mean=2)], [p, 1 - p])
Y ~ Discrete({0: 0.5, 2.5: 1/2})
h(x, y) := piecewise((log(x, 2), x > 0 and not y = 1), sqrt(abs(y)))
assume a > 0, b integer, a != 2 or λ₁ ≤ x²
Given(X, X > 1) ~= Density(exp(-x), x, 1, ∞)
derive besselk(1/2, gamma(p))*hyp2f1(1, 2, 3, p)*rising(p, 10)""",
    "latex": r"""$g_k = \frac{\lambda}{k} \sum_{j=1}^k \binom{k}{j} p^j (1-p)^{k-j} g_{k-j}.$
$\operatorname{Var} S = \lambda \mathbb{E}X^2 \le \left( \mathbf{E}[S \mid N = k] \right)^{3/2}$
E(X) = $\int_0^\infty \bar F_X(x) \,\mathrm{d}x + \int_1^2 \frac{dy}{y} - E(X - 1)_+ + E[X \wedge 2]$
$G_N^{(k)}(z) + q_k'(t) = \left. \frac{d^2}{dz^2} P_N[z] \right|_{z=1} + \psi'(u)$
$\Pr\{|X| > 1 | N = 0\} \approx 0{,}25 \times 10^{-3} \pm 5\%$
h(x) := $\begin{cases} \ln x, & x \in (0, 1] \\ 0 & \text{else} \end{cases}$
y = $\begin{cases} \sqrt[3]{k} & \text{if } k = 2, 3, \dots \\ 1 & k = 1 \end{cases}$
assume $a > 0, b \in \mathbb{N}_0$
$X \stackrel{d}{=} \mathrm{Gamma}(\alpha, \text{rate} = \beta)$
$\lim_{x \to \infty} \exp\{-x\} \prod_{0 \le j < k} (p + j) \geq {k \choose 2} \frac12 \lfloor p \rfloor!$
${}_1F_1(1, 2; p) K_\nu(p) = I_p(1, 2) \Phi^{-1}(p) \Gamma(p) \kappa_3(S) \mathbf{1}_{\{p > 0\}} \sin^2 p$""",
}
ODDITIES = [
    "",
    "\n",
    "\0",
    "$",
    "#",
    "~",
    "9" * 30,
    "1e999",
    "0",
    "-",
    "\\",
    "é",
    "²",
    "½",
    "ǅ",
    "\u202e",
    "''",
]
PIECE = re.compile(r"\\[A-Za-z]+|\\.|[A-Za-z_]{2,}|[0-9.]+|.")
SLOW_SECONDS = limits.SECONDS + 2  # the reader's own limit must hold
QUICK_SECONDS = 3  # for input that is merely long or deep
NESTS = {
    "plain": ["(#)", "exp(#)", "-#", "x^#", "E(X*#)", "[#]", "#!", "#+x", "sum(#, j, 0, k)"],
    "latex": [
        *("(#)", "{#}", "x^{#}", "|#|", "EX(#)", "B(#)", "G_{#}(1)", "#+x", "E(|x|#)"),
        *(r"\frac{1}{#}", r"\sqrt{#}", r"\ln#", r"\sum_{j=0}^k#"),
    ],
}


def mutated(grammar: str, case: int) -> str:
    random, lines = Random(case), SEEDS[grammar].split("\n")
    pieces, others = PIECE.findall(random.choice(lines)), PIECE.findall(random.choice(lines))
    for _ in range(random.choice([1, 1, 2, 3, 6])):
        start, taken = random.randrange(len(pieces) + 1), random.randrange(len(others))
        stop = start + random.choice([0, 1, 1, 1, 2, 5])
        options = [
            [],
            [others[taken]],
            others[taken : taken + 8],
            pieces[start:stop] * 2,
            [random.choice(ODDITIES)],
        ]
        pieces[start:stop] = random.choice(options)
    return "".join(pieces)


def huge(grammar: str) -> Iterator[str]:
    """Input that is nested beyond the limit, or longer than a line may be."""
    fence = "$" * (grammar == "latex")
    for nest in NESTS[grammar]:
        before, after = nest.split("#")
        for depth in (90, 2_000, 100_000):
            yield f"y = {fence}{before * depth} x {after * depth}{fence}"


def fault(line: str, allowed_seconds: float) -> str | None:
    started = time.process_time()
    try:
        for error in read_sheet(MODEL + line).errors:
            str(error)
    except SymcompError:
        pass
    except Exception as error:  # noqa: BLE001 - finding these is the point
        return repr(error)
    seconds = time.process_time() - started
    return f"took {seconds:.0f} s" if seconds > allowed_seconds else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("grammar", choices=SEEDS)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--first", type=int, default=0, metavar="CASE")
    options = parser.parse_args()
    cases = itertools.chain(
        (("huge", line, QUICK_SECONDS) for line in huge(options.grammar)),
        (
            (str(case), mutated(options.grammar, case), SLOW_SECONDS)
            for case in itertools.count(options.first)
        ),
    )
    end, count, faults = time.monotonic() + options.seconds, 0, 0
    for name, line, allowed_seconds in itertools.takewhile(lambda _: time.monotonic() < end, cases):
        count += 1
        if found := fault(line, allowed_seconds):
            faults += 1
            print(f"{name}: {found[:200]}\n    {line[:200]!r}", flush=True)
    print(f"{count} cases, {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
