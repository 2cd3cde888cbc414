"""A set formula that knows its width and where it may be broken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum


class Rank(IntEnum):
    """How tightly a formula holds together; a looser one needs brackets inside a tighter one."""

    RELATION = 0
    SUM = 1
    OPERATOR = 2  # a sum sign, an integral or a limit: it takes in whatever follows
    QUOTIENT = 3
    PRODUCT = 4
    POWER = 5
    ATOM = 6


@dataclass(frozen=True)
class Box:
    code: str
    width: float  # in ems for LaTeX, in columns for the terminal
    rank: Rank = Rank.ATOM
    tall: bool = False
    # The same formula as narrower boxes, each with the joint before it. A line may end at any joint.
    pieces: tuple[tuple["Joint", "Box"], ...] = ()


EMPTY = Box("", 0)


@dataclass(frozen=True)
class Joint:
    """What stands between two boxes: within a line, and at the start of a new one."""

    inside: Box = EMPTY
    at_break: Box = EMPTY
    indent: Box = EMPTY  # between terms: what the further lines of a long term begin with


def glued(*boxes: Box, rank: Rank = Rank.ATOM) -> Box:
    """The boxes side by side, with no break between them; each can still be broken within."""
    boxes = tuple(box for box in boxes if box.code)
    whole = solid(*boxes, rank=rank)
    breakable = [index for index, box in enumerate(boxes) if box.pieces]
    if not breakable:
        return whole
    index = max(breakable, key=lambda i: boxes[i].width)
    (joint, first), *others = boxes[index].pieces
    pieces = [(joint, glued(*boxes[:index], first)), *others]
    pieces[-1] = pieces[-1][0], glued(pieces[-1][1], *boxes[index + 1 :])
    return replace(whole, pieces=tuple(pieces))


def solid(*boxes: Box, rank: Rank = Rank.ATOM) -> Box:
    """The boxes side by side, never to be broken."""
    code = "".join(box.code for box in boxes)
    return Box(code, sum(box.width for box in boxes), rank, any(box.tall for box in boxes))


def chain(pieces: Sequence[tuple[Joint, Box]], rank: Rank) -> Box:
    """A row that may be broken at its joints. The first joint is ignored."""
    if len(pieces) == 1:
        return pieces[0][1]
    pieces = [(Joint(), pieces[0][1]), *pieces[1:]]
    whole = solid(*(part for joint, box in pieces for part in (joint.inside, box)), rank=rank)
    return replace(whole, pieces=tuple(pieces))


def or_broken(box: Box, other: Box) -> Box:
    """`box`, to be replaced by the equal formula `other` if it is too wide for a line."""
    return replace(box, pieces=((Joint(), other),))


def lines(box: Box, width: float) -> list[Box]:
    """`box` in lines of at most `width`, as far as it can be broken."""
    filled = [EMPTY]
    for joint, piece, fresh in _fitting(Joint(), box, width, EMPTY, fresh=False):
        last = filled[-1]
        if not last.code or (not fresh and last.width + joint.inside.width + piece.width <= width):
            filled[-1] = solid(last, joint.inside, piece)
        else:
            filled.append(solid(joint.at_break, piece))
    return filled


def _fitting(
    joint: Joint, box: Box, width: float, margin: Box, *, fresh: bool
) -> Iterator[tuple[Joint, Box, bool]]:
    """The widest pieces that fit a line, each with its joint and whether it should start a line."""
    if joint.at_break.width + box.width <= width or not box.pieces:
        yield joint, box, fresh
        return
    further = solid(margin, box.pieces[-1][0].indent)
    for index, (inner, piece) in enumerate(box.pieces):
        if index:
            # A term that takes several lines shares none of them with its neighbours.
            joint = replace(inner, at_break=solid(margin, inner.at_break))
            widest = max(box.pieces[index - 1][1].width, piece.width)
            fresh = bool(inner.indent.code) and joint.at_break.width + widest > width
        yield from _fitting(
            joint, piece, width, further if further.width < width / 4 else margin, fresh=fresh
        )
