"""A table from a pandas, polars or Arrow frame, whose numbers stay numbers."""

from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Flags
from bnprel.io.columns import ArrayColumn, CodedColumn, Column, composed, mixed_column
from bnprel.io.heading import named_columns
from bnprel.io.table import Table

_SOURCE = "the frame"


def read_frame(source: Any) -> Table:
    """Rows are known by their position, from 0."""
    import narwhals as nw

    if type(source).__name__ == "RecordBatch":
        import pyarrow

        source = pyarrow.Table.from_batches([source])
    try:
        frame = nw.from_native(source, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise ValueError(f"{_SOURCE} has two columns of one name") from None
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame | nw.Series):
        raise checks.wrong_type("source", "a file's path or a data frame", source)
    series = [frame] if isinstance(frame, nw.Series) else list(frame.iter_columns())
    if not series or not len(frame):
        raise ValueError(f"{_SOURCE} needs at least one row of data")
    names = ["" if each.name is None else composed(str(each.name).strip()) for each in series]
    columns = named_columns(names, [_column(each) for each in series])
    return Table(_SOURCE, columns, np.arange(len(frame)))


def _text(series: Any, missing: Flags) -> Column:
    native = series.to_native()
    if hasattr(native, "factorize"):
        # pandas is slow to list its strings, and quick to number them. A missing one is -1.
        codes, distinct = native.factorize()
        return CodedColumn(
            np.where(codes < 0, len(distinct), codes), mixed_column([*distinct.tolist(), ""])
        )
    cells = series.to_list()
    for row in np.flatnonzero(missing).tolist():
        cells[row] = ""
    return mixed_column(cells)


def _column(series: Any) -> Column:
    import narwhals as nw

    kind, missing = series.dtype, np.asarray(series.is_null().to_numpy(), dtype=bool)
    if kind in (nw.String, nw.Categorical, nw.Enum):
        return _text(series, missing)
    if kind == nw.Datetime and kind.time_zone is not None:
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if not (kind.is_integer() or kind.is_float() or kind in (nw.Boolean, nw.Duration, nw.Datetime)):
        return mixed_column(series.to_list())
    present = np.asarray((series.drop_nulls() if missing.any() else series).to_numpy())
    if present.dtype.kind not in "biufmM":
        return mixed_column(series.to_list())
    if kind == nw.Duration:
        present = present / np.timedelta64(1, "h")
    elif kind == nw.Datetime:
        present = present.astype("datetime64[us]")
    values = present
    if missing.any():
        values = np.zeros(len(missing), present.dtype)
        values[~missing] = present
    if values.dtype.kind == "f":
        missing = missing | np.isnan(values)
    return ArrayColumn(values, missing, "hours" if kind == nw.Duration else None)
