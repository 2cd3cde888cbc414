"""Seeded single slips in true formulas: none that changes the value may pass, and no rewriting may fail.

    python benchmarks/mutation.py [FIRST [STOP]]

Case i is the same in every run, so a run can be split or resumed. Each case judges one slip and, one
time in four, a rewriting. mpmath, not symcomp, decides whether the value has changed.
"""

import argparse
import ast
import copy
import operator
import sys
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import mpmath

from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.reader import read_inline
from symcomp._verify.judge import decide_chain

DATA = tomllib.loads((Path(__file__).parents[1] / "tests/verify/true_formulas.toml").read_text())
SECONDS, POINTS = 10, 12
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# In these patterns U is a part of the formula, L and R are its operands, and V is a symbol.
SLIPS = ("-U", "U + 1", "U - 1", "2*U", "U/2", "U*V", "U/V", "U**2", "1/U", "1 - U", "V", "U*1.000001")
BINARY_SLIPS = ("L", "R", "L + R", "L - R", "R - L", "L*R", "L/R", "R/L")
REWRITINGS = ("-(-U)", "(U + V) - V", "(3*U + U)/4", "U*(V**2 + 1)/(1 + V*V)", "((U + 1)**2 - U**2 - 1)/2")


class Result(NamedTuple):
    kind: str
    verdict: str
    text: str

    @property
    def is_wrong(self) -> bool:
        return self.verdict in {"slip": ("proved", "confirmed"), "rewriting": ("refuted",)}.get(self.kind, ())


def value(node: Any, point: dict[str, Any]) -> Any:
    match node:
        case ast.Constant():
            return mpmath.mpf(str(node.value))
        case ast.Name():
            return point[node.id]
        case ast.UnaryOp():
            return -value(node.operand, point)
        case ast.BinOp():
            return OPERATORS[type(node.op)](value(node.left, point), value(node.right, point))
        case ast.Call(func=ast.Name(id="sum"), args=[term, index, first, last]):
            ends = [int(mpmath.floor(value(end, point))) for end in (first, last)]
            return mpmath.fsum(
                value(term, {**point, index.id: mpmath.mpf(j)}) for j in range(ends[0], ends[1] + 1)
            )
    return getattr(mpmath, node.func.id)(*(value(arg, point) for arg in node.args))


def kind_of(true: ast.AST, changed: ast.AST, random: Random) -> str:
    """A "slip" differs at some point or has a value at none; a "gap" agrees where it has a value."""
    valued = 0
    with mpmath.workdps(120):
        for _ in range(POINTS):
            point = {
                name: mpmath.mpf((random.randint if isinstance(low, int) else random.uniform)(low, high))
                for name, (low, high) in DATA["ranges"].items()
            }
            try:
                ratio = value(changed, point) / value(true, point)
            except (ZeroDivisionError, ValueError, OverflowError, TypeError):
                continue
            if abs(ratio - 1) > 1e-30:
                return "slip"
            valued += 1
    return "rewriting" if valued == POINTS else "gap" if valued else "slip"


def places(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if isinstance(node, ast.Call):
        parts = [arg for at, arg in enumerate(node.args) if at != 1 or getattr(node.func, "id", "") != "sum"]
    else:
        parts = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    for part in parts:
        yield from places(part)


def altered(formula: ast.AST, random: Random, slip: bool) -> ast.AST:
    tree = copy.deepcopy(formula)
    nodes = list(places(tree))
    target = random.choice(nodes)
    symbols = [node for node in nodes if isinstance(node, ast.Name) and node.id in DATA["ranges"]]
    parts: dict[str, ast.AST] = {"U": target, "V": random.choice(symbols)}
    patterns: tuple[str, ...] = SLIPS if slip else REWRITINGS
    if slip and isinstance(target, ast.BinOp):
        parts |= {"L": target.left, "R": target.right}
        patterns += BINARY_SLIPS
    new = "".join(f"({ast.unparse(parts[c])})" if c in parts else c for c in random.choice(patterns))

    class Replacer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return ast.parse(new, mode="eval").body if node is target else self.generic_visit(node)

    return Replacer().visit(tree)


def run_case(index: int, slip: bool) -> Result:
    random, claim = Random(f"{index} {slip}"), DATA["claim"][index % len(DATA["claim"])]
    true = ast.parse(claim["formula"].replace("^", "**"), mode="eval").body
    changed = altered(true, random, slip)
    kind = kind_of(true, changed, random)
    text = f"{claim['setup']}; {claim['subject']} = {ast.unparse(changed)}"
    ((line, section),) = read_inline(text).claim_lines()
    verdict = "error" if line.error else decide_chain(line.links, section.setting, SECONDS).verdict
    return Result(kind, verdict, text)


def cases(first: int, stop: int) -> list[tuple[int, bool]]:
    return [(i, slip) for i in range(first, stop) for slip in (True, False) if slip or i // 7 % 4 == 0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("stop", type=int, nargs="?", default=1000)
    options = parser.parse_args()
    chosen = cases(options.first, options.stop)
    tally, wrong = Counter[tuple[str, str]](), 0
    for (index, _), result in zip(
        chosen, run_jobs([partial(run_case, *c) for c in chosen], SECONDS + 2), strict=True
    ):
        found = Result("case", "lost", result.reason) if isinstance(result, Lost) else result
        tally[found.kind, found.verdict] += 1
        wrong += found.is_wrong
        if found.is_wrong or found.verdict in ("undecided", "error", "lost"):
            print(f"{'WRONG ' * found.is_wrong}{index}: {found.kind} {found.verdict}: {found.text}")
    print(", ".join(f"{count} {kind}s {verdict}" for (kind, verdict), count in sorted(tally.items())))
    print(f"{wrong} wrong verdicts")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
