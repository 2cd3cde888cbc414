"""The examples in the README and the manual run, and print what is shown."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from symcomp._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(language, page):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(language, p)], ids=lambda page: page.name
    )


@pytest.fixture
def symcomp(capsys):
    """Runs a command in this process, which spares the imports and shows its internal errors."""
    return lambda *words: (main(words), *capsys.readouterr())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Examples may read the shipped sheets, and write where they stand."""
    for shipped in ("derivations", "examples"):
        (tmp_path / shipped).symlink_to(ROOT / shipped)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("pycon")
def test_python_examples(page):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks("pycon", page)), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


@pages_with("console")
def test_commands(page, symcomp):
    examples = (re.findall(r"^\$ symcomp (.*)\n((?:(?!\$ ).*\n)*)", b, re.M) for b in blocks("console", page))
    for command, shown in (example for block in examples for example in block):
        status, out, err = symcomp(*shlex.split(command))
        printed = out + re.sub(r"\(time cut some steps short.*\n", "", err)  # that depends on the machine
        outputs = [printed, out] if status == 0 else [printed]  # remarks may be left out
        assert any(doctest.OutputChecker().check_output(shown, o, FLAGS) for o in outputs), (
            f"{command}\n{printed}"
        )


@pages_with("sym")
def test_sheets(page, folder, symcomp):
    (folder / "page.sym").write_text("\n## example\n".join(blocks("sym", page)), encoding="utf-8")
    status, out, err = symcomp("verify", "page.sym")
    assert status == 0, out + err


def test_the_page_of_laws_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "write_laws.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"]()


def test_the_notebook_runs_and_typesets():
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("Var" in data.get("text/latex", "") + data.get("text/markdown", "") for data in shown)
    assert any("image/png" in data for data in shown)
