"""Whatever the provers accept must hold at exact points, by mpmath on the text and principal values."""

import ast
import itertools
import operator
import random

import mpmath as mp
import pytest
import sympy as sp

from symcomp._derive.algebra import solved_for, tidy
from symcomp._derive.growth import eventually, growth, limit_at_infinity
from symcomp._derive.identities import vanishes
from symcomp._laws.parameters import is_whole
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.region import Region
from symcomp._runtime.door import door
from symcomp._sheet.reader import read_expression, read_inline

x, y, n, k = SYMBOLS = sp.symbols("x y n k", real=True)
TINY = mp.mpf(10) ** -25

PARTS = """x; y; -x; x*y; x - y; 1 - x; x**2; 1/x; x/2; 2; 1/2; -1; n; k; -n; n + 1; n - k; n/2; I*x; 1 - I*x;
    sqrt(x); sqrt(-y); I*sqrt(x); log(x); exp(x); exp(I*x); exp(3*sqrt(y)); abs(x); sqrt(x**2); abs(x) - x;
    1 + (-1)**n; 1 - (-1)**n; x**n; x**y; 2**x; floor(x); sqrt(x*y) - sqrt(x)*sqrt(y)"""
# The laws of the schoolbook, which hold for positive numbers.
LAWS = """(A*B)**C = A**C*B**C; (A/B)**C = A**C/B**C; (A**B)**C = A**(B*C); A**(B + C) = A**B*A**C;
    exp(A)**B = exp(A*B); sqrt(exp(A)) = exp(A/2); log(exp(A)) = A; log(A*B) = log(A) + log(B);
    log(A**B) = B*log(A); log(1/A) = -log(A); sqrt(A**2) = A; sqrt(1/A) = 1/sqrt(A); abs(A) = A;
    abs(A)**2 = A**2; exp(A*log(B)) = B**A; A**(B + 1) = A*A**B; (-A)**B = (-1)**B*A**B;
    sqrt(A*B**2) = B*sqrt(A); A**(n + 1)*B = 0; gamma(A + 1)*B = 0; gamma(A + 1) = A*gamma(A);
    binomial(A, k) = binomial(A, A - k); binomial(A, k) + binomial(A, k + 1) = binomial(A + 1, k + 1);
    k*binomial(A, k) = A*binomial(A - 1, k - 1); binomial(A, k)*gamma(k + 1) = ff(A, k);
    binomial(A, k)/gamma(A + 2) = 1/(gamma(k + 1)*gamma(A - k + 1)*(A + 1)); rf(A, k) = ff(A + k - 1, k);
    rf(A, k)*rf(A + k, n) = rf(A, k + n); A**n*B**(n/2) = (A**2*B)**(n/2)"""
SIGNS = """A; A**2; A*B; A + B; A - B; exp(A); A**B; log(A); log(A) + log(1/A); (A - B)**2; A**2 + B;
    abs(A) - A; 1/(A*B) - 1/2; 1 - A**B; A/B - 1; -log(A); gamma(A); (log(A) + log(1/A))**2"""
CONDITIONS = """x > 0; x >= 0; x < 0; x <= 0; x < 1; x > -1; y > 0; y >= 0; y < 0; y <= 1; x > y; x*y > 1;
    x + y <= 1; n >= 0; n > 0; n < 0; k >= 0; k <= n; k > 0; x == 0; x == y; x + y == 1; x != 0; n == k"""
VALUES = [(-7, -1, -0.5, 0, 0.25, 1, 4)] * 2 + [(-2, -1, 0, 1, 2, 3)] * 2


def choices(table):
    return [entry.strip() for entry in table.split(";")]


def rising(a, count):
    if not mp.isint(count):
        return mp.gamma(a + count) * mp.rgamma(a)
    count = int(count)
    return mp.fprod(a + j for j in range(count)) if count >= 0 else 1 / rising(a + count, -count)


def power(base, exponent):
    if base == 0 and exponent != 0:
        return 0 if mp.re(exponent) > 0 else 1 / base
    if 0 < abs(value := mp.power(base, exponent)) < 1e-12:  # it would be taken for a rounded 0
        raise ValueError
    return value


def real_floor(a):
    return mp.floor(mp.mpf(a))


