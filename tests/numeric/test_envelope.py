"""An envelope must hold the value of its formula at every point of its stretch."""

import random
from contextlib import suppress

import pytest
import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws.functions import Indicator
from symcomp._numeric import evaluator  # noqa: F401 - it registers the compilers
from symcomp._numeric.balls.number import ball, recording, working_precision
from symcomp._numeric.calculus.envelope import UNIT, Domain, Envelope, UnboundedError
from symcomp._numeric.calculus.formula import compile_function
from symcomp._runtime.errors import OutOfReachError, UndefinedError

x = sp.Symbol("x", real=True)
R = sp.Rational
ANALYTIC = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: a**3,
    lambda a, b: a ** R(-3, 2),
    lambda a, b: a**sp.pi,
    lambda a, b: a**b,
    lambda a, b: sp.exp(-a),
    lambda a, b: sp.exp(a / 7),
    lambda a, b: sp.log(a),
    lambda a, b: sp.log(1 + a),
    lambda a, b: sp.sin(a),
    lambda a, b: sp.atan(a),
    lambda a, b: sp.erfc(a),
    lambda a, b: sp.gamma(a + R(1, 2)) / sp.gamma(a),
    lambda a, b: sp.lowergamma(R(7, 3), a),
    lambda a, b: sp.uppergamma(R(7, 3), a),
]
REAL = [
    *ANALYTIC,
    lambda a, b: sp.Abs(a - b, evaluate=False),
    lambda a, b: sp.Min(a, b, evaluate=False),
    lambda a, b: sp.floor(a, evaluate=False),
    lambda a, b: a * Indicator(sp.Gt(x, 30)),
]


def draw(rng, operations, depth):
    if depth == 0:
        return rng.choice([x, x, 1 / x, x + 2, x / 9, x - R(5, 2), 1 + 3 / x, x + sp.log(x)])
    parts = draw(rng, operations, depth - 1), draw(rng, operations, rng.randrange(depth))
    return rng.choice(operations)(*parts)


def violations(rng):
    """For each comparison that can be made of one random formula, whether it fails."""
    analytic = rng.random() < 0.4
    expr = draw(rng, ANALYTIC if analytic else REAL, rng.randint(1, 3))
    if not expr.has(x) or expr.has(sp.zoo, sp.nan, sp.I):
        return
    f = compile_function(expr, x)({})
    winds = expr.has(sp.sin, sp.exp, sp.erfc, sp.uppergamma) or any(p.exp.has(x) for p in expr.atoms(sp.Pow))
    for kind in ("box", "monomials", "endless") * 2:
        centre, half = rng.choice([2.5, 3, 5, 9]), 0 if kind == "endless" else rng.choice([0.01, 0.1, 1])
        centre -= 3 * (kind == "box")
        angle = rng.choice([0.001, 0.02]) if analytic else 0
        logs = acb(arb(centre, half), arb(0, angle)) if analytic else arb(centre, half)
        on = Domain(logs, endless=kind == "endless", analytic=analytic)
        for share in (0, 1, rng.random()):
            where = centre + (4 * share if on.endless else (2 * share - 1) * half * 0.999)
            with suppress(UnboundedError, OutOfReachError, UndefinedError):
                found = f.over(
                    Envelope(on, {UNIT: fmpq(1)}, {UNIT: logs}) if kind == "box" else on.monomial(1)
                )
                # Off the axis, a principal value need not be the continuation of the formula.
                turn = rng.choice([-angle, angle]) if not winds else 0
                with working_precision(400):
                    value = ball(f((acb(where, turn) if turn else arb(where)).exp()))
                if on.endless:
                    factor, low, high = found.power_law()
                    yield expr, high < 10**9 and abs(value) > abs(ball(factor)) * (high * arb(where)).exp()
                    yield expr, low > -(10**9) and abs(value) < abs(ball(factor)) * (low * arb(where)).exp()
                yield expr, not acb(found.range()).overlaps(acb(value))
                yield expr, found.sign() * value.real < 0


@pytest.mark.parametrize("seed", range(2))
def test_an_envelope_holds_every_value(seed):
    rng = random.Random(seed)
    with recording(64):
        outcomes = [outcome for _ in range(25) for outcome in violations(rng)]
    assert len(outcomes) > 200
    assert not [expr for expr, fails in outcomes if fails]
