"""Working out a table of ruin probabilities in worker processes, and reporting it."""

from pathlib import Path

from symcomp._api.ruin_table import RESERVE, RuinTable, format_for
from symcomp._cli.inputs import check_output, load
from symcomp._cli.terminal import Status, refuse, remark, say
from symcomp._cli.values import outcomes_at
from symcomp._laws.risk import is_process
from symcomp._runtime.errors import InputError
from symcomp._sheet.grid import read_grid


def report_ruin(
    text: str, at: str, digits: int, output: Path | None, as_json: bool, seconds: float
) -> Status:
    points, sheet = read_grid([at]), load(text)
    if sheet.errors:
        return refuse(sheet.errors)
    if points[0].values.keys() != {RESERVE}:
        raise InputError("--at gives the reserves, which are called u: write it as --at u=0..10")
    section = sheet.sections[-1] if sheet.sections else None
    subjects = () if section is None else [section.bare.expr] if section.bare else section.setting.declared
    if len(processes := list(filter(is_process, subjects))) != 1:
        raise InputError("declare one RiskProcess, or end with the one that is meant")
    if output:
        format_for(output)
        check_output(output, sheet)
    table = RuinTable(
        processes[0], points, digits, lambda question: outcomes_at(question, points, 1, seconds)
    )
    if output:
        table.save(output)
    if as_json:
        say(table._written("json"))
    elif not output:
        say(str(table))
    for name, reason in table.reasons.items() if output else ():
        remark(f"no {name}: {reason}")
    return Status.UNDECIDED if "exact" in table.reasons else Status.HOLDS
