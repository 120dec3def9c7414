"""A table's rows as life data, whole or in groups, and how they were read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.io.columns import Rows
from bnprel.io.layouts import Units, read_units
from bnprel.io.roles import assign
from bnprel.io.table import Faults, Options, Table
from bnprel.lifetimes import Lifetimes, from_sound_columns
from bnprel.posterior.summary import counted, tally

EVERY_ROW = slice(None)
_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` are positions in the table. A bad cell raises only once its row is asked for."""

    table: Table
    headers: dict[str, str]
    """The column that plays each role."""
    units: Units
    faults: Faults
    covariates: dict[str, Floats]
    """By header, with a value for each row of the table."""

    @property
    def unit(self) -> str | None:
        return self.units.unit

    def lifetimes(self, rows: Rows = EVERY_ROW) -> Lifetimes:
        self.faults.refuse(rows)
        units = self.units
        if units.slots is not None:
            slots = units.slots[rows]
            rows = slots[slots >= 0]
        count, entry, until = (
            None if column is None else column[rows]
            for column in (units.count, units.entry, units.until)
        )
        return from_sound_columns(
            units.time[rows], units.failed[rows], count, entry, until, units.unit
        )

    def origins(self, rows: Rows = EVERY_ROW) -> NDArray[np.intp]:
        """The table's row behind each row of `lifetimes(rows)`."""
        chosen = np.arange(len(self.table))[rows] if isinstance(rows, slice) else rows
        if self.units.slots is None:
            return chosen
        return chosen[np.nonzero(self.units.slots[chosen] >= 0)[0]]

    def rows_by_group(self) -> dict[str, NDArray[np.intp]]:
        """In order of appearance. Rows that name no group are under "", and cannot be built."""
        return group_rows(self.table, self.headers["by"])

    def groups(self) -> dict[str, Lifetimes]:
        self.faults.refuse()
        return {label: self.lifetimes(rows) for label, rows in self.rows_by_group().items()}

    def reading(self) -> str:
        """One line that lets a user check how the table was understood."""
        sound = self.faults.sound()
        data = self.lifetimes(EVERY_ROW if sound.all() else np.flatnonzero(sound))
        bad = np.count_nonzero(~sound)
        found = tally(data.failures, data.suspensions)
        found += f", {counted(int(bad), 'row')} with a bad cell" if bad else ""
        return describe(self.table, self.headers, found, self.unit)


def read_records(
    table: Table, options: Options | None = None, reserved: Mapping[str, str] | None = None
) -> Records:
    """`reserved` has the headers of the caller's own roles; a "covariate ..." must be numbers."""
    options, reserved, faults = options or {}, reserved or {}, Faults(table)
    headers = assign(table, options, reserved)
    units = read_units(faults, headers, options)
    if "by" in headers:
        labelled = table.columns[headers["by"]].labels.where(bool)
        faults.require(headers["by"], labelled, "each row needs its group")
    covariates = {
        h: _covariate(faults, h) for r, h in reserved.items() if r.startswith("covariate")
    }
    return Records(table, headers, units, faults, covariates)


def _covariate(faults: Faults, header: str) -> Floats:
    cells = faults.table.sample(header).names
    if all(cell.casefold() in _SWITCHES for cell in cells):
        labels = faults.table.columns[header].labels.renamed(str.casefold)
        faults.require(header, labels.where(_SWITCHES.__contains__), "it must be yes or no")
        return labels.where(_SWITCHES.get).astype(np.float64)
    values = faults.numbers(header)[0]
    faults.require(header, ~np.isinf(values), "a covariate must be finite")
    return values


def group_rows(table: Table, header: str) -> dict[str, NDArray[np.intp]]:
    labels = table.columns[header].labels
    for first, second in look_alikes(labels.names):
        warn(f"{table.source}: {first!r} and {second!r} look alike, but are read as two groups")
    return labels.rows()


def look_alikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """The first few pairs of names that differ only in case or spaces."""
    spellings: dict[str, str] = {}
    pairs = [(spellings.setdefault("".join(name.casefold().split()), name), name) for name in names]
    return [pair for pair in pairs if pair[0] != pair[1]][:10]


def describe(table: Table, headers: Mapping[str, str], found: str, unit: str | None) -> str:
    parts = [f"{counted(len(table), 'row')}, {found}"]
    parts += [f"{role.replace('_', ' ')} from {header!r}" for role, header in headers.items()]
    parts += [f"in {unit}"] * bool(unit) + table.notes
    if unused := [header for header in table.columns if header not in headers.values()]:
        parts.append(f"not used: {checks.listed(unused)}")
    return f"{table.source}: {'; '.join(parts)}"
