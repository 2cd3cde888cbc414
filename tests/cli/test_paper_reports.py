"""Verdicts on a paper, and the report that is sent on."""

import shutil
from pathlib import Path

import pytest

import symcomp as sc
from symcomp._cli import main
from symcomp._render.document import compile_pdf

SAMPLE = Path(__file__).parents[2] / "examples" / "paper.tex"
LABEL = r"\input{x} 100% $a_b$ *c* " + "w" * 150
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def test_only_the_row_that_goes_wrong_is_refuted(tmp_path):
    paper = tmp_path / "paper.tex"
    paper.write_text(SAMPLE.read_text().replace(r"\frac{2\lambda}", r"\frac{3\lambda}"))
    row = next(n for n, line in enumerate(paper.read_text().split("\n"), 1) if "eq:variance" in line)
    verdicts = sc.verify_sheet(paper)
    failed = [(v.verdict, v.file, v.line, v.label) for v in verdicts if not v]
    assert (len(verdicts), failed) == (6, [("refuted", str(paper), row, "eq:variance")])


def test_a_condition_is_assumed_for_its_display_and_derive_lines_are_derived(tmp_path, capfd):
    paper = tmp_path / "paper.md"
    marker = "<!-- symcomp: check -->"
    derive = "<!-- symcomp: derive E(Poisson(a)) -->"
    paper.write_text(f"{marker}\n$$|x| = x, \\quad x > 0$$\n{marker}\n$$|x| = x$$\n{derive}")
    assert [bool(verdict) for verdict in sc.verify_sheet(paper)] == [True, False]
    assert main(["derive", str(paper)]) == 0
    assert "= a" in capfd.readouterr().out


def report(folder, name):
    sheet = folder / "a_#&.sym"
    sheet.write_text(f"## {LABEL}\nN ~ Poisson(lambda)\n[{LABEL}] E(N^2) = lambda^2\n2x = 1\n")
    assert main(["verify", str(sheet), "-o", str(folder / name)]) == 2
    return (folder / name).read_text()


def test_a_report_in_markdown(tmp_path):
    text = report(tmp_path, "report.md")
    for part in ("1 refuted, 1 error", "Counterexample", "Right side", "Poisson", "Derivation of the right"):
        assert part in text
    assert r"\$a\_b\$ \*c\*" in text


@needs_tex
def test_a_report_in_latex_keeps_text_as_text_and_within_the_line(tmp_path):
    text = report(tmp_path, "report.tex")
    assert r"\input" not in text
    assert "Overfull" not in compile_pdf(text)[1]


@needs_tex
def test_the_sample_compiles():
    assert compile_pdf(SAMPLE.read_text())[0].startswith(b"%PDF")


@pytest.mark.parametrize("name", ["paper.tex", "part.tex", "report.doc"])
def test_a_report_is_refused_before_the_work(tmp_path, capfd, name):
    files = {"paper.tex": r"\input{part}", "part.tex": "% symcomp: 1 = 1"}
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    assert main(["verify", str(tmp_path / "paper.tex"), "-o", str(tmp_path / name)]) == 2
    assert capfd.readouterr().out == ""
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
