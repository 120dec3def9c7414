"""Where a table's header and data stand among titles, units and totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnprel._core.table import BLANK, form
from bnprel.doubts import warn
from bnprel.io import dates, words
from bnprel.io.columns import Column, composed
from bnprel.io.table import Table

HEAD_ROWS = 100
"""The header must be among this many filled rows."""
_JUDGED_COLUMNS = 200
_MOST_SUM_ROWS = 4
_NUMBER_LIKE = re.compile(r"[-+<>≥]?[.,]?\d[\d\W]*[^\W\d]{0,3}\W*|#[A-Z/0]+[!?]?|n/a|nan")
_BRACKETED = re.compile(r"[(\[].*[)\]]")


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return bool(form(cell) & ~BLANK) or dates.is_date(cell)


def _values(row: Sequence[str]) -> list[int]:
    """Where a row has values, sound or mistyped."""
    cells = enumerate(row[:_JUDGED_COLUMNS])
    return [at for at, cell in cells if is_value(cell) or _NUMBER_LIKE.fullmatch(cell[:40])]


@dataclass(frozen=True)
class Heading:
    row: int | None
    """The header's position among the filled rows, if there is one."""
    body: int
    """The position of the first row of data."""
    names: list[str]
    recognised: bool
    """Whether it has a name that is usual, or that the user gave."""


def find_heading(head: Sequence[Sequence[str]], named: Sequence[str]) -> Heading:
    """The header is the row of words that has the names asked for, or usual ones, or the most."""
    wanted = {composed(name.strip()).casefold() for name in named}
    best, header = (0, False, 0, 0), None
    for at, row in enumerate(head):
        filled = [composed(cell) for cell in row[:_JUDGED_COLUMNS] if cell]
        values = len(_values(row))
        if values and 2 * values >= len(filled):
            continue
        asked = len(wanted & {name for c in filled for name in (c.casefold(), words.plain(c))})
        known = sum(map(words.is_known, filled))
        # A title of one cell may well hold a word such as "life".
        score = (asked, known > 0 and len(filled) > 1, len(filled), known)
        last = at == len(head) - 1 and header is not None
        if score > best and (asked or known or not values) and not last:
            best, header = score, at
        elif len(filled) == 1 == best[2] and at - 1 == header and known and not (best[0] or values):
            # Over a bare column, a usual header may follow a title.
            best, header = score, at
    recognised = bool(best[0] or best[3])
    if header is None or (not recognised and _like_data(head, header, header + 1)):
        return Heading(None, 0, [], False)
    names, body = [composed(" ".join(cell.split())) for cell in head[header]], header + 1
    if body < len(head) - 1 and _is_units(head[body]):
        for at, unit in enumerate(head[body][: len(names)]):
            if unit.strip("-"):
                names[at] = f"{names[at]} ({unit.strip('()[]')})"
        body += 1
    return Heading(header, body, names, recognised)


def _is_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    units = [cell for cell in filled if words.unit_named(cell) and cell not in ("S", "Y", "s", "y")]
    return not _values(row) and (bool(units) or all(map(_BRACKETED.fullmatch, filled)))


def _like_data(head: Sequence[Sequence[str]], header: int, body: int) -> list[int]:
    """The rows above the header that have values where the first row of data has."""
    pattern = _values(head[body]) if body < len(head) else []
    return [at for at in range(header) if pattern and _values(head[at]) == pattern]


def build_table(
    source: str,
    head: Sequence[Sequence[str]],
    heading: Heading,
    columns: Sequence[Column],
    lines: Sequence[int] | np.ndarray,
) -> Table:
    """`columns` hold the rows of data, and `lines` the numbers of all filled rows."""
    if heading.body >= len(lines):
        raise ValueError(
            f"{source} needs at least one row of data" if head else f"{source} is empty"
        )
    table = Table(source, named_columns(heading.names, columns), np.asarray(lines)[heading.body :])
    if heading.row is None:
        table.note("no header")
    elif heading.row:
        table.note(f"header in row {lines[heading.row]}, and the rows above it are not read")
        for at in _like_data(head, heading.row, heading.body)[:1]:
            if not str(head[at][0]).endswith(":") and heading.row - at < 3:
                warn(f"{source}: row {lines[at]} looks like data, but is above the header")
    if heading.row is not None and heading.body > heading.row + 1:
        table.note(f"units in row {lines[heading.row + 1]}")
    return table


def named_columns(names: Sequence[str], columns: Sequence[Column]) -> dict[str, Column]:
    """Each column under a name of its own. Those with neither name nor cells are left out."""
    named: dict[str, Column] = {}
    repeats: dict[str, int] = {}
    for at, column in enumerate(columns):
        name = names[at] if at < len(names) else ""
        if not (name or any(column.part(0, 100).labels.names) or any(column.labels.names)):
            continue
        first = name = name or f"column {at + 1}"
        while name in named:
            repeats[first] = repeats.get(first, 1) + 1
            name = f"{first} ({repeats[first]})"
        named[name] = column
    return named


def without_sums(table: Table) -> Table:
    """A table without the totals at its foot, which would count as one more, very old unit."""
    rows = len(table)
    footer: dict[int, str] = {}
    for row in range(rows - 1, max(0, rows - 1 - _MOST_SUM_ROWS), -1):
        cells = {header: column[row] for header, column in table.columns.items()}
        label = next((h for h, cell in cells.items() if cell and not is_value(cell)), None)
        if label is None or cells[label].casefold().rstrip(": ") not in words.SUMS:
            break
        if table.columns[label].labels.where(cells[label].__eq__).sum() > 1:
            break
        footer[row] = label
    for line in sorted({*table.totals} - {int(table.lines[row]) for row in footer})[:1]:
        warn(f"{table.source}: row {line} is called a total, but is read as data")
    if not footer:
        return table
    kept = min(footer)
    for row, label in footer.items():
        numeric = [header for header in table.columns if table.kind(header) == "number"]
        if not any(_sums_up(table.parsed(header)[0], kept, row) for header in numeric):
            raise ValueError(
                f"{table.place(row, label)}, but the row is not the sum or mean of those above. "
                "If it is a total, remove it; if it is data, give it another name"
            )
        warn(f"{table.source}: row {table.lines[row]} sums up the others, and is left out")
        table.note(f"row {table.lines[row]}, a total, is left out")
    columns = {header: column.part(0, kept) for header, column in table.columns.items()}
    return replace(table, columns=columns, lines=table.lines[:kept], _kinds={})


def _sums_up(values: np.ndarray, rows: int, row: int) -> bool:
    above = values[:rows][np.isfinite(values[:rows])]
    with np.errstate(over="ignore"):
        candidates = [above.sum(), above.sum() / max(1, len(above))]
    return bool(np.isclose(values[row], candidates, rtol=5e-3, atol=0).any())


def find_totals(source: str, labels: dict[int, str]) -> list[int]:
    """The rows that open with "total", from each row's first filled cell. Subtotals are refused."""
    found = []
    for line, label in labels.items():
        name = label.casefold().rstrip(": ")
        if name in ("total", "grand total"):
            found.append(int(line))
        elif name.endswith((" total", "subtotal", "sub-total")):
            raise ValueError(
                f"{source}, row {line}: {label!r} marks a row of sums, which would be counted "
                "twice; remove such rows"
            )
    return found
