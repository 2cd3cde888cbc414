"""Our own functions inside a user's SymPy, against their definitions by quadrature and series."""

import mpmath as mp
import pytest
import sympy as sp

from symcomp._laws import functions as f

R = sp.Rational


def beta_share(a, b, x):
    return mp.quad(lambda t: t ** (a - 1) * (1 - t) ** (b - 1), [0, x]) / mp.beta(a, b)


def normal_cdf(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def series(term):
    return mp.fsum(term(j) / mp.factorial(j) for j in range(200))


CASES = [
    (f.Phi(R(1, 2)), lambda: normal_cdf(0.5)),
    (f.Phi(-40), lambda: normal_cdf(-40)),
    (f.Phi_inv(R(1, 4)), lambda: mp.findroot(lambda x: normal_cdf(x) - 0.25, -1)),
    (f.Phi_inv(1 - sp.exp(-200)), lambda: mp.findroot(lambda x: mp.log(normal_cdf(-x)) + 200, 20)),
    (f.betainc(7, 4, R(7, 10)), lambda: beta_share(7, 4, mp.mpf(7) / 10)),
    (f.hyp1f1(2, 5, -3), lambda: series(lambda j: mp.rf(2, j) / mp.rf(5, j) * (-3) ** j)),
    (f.hyp1f1(2, 5, sp.I), lambda: series(lambda j: mp.rf(2, j) / mp.rf(5, j) * mp.j**j)),
    (f.hyp2f1(1, 1, 2, R(1, 2)), lambda: 2 * mp.log(2)),
    (f.hyperu(2, 1, 3), lambda: mp.quad(lambda t: mp.exp(-3 * t) * t / (1 + t) ** 2, [0, 1, mp.inf])),
    (f.stirling2(300, 2), lambda: mp.mpf(2) ** 299 - 1),
    (f.matrix_exp(2, 1, 0, -3, 3, 0, -3, 1, 1), lambda: 7 * mp.exp(-6)),  # the tail of an Erlang law
]


def test_every_function_has_a_case():
    kinds = {kind for kind in vars(f).values() if isinstance(kind, sp.FunctionClass)}
    assert {type(call) for call, _ in CASES} == kinds - {f._Function}


@pytest.mark.parametrize(("call", "reference"), CASES, ids=lambda case: type(case).__name__)
def test_the_value_under_evalf(call, reference):
    with mp.workdps(40):
        expected = reference()
        assert abs(mp.mpmathify(sp.N(call, 30)) - expected) < 1e-28 * abs(expected)
        if not mp.im(expected):
            below, above = sorted(R(str(expected * (1 + side * 1e-9))) for side in (1, -1))
            assert below < call < above


def test_what_has_no_value_stays_as_it_is():
    for call in (f.Phi_inv(2), f.betainc(2, 3, 5), f.Phi(sp.Symbol("x"))):
        assert sp.N(call).func is call.func


def test_a_complex_matrix_exponential_is_not_real():
    assert not f.matrix_exp(sp.I, 1, 0, -3, 3, 0, -3, 1, 1).is_real


@pytest.mark.parametrize("module", ["mpmath", "scipy"])
def test_sympy_prints_our_betainc_as_ours(module):
    x = sp.Symbol("x")
    assert sp.lambdify(x, f.betainc(7, 4, x), module)(0.7) == pytest.approx(float(beta_share(7, 4, 0.7)))
    assert sp.latex(f.betainc(7, 4, x)) == r"I_{x}\left(7, 4\right)"
