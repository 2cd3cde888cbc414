"""Cases, jumps and poles that the form of a claim does not show, and counters that are no bare symbol."""

import math

import pytest
import sympy as sp

from symcomp._numeric.balls.number import ZERO, ball, rational, recording
from symcomp._numeric.calculus.breakpoints import compile_breaks
from symcomp._sheet.reader import read_inline
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.generic.search import LawSearch
from symcomp._verify.where import shown_where


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("sum(j, j, 1, 2*n) = n*(2*n + 1)", ("n integer", "n >= 1")),
        ("P(Poisson(1) = 2*k) = exp(-1)/(2*k)!", ("k integer", "k >= 0")),
        ("diff(sqrt(x^2 - 14*x + 49), x)^2 = 1", ("x^2 - 14*x + 49 != 0",)),
        ("limit(sin(x)/x, x, oo) = 0", ()),
    ],
)
def test_where_it_holds(judged, text, where):
    verdict = judged(text)
    assert verdict and shown_where(verdict) == where


@pytest.mark.parametrize(
    ("text", "fails_at"),
    [
        ("assume a > 0; limit(x^(1/1000 - a), x, oo) = 0", lambda a: 1000 * a == 1),
        (
            "assume a > 0; limit(1/(1 + (a/17)^n), n, oo)^2 = limit(1/(1 + (a/17)^n), n, oo)",
            lambda a: a == 17,
        ),
        ("assume k integer, k >= 0; diff(x^80, x, k, 0) = 0", lambda k: k == 80),
        ("0^((x - 17/3)^2) = 0", lambda x: 3 * x == 17),
        ("assume x > 0; sqrt(x^2 - 2*10^9*x + 10^18) = 10^9 - x", lambda x: x > 10**9),
        (
            "assume n integer, n >= 1; floor(n*0.3333) = floor((n - 1)/3)",
            lambda n: n * 3333 // 10**4 < (n - 1) // 3,
        ),
        ("assume x > 0; min(x*exp(-x/17), 6.25) = x*exp(-x/17)", lambda x: x * math.exp(-x / 17) > 6.25),
        ("sum(1, j, 1, m + n) = 2*floor(m/2) + n", lambda m, n: m % 2 == 1),
    ],
)
def test_refuted(judged, text, fails_at):
    assert fails_at(*judged(text).counterexample.point.values())


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("limit(exp(-x)*tan(x), x, oo) = 0", "poles"),
        ("limit(abs(sin(x))^x, x, oo) = 0", "phase"),  # 1 at each crest
        ("limit((x - floor(x))^x, x, oo) = 0", "phase"),
        ("assume a > 0; limit(x^(1/1000 - a - a^3), x, oo) = 0", "turns infinite"),
    ],
)
def test_undecided(judged, text, reason):
    verdict = judged(text)
    assert verdict.verdict == "undecided" and reason in verdict.reason


def test_an_integral_is_cut_at_the_poles_of_a_wave():
    x = sp.Symbol("x", real=True)
    with recording(64):
        (pole,) = compile_breaks(sp.exp(-x) / sp.cos(x / 100) ** 2, x)({}, ZERO, rational(sp.Integer(200)))
        assert float(ball(pole)) == pytest.approx(50 * math.pi)


def test_an_equation_between_tied_laws_needs_its_search():
    text = "X ~ Generic(); Y ~ Generic(); assume E(X) = E(Y); stop_loss(X, 1) = stop_loss(Y, 1)"
    *_, (line, section) = read_inline(text).claim_lines()
    search = LawSearch(Case(line.links[0], section.setting, Budget(60)), (), Budget(0))
    assert search.failure() is None and search.is_cut_short
