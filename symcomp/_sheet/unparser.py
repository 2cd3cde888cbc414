"""A syntax tree in plain notation, with the sheet's abbreviations kept, to show how LaTeX was read."""

from symcomp._sheet.syntax import Node

_LOOSEST_FIRST = (
    "or",
    "and",
    "not",
    "chain",
    "tolerance",
    "add",
    "negative",
    "multiply",
    "power",
    "factorial",
)
_RANKS = {kind: rank for rank, kind in enumerate(_LOOSEST_FIRST)}
_RANKS |= {"reciprocal": _RANKS["multiply"], "integer": _RANKS["chain"]}


def unparse(node: Node) -> str:
    parts = node.parts
    match node.kind:
        case "add":
            later = (
                f" - {_above(p.parts[0], 'negative')}" if p.kind == "negative" else f" + {_above(p, 'add')}"
                for p in parts[1:]
            )
            return _above(parts[0], "add") + "".join(later)
        case "multiply":
            later = (
                f"/{_above(p.parts[0], 'multiply')}"
                if p.kind == "reciprocal"
                else f"*{_above(p, 'multiply')}"
                for p in parts[1:]
            )
            return _above(parts[0], "add") + "".join(later)
        case "negative":
            return f"-{_above(parts[0], 'negative')}"
        case "reciprocal":
            return f"1/{_above(parts[0], 'multiply')}"
        case "power":
            return f"{_above(parts[0], 'factorial')}^{_above(parts[1], 'factorial')}"
        case "factorial":
            return f"{_above(parts[0], 'factorial')}!"
        case "chain":
            return " ".join(_above(part, "chain") for part in parts)
        case "and" | "or" | "tolerance":
            word = "±" if node.kind == "tolerance" else node.kind
            return f" {word} ".join(_above(part, node.kind) for part in parts)
        case "not":
            return f"not {_above(parts[0], 'and')}"
        case "integer":
            return f"{unparse(parts[0])} integer"
        case "continuous":
            return unparse(parts[0])
        case "table":
            return "{" + ", ".join(": ".join(map(unparse, row.parts)) for row in parts) + "}"
        case "call" | "tuple" | "list" | "given":
            return _listed(node)
    return node.text


def _listed(node: Node) -> str:
    inner = "".join(
        (" | " if part.kind == "given" else ", " * bool(index)) + unparse(part)
        for index, part in enumerate(node.parts)
    )
    return {"given": inner, "list": f"[{inner}]"}.get(node.kind, f"{node.text}({inner})")


def _above(node: Node, kind: str) -> str:
    """`node` in brackets, unless it binds more tightly than `kind`."""
    text = unparse(node)
    return text if _RANKS.get(node.kind, len(_RANKS)) > _RANKS[kind] else f"({text})"
