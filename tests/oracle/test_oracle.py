"""The oracle against values worked by hand, and symcomp against the oracle."""

import ast
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import symcomp
from oracle import constructs as make
from oracle import quantities
from oracle.cases import JOBS, Case, case
from oracle.constructs import applied, number
from oracle.enumeration import Reading, UnusableError
from oracle.harness import outcome_of, report

SEED, CASES, SECONDS = 3, 30, 30  # a seed without a case that takes many seconds
HALF = number("1/2")
COIN = make.named("B", make.bernoulli(HALF))
W = make.named("W", make.discrete([number("1/4"), number("3/4")], [HALF, HALF]))
T = make.symbol("t", W)
HEADS = applied("{} > {}", COIN, number(0))


def variance(subject):
    return quantities.summary("Var", subject)


def test_the_oracle_imports_only_the_standard_library():
    allowed = {"collections", "contextlib", "dataclasses", "fractions", "functools", "itertools"}
    allowed |= {"math", "operator", "random", "typing"}
    files = [p for p in Path(__file__).parent.glob("*.py") if p.stem not in ("harness", "test_oracle")]
    imported = set()
    for node in (node for path in files for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {tuple((prefix + alias.name).split(".")[:2]) for alias in node.names}
    own = {("oracle", path.stem) for path in files}
    assert "fractions" in {name[0] for name in imported - own} <= allowed


@pytest.mark.parametrize(
    ("quantity", "slip", "value"),
    [
        # Each claim draws its own W, so the sum is Binomial(2, 1/2); a shared draw adds 2 Var(W).
        (variance(make.compound(number(2), make.bernoulli(W))), None, "1/2"),
        (variance(make.mixed(make.compound(number(2), make.bernoulli(T)), T)), None, "5/8"),
        (variance(make.thinned(number(2), W)), None, "5/8"),
        (variance(make.compound(number(2), COIN)), "product", "1"),
        (quantities.covariance(COIN, make.compound(number(2), COIN)), None, "0"),
        (quantities.covariance(COIN, make.mixture([COIN, number(5)], [HALF, HALF])), None, "1/8"),
        (quantities.covariance(W, make.named("N", make.bernoulli(W))), None, "1/16"),
        (quantities.covariance(W, make.named("N", make.bernoulli(W))), "independence", "0"),
        # P(N = 2) = 5/16 and P(N = 1) = 6/16.
        (quantities.summary("E", make.truncated(make.binomial(number(2), W), number(1))), None, "16/11"),
        (quantities.summary("E", make.discretized(W, HALF, "round")), None, "3/4"),
        (quantities.summary("P", HEADS), "boundary", "1"),
        (quantities.at_point("quantile", W, Fraction(1, 2)), None, "1/4"),
        (quantities.at_point("tvar", W, Fraction(1, 4)), None, "7/12"),
        (quantities.at_point("cumulant", COIN, Fraction(4)), None, "-1/8"),
    ],
    ids=str,
)
def test_values_worked_by_hand(quantity, slip, value):
    assert Reading({}, slip).value(quantity) == Fraction(value)


def test_a_conditioned_law_has_no_joint_law_with_its_source():
    with pytest.raises(UnusableError, match="no joint law"):
        Reading({}).value(quantities.covariance(COIN, make.given(COIN, HEADS)))


@pytest.mark.parametrize(
    "false",
    [
        Case("evaluate", "E(Bernoulli(p))", {"p": Fraction(1, 3)}, Fraction(1, 3) + Fraction(1, 10**22)),
        Case("derive", "E(Bernoulli(1/3))", {}, None),
        Case("truth", "E(Bernoulli(1/3)) = 1/2", {}),
        Case("slip", "E(Bernoulli(1/3)) = 1/3", {}),
    ],
    ids=lambda false: false.job,
)
def test_the_harness_notices_a_disagreement(false):
    assert outcome_of(false, SECONDS).kind == "wrong"


@pytest.mark.parametrize("error", [KeyError("x"), symcomp.OutOfReachError("this is a fault of symcomp")])
def test_a_fault_is_no_refusal(error, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(symcomp, "evaluate", fail)
    assert outcome_of(Case("evaluate", "1/2", {}, None), SECONDS).kind == "internal error"


@pytest.mark.parametrize("job", dict.fromkeys(JOBS))
def test_symcomp_agrees_with_the_oracle(job):
    cases = [case(SEED, index) for index in range(CASES) if JOBS[index % len(JOBS)] == job]
    outcomes = [outcome_of(each, SECONDS) for each in cases]
    failures = [report(*pair) for pair in zip(cases, outcomes, strict=True) if pair[1].is_failure]
    assert not failures, "\n".join(failures)
    assert Counter(outcome.kind for outcome in outcomes)["right"] >= 0.8 * len(cases)
