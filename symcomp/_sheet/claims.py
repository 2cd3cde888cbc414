"""From the syntax tree of a claim to its links."""

from dataclasses import replace
from typing import cast

import sympy as sp

from symcomp._laws.claims import Claim, Relation
from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import Conditional
from symcomp._sheet.arithmetic import last_place
from symcomp._sheet.builder import Builder
from symcomp._sheet.cancelled import cancelled
from symcomp._sheet.source import SheetError
from symcomp._sheet.syntax import Node


def build_links(builder: Builder, chain: Node) -> tuple[Claim, ...]:
    nodes, signs = chain.parts[::2], chain.parts[1::2]
    sides = [
        builder.expression(node.parts[0] if node.kind == "tolerance" and sign == "≈" else node)
        for node, sign in zip(nodes, ["", *(sign.text for sign in signs)], strict=True)
    ]
    links = []
    for index, sign in enumerate(signs):
        left, right = sides[index : index + 2]
        _check_randomness(left, sign, right)
        if sign.text == "!=":
            raise SheetError(
                "!= cannot be claimed: claim < or >, or make it a condition with assume", sign.span
            )
        if sign.text != "≈":
            links.append(Claim(left, cast(Relation, sign.text), right))
        elif (tolerance := _tolerance(builder, nodes[index + 1])) is not None:
            links.append(Claim(left, "≈", right, tolerance))
        elif index == 0 and (tolerance := _tolerance(builder, nodes[0])) is not None:
            links.append(Claim(right, "≈", left, tolerance))
        else:
            raise SheetError(
                "after ≈ comes a printed number such as 0.9765, or a value with its tolerance: 1/3 ± 0.001",
                nodes[index + 1].span,
            )
    parts = cancelled(builder.built, sp.Tuple(*sides))
    lost = tuple(part for part in parts if not any(s.is_Dummy for s in part.free_symbols))
    return tuple(replace(link, cancelled=lost) for link in links)


def _check_randomness(left: sp.Expr, sign: Node, right: sp.Expr) -> None:
    if not is_random(left) and not is_random(right):
        if sign.span.text == r"\sim":
            raise SheetError(
                r"\sim compares laws, but nothing here is random: for an asymptotic claim, write that the"
                r" \lim of the ratio is 1",
                sign.span,
            )
        if sign.text == "~=":
            raise SheetError(
                "~= compares laws, but nothing here is random: for numbers write = or ≈", sign.span
            )
    elif sign.text == "~=":
        if left.is_Symbol:
            raise SheetError(f"{left} is not a random variable: declare it with {left} ~ ...", sign.span)
    elif sign.text == "≈" or not (left.has(Conditional) or right.has(Conditional)):
        raise SheetError(
            "a side of this claim is random: write ~= for equality in law, ~ to declare a variable,"
            " or P(...) for the probability of an event",
            sign.span,
        )


def _tolerance(builder: Builder, node: Node) -> sp.Expr | None:
    """How far a printed number may be off, or None if `node` is not one."""
    match node.kind, node.parts:
        case "tolerance", (_, stated):
            tolerance = builder.expression(stated)
            if not (tolerance.is_number and tolerance.is_nonnegative):
                raise SheetError("a tolerance must be a number, 0 or more", stated.span)
            return tolerance
        case "number", _:
            return last_place(node.text) / 2
        case "negative", (number,):
            return _tolerance(builder, number)
        case "multiply", (mantissa, Node(kind="power", parts=(Node(text="10"), _)) as scale):
            unit, factor = _tolerance(builder, mantissa), builder.expression(scale)
            return unit * factor if unit is not None and factor.is_Rational else None
    return None
