"""No sign, order or integer part of a number is left to SymPy's floats, and SymPy stays its user's own."""

import inspect
import multiprocessing
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import mpmath as mp
import pytest
import sympy as sp
from sympy.core import evalf, relational
from sympy.functions.elementary import integers

import symcomp as sc
from symcomp._cli import main
from symcomp._derive.deciders import REPLACEMENTS
from symcomp._laws.region import Region
from symcomp._runtime import workers
from symcomp._runtime.door import door
from symcomp._sheet.reader import read_expression

R = sp.Rational


def tiny():
    """It is 8.8e-27, which SymPy takes for 0."""
    return sp.log(1 + sp.exp(-60))


def is_tiny_positive():
    return bool(tiny().is_positive)


@pytest.fixture
def no_floats(monkeypatch):
    """SymPy's deciders raise. Its evalf may still convert a single number, or floats that it was given."""
    reached, convert = [], evalf.evalf

    def refuse(*arguments, **named):
        reached.append(arguments)
        raise AssertionError(f"SymPy decides {arguments} in floating point")

    def guarded(expr, *rest):
        is_exact = isinstance(expr, sp.Expr) and expr.is_number and not expr.has(sp.Float)
        return refuse(expr) if is_exact and not expr.is_Atom else convert(expr, *rest)

    for name in ("_eval_is_extended_positive_negative", "_eval_is_comparable", "equals", "_random"):
        monkeypatch.setattr(sp.Expr, name, refuse)
    monkeypatch.setattr(relational, "_n2", refuse)
    monkeypatch.setattr(integers, "get_integer_part", refuse)
    monkeypatch.setattr(evalf, "evalf", guarded)
    yield
    assert not reached


@pytest.fixture
def numbers():
    """A user builds these in SymPy, before any call of ours."""
    return sp.log(3) - 1, sp.sqrt(2), sp.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (["verify", "max(betainc(7, 4, 7/10), 1/2) = 1/2"], 1),
        (["verify", "X ~ Beta(5/2, 3); abs(P(X <= 1/2) - 1/2) = P(X <= 1/2) - 1/2"], 0),
        (["verify", "X ~ Uniform(0, 1); P(X <= log(1 + exp(-60))) = 0"], 1),
        (["verify", "assume 0 < x < 3.15; sqrt(exp(I*x)) = exp(I*x/2)"], 1),
        (["verify", "assume x > log(3); max(x, 1) + ceil(log(8, 2)) + floor(exp(2)) = x + 10"], 0),
        (["verify", "N ~ Poisson(log(2)); P(N <= sqrt(2)) = (1 + log(2))/2"], 0),
        (["derive", "E(min(Exponential(rate=sqrt(3)), log(5)))"], 0),
        (["eval", "Var(Compound(Poisson(exp(1) - 2), Uniform(log(2), sqrt(2))))"], 0),
        (["eval", "E(Density(x^2 - 2*x + log(3), x, 0, pi))"], 0),
        (["eval", "E(Density((x - 1/3)^2 - 1e-40, x, 0, 1))"], 2),
        (["eval", "E(Density(x - log(1 + exp(-90)), x, 0, 1))"], 2),
    ],
)
def test_no_command_reaches_a_float_decider(no_floats, monkeypatch, command, status):
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    assert main(command) == status


def test_no_python_call_reaches_a_float_decider(numbers, no_floats):
    small, root, x = numbers
    claim = sc.Uniform(small, root)
    total = sc.Compound(sc.Poisson(root), abs(claim * small))
    share = (1 - mp.log(3) + 1) / (mp.sqrt(2) - mp.log(3) + 1)
    assert sc.evaluate(claim.cdf(1)) == pytest.approx(share)
    assert claim.frozen().cdf(1) == pytest.approx(share)
    assert sc.lambdify(x, claim.cdf(x), "mpmath")(1) == pytest.approx(share)
    assert sc.tabulate(claim.cdf(x), {x: [1]}).rows[0].value == pytest.approx(share)
    assert sc.verify(sc.E(total), total.mean())
    assert "sqrt" in sc.derive(sc.Var(total)).latex()
    assert sc.recurrence(sc.Poisson(small)).values(1)[1] == pytest.approx((mp.log(3) - 1) * mp.e / 3)


def test_every_public_function_is_behind_the_door():
    wrapper = door()(len).__code__
    functions = {name: value for name in sc.__all__ if inspect.isfunction(value := getattr(sc, name))}
    assert {name for name, f in functions.items() if f.__code__ is not wrapper} == {"check"}  # no SymPy in it


def test_sympy_is_its_own_outside_and_in_other_threads():
    def attributes():
        return [vars(owner)[name] for owner, name in REPLACEMENTS]

    before, own = attributes(), is_tiny_positive()
    with pytest.raises(KeyError), door(), ThreadPoolExecutor(1) as other:
        assert other.submit(lambda: sp.log(1 + sp.exp(-61)).is_positive).result() is own
        with door():
            assert is_tiny_positive()
        assert sp.log(1 + sp.exp(-62)).is_positive
        raise KeyError
    assert attributes() == before
    assert is_tiny_positive() is own


def test_what_sympy_found_outside_does_not_come_in():
    number = tiny()
    _ = number.is_positive, number.is_zero, sp.Max(number, 0)
    assert sc.evaluate(sc.Uniform(0, 1).cdf(number)) == pytest.approx(mp.log1p(mp.exp(-60)), abs=1e-38)


