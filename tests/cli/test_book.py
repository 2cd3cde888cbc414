"""A folder of sheets as a book, and one sheet as an article."""

import shutil
import subprocess

import pytest

from symcomp._cli import main

FIRST = r"""# Counts & costs

# It costs $5, or 10% \input{secret}
# on two lines.

## The Poisson law
# Before the model.
N ~ Poisson(lambda)  # an aside
derive E(N^2)
# Between the two.
derive Var(2*N)
[mean] E(N) = lambda
"""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "small-book"
    folder.mkdir()
    (folder / "1-counts.sym").write_text(FIRST, encoding="utf-8")
    (folder / "2-a-misprint.sym").write_text("# No title.\n\nX ~ Bernoulli(p)\nE(X) = p^2", encoding="utf-8")
    return folder


def stand_in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_a_folder_makes_a_book_with_verdicts(folder, capfd):
    assert main(["derive", str(folder), "-o", str(folder / "book.md")]) == 1
    assert "2-a-misprint.sym:4:1: refuted" in capfd.readouterr().err
    text = (folder / "book.md").read_text(encoding="utf-8")
    assert stand_in_order(
        text,
        *("# Small book", "2. A misprint", r"## Counts \& costs", r"\input{secret} on two lines."),
        *("### The Poisson law", "Before the model.", "**Model**", "Between the two.", "**Proved:**"),
        *("## A misprint", "No title.", "**Refuted:**"),
    )
    assert text.count(r"\operatorname{Poisson}") == 1
    assert "aside" not in text


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX")
def test_the_pdf_has_contents_and_prose_stays_text(folder):
    main(["derive", str(folder), "-o", str(folder / "book.pdf")])
    text = subprocess.check_output(["pdftotext", folder / "book.pdf", "-"], encoding="utf-8")
    assert text.count("Counts & costs") == 2
    assert r"It costs $5, or 10% \input{secret} on two lines." in text


def test_one_sheet_keeps_its_title_and_prose(folder):
    assert main(["derive", str(folder / "1-counts.sym"), "-o", str(folder / "one.tex")]) == 0
    text = (folder / "one.tex").read_text(encoding="utf-8")
    assert stand_in_order(text, r"\section*{Counts \& costs}", r"\subsection*{The Poisson law}", "Between")
    assert "tableofcontents" not in text


@pytest.mark.parametrize(
    ("total", "is_redrawn"),
    [("Compound(n, Poisson(L))", True), ("Mixed(Compound(n, Poisson(l)), l, L)", False)],
)
def test_the_model_says_whether_terms_share_their_rate(total, is_redrawn, capfd):
    main(["derive", f"L ~ Generic(); S ~ {total}; E(S)"])
    said = capfd.readouterr().out
    assert ("its own L" in said, "one draw of L" in said) == (is_redrawn, not is_redrawn)
