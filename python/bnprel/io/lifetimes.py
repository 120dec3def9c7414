"""Life data from a file, a workbook or a data frame. See docs/data.md."""

import datetime
import os
from collections.abc import Sequence
from typing import Any, TypedDict, Unpack, overload

from bnprel import checks
from bnprel.io.options import NAMES
from bnprel.io.records import Records, read_records
from bnprel.io.table import read_table
from bnprel.lifetimes import Lifetimes, as_lifetimes, is_censored_data


class _Options(TypedDict, total=False):
    time: str | None
    status: str | None
    count: str | None
    entry: str | None
    failures: str | None
    suspensions: str | None
    failure_count: str | None
    suspension_count: str | None
    after: str | None
    until: str | None
    start: str | None
    end: str | None
    as_of: str | float | datetime.date | None
    mode: str | int | None
    mode_column: str | None
    failed_value: str | int | Sequence[str | int] | None
    all_failed: bool
    date_order: str | None
    decimal: str | None
    sheet: str | int | None
    encoding: str | None


@overload
def read_lifetimes(
    source: str | os.PathLike[str] | Any, *, by: None = None, **options: Unpack[_Options]
) -> Lifetimes: ...
@overload
def read_lifetimes(
    source: str | os.PathLike[str] | Any, *, by: str, **options: Unpack[_Options]
) -> dict[str, Lifetimes]: ...
def read_lifetimes(
    source: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Lifetimes | dict[str, Lifetimes]:
    """Read life data from a text file, a workbook, a data frame or SciPy's `CensoredData`.

    Columns are found from usual headers, such as `hours`, `failed`, `censored` and `count`.
    Where anything is in doubt, the error names the option that settles it.

    Parameters
    ----------
    source
        The path of a CSV, TSV, xlsx, xls or ods file; "-" for standard input; an open file; or
        a pandas, polars or Arrow frame.
    time, status, count, entry
        The columns of ages, of whether each unit failed, of quantities, and of entry ages.
    by
        A column of groups. The result is then a dict, with each value's text as a key.
    failures, suspensions, failure_count, suspension_count
        Columns of ages side by side, and their quantities. Beside a `time` column, the first two
        hold the numbers that failed and were suspended at each age.
    after, until
        The columns of the inspections between which each unit failed.
    start, end, as_of
        The columns of dates at which service began and ended, and a date or column for the
        units that still run. Ages are then in days.
    mode, mode_column
        Count only one mode's failures, with the others as suspensions.
    failed_value, all_failed
        The status, or statuses, that mean failed; or that there is no status column.
    date_order, decimal, sheet, encoding
        "dmy", "mdy" or "ymd"; "point" or "comma"; a name, or a number from 1; a code page.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("Hours\\n120\\n340\\n500+"))
    Lifetimes(failures=2, suspensions=1)
    """
    options |= {"time": time, "status": status, "count": count, "entry": entry, "by": by}
    if is_censored_data(source):
        if given := [name for name, value in options.items() if value is not None]:
            raise ValueError(f"{given[0]} is for a table, but source is a CensoredData")
        return as_lifetimes("source", source)
    records = records_of(source, options)
    return records.lifetimes() if by is None else records.groups()


def records_of(source: Any, options: dict[str, Any]) -> Records:
    for name in options:
        if name not in (*NAMES, "by"):
            raise TypeError(f"{name!r} is not an option. {checks.suggestion(name, NAMES)}")
    return read_records(read_table(source, options), options)
