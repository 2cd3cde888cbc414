"""The language's laws and quantities as Python functions, made from the registries."""

import inspect
from collections.abc import Callable
from itertools import chain, repeat
from keyword import iskeyword
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symcomp._api.arguments import internal, refuse_python_bool, refuse_two_versions
from symcomp._api.variable import RandomVariable, public
from symcomp._laws import functions
from symcomp._laws.variable import Law
from symcomp._laws.vocabulary import LAWS, QUANTITIES, new_variable
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError
from symcomp._sheet.calls import WORD_PARAMETER

_Argument = inspect.Parameter


def function_named(name: str) -> Callable[..., Any]:
    """The public function for a law, a quantity or a special function of the language."""
    made: Any
    if name in LAWS:
        made = _law(LAWS[name])
    elif name in QUANTITIES:
        made = _guarded(name, QUANTITIES[name])
    else:
        made = _guarded(name, _special(name))
    made.__name__ = made.__qualname__ = name
    made.__module__ = "symcomp"
    return made


def _argument(keyword: str, value: object) -> sp.Basic:
    """Text is taken for the name of a method, and nowhere else."""
    return Str(value) if keyword == WORD_PARAMETER and isinstance(value, str) else internal(value)


def _law(kind: type[Law]) -> Callable[..., RandomVariable]:
    @door()
    def law(*positional: object, name: str | None = None, **named: object) -> RandomVariable:
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f"name of {kind.__name__} must be text such as 'N', not {name!r}")
        given = {keyword: _argument(keyword, value) for keyword, value in named.items() if value is not None}
        keywords = chain((parameter.name for parameter in kind.parameters), repeat(""))
        variable = new_variable(kind, *map(_argument, keywords, positional), **given)
        return RandomVariable(variable.named(name) if name else variable)

    domains = [f"{key}: {p.domain_of(key).words}" for p in kind.parameters for key in p.keywords]
    law.__doc__ = "\n".join(
        [f"A new random variable with the {kind.title} law.\n", f"{inspect.getdoc(kind)}\n", *domains]
    )
    law.__doc__ += "\nname: what derivations call the variable"
    law.__signature__ = _law_signature(kind)  # type: ignore[attr-defined]
    return law


def _law_signature(kind: type[Law]) -> inspect.Signature:
    leading: list[_Argument] = []
    named: list[_Argument] = []
    by_name = has_default = False
    for parameter in kind.parameters:
        by_name |= parameter.keyword
        has_default |= bool(parameter.spellings) or parameter.optional or parameter.default is not None
        place = _Argument.KEYWORD_ONLY if by_name else _Argument.POSITIONAL_OR_KEYWORD
        default = parameter.default if has_default else _Argument.empty
        (named if by_name else leading).append(_Argument(parameter.name, place, default=default))
        spellings = (key for key in parameter.spellings if not iskeyword(key))
        named += [_Argument(key, _Argument.KEYWORD_ONLY, default=None) for key in spellings]
    name = _Argument("name", _Argument.KEYWORD_ONLY, default=None)
    return inspect.Signature([*leading, *named, name], return_annotation=RandomVariable)


def _special(name: str) -> Callable[..., sp.Expr]:
    kind = functions.Indicator if name == "indicator" else getattr(functions, name)

    def special(*arguments: sp.Basic) -> sp.Expr:
        return kind(*arguments)

    special.__doc__ = kind.__doc__
    names = _SPECIAL_ARGUMENTS[name].split()
    special.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [_Argument(argument, _Argument.POSITIONAL_OR_KEYWORD) for argument in names]
    )
    return special


_SPECIAL_ARGUMENTS = {
    "indicator": "condition",
    "Phi": "x",
    "Phi_inv": "q",
    "betainc": "a b x",
    "hyp1f1": "a b z",
    "hyp2f1": "a b c z",
    "hyperu": "a b z",
    "stirling2": "n k",
}


def _guarded(name: str, build: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    """`build`, taking Python values and giving public ones."""
    arguments = inspect.signature(build).parameters.values()
    signature = inspect.Signature([argument.replace(annotation=_Argument.empty) for argument in arguments])

    @door()
    def call(*positional: object, **named: object) -> sp.Expr:
        try:
            bound = signature.bind(*positional, **named)
        except TypeError as error:
            raise InputError(f"{name}: {error}; write {name}({', '.join(signature.parameters)})") from None
        for keyword, value in bound.arguments.items():
            refuse_python_bool(value, f"`{keyword}` of {name}")
            bound.arguments[keyword] = _argument(keyword, value)
        refuse_two_versions(sp.Tuple(*bound.arguments.values()))
        return public(build(*bound.args, **bound.kwargs))

    call.__doc__ = build.__doc__
    call.__signature__ = signature  # type: ignore[attr-defined]
    return call
