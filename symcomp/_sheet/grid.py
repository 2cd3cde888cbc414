"""The points that `--at` names: `k=0..100`, `x=0..1:0.1`, `n=1,2,5`, or several of these."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symcomp._laws.notation import plain, plain_decimal
from symcomp._runtime.errors import InputError
from symcomp._sheet import limits
from symcomp._sheet.characters import canonical_name
from symcomp._sheet.names import symbol
from symcomp._sheet.reader import read_expression

_USAGE = "write --at k=3, k=1,2,5, k=0..100 or x=0..1:0.1"
_TOO_MANY = f"--at names too many points: the limit is {limits.POINTS}"
_Axis = list[tuple[str, sp.Expr]]  # each value as it is shown and as it is


class GridPoint(NamedTuple):
    shown: dict[str, str]
    values: dict[sp.Symbol, sp.Expr]


def read_grid(options: Sequence[str]) -> list[GridPoint]:
    """Every combination of the values, the last symbol varying fastest. No options give one empty point."""
    axes: dict[str, _Axis] = {}
    for assignment in (part for option in options for part in re.split(r"[,; ] *(?=\w+ *=)", option.strip())):
        written, sign, values = (part.strip() for part in assignment.partition("="))
        name = canonical_name(written)
        if not sign or not name.isidentifier():
            raise InputError(f"cannot read --at {assignment}: {_USAGE}")
        if name in axes:
            raise InputError(f"--at gives {name} twice: list its values once, as in {name}=1,2,5")
        axes[name] = [entry for item in _items(values) for entry in _axis(item)]
    if math.prod(map(len, axes.values())) > limits.POINTS:
        raise InputError(_TOO_MANY)
    shown, values = (
        itertools.product(*([entry[side] for entry in axis] for axis in axes.values())) for side in (0, 1)
    )
    symbols = [*map(symbol, axes)]
    return [
        GridPoint(dict(zip(axes, texts, strict=True)), dict(zip(symbols, numbers, strict=True)))
        for texts, numbers in zip(shown, values, strict=True)
    ]


def _items(values: str) -> list[str]:
    """Split at the commas outside brackets."""
    items: list[str] = []
    for piece in values.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return [item.strip() for item in items]


def _axis(item: str) -> _Axis:
    if ".." not in item:
        return [(item, _number(item))]
    parts = re.fullmatch(r"(.+?)\.\.(?!\.)(.+?)(?:(?::| step )(.+))?", item)
    if parts is None or item.count("..") > 1 or "..." in item:
        raise InputError(f"cannot read the range {item}: {_USAGE}")
    first, last, step = _number(parts[1]), _number(parts[2]), _number(parts[3] or "1")
    if not all(number.is_Rational for number in (first, last, step)):
        raise InputError(f"the ends and the step of the range {item} must be decimals or fractions")
    if step == 0 or (last - first) / step < 0:
        raise InputError(f"the range {item} never reaches its end: give a step, as in 10..0:-1")
    count = int((last - first) / step) + 1
    if count > limits.POINTS:
        raise InputError(_TOO_MANY)
    if (
        first.is_Integer and step.is_Integer and max(abs(first), abs(last)) < 2**63
    ):  # spares SymPy's arithmetic
        return [(str(k), sp.Integer(k)) for k in range(first.p, first.p + count * step.p, step.p)]
    values = (first + index * step for index in range(count))
    return [(("/" not in item and plain_decimal(value)) or plain(value), value) for value in values]


def _number(text: str) -> sp.Expr:
    if not text.strip():
        raise InputError(f"a value is missing: {_USAGE}")
    value = read_expression(text, "--at")
    if not value.is_number or not value.is_extended_real:
        raise InputError(f"--at takes real numbers, not {text}")
    return value
