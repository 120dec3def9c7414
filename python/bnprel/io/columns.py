"""One column of cells, which can be asked for as numbers or as labels."""

import datetime
import numbers
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from bnprel import _core
from bnprel._core.table import BLANK, COMMA, POINT, Grid
from bnprel.checks import Flags, Floats

Forms: TypeAlias = NDArray[np.uint8]
"""For each cell, the bits that `_core.table` defines."""
Rows: TypeAlias = NDArray[np.intp] | slice

QUIETLY = _core.Control(1, None)
"""Shows no progress, but lets Ctrl-C stop the work."""
_HOUR = datetime.timedelta(hours=1)


@dataclass(frozen=True)
class Labels:
    """A column's distinct texts in order of appearance, and which of them each row has."""

    codes: NDArray[np.integer[Any]]
    names: list[str]

    def where(self, test: Callable[[str], object]) -> Flags:
        passed: Flags = np.array([bool(test(name)) for name in self.names], dtype=bool)
        hits = np.flatnonzero(passed).tolist()
        # For a status, these spare a look-up in every row.
        if len(hits) in (0, len(passed)):
            return np.full(len(self.codes), bool(hits))
        return np.asarray(self.codes == hits[0]) if len(hits) == 1 else passed.take(self.codes)

    def sizes(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=len(self.names))

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        """Labels that get the same new name become one."""
        ranks: dict[str, int] = {}
        merged = [ranks.setdefault(rename(name), len(ranks)) for name in self.names]
        same = len(ranks) == len(self.names)
        return Labels(self.codes if same else np.array(merged, np.uint32)[self.codes], list(ranks))

    def rows(self) -> dict[str, NDArray[np.intp]]:
        # NumPy sorts 16-bit keys by radix, in linear time.
        keys = self.codes.astype(np.uint16) if len(self.names) <= 1 << 16 else self.codes
        order, ends = np.argsort(keys, kind="stable"), np.cumsum(self.sizes()).tolist()
        spans = zip(self.names, [0, *ends], ends, strict=False)
        return {name: order[start:end] for name, start, end in spans}


class Column(ABC):
    unit: str | None = None
    """The unit of its numbers, if they were stored as durations."""
    days: Floats | None = None
    """Days since 1970, if it was stored as dates."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def part(self, start: int, stop: int) -> "Column": ...

    @abstractmethod
    def numbers(self, comma: bool) -> tuple[Floats, Forms]:
        """Each cell's value with this decimal mark, or NaN, and its form."""

    @abstractmethod
    def _labels(self) -> Labels: ...

    @cached_property
    def labels(self) -> Labels:
        return self._labels()

    def __getitem__(self, row: int) -> str:
        row = range(len(self))[row]
        return self.part(row, row + 1).labels.names[0]

    def __iter__(self) -> Iterator[str]:
        return map(self.labels.names.__getitem__, self.labels.codes.tolist())


class TextColumn(Column):
    """Cells of a grid. `stored` has the value of each that a workbook or frame held as a number."""

    def __init__(
        self,
        grid: Grid,
        index: int,
        rows: range,
        stored: Floats | None = None,
        unit: str | None = None,
    ) -> None:
        self._grid, self._index, self._rows, self._stored = grid, index, rows, stored
        self.unit = unit

    def __len__(self) -> int:
        return len(self._rows)

    def part(self, start: int, stop: int) -> Column:
        stored = None if self._stored is None else self._stored[start:stop]
        return TextColumn(self._grid, self._index, self._rows[start:stop], stored, self.unit)

    def numbers(self, comma: bool) -> tuple[Floats, Forms]:
        span = (self._rows.start, self._rows.stop)
        values, forms = self._grid.numbers(self._index, span, comma, QUIETLY)
        if self._stored is not None:
            held = ~np.isnan(self._stored)
            values[held], forms[held] = self._stored[held], POINT | COMMA
        return values, forms

    def _labels(self) -> Labels:
        span = (self._rows.start, self._rows.stop)
        found = Labels(*self._grid.labels(self._index, span, QUIETLY))
        return found if all(map(str.isascii, found.names)) else found.renamed(composed)


