"""Bayesian reliability analysis. A name is public only if it is in `__all__`."""

from bnprel._core import __version__
from bnprel.autopsy.fit import fit_autopsy
from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.autopsy.records import Autopsy
from bnprel.beta_stacy import BetaStacy
from bnprel.competing.fit import compare_modes, fit_competing
from bnprel.competing.modes import HazardMode, WeibullMode
from bnprel.doubts import ReliabilityWarning
from bnprel.groups.fit import fit_groups
from bnprel.hazard.fit import compare_shapes, fit_hazard
from bnprel.hazard.prior import GammaProcess
from bnprel.io.lifetimes import read_lifetimes
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior, load
from bnprel.posterior.estimate import Estimate
from bnprel.structure import Structure, from_cuts, from_paths, k_of_n, parallel, series
from bnprel.survival import fit_survival
from bnprel.system.system import fit_system

__all__ = [
    "Autopsy",
    "BetaStacy",
    "Estimate",
    "GammaProcess",
    "HazardMode",
    "Lifetimes",
    "MixtureOfDirichlet",
    "Posterior",
    "ReliabilityWarning",
    "Structure",
    "WeibullMode",
    "__version__",
    "compare_modes",
    "compare_shapes",
    "fit_autopsy",
    "fit_competing",
    "fit_groups",
    "fit_hazard",
    "fit_survival",
    "fit_system",
    "from_cuts",
    "from_paths",
    "k_of_n",
    "load",
    "parallel",
    "read_lifetimes",
    "series",
]
