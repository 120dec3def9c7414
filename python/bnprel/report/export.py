"""Estimates as columns, and columns as a data frame or a CSV file."""

import csv
import io
import numbers
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bnprel import checks
from bnprel.doubts import warn
from bnprel.io.saved import replacing
from bnprel.posterior.estimate import FIELDS, Estimate, Quantity
from bnprel.posterior.section import Section
from bnprel.posterior.summary import printable

if TYPE_CHECKING:
    from bnprel.posterior.answers import Answers

Columns: TypeAlias = Mapping[str, Sequence[Any]]
"""Each cell is text, a number, or `None` where it is empty."""

_HEADER = ("quantity", "name", "age", *FIELDS, "level", "value", "unit")
_TEXT = ("quantity", "name", "unit")
_BACKENDS = ("pandas", "polars", "pyarrow")


def estimate_columns(estimate: Estimate) -> Columns:
    """With several axes, the first columns say where each row stands."""
    shape = np.shape(estimate.mean)
    places = list(np.indices(shape)) if len(shape) > 1 else []
    return {
        **{f"axis_{axis}": place.ravel().tolist() for axis, place in enumerate(places)},
        **{name: np.ravel(getattr(estimate, name)).tolist() for name in FIELDS},
        "level": [estimate.level] * np.size(estimate.mean),
    }


def fit_columns(answers: "Answers") -> Columns:
    """A table has no place for doubts, so they are raised."""
    for doubt in answers.doubts():
        warn(doubt)
    return quantity_columns(answers.quantities())


def quantity_columns(quantities: Iterable[Quantity]) -> Columns:
    columns: dict[str, list[Any]] = {name: [] for name in _HEADER}
    for each in quantities:
        found = each.found
        own = {
            "quantity": each.quantity,
            "name": each.name,
            "age": each.age,
            "unit": each.unit,
            **(vars(found) if isinstance(found, Estimate) else {"value": found}),
        }
        rows = np.size(found.mean if isinstance(found, Estimate) else found)
        for name, column in columns.items():
            cells = np.array(own.get(name), dtype=object).ravel()
            column += np.broadcast_to(cells, rows).tolist()
    return columns


def section_quantities(section: Section) -> list[Quantity]:
    """The numbers in a section's record, each named by its path in the JSON."""
    return list(_numbers_in(section.key, section.record, {}))


def _numbers_in(path: str, value: Any, labels: dict[str, Any]) -> Iterator[Quantity]:
    """As in the JSON, a list of names, and `time`, label the numbers that stand beside them."""
    if isinstance(value, Mapping):
        names = [item for item in value.values() if _is_names(item)]
        own = {"name": names[0]} if names else {}
        if "time" in value and all(map(_is_number, np.array(value["time"], dtype=object).flat)):
            own["time"] = value["time"]
        if set(FIELDS) <= value.keys():
            found = Estimate(**{name: value.get(name) for name in (*FIELDS, "level")})  # type: ignore[arg-type]
            yield from _numbers_in(path, found, labels | own)
            value = {key: item for key, item in value.items() if key not in (*FIELDS, "level")}
        for key, item in value.items():
            if not (key == "time" and key in own):
                yield from _numbers_in(f"{path}.{key}", item, labels | own)
        return
    cells = np.array(value.mean if isinstance(value, Estimate) else value, dtype=object)
    if isinstance(value, Estimate) or (cells.ndim < 2 and all(map(_is_number, cells.flat))):
        fitting = {key: own for key, own in labels.items() if np.shape(own) in ((), cells.shape)}
        yield Quantity(path, value, name=fitting.get("name"), age=fitting.get("time"))
    elif cells.ndim:
        for place, item in enumerate(value):
            yield from _numbers_in(f"{path}.{place}", item, {})


def _is_names(value: object) -> bool:
    return isinstance(value, list | tuple) and {type(item) for item in value} == {str}


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def frame(columns: Columns, backend: str, numeric: Collection[str] | None = None) -> Any:
    """`numeric` names the columns that do not hold text, if they are not the usual ones."""
    import narwhals

    try:
        library = import_module(checks.choice("backend", backend, _BACKENDS))
    except ImportError:
        raise ImportError(
            f"to_frame needs {backend}: pip install {backend}, or choose another backend="
        ) from None
    table = narwhals.from_dict(dict(columns), backend=library)
    texts = _TEXT if numeric is None else [name for name in columns if name not in numeric]
    # A column with nothing in it would otherwise have no type.
    typed = [
        narwhals.nth(place).cast(narwhals.String if name in texts else narwhals.Float64)
        for place, name in enumerate(columns)
        if numeric is not None or name in _HEADER
    ]
    return table.with_columns(typed).to_native()


def write_csv(path: object, columns: Columns) -> None:
    sheet = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(sheet).writerows(map(_cell, row) for row in rows)
    text = sheet.getvalue()
    with replacing(path) as file:
        # Without the mark, Excel reads other scripts in the machine's own code page.
        file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _cell(value: object) -> object:
    """A spreadsheet would run text that begins as a formula does; an apostrophe stops that."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    formula = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula else text
