"""The steps of a derivation as rows that fit a page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symcomp._render.boxes import EMPTY, Box, Joint, Rank, chain, glued, lines, solid
from symcomp._render.model import Sentence
from symcomp._render.styles import Style

# In ems: the equals sign or the indent of a continued line, and the gap before a reason.
_INDENT = 2.4
_GAP = 2.2
_TEX_SAVES = 1.0
_MOST_REASON_LINES = 3


@dataclass(frozen=True)
class Row:
    left: Box = EMPTY
    formula: Box = EMPTY
    reason: Box = EMPTY  # beside the formula, or on a row of its own
    sign: Box = EMPTY  # the relation, in the first row of a step


@dataclass(frozen=True)
class Alignment:
    heading: tuple[Box, ...]  # the subject, if it is too wide to stand to the left of the first step
    rows: tuple[Row, ...]
    beside: bool  # whether the reasons have a column of their own
    single: bool = False  # one equation, with no more than its range after it


class Line(NamedTuple):
    sign: Box
    formula: Box
    reason: Sentence
    is_range: bool = False  # the reason only says where the line holds, and is not broken up beside it


def table(style: Style, subject: Box, steps: Sequence[Line], width: float) -> Alignment:
    widest = max((step.formula.width for step in steps), default=0)
    fits = subject.width + widest + _INDENT * style.em <= width
    at_left = bool(steps) and ((fits and len(steps) == 1) or subject.width <= width / (3 if fits else 5))
    left, heading = (subject, []) if at_left else (EMPTY, lines(subject, width - _INDENT * style.em))
    room = width - left.width - _INDENT * style.em
    formulas = [lines(step.formula, room) for step in steps]
    reasons = [as_formula(style, step.reason) for step in steps]
    spare = room - _GAP * style.em - max((line.width for formula in formulas for line in formula), default=0)
    if style.stacks:  # TeX sets columns closer, and needs the indent only for a continued line
        spare += _TEX_SAVES * (1 + all(len(formula) == 1 for formula in formulas))
    wrapped = [lines(reason, spare) for reason in reasons]
    beside = all(len(r) <= _MOST_REASON_LINES and all(line.width <= spare for line in r) for r in wrapped)
    beside &= not any(step.is_range and len(column) > 1 for step, column in zip(steps, wrapped, strict=True))
    if style.stacks and len(steps) > 2:  # a narrow column of broken reasons is longer than none
        beside &= sum(map(len, wrapped)) < 1.5 * len(steps)
    rows: list[Row] = []
    for formula, (sign, _, reason, is_range), column in zip(formulas, steps, wrapped, strict=True):
        cells = [(line, EMPTY) for line in formula]
        if beside:
            cells[-1] = formula[-1], column[0]
            cells += [(EMPTY, line) for line in column[1:]]
        elif any(reason):
            aside = as_formula(style, ["for ", *reason] if is_range else ["[", *reason, "]"])
            if style.stacks and formula[-1].width + aside.width <= room - _GAP * style.em:
                cells[-1] = formula[-1], aside
            else:
                cells += [(EMPTY, line) for line in lines(aside, room - _GAP * style.em)]
        for index, (line, words) in enumerate(cells):
            rows.append(Row(EMPTY if rows else left, line, words, EMPTY if index else sign))
    single = len(rows) == 1 and (steps[0].is_range or not any(steps[0].reason))
    return Alignment(tuple(heading), tuple(rows), beside, single)


def as_formula(style: Style, sentence: Sentence) -> Box:
    """A sentence as one box, which may be broken at its spaces."""
    words: list[list[Box]] = [[]]
    for part in sentence:
        for token in re.findall(r" +|[^ ]+", part) if isinstance(part, str) else [part]:
            if isinstance(token, str) and token.isspace():
                words.append([])
            else:
                words[-1].append(style.words(token) if isinstance(token, str) else token)
    space = Joint(solid(style.words(" ")))
    return chain([(space, glued(*word)) for word in words], Rank.RELATION)
