"""A file, sheet or data frame as named columns, with errors that point at a cell."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel._core.table import BLANK, COMMA, OPEN, POINT, form
from bnprel.checks import Flags, Floats
from bnprel.doubts import warn
from bnprel.io import dates, decimals, text, words
from bnprel.io.columns import Column, Forms, Labels, Rows, composed
from bnprel.io.options import COLUMNS, spelt

MOST_BYTES = 1 << 30
_SAMPLE_ROWS = 1000
_DECIMALS = {"point": False, ".": False, "comma": True, ",": True}

Kind: TypeAlias = Literal["number", "date", "text", "empty"]
Options: TypeAlias = Mapping[str, Any]
"""Values by the names in `io.options`, and `by`. `None` stands for one that is not given."""


@dataclass(eq=False)
class Table:
    source: str
    columns: dict[str, Column]
    lines: NDArray[np.integer[Any]]
    """The number by which a user knows each row."""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed on the way to the cells."""
    comma: bool | None = None
    """Whether the decimal mark is a comma, if the user has said."""
    totals: list[int] = field(default_factory=list)
    """The numbers of the rows that open with the word "total"."""
    _kinds: dict[str, Kind] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def matching(self, name: str) -> list[str]:
        """The headers that a name may mean: itself, or else in any case, or else without units."""
        name = composed(name.strip())
        for spelling in (str, str.casefold, words.plain):
            wanted = name if spelling is str else name.casefold()
            if found := [header for header in self.columns if spelling(header) == wanted]:
                return found
        return []

    def find(self, name: object, option: str) -> str:
        """The header that an option names."""
        if not isinstance(name, str):
            raise checks.wrong_type(option, "the name of a column", name)
        if len(found := self.matching(name)) != 1:
            hint = checks.suggestion(name, self.columns)
            raise ValueError(f"{self.source} has no column {name!r} for {option}. {hint}")
        return found[0]

    def note(self, remark: str) -> None:
        if remark not in self.notes:
            self.notes.append(remark)

    def place(self, row: int, header: str) -> str:
        cell = self.columns[header][row]
        shown = repr(cell[:40]) if cell else "empty"
        return f"{self.source}, row {self.lines[row]}, column {header!r}: the cell is {shown}"

    def require(self, header: str, holds: object, rule: str) -> None:
        """Refuse the first cell of a column for which `holds` is false."""
        faults = Faults(self)
        faults.require(header, holds, rule)
        faults.refuse()

    def numbers(self, header: str) -> Floats:
        """A column in which every cell must be a number."""
        faults = Faults(self)
        values = faults.numbers(header)[0]
        faults.refuse()
        return values

    def sample(self, header: str) -> Labels:
        """The top of a column, or all of it if the top is empty."""
        top = self.columns[header].part(0, _SAMPLE_ROWS).labels
        blank = all(form(name) & BLANK for name in top.names)
        return self.columns[header].labels if blank else top

    def kind(self, header: str) -> Kind:
        """What most of a column's filled cells are."""
        if header not in self._kinds:
            self._kinds[header] = self._kind(header)
        return self._kinds[header]

    def _kind(self, header: str) -> Kind:
        sample = self.sample(header)
        sizes = zip(sample.names, sample.sizes().tolist(), strict=True)
        filled = [(name, size) for name, size in sizes if not form(name) & BLANK][:_SAMPLE_ROWS]
        half = sum(size for _, size in filled) / 2
        if not filled:
            return "empty"
        if self.columns[header].unit:
            return "number"
        if sum(size for name, size in filled if form(name) & (POINT | COMMA)) < half:
            dated = sum(size for name, size in filled if dates.is_date(name))
            return "date" if dated >= half else "text"
        if words.names_date(header):
            days = [(dates.from_number(name), size) for name, size in filled]
            if sum(size for day, size in days if 0 < day < dates.LATEST_LIKELY) >= half:
                return "date"
        return "number"

    def parsed(self, header: str) -> tuple[Floats, Forms]:
        """A column's values, with the decimal mark that it uses, and its cells' forms."""
        column = self.columns[header]
        if self.comma is not None:
            return column.numbers(self.comma)
        # The top nearly always shows the mark, which saves a second pass over a large table.
        expected = bool(decimals.shown_by([column.part(0, _SAMPLE_ROWS).numbers(False)[1]]))
        values, forms = column.numbers(expected)
        doubtful = decimals.doubtful(forms)
        if expected and not doubtful.any() and decimals.shown_by([forms]):
            self.note("decimal commas")
            return values, forms
        if expected:
            values, forms = column.numbers(False)
        comma = decimals.is_comma(values, forms, self.delimiter)
        if comma is None:
            others = [name for name in self.columns if self.kind(name) == "number"]
            tops = [self.columns[name].part(0, _SAMPLE_ROWS) for name in others if name != header]
            comma = decimals.shown_by([top.numbers(False)[1] for top in tops])
        if comma is None:
            raise ValueError(
                f"{self.place(int(np.argmax(doubtful)), header)}, in which the separator could "
                f"mark thousands or decimals. Give {spelt('decimal', 'point')}, or comma"
            )
        if comma:
            self.note("decimal commas")
            return column.numbers(True)
        if np.any(values[doubtful] >= 1000):
            self.note("commas mark thousands")
        return values, forms

    def unit(self, header: str) -> str | None:
        return self.columns[header].unit or words.unit_in(header)


