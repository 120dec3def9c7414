"""Groups from a table, which has either a row for each unit or totals for each group."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.groups.fleet import Fleet
from bnprel.io import status, words
from bnprel.io.options import COLUMNS, SETTINGS, flag
from bnprel.io.records import describe, group_rows, read_records
from bnprel.io.roles import counts_suspensions
from bnprel.io.table import Table, read_table
from bnprel.posterior.summary import counted

_USUAL_HEADERS = {
    "by": words.USUAL["by"],
    "failures": {"failures", "number of failures", "no of failures", "total failures", "events"},
    "exposure": {"exposure", "time on test", "total time", "operating hours", "unit hours"},
}
_OTHER_GROUPS = {"part", "part number", "part no", "type", "model", "plant", "line", "node"}
_OF_LIVES = {*COLUMNS, *SETTINGS} - {"failures", "sheet", "decimal", "encoding"}
_AGE_HEADERS = {"age", "life", "lifetime", "time", "times", "t"}


@dataclass(frozen=True)
class Reading:
    data: Fleet
    description: str
    unit: str | None


def read_groups(source: Any, **options: Any) -> Reading:
    """The options are those of any table, with `by` and `exposure`."""
    table = read_table(source, options)
    named = {name: value for name, value in options.items() if value not in (None, False)}
    roles = named.keys() & {*COLUMNS, *_USUAL_HEADERS}
    given = {role: table.find(named[role], role) for role in named if role in roles}
    of_lives = named.keys() & _OF_LIVES
    of_totals = named.keys() & {"exposure", *["failures"] * ("suspensions" not in named)}
    if of_totals and of_lives:
        raise ValueError(
            f"--{min(of_totals)} is for a table of totals and {flag(min(of_lives))} for one of "
            "lives, so they cannot go together"
        )
    headers = set(map(words.plain, table.columns))
    unstated = not of_lives and ("exposure" in headers or not _has_suspensions(table))
    if of_totals or (unstated and headers & _USUAL_HEADERS["failures"]):
        return _totals(table, given)
    if not of_lives and "exposure" in headers:
        raise _undecided(table, "failures", "there is an exposure but no column 'failures'")
    by = _group_column(table, given)
    if unstated and len(table.columns[by].labels.names) == len(table):
        # One row a group suggests totals, which read as lives would be one failure each.
        for header in _numeric(table, table.columns):
            if header != by and not _of_lives(header):
                raise _undecided(table, "failures", f"column {header!r} may hold failures")
    records = read_records(table, options | {"by": by})
    return Reading(Fleet.from_lives(records.groups()), records.reading(), records.unit)


def _has_suspensions(table: Table) -> bool:
    return any(map(counts_suspensions, table.columns))


def _numeric(table: Table, headers: Iterable[str]) -> list[str]:
    return [header for header in headers if table.kind(header) == "number"]


def _of_lives(header: str) -> bool:
    roles = words.USUAL.keys() - {"by"}
    return words.names_age(header) or any(words.is_usual(header, role) for role in roles)


def _undecided(table: Table, role: str, reason: str) -> ValueError:
    return ValueError(
        f"{table.source}: {reason}. Name the column with --{role}, or call it "
        f"{'group' if role == 'by' else role!r}"
    )


def _column(table: Table, role: str, given: dict[str, str], *fallbacks: list[str]) -> str:
    if role in given:
        return given[role]
    free = [header for header in table.columns if header not in given.values()]
    found = [header for header in free if words.plain(header) in _USUAL_HEADERS[role]]
    for fallback in fallbacks:
        found = found or [header for header in free if header in fallback]
    noun = "groups" if role == "by" else role
    if not found:
        raise _undecided(table, role, f"none of {checks.listed(table.columns)} holds the {noun}")
    if len(found) > 1:
        raise _undecided(table, role, f"any of {checks.listed(found)} could hold the {noun}")
    return found[0]


def _group_column(table: Table, given: dict[str, str]) -> str:
    texts = [h for h in table.columns if table.kind(h) == "text" and not _of_lives(h)]
    texts = [header for header in texts if not status.holds_fates(table, header)]
    likely = [header for header in table.columns if words.plain(header) in _OTHER_GROUPS]
    repeating = [h for h in {*texts, *likely} if len(table.columns[h].labels.names) < len(table)]
    header = _column(table, "by", given, repeating, likely, texts)
    labels = table.columns[header].labels
    table.require(header, labels.where(bool), "each row needs its group")
    sums = labels.where(lambda label: label.casefold().rstrip(":") in words.SUMS)
    table.require(header, ~sums, "a row of sums would be counted twice; remove it")
    return header


def _warn_of_sums(table: Table, by: str, failures: Floats, exposure: Floats) -> None:
    """A row of sums can have any name, but it comes first or last."""
    if len(failures) < 3:
        return
    for row in (0, -1):
        half = np.isclose(2 * exposure[row], exposure.sum(), rtol=1e-3, atol=0)
        if half and 2 * failures[row] == failures.sum():
            warn(
                f"{table.source}: the row for {table.columns[by][row]!r} is the sum of the others. "
                "If it is a total, remove it, or all the data count twice"
            )


def _totals(table: Table, given: dict[str, str]) -> Reading:
    headers = dict(given)
    headers["failures"] = _column(table, "failures", headers, [])
    times = list(filter(words.names_age, table.columns))
    headers["exposure"] = _column(table, "exposure", headers, times)
    headers["by"] = _group_column(table, headers)
    if len(set(headers.values())) < len(headers):
        raise ValueError(f"each role needs its own column, but got {headers}")
    failures, exposure = table.numbers(headers["failures"]), table.numbers(headers["exposure"])
    whole = (failures >= 0) & (failures < np.inf) & (failures == np.floor(failures))
    table.require(headers["failures"], whole, "failures must be a whole number, and not negative")
    rule = "the exposure must be finite, and cannot be negative"
    table.require(headers["exposure"], (exposure >= 0) & (exposure < np.inf), rule)
    rule = "a row with failures must have some exposure"
    table.require(headers["exposure"], (exposure > 0) | (failures == 0), rule)

    names = list(group_rows(table, headers["by"]))
    rows = table.columns[headers["by"]].labels.codes
    _warn_of_sums(table, headers["by"], failures, exposure)
    like_ages = "exposure" not in given and words.plain(headers["exposure"]) in _AGE_HEADERS
    if like_ages and len(names) < len(rows) and (failures > 1).any():
        warn(
            f"{table.source}: column {headers['exposure']!r} is taken to be the total over all of "
            f"a row's units. If so, call it 'exposure'; if it is the age at which they failed, "
            f"call {headers['failures']!r} 'count'"
        )
    if len(names) < len(rows):
        table.note("rows of one group are added up")
    for header in _numeric(table, [h for h in table.columns if h not in headers.values()]):
        warn(
            f"{table.source}: column {header!r} is not used, and {headers['exposure']!r} is taken "
            "to be the total over all of a row's units"
        )
    fleet = Fleet.from_totals(np.bincount(rows, failures), np.bincount(rows, exposure), names)
    found = f"totals of {counted(failures.sum(), 'failure')} in {counted(len(names), 'group')}"
    unit, used = table.unit(headers["exposure"]), {role: headers[role] for role in _USUAL_HEADERS}
    return Reading(fleet, describe(table, used, found, unit), unit)
