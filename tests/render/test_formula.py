"""Single formulas, against the way that a book prints them."""

import pytest
import sympy as sp

from symcomp._laws import quantities as q
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.operations import Compound
from symcomp._laws.parameters import is_whole
from symcomp._laws.vocabulary import expectation, variance
from symcomp._render.conditions import stated
from symcomp._render.derivation import expression_latex
from symcomp._render.formula import Setter
from symcomp._render.naming import Names
from symcomp._render.styles import Terminal

lam, alpha, beta, p, t, z, n, k, x = sp.symbols("lambda alpha beta p t z n k x", real=True)
N, X = GenericCount.new().named("N"), Generic.new().named("X")
S = Compound.new(N, X).named("S")
j, bound_k = sp.Dummy("j", integer=True), sp.Dummy("k", integer=True)


class Later(q.AtPoint):
    word = "stop_loss"


def text(expr, *model):
    return Setter(Terminal(), Names(model or [expr], [expr]))(expr).code


@pytest.mark.parametrize(
    ("expr", "latex"),
    [
        (q.E(X**2), r"\mathbb{E}[X^{2}]"),
        (q.E(X) ** 2, r"\mathbb{E}[X]^{2}"),
        (q.P(sp.Eq(N, k), N > 0), r"\mathbb{P}(N = k \mid N > 0)"),
        (q.Pgf(N, q.Mgf(X, t)), "G_{N}(M_{X}(t))"),
        (q.Cf(X, t), r"\varphi_{X}(t)"),
        (q.Laplace(X, t), r"\mathcal{L}_{X}(t)"),
        (q.Cumulant(S, 3), r"\kappa_{3}(S)"),
        (variance(S, N), r"\operatorname{Var}(S \mid N)"),
        (q.Var(expectation(S, N)), r"\operatorname{Var}(\mathbb{E}[S \mid N])"),
        (Later(X, t), r"\operatorname{stop\_loss}(X, t)"),
        (1 - p + p * z, "1 - p + p z"),
        (sp.exp(-x / beta), r"e^{-x/\beta}"),
        (lam * alpha * (alpha + 1) / beta**2, r"\frac{\lambda \alpha (\alpha + 1)}{\beta^{2}}"),
        (sp.Symbol("mu_X") * sp.Symbol("rate"), r"\mu_{X}\,\mathit{rate}"),
        (sp.Symbol("m1") + sp.Symbol("m_1"), r"\mathit{m1} + m_{1}"),
        (sp.Symbol("B") * (1 - p), r"B \cdot (1 - p)"),
        (2 * 3**k, r"2 \cdot 3^{k}"),
        (q.Diff.of(q.Pgf(N, z), z, n), "G_{N}^{(n)}(z)"),
    ],
)
def test_latex(expr, latex):
    assert expression_latex(expr) == latex


@pytest.mark.parametrize(
    ("expr", "shown"),
    [
        (q.E(N) * q.Var(X), "E[N] Var(X)"),
        (x / (2 * beta), "x/(2 β)"),
        ((x / beta) ** alpha, "(x/β)^α"),
        ((x**t) ** p, "(xᵗ)^p"),
        ((-1) ** k, "(-1)ᵏ"),
        (1 / sp.sqrt(2 * sp.pi), "1/√(2 π)"),
        (3 / sp.sqrt(8 * x), "3/(2 √(2 x))"),
        (sp.sqrt(2) * sp.sqrt(x) * sp.sqrt(t), "√x √(2 t)"),
        (sp.exp(x * (-p - t)), "e^(-x (p + t))"),
        (sp.factorial(k - 1), "(k - 1)!"),
        (sp.Add(x, -(p + t), evaluate=False), "x + (-p - t)"),
        (sp.Add(x, sp.Mul(-1, p + t, evaluate=False), evaluate=False), "x - (p + t)"),
        (sp.Mul(2, 3, x, evaluate=False), "2 · 3 x"),
        (q.E(sp.ff(N, 3, evaluate=False)), "E[N (N - 1) (N - 2)]"),
        (sp.Sum(j + x, (j, 0, n)), "Σ_{j=0..n} (j + x)"),
        (sp.Sum(k * bound_k**2, (bound_k, 0, n)), "Σ_{j=0..n} k j²"),
        (q.Conditional(q.Mgf(X, j), j, N), "M_X(N)"),
    ],
)
def test_text(expr, shown):
    assert text(expr) == shown


def test_a_variable_with_its_count_fixed_is_not_called_by_its_name():
    fixed = S.xreplace({N: n})
    assert text(q.P(fixed <= x), S) == "P(X₁ + ⋯ + Xₙ ≤ x)"


def test_a_helper_is_written_by_its_law():
    assert text(q.E(Poisson.new(lam * p)), S) == "E[Poisson(λ p)]"


def test_inline_variables_get_fitting_names_that_clash_with_nothing():
    mixing = Gamma.new(alpha, rate=sp.Symbol("S"))
    count, claim = Poisson.new(mixing), Generic.new()
    total = Compound.new(count, claim)
    assert [text(variable, total) for variable in (mixing, count, claim, total)] == ["Θ", "N", "X", "T"]


def test_conditions_in_book_form():
    conditions = [
        p > 0,
        p < 1,
        alpha > 0,
        beta > 0,
        is_whole(n),
        n > 0,
        is_whole(k),
        k >= 0,
        k <= n,
        t < beta,
    ]
    setter = Setter(Terminal(), Names(conditions))
    shown = {box.code for box in stated(setter, conditions, [sp.Symbol("c", nonnegative=True)])}
    assert shown == {"0 < p < 1", "α, β > 0", "n = 1, 2, …", "k = 0, 1, …, n", "t < β", "c ≥ 0"}
