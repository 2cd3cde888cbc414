"""A law with unknown parameters, and coordinates for them that an optimiser may move freely."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np
import sympy as sp

from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import all_variables, is_random
from symcomp._laws.families import FAMILIES
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.parameters import Parameter
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.vocabulary import LAWS, new_variable
from symcomp._numeric.floats.compiler import compile_floats
from symcomp._runtime.errors import InputError
from symcomp._stats.cells import Floats

_DIGITS_SHOWN = 10


def named_law(name: str, held: Mapping[str, sp.Expr]) -> sp.Expr:
    """The family of that name, with a symbol for each parameter, in the spelling that `held` uses."""
    kinds = {kind.__name__.casefold(): kind for kind in FAMILIES}
    if (kind := kinds.get(name.casefold())) is None:
        if name in LAWS:
            raise InputError(
                f"write {name} with its arguments, and a symbol for each unknown: Truncated(Poisson(m), 1)"
            )
        close = get_close_matches(name.casefold(), kinds, n=1)
        remedy = f"did you mean {kinds[close[0]].__name__}?" if close else "docs/laws.md lists them"
        raise InputError(f"there is no law {name}: {remedy}")

    def keyword(parameter: Parameter) -> str | None:
        given = next((word for word in parameter.keywords if word in held), None)
        return given or (parameter.name if parameter.default is None else None)

    words = filter(None, map(keyword, kind.parameters))
    return new_variable(kind, **{w: held.get(w, sp.Symbol(w, real=True)) for w in words})


class Model:
    def __init__(self, law: sp.Expr, conditions: Sequence[sp.Basic] = ()) -> None:
        if not is_random(law) or any(isinstance(v.law, Generic) for v in all_variables(law)):
            raise InputError(
                f"{plain(law)} cannot be fitted: give a particular law, such as Gamma(a, rate=b)"
            )
        self.law = law
        self.region = Region((*model_conditions(law), *conditions))
        self.support = support_of(law, self.region)
        written = (node for node in sp.preorder_traversal(law) if node in law.free_symbols)
        self.symbols: list[sp.Symbol] = list(dict.fromkeys(written))
        charted = [self.region.charted(symbol) for symbol in self.symbols]
        self._coordinates = sorted(sp.Tuple(*charted).free_symbols, key=sp.default_sort_key)
        self._maps = [compile_floats(value, (), lambda size: np.inf) for value in charted]
        self._admits = compile_floats(sp.S.One, self.region.conditions, lambda size: np.inf)

    @property
    def dimension(self) -> int:
        return len(self._coordinates)

    @property
    def on_log_scale(self) -> list[bool]:
        return [bool(coordinate.is_nonnegative) for coordinate in self._coordinates]

    def parameters(self, free: Floats) -> Floats:
        """The values of `symbols` at a point of the free coordinates."""
        values = np.where(self.on_log_scale, np.exp(np.clip(free, -300, 300)), free)
        columns = dict(zip(self._coordinates, map(np.asarray, values), strict=True))
        return np.array([float(convert(columns)[0]) for convert in self._maps])

    def admits(self, parameters: Floats) -> bool:
        columns = dict(zip(self.symbols, map(np.asarray, parameters), strict=True))
        return bool(np.isfinite(parameters).all() and self._admits(columns)[1])

    def holding(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Model":
        own = set(model_conditions(self.law))
        return Model(
            self.law.xreplace(values), [c.xreplace(values) for c in self.region.conditions if c not in own]
        )


def law_text(law: sp.Expr, values: Mapping[sp.Symbol, float]) -> str:
    """`law` in the sheet language, with decimals for its parameters."""
    fractions = {n: float(n) for n in law.atoms(sp.Rational) if n.q > 12}
    return plain(law.xreplace({key: _shown(value) for key, value in {**fractions, **values}.items()}))


def _shown(value: float) -> sp.Expr:
    text = f"{value:.{_DIGITS_SHOWN}g}"
    figures = len(text.partition("e")[0].replace(".", "").lstrip("-0"))
    return sp.Integer(value) if value % 1 == 0 and abs(value) < 1e15 else sp.Float(text, figures)
