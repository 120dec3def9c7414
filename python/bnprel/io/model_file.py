"""A system, its data and its priors, from a TOML file. See docs/model-file.md."""

import graphlib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.io.lifetimes import Records, read_records
from bnprel.io.table import read_table
from bnprel.io.text import read_text
from bnprel.lifetimes import Lifetimes
from bnprel.structure import Structure, from_cuts, from_paths, k_of_n, parallel, series

_MOST_BYTES = 16 << 20
_COLUMNS = ("time", "status", "count", "entry")


class StructureFile:
    """What every model file has: a structure, types and data, and what was read to get them."""

    def __init__(self, path: Path, own_keys: Collection[str]) -> None:
        """`own_keys` are the further top-level keys, which the subclass reads from `_model`."""
        self.path, self.inputs = path, [path]
        self.readings: list[str] = []
        text = read_text(path, _MOST_BYTES)
        with self._at(""):
            sections = ("structure", "types", "data", "tests", *own_keys)
            self._model = with_keys(_parse(text), ["structure"], sections)
        with self._at("[structure]"):
            self.structure = _structure(as_table(self._model["structure"]))
        with self._at("[types]"):
            self.types = _types(as_table(self._model.get("types", {})))
        self.data: dict[str, Lifetimes] = {}
        if "tests" in self._model:
            with self._at("tests"):
                fields = with_keys(with_file(self._model["tests"]), ["file"], ["by", *_COLUMNS])
                self.data = self._records({"by": "node", **fields}).groups()
        for name, entry in self._entries("data"):
            with self._at(f"data.{name}"):
                if name in self.data:
                    raise ValueError("the tests file has data for it too; keep it in one place")
                self.data[name] = self._lifetimes(entry)

    @contextmanager
    def _at(self, place: str) -> Iterator[None]:
        """Say where in the file an error arose."""
        where = f"{self.path}, {place}" if place else str(self.path)
        try:
            yield
        except (ValueError, TypeError) as error:
            raise ValueError(f"{where}: {error}") from None
        except OSError as error:
            raise ValueError(f"{where}: cannot read {error.filename}: {error.strerror}") from None

    def _entries(self, section: str) -> list[tuple[str, Any]]:
        with self._at(f"[{section}]"):
            return list(as_table(self._model.get(section, {})).items())

    def _input(self, fields: Mapping[str, Any]) -> Path:
        if not isinstance(fields["file"], str):
            raise checks.wrong_type("file", "a path in quotes", fields["file"])
        self.inputs.append(self.path.parent / fields["file"])
        return self.inputs[-1]

    def _records(self, fields: Mapping[str, Any]) -> Records:
        records = read_records(
            read_table(self._input(fields)),
            **{role: fields.get(role) for role in (*_COLUMNS, "by", "mode")},
        )
        if records.reading() not in self.readings:
            self.readings.append(records.reading())
        return records

    def _lifetimes(self, entry: object) -> Lifetimes:
        fields = with_file(entry)
        if "file" not in fields:
            with_keys(fields, [], ["file", "failures", "suspensions"])
            failures, suspensions = (
                checks.column(key, checks.ages(key, fields.get(key, [])))
                for key in ("failures", "suspensions")
            )
            times = np.concatenate([failures, suspensions])
            return Lifetimes(times, failed=np.arange(len(times)) < len(failures))
        with_keys(fields, ["file"], ["mode", "mode_column", *_COLUMNS])
        if "mode_column" in fields and "mode" not in fields:
            raise ValueError("mode_column needs mode, the value that marks this node's failures")
        mode = str(fields["mode"]) if "mode" in fields else None
        column = None if mode is None else fields.get("mode_column", "mode")
        return self._records({**fields, "mode": column}).lifetimes(mode=mode)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None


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
