"""Every fact that a family declares, held against sums and integrals of its density in mpmath."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import stats

from symcomp._derive.values import value_of
from symcomp._laws.families import FAMILIES
from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.functions import matrix_parts
from symcomp._laws.quantities import Diff, E, P, Pgf
from symcomp._laws.region import Region
from symcomp._laws.support import is_count
from symcomp._laws.vocabulary import new_variable
from symcomp._numeric.evaluator import pin

X = sp.Symbol("x", real=True)
R = sp.Rational
EXAMPLES = [
    pytest.param(new_variable(kind, **example).law, id=f"{kind.__name__}-{index}")
    for kind in FAMILIES
    for index, example in enumerate(kind.examples)
]


def is_explicit(law):
    """Whether it has formulas that mpmath can take."""
    if not isinstance(law, Family):
        return False
    return not isinstance(law, Count) or not sp.Tuple(law.density(X), law.factorial_moment(X)).has(Diff)


CASES = [case for case in EXAMPLES if is_explicit(*case.values)]
IMPLICIT = [
    case for case in EXAMPLES if not is_explicit(*case.values) and is_count(case.values[0].variable, Region())
]


@cache
def spectrum(entries):
    with mp.workdps(200):  # the terms cancel near 0
        row, matrix, column = (mp.matrix(part) for part in matrix_parts(entries))
        values, vectors = mp.eig(matrix)
        return list(zip(values, row.T * vectors, vectors**-1 * column, strict=True))


def matrix_exp(x, *entries):
    with mp.workdps(200 if x < 1e-6 else 30):
        return mp.re(mp.fsum(left * right * mp.exp(value * x) for value, left, right in spectrum(entries)))


FUNCTIONS = {
    "Phi": mp.ncdf,
    "matrix_exp": matrix_exp,
    "hyp1f1": mp.hyp1f1,
    "hyp2f1": mp.hyp2f1,
    "hyperu": mp.hyperu,
}
ORDERS = [R(-5), R(-1), R(-1, 4), R(1, 2), R(1), R(2), R(3), R(4), R(9, 2), R(9)]
EXPONENTS = [R(-1), R(-1, 5), R(1, 10), R(1, 2), R(3, 2), R(4)]

every_law = pytest.mark.parametrize("law", CASES)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(20):
        yield


def function(expr):
    return sp.lambdify(X, expr, [FUNCTIONS, "mpmath"], docstring_limit=0)


def number(expr):
    expr = sp.sympify(expr)
    return mp.mpf(expr.p) / expr.q if expr.is_Rational else mp.mpmathify(function(expr)(0))


@cache
def density(law):
    return cache(function(law.density(X)))


@cache
def ends(law):
    return tuple(number(end) for end in law.bounds())


@cache
def masses_of(law):
    return cache(lambda k: (mp.mpf(k), density(law)(mp.mpf(k))))


def mean_of(law, weight, lower=-mp.inf, upper=mp.inf):
    """E[weight(X); lower < X <= upper]."""
    f, (first, last) = density(law), ends(law)
    if isinstance(law, Count):
        points = range(int(max(first, lower + 1)), int(min(last, upper, 600)) + 1)
        terms = [weight(x) * mass for x, mass in map(masses_of(law), points)]
        if min(last, upper) == mp.inf and 1e-20 < abs(terms[-1]) < 2 * mp.re(terms[-2]) < 2.1 * mp.re(
            terms[-1]
        ):
            return power_sum(lambda k: weight(k) * f.__wrapped__(k), points[0])
        return mp.fsum(terms)
    lower, upper = max(first, lower), min(last, upper)
    if lower < 0:  # powers of x are singular at 0, so no piece may cross it
        left = integral(law, weight, -1, max(-upper, 0), -lower)
        return left + (mean_of(law, weight, 0, upper) if upper > 0 else 0)
    return integral(law, weight, 1, lower, upper)


def power_sum(term, first):
    """A series whose terms fall like a power."""
    return mp.nsum(term, [first, mp.inf], method="levin", levin_variant="u", steps=[30, 10])


@cache
def nodes(law, sign):
    """From u to x = sign e^u and the density of u. The integrals of one law share nearly all their nodes."""

    @cache
    def node(u):
        size = mp.exp(mp.mpf(u))
        return sign * size, density(law).__wrapped__(sign * size) * size

    return node


def integral(law, weight, sign, lower, upper):
    """Over lower < sign X < upper, on a logarithmic scale, where powers at 0 and at infinity decay fast."""
    node = nodes(law, sign)

    def integrand(u):
        x, height = node(u._mpf_)  # a tuple is far quicker to look up
        return weight(x) * height

    lower, upper = max(mp.log(lower), -300), min(mp.log(upper), 300)
    cuts = [lower, *(cut for cut in (-20, -2, 1, 3, 6, 20) if lower < cut < upper), upper]
    return mp.quad(integrand, cuts, maxdegree=5)


def converges(law, weight):
    """Whether x |weight(x)| density(x) dies away at 0 and at the infinite ends of the support."""
    f, (lower, upper) = density(law), ends(law)
    approaches = [(mp.mpf(10) ** 8, mp.mpf(10) ** 16)] if upper == mp.inf else []
    approaches += [(-(mp.mpf(10) ** 8), -(mp.mpf(10) ** 16))] if lower == -mp.inf else []
    if lower <= 0 <= upper and isinstance(law, Count):
        try:
            if mp.isinf(weight(mp.mpf(0))):
                return False
        except ZeroDivisionError:
            return False
    elif lower <= 0 <= upper:
        approaches.append((mp.mpf(10) ** -8, mp.mpf(10) ** -16))
    sizes = [[abs(x * weight(x) * f(x)) for x in pair] for pair in approaches]
    return all(far < near / 2 for near, far in sizes)


def inner_points(law):
    lower, upper = law.bounds()
    if isinstance(law, Count):
        return [lower + k for k in (0, 1, 5) if lower + k < upper]
    if upper.is_finite and lower.is_finite:
        return [lower + (upper - lower) * share for share in (R(1, 10), R(3, 4))]
    return [lower + R(1, 3), lower + 4] if lower.is_finite else [min(upper, 3) - 5, min(upper, 3) - R(1, 2)]


def assert_close(declared, expected):
    assert abs(number(declared) - expected) <= 1e-11 * abs(expected) + 1e-15


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_family_has_examples(kind):
    assert vars(kind).get("examples")


@every_law
def test_total_mass(law):
    assert_close(1, mean_of(law, lambda x: 1))


@every_law
def test_tails(law):
    for x in inner_points(law):
        if (cdf := law.cdf(x)) is not None:
            assert_close(cdf, mean_of(law, lambda x: 1, upper=number(x)))
        if (survival := law.survival(x)) is not None:
            assert_close(survival, mean_of(law, lambda x: 1, lower=number(x)))


@every_law
def test_moments(law):
    for order in ORDERS:
        power = number(order)
        finite = converges(law, lambda x, power=power: abs(x) ** power)
        assert bool(law.moment_finite(order)) == finite, order
        if finite and (order.is_Integer or ends(law)[0] >= 0) and law.moment(order) is not None:
            expected = mean_of(law, lambda x, power=power: x**power)
            assert_close(law.moment(order), expected)
            if order > 0 and (general := law.moment(X)) is not None:
                assert_close(general.xreplace({X: order}), expected)


@every_law
def test_cumulants_and_factorial_moments(law):
    orders = [n for n in range(1, 5) if law.moment_finite(R(n))]
    moments, cumulants = [1], [0]
    for n in orders if law.cumulant(R(1)) is not None else ():
        moments.append(mean_of(law, lambda x, n=n: x**n))
        earlier = sum(mp.binomial(n - 1, j - 1) * cumulants[j] * moments[n - j] for j in range(1, n))
        cumulants.append(moments[n] - earlier)
        assert_close(law.cumulant(R(n)) + 1, cumulants[n] + 1)
    for n in orders if isinstance(law, Count) and law.factorial_moment(R(1)) is not None else ():
        expected = mean_of(law, lambda x, n=n: mp.fprod(x - j for j in range(n)))
        assert_close(law.factorial_moment(R(n)), expected)
        assert_close(law.factorial_moment(X).xreplace({X: n}), expected)


@every_law
def test_mgf(law):
    assert law.mgf_finite(R(0))
    for t in EXPONENTS:

        def kernel(x, t=number(t)):  # noqa: B008
            return mp.exp(t * x)

        assert bool(law.mgf_finite(t)) == converges(law, kernel), t
        # Close to the edge of convergence the sum is too slow to be a reference.
        if law.mgf_finite(t * R(5, 4)) and law.mgf(t) is not None:
            assert_close(law.mgf(t), mean_of(law, kernel))


@every_law
def test_cf(law):
    t = R(-3, 10)
    if (cf := law.cf(t)) is None:
        return
    frequency = number(t)
    if isinstance(law, Count):
        expected = mean_of(law, lambda x: mp.expj(frequency * x), upper=600)
    elif law.mgf_finite(R(1, 10)):
        expected = mean_of(law, lambda x: mp.expj(frequency * x))
    else:  # a heavy tail oscillates too long for plain quadrature
        f, span = density(law).__wrapped__, ends(law)  # rough values must stay out of the cache
        with mp.workdps(10):
            expected = mp.quadosc(lambda x: mp.expj(frequency * x) * f(x), span, omega=-frequency)
    assert abs(number(cf) - expected) < 1e-6


@pytest.mark.parametrize("law", [case for case in CASES if isinstance(case.values[0], Count)])
def test_pgf(law):
    for z in (R(-9, 10), R(0), R(1, 2), R(21, 20), R(5)):
        base = number(z)
        assert bool(law.pgf_finite(abs(z))) == (z == 0 or converges(law, lambda x, base=base: base**x))
        if law.pgf_finite(abs(z)) and law.pgf(z) is not None:
            assert_close(law.pgf(z), mean_of(law, lambda x, base=base: base**x))


@pytest.mark.parametrize("law", [case for case in CASES if isinstance(case.values[0], Continuous)])
def test_damped_moments(law):
    for order in (0, 7):
        if (declared := law.damped_moment(X, R(3, 2))) is not None:
            expected = mean_of(law, lambda x, order=order: x**order * mp.exp(-1.5 * x))
            assert_close(declared.xreplace({X: R(order)}), expected)


@every_law
def test_convolved(law):
    if law.convolved(R(2)) is None:
        return
    double, triple = (law.convolved(R(copies)).law for copies in (2, 3))
    for part, whole in ((law, double), (double, triple)):
        x = number(inner_points(whole)[-1])
        assert_close(sp.Float(density(whole)(x), 20), convolution(law, part, x))


def convolution(first, second, x):
    def half(near, far, upper):
        """Each half starts at one law's own end, where its density may be singular."""
        return mean_of(near, lambda y: density(far)(x - y), x - ends(far)[1] - isinstance(far, Count), upper)

    if isinstance(first, Count):
        return half(first, second, x - ends(second)[0])
    return half(first, second, x / 2) + half(second, first, x / 2)


