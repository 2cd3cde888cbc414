import importlib.util
import time
from functools import partial
from pathlib import Path

import pytest

from symcomp._laws.notation import plain_claim
from symcomp._runtime.workers import fall_back_on, run_jobs
from symcomp._sheet.reader import read_inline
from symcomp._verify import judge
from symcomp._verify.hints import repairs, search

POISSON = "N ~ Poisson(a); "
GAMMA = "X ~ Gamma(a, rate=b); "
COMPOUND = "N ~ Binomial(n, p); X ~ Generic(); S ~ Compound(N, X); "


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    for limit in ("_SCREENING", "_READINGS", "_PARTS", "_ALL"):
        monkeypatch.setattr(search, limit, 30)


def read(text):
    ((line, section),) = read_inline(text).claim_lines()
    return line.links, section.setting


def hints_on(text):
    verdict = judge.judge_chain(*read(text), 60)
    assert verdict.verdict == "refuted"
    return verdict.hints


@pytest.mark.parametrize(
    ("model", "wrong", "right", "words"),
    [
        (COMPOUND, "Var(S) = n*p*E(X^2) - p^2*E(X)^2", "Var(S) = n*p*E(X^2) - n*p^2*E(X)^2", "factor n"),
        (GAMMA, "Var(X) = E(X^2) - E(X)", "Var(X) = E(X^2) - E(X)^2", "E(X) should be E(X)^2"),
        (GAMMA, "b/a = E(X)", "a/b = E(X)", "on the left"),
        (GAMMA, "X ~= Gamma(a, scale=b)", "X ~= Gamma(a, rate=b)", "rate=b"),
        (GAMMA, "E(X^2) < E(X)^2", "E(X^2) > E(X)^2", "wrong way round"),
        (POISSON, "P(N = 0) = exp(a)", "P(N = 0) = exp(-a)", "sign"),
        (POISSON, "E(N^3) = a^3 + a", "E(N^3) = a^3 + 3*a^2 + a", "term 3*a^2 is missing"),
        ("B ~ Bernoulli(p); ", "1 - E(B)^2 = (1 - p)^2", "1 - E(B)^2 = (1 - p)*(1 + p)", "/(1 - p)"),
        (POISSON, "E(N) = Var(N) = 2*a", "Var(N) = a", "2"),
        ("", "sum(2^j, j, 1, n) = 2^(n + 1) - 1; assume n >= 1", "sum(2^j, j, 1, n) = 2^(n + 1) - 2", "2"),
        ("", "1/3 + 1/3 ≈ 0.666", "2/3 ≈ 0.667", "cut off after 3"),
        ("", "pi ≈ 3.14195", "pi ≈ 3.14159", "right to 4 significant digits"),
        ("", "pi ≈ 31.4", "pi ≈ 3.1", "10 times too large"),
    ],
)
def test_the_fix_undoes_the_slip(model, wrong, right, words):
    hint = hints_on(model + wrong)[0]
    (expected,), _ = read(model + right)
    assert words in hint.message
    assert plain_claim(hint.fix) == plain_claim(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GAMMA + "E(X) = a*b", "Gamma(a, scale=b)"),
        ("N ~ Geometric(p); E(N) = 1/p", "starts at 1"),
        ("N ~ Bernoulli(p); E(N) = 1 - p", "Bernoulli(1 - p)"),
        ("X ~ Normal(m, s); Var(X) = s", "as a variance"),
        ("X ~ Beta(a, b, scale=c); E(X) = a/(a + b)", "holds when c = 1"),
    ],
)
def test_another_reading_is_named(text, words):
    assert any(words in hint.message and hint.fix is None for hint in hints_on(text))


@pytest.mark.parametrize("text", ["x = 2*x", "1 = 2", POISSON + "E(N) = 0"])
def test_no_fix_is_trivial(text):
    assert all(hint.fix.left != hint.fix.right for hint in hints_on(text) if hint.fix)


def test_a_factor_that_cancels_the_term_is_no_repair():
    model = "N ~ GenericCount(); X ~ Generic(); S ~ Compound(N, X); "
    assert not any(
        "factor" in hint.message for hint in hints_on(model + "Var(S) = E((N*E(X))^2) + Var(N*E(X))")
    )


def test_a_variant_that_only_passes_the_screen_is_not_shown(monkeypatch):
    monkeypatch.setattr(repairs, "balances", lambda pairs, probes: True)
    assert plain_claim(hints_on(POISSON + "E(N) = a^2")[0].fix) == "E(N) = a"


def test_a_fault_in_the_hints_leaves_the_refutation(monkeypatch, faults):
    monkeypatch.setattr(search, "Case", None)
    assert hints_on(POISSON + "E(N) = 2*a") == ()
    assert "TypeError" in faults()


def test_a_worker_that_is_killed_during_hints_reports_the_refutation(monkeypatch):
    monkeypatch.setattr(judge, "hints_on", lambda *arguments: time.sleep(60))
    (verdict,) = run_jobs([partial(judge.judge_chain, *read("1 = 2"), 60, fall_back_on)], 1)
    assert (verdict.verdict, verdict.hints) == ("refuted", ())


def test_slips_never_pass_and_rewritings_never_fail():
    spec = importlib.util.spec_from_file_location(
        "mutation", Path(__file__).parents[2] / "benchmarks/mutation.py"
    )
    mutation = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(mutation)
    results = [mutation.run_case(*case) for case in mutation.cases(0, 30)]
    assert [result for result in results if result.is_wrong] == []
    assert {("slip", "refuted"), ("rewriting", "proved")} <= {result[:2] for result in results}