IN_MPMATH = {
    **{name: getattr(mp, name) for name in ("sqrt", "log", "gamma")},
    "exp": lambda a: power(mp.e, a),
    "abs": abs,
    "floor": real_floor,
    "I": mp.j,
    "number": mp.mpf,
    ast.Pow: power,
    "rf": rising,
    "ff": lambda a, j: rising(a - j + 1, j),
    "binomial": lambda a, j: 0 if mp.isint(j) and j < 0 else rising(a - j + 1, j) * mp.rgamma(j + 1),
}
# As SymPy prints them.
IN_MPMATH |= {"Abs": abs, "RisingFactorial": rising, "FallingFactorial": IN_MPMATH["ff"], "pi": mp.pi}
IN_MPMATH |= {"E": mp.e, "factorial": mp.factorial, "re": mp.re, "im": mp.im}
IN_SYMPY = {
    **{name: getattr(sp, name) for name in ("sqrt", "exp", "log", "gamma", "floor", "I", "rf", "ff")},
    "abs": sp.Abs,
    "binomial": sp.binomial,
    "number": sp.Integer,
    ast.Pow: operator.pow,
    ast.Eq: sp.Eq,
    ast.NotEq: sp.Ne,
    **{symbol.name: symbol for symbol in SYMBOLS},
}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.USub: operator.neg,
}


def computed(text, names, finish=lambda value: value):
    names = OPERATORS | names

    def walk(node):
        match node:
            case ast.Constant(value):
                return names["number"](value)
            case ast.Name(name):
                return names[name]
            case ast.UnaryOp(op, operand):
                return names[type(op)](walk(operand))
            case ast.Compare(left, [op], [right]):
                return names[type(op)](walk(left), walk(right))
            case ast.BinOp(left, op, right):
                return finish(names[type(op)](walk(left), walk(right)))
        return finish(names[node.func.id](*map(walk, node.args)))

    return walk(ast.parse(text, mode="eval").body)


def snapped(value):
    """Rounding must not move a value off a cut, a pole or a zero."""
    if not mp.isfinite(value) or abs(value) > 1e12 or 1e-45 < abs(value) < 1e-12:
        raise ValueError
    real, imaginary = (mp.nint(p) if abs(p - mp.nint(p)) < TINY else p for p in (mp.re(value), mp.im(value)))
    return mp.mpc(real, imaginary) if imaginary else real


def values(texts, conditions, rng):
    """The point and the values of `texts`, at points of the region where all have one."""
    points = list(itertools.product(*VALUES))
    for point in rng.sample(points, 80):
        with mp.workdps(60):
            names = IN_MPMATH | dict(zip("xynk", map(mp.mpf, point), strict=True))
            try:
                if all(computed(condition, names) for condition in conditions):
                    yield point, *(computed(text, names, snapped) for text in texts)
            except (ValueError, ZeroDivisionError, TypeError):
                continue


def cases(table, count, rng):
    """Texts with random parts, their conditions, their SymPy forms, and the region."""
    for _ in range(count):
        text = rng.choice(choices(table))
        for letter in "ABC":
            text = text.replace(letter, f"({rng.choice(choices(PARTS))})")
        conditions, texts = rng.sample(choices(CONDITIONS), rng.randrange(4)), text.split(" = ")
        region = Region([is_whole(n), is_whole(k), *(computed(c, IN_SYMPY) for c in conditions)])
        exprs = [computed(side, IN_SYMPY) for side in texts]
        if not sp.Tuple(*exprs).has(sp.zoo, sp.nan):
            yield texts, conditions, exprs, region


@door()
def test_an_identity_that_is_proved_holds(count=100, seed=1):
    rng, checked = random.Random(seed), 0
    for texts, conditions, (left, right), region in cases(LAWS, count, rng):
        if left != right and vanishes(left - right, region):
            for point, one, other in values(texts, conditions, rng):
                assert abs(one - other) < 1e-12 * (1 + abs(one)), (texts, conditions, point)
                checked += 1
    assert checked > count


@door()
def test_a_sign_that_is_proved_holds(count=150, seed=2):
    rng, checked = random.Random(seed), 0
    for texts, conditions, (expr,), region in cases(SIGNS, count, rng):
        if region.is_nonnegative(expr):
            for point, value in values(texts, conditions, rng):
                assert mp.im(value) == 0, (texts, conditions, point)
                assert value > 0 if region.is_positive(expr) else value >= 0, (texts, conditions, point)
                checked += 1
    assert checked > count


@door()
def test_tidying_keeps_the_value(count=40, seed=3):
    rng, checked = random.Random(seed), 0
    for texts, conditions, exprs, region in cases(LAWS, count, rng):
        for text, expr in zip(texts, exprs, strict=True):
            if (tidied := tidy(expr, region)) != expr:
                for point, one, other in values([text, str(tidied)], conditions, rng):
                    assert abs(one - other) < 1e-12 * (1 + abs(one)), (text, tidied, conditions, point)
                    checked += 1
    assert checked > count


