"""Tables of values: their formats, their doubles, and runs on several cores."""

import csv
import io
import json
import logging
import math
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from importlib.metadata import version

import mpmath
import pytest

from symcomp._cli import main
from symcomp._numeric.evaluator import Value

MASS = "N ~ Poisson(lambda); P(N = k)"
GRID = ("--at", "k=0..3", "--at", "lambda=0.5,2")


@pytest.fixture
def run(capfd):
    return lambda *words: (main([str(word) for word in words]), *capfd.readouterr())


def test_csv_records_its_grounds_and_keeps_the_order_of_the_grid(run, tmp_path):
    sheet = tmp_path / "mass.sym"
    sheet.write_text("N ~ Poisson(lambda)  # claims\nE(N) = lambda\nP(N = k)\n")
    assert run("eval", sheet, *GRID, "--digits", 25, "--jobs", 2, "-o", tmp_path / "a.csv") == (0, "", "")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text())))
    assert [(r["k"], r["lambda"]) for r in rows] == [(k, lam) for k in "0123" for lam in ("0.5", "2")]
    with mpmath.workdps(40):
        for row in rows:
            k, lam = int(row["k"]), mpmath.mpf(row["lambda"])
            assert abs(mpmath.mpf(row["value"]) * mpmath.exp(lam) * math.factorial(k) / lam**k - 1) < 1e-24
            assert (row["model"], row["digits"], row["version"]) == (MASS, "25", version("symcomp"))
            assert (row["guarantee"], row["method"]) == ("enclosed", "ball arithmetic")


def test_users_text_is_no_formula_in_a_spreadsheet(run):
    _, out, _ = run("eval", "-value + 1", "--at", "value=-pi,-2", "--format", "csv", "--digits", 2)
    rows = [(r["at value"], r["value"], r["model"]) for r in csv.DictReader(io.StringIO(out))]
    assert rows == [("'-pi", "4.1", "'-value + 1"), ("-2", "3.0", "'-value + 1")]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_latex_table_compiles_within_its_margins(run, tmp_path):
    from symcomp._render.document import compile_pdf

    text, path = "X_a ~ Exponential(rate=r_1); P(X_a > 2^2)/r_1", tmp_path / "a.tex"
    assert run("eval", text, "--at", "r_1=0,1/3,50", "--digits", 120, "--binary64", "-o", path)[0] == 2
    assert r"X\_a" in path.read_text()
    assert "Overfull" not in compile_pdf(path.read_text())[1]


@pytest.mark.parametrize(
    ("text", "double"),
    [
        ("1 + 2^-53", 1.0),  # ties go to the even neighbour
        ("1 + 3*2^-53", 1 + 2**-51),
        ("1 + 2^-53 + exp(-200)", 1 + 2**-52),  # rounding twice would miss these two
        ("1 + 3*2^-53 - exp(-200)", 1 + 2**-52),
        ("2^-1075", 0.0),
        ("2^-1075*(1 + exp(-99))", 5e-324),
        ("5*2^-1075", 1e-323),
        ("-exp(-10^6)", -0.0),
        ("2^1024 - 2^970 - 1", sys.float_info.max),
        ("2^1024 - 2^970", math.inf),
        ("-exp(10^6)", -math.inf),
        ("sqrt(2)", math.sqrt(2)),
        ("0.1 + 0.2", 0.1 + 0.2),
    ],
)
def test_the_double_is_rounded_once(run, text, double):
    (entry,) = json.loads(run("eval", text, "--binary64", "--json", "--digits", 3)[1])["values"]
    assert (entry["binary64"], entry["hex"]) == (repr(double), double.hex())


def test_binary64_moves_the_inputs(run):
    _, out, _ = run("eval", "x - 0.3", "--at", "x=0.1..0.3:0.2,pi", "--binary64", "--json", "--digits", 60)
    for entry, x in zip(json.loads(out)["values"], (0.1, 0.3, math.pi), strict=True):
        assert (float(entry["at"]["x"]), Fraction(entry["value"])) == (x, Fraction(x) - Fraction(0.3))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["1e400", "--binary64"], "too large for a double"),
        (["x", "--at", "x=1e400", "--binary64"], "too large for a double"),
        (["I", "--binary64"], "complex"),
        (["1", "-o", "a.xls"], ".csv"),
        (["1", "-o", "no/a.csv"], "folder does not exist"),
        (["1/x", "--at", "x=0", "-o", "old.csv"], "was not written"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("old")
    status, out, err = run("eval", *words)
    assert (status, out, [path.read_text() for path in tmp_path.iterdir()]) == (2, "", ["old"])
    assert message in err


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
def test_an_interrupted_run_leaves_the_old_file(tmp_path):
    (path := tmp_path / "old.csv").write_text("old")
    screen, terminal = os.openpty()
    words = ["eval", "gamma(1 + x/7)", "--at", "x=1..3000", "--digits", "9000", "--jobs", "2", "-o", path]
    with subprocess.Popen(
        [sys.executable, "-m", "symcomp", *words],
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        shown = b""
        while shown.count(b"/3000 values") < 2 and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 1000)
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        assert process.wait(60) == 130
    os.close(screen)
    os.close(terminal)
    assert b"] 0/3000 values" in shown
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker sees the patch")
def test_the_small_points_survive_large_ones_that_run_out_of_time(run, monkeypatch):
    def at(_, point):
        (k,) = point.values()
        return Value(str(k), "exact", (), 1) if k < 2 else time.sleep(1000)

    monkeypatch.setattr("symcomp._cli.values.Question.at", at)
    status, out, err = run("eval", "k", "--at", "k=0..9", "--timeout", 0.5)
    assert (status, out) == (3, "k=0  0\nk=1  1\n")
    assert "at k=3 and 5 more: left out" in err


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker sees the patch")
def test_enclosed_refuses_an_estimate(run, monkeypatch):
    def value(point, digits, **_):
        (k,) = point.values()
        return Value(str(k), "estimated" if k else "enclosed", ("a rule of thumb",), digits)

    monkeypatch.setattr("symcomp._tables.grids._evaluator", lambda *_: value)
    status, out, err = run("eval", "k", "--at", "k=0,1", "--enclosed")
    assert (status, out) == (3, "k=0  0\n")
    assert "at k=1: no error bound is proved" in err and "a rule of thumb" in err


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker sees the patch")
def test_debug_shows_what_a_worker_logs(run, monkeypatch, faults):
    def at(*_):
        logging.getLogger("symcomp.routes").debug("%s: taken", "a route")
        return 1 / 0

    monkeypatch.setattr("symcomp._cli.values.Question.at", at)
    err = run("eval", "2", "--debug")[2]
    assert "symcomp.routes: a route: taken" in err and "Traceback" in err
    err = run("eval", "2")[2]
    assert "internal error" in err and "a route" not in err and "Traceback" not in err
    assert "ZeroDivisionError" in faults()
