"""The built-in families. A new one needs a module here and its entry in FAMILIES."""

from symcomp._laws.families.beta import Beta
from symcomp._laws.families.beta_prime import BetaPrime
from symcomp._laws.families.binomial import Bernoulli, Binomial
from symcomp._laws.families.burr import Burr, Lomax
from symcomp._laws.families.cauchy import Cauchy, HalfCauchy
from symcomp._laws.families.composite_counts import (
    Delaporte,
    NeymanA,
    PoissonInverseGaussian,
    PolyaAeppli,
    Sichel,
)
from symcomp._laws.families.extended import ETNB, ExtendedLogarithmic, ExtendedNegativeBinomial
from symcomp._laws.families.gamma import Erlang, Exponential, Gamma
from symcomp._laws.families.hofmann import Hofmann
from symcomp._laws.families.inverse_gamma import InverseGamma
from symcomp._laws.families.inverse_gaussian import GIG, InverseGaussian
from symcomp._laws.families.logarithmic import Logarithmic
from symcomp._laws.families.lognormal import LogNormal
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.normal import Normal
from symcomp._laws.families.panjer import Panjer
from symcomp._laws.families.pareto import Pareto
from symcomp._laws.families.phase_type import PhaseType
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.families.transmuted import TransmutedExponential
from symcomp._laws.families.tweedie import Tweedie
from symcomp._laws.families.uniform import Uniform
from symcomp._laws.families.weibull import Weibull
from symcomp._laws.variable import Law

FAMILIES: tuple[type[Law], ...] = (
    Poisson,
    Bernoulli,
    Binomial,
    Geometric,
    NegativeBinomial,
    Logarithmic,
    Panjer,
    ETNB,
    ExtendedNegativeBinomial,
    ExtendedLogarithmic,
    NeymanA,
    PolyaAeppli,
    Delaporte,
    Sichel,
    PoissonInverseGaussian,
    Hofmann,
    Exponential,
    Erlang,
    Gamma,
    PhaseType,
    Uniform,
    Beta,
    Normal,
    LogNormal,
    Weibull,
    Pareto,
    Lomax,
    Burr,
    BetaPrime,
    InverseGamma,
    InverseGaussian,
    GIG,
    TransmutedExponential,
    Cauchy,
    HalfCauchy,
    Tweedie,
)
