"""What Python callers pass, checked and brought into the engine's form."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import sympy as sp

from symcomp._laws.dependence import ancestry, is_random
from symcomp._laws.numbers import exact
from symcomp._laws.vocabulary import is_event
from symcomp._runtime.errors import InputError


class Wrapper(sp.Expr):
    """A public face for the engine's expression, which is its one argument."""


def internal(value: object) -> sp.Basic:
    """`value` with exact numbers and no wrappers."""
    if isinstance(value, str | bytes):
        raise InputError(
            f"the text {value!r} is not read as a formula: pass a number or a SymPy expression,"
            " with symbols from sympy.symbols"
        )
    made = exact(value)
    return made.xreplace({wrapper: wrapper.args[0] for wrapper in made.atoms(Wrapper)})


def expression(value: object, role: str) -> sp.Expr:
    made = internal(value)
    if not isinstance(made, sp.Expr):
        remedy = ": for an event write P(event)" if is_event(made) else ""
        raise InputError(f"{role} must be an expression, not {made}{remedy}")
    return made


def not_random(value: object, role: str) -> sp.Expr:
    made = expression(value, role)
    if is_random(made):
        raise InputError(f"{role} must not be random, as {made} is: take a quantity such as E(...) of it")
    return made


def refuse_python_bool(value: object, role: str) -> None:
    if isinstance(value, bool):
        raise InputError(
            f"{role} is Python's {value}, which == and != give: write sympy.Eq(N, k) or sympy.Ne(N, k)"
        )


def refuse_two_versions(expr: sp.Basic) -> None:
    """A variable and its `subs` are neither the same nor independent, so they have no joint law."""
    seen: dict[tuple[int, ...], sp.Basic] = {}
    for variable in ancestry(expr):
        bound = any(symbol.is_Dummy for symbol in variable.free_symbols)
        if not bound and not variable.is_same(seen.setdefault(variable.tag.identity, variable)):
            raise InputError(
                f"{variable} stands here with two sets of parameters: apply the same subs to every"
                " part, or call the law again for an independent variable"
            )


def assumptions(assume: object) -> tuple[sp.Basic, ...]:
    """One condition on symbols, or several."""
    several = isinstance(assume, Iterable) and not isinstance(assume, str | bytes)
    conditions = []
    for item in assume if several else [assume]:  # type: ignore[attr-defined]
        refuse_python_bool(item, "an assumption")
        condition = internal(item)
        if condition is sp.false:
            raise InputError("an assumption is false whatever its symbols are: see how they were declared")
        if not is_event(condition) or is_random(condition):
            raise InputError(
                f"an assumption is a condition on symbols, such as p < 1, not {condition};"
                " to condition on an event use given="
            )
        conditions += [part for part in sp.And.make_args(condition) if part is not sp.true]
    return tuple(conditions)


def symbol(value: object) -> sp.Symbol:
    if not isinstance(value, sp.Symbol):
        raise InputError(f"expected a SymPy symbol, not the {type(value).__name__} {value!r}")
    return value


def replacements(expr: sp.Basic, values: Any) -> dict[sp.Symbol, sp.Expr]:
    """Values for symbols of `expr`, from a mapping or from pairs."""
    pairs = list(values.items()) if isinstance(values, Mapping) else values
    if not isinstance(pairs, Iterable) or isinstance(pairs, str):
        raise InputError(f"expected a dict from symbols to values, not {values!r}")
    found = {}
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"expected a symbol and its value, not {pair!r}")
        key = symbol(pair[0])
        found[key] = admissible(key, expression(pair[1], f"the value of {key}"))
    names = {key.name for key in found.keys() - expr.free_symbols}
    for twin in (s for s in expr.free_symbols - found.keys() if s.name in names):
        raise InputError(
            f"two different symbols are called {twin}: they differ in their assumptions,"
            " so pass the one that the model was built with"
        )
    return found


def admissible(key: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """`value`, unless it goes against what `key` was declared to be."""
    for fact, declared in key._assumptions_orig.items() if value.is_finite else ():
        if getattr(value, f"is_{fact}") is (not declared):
            raise InputError(f"{key} was declared with {fact}={declared}, so it cannot be {value}")
    return value


def require_values(expr: sp.Basic, given: Iterable[sp.Symbol], remedy: str) -> None:
    if missing := sorted(map(str, expr.free_symbols - set(given))):
        raise InputError(f"no value for {', '.join(missing)}: {remedy}")


def whole_number(value: object, role: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{role} must be a whole number, 1 or more, not {value!r}")
    return int(value)
