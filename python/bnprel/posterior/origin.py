"""Where a fit came from: what a report needs to repeat it, and a model does not know."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from bnprel import checks


@dataclass(frozen=True)
class Origin:
    """A command fills this in. A fit made in Python has none of it."""

    unit: str | None = None
    seed: int | None = None
    command: str | None = None
    release: str | None = None
    """The version of bnprel that made the fit."""
    readings: list[str] = field(default_factory=list)
    inputs: list[list[str]] = field(default_factory=list)
    """Each input file's name and SHA-256."""
    warnings: list[str] = field(default_factory=list)
    """Those raised while reading and fitting, some of which the fit cannot raise again."""

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Keys that a later release adds are passed over."""
        origin = cls(**{key.name: state[key.name] for key in fields(cls) if key.name in state})
        lists = [origin.readings, origin.warnings, *origin.inputs]
        if not (
            all(isinstance(t, str | None) for t in (origin.unit, origin.command, origin.release))
            and isinstance(origin.seed, int | None)
            and all(isinstance(own, list) and all(isinstance(t, str) for t in own) for own in lists)
            and all(len(pair) == 2 for pair in origin.inputs)
        ):
            raise ValueError("its record of where the fit came from is damaged")
        return origin


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(paths: Iterable[Path]) -> list[list[str]]:
    """Standard input and pipes have none, since they cannot be read twice."""
    files = [path for path in dict.fromkeys(paths) if str(path) != "-" and path.is_file()]
    return [[str(path), checksum(path)] for path in files]


def optional_text(name: str, value: object) -> str | None:
    if value is not None and not isinstance(value, str):
        raise checks.wrong_type(name, "text", value)
    return value and value.strip()
