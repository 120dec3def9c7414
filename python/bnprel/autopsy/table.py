"""Autopsies from a table, with one row for each system."""

import difflib
import re
from collections.abc import Collection

import numpy as np

from bnprel import checks
from bnprel.autopsy.records import Autopsy
from bnprel.doubts import warn
from bnprel.io import status, words
from bnprel.io.columns import text_of
from bnprel.io.records import read_records
from bnprel.io.table import Options, Table

_HEADERS = {
    "dead": {"dead", "dead parts", "failed parts", "parts failed", "failed components"},
    "unknown": {"unknown", "uninspected", "not inspected"},
    "cause": {"cause"},
}
_COLUMNS = ("time", "status", "count", "start", "end", *_HEADERS)
OPTIONS = (
    *(*_COLUMNS, "as_of"),
    *("failed_value", "dead_value", "all_failed", "date_order", "decimal", "sheet", "encoding"),
)
_MOST_SYSTEMS = 2_000_000


class AutopsyTable:
    """The records of a table, where each stands in it, and how it was read."""

    def __init__(self, table: Table, options: Options, parts: Collection[str]) -> None:
        own = _assign(table, options, parts)
        lives = read_records(table, options, own)
        headers, data = lives.headers, lives.lifetimes()
        for role in headers.keys() & {"entry", "after", "failures", "suspensions", "mode"}:
            raise ValueError(
                f"{table.source}: column {headers[role]!r} does not suit autopsies, which need "
                "each system's age and status. Name those columns with time = and status ="
            )
        table.require(
            headers.get("time") or headers["start"], data.time > 0, "an age must be positive"
        )
        if "count" in headers:
            rule = f"counts must add up to at most {_MOST_SYSTEMS:,}"
            table.require(headers["count"], np.cumsum(data.count) <= _MOST_SYSTEMS, rule)
        dead, unknown = (_listed(table, own.get(role), parts) for role in ("dead", "unknown"))
        for part in (part for part in sorted(parts) if f"part {part}" in own):
            states = _states(table, own[f"part {part}"], options.get("dead_value"))
            for row, state in enumerate(states):
                if state is not False:
                    (dead if state else unknown)[row].append(part)
        causes = _listed(table, own.get("cause"), parts, whole=True)
        self.records: list[Autopsy] = []
        self.places: list[str] = []
        for row, line in enumerate(table.lines):
            place = f"{table.source}, row {line}"
            try:
                record = Autopsy(
                    data.time[row],
                    dead[row],
                    unknown=unknown[row],
                    cause=next(iter(causes[row]), None),
                    failed=data.failed[row],
                )
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None
            self.records += [record] * int(data.count[row])
            self.places += [place] * int(data.count[row])
        self.reading, self.unit = lives.reading(), lives.unit


def _listed(
    table: Table, header: str | None, parts: Collection[str], whole: bool = False
) -> list[list[str]]:
    """The names in each row of a column, which may be absent."""
    if header is None:
        return [[] for _ in range(len(table))]

    def names(cell: str) -> list[str]:
        unsaid = not status.spelling(cell) or (whole and cell.casefold() in words.UNKNOWN)
        if unsaid and cell not in parts:
            return []
        return [cell] if whole else _names(cell, parts)

    labels = table.columns[header].labels
    found = [names(cell) for cell in labels.names]
    return [list(found[code]) for code in labels.codes.tolist()]


def _names(cell: str, parts: Collection[str]) -> list[str]:
    """Names are set apart by punctuation or spaces, unless those are in a part's own name."""
    pieces = [cell] if cell in parts else re.split(r"[;\n]", cell)
    for separators in (r"[,+|]", r"\s"):
        stripped = [piece.strip() for piece in pieces]
        pieces = [
            name for p in stripped for name in ([p] if p in parts else re.split(separators, p))
        ]
    return [name for name in pieces if name]


def _states(table: Table, header: str, dead_value: object) -> list[bool | None]:
    """Whether a part was dead in each row, from its own column; `None` if it was not inspected."""
    cells = table.columns[header].labels.renamed(status.spelling)
    meanings: dict[str, bool | None] = {**words.FATES, "x": True}
    meanings |= dict.fromkeys([*words.UNKNOWN, "not inspected"])
    mark = "x" if dead_value is None else status.spelling(text_of(dead_value))
    if mark in words.TRUTHS:
        meanings |= {cell: truth == words.TRUTHS[mark] for cell, truth in words.TRUTHS.items()}
    meanings[mark] = True
    if all(cell in ("", mark) or meanings.get(cell, True) is None for cell in cells.names):
        # Where only the dead are marked, the others were alive.
        meanings[""] = False
    rule = "a part must be dead, alive or ?. For other codes, give the dead one with dead_value ="
    table.require(header, cells.where(meanings.__contains__), rule)
    return [meanings[cells.names[code]] for code in cells.codes.tolist()]


def _assign(table: Table, options: Options, parts: Collection[str]) -> dict[str, str]:
    """The columns that say what was found: lists of parts, or else one column for each part."""
    taken = {r: table.find(options[r], r) for r in _COLUMNS if r in options}
    own = {role: header for role, header in taken.items() if role in _HEADERS}
    free = [header for header in table.columns if header not in taken.values()]
    for role in (role for role in _HEADERS if role not in own):
        found = [header for header in free if words.plain(header) in _HEADERS[role]]
        if len(found) > 1:
            raise ValueError(
                f"{table.source}: any of {checks.listed(found)} could be the {role} column. "
                f"Name it with {role} ="
            )
        own |= dict.fromkeys([role] * len(found), "".join(found))
    if "dead" not in own:
        columns = {part: [h for h in table.matching(part) if h in free] for part in sorted(parts)}
        if lacking := [part for part, found in columns.items() if len(found) != 1]:
            raise ValueError(
                f"{table.source}: none of {checks.listed(free)} is the dead column. Name it with "
                f"dead =, or give a column to each of {checks.listed(lacking)}"
            )
        own |= {f"part {part}": found[0] for part, found in columns.items()}
    missing = [role for role in (*_HEADERS, "status", "count") if role not in own | taken]
    for header in (header for header in free if header not in own.values()):
        if words.is_known(header) or words.is_incidental(header):
            continue
        if near := difflib.get_close_matches(words.plain(header), missing, n=1, cutoff=0.8):
            raise ValueError(
                f"{table.source}: column {header!r} looks like the {near[0]}. Name it with "
                f"{near[0]} ="
            )
        if table.kind(header) == "text" and not (
            words.is_usual(header, "status") or status.holds_fates(table, header)
        ):
            warn(f"{table.source}: column {header!r} is not used")
    return own
