"""Calls of the language's own laws, quantities and functions."""

import inspect
from collections.abc import Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.symbol import Str

from symcomp._laws.dependence import is_random, variables
from symcomp._laws.functions import Indicator
from symcomp._laws.joint import refuse_running_over
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Diff, Lim, Quantity
from symcomp._laws.ranges import Integral, Product, Sum
from symcomp._laws.variable import Variable
from symcomp._laws.vocabulary import LAWS, QUANTITIES, new_variable
from symcomp._runtime.errors import InputError, UndefinedError
from symcomp._sheet.arithmetic import FUNCTIONS
from symcomp._sheet.cancelled import seen_outside
from symcomp._sheet.names import CONSTANTS, Names, Scope, two_meanings
from symcomp._sheet.source import SheetError
from symcomp._sheet.syntax import Node

if TYPE_CHECKING:
    from symcomp._sheet.builder import Builder

# A parameter of this name, of any law or quantity, takes a bare word, which arrives as a `Str`.
WORD_PARAMETER = "method"

_OPERATIONS = {"sum": Sum, "product": Product, "integral": Integral}
_FORMS = {
    "sum": ("sum(f, j, a, b)", 4, 4),
    "product": ("product(f, j, a, b)", 4, 4),
    "integral": ("integral(f, x, a, b)", 4, 4),
    "limit": ("limit(f, x, a)", 3, 3),
    "diff": ("diff(f, x), diff(f, x, n), or diff(f, x, n, a) for its value at a", 2, 4),
    "indicator": ("indicator(condition)", 1, float("inf")),
    "piecewise": ("piecewise((a, condition), ..., b)", 1, float("inf")),
}
_OTHER_WORDS = {
    "mean": "E",
    "variance": "Var",
    "pr": "P",
    "prob": "P",
    "sd": "Std",
    "int": "integral",
    "prod": "product",
}
_EVENTS_INSTEAD = {"cdf": "P(X <= x)", "sf": "P(X > x)", "pmf": "P(X = k)", "moment": "E(X^n)"}


def check_known(call: Node, names: Names) -> None:
    """Refuse a call of something that is no function, with what was probably meant."""
    name, known = call.text, [*names.functions, *LAWS, *QUANTITIES, *FUNCTIONS, *_FORMS]
    if name in known or (name in CONSTANTS and not call.parts):
        return
    by_lower_case = {**_OTHER_WORDS, **{word.lower(): word for word in reversed(known)}}
    close = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.75)
    if name in _EVENTS_INSTEAD:
        remedy = f"write {_EVENTS_INSTEAD[name]}"
    elif close and len(name) > 1 and name not in names.values:
        remedy = f"did you mean {by_lower_case[close[0]]}?"
    else:
        remedy = f"for a product write {name}*(...), or define {name}(x) := ..."
        remedy += (
            f"; or did you mean {by_lower_case[close[0]]}?" if close and _is_about_chance(call, names) else ""
        )
    raise SheetError(f"{name} is not a function or a law: {remedy}", call.span)


def _is_about_chance(call: Node, names: Names) -> bool:
    """Whether p(...) or e(...) may be a slip for P or E."""
    return any(node.text in names.values and names.values[node.text].is_law for node in call.walk())


def build_call(builder: "Builder", call: Node, scope: Scope) -> sp.Basic:
    check_known(call, builder.names)
    name = call.text
    if name in LAWS:
        return _law(builder, call, scope)
    if name in QUANTITIES:
        return _quantity(builder, call, scope)
    if name in CONSTANTS:
        return CONSTANTS[name]
    if name in FUNCTIONS:
        function, least, most = FUNCTIONS[name]
        if not least <= len(call.parts) <= most:
            product = f"; for a product write {name}*(...)" if name in ("beta", "gamma") else ""
            count = f"{least} argument{'s' * (least > 1)}{' or more' * (most > 2 + least)}"
            raise InputError(f"{name} takes {count}, not {len(call.parts)}{product}")
        return function(*(builder.expression(part, scope) for part in call.parts))
    usage, least, most = _FORMS[name]
    if not least <= len(call.parts) <= most:
        raise InputError(f"write {usage}")
    if name == "indicator":
        return Indicator(_all_of(builder, call.parts, scope))
    return _piecewise(builder, call, scope) if name == "piecewise" else _binder(builder, call, scope)


