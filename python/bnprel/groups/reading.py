"""Groups from a table, which has either a row for each unit or totals for each group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.groups.fleet import Fleet, Histories
from bnprel.io.lifetimes import _HEADERS, _plain, read_records
from bnprel.io.table import Table, read_table

_USUAL_HEADERS = {
    "by": {"group", "fleet", "site", "lot", "batch", "supplier", "plane", "aircraft", "name"},
    "failures": {"failures", "number of failures", "total failures", "events"},
    "exposure": {"exposure", "time on test", "total time", "operating hours", "unit hours"},
}
_SUMS = {"total", "totals", "grand total", "subtotal", "sum"}
_AGE_HEADERS = {"age", "life", "lifetime", "time", "times", "t"}


@dataclass(frozen=True)
class Reading:
    data: Fleet | Histories
    description: str


def read_groups(source: Any, **named: str | None) -> Reading:
    """`named` gives the column for a role: by, failures, exposure, or one of life data's."""
    table = read_table(source)
    given = {role: table.find(name, role) for role, name in named.items() if name is not None}
    of_totals, of_lives = given.keys() & {"failures", "exposure"}, given.keys() & _HEADERS.keys()
    if of_totals and of_lives:
        raise ValueError(
            f"--{min(of_totals)} is for a table of totals and --{min(of_lives)} for one of "
            "lives, so they cannot go together"
        )
    headers = {_plain(header) for header in table.columns}
    if of_totals or (not of_lives and headers & _USUAL_HEADERS["failures"]):
        return _totals(table, given)
    if not of_lives and "exposure" in headers:
        raise _undecided(table, "failures", "there is an exposure but no column 'failures'")
    by = _group_column(table, given)
    if not of_lives and len(set(table.columns[by])) == len(table.lines):
        # One row a group suggests totals, which read as lives would be one failure each.
        known = set().union(*_HEADERS.values())
        for header in filter(table.is_numeric, table.columns):
            if header != by and _plain(header) not in known:
                raise _undecided(table, "failures", f"column {header!r} may hold failures")
    records = read_records(table, **given | {"by": by})

    return Reading(Histories(records.groups()), records.reading())


def _undecided(table: Table, role: str, reason: str) -> ValueError:
    return ValueError(
        f"{table.source}: {reason}. Name the column with --{role}, or call it "
        f"{'group' if role == 'by' else role!r}"
    )


def _column(table: Table, role: str, given: dict[str, str], fallback: list[str]) -> str:
    if role in given:
        return given[role]
    free = [header for header in table.columns if header not in given.values()]
    found = [header for header in free if _plain(header) in _USUAL_HEADERS[role]]
    found = found or [header for header in free if header in fallback]
    noun = "groups" if role == "by" else role
    if not found:
        raise _undecided(table, role, f"none of {checks.listed(table.columns)} holds the {noun}")
    if len(found) > 1:
        raise _undecided(table, role, f"any of {checks.listed(found)} could hold the {noun}")
    return found[0]


def _group_column(table: Table, given: dict[str, str]) -> str:
    taken = set().union(*_HEADERS.values())
    words = [h for h in table.columns if _plain(h) not in taken and not table.is_numeric(h)]
    header = _column(table, "by", given, words)
    labels = table.columns[header]
    table.require(header, list(map(bool, labels)), "each row needs its group")
    rule = "a row of sums would be counted twice; remove it"
    table.require(header, [label.casefold().rstrip(":") not in _SUMS for label in labels], rule)
    spellings: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        if (first := spellings.setdefault("".join(label.casefold().split()), label)) != label:
            warn(f"{table.source}: {first!r} and {label!r} look alike, but are read as two groups")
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
    times = [header for header in table.columns if _plain(header) in _HEADERS["time"]]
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

    positions: dict[str, int] = {}
    rows = [positions.setdefault(label, len(positions)) for label in table.columns[headers["by"]]]
    _warn_of_sums(table, headers["by"], failures, exposure)
    like_ages = "exposure" not in given and _plain(headers["exposure"]) in _AGE_HEADERS
    if like_ages and len(positions) < len(rows) and (failures > 1).any():
        warn(
            f"{table.source}: column {headers['exposure']!r} is taken to be the total over all of "
            f"a row's units. If so, call it 'exposure'; if it is the age at which they failed, "
            f"call {headers['failures']!r} 'count'"
        )
    notes = [f"{role} from {headers[role]!r}" for role in _USUAL_HEADERS]
    if len(positions) < len(rows):
        notes.append("rows of one group are added up")
    if unused := [header for header in table.columns if header not in headers.values()]:
        notes.append(f"not used: {checks.listed(unused)}")
    for header in filter(table.is_numeric, unused):
        warn(
            f"{table.source}: column {header!r} is not used, and {headers['exposure']!r} is taken "
            "to be the total over all of a row's units"
        )
    fleet = Fleet.from_totals(np.bincount(rows, failures), np.bincount(rows, exposure), positions)
    return Reading(fleet, f"{table.source}: {len(rows):,} rows of totals; {'; '.join(notes)}")
