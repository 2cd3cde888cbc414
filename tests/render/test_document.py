"""Whole derivations, and the files that they are written to."""

import shutil

import pytest
import sympy as sp

import symcomp as sc
from symcomp._derive.records import Derivation, Step
from symcomp._laws import quantities as q
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._render.derivation import TERMINAL_COLUMNS, render
from symcomp._render.document import compile_pdf, latex_document, write_document

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
lam, r, p, x = sp.symbols("lambda r p x")
X = Generic.new().named("X")


def derivation_of(*exprs, reason="a reason", check="proved"):
    return Derivation(q.E(X), tuple(Step("rule", expr, phrase(reason), check) for expr in exprs), ())


@pytest.fixture(scope="module")
def wide():
    total = sp.Add(*(sp.Symbol("W") ** i * q.E(X**i) for i in range(1, 25)))
    factors = sp.Mul(*(r + i for i in range(30)))
    cases = sp.Piecewise((total, x > 0), (0, True))
    shapes = (
        total / (p + 1),
        factors / total,
        sp.exp(total),
        sp.sqrt(total),
        lam * total**3,
        cases,
        7**r * 7**300,
    )
    tenth = sc.derive(sc.E(sc.Compound(sc.NegativeBinomial(r, p), sc.Generic()) ** 10))
    return [derivation_of(*shapes, reason="a reason that goes on " * 9), tenth._record]


@needs_tex
def test_nothing_runs_off_the_page(wide):
    pdf, log = compile_pdf(latex_document(wide))
    assert pdf.startswith(b"%PDF")
    assert "Overfull" not in log


@needs_tex
def test_a_fragment_fits_a_plain_article(wide):
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    assert "Overfull" not in compile_pdf(preamble + render(wide, "latex") + r"\end{document}")[1]


def test_nothing_runs_off_the_terminal(wide):
    assert max(map(len, render(wide, "text").splitlines())) <= TERMINAL_COLUMNS


@needs_tex
def test_names_and_titles_stay_text(tmp_path):
    names = [r"\undefined{x}", "a$b%c#", "x^y&z~", "größe", "保费", "λ_1", "a_b_c", "x'", "θ_max", "}{"]
    count = Poisson.new(sp.Add(*map(sp.Symbol, names))).named("N_#1")
    write_document([Derivation(q.E(count), (), ())], tmp_path / "names.pdf", title=" ".join(names))
    assert (tmp_path / "names.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_only_an_unchecked_step_is_marked(format):
    assert "not checked" in render([derivation_of(x, check="unchecked")], format)
    assert "not checked" not in render([derivation_of(x)], format)


def test_a_missing_pdflatex_is_named_and_the_old_file_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    path = tmp_path / "old.pdf"
    path.write_text("old")
    with pytest.raises(sc.InputError, match="pdflatex"):
        write_document([derivation_of(x)], path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "cause"), [("out.docx", "format"), ("none/out.md", "folder")])
def test_a_bad_path_is_refused(tmp_path, name, cause):
    with pytest.raises(sc.InputError, match=cause):
        write_document([derivation_of(x)], tmp_path / name)