def scipy_gig(order, chi, psi):
    if chi * psi == 0:
        return stats.gamma(order, scale=2 / psi) if psi else stats.invgamma(-order, scale=chi / 2)
    return stats.geninvgauss(order, (chi * psi) ** 0.5, scale=(chi / psi) ** 0.5)


# SciPy's law for each family that it has, from the parameters in our convention.
def scipy_twin(law):
    """The frozen law that the manual says is the same. The gamma limits of GIG have SciPy's gamma laws."""
    values = {parameter.name: float(getattr(law, parameter.name)) for parameter in law.parameters}
    if values.keys() == {"order", "chi", "psi"} and not values["chi"] * values["psi"]:
        return scipy_gig(**values)
    return eval(f"stats.{law.elsewhere.scipy}", {"stats": stats, "exp": np.exp, "sqrt": np.sqrt}, values)


@pytest.mark.parametrize("law", [case for case in CASES if case.values[0].elsewhere.scipy])
def test_density_and_support_agree_with_scipy(law):
    peer = scipy_twin(law)
    assert peer.support() == pytest.approx([float(end) for end in ends(law)])
    for x in inner_points(law):
        expected = peer.pmf(int(x)) if isinstance(law, Count) else peer.pdf(float(x))
        assert_close(law.density(x), expected)