class ArrayColumn(Column):
    """A frame's numbers, flags or dates, which become text only as labels."""

    def __init__(self, values: NDArray[Any], missing: Flags, unit: str | None = None) -> None:
        self._values, self._missing, self.unit = values, missing, unit
        if values.dtype.kind == "M":
            days = (values - np.datetime64(0, "D")) / np.timedelta64(1, "D")
            self.days = np.where(missing, np.nan, days)

    def __len__(self) -> int:
        return len(self._values)

    def part(self, start: int, stop: int) -> Column:
        return ArrayColumn(self._values[start:stop], self._missing[start:stop], self.unit)

    def numbers(self, comma: bool) -> tuple[Floats, Forms]:
        numeric = self._values.dtype.kind in "fiu"
        values = self._values.astype(np.float64) if numeric else np.full(len(self), np.nan)
        forms = np.full(len(self), (POINT | COMMA) * numeric, np.uint8)
        values[self._missing], forms[self._missing] = np.nan, BLANK
        return values, forms

    def _labels(self) -> Labels:
        values, ranks = _distinct(self._values)
        ranks[self._missing] = len(values)
        size = len(values)
        return _as_seen(ranks, size + 1, lambda rank: text_of(values[rank]) if rank < size else "")


class CodedColumn(Column):
    """A frame's text, as each row's position in a column of the distinct cells."""

    def __init__(self, codes: NDArray[np.intp], distinct: Column) -> None:
        self._codes, self._distinct = codes, distinct

    def __len__(self) -> int:
        return len(self._codes)

    def part(self, start: int, stop: int) -> Column:
        return CodedColumn(self._codes[start:stop], self._distinct)

    def numbers(self, comma: bool) -> tuple[Floats, Forms]:
        values, forms = self._distinct.numbers(comma)
        return values[self._codes], forms[self._codes]

    def _labels(self) -> Labels:
        values, ranks = _distinct(self._codes)
        return _as_seen(ranks, len(values), lambda rank: self._name(values[rank])).renamed(str)

    def _name(self, code: int) -> str:
        labels = self._distinct.labels
        return labels.names[int(labels.codes[code])]


def _as_seen(ranks: NDArray[np.intp], size: int, name: Callable[[int], str]) -> Labels:
    """Labels from ranks below `size`, put in order of appearance."""
    # Of repeated writes to one place the last stands, so this leaves each first row.
    first = np.full(size, len(ranks))
    first[ranks[::-1]] = np.arange(len(ranks) - 1, -1, -1)
    order = np.argsort(first)
    seen = order[: np.count_nonzero(first < len(ranks))].tolist()
    return Labels(np.argsort(order)[ranks], list(map(name, seen)))


def _distinct(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Sorted values that include all of these, and each one's rank among them."""
    if values.dtype.kind in "biu" and len(values):
        least, most = int(values.min()), int(values.max())
        if most - least <= len(values) and most < 2**62:
            # Codes and flags need no sort.
            return np.arange(least, most + 1).astype(values.dtype), values.astype(np.intp) - least
    return np.unique(values, return_inverse=True)


def composed(text: str) -> str:
    """Text with each accent joined to its letter, so that equal names compare equal."""
    return unicodedata.normalize("NFC", text)


def number_in(value: object) -> float:
    """A stored cell's number, with a duration in hours; NaN if it is anything else."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return value / _HOUR
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return np.nan
    try:
        return float(value)
    except OverflowError:
        return np.inf


def text_of(value: object) -> str:
    """A stored cell as its user would have typed it."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value + 0.0).removesuffix(".0")
    text = "" if value is None else str(value)
    if isinstance(value, datetime.date | np.datetime64):
        text = re.sub(r"[T ]00:00:00(\.0+)?$", "", text)
    return "" if text in ("<NA>", "NaT") else text


def mixed_column(values: Sequence[object]) -> Column:
    """A column of cells of any types."""
    if set(map(type, values)) == {str}:
        return TextColumn(Grid(cast(list[str], list(values)), 1), 0, range(len(values)))
    grid = Grid([text_of(value) for value in values], 1)
    stored = [value if type(value) is float else number_in(value) for value in values]
    timed = not {datetime.time, datetime.timedelta}.isdisjoint(map(type, values))
    return TextColumn(grid, 0, range(len(grid)), np.array(stored), "hours" if timed else None)
