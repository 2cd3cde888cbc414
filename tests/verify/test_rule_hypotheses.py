"""Claims at which a rule could be used outside its hypotheses. The comments say why each is false or true."""

import pytest
import sympy as sp

from symcomp._derive.engine import closed_form
from symcomp._laws.conditions import region_of
from symcomp._runtime.door import door
from symcomp._sheet.reader import read_inline
from symcomp._verify.where import shown_where

TWO_RATES = "X ~ Mixture([Exponential(rate=1), Exponential(rate=3)], [w, 1 - w]); "


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Lomax(1/2, 1); E(X - Compound(1, X)) = 0",  # oo - oo
        "X ~ Lomax(1, 1); E(X - E(X)) = oo",
        "E(Normal(0, 1)*abs(Cauchy(0, 1))) = 0",  # its absolute value has no mean
        "E(Normal(0, 2^Geometric(1/2))) = 0",  # the scale has the mean 1/2 + 1/2 + ...
        "Skewness(Normal(0, sqrt(InverseGamma(5/4, 1)))) = 0",  # Student's law with 5/2 degrees of freedom
        "N ~ Geometric(1/2, start=1); E((-2)^N/N) = -log(2)",  # the sizes of the terms are 1/k
        "assume b >= 0; integral(exp(-b*x)/x^2, x, 1, oo) < 1",  # 1 at b = 0
        "N ~ Poisson(2); E(Compound(N, Exponential(rate=1))/N) = 1",  # 0/0 at N = 0
        "N ~ Binomial(2, 1/2); E(Binomial(N, 1/3)/N) = 1/3",
        "N ~ Geometric(1/2); E(Compound(N, Normal(0, 1))*cosh(N)) = 0",  # the terms grow like (e/2)^n
    ],
)
def test_no_claim_holds_by_a_lost_condition(judged, text):
    assert (verdict := judged(text)).verdict in ("refuted", "undecided"), verdict


@pytest.mark.parametrize(
    "text",
    [
        "Cov(abs(Cauchy(0, 1)), Normal(0, 1)) = 0",
        "Var((c - 17)*Lomax(3/2, 1)) = oo",  # 0 at c = 17
        "assume a > 0, b > 0; limit(log(x^a + x^b)/log(x), x, oo) = b",  # max(a, b)
        TWO_RATES + "adjustment(RiskProcess(1, X, 2)) <= 1",  # 3 - 1/2 at w = 0
        # The terms diverge for a < 0, but their difference does not.
        "assume a > -1; integral((x + 1)^(-a - 1) - (x + 2)^(-a - 1), x, 0, oo) = (1 - 2^(-a))/abs(a)",
        "X ~ Lomax(3, 1); assume s >= 0; E(X*exp(-s*X)) < 1/2",  # the mean, at s = 0
        "E(falling(Binomial(1, 1/2), 3/2)) = falling(1, 3/2)/2^(3/2)",  # 1/(4 sqrt(pi)), not 1/sqrt(8 pi)
        "P(Mixed(Compound(1, t*Bernoulli(1/2)) - t, t, Exponential(rate=1)) = 0) = 0",  # 1/2
        # The likelihood (1 + t)^(-1 - t) is not exp(-t).
        "T ~ Exponential(rate=2); E(Given(T, NegativeBinomial(T + 1, beta=T) = 0)) = 1/3",
        "limit(x*sqrt(log(x))*erfc(sqrt(log(x))), x, oo) = 0",  # 1/sqrt(pi), by Mills' ratio
        "assume a > 0; limit(1/(x*log(a + 1/x)), x, oo) = 0",  # 1 at a = 1
        "pgf(Thinned(Geometric(1/2), 1/2), -7/2) = 4/13",  # its terms are (2/3) (-7/6)^k
        "N ~ ZeroModified(Poisson(2), 1/2); P(N = N^2) = 1/2",  # N = 1 counts too
        "assume 0 <= p <= 1; sum(p*(1 - p)^k, k, 0, oo) = 1",  # 0 at p = 0
        "assume b >= 0; integral(b*exp(-b*x), x, 0, oo) = 1",
        "assume c >= 0; integral(1/sqrt(x*(c - x)), x, 0, c) = pi",  # an empty range at c = 0
        "assume b >= 0; sum((1 - exp(-b))*exp(-b*k), k, 0, oo) = 1",  # 0 at b = 0
        "assume a >= 0, b >= 0; integral(a*exp(-(a + b)*x), x, 0, oo) + b > 0",  # 0 at the corner
        "N ~ Poisson(Lomax(a, 1)); E(Compound(N, Normal(0, 1))^2) <= 1",  # E(N), which is 2 at a = 3/2
        # T drops out, and leaves the variance of the noise in Y, which is 1.
        "T ~ Lomax(a, 1); Y ~ Normal(T, 1); Cov(Y - T, Y - Normal(T, 1)) = min(1, a - 1)",
        "sum(binomial(1/2, k)*x^k, k, 0, oo) > 0",  # sqrt(1 + x), also at x = -1
    ],
)
def test_false(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("X ~ Lomax(a, 1); E(X - E(X)) = 0", ("a > 1",)),
        ("N ~ Poisson(2); E(Compound(N, Exponential(rate=1))/N | N > 0) = 1", ()),
        ("N ~ Poisson(2); E(Binomial(N, 1/3)/N | N) = 1/3", ("N >= 1",)),
        ("X ~ Gamma(a, rate=1); E(1/X - log(X)) = 1/(a - 1) - E(log(X))", ("a > 1",)),
        ("X ~ Exponential(rate=1); E(X*exp(-X*Uniform(0, 1))) = 1/2", ()),  # the mean of 1/(1 + U)^2
        ("X ~ Lomax(a, b); assume d > 0; E(X) - E(min(X, d)) = b^a/((a - 1)*(b + d)^(a - 1))", ("a > 1",)),
        ("Cov(sin(Normal(m, s)), Normal(0, 1)) = 0", ()),
    ],
)
def test_a_mean_that_drops_out_must_exist(judged, text, where):
    verdict = judged(text)
    assert (verdict.verdict, shown_where(verdict)) == ("proved", where)


