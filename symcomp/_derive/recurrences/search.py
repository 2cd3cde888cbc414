"""What a question about a recurrence asks for, and which route answers it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._derive.engine import context_of
from symcomp._derive.recognition import pooled_compound_poisson
from symcomp._derive.recurrences.compound import compound_recursion, integral_equation, random_sum
from symcomp._derive.recurrences.counts import SECONDS_PER_ROUTE, lowest_order
from symcomp._derive.recurrences.expansions import BinomialMoments, Densities, Expansion, Masses, Moments
from symcomp._derive.recurrences.log_series import by_log_series
from symcomp._derive.recurrences.panjer_class import classified
from symcomp._derive.recurrences.relation import Recursion, mass, new_symbol, shorthand, spelt_out
from symcomp._derive.shapes import is_plain, law_of
from symcomp._laws.dependence import all_variables, is_random
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Defined
from symcomp._laws.quantities import E, P, Pdf, Quantity
from symcomp._laws.region import Region
from symcomp._laws.support import is_count, is_nonnegative, support_of
from symcomp._laws.variable import Tag, Variable
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._runtime.requests import cache_unless_cut

_FORMS = "a count or a compound, or E(S^n), E(binomial(S, n)) or pdf(S, x) with a symbol for n or x"


def sequence_of(subject: sp.Expr, region: Region) -> tuple[sp.Expr, Expansion]:
    """The variable, and which of its sequences is meant."""
    if is_random(subject):
        compound = law_of(spelt_out(subject), Compound)
        if compound and not support_of(compound.claim, region).atoms:
            return subject, Densities(new_symbol("xuv", region, subject))
        return subject, Masses(new_symbol("knm", region, subject))
    match subject if isinstance(subject, Quantity) and is_plain(subject) else None:
        case E(args=(sp.Pow(args=(variable, index)), _)):
            kind: type[Expansion] = Moments
        case E(args=(sp.binomial(args=(variable, index)), _)):
            kind = BinomialMoments
        case P(args=(sp.Eq(args=(variable, index)), _)):
            kind = Masses
        case Pdf(args=(variable, index)):
            kind = Densities
        case _:
            raise InputError(f"recurrence takes {_FORMS}, not {plain(subject)}")
    if not (index.is_Symbol and is_random(variable)):
        raise InputError(f"recurrence takes {_FORMS}, not {plain(subject)}")
    if index in variable.free_symbols:
        raise InputError(f"{index} is a parameter of {plain(variable)}: give the index another name")
    return variable, kind(index)


def generic_sizes(variable: sp.Expr) -> list[Variable]:
    """The claims of any law on [0, oo), of which a recursion must assume more."""
    sums = [v.law for v in all_variables(variable) if isinstance(v.law, Compound)]
    return list(
        {
            law.claim: None
            for law in sums
            if isinstance(law.claim, Variable) and type(law.claim.law) is Generic
        }
    )


def as_generic_count(claim: Variable) -> Variable:
    tag = claim.tag
    return Variable(Tag(tag.identity, tag.name, tag.keywords, GenericCount), *claim.args[1:])


@cache_unless_cut(maxsize=256)
def find(variable: sp.Expr, kind: Expansion, region: Region) -> Recursion:
    if isinstance(kind, Masses) and not is_count(variable, region):
        raise InputError(
            f"{plain(variable)} has no recurrence for its masses, since it need not lie on 0, 1, 2, ...:"
            " use a count, or a compound whose claims are whole numbers or have a density"
        )
    for route in _routes(variable, kind):
        if found := route(variable, kind, region):
            return found
    reason = (
        "neither the ratio of its masses, nor a mixing density, nor its pgf gives one"
        if isinstance(kind, Masses) and not law_of(spelt_out(variable), Compound)
        else "that takes a count whose pgf has a linear differential equation of first order,"
        " and claims for which the recursion does not divide by 0"
    )
    raise OutOfReachError(f"no recurrence was found for {plain(kind.term(variable, kind.index))}: {reason}")


def _routes(
    variable: sp.Expr, kind: Expansion
) -> list[Callable[[sp.Expr, Expansion, Region], Recursion | None]]:
    """The way in which the law was written says which recursion is wanted first."""
    if not isinstance(kind, Masses):
        return [_compound]
    while defined := law_of(variable, Defined):
        variable = defined.expression
    if law_of(variable, Compound):
        return [_compound, _finite, _series]
    if variable.is_Add and any(term.is_Mul for term in variable.args):
        return [_series, _finite, _compound]
    return [_finite, _compound, _series]


def _finite(variable: sp.Expr, kind: Expansion, region: Region) -> Recursion | None:
    found = lowest_order(variable, kind.index, region)
    return classified(found, variable, region) if found else None


def _series(variable: sp.Expr, kind: Expansion, region: Region) -> Recursion | None:
    return briefly(SECONDS_PER_ROUTE, partial(by_log_series, variable, kind.index, region))


def _compound(variable: sp.Expr, kind: Expansion, region: Region) -> Recursion | None:
    whole = spelt_out(variable)
    law = law_of(pooled_compound_poisson(whole, context_of(region)) or whole, Compound)
    if law is None and (isinstance(kind, Masses | Densities) or not is_count(variable, region)):
        return None
    count, claim = (law.count, law.claim) if law else (variable, sp.S.One)
    model = random_sum(variable, count, claim, kind.index, region)
    if model is None:
        return None
    if isinstance(kind, Densities):
        has_density = not support_of(claim, region).atoms or claim in generic_sizes(whole)
        if not (has_density and is_nonnegative(claim, region)):
            raise InputError(
                f"the integral equation needs positive claims with a density, unlike {plain(claim)}"
            )
        return None if model.regrouped else integral_equation(model, kind, region)
    found = compound_recursion(model, kind, region)
    nested = law_of(model.claim, Compound)
    inner = _compound(model.claim, kind, region) if found and nested else None
    if found is None or inner is None or nested is None:
        return found
    k = kind.index
    letters = shorthand("vw", mass(nested.claim, k), k, variable) if isinstance(kind, Masses) else ()
    return replace(found, inner=inner, shorthands=(*found.shorthands, *letters))
