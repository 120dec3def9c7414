"""The table of a fleet's fits."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.each.answers import Asked
from bnprel.each.batch import Row
from bnprel.parts import UnknownNameError
from bnprel.posterior.base import Posterior
from bnprel.posterior.section import Result, Section
from bnprel.posterior.summary import Table, chance, counted, figure, limits

_ROWS_AT_A_PROMPT = 30
_ENDINGS = ("", "_lower", "_upper")


class FleetTable(Result):
    """A row for each group. `table[name]` is that group's fit, and `to_frame()` the table."""

    def __init__(self, heading: str, asked: Asked, rows: Sequence[Row]) -> None:
        self._heading, self._asked, self._rows = heading, asked, {row.name: row for row in rows}

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise checks.wrong_type("a group's name", "text", name)
        if name not in self._rows:
            hint = checks.suggestion(name, self._rows)
            raise UnknownNameError(f"there is no group {name!r}. {hint}")
        row = self._rows[name]
        if not isinstance(row.fit, Posterior):
            raise ValueError(f"group {name!r} has no fit: {row.error or 'keep_fits was False'}")
        return row.fit

    @property
    def errors(self) -> dict[str, str]:
        """Why each group that has no answers could not be fitted."""
        return {name: row.error for name, row in self._rows.items() if row.error is not None}

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns, as lists. What a row lacks is `None`."""
        rows, labels = self._rows.values(), self._asked.labels
        names = ["failures", "suspensions", *(label + end for label in labels for end in _ENDINGS)]
        cells = [_numbers(row) or [None] * len(names) for row in rows]
        columns = {name: [own[place] for own in cells] for place, name in enumerate(names)}
        columns["warnings"] = ["; ".join(dict.fromkeys(row.warnings)) or None for row in rows]
        columns["error"] = [row.error for row in rows]
        return {"group" if self._heading in columns else self._heading: list(self), **columns}

    def to_frame(self, *, backend: str = "pandas") -> Any:
        """The table for "pandas", "polars" or "pyarrow". The first column holds the names."""
        from bnprel.report.export import frame

        columns = self.to_dict()
        return frame(columns, backend, numeric=list(columns)[1:-2])

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table. No name in it can run as a formula."""
        from bnprel.report.export import write_csv

        write_csv(path, self.to_dict())

    def _reworded(self, worded: Callable[[str], str]) -> "FleetTable":
        rows = [
            replace(
                row, error=row.error and worded(row.error), warnings=[*map(worded, row.warnings)]
            )
            for row in self._rows.values()
        ]
        return FleetTable(self._heading, self._asked, rows)

    def _section(self, most: int | None = None) -> Section:
        rows, asked = list(self._rows.values()), self._asked
        errors = [[name, error] for name, error in self.errors.items()]
        warned = [[row.name, doubt] for row in rows for doubt in dict.fromkeys(row.warnings)]
        doubts = []
        if errors:
            doubts.append(f"{len(errors):,} of {counted(len(rows), 'group')} could not be fitted")
        if doubted := sum(bool(row.warnings) for row in rows):
            doubts.append(f"there are warnings for {counted(doubted, 'group')}")
        sentences = [f"{len(rows) - len(errors):,} of {counted(len(rows), 'group')} fitted."]
        if most is not None and max(len(rows), len(warned)) > most:
            sentences.append(f"Each table shows its first {most} rows; to_frame() has them all.")
        header = [self._heading, "failures", "suspensions"]
        header += [word for label in asked.labels for word in (label, "lower", "upper")]
        title = f"Answers, with {limits(asked.level)}"
        tables = [
            Table(title, header, [self._cells(row) for row in rows[:most]]),
            Table("Errors", [self._heading, "error"], errors[:most], labels=2),
            Table("Warnings", [self._heading, "warning"], warned[:most], labels=2),
        ]
        columns = list(self.to_dict().items())
        record = {"by": self._heading, "level": asked.level, "group": columns[0][1]}
        return Section(
            "each",
            "One fit for each group",
            sentences,
            record | dict(columns[1:]),
            [table for table in tables if table.rows],
            doubts=doubts,
        )

    def _cells(self, row: Row) -> list[str]:
        if row.totals is None or row.answers is None:
            return [row.name, *["-"] * (2 + 3 * len(self._asked.labels))]
        lives, chances = np.split(row.answers.ravel(), [3 * len(self._asked.fractions)])
        counts = (f"{count:,}" for count in row.totals)
        return [row.name, *counts, *map(figure, lives), *map(chance, chances)]

    def __repr__(self) -> str:
        return self._section(_ROWS_AT_A_PROMPT).text()


def _numbers(row: Row) -> list[Any]:
    if row.totals is None or row.answers is None:
        return []
    return [*row.totals, *row.answers.ravel().tolist()]
