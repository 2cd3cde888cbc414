"""Tail classes, limits at infinity, and the questions about a risk process."""

import mpmath as mp
import pytest
import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.derivation import derive
from symcomp._derive.engine import closed_form, context_of
from symcomp._derive.tail_weight import tail_of
from symcomp._laws.claims import Claim
from symcomp._laws.conditions import region_of
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, Lim
from symcomp._laws.tails import Weight
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError
from symcomp._sheet.reader import read_inline

EXPONENTIAL = "R := RiskProcess(2, Exponential(rate=3), 5/4); "


def read(ask):
    *setup, question = ask.split(";")
    sheet = read_inline(";".join([*setup, f"derive {question}"]))
    assert not sheet.errors
    (section,) = sheet.sections
    return section.requests[0].expr, section.setting.assumptions


def number(expr, at):
    return float(pin(expr, dict.fromkeys(expr.free_symbols, sp.Rational(at)), 12).text)


@pytest.mark.parametrize(
    ("law", "weight", "index"),
    [
        ("Gamma(a, rate=b)", Weight.LIGHT, sp.oo),
        ("Compound(Poisson(a), Weibull(2, 1))", Weight.LIGHT, sp.oo),
        ("LogNormal(a, b)", Weight.SUBEXPONENTIAL, sp.oo),
        ("Compound(Geometric(p), Weibull(1/2, 1))", Weight.SUBEXPONENTIAL, sp.oo),
        ("Weibull(1/2, 1) + LogNormal(0, 1)", Weight.LONG, sp.oo),
        ("Burr(2, 3, 1)", Weight.REGULAR, 6),
        ("Equilibrium(Lomax(3, 1))", Weight.REGULAR, 2),
        ("Mixture([Lomax(3, 1), Pareto(2, minimum=1), LogNormal(0, 1)], [1/2, 1/4, 1/4])", Weight.REGULAR, 2),
        ("Density(1/(1 + x^4), x, 0, oo)", Weight.REGULAR, 3),
        ("Mass(1/k^3, k, 1, oo)", Weight.REGULAR, 2),
    ],
)
def test_tail_classes(law, weight, index):
    subject, assumptions = read(law)
    tail = tail_of(subject, context_of(region_of(subject, assumptions)))
    assert (tail.weight, tail.index) == (weight, index)


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        ("X ~ Pareto(a, minimum=b); limit(P(Compound(3, X) > x)/P(X > x), x, oo)", 3),
        ("X ~ LogNormal(0, 1); limit(P(Compound(Poisson(5), X) > x)/P(X > x), x, oo)", 5),
        ("X ~ Lomax(2, 1); Y ~ Lomax(2, 3); limit(P(X + Y > x)/P(X > x), x, oo)", 10),
        ("X ~ Exponential(rate=1); limit(P(X > x - 2)/P(X > x), x, oo)", sp.exp(2)),
        ("X ~ Lomax(3, 1); limit(ruin(RiskProcess(3, X, 2), u)/P(Equilibrium(X) > u), u, oo)", 3),
        (EXPONENTIAL + "limit(ruin(R, u)*exp(adjustment(R)*u), u, oo)", sp.Rational(8, 15)),
        ("limit(ruin(RiskProcess(2 - 1/u, Exponential(rate=1), 2), u), u, oo)", sp.exp(-sp.S.Half)),
        ("limit(n*ruin(RiskProcess(1/n, Exponential(rate=1), 2), 3), n, oo)", sp.exp(-3) / 2),
    ],
)
def test_limits(ask, expected):
    expr, assumptions = read(ask)
    assert sp.simplify(closed_form(expr, region_of(expr, assumptions)).expr - expected) == 0


@pytest.mark.parametrize("body", ["x^a", "((a - b)*x + 1)/((a - b)*x + 2)", "sin(x)"])
def test_a_limit_that_the_signs_leave_open_is_left(body):
    expr, assumptions = read(f"limit({body}, x, oo)")
    assert closed_form(expr, region_of(expr, assumptions)).expr.has(Lim)


