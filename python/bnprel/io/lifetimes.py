"""Life data from a table: which column is which, and what its cells mean."""

import os
import re
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel.checks import Flags, Floats
from bnprel.doubts import warn
from bnprel.io.table import Table, read_table
from bnprel.lifetimes import Lifetimes

_FAILED_HEADERS = {"failed", "failure", "fail", "event", "observed", "dead", "status", "state"}
_SUSPENDED_HEADERS = {"censored", "suspended", "suspension", "survived", "running", "alive"}
_HEADERS = {
    "time": {
        *("time", "times", "t", "age", "life", "lifetime", "duration", "hours", "days", "months"),
        *("years", "cycles", "miles", "km", "kilometres", "kilometers", "distance"),
    },
    "status": _FAILED_HEADERS | _SUSPENDED_HEADERS,
    "count": {"count", "quantity", "qty"},
    "entry": {"entry", "entry age", "entry time"},
}
_FATES = {
    **dict.fromkeys(["f", "fail", "failed", "failure"], True),
    **dict.fromkeys(["s", "suspended", "suspension", "censored", "running", "survived"], False),
}
_TRUTHS = {
    **dict.fromkeys(["1", "1.0", "true", "yes", "y"], True),
    **dict.fromkeys(["0", "0.0", "false", "no", "n"], False),
}


@dataclass(frozen=True)
class Records:
    """A table's rows as life data, and how they were read."""

    table: Table
    headers: dict[str, str]
    """The column that plays each role."""
    time: Floats
    failed: Flags
    count: Floats | None
    entry: Floats | None

    def lifetimes(
        self, rows: NDArray[np.intp] | slice = slice(None), mode: str | None = None
    ) -> Lifetimes:
        """Some rows. With a `mode`, failures of any other mode are suspensions."""
        failed = self.failed
        if mode is not None:
            modes = np.array(self.table.columns[self.headers["mode"]])
            self.table.require(
                self.headers["mode"], ~failed | (modes != ""), "a failure needs its mode"
            )
            if mode not in modes:
                hint = checks.suggestion(mode, modes[failed].tolist())
                raise ValueError(f"{self.table.source} has no failure of mode {mode!r}. {hint}")
            failed = failed & (modes == mode)
        count, entry = (
            None if column is None else column[rows] for column in (self.count, self.entry)
        )
        return Lifetimes(self.time[rows], failed=failed[rows], count=count, entry=entry)

    def groups(self) -> dict[str, Lifetimes]:
        labels = self.table.columns[self.headers["by"]]
        self.table.require(self.headers["by"], list(map(bool, labels)), "each row needs its group")
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(labels):
            rows.setdefault(label, []).append(row)
        return {label: self.lifetimes(np.array(members)) for label, members in rows.items()}

    def reading(self) -> str:
        """One line that lets a user check how the table was understood."""
        roles = [f"{role} from {header!r}" for role, header in self.headers.items()]
        if "status" not in self.headers:
            roles.append("no status, so every unit failed")
        elif self.table.columns[self.headers["status"]][0].casefold() in _TRUTHS:
            roles.append(
                "1 or yes means "
                f"{'failed' if _true_is_failed(self.headers['status']) else 'suspended'}"
            )
        if unused := [
            header for header in self.table.columns if header not in self.headers.values()
        ]:
            roles.append(f"not used: {checks.listed(unused)}")
        return f"{self.table.source}: {len(self.time):,} rows; {'; '.join(roles)}"


def read_records(table: Table, **named: str | None) -> Records:
    """`named` gives the column for a role: time, status, count, entry, by or mode."""
    headers = _assign(table, {role: name for role, name in named.items() if name is not None})
    columns = {
        role: table.numbers(headers[role]) for role in ("time", "count", "entry") if role in headers
    }
    for role, values in columns.items():
        rule = f"the {role} must be finite, and cannot be negative"
        table.require(headers[role], (values >= 0) & (values < np.inf), rule)
    time, count, entry = columns["time"], columns.get("count"), columns.get("entry")
    failed = _failed(table, headers["status"]) if "status" in headers else np.ones(len(time), bool)
    if count is not None:
        table.require(headers["count"], count == np.floor(count), "a count must be a whole number")
    if entry is not None:
        watched = (entry < time) | (entry == 0) | ((entry == time) & ~failed)
        table.require(headers["entry"], watched, "a unit must enter before its time")
    return Records(table, headers, time, failed, count, entry)