def _argument(builder: "Builder", parameter: str | None, node: Node, scope: Scope) -> sp.Basic:
    if parameter != WORD_PARAMETER:
        return builder.value(node, scope)
    if node.kind != "name":
        raise SheetError("a method is given as one bare word", node.span)
    return Str(node.text)


def _keyword(node: Node) -> str | None:
    """The name of an argument of the form `name = value`, which may also be an event."""
    if node.kind == "chain" and len(node.parts) == 3 and node.parts[0].kind == "name":
        return node.parts[0].text if node.parts[1].text == "=" else None
    return None


def _law(builder: "Builder", call: Node, scope: Scope) -> sp.Basic:
    kind = LAWS[call.text]
    keywords = {keyword for parameter in kind.parameters for keyword in parameter.keywords}
    order = iter(parameter.name for parameter in kind.parameters)
    positional: list[sp.Basic] = []
    named: dict[str, sp.Basic] = {}
    for part in call.parts:
        keyword = _keyword(part)
        if keyword and (keyword in keywords or not is_random(builder.value(part.parts[0], scope))):
            if keyword in named:
                raise SheetError(f"{keyword}= is given twice", part.span)
            named[keyword] = _argument(builder, keyword, part.parts[2], scope)
        elif named:
            raise SheetError(f"after {next(iter(named))}=, this argument needs its name too", part.span)
        else:
            positional.append(_argument(builder, next(order, None), part, scope))
    return new_variable(kind, *positional, **named)


def _all_of(builder: "Builder", events: Sequence[Node], scope: Scope) -> sp.Basic:
    return sp.And(*(builder.event(event, scope) for event in events))


def _one_or_all(builder: "Builder", parts: Sequence[Node], scope: Scope) -> sp.Basic:
    return builder.value(parts[0], scope) if len(parts) == 1 else _all_of(builder, parts, scope)


def _quantity(builder: "Builder", call: Node, scope: Scope) -> sp.Basic:
    quantity, parts = QUANTITIES[call.text], list(call.parts)
    parameters = dict(inspect.signature(quantity).parameters)
    named = {}
    if parameters.pop("given", None) and parts and parts[-1].kind == "given":
        named["given"] = sp.Tuple(*(builder.value(part, scope) for part in parts.pop().parts))
    if list(parameters) == ["event"] and parts:
        return quantity(_one_or_all(builder, parts, scope), **named)
    if parts and parts[-1].kind == "given":
        raise SheetError(f"{call.text} takes no condition after |", parts[-1].span)
    required = [name for name, parameter in parameters.items() if parameter.default is parameter.empty]
    if not len(required) <= len(parts) <= len(parameters):
        raise InputError(
            f"{call.text} got {len(parts)} arguments: write {call.text}({', '.join(parameters)})"
        )
    arguments = [
        _argument(builder, name, part.parts[2] if _keyword(part) == name else part, scope)
        for name, part in zip(parameters, parts, strict=False)
    ]
    if isinstance(arguments[0], sp.Expr):
        _refuse_undeclared(builder.names, parts[0], arguments[0])
    return quantity(*arguments, **named)


def _refuse_undeclared(names: Names, node: Node, subject: sp.Expr) -> None:
    """E(Y) with an undeclared Y is a slip far more often than it is the mean of a constant."""
    symbols = sorted(s.name for s in subject.free_symbols if not s.is_Dummy)
    written = {part.text for part in node.walk() if part.kind == "name"}
    suspects = [name for name in symbols if name in written]
    if (
        is_random(subject)
        or not suspects
        or any(p.kind == "call" and p.text in QUANTITIES for p in node.walk())
    ):
        return
    declared = {name.lower(): name for name, definition in names.values.items() if definition.is_law}
    close = get_close_matches(suspects[0].lower(), declared, n=1)
    remedy = (
        f"did you mean {declared[close[0]]}?" if close else f"declare it, as in {suspects[0]} ~ Poisson(2)"
    )
    raise SheetError(f"{suspects[0]} is not a random variable: {remedy}", node.span)


