"""Ages from columns of numbers, of dates or of meter readings."""

import datetime
from collections.abc import Mapping

import numpy as np

from bnprel import checks
from bnprel._core.table import BLANK, OPEN, form
from bnprel.checks import Flags, Floats
from bnprel.doubts import warn
from bnprel.io import dates
from bnprel.io.columns import Column, mixed_column, text_of
from bnprel.io.options import spelt
from bnprel.io.table import Faults, Options, Table

_NEVER = 2_900_000
"""Databases mark an open end with a day in the year 9999, which is later than this."""
_MOMENTS = ("start", "end", "removed", "as_of", "after", "until")


def read_ages(
    faults: Faults, header: str, *, blanks: bool = False, bounds: bool = False
) -> tuple[Floats, Flags]:
    """A column's ages, with NaN for a blank, and which of them are bounds such as 120+."""
    values, forms = faults.numbers(header, blanks=blanks, bounds=bounds)
    wrong = (values < 0) | (values == np.inf)
    faults.require(header, ~wrong, "an age must be finite, and cannot be negative")
    return values, forms & OPEN != 0


def common_unit(table: Table, headers: list[str]) -> str | None:
    """The one unit of these columns' headers, or of a column that names each row's unit."""
    units = {unit: header for header in headers if (unit := table.unit(header))}
    if len(units) > 1:
        found = " and ".join(f"{header!r} is in {unit}" for unit, header in units.items())
        raise ValueError(f"{table.source}: {found}; convert them to one unit")
    return next(iter(units), None)


class Service:
    """The time from each row's start to its other dates, or to its other meter readings."""

    def __init__(self, faults: Faults, headers: Mapping[str, str], options: Options) -> None:
        table = self._table = faults.table
        self._faults = faults
        used = {role: headers[role] for role in _MOMENTS if role in headers}
        as_of = None if "as_of" in headers else options.get("as_of")
        if not isinstance(as_of, str | int | float | datetime.date | np.generic | None):
            raise checks.wrong_type("as_of", "a date, or the name of a column", as_of)
        given = {} if as_of is None else {"as_of": mixed_column([as_of])}
        dated = any(table.kind(header) == "date" for header in used.values())
        if dated or (as_of is not None and dates.is_date(text_of(as_of))):
            columns = {role: table.columns[header] for role, header in used.items()}
            moments = self._days(columns | given, used, options.get("date_order"))
            self.unit: str | None = "days"
        else:
            moments = {r: read_ages(faults, h, blanks=True)[0] for r, h in used.items()}
            moments |= {role: column.numbers(False)[0] for role, column in given.items()}
            self.unit = common_unit(table, list(used.values()))
        if given and not np.isfinite(moments["as_of"]).all():
            raise ValueError(
                f"as_of is {as_of!r}, but it must be a column of {table.source}, or a date such "
                "as 2024-12-31"
            )
        if given:
            table.note(f"as of {text_of(as_of)}")
        start = moments.pop("start")
        faults.require(used["start"], ~np.isnan(start), "each row needs its start")
        self._ages = {role: values - start for role, values in moments.items()}
        for role, ages in self._ages.items():
            if role in used:
                faults.require(used[role], ~(ages < 0), f"that is before {used['start']!r}")
                continue
            faults.require(used["start"], ~(ages < 0), f"that is after as_of, {text_of(as_of)}")
            for other in used.keys() & {"end", "until"}:
                # A failure at noon is not after an as-of date of that same day.
                late = moments[other] - moments[role] >= (1 if self.unit == "days" else 1e-9)
                faults.require(used[other], ~late, f"that is after as_of, {text_of(as_of)}")

    def ages(self, *roles: str) -> Floats:
        """Each row's age at the first of these that it has, or NaN."""
        found = np.full(len(self._table), np.nan)
        for role in filter(self._ages.__contains__, roles):
            found = np.where(np.isnan(found), self._ages[role], found)
        return found

    def _days(
        self, columns: Mapping[str, Column], headers: Mapping[str, str], order: object
    ) -> dict[str, Floats]:
        written = {role: column for role, column in columns.items() if column.days is None}
        readings = {role: _readings(column.labels.names) for role, column in written.items()}
        chosen = self._order(readings, written, headers, order)
        days = {role: column.days for role, column in columns.items() if column.days is not None}
        for role, column in written.items():
            days[role] = readings[role][:, chosen][column.labels.codes]
            if role in headers:
                blank = column.labels.where(lambda cell: form(cell) & BLANK)
                rule = "it must be a date such as 2024-12-31, in the same order as the others"
                self._faults.require(headers[role], blank | ~np.isnan(days[role]), rule)
        days = {role: np.where(values > _NEVER, np.nan, values) for role, values in days.items()}
        for role, header in headers.items():
            if (ahead := days[role] > dates.today() + 2).any() and role != "as_of":
                warn(f"{self._table.place(int(np.argmax(ahead)), header)}, which is in the future")
        return days

    def _order(
        self,
        readings: Mapping[str, Floats],
        columns: Mapping[str, Column],
        headers: Mapping[str, str],
        given: object,
    ) -> int:
        """The order of day and month under which most cells are dates, over all the columns."""
        orders = list(dates.ORDERS)
        if given is not None:
            return orders.index(checks.choice("date_order", given, orders))
        day_first, month_first, _ = np.concatenate([np.empty((0, 3)), *readings.values()]).T
        if np.array_equal(day_first, month_first, equal_nan=True):
            return 0
        misses = [np.count_nonzero(np.isnan(days)) for days in (day_first, month_first)]
        if misses[0] != misses[1]:
            chosen = int(np.argmin(misses))
            self._table.note(f"dates are {dates.ORDERS[orders[chosen]]}")
            return chosen
        role, unsure = next(
            (role, unsure)
            for role, days in readings.items()
            if (unsure := np.nan_to_num(days[:, 0] - days[:, 1], nan=0) != 0).any()
            or (unsure := np.isnan(days[:, 0]) != np.isnan(days[:, 1])).any()
        )
        row = int(np.argmax(unsure[columns[role].labels.codes]))
        place = (
            self._table.place(row, headers[role])
            if role in headers
            else f"as_of is {columns[role][0]!r}"
        )
        raise ValueError(
            f"{place}, and the dates do not settle whether the day or the month comes first. "
            f"Give {spelt('date_order', 'dmy')}, or mdy"
        )


def _readings(cells: list[str]) -> Floats:
    """A row for each cell, with its day in each order."""
    days = np.array([dates.readings(cell) for cell in cells]).reshape(-1, 3)
    for at in np.flatnonzero(np.isnan(days).all(axis=1)).tolist():
        days[at] = dates.from_number(cells[at])
    return days
