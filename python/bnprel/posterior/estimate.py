"""An uncertain number, or an array of them."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnprel.checks import Answer, Floats


@dataclass(frozen=True)
class Estimate:
    """A posterior's mean, standard deviation, median and equal-tailed limits.

    A moment that does not exist is `inf`, and so is a limit that the evidence does not reach.
    """

    mean: Answer
    sd: Answer
    median: Answer
    lower: Answer
    upper: Answer
    level: float

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            return np.array2string(np.asarray(value), formatter={"float_kind": "{:.4g}".format})

        fields = ", ".join(f"{name}={shown(getattr(self, name))}" for name in FIELDS)
        return f"Estimate({fields}, level={self.level:g})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        return all(np.array_equal(getattr(self, f), getattr(other, f)) for f in (*FIELDS, "level"))

    def to_frame(self, *, backend: str = "pandas") -> Any:
        """A "pandas", "polars" or "pyarrow" table, with a row for each entry."""
        from bnprel.report.export import estimate_columns, frame

        return frame(estimate_columns(self), backend)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table that `to_frame` gives."""
        from bnprel.report.export import estimate_columns, write_csv

        write_csv(path, estimate_columns(self))

    def _repr_html_(self) -> str:
        from bnprel.report.notebook import estimate_html

        return estimate_html(self)


FIELDS = ("mean", "sd", "median", "lower", "upper")
MEAN, SD, MEDIAN, LOWER, UPPER = range(len(FIELDS))
"""The rows of an estimate that is held as an array."""


@dataclass(frozen=True)
class Quantity:
    """Rows of an export, one for each entry of `found`. A single name or age serves them all."""

    quantity: str
    found: Estimate | ArrayLike
    _: KW_ONLY
    name: str | Sequence[str] | None = None
    age: ArrayLike | None = None
    unit: str | None = None


def from_rows(rows: Floats, level: float) -> Estimate:
    """An estimate from an array whose first axis runs over `FIELDS`."""
    mean, sd, median, lower, upper = rows
    return Estimate(mean, sd, median, lower, upper, level)


def widened(rows: Floats, limits: Floats) -> Floats:
    """An estimate's rows, with its limits moved out to these two."""
    return np.stack(
        [*rows[:LOWER], np.fmin(rows[LOWER], limits[0]), np.fmax(rows[UPPER], limits[1])]
    )


def summarise(draws: Floats, level: float) -> Floats:
    """A row for each of `FIELDS`, from draws along the last axis. Draws may be infinite."""
    ordered = np.array(draws, dtype=np.float64, order="C")
    ordered.sort()
    last = ordered.shape[-1] - 1
    places = last * np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    below = places.astype(np.intp)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, last)]
    size = np.maximum(np.abs(ordered[..., 0]), np.abs(ordered[..., -1]))
    with np.errstate(invalid="ignore", over="ignore"):
        quantiles = np.where(
            (low == high) | (places == below), low, low + (places - below) * (high - low)
        )
        # Scaling by a power of two is exact, and keeps the squares of huge draws finite.
        unit = np.ldexp(0.5, np.frexp(size)[1])
        # In place, since new arrays of this size cost more than the arithmetic.
        ordered /= unit[..., None]
        mean = ordered.mean(axis=-1)
        ordered -= mean[..., None]
        sd = np.sqrt(np.square(ordered, out=ordered).mean(axis=-1))
        moments = [np.where(size < np.inf, unit * moment, np.inf) for moment in (mean, sd)]
    return np.stack([*moments, *np.moveaxis(quantiles, -1, 0)])
