"""Write docs/laws.md from the laws' own declarations: `python docs/write_laws.py`."""

import inspect
from pathlib import Path

from symcomp._laws.vocabulary import LAWS

PAGE = Path(__file__).with_name("laws.md")
INTRODUCTION = """# Laws

Every law has the same name and parameters in a sheet and in Python. Where books disagree on a
parameter, its keyword is required; those are written with `=`. Any parameter may be a random
variable or a function of one, which makes a mixture.

This page is generated from the declarations by `python docs/write_laws.py`.

| Law | Meaning | Parameters |
|---|---|---|
"""
CONVENTIONS = """
## The same laws elsewhere

Each entry is in terms of symcomp's parameters. The tests hold the SciPy column against `scipy.stats`.
The last column has the letters of Klugman, Panjer and Willmot's *Loss Models*.

| Law | `scipy.stats` | R, density at `x` | Loss Models |
|---|---|---|---|
"""


def row(name: str) -> str:
    law = LAWS[name]
    call = ", ".join(
        p.name + (f"={p.default}" if p.default is not None else "=" * (p.keyword or p.optional))
        for p in law.parameters
    )
    meaning = " ".join(inspect.getdoc(law).split("\n\n")[0].split()).replace("|", "\\|")
    domains = "; ".join(
        f"`{p.name}` {p.domain.words}" for p in law.parameters if p.domain.words != "a real number"
    )
    return f"| `{name}({call})` | {meaning} | {domains} |\n"


def conventions(name: str) -> str:
    scipy, r, loss_models = LAWS[name].elsewhere
    cells = [scipy and f"`{scipy}`", r and f"`{r}`", loss_models]
    return f"| `{name}` | {' | '.join(cells)} |\n" if any(cells) else ""


def page() -> str:
    return INTRODUCTION + "".join(map(row, LAWS)) + CONVENTIONS + "".join(map(conventions, LAWS))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
