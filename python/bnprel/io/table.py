"""A delimited file or a data frame as named columns, with errors that point at a cell."""

import csv
import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.io.text import read_text

_MOST_BYTES = 1 << 30
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text. `lines` holds the number by which a user knows each row."""

    source: str
    columns: dict[str, list[str]]
    lines: Sequence[int]
    delimiter: str = ","

    def find(self, name: object, option: str) -> str:
        """The header that an option names, in any case."""
        if not isinstance(name, str):
            raise checks.wrong_type(option, "the name of a column", name)
        matches = [
            header for header in self.columns if header.casefold() == name.strip().casefold()
        ]
        if name not in self.columns and len(matches) != 1:
            hint = checks.suggestion(name, self.columns)
            raise ValueError(f"{self.source} has no column {name!r} for {option}. {hint}")
        return name if name in self.columns else matches[0]

    def require(self, header: str, holds: object, rule: str) -> None:
        """Refuse the first cell of a column for which `holds` is false."""
        sound = np.asarray(holds, dtype=bool)
        if not sound.all():
            row = int(np.argmin(sound))
            cell = self.columns[header][row]
            raise ValueError(
                f"{self.source}, row {self.lines[row]}, column {header!r}: "
                f"the cell is {repr(cell[:40]) if cell else 'empty'}, but {rule}"
            )

    def is_numeric(self, header: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        filled = [cell for cell in self.columns[header][:1000] if cell]
        return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > len(filled)

    def numbers(self, header: str) -> Floats:
        cells = self.columns[header]
        rule = "it must be a number, with a decimal point and no separators or units"
        self.require(header, [bool(_NUMBER.fullmatch(cell)) for cell in cells], rule)
        if self.delimiter == ";" and all(_GROUPED.fullmatch(c) for c in cells if "." in c):
            rule = "with semicolons its point could mark thousands; save the file with commas"
            self.require(header, ["." not in cell for cell in cells], rule)
        return np.array(cells, dtype=np.float64)


def read_table(source: Any) -> Table:
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source))
    if not hasattr(source, "columns"):
        raise checks.wrong_type("source", "a file's path or a data frame", source)
    columns = [
        [_cell(value) for value in source[name]] for name in _distinct("the frame", source.columns)
    ]
    headers = [str(name).strip() for name in source.columns]
    return Table("the frame", dict(zip(headers, columns, strict=True)), range(len(source)))


def _cell(value: object) -> str:
    text = str(float(value) if isinstance(value, np.floating) else value).strip()
    if not isinstance(value, str) and text in ("None", "nan", "<NA>", "NaT"):
        return ""
    return text if isinstance(value, str) else text.removesuffix(".0")


def _distinct(source: str, headers: Sequence[Any]) -> Sequence[Any]:
    seen = set()
    for header in headers:
        if str(header).strip() in seen:
            raise ValueError(f"{source} has two columns called {header!r}")
        seen.add(str(header).strip())
    return headers


def _from_file(path: Path) -> Table:
    text = read_text(path, _MOST_BYTES)
    first_line = text.lstrip(" \n").partition("\n")[0]
    delimiter = max(",;\t|", key=first_line.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows.append(cells)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise ValueError(f"{path}, row {reader.line_num}: {error}") from None
    if len(rows) < 2:
        raise ValueError(f"{path} needs a header row and at least one row of data")
    headers = rows[0]
    if any(_NUMBER.fullmatch(header) for header in headers):
        raise ValueError(
            f"{path}, row {lines[0]}: the first row must name the columns, but is "
            f"{checks.listed(headers)}"
        )
    for row, line in zip(rows, lines, strict=True):
        if any(row[len(headers) :]) or any("\n" in cell and delimiter in cell for cell in row):
            raise ValueError(
                f"{path}, row {line}: the row does not fit the header {checks.listed(headers)}. "
                "Look for a title above the header, a comma in a number, or an unclosed quote"
            )
        row.extend([""] * (len(headers) - len(row)))
    columns = {i: [row[i] for row in rows[1:]] for i in range(len(headers))}
    kept = [i for i, header in enumerate(headers) if header or any(columns[i])]
    names = _distinct(str(path), [headers[i] or f"column {i + 1}" for i in kept])
    return Table(
        str(path), {n: columns[i] for n, i in zip(names, kept, strict=True)}, lines[1:], delimiter
    )
