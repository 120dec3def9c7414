"""A system, its data and its priors, from a TOML file. See docs/model-file.md."""

import graphlib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.doubts import warn
from bnprel.io import options
from bnprel.io.records import Records, read_records
from bnprel.io.table import Table, read_table
from bnprel.io.text import STANDARD_INPUT, files_behind, name_of
from bnprel.io.toml import read_toml
from bnprel.lifetimes import Lifetimes
from bnprel.structure import Structure, from_cuts, from_paths, k_of_n, parallel, series


class StructureFile:
    """What every model file has: a structure, types and data, and what was read to get them."""

    def __init__(self, path: Path, own_keys: Collection[str]) -> None:
        """`own_keys` are the further top-level keys, which the subclass reads from `_model`."""
        self.path, self.inputs = path, files_behind(path)
        self.readings: list[str] = []
        self.unit: str | None = None
        """The unit of time that the data files name, if any does."""
        self._unit_source = ""
        self._tables: dict[str, Table] = {}
        document = read_toml(path)
        with self._at(""):
            sections = ("structure", "types", "data", "tests", *own_keys)
            self._model = with_keys(document, ["structure"], sections)
        with self._at("[structure]"):
            self.structure = _structure(as_table(self._model["structure"]))
        with self._at("[types]"):
            self.types = _types(as_table(self._model.get("types", {})))
        self.data: dict[str, Lifetimes] = {}
        if "tests" in self._model:
            with self._at("tests"):
                fields = with_keys(
                    with_file(self._model["tests"]), ["file"], ["by", *options.NAMES]
                )
                records = self._records({"by": "node", **fields})
                self.data = records.groups()
                self._agree(records.unit, "tests")
        for name, entry in self._entries("data"):
            with self._at(f"data.{name}"):
                if name in self.data:
                    raise ValueError("the tests file has data for it too; keep it in one place")
                self.data[name] = self._ages(entry)
                self._agree(self.data[name]._unit, f"data.{name}")

    def _agree(self, unit: str | None, place: str) -> None:
        """Refuse a second unit of time, since a system's ages are all on one axis."""
        if unit and self.unit and unit != self.unit:
            raise ValueError(
                f"its ages are in {unit}, but those of {self._unit_source} are in {self.unit}; "
                "convert them to one unit"
            )
        if unit and not self.unit:
            self.unit, self._unit_source = unit, place

    @contextmanager
    def _at(self, place: str, *, but: type[Exception] | tuple[()] = ()) -> Iterator[None]:
        """Say where in the file an error arose, `but` for a kind that the caller places itself."""
        where = f"{name_of(self.path)}, {place}" if place else name_of(self.path)
        try:
            yield
        except but:
            raise
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{where}: {error}") from None
        except OSError as error:
            raise ValueError(f"{where}: cannot read {error.filename}: {error.strerror}") from None

    def _entries(self, section: str) -> list[tuple[str, Any]]:
        with self._at(f"[{section}]"):
            return list(as_table(self._model.get(section, {})).items())

    def _input(self, fields: Mapping[str, Any]) -> Path:
        name = fields["file"]
        if not isinstance(name, str):
            raise checks.wrong_type("file", "a path in quotes", name)
        # The model may come from a system that writes accents or folders in another way.
        spellings = (name, unicodedata.normalize("NFD", name), name.replace("\\", "/"))
        paths = [self.path.parent / spelling for spelling in spellings]
        path = STANDARD_INPUT if name == "-" else next(filter(Path.exists, paths), paths[0])
        self.inputs += files_behind(path)
        return path

    def _table(self, fields: Mapping[str, Any]) -> Table:
        """A file is read once, however many nodes take their modes from it."""
        key = repr({name: value for name, value in fields.items() if name != "mode"})
        if key not in self._tables:
            self._tables[key] = read_table(self._input(fields), fields)
        return replace(self._tables[key], notes=list(self._tables[key].notes))

    def _records(self, fields: Mapping[str, Any]) -> Records:
        if "mode_column" in fields and "mode" not in fields:
            raise ValueError("mode_column needs mode, the value that marks this node's failures")
        records = read_records(self._table(fields), fields)
        if (reading := records.reading()) not in self.readings:
            self.readings.append(reading)
        return records

    def _lifetimes(self, entry: object) -> Lifetimes:
        """Data other than the system's own, whose ages a `time_scale` may convert."""
        data = self._ages(entry)
        if data._unit and self.unit and data._unit != self.unit:
            warn(
                f"{with_file(entry)['file']} is in {data._unit}, but {self._unit_source} is in "
                f"{self.unit}; unless time_scale converts them, the prior is wrong"
            )
        return data

    def _ages(self, entry: object) -> Lifetimes:
        fields = with_file(entry)
        if "file" in fields:
            return self._records(with_keys(fields, ["file"], options.NAMES)).lifetimes()
        with_keys(fields, [], ["file", "failures", "suspensions", "intervals"])
        failures, suspensions = (
            checks.column(key, checks.ages(key, fields.get(key, [])))
            for key in ("failures", "suspensions")
        )
        pairs = checks.ages("intervals", fields.get("intervals") or np.empty((0, 2)), infinite=True)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            expected = "a list of [after, until] pairs"
            raise checks.wrong_type("intervals", expected, fields["intervals"])
        return Lifetimes.from_intervals(
            np.concatenate([pairs[:, 0], failures, suspensions]),
            np.concatenate([pairs[:, 1], failures, np.full(len(suspensions), np.inf)]),
        )


