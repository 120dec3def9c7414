"""A table from text with commas, semicolons, tabs, bars or spaces between its cells."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel._core.table import BLANK, Grid, form
from bnprel.io import words
from bnprel.io.columns import QUIETLY, TextColumn
from bnprel.io.heading import (
    HEAD_ROWS,
    Heading,
    build_table,
    find_heading,
    find_totals,
    is_value,
)
from bnprel.io.table import Table

_DELIMITERS = "\t;|,"
"""Where two fit equally, the first is right: a comma may be part of a number."""
_NO_DELIMITER = "\x1f"
_HEAD_LETTERS = 1 << 18
_MOST_INSPECTED = 10_000


def read_delimited(source: str, text: str, named: Sequence[str], comma: bool | None) -> Table:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.I):
        raise ValueError(f"{source} is HTML or XML; open it in a spreadsheet and save it as xlsx")
    if text.startswith("```"):
        text = re.sub(r"(?m)^```.*", "", text)
    if declared := re.match(r'"?sep=([^\w\s"]|\t)"?[,;\t]*(?=[\r\n])', text[:200], re.I | re.A):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:_HEAD_LETTERS], named, comma)
    if delimiter == " ":
        delimiter, text = "\t", re.sub(r" +", "\t", re.sub(r"(?m)^ +", "", text))
    if not delimiter.isascii():
        raise ValueError(f"{source} names the separator {delimiter!r}; use a comma or a tab")
    try:
        grid = Grid.split(text, ord(delimiter), QUIETLY)
    except ValueError as error:
        raise ValueError(f"{source}, {error}") from None
    head, lines = _head(grid), grid.lines()
    heading = find_heading(head, named)
    width = len(heading.names) or max(map(len, head), default=0)
    rows = range(heading.body, len(grid))
    columns = [TextColumn(grid, index, rows) for index in range(width)]
    misfit = _slipped(grid, heading, width, delimiter)
    if misfit is None and '"' in text:
        dittos = any(f'{delimiter}"{end}' in text for end in "\r\n")
        misfit = _swallowing(grid, heading, width, delimiter, dittos)
    if misfit is not None:
        shown = checks.listed(heading.names) or f"of {width} columns"
        raise ValueError(
            f"{source}, row {lines[misfit]}: the row does not fit the header {shown}. "
            "Look for a comma in a number or a name, or an unclosed quote"
        )
    table = build_table(source, head, heading, columns, lines)
    sums = [row for row in _rows_of_totals(grid, text, lines, heading.body) if row in rows]
    labels = {lines[row]: next(filter(None, grid.row(row))) for row in sums}
    table.delimiter, table.totals = delimiter, find_totals(source, labels)
    return table


def _rows_of_totals(grid: Grid, text: str, lines: NDArray[np.uint32], body: int) -> list[int]:
    # Most large tables have no letter t below their header, which is far quicker to see.
    last = max(text.rfind("t"), text.rfind("T"), 0)
    if last < _HEAD_LETTERS and body < len(lines):
        breaks = len(re.findall(r"\r\n?|\n", text[:last]))
        if breaks + 1 < lines[body]:
            return []
    return [int(row) for row in grid.rows_opening("total", QUIETLY)[:_MOST_INSPECTED]]


def _head(grid: Grid) -> list[list[str]]:
    return [grid.row(row) for row in range(min(len(grid), HEAD_ROWS))]


def _slipped(grid: Grid, heading: Heading, width: int, delimiter: str) -> int | None:
    """A row whose cells have slipped sideways."""
    beyond = grid.rows_wider(width, True, QUIETLY)
    if len(beyond := beyond[beyond >= heading.body]):
        return int(beyond[0])
    wide = grid.rows_wider(width, False, QUIETLY)
    if delimiter == "," and len(wide := wide[wide >= heading.body]) < len(grid) - heading.body:
        # An unquoted 1,200 pushes an empty last cell past the header.
        for row in wide[:_MOST_INSPECTED].tolist():
            if re.search(r"(^|\n)\d{1,3}\n\d{3}(\.\d+)?\n", "\n".join(grid.row(row))):
                return int(row)
    return None


def _swallowing(
    grid: Grid, heading: Heading, width: int, delimiter: str, dittos: bool
) -> int | None:
    """A row in which two stray quotes, such as ditto marks, enclose the rows between them."""
    spanning = np.append(np.flatnonzero(np.diff(grid.lines()) > 1), len(grid) - 1)
    for row in spanning[spanning >= heading.body][:_MOST_INSPECTED].tolist():
        for cell in grid.row(row):
            # A line break at a cell's very start has been trimmed away.
            breaks = cell.count("\n") or int(dittos)
            swallowed = breaks and cell.count(delimiter) >= breaks * (width - 1)
            if swallowed and any(map(is_value, cell.replace("\n", delimiter).split(delimiter))):
                return int(row)
    return None


def _split_head(text: str, delimiter: str) -> list[list[str]]:
    """The first rows, although the text may stop, or have a fault, within quotes."""
    top = "\n".join(
        re.split(r"\r\n|\r|\n", text.lstrip("\r\n"), maxsplit=3 * HEAD_ROWS)[: 3 * HEAD_ROWS]
    )
    for attempt in (top, top + '"', top.replace('"', "")):
        try:
            return _head(Grid.split(attempt, ord(delimiter), QUIETLY))
        except ValueError:
            continue
    return []


def _delimiter(text: str, named: Sequence[str], comma: bool | None) -> str:
    """The separator under which most rows fit a header and hold a value."""
    scores = {}
    for delimiter in filter(text.__contains__, _DELIMITERS):
        head = _split_head(text, delimiter)
        heading = find_heading(head, named)
        width = len(heading.names) or max(map(len, head), default=0)
        split = [row for row in head[heading.body :] if len(row) > 1]
        fitting = sum(any(map(is_value, row)) and not any(row[width:]) for row in split)
        if width > 1 and (split or heading.recognised):
            scores[delimiter] = (fitting, heading.row is not None, len(split))
    best = max(scores, key=scores.__getitem__, default=None)
    if best is not None and (best != "," or scores[best][1]):
        return best
    head = _split_head(text, _NO_DELIMITER)
    heading = find_heading(head, named)
    cells = [row[0] for row in head[heading.body :]]
    numeric = all(map(form, cells))
    if _is_spaced(heading, cells, numeric):
        return " "
    # Lines such as 12,5 are one column, unless they could as well be a time and a status or count.
    paired = r"\d+,[012]" if heading.row is not None else r"\d+,\d+"
    single = comma or not all(re.fullmatch(paired, cell) for cell in cells)
    if single and 2 * sum(bool(form(cell) & ~BLANK) for cell in cells) >= len(cells):
        return _NO_DELIMITER
    return best or next(filter(text.__contains__, _DELIMITERS), _NO_DELIMITER)


def _is_spaced(heading: Heading, cells: Sequence[str], numeric: bool) -> bool:
    """Whether spaces set the columns apart, and not the words of a header or thousands."""
    names = heading.names[0].split() if heading.names else []
    widths = {len(cell.split()) for cell in cells} | ({len(names)} if names else set())
    if len(widths) != 1 or widths == {1} or not cells:
        return False
    return not numeric or (bool(names) and all(map(words.is_known, names)))
