"""Bayesian reliability analysis. A name is public only if it is in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnprel._core import __version__
    from bnprel.autopsy.fit import fit_autopsy
    from bnprel.autopsy.prior import MixtureOfDirichlet
    from bnprel.autopsy.records import Autopsy
    from bnprel.beta_stacy import BetaStacy
    from bnprel.checking.check import check_fit
    from bnprel.checking.validate import cross_validate
    from bnprel.competing.fit import compare_modes, fit_competing
    from bnprel.competing.modes import HazardMode, WeibullMode
    from bnprel.decide.burn_in import burn_in_time
    from bnprel.decide.demonstration import plan_demonstration
    from bnprel.decide.forecast import forecast_failures
    from bnprel.decide.remaining import remaining_life
    from bnprel.decide.replacement import replacement_age
    from bnprel.decide.requirement import requirement_probability
    from bnprel.doubts import ReliabilityWarning
    from bnprel.each.fit import fit_each
    from bnprel.groups.fit import fit_groups
    from bnprel.hazard.fit import compare_shapes, fit_hazard
    from bnprel.hazard.prior import GammaProcess
    from bnprel.io.lifetimes import read_lifetimes
    from bnprel.lifetimes import Lifetimes
    from bnprel.posterior.base import Posterior, load
    from bnprel.posterior.estimate import Estimate
    from bnprel.structure import Structure, from_cuts, from_paths, k_of_n, parallel, series
    from bnprel.survival import fit_survival
    from bnprel.system.next_tests import next_tests
    from bnprel.system.system import fit_system

# Each name loads its module on first use, so that `bnprel --help` need not wait for NumPy.
_HOMES = {
    "Autopsy": "autopsy.records",
    "BetaStacy": "beta_stacy",
    "Estimate": "posterior.estimate",
    "GammaProcess": "hazard.prior",
    "HazardMode": "competing.modes",
    "Lifetimes": "lifetimes",
    "MixtureOfDirichlet": "autopsy.prior",
    "Posterior": "posterior.base",
    "ReliabilityWarning": "doubts",
    "Structure": "structure",
    "WeibullMode": "competing.modes",
    "__version__": "_core",
    "burn_in_time": "decide.burn_in",
    "check_fit": "checking.check",
    "compare_modes": "competing.fit",
    "compare_shapes": "hazard.fit",
    "cross_validate": "checking.validate",
    "fit_autopsy": "autopsy.fit",
    "fit_competing": "competing.fit",
    "fit_each": "each.fit",
    "fit_groups": "groups.fit",
    "fit_hazard": "hazard.fit",
    "fit_survival": "survival",
    "fit_system": "system.system",
    "forecast_failures": "decide.forecast",
    "from_cuts": "structure",
    "from_paths": "structure",
    "k_of_n": "structure",
    "load": "posterior.base",
    "next_tests": "system.next_tests",
    "parallel": "structure",
    "plan_demonstration": "decide.demonstration",
    "read_lifetimes": "io.lifetimes",
    "remaining_life": "decide.remaining",
    "replacement_age": "decide.replacement",
    "requirement_probability": "decide.requirement",
    "series": "structure",
}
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
    "burn_in_time",
    "check_fit",
    "compare_modes",
    "compare_shapes",
    "cross_validate",
    "fit_autopsy",
    "fit_competing",
    "fit_each",
    "fit_groups",
    "fit_hazard",
    "fit_survival",
    "fit_system",
    "forecast_failures",
    "from_cuts",
    "from_paths",
    "k_of_n",
    "load",
    "next_tests",
    "parallel",
    "plan_demonstration",
    "read_lifetimes",
    "remaining_life",
    "replacement_age",
    "requirement_probability",
    "series",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'bnprel' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"bnprel.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
