"""Unpacks a workbook's sheets, as a program of its own that `workbook.py` runs.

A few bytes can make a sheet claim billions of cells, and a failed allocation ends the process
that made it. Here that costs the user nothing, and Ctrl-C need not wait for the library.
"""

import contextlib
import io
import pickle
import sys
from typing import Any


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        # A lower limit may be in force, and macOS refuses this one.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _sheets(content: bytes, wanted: str | None, most_cells: int) -> dict[str, Any]:
    """Each sheet's rows and merged ranges; `None` for one that is hidden or not wanted."""
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == calamine.SheetTypeEnum.WorkSheet]
    sheets: dict[str, Any] = dict.fromkeys(tab.name for tab in tabs)
    if wanted is None:
        chosen = [tab.name for tab in tabs if tab.visible == calamine.SheetVisibleEnum.Visible]
    else:
        chosen = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for rank, name in enumerate(sheets, 1) if str(rank) == wanted]
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            raise MemoryError
        rows = sheet.to_python(skip_empty_area=False) if sheet.end else []
        sheets[name] = (rows, sheet.merged_cell_ranges or [])
    return sheets


def _main() -> None:
    sys.path, content, wanted, most_cells, most_bytes = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    answer: object
    try:
        answer = _sheets(content, wanted, most_cells)
    except MemoryError:
        answer = None
    except BaseException as error:  # A panic in the library is not an `Exception`.
        cause = str(error) or type(error).__name__
        answer = None if "limit exceeded" in cause.lower() else cause
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
