"""Derivations as a file: .tex, .pdf, .md or .txt."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from symcomp._derive.records import Derivation
from symcomp._render.derivation import latex_fragment, render
from symcomp._render.files import write_whole
from symcomp._render.spelling import latex_text, markdown_text, printable
from symcomp._runtime.errors import InputError, OutOfReachError, OutOfTimeError

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage{amsmath,amssymb}
\usepackage[margin=25mm]{geometry}
"""
LINE_EMS = 44  # 160 mm at 10 pt, less a margin for the error in our widths
_PDFLATEX_SECONDS = 120


def check_ending(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".tex", ".pdf", ".md", ".txt"):
        raise InputError(f"cannot tell the format of {path}: end its name in .tex, .pdf, .md or .txt")


def write_document(
    derivations: Sequence[Derivation], path: str | os.PathLike[str], title: str | None = None
) -> None:
    """Write the derivations in the format that the ending of `path` names."""
    check_ending(path)
    data: str | bytes
    match Path(path).suffix.lower():
        case ".tex":
            data = latex_document(derivations, title)
        case ".pdf":
            data, _ = compile_pdf(latex_document(derivations, title))
        case ".md":
            data = (f"# {markdown_text(title)}\n\n" if title else "") + render(derivations, "markdown") + "\n"
        case _:
            data = (f"{printable(title)}\n\n" if title else "") + render(derivations, "text") + "\n"
    write_whole(path, data)


def latex_document(derivations: Sequence[Derivation], title: str | None = None) -> str:
    heading = [rf"\section*{{{latex_text(title)}}}"] if title else []
    rule = "\n\n\\medskip\\hrule\\bigskip\n"
    body = rule.join(latex_fragment(derivation, LINE_EMS) for derivation in derivations) or r"\mbox{}"
    return "\n".join([PREAMBLE + r"\begin{document}", *heading, body, r"\end{document}", ""])


def compile_pdf(source: str, passes: int = 1) -> tuple[bytes, str]:
    """The PDF of a LaTeX document, and the log of its making. Contents take three passes to settle."""
    program = shutil.which("pdflatex")
    if program is None:
        raise InputError(
            "a PDF needs pdflatex, which is not on the PATH: install TeX (on Debian, texlive-latex-base,"
            " texlive-latex-recommended and lmodern), or write a .tex file and compile it elsewhere"
        )
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "derivation.tex"]
    with tempfile.TemporaryDirectory(prefix="symcomp-") as folder:
        Path(folder, "derivation.tex").write_text(source, encoding="utf-8")
        try:
            for _ in range(passes):
                run = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=_PDFLATEX_SECONDS,
                )
        except subprocess.TimeoutExpired:
            raise OutOfTimeError(
                f"pdflatex took over {_PDFLATEX_SECONDS} s: write a .tex file instead"
            ) from None
        log, pdf = run.stdout.decode(errors="replace"), Path(folder, "derivation.pdf")
        if run.returncode or not pdf.exists():
            cause = next((line[1:].strip() for line in log.splitlines() if line.startswith("!")), "no output")
            raise OutOfReachError(f"pdflatex failed ({cause}): write a .tex file to see its source")
        return pdf.read_bytes(), log