def as_table(value: object) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise checks.wrong_type("it", "a table, as in { key = value }", value)
    return value


def with_file(entry: object) -> Mapping[str, Any]:
    return {"file": entry} if isinstance(entry, str) else as_table(entry)


def with_keys(
    fields: Mapping[str, Any], required: Collection[str], optional: Collection[str] = ()
) -> Mapping[str, Any]:
    for key in fields:
        if key not in required and key not in optional:
            raise ValueError(
                f"{key!r} is not a key here. {checks.suggestion(key, [*required, *optional])}"
            )
    if missing := [key for key in required if key not in fields]:
        raise ValueError(f"it needs {checks.listed(missing)}")
    return fields


def as_names(key: str, value: object) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise checks.wrong_type(key, "a list of names in quotes", value)
    return value


def _structure(definitions: Mapping[str, Any]) -> Structure:
    """Builds blocks in any written order. The root is the one that no other block uses."""
    members = {name: _members(name, definition) for name, definition in definitions.items()}
    uses = {name: {m for group in groups for m in group} for name, groups in members.items()}
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        raise ValueError(f"blocks contain each other: {checks.listed(error.args[1])}") from None
    used = set().union(*uses.values())
    roots = [name for name in definitions if name not in used]
    if len(roots) != 1:
        found = checks.listed(roots) or "none"
        raise ValueError(
            f"exactly one block, the system, must be inside no other, but found {found}"
        )
    built: dict[str, Structure] = {}
    for name in (name for name in order if name in definitions):
        fields = definitions[name]
        groups = [[built.get(member, member) for member in group] for group in members[name]]
        try:
            if "of" in fields:
                needed = checks.whole("at_least", fields["at_least"], least=1, most=len(groups[0]))
                built[name] = k_of_n(needed, *groups[0], name=name)
            elif "paths" in fields or "cuts" in fields:
                built[name] = (from_paths if "paths" in fields else from_cuts)(groups, name=name)
            else:
                built[name] = (series if "series" in fields else parallel)(*groups[0], name=name)
        except (ValueError, TypeError) as error:
            raise ValueError(f"in {name!r}, {error}") from None
    return built[roots[0]]


def _members(name: str, definition: object) -> list[list[str]]:
    """A block's path or cut sets, or else its one list of members."""
    try:
        fields = with_keys(
            as_table(definition), [], ["series", "parallel", "at_least", "of", "paths", "cuts"]
        )
        key = next((key for key in fields if key != "at_least"), "")
        if fields.keys() != ({"at_least", "of"} if key == "of" else {key}):
            raise ValueError("give one of series, parallel, paths, cuts, or at_least with of")
        if key in ("paths", "cuts") and isinstance(fields[key], list):
            return [as_names(f"each of {key}", group) for group in fields[key]]
        return [as_names(key, fields[key])]
    except (ValueError, TypeError) as error:
        raise ValueError(f"in {name!r}, {error}") from None


def _types(lists: Mapping[str, Any]) -> dict[str, str]:
    types: dict[str, str] = {}
    for kind, parts in lists.items():
        for part in as_names(kind, parts):
            if types.setdefault(part, kind) != kind:
                raise ValueError(f"{part!r} is listed under both {types[part]!r} and {kind!r}")
    return types
