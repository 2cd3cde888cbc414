"""Where a recurrence stands in the Panjer class, and the way back from (a, b, order) to a law's name."""

from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.records import Statement
from symcomp._derive.recurrences.relation import Recursion, formula_of, in_order
from symcomp._laws.claims import Claim
from symcomp._laws.families.binomial import Binomial
from symcomp._laws.families.extended import ETNB, ExtendedLogarithmic, ExtendedNegativeBinomial
from symcomp._laws.families.logarithmic import Logarithmic
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.modified import Truncated, ZeroModified
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable


class Pair(NamedTuple):
    """The coefficient a + b/k."""

    a: sp.Expr
    b: sp.Expr


def pair_of(coefficient: sp.Expr, k: sp.Symbol, region: Region) -> Pair | None:
    line = sp.cancel(k * coefficient)
    a = sp.cancel(line.diff(k))
    if k in a.free_symbols:
        return None
    return Pair(collected(a, region), collected(sp.cancel(line - a * k), region))


def classified(found: Recursion, count: sp.Expr, region: Region) -> Recursion:
    """`found`, with its class and its law if it is of Panjer's form."""
    if found.order != 1 or found.forcing or found.last != sp.oo:
        return found
    pair = pair_of(found.coefficients[sp.S.One], found.index, region)
    order = found.first - 1
    modified = found.lowest != order
    if pair is None or (modified and order != 1):
        return found
    found = replace(found, coefficients={sp.S.One: in_order([pair.a, pair.b / found.index])})
    member = "the (a, b, 1) class" if modified else "the Panjer class of order {1}"
    values = "" if tuple(map(str, pair)) == ("a", "b") else ", with (a, b) = ({2}, {3})"
    words = f"So {{0}} belongs to {member}{values}."
    law = _law_of(pair, order, region)
    if law is None:
        return replace(found, closing=Phrase(words + _cases(order), (count, order, *pair)))
    if modified:
        law = ZeroModified.new(law[0], formula_of(found.at(0), region) or found.at(0)), law[1]
    named = law[0] if modified or law[1] == order else Truncated.new(law[0], order)
    is_news = not isinstance(count, Variable) or type(count.law) is not type(named.law)
    aside = Statement(Claim(count, "~=", named), words=phrase("These masses are those of a known law:"))
    return replace(found, closing=Phrase(words, (count, order, *pair)), asides=(aside,) * is_news)


def _cases(order: sp.Expr) -> str:
    if order == 0:
        return " It is binomial for a < 0, Poisson for a = 0 and negative binomial for a > 0."
    return (
        " Up to truncation it is binomial for a < 0 and Poisson for a = 0. For a > 0 it is negative binomial"
        " if r = 1 + b/a is positive, (extended) logarithmic if r is one of 0, -1, ...,"
        " and extended negative binomial otherwise."
    )


def _law_of(pair: Pair, order: sp.Expr, region: Region) -> tuple[Variable, sp.Expr] | None:
    """The basic law with these coefficients and its least value, if the region settles which it is."""
    a, b = pair
    if a == 0:
        return (Poisson.new(b), sp.S.Zero) if region.proves(b > 0) else None
    r = collected(sp.cancel((a + b) / a), region)
    if region.proves(a < 0) and region.is_integer(r):
        return Binomial.new(-r, collected(a / (a - 1), region)), sp.S.Zero
    if not region.proves(a > 0):
        return None
    if region.proves(r > 0):
        p = collected(1 - a, region)
        return Geometric.new(p) if r == 1 else NegativeBinomial.new(r, p), sp.S.Zero
    if r == 0:
        return Logarithmic.new(a), sp.S.One
    if region.is_integer(r) and region.proves(r < 0):
        return ExtendedLogarithmic.new(1 - r, a), 1 - r
    if region.proves(sp.And(r > -1, sp.Ne(r, 0), a < 1)):
        return ETNB.new(r, collected(a / (1 - a), region)), sp.S.One
    least = sp.ceiling(-r) if r.is_number else order
    if region.proves(sp.And(r > -least, r < 1 - least)):
        return ExtendedNegativeBinomial.new(least, r, a), least
    return None
