"""Whether a column's decimal mark is a point or a comma."""

from collections.abc import Sequence

import numpy as np

from bnprel._core.table import COMMA, MARKED, OPEN, POINT
from bnprel.checks import Flags, Floats
from bnprel.io.columns import Forms

_EITHER = POINT | COMMA


def doubtful(forms: Forms) -> Flags:
    """The cells, such as 1,234, that are one number with each mark."""
    return np.asarray(forms | OPEN == _EITHER | MARKED | OPEN)


def _votes(forms: Forms) -> tuple[int, int]:
    marks = forms & _EITHER
    return int(np.count_nonzero(marks == POINT)), int(np.count_nonzero(marks == COMMA))


def shown_by(columns: Sequence[Forms]) -> bool | None:
    """Whether the mark is a comma, if these columns show one mark and never the other."""
    points, commas = _votes(np.concatenate([np.empty(0, np.uint8), *columns]))
    return None if bool(points) == bool(commas) else bool(commas)


def is_comma(values: Floats, forms: Forms, delimiter: str) -> bool | None:
    """`None` if the column does not settle it. `values` were read with a decimal point."""
    points, commas = _votes(forms)
    unsure = values[doubtful(forms)]
    if not len(unsure):
        return commas > points
    with_commas = int(np.count_nonzero(np.abs(unsure) >= 1000))
    with_points = len(unsure) - with_commas
    usual = delimiter == ";"
    if points or commas:
        # A slip or two must not make a whole column a thousand times as large.
        comma = commas > points
        grouped = with_points if comma else with_commas
        return None if comma != usual and grouped > 3 * max(points, commas) else comma
    if delimiter == "," or (with_points and with_commas):
        return usual if delimiter in (",", ";") else None
    # No format writes both 340 and a decimal 1.200, so together they suggest thousands.
    bare = values[forms | OPEN == _EITHER | OPEN]
    padded = np.round(unsure * (1 if with_commas else 1000)) % 10 == 0
    thousands = len(bare) > 0 and bare.max() < 1000 and padded.any()
    comma = bool(with_commas) != thousands
    return comma if comma == usual else None
