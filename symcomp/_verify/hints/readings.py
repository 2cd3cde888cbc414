"""Other readings of the model under which a claim might hold: another convention, or a special value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import all_variables
from symcomp._laws.notation import plain
from symcomp._laws.parameters import PROBABILITY, Parameter
from symcomp._laws.region import opaque_parts
from symcomp._laws.validity import is_finiteness
from symcomp._laws.variable import Tag, Variable
from symcomp._trials.points import meets
from symcomp._verify.hints.screen import Probe, balances, compared, is_near


@dataclass(frozen=True)
class Reading:
    message: str
    claim: Claim
    setting: Setting
    is_other_law: bool = False  # which may have a range of its own


def conventions(claim: Claim, setting: Setting, probes: list[Probe]) -> Iterator[Reading]:
    for variable in all_variables(sp.Tuple(claim.left, claim.right)):
        if not variable.name and claim.relation == "~=":  # there the law is part of the formula
            continue
        for meaning, other in other_conventions(variable):
            law = f"{variable.name} ~ " * bool(variable.name) + plain(other.named(""))
            reading = _read(f"it holds for {law}: {meaning}", claim, setting, {variable: other})
            if balances(compared(reading.claim), probes):
                yield replace(reading, is_other_law=True)


def special_values(
    claim: Claim, setting: Setting, conditions: tuple[sp.Basic, ...], probes: list[Probe]
) -> Iterator[Reading]:
    """Only the parameters of laws are tried, and only admissible values that leave something to claim."""
    sides = sp.Tuple(claim.left, claim.right)
    parameters = sp.Tuple(*sides.atoms(Variable)).free_symbols
    symbols = sorted((s for s in parameters or sides.free_symbols if not s.is_Dummy), key=str)
    for symbol, value in ((symbol, sp.Integer(value)) for value in (1, 0) for symbol in symbols):
        if not all(
            meets(c, {symbol: value})
            for c in conditions
            if c.free_symbols == {symbol} and not opaque_parts(c) and not is_finiteness(c)
        ):
            continue
        moved = [probe.at(symbol, value) for probe in probes]
        if claim.relation != "=" or (balances(compared(claim), moved) and _varies(claim, moved)):
            message = f"it holds when {symbol.name} = {value}, but not in general"
            yield _read(message, claim, setting, {symbol: value})


def _varies(claim: Claim, probes: list[Probe]) -> bool:
    first, *others = (probe.value(compared(claim)[0][0]) for probe in probes)
    return any(not is_near(first, other) for other in others)


def _read(message: str, claim: Claim, setting: Setting, change: dict[sp.Expr, sp.Expr]) -> Reading:
    declared, assumptions = (
        tuple(part.xreplace(change) for part in parts) for parts in (setting.declared, setting.assumptions)
    )
    changed = replace(claim, left=claim.left.xreplace(change), right=claim.right.xreplace(change))
    kept = tuple(condition for condition in assumptions if condition is not sp.true)
    return Reading(message, changed, replace(setting, declared=declared, assumptions=kept))


def other_conventions(variable: Variable) -> Iterator[tuple[str, Variable]]:
    """The variable with its arguments read as other books read them, and words for the difference."""
    law = variable.law
    for parameter, keyword, value in law.arguments():
        for meaning, spelling, meant in _other_meanings(parameter, keyword, value):
            pairs = [(spelling, meant) if name == keyword else (name, old) for name, old in law.given.items()]
            yield meaning, _remade(variable, dict(pairs))
    if any(parameter.name == "start" for parameter in law.parameters):
        start = 1 - law.given.get("start", sp.S.Zero)
        yield f"the support starts at {start}", _remade(variable, {**law.given, "start": start})


def _other_meanings(parameter: Parameter, keyword: str, value: sp.Expr) -> Iterator[tuple[str, str, sp.Expr]]:
    for other in parameter.keywords:
        if other != keyword:
            yield f"{plain(value)} is taken as {other}, not as {keyword}", other, value
    if parameter.spellings:
        return
    if parameter.domain is PROBABILITY:
        yield "the probability is that of the opposite outcome", keyword, 1 - value
    elif keyword == "scale":
        yield f"{plain(value)} is taken as a rate, not as a scale", keyword, 1 / value
    elif keyword == "sigma":
        yield f"{plain(value)} is taken as a variance, not as a standard deviation", keyword, sp.sqrt(value)


def _remade(variable: Variable, given: dict[str, sp.Basic]) -> Variable:
    tag = variable.tag
    return Variable(Tag(tag.identity, tag.name, tuple(given), tag.kind), *given.values())
