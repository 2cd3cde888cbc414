"""The command line: output, streams and exit statuses."""

import json
import os
import subprocess
import sys
import time

import mpmath
import pytest
import sympy as sp

from symcomp._cli import main
from symcomp._sheet.reader import read_expression

MODEL = "N ~ Poisson(lambda); "


@pytest.fixture
def run(capfd):
    return lambda *words: (main([str(word) for word in words]), *capfd.readouterr())


def process(*words, **options):
    return subprocess.run([sys.executable, *words], stderr=subprocess.PIPE, timeout=100, **options)


def test_verify_lists_the_counterexample_and_the_right_formula(run):
    status, out, err = run("verify", MODEL + "[mean] E(N) = lambda; Var(N) = lambda^2")
    assert (status, err) == (1, "")
    for part in ("[mean] E(N) = lambda", "at:      lambda = ", "left:", "right:", "correct: Var(N) = lambda"):
        assert part in out
    assert out.endswith("2 claims: 1 proved, 1 refuted\n")


@pytest.mark.parametrize("command", ["derive", "eval", "simulate"])
def test_a_redrawn_parameter_draws_a_warning_on_standard_error(run, command):
    model = "T ~ Discrete({1: 0.5, 2: 0.5}); N ~ Poisson(T); S ~ Compound(N, Bernoulli(T/4)); E(S)"
    status, out, err = run(command, model, "--json")
    assert status == 0 and json.loads(out)
    assert err.count("warning: each term of S draws its own T") == 1


def test_json_has_an_entry_a_line_and_bad_input_outranks_a_refutation(run):
    status, out, err = run("verify", "[a] 1 < 2 < 3; 1 = 2; 2x = 1", "--json")
    claims = json.loads(out)["claims"]
    assert [(c["label"], c["line"], c["verdict"]) for c in claims] == [
        ("a", 1, "proved"),
        (None, 2, "refuted"),
        (None, 3, "error"),
    ]
    assert {"counterexample", "correct", "hints", "reason"} <= claims[0].keys()
    assert status == 2
    assert "2*x" in err


def test_a_folder_is_searched_for_sheets(run, tmp_path):
    (tmp_path / "part").mkdir()
    for name in ("a.sym", "part/b.sym", "notes.txt"):
        (tmp_path / name).write_text("1 + 1 = 2\n")
    status, out, _ = run("verify", tmp_path, "--jobs", 1)
    assert (status, out.splitlines()[-1]) == (0, "2 claims: 2 proved")
    status, _, err = run("verify", tmp_path / "aa.sym")
    assert status == 2
    assert f"did you mean {tmp_path / 'a.sym'}" in err


def test_eval_over_a_range(run):
    status, out, _ = run(
        "eval", MODEL + "P(N = k)", "--at", "λ=2", "--at", "k=0..2", "--digits", 30, "--json"
    )
    values = json.loads(out)["values"]
    assert (status, values[1]["at"]) == (0, {"lambda": "2", "k": "1"})
    with mpmath.workdps(40):
        for entry, factor in zip(values, (1, 2, 2), strict=True):
            assert abs(mpmath.mpf(entry["value"]) - factor * mpmath.exp(-2)) < 1e-30


def test_text_may_start_with_a_minus_sign(run):
    assert run("eval", "-log(2)", "--digits", 5) == (0, "-0.69315\n", "(enclosed, by ball arithmetic)\n")


def test_a_point_without_a_value_leaves_the_others(run):
    status, out, err = run("eval", "1/k", "--at", "k=0,3", "--digits", 3)
    assert (status, out) == (2, "k=3  0.333\n")
    assert "at k=0" in err


def test_derive_gives_a_result_that_reads_back(run, tmp_path):
    status, out, _ = run("derive", MODEL + "derive E(N^2)", "--json", "-o", tmp_path / "a.tex")
    (derivation,) = json.loads(out)["derivations"]
    lam = sp.Symbol("lambda", real=True)
    assert (status, read_expression(derivation["result"]).expand()) == (0, lam + lam**2)
    assert all(step.keys() == {"latex", "reason", "check"} for step in derivation["steps"])
    assert r"\begin{document}" in (tmp_path / "a.tex").read_text()


def test_derive_never_overwrites_its_sheet(run, tmp_path):
    sheet = tmp_path / "a.txt"
    sheet.write_text("derive 1")
    assert run("derive", sheet, "-o", sheet)[0] == 2
    assert sheet.read_text() == "derive 1"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["verify", "N ~ Poisson(1)"], "no claim"),
        (["verify", "1 = 1", "--timeout", "nan"], "positive"),
        (["eval", "1 = 1"], "nothing to evaluate"),
        (["eval", "missing.sym"], "no file"),
        (["eval", MODEL + "E(N)"], "lambda"),
        (["eval", MODEL + "E(N)", "--at", "lamda=1"], "did you mean lambda"),
        (["eval", "1", "--digit", "3"], "--digits"),
        (["derive", "N ~ Poisson(1)"], "nothing to derive"),
    ],
)
def test_bad_input(run, words, message):
    status, out, err = run(*words)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker sees the patch")
@pytest.mark.parametrize(
    ("command", "text", "target"),
    [
        ("verify", "1 = 1", "_verify.timed.judge_chain"),
        ("eval", "7", "_cli.values.Question.at"),
        ("derive", "7", "_cli.derivations.derive"),
    ],
)
def test_the_deadline_stops_the_work(run, monkeypatch, command, text, target):
    monkeypatch.setattr(f"symcomp.{target}", lambda *_: time.sleep(1000))
    status, out, err = run(command, text, "--timeout", 0.05)
    assert status == 3
    assert "--timeout" in out + err


def test_the_output_says_that_a_step_was_cut_short(run, monkeypatch):
    monkeypatch.setattr("symcomp._verify.hints.search._ALL", 0)
    _, out, err = run("verify", "x^2 = 2*x; x + x = 2*x", "--json")
    assert [claim["cut_short"] for claim in json.loads(out)["claims"]] == [True, False]
    assert err.count("time cut some steps short") == 1


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (KeyError, 3)])
def test_no_traceback(run, monkeypatch, fault, status, faults):
    def fail(_):
        raise fault

    monkeypatch.setattr("symcomp._cli.values.load", fail)
    assert run("eval", "1")[0] == status
    assert bool(faults()) == (fault is KeyError)


def test_help_imports_nothing_heavy():
    done = process("-X", "importtime", "-m", "symcomp", "--help", stdout=subprocess.PIPE)
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert b"verify" in done.stdout
    assert not imported & {"sympy", "numpy", "rich", "lark", "flint"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet_and_is_no_refutation():
    reader, writer = os.pipe()
    os.close(reader)
    done = process("-m", "symcomp", "--version", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_ascii_terminal_gets_signs_spelt_out():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = process("-m", "symcomp", "verify", "π ≈ 3.14", stdout=subprocess.PIPE, env=environment)
    assert b"pi ~~ 3.14" in done.stdout
