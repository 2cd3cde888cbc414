"""Laws, quantities and the methods of a random variable."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcomp as sc
from symcomp._laws.vocabulary import LAWS, QUANTITIES

lam, a, b, p, t, k, x = sp.symbols("lambda a b p t k x")


def test_importing_the_package_does_not_import_sympy():
    subprocess.run(
        [sys.executable, "-c", "import sys, symcomp; assert 'sympy' not in sys.modules"], check=True
    )


def test_every_word_of_the_language_is_exported_and_documented():
    assert {*LAWS, *QUANTITIES} <= set(sc.__all__) <= set(dir(sc))
    assert all(getattr(sc, name).__doc__ for name in sc.__all__)
    assert list(inspect.signature(sc.Gamma).parameters) == ["shape", "rate", "scale", "name"]


def test_arithmetic_gives_random_variables():
    X, Y = sc.Poisson(lam), sc.Exponential(rate=b)
    for made in (2 * X + Y, lam * X, sp.Integer(2) * X, np.float64(0.5) * X, 1 - X, X / 2, X**2, t**X, -X):
        assert isinstance(made, sc.RandomVariable)
    assert sp.simplify((2 * X + Y).variance() - (4 * lam + 1 / b**2)) == 0
    assert (0.1 * X).mean() == lam / 10


def test_variables_pass_through_sympy_functions():
    X = sc.Exponential(rate=2)
    assert float(sc.evaluate(sc.E(sp.exp(t * X)), {t: 1})) == 2
    assert float(sc.evaluate(sc.E(sp.Max(X - 1, 0)), digits=15)) == pytest.approx(np.exp(-2) / 2)


def test_variables_and_laws_survive_pickling():
    S = sc.Compound(sc.Poisson(lam), sc.Generic(), name="S")
    assert {pickle.loads(pickle.dumps(S)), S} == {S}
    assert pickle.loads(pickle.dumps(sc.Poisson)) is sc.Poisson
    assert sc.Poisson(1) != sc.Poisson(1)


@pytest.mark.parametrize(
    ("variable", "reference"),
    [
        (sc.Binomial(4, 0.3), stats.binom(4, 0.3)),
        (sc.Geometric(0.5), stats.geom(0.5, loc=-1)),
        (sc.Exponential(rate=2), stats.expon(scale=0.5)),
        (sc.Uniform(1, 3), stats.uniform(1, 2)),
        (sc.Pareto(5, minimum=2), stats.pareto(5, scale=2)),
    ],
)
def test_formulas_hold_wherever_their_symbol_is_put(variable, reference):
    for method in ("pmf" if hasattr(reference.dist, "pmf") else "pdf", "cdf", "sf"):
        formula = getattr(variable, method)(x)
        for point in (-1, 0.5, 2.5, 4, 7):
            value = sc.evaluate(formula.subs(x, sp.Rational(point)), digits=15)
            assert float(value) == pytest.approx(getattr(reference, method)(point))
    moments = variable.mean(), variable.variance(), variable.skewness(), variable.kurtosis()
    assert list(map(float, moments)) == pytest.approx(reference.stats("mvsk"))


def test_divergence_is_kept_in_the_formula():
    mgf = sc.Exponential(rate=1).mgf(t)
    assert (mgf.subs(t, 2), mgf.subs(t, sp.S.Half)) == (sp.oo, 2)
    assert sc.Lomax(a, 1).mean().subs(a, sp.S.Half) == sp.oo
    assert sc.Lomax(a, 1).skewness().subs(a, sp.Rational(5, 2)) == sp.oo
    assert sc.Lomax(a, 1).moment(3, central=True).subs(a, 2) == sp.oo
    with pytest.raises(sc.UndefinedError):
        sc.evaluate(sc.Cauchy(0, 1).mean())


def test_a_density_reaches_the_end_of_its_support():
    X = sc.Exponential(rate=b)
    assert X.pdf(x).subs(x, 0) == X.pdf(0) == b
    assert sc.Pareto(a, minimum=b).pdf(x).subs({a: 3, b: 2, x: 2}) == sp.Rational(3, 2)


def test_sympy_can_print_quantities():
    mean = sc.E(sc.Generic(name="X"))
    assert (str(mean), sp.pretty(mean), sp.latex(mean)) == ("E(X)", "E(X)", r"\mathbb{E}[X]")


def test_other_moments_of_a_poisson_law():
    N = sc.Poisson(lam)
    assert (N.factorial_moment(3), N.cumulant(4), N.moment(3, central=True)) == (lam**3, lam, lam)


def test_subs_keeps_variables_linked():
    N = sc.Poisson(lam)
    S = sc.Compound(N, sc.Constant(2))
    assert sc.evaluate(sc.Cov(S.subs(lam, 3), N.subs({lam: 3}))) == 6


N = sc.Poisson(lam)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sc.P(k == N), "Eq"),
        (lambda: sc.E(N, given=N == 1), "Eq"),
        (lambda: sc.Poisson("2"), "text"),
        (lambda: sc.Mixture([N, "2"], [0.5, 0.5]), "str"),
        (lambda: N + "1", "text"),
        (lambda: N.subs(lam, "1"), "text"),
        (lambda: N.subs({"lambda": 1}), "symbol"),
        (lambda: N.subs(sp.Symbol("lambda", positive=True), 1), "two different symbols"),
        (lambda: N.subs(lam, -1), "positive"),
        (lambda: N.subs(lam, 1) + N.subs(lam, 2), "two sets"),
        (lambda: sc.Gamma(2, 3), "rate="),
        (lambda: sc.mgf(N), "write mgf"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(sc.InputError, match=cause):
        call()
