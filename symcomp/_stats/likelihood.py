"""A sample, and its log-likelihood under a model."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from symcomp._api.values import numeric
from symcomp._derive.arrays import OverArrays
from symcomp._derive.engine import closed_form
from symcomp._laws.quantities import P, Pdf
from symcomp._runtime.errors import SymcompError
from symcomp._stats.cells import Floats
from symcomp._stats.model import Model

_ERROR = 1e-9  # of a term; far below what data can tell, and met without a second pass
_X = sp.Dummy("x", real=True)


class Sample(NamedTuple):
    """Distinct values in ascending order, and how often each occurs."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> "Sample":
        distinct, positions = np.unique(values[counts > 0], return_inverse=True)
        return cls(distinct, np.bincount(positions, counts[counts > 0]).astype(float))

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def mean(self, of: Floats | None = None) -> float:
        return float(np.average(self.values if of is None else of, weights=self.counts))

    def quantiles(self, levels: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.counts), levels * self.size)]

    def thinned(self, most: int) -> "Sample":
        """At most so many values that stand for all, to look for a starting point with."""
        if self.values.size <= most:
            return self
        return Sample.of(self.quantiles((np.arange(most) + 0.5) / most), np.full(most, self.size / most))


@lru_cache(maxsize=64)
def over_arrays(symbols: tuple[sp.Symbol, ...], expr: sp.Expr) -> OverArrays:
    return OverArrays(symbols, expr, numeric, _ERROR)


class Likelihood:
    """Masses count where the law has atoms, and the density elsewhere; with both, the atom is at 0."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _density(self) -> OverArrays:
        return over_arrays((_X, *self.model.symbols), sp.log(Pdf(self.model.law, _X)))

    @cached_property
    def _mass(self) -> OverArrays:
        law, region = self.model.law, self.model.region
        mass = closed_form(P(sp.Eq(law, 0)), region).expr if self.model.support.density else P(sp.Eq(law, _X))
        return over_arrays((_X, *self.model.symbols), sp.log(mass))

    def terms(
        self, values: Floats, parameters: Floats, call: Callable[..., Floats] = OverArrays.__call__
    ) -> Floats:
        support = self.model.support
        at_atom = (values == 0) & support.atoms if support.density else np.ones(values.shape, bool)
        found = np.empty(values.shape)
        if at_atom.any():
            found[at_atom] = call(self._mass, [values[at_atom], *parameters])
        if not at_atom.all():
            # A value at an end of the support has the density just inside it.
            ends = (
                float(e) if e.is_number else side * np.inf
                for e, side in zip(support[:2], (-1, 1), strict=True)
            )
            inside = np.clip(values[~at_atom], *map(np.nextafter, ends, (np.inf, -np.inf)))
            found[~at_atom] = call(self._density, [inside, *parameters])
        return found

    def roughly(self, sample: Sample, parameters: Floats) -> float:
        """For a search: quick, and -inf where the parameters give no law or no number."""
        if not self.model.admits(parameters):
            return -np.inf
        try:
            total = float(sample.counts @ self.terms(sample.values, parameters, OverArrays.roughly))
        except SymcompError:
            return -np.inf
        return total if np.isfinite(total) else -np.inf

    def exactly(self, sample: Sample, parameters: Floats) -> float:
        return float(sample.counts @ self.terms(sample.values, parameters))