def _piecewise(builder: "Builder", call: Node, scope: Scope) -> sp.Expr:
    cases = []
    for part in call.parts:
        if part.kind != "tuple" and part is not call.parts[-1]:
            raise SheetError("each case but the last is a pair: (value, condition)", part.span)
        value, *conditions = part.parts if part.kind == "tuple" else (part,)
        holds = _all_of(builder, conditions, scope)
        if holds is not sp.false:  # a case that is not taken may well divide by zero
            cases.append((builder.expression(value, scope), holds))
        if holds is sp.true:
            break
    if not cases:
        raise UndefinedError("none of the cases holds: add a last value, as in piecewise((a, x > 0), b)")
    return sp.Piecewise(*cases)


def _binder(builder: "Builder", call: Node, scope: Scope) -> sp.Expr:
    word, bound = call.text, call.parts[1]
    is_discrete = word in ("sum", "product")
    if bound.kind != "name" or bound.text == "oo":
        raise SheetError(f"a symbol must stand here: {_FORMS[word][0]}", bound.span)
    if bound.text in builder.names.values and bound.text not in scope.local and not is_discrete:
        line = builder.names.values[bound.text].span.line
        raise SheetError(f"{bound.text} is defined on line {line}, so {word} cannot vary it", bound.span)
    dummy = sp.Dummy(bound.text, integer=True) if is_discrete else sp.Dummy(bound.text, real=True)
    start = len(builder.built)
    operation = _operation(builder, call, dummy, scope)
    builder.built[start:] = seen_outside(operation, dummy, builder.built[start:])
    return operation


def _operation(builder: "Builder", call: Node, dummy: sp.Dummy, scope: Scope) -> sp.Expr:
    word, (body_node, bound, *rest) = call.text, call.parts
    body = builder.expression(body_node, scope.binding(bound.text, dummy, word in _OPERATIONS))
    others = [builder.expression(part, scope) for part in rest]
    if dummy.is_integer:
        _check_terms(word, body, dummy, others)
    refuse_running_over(body, {dummy})
    if word == "limit":
        return Lim(body, dummy, *others)
    if word == "diff":
        order = others[0] if others else sp.S.One
        if order.is_integer is False or order.is_negative:
            raise SheetError("the order of a derivative must be a whole number, 0 or more", rest[0].span)
        return Diff(body, dummy, others[1] if others[1:] else builder.expression(bound, scope), order)
    _refuse_two_meanings(body, dummy)
    return _OPERATIONS[word](body, (dummy, *others))


def _refuse_two_meanings(body: sp.Expr, index: sp.Dummy) -> None:
    """With N ~ Binomial(n, p), a sum of P(N = n) over n may or may not be meant to vary the law."""
    for quantity in body.atoms(Quantity):
        reached = {v: sp.Dummy(real=True) for v in quantity.atoms(Variable) if v.name and v.has(index)}
        if reached and quantity.xreplace(reached).has(index):
            raise two_meanings(index.name)


def _check_terms(word: str, body: sp.Expr, index: sp.Dummy, ends: Sequence[sp.Expr]) -> None:
    for end in ends:
        if end.is_integer is False and not end.is_infinite:
            raise InputError(f"the limits of a {word} must be whole numbers, not {plain(end)}")
    unclear = any(not variable.name or variable.has(index) for variable in variables(body))
    if unclear or (word == "sum" and is_random(body) and not body.has(index)):
        raise InputError(
            f"this {word} does not make independent copies of a variable: for their sum write Compound(N, X)"
        )