# p(n)/p(n-1), which with a total of 1 defines each of these laws.
RATIOS = {
    "Panjer": lambda law, n: law.a + law.b / n,
    "ETNB": lambda law, n: (law.r + n - 1) / n * law.beta / (1 + law.beta),
    "ExtendedNegativeBinomial": lambda law, n: (law.r + n - 1) / n * law.theta,
    "ExtendedLogarithmic": lambda law, n: (n - law.m) / n * law.theta,
}


@pytest.mark.parametrize("law", [case for case in CASES if type(case.values[0]).__name__ in RATIOS])
def test_ratio_of_masses(law):
    for n in inner_points(law):
        ratio = RATIOS[type(law).__name__](law, n + 1)
        assert_close(law.density(n + 1), number(ratio * law.density(n)))


COUNTS = np.arange(160)


def mixed_poisson(mixing):
    logs = np.arange(-8, 6, 1 / 32)
    rates = np.exp(logs)
    return stats.poisson.pmf(COUNTS[:, None], rates) @ (mixing.pdf(rates) * rates / 32)


def hofmann(d, p, c, t):
    """From n p(n) = sum of w(j) p(n-1-j), where the w(j) are the coefficients of t v'(t(1-z))."""
    weights = [p * t * mp.binomial(d + j - 1, j) * (c * t) ** j / (1 + c * t) ** (d + j) for j in range(160)]
    masses = [mp.exp(-mp.quad(lambda s: p / (1 + c * s) ** d, [0, t]))]
    for n in range(1, 160):
        masses.append(mp.fdot(weights[:n], masses[::-1]) / n)
    return np.array(masses, dtype=float)


