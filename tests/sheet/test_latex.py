import pytest

from symcomp._laws.notation import plain_claim
from symcomp._sheet.reader import read_sheet

MODEL = """N ~ Poisson(lambda)
X ~ Gamma(alpha, rate=beta)
Y ~ Generic(mean=m1)
S ~ Compound(N, X)
g(k) := P(N = k)
f(x) := exp(-a*x)
q(n, t) := t^n
q_M(j) := 1/j
assume 0 < p < 1, d > 0
"""


def last_line(text):
    return read_sheet(MODEL + text).sections[0].claims[-1]


def meaning(text):
    line = last_line(text)
    assert line.error is None, str(line.error)
    return [plain_claim(link) for link in line.links]


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"p(1-p)\sigma_n m_{1} q_M(2)", "p*(1 - p)*sigma_n*m1/2"),
        (r"g_{k-j} + q_n(t) + g_0^2", "g(k - j) + t^n + g(0)^2"),
        (r"f''(x) + G_N^{(n)}(z)", "diff(f(u), u, 2, x) + diff(pgf(N, u), u, n, z)"),
        (r"\mathbf{E}N\,\mathbb{E}X^2 t + EXY + {\rm Var}\,X", "E(N)*E(X^2)*t + E(X*Y) + Var(X)"),
        (r"E(X-d)_+ - E[X \wedge d] + E[X; X > d]", "E(max(X-d, 0)) - E(min(X, d)) + E(X*indicator(X > d))"),
        (r"P(|X|>1|N=0) + E[a|X|] + \Pr\{N \ge 1\}", "P(abs(X) > 1 | N = 0) + E(a*abs(X)) + P(N >= 1)"),
        (r"P_N[M_X(t)] + \overline{F}_X(x) + f_X(x)", "pgf(N, mgf(X, t)) + P(X > x) + pdf(X, x)"),
        (r"\log x + 1 + \sin 2x + e^2x + \ln a/\ln b", "log(x) + 1 + sin(2*x) + exp(2)*x + log(a)/log(b)"),
        (r"0{,}25 + 1\,000 + 5\% + \frac12 x + {n \choose k}", "1000.3 + x/2 + binomial(n, k)"),
        (r"\sum_{j \ge 1} g_j a^j + 1", "sum(g(j)*a^j, j, 1, oo) + 1"),
        (r"\prod_{0 \le j < n} (a + j)", "product(a + j, j, 0, n - 1)"),
        (
            r"\int_d^\infty (x-d) dx + \int_1^2\frac{dx}{x}",
            "integral(x-d, x, d, oo) + integral(1/x, x, 1, 2)",
        ),
        (r"\left.\frac{d^2}{dt^2} M_X(t)\right|_{t=0}", "diff(mgf(X, t), t, 2, 0)"),
        (r"\mathbb{V}ar\,X + \mathbb{V}[N] + \mathrm{e}^{x}", "Var(X) + Var(N) + exp(x)"),
        (r"\lim_{x \to -1} x^2", "limit(x^2, x, -1)"),
        (r"I_x(a,b) I_0(x) 1_{\{x>0\}}", "betainc(a, b, x)*besseli(0, x)*indicator(x > 0)"),
        (
            r"\begin{cases} a, & k = 1, 2, \ldots \\ 0 & \text{otherwise.} \end{cases}",
            "piecewise((a, k integer and k >= 1), 0)",
        ),
    ],
)
def test_expressions(latex, plain):
    assert meaning(f"y = ${latex}$") == meaning(f"y = {plain}")
    assert meaning(last_line(f"y = ${latex}$").read) == meaning(f"y = {plain}")


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"$EN &= \lambda \le~2.$", "E(N) = lambda <= 2"),
        (r"$EN = \lambda$ <= 2*($a + b$)", "E(N) = lambda <= 2*(a + b)"),
        (r"$g_0 \approx 1{,}20 \times 10^{-5},$", "g(0) ≈ 1.20e-5"),
        (r"$X \stackrel{d}{=} Y$", "X ~= Y"),
        (r"$N \sim \mathrm{Poisson}(2)$", "N ~= Poisson(2)"),
        ("h(k) := $w_{k-1}$\nw(k) := $2k$\nh(3) = y", "4 = y"),
    ],
)
def test_claims(latex, plain):
    assert meaning(latex) == meaning(plain)


def test_the_model_is_shown_as_read():
    line = last_line("Z ~ Poisson($2t$)\nassume $t > 0, k \\in \\mathbb{Z}$\nE(Z) = 2*t")
    assert (line.read, line.model_read) == (None, ("Z ~ Poisson(2*t)", "assume t > 0 and k integer"))


@pytest.mark.parametrize(
    ("latex", "place", "words"),
    [
        ("a/bc", "/bc", "a/(b c) or (a/b) c"),
        (r"\sin x y", r"\sin x y", r"\sin(x y) or \sin(x) y"),
        (r"\ln(1+a)^n", r"\ln(1+a)", "two ways"),
        ("E(X-d)^2", "E(X-d)", "two ways"),
        (r"\sum_{j=0}^n g_j + j", "+", "j stands after it"),
        (r"\prod_{j=1}^n j p", r"\prod_{j=1}^n j p", "two ways"),
        ("x^10", "10", "{10}"),
        ("|a|b|c|", "|a|b|c|", "paired"),
        ("1,000", "1", "thousands"),
        ("1{,}000", "1{,}000", "1000 or 1.000"),
        (r"2\frac{1}{2}", r"2\frac{1}{2}", "two ways"),
        ("{a+b}c", "{a+b}", "braces"),
        (r"1 + \foo", r"\foo", "unknown"),
        (r"2\mu_X", r"\mu_X", "not defined"),
        (r"\hat B[s]", r"\hat B", "not a function"),
        ("h(x)", "h", "not a function"),
        ("a_{k-1}", "a_{k-1}", "define a(k)"),
        ("f_N(0)", "f_N", "no density"),
        (r"\Gamma(a; x)", r"\Gamma(a; x)", "semicolon"),
        (r"g_k \quad k", "k", "wide space"),
        (r"e^{it}", "i", "imaginary"),
        (r"\frac{1}{x", "{", "never closed"),
    ],
)
def test_what_is_unclear_is_refused_at_its_place(latex, place, words):
    error = last_line(f"y = ${latex}$").error
    assert error.span.text == place
    assert words in error.message


@pytest.mark.parametrize("nest", ["(#)", r"\frac{1}{#}", "EX(#)", "x^{#}"])
def test_deep_nesting_is_refused(nest):
    before, after = nest.split("#")
    assert "too deeply" in last_line(f"y = ${before * 500}x{after * 500}$").error.message
