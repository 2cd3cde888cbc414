"""Trials as a reader sees them."""

import sympy as sp

from symcomp._laws.finite import Discrete
from symcomp._laws.notation import plain
from symcomp._laws.variable import Variable
from symcomp._numeric.stand_ins import generic_variables, table
from symcomp._numeric.trials import Trial
from symcomp._verify.case import Case


def shown_point(case: Case, trial: Trial) -> dict[sp.Symbol, sp.Expr]:
    symbols = case.symbols
    return {symbol: value for symbol, value in trial.point.items() if symbol in symbols}


def shown_stand_ins(case: Case, trial: Trial) -> dict[sp.Expr, sp.Expr]:
    """The laws that the generic variables were given, with numbers for parameters."""
    used = {v.tag.identity for v in generic_variables(sp.Tuple(*case.written, *case.model))}
    pairs = trial.stand_ins.items()
    return {v: _law_at(concrete, trial) for v, concrete in pairs if v.tag.identity in used}


def _law_at(concrete: Variable, trial: Trial) -> Variable:
    numeric = concrete.xreplace(dict(trial.point)).named("")
    return (
        table(sorted(numeric.law.masses(), key=sp.default_sort_key))
        if isinstance(numeric.law, Discrete)
        else numeric
    )


def at_trial(case: Case, trial: Trial) -> str:
    """Words such as " at p = 1/2, X ~ Poisson(2)"; empty if there is nothing to choose."""
    parts = [f"{symbol.name} = {plain(value)}" for symbol, value in shown_point(case, trial).items()]
    parts += [f"{plain(variable)} ~ {plain(law)}" for variable, law in shown_stand_ins(case, trial).items()]
    return f" at {', '.join(parts)}" if parts else ""
