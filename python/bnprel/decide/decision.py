"""The form that every decision's answer takes."""

from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import Any

from bnprel.posterior.estimate import Estimate
from bnprel.posterior.section import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class Decision(Result):
    doubts: tuple[str, ...]
    """What was raised as warnings."""

    def _record(self) -> dict[str, Any]:
        """The public fields, under their own names."""
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        return {name: _plain(getattr(self, name)) for name in names if name != "doubts"}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value) and not isinstance(value, Estimate | type):
        return asdict(value)
    return value
