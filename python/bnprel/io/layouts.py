"""Life data from each layout of a table, once the columns' roles are known."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bnprel._core.table import BLANK, form
from bnprel.checks import Flags, Floats
from bnprel.doubts import warn
from bnprel.io import dates, status, words
from bnprel.io.ages import Service, common_unit, read_ages
from bnprel.io.options import spelt
from bnprel.io.table import Faults, Options
from bnprel.lifetimes import MOST_UNITS

_SIDES = ("failures", "suspensions")


@dataclass(frozen=True)
class Units:
    """The columns of a `Lifetimes`. A row with a fault holds anything."""

    time: Floats
    failed: Flags
    count: Floats | None = None
    entry: Floats | None = None
    until: Floats | None = None
    unit: str | None = None
    slots: NDArray[np.intp] | None = None
    """If a table's row can hold both a failure and a suspension: where each is here, or -1."""


def read_units(faults: Faults, headers: dict[str, str], options: Options) -> Units:
    return _Layout(faults, headers, options).units()


class _Layout:
    def __init__(self, faults: Faults, headers: dict[str, str], options: Options) -> None:
        self.faults, self.table = faults, faults.table
        self.headers, self.options = headers, options

    def units(self) -> Units:
        headers = self.headers
        if self.options.get("failed_value") is not None and "status" not in headers:
            raise ValueError(
                f"{self.table.source}: failed_value needs a column of statuses. Name it with "
                f"{spelt('status')}"
            )
        sided = any(side in headers for side in _SIDES)
        if "after" in headers:
            units = self._inspections()
        elif "start" in headers:
            units = self._service()
        else:
            units = self._times() if "time" in headers else self._side_by_side()
        if sided and units.slots is None:
            units = self._tallies(units)
        elif not sided and "count" in headers:
            units = replace(units, count=self._counts("count"))
        if "entry" in headers:
            units = self._with_entries(units)
        if self.options.get("mode") is not None:
            units = self._of_mode(units)
        return replace(units, unit=self._unit(units.unit))

    def _unit(self, found: str | None) -> str | None:
        table, headers = self.table, self.headers
        roles = ["time", "after", "until", "entry"] if "start" not in headers else []
        if not headers.keys() & {"time", "after", "start"}:
            roles += _SIDES
        found = common_unit(table, [headers[role] for role in roles if role in headers]) or found
        for header, column in table.columns.items():
            if not words.words(header) & {"unit", "units", "uom"} or table.kind(header) != "text":
                continue
            cells = set(table.sample(header).names) - {""}
            # Units may also be called D or S.
            if all(map(words.unit_named, cells)) and (cells == {"h"} or max(map(len, cells)) > 1):
                named = column.labels.renamed(lambda cell: words.unit_named(cell) or cell)
                found = found or next(filter(None, named.names))
                rule = f"other ages are in {found}; convert them to one unit"
                self.faults.require(header, named.where({found, ""}.__contains__), rule)
        return found

    def _status(self) -> Flags | None:
        header, value = self.headers.get("status"), self.options.get("failed_value")
        if header is None:
            return None
        of_modes = header == self.headers.get("mode") or words.is_usual(header, "mode")
        if value is None and of_modes and not status.holds_fates(self.table, header):
            return status.failed_by_mode(self.table, header, asked=True)
        return status.read_status(self.faults, header, value, "after" in self.headers)

    def _counts(self, role: str, needed: Flags | None = None) -> Floats:
        """Whole numbers. Where one is not `needed`, a blank is NaN."""
        header = self.headers[role]
        counts = self.faults.numbers(header, blanks=needed is not None)[0]
        sound = (counts >= 0) & (counts <= MOST_UNITS) & (counts == np.floor(counts))
        if needed is not None:
            sound |= np.isnan(counts) & ~needed
        self.faults.require(header, sound, "a count must be a whole number, from 0 to 1e15")
        return counts

    def _times(self) -> Units:
        table, headers = self.table, self.headers
        sided = any(side in headers for side in _SIDES)
        time, bound = read_ages(self.faults, headers["time"], bounds=not sided)
        failed = self._status()
        if failed is None and "end" in headers:
            cells = table.columns[headers["end"]].labels
            failed = cells.where(lambda cell: not (form(cell) & BLANK or "9999" in cell))
            dated = cells.where(lambda cell: dates.is_date(cell) or dates.from_number(cell) > 0)
            rule = "it must be a date, or be empty for a unit that still runs"
            self.faults.require(headers["end"], dated | ~failed, rule)
            table.note(f"a row with nothing under {headers['end']!r} is a suspension")
        if self.options.get("all_failed"):
            failed = np.ones(len(table), bool)
        if failed is not None:
            rule = "that marks a suspension, and the row is said to have failed"
            self.faults.require(headers["time"], ~(bound & failed), rule)
        elif bound.any():
            failed = ~bound
            table.note("an age with + is a suspension")
        elif "mode" in headers and not sided:
            failed = status.failed_by_mode(table, headers["mode"], asked=False)
        else:
            suspended = words.words(headers["time"]) & (words.SUSPENDING | words.FAILING)
            failed = np.full(len(table), not suspended or bool(suspended & words.FAILING))
            if not sided:
                table.note(f"no status, so every unit {'failed' if failed[0] else 'is suspended'}")
        return Units(time, failed)

    def _service(self) -> Units:
        table, headers = self.table, self.headers
        service = Service(self.faults, headers, self.options)
        ended, failed = ~np.isnan(service.ages("end")), self._status()
        end = headers.get("end")
        of_failure = end is not None and bool(words.words(end) & words.FAILING)
        if failed is None:
            failed = ended
            table.note(
                f"a row with nothing under {end!r} is a suspension" if end else "nothing failed"
            )
            if end and words.is_usual(end, "removed") and self.options.get("end") is None:
                warn(
                    f"{table.source}: there is no status, so every unit with something under "
                    f"{end!r} is taken to have failed. Confirm this with {spelt('end')}"
                )
        elif end is not None:
            self.faults.require(end, ended | ~failed, "the row's status says that it failed")
            if of_failure:
                self.faults.require(end, failed | ~ended, "the row's status says that it runs")
        elif "as_of" not in headers:
            rule = f"a failure needs its date. Name that column with {spelt('end')}"
            self.faults.require(headers["status"], ~failed, rule)
        time = service.ages("end", "removed", "as_of")
        self._require_last_seen(time, end or headers["start"])
        return Units(time, failed, unit=service.unit)

    def _require_last_seen(self, time: Floats, header: str) -> None:
        rule = "a unit that still runs needs the date when it was last seen"
        if "as_of" not in self.headers:
            rule += f". Give a date or a column with {spelt('as_of')}"
        self.faults.require(self.headers.get("as_of", header), ~np.isnan(time), rule)

    def _inspections(self) -> Units:
        headers, require, unit = self.headers, self.faults.require, None
        if "start" in headers:
            service = Service(self.faults, headers, self.options)
            after, until, unit = service.ages("after"), service.ages("until"), service.unit
        else:
            after = read_ages(self.faults, headers["after"], blanks=True)[0]
            until = self.faults.numbers(headers["until"], blanks=True)[0]
        found, unseen = np.isfinite(until), np.isnan(after)
        require(headers["after"], found | ~unseen, "a row needs at least one end of its interval")
        after = np.where(unseen, 0.0, after)
        require(headers["until"], ~(until < after), "an interval cannot end before it starts")
        failed = self._status()
        if failed is None:
            failed = found
        else:
            require(headers["until"], found | ~failed, "the row's status says that it failed")
            cells = self.table.columns[headers["status"]].labels
            left = cells.where(lambda cell: status.spelling(cell) in status.LEFT_CENSORED)
            rule = "it must be 0 if the unit was never seen working, or its age if that is exact"
            require(headers["after"], ~(unseen & failed & ~left), rule)
        if (unseen & failed).any():
            self.table.note(f"nothing under {headers['after']!r} is age 0")
        time = np.where(found & ~failed, until, after)
        return Units(time, failed, until=np.where(failed, until, np.inf), unit=unit)

    def _side_by_side(self) -> Units:
        table, headers = self.table, self.headers
        ages, counts = np.full((len(table), 2), np.nan), np.ones((len(table), 2))
        for at, side in enumerate(_SIDES):
            if side in headers:
                ages[:, at] = read_ages(self.faults, headers[side], blanks=True, bounds=at == 1)[0]
        present = ~np.isnan(ages)
        for at, role in enumerate(("failure_count", "suspension_count")):
            if role in headers:
                counts[:, at] = self._counts(role, present[:, at])
                rule = f"there is no age beside it under {headers.get(_SIDES[at], _SIDES[at])!r}"
                self.faults.require(headers[role], present[:, at] | ~(counts[:, at] > 0), rule)
        first = headers.get("failures") or headers["suspensions"]
        self.faults.require(first, present.any(axis=1), "the row has no other age")
        both = present.all(axis=1)
        if "count" in headers:
            counts[:] = self._counts("count")[:, None]
            if both.any():
                raise ValueError(
                    f"{table.source}, row {table.lines[np.argmax(both)]}: {headers['count']!r} "
                    "could count the failures or the suspensions. Name it with "
                    f"{spelt('failure_count')} or {spelt('suspension_count')}"
                )
        if (filler := both & (ages == 0).any(axis=1)).any():
            warn(
                f"{table.source}, row {table.lines[np.argmax(filler)]}: a 0 is read as a unit of "
                "age 0. If it stands for no unit, leave the cell empty"
            )
        counted = headers.keys() & {"count", "failure_count", "suspension_count"}
        return _of_slots(present, ages, counts if counted else None)

    def _tallies(self, units: Units) -> Units:
        """Each row has an age or an interval, and how many failed and were suspended there."""
        rows = len(self.table)
        if "count" in self.headers:
            raise ValueError(
                f"{self.table.source}: there are numbers of failures and also the count "
                f"{self.headers['count']!r}. If they are statuses, name one with {spelt('status')}"
            )
        counts = np.zeros((rows, 2))
        for at, side in enumerate(_SIDES):
            if side in self.headers:
                counts[:, at] = np.nan_to_num(self._counts(side, np.zeros(rows, bool)))
        self.table.note("failures and suspensions are numbers of units")
        if units.until is None:
            return _of_slots(counts > 0, np.column_stack([units.time] * 2), counts)
        rule = "failures need the end of their interval"
        self.faults.require(self.headers["until"], units.failed | (counts[:, 0] == 0), rule)
        self.table.note("suspensions are at the end of their interval")
        ages = np.column_stack([units.time, np.where(units.failed, units.until, units.time)])
        ends = np.column_stack([units.until, np.full(rows, np.inf)])
        return replace(_of_slots(counts > 0, ages, counts), until=ends[counts > 0], unit=units.unit)

    def _by_row(self, units: Units, flags: Flags) -> Flags:
        """Whether any of each table row's units has a flag."""
        if units.slots is None:
            return flags
        return np.asarray(np.append(flags, False)[units.slots].any(axis=1))

    def _with_entries(self, units: Units) -> Units:
        header = self.headers["entry"]
        entry = read_ages(self.faults, header)[0]
        entry = entry if units.slots is None else entry[np.nonzero(units.slots >= 0)[0]]
        late = (entry > units.time) | ((entry == units.time) & (entry > 0) & units.failed)
        self.faults.require(header, ~self._by_row(units, late), "a unit must enter before its time")
        return replace(units, entry=entry)

    def _of_mode(self, units: Units) -> Units:
        if units.until is not None and np.any(units.failed & (units.until > units.time)):
            raise ValueError(
                f"{self.table.source}: a failure of another mode within an interval is not a "
                "suspension at a known age. fit_competing takes such data"
            )
        failing = self._by_row(units, units.failed)
        own = status.of_mode(self.faults, self.headers["mode"], failing, self.options["mode"])
        own = own if units.slots is None else own[np.nonzero(units.slots >= 0)[0]]
        return replace(units, failed=units.failed & own, until=None)


def _of_slots(present: Flags, ages: Floats, counts: Floats | None) -> Units:
    """From arrays with a row for each of the table's: its failures, then its suspensions."""
    slots = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
    failed = np.nonzero(present)[1] == 0
    return Units(ages[present], failed, None if counts is None else counts[present], slots=slots)