class Faults:
    """A table's bad cells, kept until rows that hold one are asked for."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._found: list[tuple[str, Flags, str]] = []

    def require(self, header: str, holds: object, rule: str) -> None:
        sound = np.asarray(holds, dtype=bool)
        if not sound.all():
            self._found.append((header, ~sound, rule))

    def numbers(
        self, header: str, *, blanks: bool = False, bounds: bool = False
    ) -> tuple[Floats, Forms]:
        """Values and forms. A blank is NaN, and a bound is a cell such as 120+."""
        values, forms = self.table.parsed(header)
        sound = ~np.isnan(values)
        if blanks:
            sound |= forms == BLANK
        if not sound.all():
            marked = sound | (forms & (POINT | COMMA) == 0)
            self.require(header, marked, "the other numbers here use another decimal mark")
            self.require(header, sound, "it must be a number, without a unit or other text")
        if not bounds:
            self.require(header, forms & OPEN == 0, "only a suspension's age can be a bound")
        return values, forms

    def sound(self) -> Flags:
        """Whether each row is free of bad cells."""
        sound = np.ones(len(self.table), bool)
        for _, bad, _ in self._found:
            sound &= ~bad
        return sound

    def refuse(self, rows: Rows = slice(None)) -> None:
        """Raise the error of the first of these rows that has a bad cell."""
        hit = [(header, bad[rows], rule) for header, bad, rule in self._found if bad[rows].any()]
        if not hit:
            return
        header, bad, rule = min(hit, key=lambda fault: np.argmax(fault[1]))
        row = (range(len(self.table))[rows] if isinstance(rows, slice) else rows)[np.argmax(bad)]
        more = int(np.count_nonzero(bad)) - 1
        others = f" (and so in {more:,} more row{'s' * (more > 1)})" if more else ""
        raise ValueError(f"{self.table.place(int(row), header)}{others}, but {rule}")


def read_table(source: Any, options: Options | None = None) -> Table:
    """A path, `-` for standard input, an open file or a data frame."""
    # These import this module, and some of them a large library.
    from bnprel.io import delimited, frames, heading, workbook

    given = {name: value for name, value in (options or {}).items() if value is not None}
    names = [given[name] for name in (*COLUMNS, "by") if isinstance(given.get(name), str)]
    mark = checks.choice("decimal", given["decimal"], _DECIMALS) if "decimal" in given else None
    comma = None if mark is None else _DECIMALS[mark]
    content = None
    if isinstance(source, str | os.PathLike):
        name, content = text.name_of(Path(source)), text.read_bytes(Path(source), MOST_BYTES)
    elif hasattr(source, "read") and not hasattr(source, "columns"):
        name = str(getattr(source, "name", "the file"))
        content = text.read_stream(name, source, MOST_BYTES)
    if content is not None and workbook.is_workbook(content):
        table = workbook.read_sheet(name, content, given.get("sheet"), names)
    elif "sheet" in given:
        raise ValueError(f"sheet is {given['sheet']!r}, but the table is not in a workbook")
    elif content is not None:
        decoded, guess = text.decode(name, content, given.get("encoding"))
        del content
        table = delimited.read_delimited(name, decoded, names, comma)
        if guess:
            table.note(f"text taken to be {guess}")
        if guess and not guess.endswith("cp1252"):
            warn(f"{name} is taken to be {guess}; if names look wrong, give {spelt('encoding')}")
    else:
        table = frames.read_frame(source)
    table.comma = comma
    return heading.without_sums(table)
