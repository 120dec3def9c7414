"""The arguments that a model file gives to `fit_system`. See docs/model-file.md."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bnprel import checks
from bnprel.beta_stacy import BetaStacy
from bnprel.cli.command import Outcome, Source
from bnprel.cli.node_fits import node_fit
from bnprel.doubts import set_aside, warn
from bnprel.io.model_file import StructureFile, as_table, with_file, with_keys
from bnprel.parts import Parts
from bnprel.posterior.base import Posterior
from bnprel.system.system import fit_system

_DISTRIBUTIONS = {
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "lognormal": ("median", "sigma"),
    "gamma": ("shape", "scale"),
}


class SystemFile(StructureFile):
    def __init__(self, path: Path, run: Namespace | None = None) -> None:
        """`run` has the threads, and the seed for the nodes that other models fit."""
        super().__init__(path, ("priors", "fusion", "fits"))
        self._run, self._seeded = run or Namespace(seed=None, threads=None), False
        self.fusion = self._model.get("fusion", "weakest")
        self.priors: dict[str, BetaStacy | Posterior] = {}
        for name, entry in self._entries("priors"):
            with self._at(f"priors.{name}"):
                self.priors[name] = self._prior(as_table(entry))
        fits = self._entries("fits")
        with self._at(""):
            # Before the fits, which can take a while.
            Parts(self.structure, self.types).check_names("[fits]", dict(fits))
        for name, entry in fits:
            with self._at(f"fits.{name}"):
                if name in self.priors:
                    raise ValueError("it has a prior too, but a fit stands in the prior's place")
                self.priors[name] = self._node_fit(name, with_file(entry))

    def fitted(self) -> Outcome:
        with self._at(""):
            fit = fit_system(
                self.structure,
                self.data,
                priors=self.priors,
                types=self.types,
                fusion=self.fusion,
                threads=self._run.threads,
            )
        return Outcome(fit, Source(self.inputs, self.readings, self.unit, self._seeded))

    def _node_fit(self, name: str, fields: Mapping[str, Any]) -> Posterior:
        path = self._input(with_keys(fields, ["file"], fields))
        with set_aside([]) as doubts:
            outcome = node_fit(name, fields, path, self._run)
        # The system repeats the fit's standing doubts itself.
        for doubt in dict.fromkeys(doubts):
            if doubt not in outcome.fit._doubts():
                warn(f"in the fit of {name!r}, {doubt}")
        self._agree(outcome.source.unit, f"fits.{name}")
        self.inputs += outcome.source.inputs
        self.readings += outcome.source.readings
        self._seeded |= outcome.source.seeded
        return outcome.fit

    def _prior(self, fields: Mapping[str, Any]) -> BetaStacy:
        if "predecessor" in fields:
            with_keys(fields, ["predecessor", "precision"], ["time_scale"])
            old, scale = self._lifetimes(fields["predecessor"]), fields.get("time_scale", 1.0)
            return BetaStacy.from_lifetimes(old, fields["precision"], time_scale=scale)
        if "distribution" in fields:
            return BetaStacy.from_distribution(_distribution(fields), fields["precision"])
        with_keys(fields, ["times", "cdf", "precision"], ["distribution", "predecessor"])
        return BetaStacy(fields["times"], fields["cdf"], fields["precision"])


def _distribution(fields: Mapping[str, Any]) -> Any:
    from scipy import stats

    family = checks.choice("distribution", fields["distribution"], _DISTRIBUTIONS)
    with_keys(fields, ["distribution", "precision", *_DISTRIBUTIONS[family]])
    values = {key: checks.positive(key, fields[key]) for key in _DISTRIBUTIONS[family]}
    if family == "exponential":
        return stats.expon(scale=values["mean"])
    if family == "lognormal":
        return stats.lognorm(values["sigma"], scale=values["median"])
    return (stats.weibull_min if family == "weibull" else stats.gamma)(
        values["shape"], scale=values["scale"]
    )
