"""Autopsies from a table, with one row for each system."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from bnprel import checks
from bnprel.autopsy.records import Autopsy
from bnprel.doubts import warn
from bnprel.io import lifetimes
from bnprel.io.table import Table, read_table

HEADERS = {
    "time": lifetimes._HEADERS["time"],
    "dead": {"dead", "dead parts", "failed parts"},
    "unknown": {"unknown", "uninspected", "not inspected"},
    "cause": {"cause"},
    "status": lifetimes._HEADERS["status"] - {"dead", "alive"},
    "count": lifetimes._HEADERS["count"],
}
_MOST_SYSTEMS = 2_000_000


class AutopsyTable:
    """The records of a file, where each stands in it, and how it was read."""

    def __init__(self, path: Path, named: Mapping[str, object], parts: Collection[str]) -> None:
        table = read_table(path)
        headers = _assign(table, named)
        times = table.numbers(headers["time"])
        table.require(
            headers["time"], (times > 0) & (times < np.inf), "an age must be positive and finite"
        )
        failed = (
            lifetimes._failed(table, headers["status"])
            if "status" in headers
            else np.ones(len(times), bool)
        )
        counts = table.numbers(headers["count"]) if "count" in headers else np.ones(len(times))
        if "count" in headers:
            sound = (
                (counts >= 0) & (counts == np.floor(counts)) & (np.cumsum(counts) <= _MOST_SYSTEMS)
            )
            table.require(
                headers["count"],
                sound,
                f"counts must be whole, and add up to at most {_MOST_SYSTEMS:,}",
            )
        dead, unknown, causes = (
            table.columns[headers[role]] if role in headers else [""] * len(times)
            for role in ("dead", "unknown", "cause")
        )
        self.records: list[Autopsy] = []
        self.places: list[str] = []
        for row, line in enumerate(table.lines):
            place = f"{table.source}, row {line}"
            try:
                record = Autopsy(
                    times[row],
                    _names(dead[row], parts),
                    unknown=_names(unknown[row], parts),
                    cause=causes[row] or None,
                    failed=failed[row],
                )
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None
            self.records += [record] * int(counts[row])
            self.places += [place] * int(counts[row])
        roles = [f"{role} from {header!r}" for role, header in headers.items()]
        roles += ["no status, so every system failed"] * ("status" not in headers)
        self.reading = f"{table.source}: {len(times):,} rows; {'; '.join(roles)}"


def _names(cell: str, parts: Collection[str]) -> list[str]:
    """Names are set apart by punctuation or spaces, unless those are in a part's own name."""
    pieces = [cell] if cell in parts else re.split(r";", cell)
    for separators in (r"[,+|]", r"\s"):
        stripped = [piece.strip() for piece in pieces]
        pieces = [
            name for p in stripped for name in ([p] if p in parts else re.split(separators, p))
        ]
    return [name for name in pieces if name]


def _assign(table: Table, named: Mapping[str, object]) -> dict[str, str]:
    headers = {role: table.find(name, role) for role, name in named.items()}
    if len(set(headers.values())) < len(headers):
        raise ValueError(f"each role needs its own column, but got {headers}")
    for role, usual in HEADERS.items():
        free = [header for header in table.columns if header not in headers.values()]
        found = [
            header for header in free if lifetimes._plain(header) in usual and role not in headers
        ]
        if len(found) > 1 or (not found and role in ("time", "dead") and role not in headers):
            columns = (
                f"any of {checks.listed(found)} could be"
                if found
                else f"none of {checks.listed(free)} is"
            )
            raise ValueError(f"{table.source}: {columns} the {role} column. Name it with {role} =")
        headers |= dict.fromkeys([role] * len(found), "".join(found))
    for header in [header for header in table.columns if header not in headers.values()]:
        plain, missing = lifetimes._plain(header), [role for role in HEADERS if role not in headers]
        if near := difflib.get_close_matches(plain, missing, n=1, cutoff=0.8):
            raise ValueError(
                f"{table.source}: column {header!r} looks like the {near[0]}. Name it with "
                f"{near[0]} ="
            )
        if not re.search(r"\b(id|serial|notes?|comments?)\b", plain):
            warn(f"{table.source}: column {header!r} is not used")
    return {role: headers[role] for role in HEADERS if role in headers}