def read(text):
    (section,) = read_inline(text).sections
    return section.bare.expr, Region(section.setting.assumptions)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(exp(I*x)) - exp(I*x/2)",  # x = 4
        "exp(I*x)^(1/100) - exp(I*x/100)",
        "log(exp(sqrt(x)))^2 - x",  # x = -100
        "assume n integer, k integer; binomial(n, k) - binomial(n, n - k)",  # n = -1, k = 0
        "assume n integer; (1 + (-1)^n)*gamma(2 - (-1)^n)",  # n = 0
        "(sqrt(x^2 + 2*x + 1) + x + 1)*(sqrt(x^2 + 2*x + 1) - x - 1)^(n + 1)",  # x = 0, n = -1
        "assume x = 0; x^(n + 1)",  # n = -1
        "sum(i*sum(j^2, j, 1, m), i, 1, n) - sum(sum(j^3, j, 1, m), i, 1, n)",  # m = 1, n = 2
    ],
)
@door()
def test_what_fails_at_one_point_is_not_proved(text):
    assert not vanishes(*read(text))


@pytest.mark.parametrize(
    "text",
    [
        "assume x >= 0; log(exp(sqrt(x)))^2 - x",
        "assume n >= 0; binomial(n, k) - binomial(n, n - k)",
        "binomial(n, k) - factorial(n)/(factorial(k)*factorial(n - k))",
        "binomial(n, k) + binomial(n, k + 1) - binomial(n + 1, k + 1)",
        "(1 + sqrt(x))*(1 - sqrt(x))^(n + 1) - (1 - x)*(1 - sqrt(x))^n",
        "X ~ Gamma(2, rate=1); log(exp(E(X^r))) - E(X^r)",
        "assume a > 0; log(exp(integral(t^a, t, 0, a))) - integral(t^a, t, 0, a)",
    ],
)
@door()
def test_care_does_not_cost_the_true_neighbours(text):
    assert vanishes(*read(text))


@door()
def test_an_upper_end_is_not_renamed_with_the_variable():
    assert not vanishes(Integral(x, (x, 0, x)) - Integral(y, (y, 0, y)), Region())


@door()
def test_a_sum_may_be_complex_or_infinite():
    roots, harmonic = Sum(sp.sqrt(x - k), (k, 0, 3)), Sum(1 / k, (k, 1, sp.oo))
    assert not Region().is_nonnegative(roots**2)  # at x = 0 it is -(1 + sqrt(2) + sqrt(3))^2
    assert Region([x >= 3]).is_nonnegative(roots**2)
    finite = sp.Lt(harmonic, sp.oo, evaluate=False)
    assert not Region().proves(finite)
    assert Region([finite]).conditions == (finite,)


@door()
def test_sympy_deduces_no_false_bound():
    u = sp.Symbol("u", positive=True)
    i, j = sp.symbols("i j", positive=True, integer=True)
    assert not Region().proves(1 / (i * j) > sp.S.Half)  # i = 2
    assert not Region().proves(sp.Ne(sp.Rational(3, 2) ** u, 2))  # u = log(2)/log(3/2)
    assert not Region().proves(sp.Ne((sp.sqrt(2) * i) ** j, 2))  # i = 1, j = 2


@door()
def test_a_root_does_not_swallow_a_negative_base():
    region = Region([is_whole(n), y > 0])
    expr = (x + 1) ** n * (x + 2) ** n * (x + 3) ** n * y ** (n / 2)
    assert tidy(expr, region).xreplace({x: -4, y: 1, n: 1}) == -6


@door()
def test_a_step_is_not_solved_as_a_line():
    condition = x + sp.Piecewise((0, x > 0), (5, True)) > 1  # it holds at -1 and 2, but not at 1/2
    assert solved_for(condition, {x}, Region()) == condition


@door()
def test_growth_needs_the_sign_of_a_coefficient():
    cases = sp.Piecewise((1, y * x > 1), (0, True))
    assert eventually(cases, x, Region([sp.Ne(y, 0)])) == cases
    assert eventually(cases, x, Region([y > 0])) == 1
    assert growth(sp.Piecewise((sp.oo, y > 0), (1, True)) / x, x, Region()) is None
    assert limit_at_infinity(sp.exp(-x * sp.log(y) ** 2), x, Region([y > 0])) is None  # it is 1 at y = 1


def test_a_transform_is_positive_only_at_a_real_point():
    transform = read_expression("mgf(Generic(), sqrt(t))")  # E cos(X) + I E sin(X) at t = -1
    (t,) = transform.free_symbols
    assert not Region().is_positive(transform)
    assert Region([t > 0]).is_positive(transform)
