"""From a syntax tree to SymPy expressions, with the names of one section."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import sympy as sp

from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import BelowInfinity
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._laws.vocabulary import LAWS, declare, is_event
from symcomp._runtime.deadline import briefly, stretched
from symcomp._runtime.errors import InputError, SymcompError
from symcomp._sheet import arithmetic, limits
from symcomp._sheet.calls import build_call
from symcomp._sheet.names import CONSTANTS, Definition, Names, Scope, SpoiltError, symbol
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node

T = TypeVar("T")

_RELATIONS: dict[str, Callable[[sp.Expr, sp.Expr], sp.Basic]] = {
    "=": sp.Eq,
    "!=": sp.Ne,
    "<": sp.Lt,
    "<=": sp.Le,
    ">": sp.Gt,
    ">=": sp.Ge,
}
_CONNECTIVES = {"and": sp.And, "or": sp.Or, "not": sp.Not}
_MISPLACED = {
    "latex": "LaTeX cannot stand here: write this in plain notation",
    "tuple": "a pair in round brackets stands only in piecewise; a decimal has a point, as in 0.25",
    "given": "only E, Var and P take a condition after |",
    "tolerance": "± (or +-) stands only after the printed number of a claim with ≈",
}
_TOP = Scope()


@contextmanager
def placed(span: Span) -> Iterator[None]:
    """Give the errors that arise inside this place, unless they have one."""
    try:
        yield
    except SheetError:
        raise
    except SymcompError as error:
        raise SheetError(str(error), span) from error
    except (RecursionError, MemoryError, OverflowError):
        raise SheetError("this is too large or nested too deeply to be read", span) from None
    except (TypeError, ValueError, ZeroDivisionError, NotImplementedError) as error:  # SymPy's refusals
        raise SheetError(f"this has no meaning: {' '.join(str(error).split())}", span) from error


class Builder:
    def __init__(self, names: Names) -> None:
        self.names = names
        self._open: list[Definition] = []  # being built, outermost first
        self._calls = 0
        self.built: list[sp.Basic] = []  # each part so far
        self._parts: dict[str, list[sp.Basic]] = {}  # those of each definition, which is built only once

    def limited(self, span: Span, work: Callable[[], T]) -> T:
        """The result of the work for one line, which has a budget of calls and of time."""
        self._calls, self._open, self.built = 0, [], []
        with placed(span):
            done = briefly(limits.SECONDS, lambda: [work()])
        if done is None:
            limit = stretched(limits.SECONDS)
            raise SheetError(f"this is too large: reading it took over the limit of {limit:g} s", span)
        return done[0]

    def value(self, node: Node, scope: Scope = _TOP) -> sp.Basic:
        """An expression, an event or a list."""
        start = len(self.built)
        with placed(node.span):
            value = self._build(node, scope)
            arithmetic.check_size(value)
            arithmetic.settle_sign(value)
        if node.kind == "call" and isinstance(value, Variable):
            bound = {symbol(own.name) for own in value.law.bound_symbols()}  # as x in Density(f, x, a, b)
            self.built[start:] = [part for part in self.built[start:] if bound.isdisjoint(part.free_symbols)]
        self.built += sp.Mul.make_args(value) if isinstance(value, sp.Mul) else [value]
        return value

    def expression(self, node: Node, scope: Scope = _TOP) -> sp.Expr:
        value = self.value(node, scope)
        if is_event(value):
            raise SheetError("an event is not a number: write P(...) or indicator(...)", node.span)
        if isinstance(value, sp.Tuple):
            raise SheetError("a list is not a number: to group terms, use round brackets", node.span)
        if not isinstance(value, sp.Expr):
            raise SheetError("a number or a random variable must stand here", node.span)
        return value

    def event(self, node: Node, scope: Scope = _TOP) -> sp.Basic:
        value = self.value(node, scope)
        if not is_event(value):
            raise SheetError("a condition must stand here, such as x > 0", node.span)
        return value

    def _build(self, node: Node, scope: Scope) -> sp.Basic:
        match node.kind:
            case "number":
                return arithmetic.number(node.text)
            case "name":
                return self._named(node, scope)
            case "call" if node.text in self.names.functions:
                return self._apply(self.names.functions[node.text], node, scope)
            case "call":
                return build_call(self, node, scope)
            case "continuous":
                return _continuous(self.expression(node.parts[0], scope))
            case "list":
                return sp.Tuple(*(self.value(part, scope) for part in node.parts))
            case "table":
                rows = ([self.expression(cell, scope) for cell in row.parts] for row in node.parts)
                return sp.Tuple(*(sp.Tuple(*row) for row in rows))
            case "chain":
                return self._comparison(node, scope)
            case "and" | "or" | "not":
                return _CONNECTIVES[node.kind](*(self.event(part, scope) for part in node.parts))
            case kind if kind in _MISPLACED:
                raise InputError(_MISPLACED[kind])
        return _operate(node, [self.expression(part, scope) for part in node.parts])

    def _comparison(self, chain: Node, scope: Scope) -> sp.Basic:
        for sign in chain.parts[1::2]:
            if sign.text not in _RELATIONS:
                raise SheetError(f"{sign.text} makes a claim, and cannot stand in a condition", sign.span)
        sides = [self.expression(side, scope) for side in chain.parts[::2]]
        links = zip(sides, chain.parts[1::2], sides[1:], strict=False)
        return sp.And(*(_related(left, sign.text, right) for left, sign, right in links))

    def _named(self, node: Node, scope: Scope) -> sp.Basic:
        name = node.text
        if name in scope.local:
            return scope.local[name]
        if name in self.names.values:
            value = self.defined(self.names.values[name], node.span)
            self.built += [part.xreplace(scope.running) for part in self._parts.get(name, [])]
            return scope.outer(value)
        stem, _, index = name.rpartition("_")
        if index in scope.local and index not in scope.parameters and scope.local[index].is_integer:
            raise InputError(
                f"{name} is one symbol, which does not vary with {index}: define {stem}({index}) := ..."
            )
        return CONSTANTS[name] if name in CONSTANTS else scope.outer(symbol(name))

    @contextmanager
    def _inside(self, definition: Definition, use: Span) -> Iterator[Node]:
        if definition.error:
            raise SpoiltError.by(definition.error, use)
        if any(definition is other for other in self._open):
            raise SheetError(f"{definition.name} is defined in terms of itself: state that as a claim", use)
        assert definition.body is not None
        self._open.append(definition)
        try:
            yield definition.body
        finally:
            self._open.pop()

    def defined(self, definition: Definition, use: Span) -> sp.Basic:
        """The value of a name. It is built once, so that each use means the same variables."""
        if definition.value is None:
            with self._inside(definition, use) as body:
                try:
                    start = len(self.built)
                    definition.value = self._define(definition, body)
                    self._parts[definition.name] = list(dict.fromkeys(self.built[start:]))
                    del self.built[start:]  # each use adds them as they read there
                except SheetError as error:
                    definition.error = error
                    raise SpoiltError.by(error, use) from None
        return definition.value

    def _define(self, definition: Definition, body: Node) -> sp.Basic:
        if not definition.is_law:
            value = self.value(body)
            return value.named(definition.name) if isinstance(value, Variable) and not value.name else value
        with placed(body.span):
            if body.kind == "name" and body.text in LAWS and body.text not in self.names.values:
                raise InputError(f"a law takes its parameters in brackets: {body.text}(...)")
            return declare(definition.name, self.expression(body))

    def _apply(self, function: Definition, call: Node, scope: Scope) -> sp.Basic:
        """The body is built anew for each call, so that its inline laws and bound symbols are fresh."""
        self._calls += 1
        if self._calls > limits.CALLS:
            raise InputError(
                f"written out, this is too large: the limit is {limits.CALLS} calls of abbreviations"
            )
        if function.error:
            raise SpoiltError.by(function.error, call.span)
        if call.text == "P" and any(part.kind in ("chain", "and", "or", "not") for part in call.parts):
            return build_call(self, call, scope)  # books write both P(z) for a pgf and P(N = 0)
        if len(call.parts) != len(function.parameters):
            raise InputError(
                f"write {function.name}({', '.join(function.parameters)}), as on line {function.span.line}"
            )
        values = [self.value(part, scope) for part in call.parts]
        arguments = dict(zip(function.parameters, values, strict=True))
        with self._inside(function, call.span) as body:
            try:
                value = self.value(body, scope.calling(arguments))
            except SpoiltError as error:
                raise SpoiltError.by(error, call.span) from None
            except SheetError as error:
                where = f" (in {function.name}, line {function.span.line})" * (len(self._open) == 1)
                raise SheetError(error.message + where, call.span) from None
        _refuse_hidden_parameters(function.name, body, arguments, value, scope)
        return value


def _refuse_hidden_parameters(
    function: str, body: Node, arguments: dict[str, sp.Basic], value: sp.Basic, scope: Scope
) -> None:
    """With N ~ Poisson(t), f(t) := P(N = 0) looks as if it varied with its argument, but would not."""
    written = {node.text for node in body.walk() if node.kind == "name"}
    for name in arguments.keys() - written:
        outer = scope.running.get(symbol(name), symbol(name))
        if arguments[name] != outer and outer in value.free_symbols:
            raise InputError(
                f"the argument {name} of {function} does not reach the {name} inside other definitions:"
                f" write the law or the formula out in the definition of {function}"
            )


def _related(left: sp.Expr, sign: str, right: sp.Expr) -> sp.Basic:
    """SymPy would settle a comparison with oo by itself, though a quantity may be finite or not."""
    if left is sp.oo and right is not sp.oo:
        return _related(right, {"<": ">", "<=": ">=", ">": "<", ">=": "<="}.get(sign, sign), left)
    if right is sp.oo and sign not in ("<=", ">"):
        return BelowInfinity(left) if sign in ("<", "!=") else ~BelowInfinity(left)
    return _RELATIONS[sign](left, right)


def _continuous(subject: sp.Expr) -> sp.Expr:
    if not support_of(subject, Region()).density:
        raise InputError("this variable has masses and no density: write P(X = k), or define f_X(k) := ...")
    return subject


def _operate(node: Node, operands: list[sp.Expr]) -> sp.Basic:
    match node.kind:
        case "add":
            return arithmetic.combine(sp.Add, operands)
        case "multiply":
            return arithmetic.combine(sp.Mul, operands)
        case "negative":
            return -operands[0]
        case "reciprocal":
            return arithmetic.reciprocal(*operands)
        case "power":
            return arithmetic.power(*operands)
        case "factorial":
            return arithmetic.FUNCTIONS["factorial"][0](*operands)
    assert node.kind == "integer"
    return is_whole(*operands)
