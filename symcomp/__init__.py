"""Derive, verify and evaluate formulas for random sums.

Everything is loaded on first use, so that importing this package does not import SymPy.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from symcomp._api.derivation import Derivation as Derivation
    from symcomp._api.derivation import derive as derive
    from symcomp._api.recurrence import recurrence as recurrence
    from symcomp._api.ruin_table import RuinTable as RuinTable
    from symcomp._api.ruin_table import ruin_table as ruin_table
    from symcomp._api.sheets import verify_sheet as verify_sheet
    from symcomp._api.simulation import Estimate as Estimate
    from symcomp._api.simulation import simulate as simulate
    from symcomp._api.table import Table as Table
    from symcomp._api.table import tabulate as tabulate
    from symcomp._api.values import evaluate as evaluate
    from symcomp._api.values import lambdify as lambdify
    from symcomp._api.variable import RandomVariable as RandomVariable
    from symcomp._api.verdict import Verdict as Verdict
    from symcomp._api.verdict import verify as verify
    from symcomp._stats.fitting import Fit as Fit
    from symcomp._stats.fitting import fit as fit
    from symcomp._stats.process import ProcessCheck as ProcessCheck
    from symcomp._stats.process import check as check

from symcomp._runtime.errors import InputError as InputError
from symcomp._runtime.errors import OutOfReachError as OutOfReachError
from symcomp._runtime.errors import SymcompError as SymcompError
from symcomp._runtime.errors import UndefinedError as UndefinedError

_Law = _typing.Callable[..., "RandomVariable"]
_Function = _typing.Callable[..., _typing.Any]

# Each line below exports one word of the language; its function is made from the word's registry.
Poisson: _Law
Bernoulli: _Law
Binomial: _Law
Geometric: _Law
NegativeBinomial: _Law
Logarithmic: _Law
Exponential: _Law
Erlang: _Law
Gamma: _Law
Uniform: _Law
Beta: _Law
Normal: _Law
LogNormal: _Law
Weibull: _Law
PhaseType: _Law
Pareto: _Law
Lomax: _Law
Burr: _Law
Cauchy: _Law
HalfCauchy: _Law
Panjer: _Law
ETNB: _Law
ExtendedNegativeBinomial: _Law
ExtendedLogarithmic: _Law
NeymanA: _Law
PolyaAeppli: _Law
Delaporte: _Law
Sichel: _Law
PoissonInverseGaussian: _Law
Hofmann: _Law
BetaPrime: _Law
InverseGamma: _Law
InverseGaussian: _Law
GIG: _Law
TransmutedExponential: _Law
Discrete: _Law
Constant: _Law
Generic: _Law
GenericCount: _Law
Compound: _Law
Mixture: _Law
Mixed: _Law
Thinned: _Law
Truncated: _Law
ZeroModified: _Law
Given: _Law
Layer: _Law
Equilibrium: _Law
Esscher: _Law
Discretized: _Law
Approximation: _Law
Tweedie: _Law
RiskProcess: _Law
MaximalLoss: _Law
AggregateClaims: _Law
Reserve: _Law
Density: _Law
Mass: _Law

E: _Function
Var: _Function
P: _Function
Cov: _Function
Std: _Function
Skewness: _Function
Kurtosis: _Function
cumulant: _Function
pdf: _Function
pgf: _Function
mgf: _Function
cgf: _Function
cf: _Function
laplace: _Function
compound_poisson: _Function
log_concavity: _Function
quantile: _Function
tvar: _Function
stop_loss: _Function
ruin: _Function
adjustment: _Function
ruin_approx: _Function
dispersion_form: _Function
tail_class: _Function
tail_bounds: _Function
ruin_equation: _Function
ruin_asymptotics: _Function
estimator: _Function

indicator: _Function
Phi: _Function
Phi_inv: _Function
betainc: _Function
hyp1f1: _Function
hyp2f1: _Function
hyperu: _Function
stirling2: _Function

_WORDS = tuple(_importlib.import_module(__name__).__annotations__)
_MODULES = {
    "RandomVariable": "_api.variable",
    "Derivation": "_api.derivation",
    "derive": "_api.derivation",
    "Verdict": "_api.verdict",
    "verify": "_api.verdict",
    "verify_sheet": "_api.sheets",
    "Table": "_api.table",
    "tabulate": "_api.table",
    "evaluate": "_api.values",
    "recurrence": "_api.recurrence",
    "lambdify": "_api.values",
    "Estimate": "_api.simulation",
    "simulate": "_api.simulation",
    "RuinTable": "_api.ruin_table",
    "ruin_table": "_api.ruin_table",
    "Fit": "_stats.fitting",
    "fit": "_stats.fitting",
    "ProcessCheck": "_stats.process",
    "check": "_stats.process",
}
__all__ = ["InputError", "OutOfReachError", "SymcompError", "UndefinedError"]
__all__ += [*_MODULES, *_WORDS]


def __dir__() -> list[str]:
    return sorted(__all__)


if not _typing.TYPE_CHECKING:  # or a type checker would let every misspelt name pass

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            value = getattr(_importlib.import_module(f"symcomp.{_MODULES[name]}"), name)
        elif name in _WORDS:
            value = _importlib.import_module("symcomp._api.vocabulary").function_named(name)
        else:
            raise AttributeError(f"module 'symcomp' has no attribute {name!r}")
        return globals().setdefault(name, value)
