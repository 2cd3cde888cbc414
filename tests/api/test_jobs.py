"""derive, verify, evaluate and lambdify."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import symcomp as sc
from symcomp._numeric.floats.compiler import RELATIVE_ERROR, compile_floats

lam, a, b, p, t, k, x = sp.symbols("lambda a b p t k x")
N = sc.Poisson(lam)
S = sc.Compound(N, sc.Gamma(a, rate=b))


def test_derive(tmp_path):
    derivation = sc.derive(sc.Var(S))
    assert sp.simplify(derivation.result - lam * a * (a + 1) / b**2) == 0
    assert all(step.reason and step.check != "unchecked" for step in derivation.steps)
    assert "Var(S) = " in str(derivation)
    assert any(step.reason.startswith("given N, S is") for step in derivation.steps)
    derivation.save(tmp_path / "variance.tex")
    assert r"\operatorname{Var}(S)" in (tmp_path / "variance.tex").read_text()


def test_a_refutation_can_be_fed_back():
    verdict = sc.verify(sc.Var(S), lam * a / b**2)
    assert not verdict
    assert verdict.verdict == "refuted"
    assert set(verdict.counterexample.point) == {lam, a, b}
    assert sc.verify(*verdict.correct)


def test_relations_and_assumptions():
    assert sc.verify(sc.Poisson(a) + sc.Poisson(b), sc.Poisson(a + b))
    assert sc.verify(sc.E(N), 1, ">", assume=lam > 2)
    assert sc.verify(sc.P(sc.Exponential(rate=1) > 1), 0.368, "≈")
    assert sc.verify(sc.P(sc.Exponential(rate=1) > 1), 0.367, "≈").verdict == "refuted"


def test_the_deadline_gives_undecided():
    heavy = sc.Compound(sc.Poisson(lam), sc.Compound(sc.Geometric(p), sc.LogNormal(a, b)))
    assert sc.verify(sc.E(heavy**40), sc.E(heavy) ** 40, ">=", timeout=0.01).verdict == "undecided"


def test_a_value_carries_its_digits_and_leaves_mpmath_alone():
    value = pickle.loads(pickle.dumps(sc.evaluate(sc.P(sp.Eq(N, 0)), {lam: 0.1}, digits=50)))
    assert isinstance(value, mpmath.mpf)
    assert mpmath.mp.prec == 53
    with mpmath.workdps(60):
        expected = mpmath.exp(-mpmath.mpf(1) / 10)
        assert abs(value - expected) < 1e-50
    assert str(value) == mpmath.nstr(expected, 50, strip_zeros=False)


def test_lambdify_to_mpmath():
    assert sc.lambdify([lam, a, b], sc.E(S), "mpmath", digits=40)(3, Fraction(1, 3), 4) == 0.25


def test_arrays_broadcast_through_overflow_and_off_the_support():
    means, counts = np.array([[0.5], [300.0]]), np.array([-1, 0, 2.5, 3, 290])
    values = sc.lambdify([lam, k], sc.P(sp.Eq(N, k)))(means, counts)
    np.testing.assert_allclose(values, stats.poisson.pmf(counts, means), rtol=1e-11)


def test_cancellation_poles_and_complex_values():
    points = np.array([1e-30, 1e-9, 1.0])
    np.testing.assert_allclose(sc.lambdify(x, sp.exp(x) - 1)(points), special.expm1(points), rtol=1e-12)
    X = sc.Exponential(rate=1)
    assert list(sc.lambdify(t, sc.mgf(X, t))([0.5, 1, 2])) == [2, np.inf, np.inf]
    assert sc.lambdify(t, sc.cf(X, t))(2) == pytest.approx(1 / (1 - 2j))


@pytest.mark.parametrize(
    ("expr", "reference"),
    [
        (sp.log(1 + a) - a / (1 + b), lambda a, b: mpmath.log(1 + a) - a / (1 + b)),
        (a**b * sp.exp(-a) / sp.gamma(b), lambda a, b: a**b * mpmath.exp(-a) / mpmath.gamma(b)),
        (sp.uppergamma(a, b), mpmath.gammainc),
        (sp.lowergamma(a, b), lambda a, b: mpmath.gammainc(a, 0, b)),
        (sp.besselk(a, b), mpmath.besselk),
        (sp.besseli(a, b), mpmath.besseli),
        (sp.binomial(a, b), mpmath.binomial),
        (sp.beta(a, b), mpmath.beta),
        (sp.rf(a, b), mpmath.rf),
        (sp.erfc(a) * sp.sin(b), lambda a, b: mpmath.erfc(a) * mpmath.sin(b)),
        (sc.betainc(a, b, 0.3), lambda a, b: mpmath.betainc(a, b, 0, mpmath.mpf("0.3"), regularized=True)),
    ],
)
def test_a_trusted_float_is_within_its_promise(expr, reference):
    first, second = 10 ** np.random.default_rng(1).uniform(-4, 2.5, (2, 60))
    values, trusted = compile_floats(expr, ())({a: first, b: second})
    assert trusted.sum() > 15
    with mpmath.workdps(40):
        for value, *point in zip(values[trusted], first[trusted], second[trusted], strict=True):
            expected = float(reference(*(mpmath.mpf(str(v)) for v in point)))
            assert value == pytest.approx(expected, rel=RELATIVE_ERROR, abs=5e-324)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sc.evaluate("1 + 1"), "text"),
        (lambda: sc.evaluate(sc.E(N)), "no value for lambda"),
        (lambda: sc.evaluate(sc.E(N), {lam: 1}, digits=0), "digits"),
        (lambda: sc.evaluate(N, {lam: 1}), "random"),
        (lambda: sc.derive(sc.E(N), assume="lambda > 1"), "text"),
        (lambda: sc.verify(sc.E(N), lam, "=>"), "relation"),
        (lambda: sc.verify(sc.E(N), lam, assume=lam < 0), "contradict"),
        (lambda: sc.lambdify(lam, sc.E(N))([1, -1]), "positive"),
        (lambda: sc.lambdify(lam, sc.E(N))([1, np.nan]), "NaN"),
        (lambda: sc.lambdify(lam, sc.E(N))("1"), "numbers"),
        (lambda: sc.lambdify(x, 1 / x)(0), "zero"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(sc.InputError, match=cause):
        call()


def test_a_range_gives_a_whole_table():
    k = sp.Symbol("k")
    total = sc.Compound(sc.Binomial(3, 0.5), sc.Discrete({1: 0.5, 3: 0.5}))
    masses = sc.lambdify(k, sc.P(sp.Eq(total, k)), "mpmath", digits=20)(range(-1, 11))
    z = sp.Symbol("z")
    expected = sp.Poly((sp.S.Half + z / 4 + z**3 / 4) ** 3).all_coeffs()[::-1]
    assert masses == [0, *map(float, expected), 0]
