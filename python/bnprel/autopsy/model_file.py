"""A system, its autopsies, its data and its priors, from a TOML file. See docs/model-file.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bnprel import checks
from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.autopsy.records import Autopsy
from bnprel.autopsy.table import OPTIONS, AutopsyTable
from bnprel.io.model_file import StructureFile, as_names, as_table, with_file, with_keys
from bnprel.parts import Parts

_BELIEFS = {
    "gamma": ("shape", "scale"),
    "inverse gamma": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
    "uniform": ("low", "high"),
    "log-uniform": ("low", "high"),
}


class AutopsyFile(StructureFile):
    """The arguments that a model file gives to `fit_autopsy`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, ("autopsies", "priors"))
        self.autopsies: list[Autopsy] = []
        self.places: list[str] = []
        """Where each autopsy is written."""
        entry = self._model.get("autopsies", [])
        if isinstance(entry, list):
            for number, fields in enumerate(entry, start=1):
                with self._at(f"autopsy {number}"):
                    self.autopsies.append(_autopsy(as_table(fields)))
                    self.places.append(f"{path}, autopsy {number}")
        else:
            with self._at("autopsies"):
                fields = with_keys(with_file(entry), ["file"], OPTIONS)
                table = AutopsyTable(self._table(fields), fields, set(self.structure.components))
                self._agree(table.unit, "autopsies")
            self.autopsies, self.places = table.records, table.places
            self.readings.append(table.reading)
        self.priors: dict[str, MixtureOfDirichlet] = {}
        entries = self._entries("priors")
        for name, fields in entries:
            with self._at(f"priors.{name}"):
                if name != self.structure.name:
                    self.priors[name] = _prior(as_table(fields), {})
                    continue
                if "mtbf" in as_table(fields) and len(entries) > 1:
                    raise ValueError(
                        "the system's mtbf sets every part's prior, so none can have its own"
                    )
                shared = _prior(fields, {"structure": self.structure, "types": self.types})
                self.priors = (
                    dict.fromkeys(Parts(self.structure, self.types).types, shared) | self.priors
                )


def _autopsy(fields: Mapping[str, Any]) -> Autopsy:
    with_keys(fields, ["time", "dead"], ["unknown", "cause", "failed"])
    return Autopsy(
        fields["time"],
        as_names("dead", fields["dead"]),
        unknown=as_names("unknown", fields.get("unknown", [])),
        cause=fields.get("cause"),
        failed=fields.get("failed", True),
    )


def _prior(fields: Mapping[str, Any], system: Mapping[str, Any]) -> MixtureOfDirichlet:
    beliefs = {
        key: _belief(key, fields[key]) for key in ("rate", "shape", "precision") if key in fields
    }
    if "mtbf" not in fields:
        with_keys(fields, [], ["family", "rate", "shape", "precision", "mtbf"])
        return MixtureOfDirichlet(fields.get("family", "exponential"), **beliefs)
    with_keys(fields, ["mtbf"], ["probabilities", "precision"])
    if not isinstance(fields["mtbf"], list) or len(fields["mtbf"]) != 2:
        raise checks.wrong_type("mtbf", "a low and a high mean life", fields["mtbf"])
    chances = {key: fields[key] for key in ["probabilities"] if key in fields}
    low, high = fields["mtbf"]
    return MixtureOfDirichlet.from_mtbf(low, high, **chances, **system, **beliefs)


def _belief(name: str, entry: object) -> Any:
    from scipy import stats

    if not isinstance(entry, dict):
        return entry
    kind = checks.choice(f"{name}.distribution", entry.get("distribution", ""), _BELIEFS)
    with_keys(entry, ["distribution", *_BELIEFS[kind]])
    first, second = (
        (checks.number if (kind, key) == ("uniform", "low") else checks.positive)(
            f"{name}.{key}", entry[key]
        )
        for key in _BELIEFS[kind]
    )
    if kind in ("gamma", "inverse gamma"):
        return (stats.gamma if kind == "gamma" else stats.invgamma)(first, scale=second)
    if kind == "lognormal":
        return stats.lognorm(second, scale=first)
    if not 0 <= first < second:
        raise ValueError(
            f"{name} runs from {first:g} to {second:g}, but its ends must rise from 0 or more"
        )
    return (
        stats.uniform(first, second - first)
        if kind == "uniform"
        else stats.loguniform(first, second)
    )
