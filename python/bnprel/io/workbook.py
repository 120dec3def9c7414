"""A table from one sheet of an xlsx, xls or ods workbook."""

import io
import pickle
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bnprel import checks
from bnprel._core.table import Grid
from bnprel.doubts import warn
from bnprel.io.columns import mixed_column, text_of
from bnprel.io.heading import HEAD_ROWS, build_table, find_heading, find_totals, is_value
from bnprel.io.options import spelt
from bnprel.io.table import Table

MOST_UNPACKED_BYTES = 512 << 20
MOST_CELLS = 20_000_000
_MOST_MEMORY = 3 << 30
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_XLSX_FAULT = re.compile(
    rb'<(?:\w+:)?c (?=[^>]{0,200}?\br="([A-Z]{1,3})(\d{1,7})")(?:'
    rb'[^>]{0,200}?\bt="e"[^>]{0,200}>(?:[^#]{0,9000}?(#[^<]{1,20})<)?|'
    rb'(?![^>]{0,200}?\bt="str")[^>]{0,200}><f[^>]{0,200}>[^<]{0,9000}</f>(?:<v ?/>|<v></v>)?</c>)'
)
"""An error, or a formula that was never calculated. The library reads both as empty."""
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00.{7}\x01|\x06\x00..{7}\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a]\x00{3}\xff\xff",
    re.S,
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def read_sheet(source: str, content: bytes, wanted: object, named: Sequence[str]) -> Table:
    if isinstance(wanted, bool) or not isinstance(wanted, str | int | None):
        raise checks.wrong_type("sheet", "a name, or a number from 1", wanted)
    try:
        archive = _opened(source, content)
        size = sum(entry.file_size for entry in archive.infolist()) if archive else len(content)
        found = _unpacked(source, content, None if wanted is None else str(wanted), size)
        sheets = {name: _Sheet(cells[0], cells[1], named) for name, cells in found.items() if cells}
        if wanted is not None and not sheets:
            raise ValueError(
                f"{source} has no sheet {wanted!r}. {checks.suggestion(wanted, found)}"
            )
        name = _choose(source, sheets)
        rows, merged = found[name]
        faults = _faults(source, archive, content, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, OSError) as error:
        raise ValueError(f"{source} is damaged, or is not a workbook ({error})") from None
    for (row, column), text in faults.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    sheet = _Sheet(rows, merged, named) if faults else sheets[name]
    table = sheet.table(f"{source}, sheet {name!r}" if len(found) > 1 else source)
    if wanted is None and len(found) > 1:
        table.note(f"sheets not read: {checks.listed(other for other in found if other != name)}")
    return table


def _opened(source: str, content: bytes) -> zipfile.ZipFile | None:
    """The archive, once it is known to unpack to the size that it states."""
    if not content.startswith(_ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise ValueError(
            f"{source} unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MiB; "
            "save the sheet as CSV"
        )
    methods = {entry.compress_type for entry in archive.infolist()}
    if not methods <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} or archive.testzip():
        raise zipfile.BadZipFile("a part of it cannot be unpacked")
    return archive


def _unpacked(source: str, content: bytes, wanted: str | None, size: int) -> dict[str, Any]:
    request = pickle.dumps((sys.path, content, wanted, MOST_CELLS, _MOST_MEMORY))
    program = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py"))]
    seconds = 30 + size // 1_000_000
    try:
        done = subprocess.run(program, input=request, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise ValueError(f"{source} is not unpacked after {seconds} s; it may be damaged") from None
    if done.returncode and b"memory" not in done.stderr.lower():
        raise RuntimeError(done.stderr.decode(errors="replace").strip()[-200:] or "no cause given")
    answer = None if done.returncode else pickle.loads(done.stdout)
    if answer is None:
        raise ValueError(
            f"{source} spans more than the limit of {MOST_CELLS:,} cells. Clear any stray cell far "
            f"from the table, name one sheet with {spelt('sheet')}, or save it as CSV"
        )
    if isinstance(answer, str):
        raise ValueError(f"{source} cannot be opened as a workbook: {answer[:200]}")
    return dict(answer)


class _Sheet:
    """A sheet's filled rows, and its header."""

    def __init__(self, rows: list[list[Any]], merged: list[Any], named: Sequence[str]) -> None:
        for (top, left), (bottom, right) in merged:
            # A name merged down a column belongs to each row. A number would be counted again.
            if left == right and top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1] if isinstance(rows[top][left], str) else ():
                    if any(cell != "" for cell in row):
                        row[left] = rows[top][left]
        self._lines = [line for line, row in enumerate(rows, 1) if any(map(_is_filled, row))]
        self._rows = [rows[line - 1] for line in self._lines]
        tops = [Grid([text_of(cell) for cell in row], len(row)) for row in self._rows[:HEAD_ROWS]]
        self._head = [top.row(0) for top in tops]
        self._heading = find_heading(self._head, named)
        valued = sum(any(map(is_value, row)) for row in self._head[self._heading.body :])
        self.promise = (valued > 0 and self._heading.recognised, valued > 1, bool(self._rows))
        """How much it looks like a table of data."""

    def table(self, source: str) -> Table:
        body = self._rows[self._heading.body :]
        firsts = zip(self._lines[self._heading.body :], body, strict=True)
        labels = ((line, next(filter(_is_filled, row))) for line, row in firsts)
        columns = [mixed_column(cells) for cells in zip(*body, strict=True)]
        table = build_table(source, self._head, self._heading, columns, self._lines)
        texts = {line: cell for line, cell in labels if isinstance(cell, str)}
        table.totals = find_totals(source, texts)
        return table


def _is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _choose(source: str, sheets: dict[str, _Sheet]) -> str:
    for sign in range(3):
        if likely := [name for name, sheet in sheets.items() if sheet.promise[sign]]:
            if len(likely) == 1:
                return likely[0]
            raise ValueError(
                f"{source}: any of the sheets {checks.listed(likely)} could hold the data. "
                f"Name one with {spelt('sheet')}"
            )
    raise ValueError(f"{source} has no cells to read")


def _faults(
    source: str, archive: zipfile.ZipFile | None, content: bytes, sheet: str
) -> dict[tuple[int, int], str]:
    """The text of each cell that holds an error, by row and column."""
    parts = set(archive.namelist()) if archive else set()
    if archive and (part := _part_of(archive, sheet)) in parts:
        cells, faults = archive.read(part), {}
        if b't="e"' in cells or b"<f" in cells:
            for letters, row, text in _XLSX_FAULT.findall(cells):
                column = sum((byte - 64) * 26**at for at, byte in enumerate(reversed(letters)))
                shown = text.decode(errors="replace") or "#uncalculated formula"
                faults[max(int(row) - 1, 0), column - 1] = shown
        return faults
    if archive and "content.xml" in parts:
        failed = b'value-type="error"' in archive.read("content.xml")
    else:
        failed = not archive and _XLS_ERROR.search(content) is not None
    if failed:
        warn(
            f"{source} has cells with errors such as #N/A, which in this format may be read as "
            "empty. Save it as xlsx to have them pointed out"
        )
    return {}


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """The file in an xlsx archive that holds a sheet, or nothing in another format."""
    try:
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
    except LookupError:
        return ""
    tabs = [tab.attrib for tab in book.iterfind(".//{*}sheet") if tab.get("name") == sheet]
    keys = [value for tab in tabs for key, value in tab.items() if key.endswith("}id")]
    target = next((link.get("Target", "") for link in links if link.get("Id") in keys), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"