def test_workers_and_executors_are_behind_the_door(monkeypatch):
    standing = sp.Max(tiny(), 0, evaluate=False)  # unpickling builds it again
    # A spawned process cannot import this module, so the jobs name nothing of it.
    jobs = [partial(getattr, tiny(), "is_positive"), partial(sp.sympify, standing)]
    assert workers.run_jobs(jobs[:1], 30) == [True]
    with ThreadPoolExecutor(1) as threads:
        assert workers.run_on(threads, jobs[:1]) == [True]
    with ProcessPoolExecutor(1, multiprocessing.get_context(workers._START_METHOD)) as pool:
        with door():
            assert workers.run_on(pool, jobs) == [True, tiny()]
        assert pool.submit(is_tiny_positive).result() is is_tiny_positive()
    monkeypatch.setattr(workers, "_START_METHOD", "spawn")
    with door():
        assert workers.run_jobs(jobs, 30, workers=1) == [True, tiny()]


def test_a_costly_number_is_left_standing():
    assert isinstance(read_expression("max(betainc(1e9, 1e9, 1/2), 1/3)"), sp.Max)
    assert isinstance(read_expression("floor(sum(1/k^2, k, 1, oo))"), sp.floor)


def test_help_does_not_import_sympy():
    script = "import sys, symcomp._cli as c; c.main(['verify', '--help']); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode == 0


# Each is exactly 0. Algebra can show that of the first three.
TIES = [
    "log(8) - 3*log(2)",
    "(1 + sqrt(2))^2 - 3 - 2*sqrt(2)",
    "gamma(7/3) - 4/9*gamma(1/3)",
    "sin(1)^2 + cos(1)^2 - 1",
    "atan(1/2) + atan(1/3) - pi/4",
]
# Each is of the size of h, in the sheet language and in mpmath.
GAPS = [
    ("log(1 + h)", mp.log1p),
    ("exp(h) - 1", mp.expm1),
    ("1 - sqrt(1 + h)", lambda h: 1 - mp.sqrt(1 + h)),
    ("Phi(h) - 1/2", lambda h: mp.ncdf(h) - 0.5),
    ("gamma(1 + h) - 1", lambda h: -mp.euler * h),  # to first order, which settles the sign
    ("1/2 - betainc(3, 3, 1/2 + h)", lambda h: 0.5 - mp.betainc(3, 3, 0, 0.5 + h, regularized=True)),
]
# A formula in a = b + gap, and its value for a gap below 0, at 0 and above 0.
USES = [
    ("indicator(max(a, b) > b)", 0, 0, 1),
    ("indicator(min(a, b) = b)", 0, 1, 1),
    ("indicator(abs(a - b) = a - b)", 0, 1, 1),
    ("floor(a - b + 3)", 2, 3, 3),
    ("ceil(a - b - 3)", -3, -3, -2),
    ("indicator(a = b)", 0, 1, 0),
    ("piecewise((5, a < b), (6, a <= b), 7)", 5, 6, 7),
    ("P(Binomial(2, 1/2) <= 1 + a - b)", 0.25, 0.75, 0.75),
    ("indicator(P(Uniform(0, 1) <= a - b) > 0)", 0, 0, 1),
]


def near_ties(count, rng):
    """Two numbers as text, and the sign of their difference."""
    for _ in range(count):
        (text, gap), digits = rng.choice(GAPS), rng.randrange(20, 400)
        with mp.workdps(1000):
            sign = int(mp.sign(gap(mp.pi * mp.mpf(10) ** -digits)))
        b = rng.choice(["2", "1/3", "sqrt(3)", "log(5)"])
        small = text.replace("h)", f"pi*1e-{digits})")
        yield f"{b} + {rng.choice(['0', *TIES])} + {small}", b, sign


def value(text):
    with door():
        return sc.evaluate(read_expression(text))


def test_near_ties_are_told_apart():
    rng = random.Random(5)
    for a, b, sign in near_ties(6, rng):
        names = f"a := {a}; b := {b}; "
        for formula, *expected in rng.sample(USES, 3):
            assert value(names + formula) == expected[sign + 1], (a, formula)
        with door():
            gap, x = read_expression(names + "a - b"), sp.Symbol("x", real=True)
            assert Region([x >= gap]).proves(x > 0) is (sign > 0)
            assert Region([x <= gap]).proves(x < 0) is (sign < 0)
        for model in ("indicator(E(Poisson(a - b)) > 0)", "assume a > b; 1"):
            if sign > 0:
                assert value(names + model) == 1
            else:
                with pytest.raises(sc.InputError):
                    value(names + model)


@pytest.mark.parametrize("tie", TIES)
def test_an_exact_tie_is_a_tie_or_undecided(tie):
    for formula, _, expected, _ in USES:
        try:
            assert value(f"a := 2 + {tie}; b := 2; {formula}") == expected, formula
        except sc.OutOfReachError:
            assert tie not in TIES[:3], formula
    with door():
        gap = read_expression(tie)
        assert not Region().proves(sp.Ne(gap, 0))
        assert isinstance(read_expression(f"atan(tan(pi/2 + 1e-2000 + {tie}))"), sp.Expr)
