"""Validated life data."""

import sys
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.checks import Flags, Floats
from bnprel.running import off_thread

MOST_UNITS = 1e15
"""Up to here, sums of counts are exact in floating point."""
_QUICK_ROWS = 1_000_000


class Lifetimes:
    """Ages at which units failed, or were last seen working.

    Parameters
    ----------
    time
        The age of each row's units when they failed or were suspended.
    failed, censored
        Booleans or 0/1. Give one of them, or neither if every unit failed.
    count
        The number of units that each row stands for.
    entry
        The age at which watching began. A unit is at risk on (entry, time].

    Examples
    --------
    >>> Lifetimes([120, 340, 500], failed=[True, True, False], count=[1, 2, 17])
    Lifetimes(failures=3, suspensions=17)
    """

    __slots__ = ("_count", "_entry", "_failed", "_time", "_unit", "_until")

    def __init__(
        self,
        time: ArrayLike,
        *,
        failed: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        if failed is not None and censored is not None:
            raise ValueError("give failed or censored, not both: each is the opposite of the other")
        self._time: Floats = checks.column("time", checks.ages("time", time))
        rows = len(self._time)
        name, flags = ("failed", failed) if censored is None else ("censored", censored)
        marked = checks.column(
            name, checks.flags(name, True if flags is None else flags), rows, "time"
        )
        self._failed: Flags = marked if censored is None else checks.frozen(~marked)
        self._count = None if count is None else unit_counts(count, rows, "time")
        self._entry = None if entry is None else self._entries(entry)
        self._until: Floats | None = None
        self._unit: str | None = None
        """The unit of time, if a table's header named one."""

    def _entries(self, entry: ArrayLike) -> Floats | None:
        ages: Floats = checks.column("entry", checks.ages("entry", entry), len(self._time), "time")
        checks.require("entry", ages, ages <= self._time, "it cannot be after that unit's time")
        watched = (ages < self._time) | (ages == 0) | ~self._failed
        checks.require("entry", ages, watched, "a unit must enter before the time when it fails")
        return ages if ages.any() else None

    @classmethod
    def from_intervals(
        cls, after: ArrayLike, until: ArrayLike, *, count: ArrayLike | None = None
    ) -> Self:
        """Units known to have failed in (after, until].

        Equal ends are an exact failure, and `until=inf` is a unit still running at `after`.

        >>> Lifetimes.from_intervals([0, 100, 200], [100, 100, float("inf")])
        Lifetimes(failures=2, suspensions=1)
        """
        starts = checks.column("after", checks.ages("after", after))
        ends = checks.ages("until", until, infinite=True)
        ends = checks.column("until", ends, len(starts), "after")
        checks.require("until", ends, ends >= starts, "it cannot be before that row's after")
        data = cls(starts, failed=ends < np.inf)
        data._count = None if count is None else unit_counts(count, len(starts), "after")
        if (data.failed & (ends > starts) & (data.count > 0)).any():
            data._until = ends
        return data

    @property
    def time(self) -> Floats:
        """Each row's age; for a failure within an interval, the start of the interval."""
        return self._time

    @property
    def failed(self) -> Flags:
        return self._failed

    @property
    def count(self) -> Floats:
        return np.broadcast_to(1.0, self._time.shape) if self._count is None else self._count

    @property
    def entry(self) -> Floats:
        return np.broadcast_to(0.0, self._time.shape) if self._entry is None else self._entry

    @property
    def until(self) -> Floats:
        """The age by which each row's units had failed; infinite for a suspension."""
        return np.where(self._failed, self._time, np.inf) if self._until is None else self._until

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        if self._count is None:
            return int(np.count_nonzero(self._failed))
        return int(self._count.sum(where=self._failed))

    @property
    def suspensions(self) -> int:
        """The number of units last seen working."""
        units = len(self._time) if self._count is None else int(self._count.sum())
        return units - self.failures

    def __len__(self) -> int:
        """The number of rows, which is less than that of units if there are counts."""
        return len(self._time)

    def __repr__(self) -> str:
        return f"Lifetimes(failures={self.failures}, suspensions={self.suspensions})"

    def __reduce__(self) -> tuple[Callable[..., "Lifetimes"], tuple[Any, ...]]:
        columns = (self._time, self._failed, self._count, self._entry, self._until)
        return _unpickle, (*columns, self._unit)


def stored(data: Lifetimes) -> list[Floats | None]:
    """Columns for a saved fit, which `restored` reads."""
    return [data._time, data._failed.astype(float), data._count, data._entry, data._until]


def restored(columns: list[Any]) -> Lifetimes:
    return _unpickle(*columns)


def _unpickle(
    time: Floats,
    failed: Flags,
    count: Floats | None,
    entry: Floats | None,
    until: Floats | None,
    unit: str | None = None,
) -> Lifetimes:
    if until is not None:
        data = Lifetimes.from_intervals(time, until, count=count)
    else:
        data = Lifetimes(time, failed=failed, count=count, entry=entry)
    data._unit = unit
    return data


def from_sound_columns(
    time: Floats,
    failed: Flags,
    count: Floats | None,
    entry: Floats | None,
    until: Floats | None,
    unit: str | None,
) -> Lifetimes:
    """Takes over arrays whose every cell has been checked, without the cost of doing so again."""
    data = Lifetimes.__new__(Lifetimes)
    data._time, data._failed, data._unit = checks.frozen(time), checks.frozen(failed), unit
    data._count = None if count is None else _within_limit(checks.frozen(count))
    data._entry = checks.frozen(entry) if entry is not None and entry.any() else None
    data._until = None
    if until is not None and (failed & (until > time) & (data.count > 0)).any():
        data._until = checks.frozen(until)
    return data


def unit_counts(count: ArrayLike, rows: int, of: str) -> Floats:
    counts = checks.floats("count", count)
    sound = (counts >= 0) & (counts <= MOST_UNITS) & (counts == np.floor(counts))
    checks.require("count", counts, sound, "it must be a whole number of units, from 0 to 1e15")
    return _within_limit(checks.column("count", counts, rows, of))


def _within_limit(counts: Floats) -> Floats:
    if counts.sum() > MOST_UNITS:
        raise ValueError(f"count adds up to {counts.sum():g} units, but the limit is 1e15")
    return counts


def as_lifetimes(name: str, data: object) -> Lifetimes:
    """A fit's data argument, in which a bare array means that every unit failed."""
    if isinstance(data, Lifetimes):
        return data
    if is_censored_data(data):
        return _from_censored_data(name, data)
    if not hasattr(data, "__len__") or isinstance(data, str | bytes | dict | set):
        raise checks.wrong_type(name, "Lifetimes or an array of failure times", data)
    return Lifetimes(checks.column(name, checks.ages(name, data)))


def is_censored_data(data: object) -> bool:
    # Whoever holds one has imported SciPy's statistics, which are slow to load.
    return isinstance(data, getattr(sys.modules.get("scipy.stats"), "CensoredData", ()))


def _from_censored_data(name: str, data: Any) -> Lifetimes:
    """Rows go exact, right-censored, left-censored, interval. SciPy has no public way to them."""
    exact, right, left, within = (
        checks.ages(f"{name}'s {kind}", getattr(data, f"_{kind}"))
        for kind in ("uncensored", "right", "left", "interval")
    )
    starts, ends = within.reshape(-1, 2).T
    return Lifetimes.from_intervals(
        np.concatenate([exact, right, np.zeros(len(left)), starts]),
        np.concatenate([exact, np.full(len(right), np.inf), left, ends]),
    )


def has_intervals(data: Lifetimes) -> bool:
    return data._until is not None


def risk_table(name: str, data: Lifetimes) -> _core.Process:
    """The failures and units at risk at each age."""
    if has_intervals(data):
        raise ValueError(
            f"{name} has failures known only to lie in intervals, and the beta-Stacy model needs "
            "exact ages and suspensions. Intervals can go to fit_competing, to fit_autopsy, or to "
            "fit_survival with no prior or a MixtureOfDirichlet"
        )
    return off_thread(_tallied, [data])[0] if len(data) > _QUICK_ROWS else _tallied(data)


def _tallied(data: Lifetimes) -> _core.Process:
    keys = np.empty(len(data), dtype=np.uint64)
    _core.write_exit_keys(data.time, data.failed, keys)
    if data._count is not None or data._entry is not None:
        return _core.Process.tally(keys, data._count, data._entry)
    # NumPy's vectorised sort is about three times as fast as Rust's.
    keys.sort()
    return _core.Process.from_sorted_keys(keys)


def units_of(table: _core.Process) -> Lifetimes:
    """Units with this risk table. It does not say who entered when, so first in are first out."""
    ages, failures, at_risk, *_ = table.columns()
    leaving = at_risk - failures - np.append(at_risk[1:], 0.0)
    exits = np.cumsum(np.column_stack([failures, np.maximum(leaving, 0.0)]))
    entries = np.cumsum(np.append(at_risk[0], np.maximum(-leaving, 0.0)))
    ends = np.setdiff1d(np.append(exits, entries), [0.0])
    exit_, entry = np.searchsorted(exits, ends), np.searchsorted(entries, ends)
    return Lifetimes(
        ages[exit_ // 2],
        failed=exit_ % 2 == 0,
        count=np.diff(ends, prepend=0.0),
        entry=np.append(0.0, ages)[entry],
    )