@pytest.mark.parametrize(
    "ask",
    [
        EXPONENTIAL + "ruin_asymptotics(R)",
        "R := RiskProcess(2, Erlang(2, rate=3), 3); tail_bounds(R)",
        "tail_bounds(Compound(Geometric(1/3), Exponential(rate=2)))",
        EXPONENTIAL + "ruin_approx(R, 2, beekman_bowers)",
    ],
)
def test_every_line_is_checked(ask):
    derivation = derive(*read(ask))
    lines = [*derivation.steps, *(derivation.finding.statements if derivation.finding else ())]
    assert lines and all(line.check != "unchecked" for line in lines)


def test_a_false_bound_is_never_shown():
    question, assumptions = read("tail_class(Gamma(a, rate=1))")
    argument, mean = Argument(question, region_of(question, assumptions)), E(question.subject)
    with pytest.raises(OutOfReachError, match="failed its check"):
        argument.state(phrase(""), Claim(mean, "<=", mean / 2))


def test_the_mean_time_to_ruin_is_the_slope_of_its_transform():
    def discounted(
        force,
    ):  # E exp(-force time) on ruin from reserve 2, by the martingale exp(r loss - force t)
        r = mp.findroot(lambda r: 2 * (3 / (3 - r) - 1) - 1.25 * r - force, 1.4)
        return (1 - r / 3) * mp.exp(-2 * r)

    time = derive(*read(EXPONENTIAL + "ruin_asymptotics(R)")).finding.sentence.parts[-1]
    assert number(time, 2) == pytest.approx(float(-mp.diff(discounted, 0) / discounted(0)))


def test_ruin_under_interest_is_segerdahls_formula():
    ruin = derive(*read(EXPONENTIAL + "ruin_equation(R, u/2, u)")).finding.sentence.parts[-1]
    order, start = 4, 7.5  # rate/interest, and claim rate * premium/interest
    expected = mp.gammainc(order, start + 3) / (
        mp.gammainc(order, start) + start**order * mp.exp(-start) / order
    )
    assert number(ruin, 1) == pytest.approx(float(expected))


def test_the_sum_over_roots_is_the_phase_type_formula():
    derivation = derive(*read("ruin_equation(RiskProcess(2, Erlang(3, rate=3), 3))"))
    psi, term, equation = derivation.finding.sentence.parts[:3]
    (s,) = equation.free_symbols
    total = sum(term.xreplace({s: root, psi.reserve: 1}).evalf() for root in sp.Poly(equation.lhs).nroots())
    start = mp.matrix([[2, 2, 2]]) / 9
    generator = mp.matrix([[-3, 3, 0], [0, -3, 3], [0, 0, -3]]) + mp.matrix([0, 0, 3]) * start
    assert complex(total) == pytest.approx(float(sum(start * mp.expm(generator))))


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        ("tail_class(Weibull(b, 1))", OutOfReachError, "undecided"),
        ("tail_class(Density(exp(-x^(1/3))*(2 + sin(x)), x, 0, oo))", OutOfReachError, "undecided"),
        ("adjustment(RiskProcess(1, Lomax(3, 1), 2))", UndefinedError, "heavy-tailed"),
        ("ruin_approx(RiskProcess(1, LogNormal(0, 1), 2), 1, lundberg)", UndefinedError, "heavy-tailed"),
        ("ruin_approx(RiskProcess(1, Lomax(3, 1), 2), 1, de_vylder)", UndefinedError, "infinite"),
        ("ruin_equation(RiskProcess(2, Constant(1), 1))", UndefinedError, "net profit"),
        ("tail_bounds(Gamma(2, rate=1))", InputError, "compound sum"),
    ],
)
def test_refusals_say_why(ask, error, words):
    with pytest.raises(error, match=words):
        derive(*read(ask))
