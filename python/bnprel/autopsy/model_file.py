"""A system, its autopsies, its data and its priors, from a TOML file. See docs/model-file.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.autopsy.records import Autopsy
from bnprel.autopsy.table import HEADERS, AutopsyTable
from bnprel.checks import Floats
from bnprel.io.model_file import StructureFile, as_names, as_table, with_file, with_keys
from bnprel.io.table import read_table
from bnprel.lifetimes import Lifetimes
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
                fields = with_keys(with_file(entry), ["file"], HEADERS)
                named = {role: fields[role] for role in HEADERS if role in fields}
                table = AutopsyTable(self._input(fields), named, set(self.structure.components))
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

    def _lifetimes(self, entry: object) -> Lifetimes:
        fields = with_file(entry)
        if "after" in fields or "until" in fields:
            return self._inspections(with_keys(fields, ["file", "after", "until"], ["count"]))
        if "file" in fields:
            return super()._lifetimes(entry)
        with_keys(fields, [], ["file", "failures", "suspensions", "intervals"])
        plain = super()._lifetimes({key: fields[key] for key in fields if key != "intervals"})
        pairs = checks.ages("intervals", fields.get("intervals") or np.empty((0, 2)), infinite=True)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise checks.wrong_type(
                "intervals", "a list of [after, until] pairs", fields["intervals"]
            )
        return Lifetimes.from_intervals(
            np.append(pairs[:, 0], plain.time), np.append(pairs[:, 1], plain.until)
        )

    def _inspections(self, fields: Mapping[str, Any]) -> Lifetimes:
        table = read_table(self._input(fields))
        headers = {role: table.find(fields[role], role) for role in fields if role != "file"}
        if len(set(headers.values())) < len(headers):
            raise ValueError(f"each role needs its own column, but got {headers}")
        ends = table.columns[headers["until"]]
        running = np.array([cell.casefold() in ("", "inf") for cell in ends])
        ends[:] = ["0" if blank else cell for cell, blank in zip(ends, running, strict=True)]
        columns: dict[str, Floats] = {
            role: table.numbers(header) for role, header in headers.items()
        }
        after, until = columns["after"], np.where(running, np.inf, columns["until"])
        table.require(headers["after"], after >= 0, "an age cannot be negative")
        table.require(headers["until"], until >= after, "an interval cannot end before it starts")
        roles = [f"{role} from {header!r}" for role, header in headers.items()]
        if unused := [header for header in table.columns if header not in headers.values()]:
            if "count" not in headers and (
                counts := [h for h in unused if h.casefold() in HEADERS["count"]]
            ):
                raise ValueError(
                    f"{table.source}: column {counts[0]!r} looks like the count. Name it with "
                    "count ="
                )
            roles.append(f"not used: {checks.listed(unused)}")
        self.readings.append(f"{table.source}: {len(after):,} rows; {'; '.join(roles)}")
        return Lifetimes.from_intervals(after, until, count=columns.get("count"))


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
