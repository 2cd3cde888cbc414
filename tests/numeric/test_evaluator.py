"""Digits, comparisons and functions, against exact arithmetic and mpmath."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal
from random import Random

import flint
import mpmath
import pytest
import sympy as sp
from sympy import Rational as R

from symcomp._laws import functions as f
from symcomp._numeric.evaluator import compare, holds, pin
from symcomp._runtime.errors import InputError, NotRealError, OutOfReachError, UndefinedError

a, b, c = sp.symbols("a b c", real=True)

FUNCTIONS = [
    (sp.binomial(a, b), mpmath.binomial),
    (sp.beta(a, b), mpmath.beta),
    (sp.rf(a, b), mpmath.rf),
    (sp.ff(a, b), mpmath.ff),
    (sp.besseli(a, b), mpmath.besseli),
    (sp.besselk(a, b), mpmath.besselk),
    (sp.uppergamma(a, b), mpmath.gammainc),
    (a**b, mpmath.power),
    (sp.lowergamma(a, b), lambda s, x: mpmath.gammainc(s, 0, x)),
    (f.hyp1f1(a, b, -a), lambda s, t: mpmath.hyp1f1(s, t, -s)),
    (f.hyperu(a, b, a), lambda s, t: mpmath.hyperu(s, t, s)),
    (f.betainc(a, b, R(1, 4)), lambda s, t: mpmath.betainc(s, t, 0, 0.25, regularized=True)),
    (f.Phi(-a) * sp.loggamma(b), lambda s, t: mpmath.ncdf(-s) * mpmath.loggamma(t)),
    (f.Phi_inv(a / (a + b)), lambda s, t: mpmath.sqrt(2) * mpmath.erfinv((s - t) / (s + t))),
    (sp.gamma(a + sp.I * b), lambda s, t: mpmath.gamma(mpmath.mpc(s, t))),
]


@pytest.mark.parametrize(("expr", "reference"), FUNCTIONS, ids=[str(expr) for expr, _ in FUNCTIONS])
@pytest.mark.parametrize("point", [(R(7, 3), R(2, 5)), (R(9), R(4)), (R(81, 2), R(30))])
def test_function(expr, reference, point):
    value = pin(expr, dict(zip((a, b), point, strict=True)), 30)
    assert value.guarantee != "estimated"
    with mpmath.workdps(60):
        assert abs(value.mpmath() / reference(*(mpmath.mpf(v.p) / v.q for v in point)) - 1) < 1e-29


def test_rationals_round_as_decimal_does():
    random = Random(1)
    for _ in range(500):
        top, bottom = random.randint(-(10**6), 10**6), random.choice([3, 7, 8, 1000, 10**9, 999_999])
        digits = random.randint(1, 8)
        expected = Context(prec=digits).divide(Decimal(top), Decimal(bottom))
        assert Decimal(pin(a, {a: R(top, bottom)}, digits).text) == expected


@pytest.mark.parametrize(
    ("expr", "at", "text"),
    [
        (10**a, -1000000, "1.0000e-1000000"),
        (sp.sqrt(a) - R(2, 3), R(4, 9), "0"),
        (a**a, 0, "1.0000"),
        (sp.exp(a) - 1, R(1, 10**500), "1.0000e-500"),
        (a, R(999996, 10**6), "1.0000"),
        (sp.binomial(a, 3), -2, "-4.0000"),
        (sp.log(a), 0, "-oo"),
        (1 / a + 2, sp.oo, "2.0000"),
        (sp.floor(a + sp.exp(-900)), -1, "-1.0000"),
        (f.Indicator(a > 0) * sp.log(a), -1, "0"),
        (sp.I * sp.sqrt(a) + sp.I, -4, "-2.0000 + 1.0000*I"),
    ],
)
def test_text(expr, at, text):
    assert pin(expr, {a: sp.S(at)}, 5).text == text


@pytest.mark.parametrize(
    ("expr", "point", "error", "words"),
    [
        (a - b, {a: sp.oo, b: sp.oo}, UndefinedError, "oo - oo"),
        (1 / a, {a: R(0)}, UndefinedError, "zero"),
        (sp.sqrt(a), {a: R(-1)}, NotRealError, "not real"),
        (a + b, {a: R(1)}, InputError, "b has no value"),
        (sp.sin(a), {a: sp.pi}, OutOfReachError, "told from 0"),
        (a**a**a**a, {a: R(10)}, OutOfReachError, "too large"),
    ],
)
def test_error(expr, point, error, words):
    with pytest.raises(error, match=words):
        pin(expr, point, 10)


def test_comparisons():
    point = {a: R(1, 3)}
    assert compare(a * (a + 1), a**2 + a, point).order == "equal"
    assert compare(sp.sin(a) ** 2, 1 - sp.cos(a) ** 2, point).order == "close"
    assert compare(sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1, sp.S.Zero, point).order == "close"
    assert compare(sp.exp(a / 10**300) - 1, sp.S.Zero, point).order == "greater"
    assert compare(sp.exp(sp.I * a), sp.cos(a), point).order == "different"
    assert compare(a, sp.oo, point).order == "less"
    near = compare(sp.exp(a), sp.exp(a) + R(1, 10**28), point)
    assert near.order == "less"
    assert near.left != near.right


def test_conditions():
    assert holds(sp.exp(a) > 1, {a: R(1, 10**200)})
    assert not holds((a > 0) & (sp.log(a) < 1), {a: R(-1)})


def test_threads_keep_their_precision_and_leave_none_behind():
    before = flint.ctx.prec, mpmath.mp.prec
    expr = sp.Sum(sp.sqrt(a + b), (b, 1, 200))
    sizes = [5, 300] * 10
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda digits: pin(expr, {a: R(1, 2)}, digits).mpmath(), sizes))
    assert (flint.ctx.prec, mpmath.mp.prec) == before
    with mpmath.workdps(320):
        expected = mpmath.fsum(mpmath.sqrt(k + 0.5) for k in range(1, 201))
        assert all(
            abs(v / expected - 1) < mpmath.mpf(10) ** (1 - d) for v, d in zip(values, sizes, strict=True)
        )
