"""What the symbols and random variables of one derivation are called."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import sympy as sp

from symcomp._laws.dependence import ancestry, parents, unfold, variables
from symcomp._laws.operations import Compound, Mixed
from symcomp._laws.process import period_of
from symcomp._laws.quantities import Conditional, Diff
from symcomp._laws.region import Region
from symcomp._laws.support import is_count
from symcomp._laws.variable import Composite, Variable
from symcomp._render.spelling import split_name

Spelt = tuple[str, str, str]


class Names:
    """Names for all that stands in `model`. Variables that only `later` brings in get none."""

    def __init__(
        self, model: Sequence[sp.Basic], later: Sequence[sp.Basic] = (), *, invent: bool = True
    ) -> None:
        found: dict[tuple[int, ...], Variable] = {}
        shown = {variable.tag.identity for variable in sp.Tuple(*later).atoms(Variable)}
        increments = sorted(filter(period_of, _written(sp.Tuple(*later), {})), key=lambda v: v.tag.identity)
        periods = [part for increment in increments for part in (*parents(increment), increment)]
        for variable in (*_with_parts(_written(sp.Tuple(*model), {}), shown), *periods):
            if variable.name or (invent and not any(symbol.is_Dummy for symbol in variable.free_symbols)):
                found.setdefault(variable.tag.identity, variable)
        self._originals = found
        self.variables = tuple(found.values())
        self.taken: set[Spelt] = set()
        self.verbatim: set[sp.Basic] = set()  # such as m1 beside m_1: the usual form would confuse them
        self._names: dict[sp.Basic, str] = {}
        everything = sp.Tuple(*model, *later)
        symbols = sorted(
            everything.atoms(sp.Symbol), key=lambda s: ("_" not in s.name, sp.default_sort_key(s))
        )
        for item in (*(s for s in symbols if not s.is_Dummy), *(v for v in self.variables if v.name)):
            self._keep_name(item)
        for dummy in (s for s in symbols if s.is_Dummy and s in everything.free_symbols):
            self._give(dummy, self.unused(dummy.name))
        for variable in (v for v in self.variables if v in periods):
            self._give(variable, self._first_free(["D_1" if period_of(variable) else "N_1"]))
        for variable in reversed(self.variables):
            if variable not in self._names and variable.law.copied() is not None:
                self._give(variable, self._first_free(self._fitting(variable)))
        for variable in self.variables:
            if variable not in self._names:
                self._give(variable, self._first_free(self._fitting(variable)))

    def of_symbol(self, symbol: sp.Symbol) -> str:
        return self._names.get(symbol) or self.unused(symbol.name)

    def original(self, variable: Variable, bound: Mapping[sp.Symbol, sp.Expr]) -> Variable | None:
        """The model's variable that this one is, once the `bound` symbols are read as what they stand for."""
        original = self._originals.get(variable.tag.identity)
        restored = variable.xreplace(bound)
        if original is None or restored.args[1:] == original.args[1:] or unfold(restored) == unfold(original):
            return original
        return None

    def place(self, variable: Variable) -> tuple[int, tuple[int, ...]]:
        """Where the variable stands in the model, as a key for sorting."""
        identity = variable.tag.identity
        return list(self._originals).index(identity) if identity in self._originals else len(
            self._originals
        ), identity

    def of_variable(self, original: Variable) -> str:
        return self._names[original]

    def unused(self, wanted: str, also_taken: Collection[Spelt] = ()) -> str:
        """`wanted`, or a letter of the same kind if that is in use."""
        wanted = "v" if wanted.startswith("Dummy_") else wanted.lstrip("_") or "v"
        kin = "jknmil" if wanted in "ijklmn" else "suvwy"
        return self._first_free((wanted, *kin), also_taken)

    def _first_free(self, wishes: Sequence[str], also_taken: Collection[Spelt] = ()) -> str:
        stem = split_name(wishes[0])[0]
        numbered = (f"{stem if stem.isalpha() else 'v'}_{number}" for number in itertools.count(1))
        candidates = itertools.chain(wishes, numbered)
        return next(
            c for c in candidates if (spelt := split_name(c)) not in self.taken and spelt not in also_taken
        )

    def _give(self, item: sp.Basic, name: str) -> None:
        self._names[item] = name
        self.taken.add(split_name(name))

    def _keep_name(self, item: sp.Symbol | Variable) -> None:
        name = item.name
        if split_name(name) in self.taken and name.isascii() and name not in self._names.values():
            self.verbatim.add(item)
        else:
            while split_name(name) in self.taken:
                name += "'"
        self._give(item, name)

    def _fitting(self, variable: Variable) -> Sequence[str]:
        if variable.law.letters:
            return variable.law.letters
        laws = [other.law for other in self.variables]
        if any((term := law.copied()) is not None and variable in variables(term) for law in laws):
            return "XYZWVU"
        if is_count(variable, Region()):
            return "NMLJ"
        mixes = any(variable in variables(sp.Tuple(*law.mixers())) for law in laws)
        return ("Theta", "Lambda", "Xi", "Psi") if mixes else "XYZWVU"


def stands_for_its_point(binder: sp.Basic) -> bool:
    """Whether the bound symbol is best shown as the point itself, as in E[S | N] or d/dt M(t)."""
    if isinstance(binder, Diff):
        return binder.point.is_Symbol and binder.point not in binder.body.free_symbols
    return isinstance(binder, Conditional)


def _written(expr: sp.Basic, bound: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Variable]:
    """The variables as the user wrote them, each after those that it is built on."""
    if stands_for_its_point(expr):
        yield from _written(expr.point, bound)
        yield from _written(expr.body, {**bound, expr.symbol: expr.point.xreplace(bound)})
        return
    if isinstance(expr, Variable) and isinstance(law := expr.law, Mixed) and _mixes_a_sum(law):
        yield from _written(law.mixing, bound)
        yield from _written(law.law, {**bound, law.theta: law.mixing.xreplace(bound)})
        yield expr.xreplace(bound)
        return
    for argument in expr.args:
        yield from _written(argument, bound)
    if isinstance(expr, Variable):
        yield expr.xreplace(bound)


def _mixes_a_sum(law: Mixed) -> bool:
    """A sum is too long to be written by its law in each line, so its parts get names."""
    if law.law.has(*ancestry(law.mixing)):
        return False  # the terms' own draws could not be told from the shared one
    return (
        isinstance(law.mixing, Variable)
        and isinstance(law.law, Variable)
        and isinstance(law.law.law, Compound)
    )


def _with_parts(written: Iterator[Variable], shown: Collection[tuple[int, ...]]) -> Iterator[Variable]:
    """Each variable after the parts that define it, if the derivation comes to speak of those."""
    for variable in written:
        if isinstance(variable.law, Composite):
            parts = [part for part in _written(variable.law.definition(), {}) if part.is_part_of(variable)]
            if any(part.tag.identity in shown for part in parts):
                yield from _with_parts(iter(parts), shown)
        yield variable
