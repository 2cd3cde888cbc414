"""What the installed symcomp offers to programs. Run at a release, this writes that release's record.

    python tests/released/interface.py tests/released/0.1

The folder must already hold the release's sheets and papers. Neither they nor the record change afterwards.
"""

import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import symcomp
from symcomp._cli import main

CLAIMS_FILE = str(Path(__file__).parents[2] / "examples" / "claims.csv")
COUNT = "N ~ Poisson(a); "
JSON_CALLS = {
    "verify": ["verify", COUNT + "E(N) = a^2"],
    "eval": ["eval", COUNT + "P(N = 1)", "--at", "a=2,-1"],
    "eval to doubles": ["eval", "exp(x)", "--at", "x=0.1", "--binary64"],
    "derive": ["derive", COUNT + "Var(N)"],
    "derive an answer": ["derive", COUNT + "recurrence(N)"],
    "simulate": ["simulate", COUNT + "P(N = 0)", "--at", "a=1"],
    "ruin": ["ruin", "R := RiskProcess(2, Exponential(rate=3), 1)", "--at", "u=2"],
    "fit": ["fit", CLAIMS_FILE, "--column", "amount", "--law", "LogNormal"],
    "check": ["check", CLAIMS_FILE, "--time", "date", "--amount", "amount"],
}
COMMANDS = ("verify", "eval", "derive", "plot", "simulate", "ruin", "fit", "check")


def signature_of(thing):
    """Its parameters as Python writes them, with 0 for every default; None if it is no function."""
    if not inspect.isfunction(thing):
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
        for p in inspect.signature(thing).parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1]


def result_classes():
    """The classes that have no public name, each by a call that gives one."""
    count = symcomp.Poisson(2)
    refuted = symcomp.verify(symcomp.E(count), -2)
    return {
        "frozen()": type(count.frozen()),
        "recurrence()": type(symcomp.recurrence(count)),
        "derive().steps[0]": type(symcomp.derive(symcomp.E(count)).steps[0]),
        "tabulate().rows[0]": type(symcomp.tabulate(symcomp.E(count), {}).rows[0]),
        "verify().counterexample": type(refuted.counterexample),
        "verify().correct": type(refuted.correct),
    }


def python_names():
    """Each public name and each public member of a class, with its signature."""
    things = {name: getattr(symcomp, name) for name in symcomp.__all__}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)} | result_classes()
    for name, kind in classes.items():
        ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] == "symcomp"]
        members = {member for base in ours for member in (*vars(base), *inspect.get_annotations(base))}
        things |= {f"{name}.{m}": getattr(kind, m, None) for m in members if not m.startswith("_")}
    return {name: signature_of(things[name]) for name in sorted(things)}


def printed(*words):
    with redirect_stdout(io.StringIO()) as output:
        main(words)
    return output.getvalue()


def flags(command):
    """`command` is empty for the program's own flags."""
    options = printed(*command.split(), "--help").partition("Options:")[2]
    spellings = re.findall(r"^  (-.*?)(?:  |$)", options, re.MULTILINE)  # without the help beside them
    return sorted(re.findall(r"(?<!\S)--?[a-z][\w-]*", " ".join(spellings)))


def json_keys(call):
    def below(value, place):
        if isinstance(value, list):
            return {key for item in value for key in below(item, place)}
        items = value.items() if isinstance(value, dict) else ()
        return {found for key, item in items for found in (place + key, *below(item, f"{place}{key}."))}

    return sorted(below(json.loads(printed(*JSON_CALLS[call], "--json")), ""))


def stored_files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.suffix in (".sym", ".tex"))


def standing(verdict):
    """A claim may move between proved and confirmed."""
    return "holds" if verdict in ("proved", "confirmed") else verdict


def record(folder):
    return {
        "python": python_names(),
        "flags": {command: flags(command) for command in ("", *COMMANDS)},
        "json": {call: json_keys(call) for call in JSON_CALLS},
        "verdicts": {
            name: [[v.line, standing(v.verdict)] for v in symcomp.verify_sheet(folder / name, timeout=120)]
            for name in stored_files(folder)
        },
    }


if __name__ == "__main__":
    release = Path(sys.argv[1])
    parts = (
        f' "{part}": {{\n' + ",\n".join(f'  "{key}": {json.dumps(v)}' for key, v in rows.items()) + "\n }"
        for part, rows in record(release).items()
    )
    (release / "record.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