# The masses at COUNTS of each law that is not explicit, from its parameters in order.
MASSES = {
    "NeymanA": lambda a, b: stats.poisson.pmf(COUNTS[:, None], b * COUNTS) @ stats.poisson.pmf(COUNTS, a),
    "PolyaAeppli": lambda lam, p: (
        stats.nbinom.pmf(COUNTS[:, None] - COUNTS[1:], COUNTS[1:], p) @ stats.poisson.pmf(COUNTS[1:], lam)
        + np.exp(-lam) * (COUNTS == 0)
    ),
    "Delaporte": lambda lam, r, p: (
        stats.nbinom.pmf(COUNTS[:, None] - COUNTS, r, p) @ stats.poisson.pmf(COUNTS, lam)
    ),
    "Sichel": lambda order, chi, psi: mixed_poisson(scipy_gig(order, chi, psi)),
    "PoissonInverseGaussian": lambda mean, shape: mixed_poisson(stats.invgauss(mean / shape, scale=shape)),
    "Hofmann": hofmann,
}


@pytest.mark.parametrize("law", IMPLICIT)
def test_implicit_counts_by_rules_and_by_definition(law):
    masses = MASSES[type(law).__name__](*map(float, law.given.values()))
    count = law.variable
    expected = {P(sp.Eq(count, k)): masses[k] for k in (0, 1, 40)}
    expected |= {P(count > 20): masses[21:].sum(), E(count**3): masses @ COUNTS**3}
    expected |= {Pgf(count, R(-1, 2)): masses @ (-0.5) ** COUNTS}
    for quantity, value in expected.items():
        for route in (value_of, pin):
            assert float(route(quantity, {}, 12).text) == pytest.approx(value, rel=1e-10, abs=0), quantity
