"""One answer in the forms that a prompt, a command and a report each show."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bnprel.posterior.summary import Table, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Picture:
    caption: str
    draw: Callable[["Axes"], object]
    rows: int = field(default=0, kw_only=True)
    """The labelled rows that it has, if its height should follow them."""


@dataclass(frozen=True)
class Section:
    key: str
    """Where `record` stands in a command's JSON."""
    title: str
    sentences: Sequence[str]
    """The answer in plain words."""
    record: dict[str, Any]
    """Plain values, arrays and estimates."""
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    doubts: Sequence[str] = field(default=(), kw_only=True)
    """What was raised as warnings when the answer was found, for the top of a report."""

    def text(self) -> str:
        words = printable(" ".join(self.sentences))
        lines = textwrap.wrap(words, 96, initial_indent="  ", subsequent_indent="  ")
        tables = [line for table in self.tables for line in ("", *table.lines())]
        return "\n".join([printable(self.title), *lines, *tables])


class Result(ABC):
    """The answer to a question put to a fit. It can be given to `report`."""

    @abstractmethod
    def _section(self) -> Section: ...

    def __repr__(self) -> str:
        return self._section().text()

    def _repr_html_(self) -> str:
        from bnprel.report.notebook import section_html

        return section_html(self._section())
