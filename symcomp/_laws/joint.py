"""Where a model leaves a joint law open, and the words that say so."""

from collections.abc import Set
from functools import lru_cache

import sympy as sp

from symcomp._laws.dependence import (
    ancestry,
    entangled,
    fix,
    is_random,
    replaceable,
    unfold,
    unfold_shared,
    variables,
)
from symcomp._laws.finite import Finite
from symcomp._laws.notation import plain
from symcomp._laws.operations import Mixed, Mixture
from symcomp._laws.process import AtTime, OfProcess, Periods
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._runtime.errors import InputError, OutOfReachError


@lru_cache(maxsize=1024)
def drawable(expr: sp.Basic) -> sp.Basic:
    """`expr` in variables that can be drawn one by one, each after its parents."""
    for variable in ancestry(expr) if any(entangled(unfold(expr))) else ():
        inlined = variable.law.inlined() if isinstance(variable.law, Mixed) else None
        if inlined is not None and replaceable(variable, expr):
            return drawable(fix(expr, variable, inlined))
    refuse_unknown_joint_law(expr)
    return unfold_shared(expr, Region())


def refuse_unknown_joint_law(expr: sp.Basic) -> None:
    """Refuse unless parameters and processes state all the dependence in `expr`."""
    expr = unfold(expr)
    pair = next(entangled(expr), None)
    if pair is None:
        return
    for variable in ancestry(expr):
        law = variable.law
        if not isinstance(law, Mixture | Finite) or not set(pair) & set(ancestry(variable)[1:]):
            continue
        if replaceable(variable, expr):  # its cases exclude each other, so they need no joint law
            cases = law.masses() if isinstance(law, Finite) else zip(law.components, law.weights, strict=True)
            for case, weight in cases:
                refuse_unknown_joint_law(sp.Tuple(fix(expr, variable, case), weight))
            return
    raise OutOfReachError(_reason(*map(_as_written, pair)))


def _as_written(variable: Variable) -> Variable:
    while variable.tag.owner is not None:
        variable = variable.tag.owner
    return variable


def _reason(first: Variable, second: Variable) -> str:
    names = [
        f"the claims of {plain(v.law.process)}" if isinstance(v.law, Periods) else plain(v)
        for v in (first, second)
    ]
    if first.tag.identity == second.tag.identity:
        cause = f"{names[0]} stands here with two sets of parameters, whose joint law is not defined"
        return f"{cause}: declare a second variable for one of them"
    if isinstance(first.law, AtTime) and isinstance(second.law, AtTime):
        return (
            f"the joint law of {names[0]} and {names[1]} is out of reach: put one Mixed around both or around"
            " neither, and use at most six times whose order is open"
        )
    if isinstance(first.law, OfProcess) and isinstance(second.law, OfProcess):
        cause, remedy = "they belong to one process", "declare a second process"
    else:
        cause = "one takes only its law from the other, or both from a third"
        remedy = "write Compound(1, ...) around one of them"
    return (
        f"the joint law of the dependent variables {names[0]} and {names[1]} is not known, since {cause}:"
        f" ask about each alone, or {remedy} to make them independent"
    )


def refuse_running_over(body: sp.Basic, symbols: Set[sp.Symbol]) -> None:
    """A variable has a law for each value of a symbol, but no joint law for several of its values."""
    for variable in variables(body):
        for symbol in sorted(variable.free_symbols & symbols, key=str):
            raise InputError(
                f"the law of {plain(variable)} varies with {symbol.name}, so a sum, an integral,"
                f" a derivative or a limit over {symbol.name} is not defined for it: take that of a quantity"
                " such as E(...), or write the terms out"
            )


def refuse_running_laws(expr: sp.Basic) -> None:
    """`refuse_running_over` for each symbol that is bound in `expr`, outside laws and quantities."""
    if is_random(expr) and not isinstance(expr, Variable):
        for arg in expr.args:
            refuse_running_over(arg, arg.free_symbols - expr.free_symbols)
            refuse_running_laws(arg)
