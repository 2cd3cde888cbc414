"""Frozen laws and the array evaluators, against SciPy, mpmath and the ball route."""

import pickle
import subprocess
import sys

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcomp as sc
from symcomp._laws.families import FAMILIES
from symcomp._laws.functions import hyp2f1
from symcomp._numeric.floats.bounds import Bounded
from symcomp._numeric.floats.compiler import compile_floats
from symcomp._numeric.floats.search import quantiles
from symcomp._numeric.floats.special import LOGARITHMS

a, b, c, x = sp.symbols("a b c x", real=True)
CLOSE = {"rel": 1e-12, "abs": 1e-12}


def log_in_balls(quantity):
    with mpmath.workdps(30):
        return float(mpmath.log(sc.evaluate(quantity, digits=16)))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_floats_agree_with_balls_and_draws_with_the_tail(family):
    variable = getattr(sc, family.__name__)(**family.examples[0])
    law, rng = variable.frozen(), np.random.default_rng(4)
    draws = law.rvs(4000, rng)
    points = np.quantile(draws, [0.1, 0.5, 0.9], method="lower")
    # 0.043 is the Dvoretzky-Kiefer-Wolfowitz band at the level 1e-6.
    assert np.mean(draws[:, None] > points, axis=0) == pytest.approx(law.sf(points), abs=0.043)

    is_count = draws.dtype.kind == "i"
    far = min(draws.max() * (1 if is_count else rng.uniform(5, 40)), law.support()[1] - (not is_count) / 64)
    far, middle = int(far) if is_count else float(far), points[1].item()
    density = sc.P(sp.Eq(variable, far)) if is_count else sc.pdf(variable, far)
    assert (law.logpmf if is_count else law.logpdf)(far) == pytest.approx(log_in_balls(density), **CLOSE)
    point = middle if is_count else far
    assert law.logsf(point) == pytest.approx(log_in_balls(sc.P(variable > point)), **CLOSE)


def tricomi(a, b, x):
    """By FLINT, since mpmath's hyperu is wrong at some of these points."""
    with flint.ctx.workprec(3000):
        a, b, x = (flint.arb(float(value)) for value in (a, b, x))
        return mpmath.mpf(x.hypgeom_u(a, a - b).str(25, radius=False))


