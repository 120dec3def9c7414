"""Life data with its candidate causes, as the rows that the core reads."""

import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Flags, Floats
from bnprel.lifetimes import Lifetimes

ENTRY, TIME, UNTIL, COUNT, CANDIDATES = range(5)
"""The columns of a row. The last has a bit for each mode that may have been the cause."""
_BLOCK = 65_536


def records(data: Lifetimes, causes: object, names: Sequence[str]) -> Floats:
    until = data.until
    rule = (
        "a Weibull mode gives a failure at age 0 no density. Leave out units that were dead on "
        "arrival, or give them as an interval from 0 with Lifetimes.from_intervals"
    )
    checks.require("time", until, (until > 0) | (data.count == 0), rule)
    candidates = np.full(len(data), float(2 ** len(names) - 1))
    if causes is not None:
        candidates[data.failed] = _candidates(causes, data.failed, names)
    rows = np.empty((len(data), 5))
    columns = [data.entry, data.time, until, data.count, candidates]
    for block in _blocks(len(rows)):
        rows[block] = np.column_stack([column[block] for column in columns])
    if not np.any((data.count > 0) & (np.where(data.failed, until, data.time) > data.entry)):
        raise ValueError(
            "data has no units that were watched for any time, so there is nothing to fit"
        )
    return rows


def lifetimes(rows: Floats) -> Lifetimes:
    entry, time, until, count, _ = rows.T
    if entry.any():
        return Lifetimes(time, failed=until < np.inf, count=count, entry=entry)
    return Lifetimes.from_intervals(time, until, count=count)


def failures(rows: Floats) -> Floats:
    places = np.flatnonzero(rows[:, UNTIL] < np.inf)
    failed = np.empty((len(places), rows.shape[1]))
    for block in _blocks(len(places)):
        failed[block] = rows[places[block]]
    return failed


def _blocks(rows: int) -> Iterable[slice]:
    """Ctrl-C is heard only between NumPy calls, and one on millions of whole rows takes seconds."""
    return (slice(first, first + _BLOCK) for first in range(0, rows, _BLOCK))


def failure_count(rows: Floats) -> float:
    return float(rows[:, COUNT].sum(where=rows[:, UNTIL] < np.inf))


def by_candidates(rows: Floats, modes: int) -> tuple[Flags, Floats]:
    """A row of flags for each set of candidate causes that has failures, and how many it has."""
    failed = rows[:, COUNT] * (rows[:, UNTIL] < np.inf)
    counts = np.bincount(rows[:, CANDIDATES].astype(np.intp), failed).astype(float)
    sets = np.flatnonzero(counts)
    return (sets[:, None] >> np.arange(modes)) & 1 == 1, counts[sets]


def oldest_age(rows: Floats) -> float:
    ages = np.where(rows[:, UNTIL] < np.inf, rows[:, UNTIL], rows[:, TIME])
    return float(ages[(rows[:, COUNT] > 0) & (ages > rows[:, ENTRY])].max())


def _candidates(causes: Any, failed: Flags, names: Sequence[str]) -> Floats:
    # A data frame has the length of its rows, but yields its columns.
    not_by_row = isinstance(causes, str | bytes | Mapping | Set) or hasattr(causes, "columns")
    if not_by_row or not hasattr(causes, "__len__"):
        raise checks.wrong_type("causes", "a list with an entry for each row of data", causes)
    if len(causes) != len(failed):
        raise ValueError(
            f"causes has length {len(causes)}, but data has {len(failed)} rows; "
            "give None for a suspension or an unknown cause"
        )
    known: dict[object, int] = {}

    def bits(row: int, entry: object) -> int:
        if type(entry) not in (int, str, type(None), np.int64, np.str_):
            return _bits(f"causes[{row}]", entry, names)
        if entry not in known:
            known[entry] = _bits(f"causes[{row}]", entry, names)
        return known[entry]

    # One entry at a time: a list of millions would be built, and freed, deaf to Ctrl-C.
    return np.fromiter((bits(row, entry) for row, entry in enumerate(causes) if failed[row]), float)


def _bits(place: str, entry: Any, names: Sequence[str]) -> int:
    blank = isinstance(entry, str) and not entry.strip()
    missing = isinstance(entry, numbers.Real) and entry != entry
    if entry is None or blank or missing or type(entry).__name__ == "NAType":
        return (1 << len(names)) - 1
    members = list(entry) if isinstance(entry, Iterable) and not isinstance(entry, str) else [entry]
    if not members:
        raise ValueError(
            f"{place} is empty, but a failure needs a candidate; give None if any mode may be the "
            "cause"
        )
    return sum({1 << mode_index(place, member, names) for member in members})


def mode_index(place: str, mode: Any, names: Sequence[str]) -> int:
    """A mode's position, from its name or its position."""
    if isinstance(mode, str):
        if mode not in names:
            raise ValueError(
                f"{place} names {mode!r}, which is not a mode. {checks.suggestion(mode, names)} "
                "Modes take their names from WeibullMode(name=...)"
            )
        return names.index(mode)
    if isinstance(mode, bool) or not isinstance(mode, numbers.Real):
        raise checks.wrong_type(place, "a mode's name or its index", mode)
    if mode not in range(len(names)):
        raise ValueError(
            f"{place} is {mode}, but the modes are numbered from 0 to {len(names) - 1}"
        )
    return int(float(mode))
