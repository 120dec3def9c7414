"""The arguments that a model file gives to `fit_system`. See docs/model-file.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bnprel import checks
from bnprel.beta_stacy import BetaStacy
from bnprel.io.model_file import StructureFile, as_table, with_keys

_DISTRIBUTIONS = {
    "weibull": ("shape", "scale"),
    "exponential": ("mean",),
    "lognormal": ("median", "sigma"),
    "gamma": ("shape", "scale"),
}


class SystemFile(StructureFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path, ("priors", "fusion"))
        self.fusion = self._model.get("fusion", "weakest")
        self.priors: dict[str, BetaStacy] = {}
        for name, entry in self._entries("priors"):
            with self._at(f"priors.{name}"):
                self.priors[name] = self._prior(as_table(entry))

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