SPECIAL = {
    "K": (sp.besselk(a, x), lambda a, b, x: mpmath.besselk(a, x)),
    "I": (sp.besseli(a, x), lambda a, b, x: mpmath.besseli(a, x)),
    "upper gamma": (sp.uppergamma(a, x), lambda a, b, x: mpmath.gammainc(a, x)),
    "lower gamma": (sp.lowergamma(a, x), lambda a, b, x: mpmath.gammainc(a, 0, x)),
    "beta": (
        sc.betainc(a, b, x / (x + 50)) / 2,
        lambda a, b, x: mpmath.betainc(a, b, 0, x / (x + 50), regularized=True) / 2,
    ),
    "1F1": (sc.hyp1f1(a, a + b, -x) / 2, lambda a, b, x: mpmath.hyp1f1(a, a + b, -x) / 2),
    "U": (sc.hyperu(a, a - b, x), tricomi),
    "Phi": (sc.Phi(-x), lambda a, b, x: mpmath.ncdf(-x)),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_logarithms_of_special_functions_stay_in_floats(name):
    expr, reference = SPECIAL[name]
    points = np.exp(np.random.default_rng(2).uniform(-1, 6.5, (3, 16)))
    values, trusted = compile_floats(sp.log(expr))(dict(zip((a, b, x), points, strict=True)))
    with mpmath.workdps(30):
        expected = np.array([float(mpmath.log(reference(*map(mpmath.mpf, point)))) for point in points.T])
    assert trusted.mean() > 0.8
    assert values[trusted] == pytest.approx(expected[trusted], rel=1e-12, abs=0)


def test_sichel_masses_beyond_overflow():
    log_mass = sp.log(sc.P(sp.Eq(sc.Sichel(-0.8, 3, 2), x)))
    in_balls = sc.lambdify(x, log_mass, "mpmath", digits=16)
    expected = [float(in_balls(171)), float(in_balls(100_000))]
    assert sc.lambdify(x, log_mass)([171, 100_000]) == pytest.approx(expected, **CLOSE)


def test_a_quantile_next_to_a_pole_of_its_formula():
    assert sc.Cauchy(0, 1).frozen().ppf(1e-9) == pytest.approx(-1e9 / np.pi, rel=1e-12)


def test_the_ends_of_a_support():
    assert sc.Gamma(0.5, rate=1).frozen().logpdf(0) == np.inf
    assert sc.Gamma(2, rate=1).frozen().logpdf(0) == -np.inf
    assert sc.LogNormal(0, 1).frozen().pdf(0) == 0
    assert list(sc.Uniform(0, 2).frozen().logsf([0, 2, 3])) == [0, -np.inf, -np.inf]
    assert list(sc.Binomial(3, 1).frozen().pmf([0, 3])) == [0, 1]
    assert list(sc.Constant(2).frozen().cdf([1, 2, 3])) == [0, 1, 1]


def tweedie_log_density(mu, phi, p, y):
    """The Poisson mixture of gamma densities, summed over all the terms that count."""
    with mpmath.workdps(40):
        mu, phi, p, y = (mpmath.mpf(repr(value)) for value in (mu, phi, p, y))
        lam, shape, scale = mu ** (2 - p) / (phi * (2 - p)), (2 - p) / (p - 1), phi * (p - 1) * mu ** (p - 1)
        peak = int(y ** (2 - p) / (phi * (2 - p)))
        reach = 30 + 9 * int(peak**0.5)
        slope = mpmath.log(lam) + shape * mpmath.log(y / scale)
        terms = (
            mpmath.exp(n * slope - mpmath.loggamma(n + 1) - mpmath.loggamma(n * shape))
            for n in range(max(1, peak - reach), peak + reach)
        )
        return float(mpmath.log(mpmath.fsum(terms) / y) - lam - y / scale)


def test_tweedie_log_densities():
    function = sc.lambdify([a, b, c, x], sp.log(sc.pdf(sc.Tweedie(a, b, c), x)))
    cases, points = [(2, 1.5, 1.4), (2, 1, 1.01), (2, 1, 1.99), (2, 0.001, 1.5)], [0.003, 1.97, 9.5]
    expected = np.array([[tweedie_log_density(*case, y) for y in points] for case in cases])
    one_by_one = np.array([function(*case, points) for case in cases])
    assert one_by_one == pytest.approx(expected, rel=1e-12, abs=1e-12)
    assert function(*np.array(cases).T[:, :, None], points) == pytest.approx(expected, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize(
    ("variable", "reference"),
    [
        (sc.Poisson(700), stats.poisson(700)),
        (sc.Binomial(7, 0.3), stats.binom(7, 0.3)),
        (sc.Gamma(0.4, scale=3), stats.gamma(0.4, scale=3)),
        (sc.Normal(-3, 2), stats.norm(-3, 2)),
        (sc.Compound(sc.Geometric(0.25, start=1), sc.Gamma(1, rate=1)), stats.expon(scale=4)),
    ],
    ids=["Poisson", "binomial", "gamma", "normal", "compound"],
)
def test_methods_match_scipy(variable, reference):
    law = pickle.loads(pickle.dumps(variable.frozen()))
    levels = np.array([[1e-9, 0.3], [0.9, 1 - 1e-6]])
    points = [-np.inf, -1, 0.5, *reference.ppf(levels).flat, np.inf]
    for name in ("cdf", "sf", "logcdf", "logsf"):
        assert getattr(law, name)(points) == pytest.approx(
            getattr(reference, name)(points), rel=1e-9, abs=1e-15 if "log" in name else 0
        )
    for name in ("ppf", "isf"):
        assert getattr(law, name)(levels) == pytest.approx(getattr(reference, name)(levels), rel=1e-9, abs=0)
    for name in ("mean", "var", "std", "support"):
        assert getattr(law, name)() == pytest.approx(getattr(reference, name)())


def test_the_quantile_at_a_jump_is_the_atom():
    law = sc.Binomial(7, 0.3).frozen()
    assert list(law.ppf(law.cdf(range(8)))) == list(range(8))


def test_an_atom_is_kept_apart_from_the_density():
    law = sc.Compound(sc.Geometric(0.25), sc.Exponential(rate=1)).frozen()
    assert law.pmf([0, 1]) == pytest.approx([0.25, 0])
    assert law.pdf([-1, 4]) == pytest.approx([0, 0.75 * 0.25 / np.e])
    assert law.ppf([0.2, 1 - 0.75 / np.e]) == pytest.approx([0, 4])
    assert law.stop_loss([-1, 0, 4]) == pytest.approx([4, 3, 3 / np.e])
    assert law.tvar([0, 1 - 0.75 / np.e]) == pytest.approx([3, 8])


def test_a_lattice_with_a_decimal_step():
    law = sc.Compound(sc.Poisson(2), sc.Discrete({0.1: 0.5, 0.2: 0.5})).frozen()
    masses = np.exp(-2) * np.array([1, 1, 3 / 2, 7 / 6])
    assert law.pmf([0, 0.1, 0.2, 0.3, 0.35]) == pytest.approx([*masses, 0], rel=1e-12)
    assert law.cdf([0.29, 0.3]) == pytest.approx(np.cumsum(masses)[2:], rel=1e-12)


def test_symbolic_risk_measures():
    variable, level = sc.Exponential(rate=2), sp.Rational(9, 10)
    assert sp.simplify(variable.quantile(level) - sp.log(10) / 2) == 0
    assert sp.simplify(variable.tvar(level) - (1 + sp.log(10)) / 2) == 0
    assert variable.stop_loss(1) == sp.exp(-2) / 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sc.Poisson(a).frozen(), "a number for a"),
        (lambda: sc.Compound(sc.Poisson(1), sc.Generic()).frozen(), "generic"),
        (lambda: sc.Poisson(1).frozen().cdf(np.nan), "NaN"),
        (lambda: sc.Poisson(1).frozen().cdf("1"), "real numbers"),
        (lambda: sc.Poisson(1).frozen().ppf(1.5), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(sc.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("expr", "point", "reference"),
    [
        (sp.binomial(a, b), (1e-11, 0.002), mpmath.binomial),
        (sp.rf(a, b), (1e-250, 3e-241), mpmath.rf),
        (sc.betainc(a, b, 0.75), (1e-150, 1e-200), lambda a, b: b / (a + b)),  # two atoms, at 0 and at 1
        (sc.betainc(a, b, 3e-7), (2.0, 1e7), lambda a, b: 1 - mpmath.mpf("0.9999997") ** b * 4),
        (sp.uppergamma(a, b), (8e-181, 1.0), lambda a, b: mpmath.e1(b)),
    ],
)
def test_arguments_at_which_scipy_fails(expr, point, reference):
    with mpmath.workdps(40):
        expected = float(reference(*(mpmath.mpf(repr(value)) for value in point)))
    assert sc.lambdify([a, b], expr)(*point) == pytest.approx(expected, rel=1e-12, abs=0)


def test_the_continued_fraction_keeps_a_tiny_parameter():
    with mpmath.workdps(40):
        expected = mpmath.log(mpmath.betainc(24, mpmath.mpf("1e-9"), 0, 0.96875, regularized=True))
    function = LOGARITHMS[type(sc.betainc(a, b, x))]
    with np.errstate(all="ignore"):
        value, error, _ = function(*(Bounded(np.array([v]), np.zeros(1)) for v in (24.0, 1e-9, 0.96875)))
    assert abs(float(value[0]) - expected) <= float(error[0]) + 1e-14


def test_far_tails_of_a_large_mean_stay_in_floats():
    mean, counts = 200_000, np.array([202_100.0, 204_000.0])
    values, trusted = compile_floats(sp.lowergamma(x + 1, mean) / sp.factorial(x))({x: counts})
    with mpmath.workdps(30):
        expected = [
            mpmath.exp(k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1))
            * mpmath.hyp1f1(1, k + 1, mean, maxterms=10**5)
            for k in (int(count) + 1 for count in counts)
        ]
    assert trusted.all()
    assert values == pytest.approx(np.array(expected, float), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("variable", "reference"),
    [(sc.Gamma(300.5, rate=2), stats.gamma(300.5, scale=0.5)), (sc.Poisson(40), stats.poisson(40))],
    ids=["gamma", "Poisson"],
)
def test_many_quantiles_at_once(variable, reference):
    law, levels = variable.frozen(), np.random.default_rng(3).random(1000)
    assert law.ppf(levels) == pytest.approx(reference.ppf(levels), rel=1e-13)
    assert law.isf(levels) == pytest.approx(reference.isf(levels), rel=1e-13)


def test_a_search_finds_an_atom_and_doubts_a_level_stretch():
    def cdf(x, slack=1):
        return np.clip(x, 0, 1) / 8 + (x >= 2.3) / 8 + np.clip(x - 3, 0, 3) / 4

    levels = np.array([0.1, 0.125, 0.2, 0.75])
    found = quantiles(cdf, lambda x, slack: 1 - cdf(x), levels, (0.0, 6.0), whole=False, upper=False)
    assert found == pytest.approx([0.8, np.nan, 2.3, 5], rel=1e-15, nan_ok=True)
    assert found[2] == 2.3


def test_tweedie_densities_need_no_long_double():
    script = (
        "import numpy as np; np.longdouble = np.float64\n"
        "import logging, symcomp as sc; logging.basicConfig(level=logging.DEBUG)\n"
        "print(*sc.Tweedie(2, 1, 1.99).frozen().logpdf([0.003, 1.97, 9.5]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    expected = [tweedie_log_density(2, 1, 1.99, y) for y in (0.003, 1.97, 9.5)]
    assert [*map(float, done.stdout.split())] == pytest.approx(expected, **CLOSE)
    assert "go to balls" not in done.stderr


def test_a_tiny_first_term_does_not_end_a_series_that_rises_later():
    function = sc.lambdify(a, hyp2f1(a, 1100, 1000, sp.Rational(49, 50)))
    with mpmath.workdps(40):
        term = total = mpmath.mpf(1)
        for j in range(20_000):
            term *= (mpmath.mpf("1e-24") + j) * (1100 + j) * 49 / (50 * (1000 + j) * (j + 1))
            total += term
    assert function(1e-24) == pytest.approx(float(total), rel=1e-12)