def _plain(header: str) -> str:
    """A header without case, punctuation, or units in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", header.casefold())))


def _assign(table: Table, named: dict[str, str]) -> dict[str, str]:
    headers = {role: table.find(name, role) for role, name in named.items()}
    if len(set(headers.values())) < len(headers):
        raise ValueError(f"each role needs its own column, but got {headers}")

    def free() -> list[str]:
        return [header for header in table.columns if header not in headers.values()]

    def undecided(role: str, reason: str) -> ValueError:
        return ValueError(
            f"{table.source}: {reason}. Name the {role} column with {role}= (or --{role})"
        )

    for role in ("status", "count", "entry", "time"):
        if role not in headers:
            found = [header for header in free() if _plain(header) in _HEADERS[role]]
            if role == "time" and not found:
                found = [header for header in free() if table.is_numeric(header)]
            if len(found) > 1:
                raise undecided(role, f"any of {checks.listed(found)} could be the {role}")
            headers |= dict.fromkeys([role] * len(found), "".join(found))
    if "time" not in headers:
        raise undecided("time", f"none of {checks.listed(table.columns)} holds plain numbers")
    for header in free():
        cells = {cell.casefold() for cell in table.columns[header]} - {""}
        if "status" not in headers and (
            cells & _FATES.keys() or (cells and cells <= {*_TRUTHS, "2"})
        ):
            raise undecided("status", f"column {header!r} looks like a status")
        if table.is_numeric(header) and not re.search(r"\b(id|serial)\b", _plain(header)):
            warn(
                f"{table.source}: column {header!r} is not used. If it holds counts or entry ages, "
                "name it"
            )
        elif "status" not in headers and "mode" not in headers:
            warn(
                f"{table.source}: column {header!r} is not used, and every unit is taken to have "
                "failed"
            )
    return {role: headers[role] for role in (*_HEADERS, "by", "mode") if role in headers}


def _true_is_failed(header: str) -> bool | None:
    words = set(_plain(header).split())
    if words & {"not", "non", "no"} or re.search(r"\b[01]\s*[=:]", header):
        return None
    if words & _SUSPENDED_HEADERS:
        return None if words & (_FAILED_HEADERS - {"status", "state"}) else False
    return True if words & _FAILED_HEADERS else None


def _failed(table: Table, header: str) -> Flags:
    cells = [cell.casefold() for cell in table.columns[header]]
    meanings = dict(_FATES)
    rule = "a status must be F or S, failed or suspended, 0 or 1, or yes or no"
    if set(cells) == {"f"} and _true_is_failed(header) is False:
        raise ValueError(
            f"{table.source}: the header {header!r} does not settle whether F is failed or false"
        )
    if cells and cells[0] not in _FATES:
        if "2" in cells:
            table.require(
                header,
                [cell != "2" for cell in cells],
                "a 1/2 coding is ambiguous; recode it as F and S",
            )
        true_is_failed = _true_is_failed(header)
        if true_is_failed is None and cells[0] in _TRUTHS:
            raise ValueError(
                f"{table.source}: the header {header!r} does not settle whether {cells[0]!r} means "
                "failed. Call the column 'failed' or 'censored', or fill it with F and S"
            )
        meanings = {cell: truth == true_is_failed for cell, truth in _TRUTHS.items()}
    table.require(header, [cell in meanings for cell in cells], f"{rule}, in one style throughout")
    return np.array([meanings[cell] for cell in cells], dtype=bool)


@overload
def read_lifetimes(
    source: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    by: None = None,
) -> Lifetimes: ...
@overload
def read_lifetimes(
    source: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    by: str,
) -> dict[str, Lifetimes]: ...
def read_lifetimes(
    source: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    by: str | None = None,
) -> Lifetimes | dict[str, Lifetimes]:
    """Read life data from a CSV file, or from a pandas or polars frame.

    Each option names a column. Those left out are found from usual headers, such as `hours`,
    `failed`, `censored` and `count`; where that is in doubt, the error names the option to
    give. With `by`, the result is a dict with the text of each value in that column as a key.
    """
    records = read_records(
        read_table(source), time=time, status=status, count=count, entry=entry, by=by
    )
    return records.lifetimes() if by is None else records.groups()
