"""The form that every decision's answer takes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any, TypedDict

from bnprel.posterior.estimate import Estimate
from bnprel.posterior.section import Picture, Result, Section
from bnprel.posterior.summary import Table, amount, figure


class Context(TypedDict):
    """The fields of `Decision`."""

    doubts: tuple[str, ...]
    _unit: str | None
    _scope: str | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Result):
    doubts: tuple[str, ...]
    """What was raised as warnings."""
    _unit: str | None = field(compare=False)
    _scope: str | None = field(compare=False)

    def _age(self, age: float, *, given: bool = False) -> str:
        """An age that the user gave keeps its digits."""
        return amount(f"{age:,.10g}" if given else figure(age), self._unit)

    def _time(self, time: float, *, given: bool = False) -> str:
        return self._age(time, given=given).removeprefix("age ")

    def _shown(
        self,
        key: str,
        title: str,
        sentences: Sequence[str],
        tables: Sequence[Table] = (),
        pictures: Sequence[Picture] = (),
    ) -> Section:
        """The record holds the public fields, under their own names."""
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        record = {name: _plain(getattr(self, name)) for name in names if name != "doubts"}
        words = [*sentences, *filter(None, [self._scope])]
        return Section(key, title, words, record, tables, pictures, doubts=self.doubts)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value) and not isinstance(value, Estimate | type):
        return asdict(value)
    return value