@pytest.mark.parametrize(
    "text",
    [
        "N ~ Poisson(2); assume a > 0; E(Compound(N, Normal(0, 1))/N^a)",  # 0/0 at N = 0
        "N ~ Binomial(n, p); E(Binomial(n - N, q)/(n - N))",  # 0/0 at N = n
        "N ~ Geometric(1/2); E(Compound(N, Normal(0, 1))*sum(3^j, j, 1, N))",  # the terms grow like (3/2)^n
        "X ~ Lomax(a, 1); E(sqrt(X^2 + 1) - X)",  # between 0 and 1, so it needs no a > 1
    ],
)
def test_the_rules_leave_a_mean_whose_parts_would_mislead(text):
    mean, form = derived(text)
    assert (form.expr, form.conditions) == (mean, ())


def test_an_inner_mean_of_zero_needs_absolute_convergence():
    """Given U, the sizes have the mean U^(2 - a)/2."""
    mean, form = derived("X ~ Uniform(0, 1); U ~ Uniform(0, 1); E((2*X - U)*indicator(X < U)/U^a)")
    ((a,), (condition,)) = mean.free_symbols, form.conditions
    assert (form.expr, condition.gts - condition.lts) == (0, 3 - a)


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        # Given N, the sum has the size sqrt(N), and N has the moments of its rate below the order a.
        ("N ~ Poisson(Lomax(a, 1)); Cov(Compound(N, Normal(0, 1)), N)", 1.51, 1.5),
        # The sizes of the terms have the ratio (1 + |a|)/8.
        ("N ~ Geometric(1/2); E(a^Thinned(N, 1/2)/2^N)", -6.99, -7),
    ],
)
def test_a_mean_of_both_signs_needs_no_more_than_its_size(text, inside, outside):
    mean, form = derived(text)
    (a,), needed = mean.free_symbols, sp.And(*form.conditions)
    assert needed.subs(a, inside) and not needed.subs(a, outside)


@pytest.mark.parametrize(
    "quantity", ["Var(Compound(Poisson(1), X*Layer(Y, d)))", "mgf(Compound(Poisson(Layer(Y, d)), X), 1)"]
)
def test_a_weight_without_a_formula_may_be_zero(quantity):
    """Nothing reaches the layer if d >= 10."""
    _, form = derived(f"X ~ Lomax(3/2, 1); Y ~ Uniform(0, 10); assume d > 0; {quantity}")
    assert form.expr != sp.oo


@pytest.mark.parametrize(
    "text",
    [
        "sum(abs(binomial(j, 3)), j, 0, 4) = 5",  # 1 + 4
        "N ~ Poisson(l); E(max(binomial(N, 3), 0)) = l^3/6",  # the third factorial moment, over 3!
        "sum(abs(gamma(2*j + 3/2)), j, 0, 1) = 19*sqrt(pi)/8",  # (1/2 + 15/8) sqrt(pi)
        "sum(indicator(rising(1/2, j) = 1) + indicator(falling(1/2, j) = 1), j, 0, 2) = 2",  # at j = 0
        "sum(indicator(atan(j) = 0), j, 0, 1) = 1",
        "sum(indicator((-1)^(j/2) = 1), j, 0, 4) = 2",  # at j = 0 and 4
    ],
)
def test_no_sign_is_guessed_from_a_whole_index(judged, text):
    assert (verdict := judged(text)).verdict == "proved", verdict


