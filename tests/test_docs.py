"""The examples in the README and the manual run, and print what is shown."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(language, page):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(language, p)], ids=lambda page: page.name
    )


def symcomp(*words):
    return subprocess.run([sys.executable, "-m", "symcomp", *words], capture_output=True, encoding="utf-8")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Examples may read the shipped sheets, and write where they stand."""
    for shipped in ("derivations", "examples"):
        (tmp_path / shipped).symlink_to(ROOT / shipped)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONUTF8", "1")
    return tmp_path


@pages_with("pycon")
def test_python_examples(page):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks("pycon", page)), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


@pages_with("console")
def test_commands(page):
    examples = (re.findall(r"^\$ symcomp (.*)\n((?:(?!\$ ).*\n)*)", b, re.M) for b in blocks("console", page))
    for command, shown in (example for block in examples for example in block):
        done = symcomp(*shlex.split(command))
        printed = done.stdout + done.stderr
        outputs = [printed, done.stdout] if done.returncode == 0 else [printed]  # remarks may be left out
        assert any(doctest.OutputChecker().check_output(shown, o, FLAGS) for o in outputs), (
            f"{command}\n{printed}"
        )


@pages_with("sym")
def test_sheets(page, folder):
    (folder / "page.sym").write_text("\n## example\n".join(blocks("sym", page)), encoding="utf-8")
    done = symcomp("verify", "page.sym")
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_book_holds():
    """Its first chapters; .ci/run verifies and typesets all of it."""
    done = symcomp("verify", *sorted(Path("derivations").glob("0[1-3]-*.sym")))
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_page_of_laws_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "write_laws.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"]()


def test_the_notebook_runs_and_typesets():
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("Var" in data.get("text/latex", "") + data.get("text/markdown", "") for data in shown)
    assert any("image/png" in data for data in shown)
