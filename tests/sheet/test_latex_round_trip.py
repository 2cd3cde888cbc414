"""Whatever we print as a result in LaTeX reads back equal."""

import tomllib
from pathlib import Path
from random import Random

import pytest
import sympy as sp

from symcomp._derive.derivation import derive
from symcomp._laws.notation import plain
from symcomp._render.derivation import expression_latex
from symcomp._runtime.errors import SymcompError
from symcomp._sheet.reader import read_inline

MODEL = "N ~ GenericCount(); X ~ Generic(); Lam ~ Generic(); assume m1 > 0, rate > 0, d > 0, f > 0, K > 0"
ATOMS = "a d f K x n lambda gamma beta sigma_n theta_1 m1 rate pi 1 2 12 1000 1/2 7/3 E(X) E(Lam^2) Var(N)"
FORMS = """
    # + #; # - #; #*#; #*#; #*#*#; #/#; #/(#*#); #^#; #^2; -#; sqrt(#); exp(#); exp(I*#); log(#);
    sin(#); atan(#); abs(#); floor(#); ceil(#); factorial(#); binomial(#, #); gamma(#); beta(#, #);
    besselk(#, #); besseli(#, #); betainc(#, #, #); Phi(#); Phi_inv(#); erfc(#); hyp1f1(#, #, #);
    hyp2f1(#, #, #, #); hyperu(#, #, #); min(#, #); uppergamma(a, #); lowergamma(a, #); rising(#, n);
    stirling2(n, #); indicator(x < #); E(#*X); E(X + #); Var(X + #);
    piecewise((#, x > 0 and a < 1), (#, n integer), #); sum(#*j^#, j, 0, n);
    product(#*(j + #), j, 1, n); integral(#*exp(-y*#), y, 0, oo); limit(#/(y + #), y, oo); pgf(N, #);
    mgf(X, #); cgf(X, #); cf(X, #); pdf(X, #); laplace(X, #); cumulant(X, n); diff(pgf(N, z), z, n, #);
    diff(mgf(X, t), t, 2, #); diff(#*gamma(t), t, n, #); P(N = n | X > #); E(X | N > #); quantile(X, p);
    stop_loss(X, #); Cov(X, N)
"""
EXAMPLES = tomllib.loads((Path(__file__).parents[1] / "derive/rule_examples.toml").read_text())["example"]


def formula(random, depth):
    if not depth or random.random() < 0.15:
        return random.choice(ATOMS.split())
    forms = FORMS.split(";")
    first, *others = random.choice(forms[:10] if random.random() < 0.5 else forms).strip().split("#")
    return first + "".join(f"({formula(random, depth - 1)}){text}" for text in others)


def read(model, text):
    sheet = read_inline(f"{model}; {text}")
    if sheet.errors:
        raise sheet.errors[0]
    return sheet.sections[0].bare.expr


def rewritten(expr):
    """In one form, whatever the names of bound symbols, the way round of relations, and the brackets."""
    expr = expr.replace(lambda part: part.is_Relational, lambda relation: relation.canonical)
    bound = [dummy for dummy in dict.fromkeys(sp.preorder_traversal(expr)) if dummy.is_Dummy]
    return plain(sp.expand(expr.xreplace({dummy: sp.Symbol("bound", real=True) for dummy in bound})))


def assert_reads_back(model, expr):
    latex = expression_latex(expr)
    back = read(model, f"${latex}$")
    assert plain(back) == plain(expr) or rewritten(back) == rewritten(expr), latex


def check_random(seed):
    try:
        expr = read(MODEL, formula(Random(seed), 3))
    except SymcompError:  # such as a pole
        return False
    assert_reads_back(MODEL, expr)
    return True


def test_random_expressions_read_back():
    assert sum(map(check_random, range(100))) > 70


@pytest.mark.parametrize("ask", [example["ask"] for example in EXAMPLES[::8]])
def test_derived_results_read_back(ask):
    section = read_inline(ask).sections[0]
    assert_reads_back(ask.rpartition(";")[0], derive(section.bare.expr, section.setting.assumptions).result)
