"""Trials as a reader sees them."""

from collections.abc import Sequence

import sympy as sp

from symcomp._derive.engine import closed_form
from symcomp._laws.finite import Discrete
from symcomp._laws.notation import plain
from symcomp._laws.operations import Mixture
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._trials.stand_ins import generic_variables, table
from symcomp._trials.trials import Trial
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding
from symcomp._verify.generic.search import LawSearch


def shown_point(case: Case, trial: Trial) -> dict[sp.Symbol, sp.Expr]:
    symbols = case.symbols
    return {symbol: value for symbol, value in trial.point.items() if symbol in symbols}


def shown_stand_ins(case: Case, trial: Trial) -> dict[sp.Expr, sp.Expr]:
    """The laws that the generic variables were given, with numbers for parameters."""
    used = {v.tag.identity: v for v in generic_variables(sp.Tuple(*case.written, *case.model))}
    pairs = ((used.get(role.tag.identity), concrete) for role, concrete in trial.stand_ins.items())
    return {variable: _law_at(concrete, trial) for variable, concrete in pairs if variable is not None}


def _law_at(concrete: Variable, trial: Trial) -> Variable:
    numeric = concrete.xreplace(dict(trial.point)).named("")
    moments = {part: closed_form(part, Region()).expr for part in numeric.atoms(Quantity)}  # of other laws
    law = (numeric := numeric.xreplace(moments)).law
    if isinstance(law, Mixture):  # a part that was added to fit a moment may have no weight
        parts = {
            part: weight for part, weight in zip(law.components, law.weights, strict=True) if weight != 0
        }
        return Mixture.new(list(parts), list(parts.values())) if len(parts) > 1 else next(iter(parts))
    return table(sorted(law.masses(), key=sp.default_sort_key)) if isinstance(law, Discrete) else numeric


def at_trial(case: Case, trial: Trial) -> str:
    """Words such as " at p = 1/2, X ~ Poisson(2)"; empty if there is nothing to choose."""
    parts = [f"{symbol.name} = {plain(value)}" for symbol, value in shown_point(case, trial).items()]
    parts += [f"{plain(variable)} ~ {plain(law)}" for variable, law in shown_stand_ins(case, trial).items()]
    return f" at {', '.join(parts)}" if parts else ""


def evidence(case: Case, agreed: Sequence[Finding], search: LawSearch | None) -> str:
    """What `confirmed` rests on."""
    digits = min((finding.digits for finding in agreed if finding.digits), default=0)
    words = "it holds"
    if case.claim.relation == "=":
        words = f"the sides agree to {digits} digits or more" if digits else "the sides are equal"
    if case.is_single:
        return (
            words
            if digits and case.claim.relation == "="
            else f"{words} by the estimated errors of its sides"
        )
    points = len({tuple(finding.trial.point.values()) for finding in agreed})
    words += f" at {points} point{'s' * (points > 1)}" * bool(case.symbols)
    castings = {finding.trial.casting: finding.trial for finding in agreed if finding.trial.casting.recipes}
    if not castings:
        return words
    titles = [law.law.title for trial in castings.values() for law in trial.stand_ins.values()]
    titles = list(dict.fromkeys([*titles, *(search.titles if search else ())]))
    searched = (
        f"; a search through {len(search.laws)} more found no failure" if search and search.laws else ""
    )
    return f"{words} under {len(castings)} choices of stand-in laws{searched} ({', '.join(titles)})"
