"""Numbers by the shortest trustworthy route: the rules as far as they go, then the evaluator."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import sympy as sp

from symcomp._derive.density_ends import off_the_ends
from symcomp._derive.divergence import has_both_signs
from symcomp._derive.engine import closed_form
from symcomp._derive.identities import is_zero
from symcomp._derive.records import ClosedForm
from symcomp._derive.rules.conditioning import chance_of
from symcomp._laws.conditions import requirements
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.functions import Phi_inv
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Conditionable, E, P, StopLoss, Tvar
from symcomp._laws.questions import refuse_questions
from symcomp._laws.region import Region
from symcomp._laws.ruin import Ruin
from symcomp._laws.variable import Variable
from symcomp._numeric.calculus.enclosed import PROBED
from symcomp._numeric.distributions.mixed_beta import beta_mixed_masses
from symcomp._numeric.evaluator import Value, holds, pin
from symcomp._runtime.deadline import briefly, stretched
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError

Point = Mapping[sp.Symbol, sp.Expr]

_SECONDS_FOR_RULES = 1.5  # after which the definition route is the better bet


def value_of(expr: sp.Expr, point: Point, digits: int, assumptions: Iterable[sp.Basic] = ()) -> Value:
    """The value of `expr` at `point`, with every digit right."""
    value = _value_of(expr, point, digits, assumptions := tuple(assumptions))
    if is_unproved(value) and isinstance(expr, StopLoss | Tvar):
        with suppress(InputError, OutOfReachError):  # both are at least the mean, less a constant
            if (mean := value_of(E(expr.subject), point, digits, assumptions)).text == "oo":
                return mean
    if is_unproved(value):
        raise OutOfReachError(
            f"{plain(expr)} seems to rest on a sum or an integral that is infinite, but that cannot be proved"
        )
    return value


def is_unproved(value: Value) -> bool:
    """Far values that do not fall may be the flank of a peak still further out. Then 1/oo is no 0."""
    return PROBED in value.methods


def _by_complements(expr: sp.Expr) -> sp.Expr:
    """The logarithm or the normal score of a probability near 1 needs the digits of its complement."""
    changes = {}
    for node in expr.atoms(sp.log, Phi_inv):
        if isinstance(chance := node.args[0], P) and not chance.free_symbols and not is_generic(chance):
            with suppress(InputError, OutOfReachError):
                if pin(quick_form(chance, Region()).expr, {}, 3).text == "1.00":
                    changes[node] = node.func(1 - P(~chance.subject, chance.given))
    return expr.xreplace(changes)


def _value_of(expr: sp.Expr, point: Point, digits: int, assumptions: Iterable[sp.Basic]) -> Value:
    _refuse_non_numbers(expr, point)
    for condition in assumptions:
        if condition.free_symbols <= point.keys() and not _holds(condition, point):
            raise InputError(f"the assumption {plain(condition)} fails at {_words(point)}")
    at_point = substituted(expr, point)
    for condition, message, _ in requirements(at_point):
        if not condition.free_symbols and not _holds(condition, {}):
            raise InputError(message)
    if isinstance(at_point, Ruin) and not is_generic(at_point):
        with suppress(OutOfReachError):  # its own routes take less time than the search for a formula
            return pin(at_point, {}, digits)
    form = quick_form(_by_complements(at_point), Region())
    needed = (*form.conditions, *formula_conditions(at_point, Region()))
    if not all(_holds(condition, {}) for condition in needed if not is_generic(condition)):
        form = ClosedForm(at_point, (), has_both_signs(at_point, Region()))
    if is_generic(form.expr):
        raise InputError(
            f"{plain(expr)} has no numerical value, since it depends on a generic law: name a particular law"
        )
    if form.is_doubtful:
        if (value := pin(form.expr, {}, digits)).text.endswith("oo"):
            return value
        raise OutOfReachError(f"{plain(at_point)} may have no value: it rests on a mean that is infinite")
    try:
        return pin(form.expr, {}, digits)
    except OutOfReachError:
        if is_zero(form.expr, Region(), stretched(_SECONDS_FOR_RULES)):  # no precision tells a ball from zero
            return pin(sp.S.Zero, {}, digits)
        raise
    except UndefinedError:
        if form.expr == at_point:
            raise
        return pin(at_point, {}, digits)  # the formula may have a gap that the quantity has not


def formula_conditions(expr: sp.Expr, region: Region) -> list[sp.Basic]:
    """What a formula for `expr` needs beyond the conditions that the rules state."""
    return [*_possible_events(expr, region), *off_the_ends(expr, region)]


def _possible_events(expr: sp.Expr, region: Region) -> list[sp.Basic]:
    """That each condition can happen: a formula goes on giving numbers where it cannot."""
    events = {part.given for part in expr.atoms(Conditionable) if is_random(part.given)}
    chances = (chance_of(event, region) for event in events if event.free_symbols <= expr.free_symbols)
    return [quick_form(chance, region).expr > 0 for chance in chances if chance is not None]


def quick_form(expr: sp.Expr, region: Region) -> ClosedForm:
    if isinstance(expr, P) and any(beta_mixed_masses(v.law) for v in expr.atoms(Variable)):
        return ClosedForm(expr, ())  # the rules would turn a finite sum into an integral
    form = briefly(_SECONDS_FOR_RULES, lambda: closed_form(expr, region))
    return ClosedForm(expr, ()) if form is None or form.expr.has(sp.nan, sp.zoo) else form


def _holds(condition: sp.Basic, point: Point) -> bool:
    return holds(quick_form(condition, Region()).expr, point)


def is_generic(expr: sp.Basic) -> bool:
    return any(isinstance(getattr(node, "law", None), Generic) for node in sp.preorder_traversal(expr))


def substituted(expr: sp.Expr, point: Point) -> sp.Expr:
    try:
        result = expr.xreplace(dict(point))
    except TypeError as error:  # SymPy's word for comparing something that is not real
        raise UndefinedError(f"{plain(expr)} has no value at {_words(point)}") from error
    if result.has(sp.nan, sp.zoo):
        raise UndefinedError(f"{plain(expr)} has no value at {_words(point)}: it divides by zero")
    return result


def _refuse_non_numbers(expr: sp.Expr, point: Point) -> None:
    refuse_questions(expr)
    if not isinstance(expr, sp.Expr):
        raise InputError(f"{plain(expr)} is an event, not a number: ask for P({plain(expr)})")
    if is_random(expr):
        raise InputError(
            f"{variables(expr)[0]} is random, not a number: ask for a quantity such as E({plain(expr)})"
        )
    if missing := sorted(symbol.name for symbol in expr.free_symbols - point.keys()):
        raise InputError(
            f"no value is given for {', '.join(missing)}: write a number in its place,"
            f" or give one, as in --at {missing[0]}=2"
        )


def _words(point: Point) -> str:
    return ", ".join(f"{symbol} = {plain(value)}" for symbol, value in point.items())