def test_an_integrand_without_zeros_may_have_the_integral_zero(judged):
    assert judged("indicator(integral(exp(I*x), x, 0, 2*pi) = 0) = 0").verdict in ("refuted", "undecided")


@pytest.mark.parametrize(
    ("assumption", "is_finite"),
    [
        ("E(X) < 5", True),
        ("2*E(X) = 5", True),
        ("Var(X) < oo", True),
        ("l > 0, c > l*E(X)", True),
        ("c > l*E(X)", False),  # l may be negative
        ("E(X) > 1", False),
        ("E(X) != 1", False),
        ("E(X) <= Var(X)", False),
        ("Var(X) = oo", False),
        ("min(E(X), 2) = 2", False),
        ("E(-X) < oo", False),
        ("1/E(X) < oo", False),
        ("Var(c*X) < 1", False),  # c may be 0
        ("c > 0, Var(c*X) < 1", True),
        ("n integer, n >= 0, E(Compound(n, X)) < 1", False),
    ],
)
def test_only_a_bound_from_above_makes_a_quantity_finite(assumption, is_finite):
    """x P(X > x) tends to 0 just for a > 1, where the mean is finite."""
    _, form = derived(f"X ~ Lomax(a, 1); assume {assumption}; limit(x*P(X > x), x, oo)")
    assert (form.expr == 0) == is_finite


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Lomax(a, 1); piecewise((0, a <= 1), E(X)) > 0",
        "assume x > 0; piecewise((0, x >= 1), sum(x^k, k, 0, oo)) > 0",
    ],
)
def test_a_later_case_need_not_be_finite_where_an_earlier_one_holds(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Lomax(a, 1); assume d > 10; E(X*max(Uniform(0, 10) - d, 0)) < a - 3/4",
        "X ~ Lomax(a, 1); B ~ Bernoulli(1/2); E(B*(1 - B)*X) < a - 3/4",
        "X ~ Lomax(a, 1); piecewise((E(X), c > 0), 0) < 1/abs(a - 1) + a - 5*indicator(a < 3/4)",
        "integral(max(c, 0)*exp(-a*x), x, 0, oo) < max(c, 0)/abs(a) + a",
    ],
)
def test_a_part_that_is_switched_off_need_not_be_finite(judged, text):
    """Each left side is 0 on a range where its part diverges, and the right side is negative there."""
    assert (verdict := judged(text)).verdict == "refuted", verdict


def test_a_bound_that_only_suffices_is_not_the_range_of_a_mean():
    """Given T, the mean size is at most 2, though the second moment is 1 + T."""
    _, form = derived("T ~ Lomax(a, 1); N ~ Poisson(1/(1 + T)); E((1 + T)*(N - 1/(1 + T)))")
    assert form.expr == 0 and all(isinstance(condition, sp.Or) for condition in form.conditions)


def test_a_sharp_bound_is_the_range_of_a_mean():
    """Given T, the mean size of N - T grows like the root of T."""
    mean, form = derived("T ~ Lomax(a, 1); N ~ Poisson(T); E((N - T)*T)")
    (a,), (condition,) = mean.free_symbols, form.conditions
    assert condition.canonical == (a > sp.Rational(3, 2))


@pytest.mark.parametrize(
    "text",
    [
        "diff(log(x), x, 1, -1)",
        "assume a < 0; diff(log(x), x, 1, a)",
        "diff(atan(tan(x)), x, 1, pi/2)",
        "assume floor(a) > 0; limit(indicator(floor(x) > 0), x, a)",  # 0 from the left at a = 1
    ],
)
def test_no_rule_gives_a_value_to_a_derivative_or_a_limit_that_has_none(text):
    node, form = derived(text)
    assert form.expr.func == node.func


def test_an_end_that_mentions_infinity_may_be_finite(judged):
    model = "X ~ Density(exp(-x^3 - x), x, 0, oo); "
    assert judged(model + "integral(1/(1 + t)^2, t, 0, Var(X)) = Var(X)/(1 + Var(X))").verdict == "proved"


def derived(text):
    (section,) = read_inline(text).sections
    mean = section.bare.expr
    with door():
        return mean, closed_form(mean, region_of(mean, section.setting.assumptions))
