"""The groups' data, checked, in a unit of time that keeps every age at or below 1."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, as_lifetimes, has_intervals
from bnprel.parts import UnknownNameError

MOST_FAILURES = 1e10
"""Beyond this, rounding in the log likelihood would show in the probabilities."""


@dataclass(frozen=True)
class Fleet:
    """Each group's totals. `unit` is the oldest age, or else the largest exposure."""

    names: tuple[str, ...]
    failures: Floats
    suspensions: Floats
    exposure: Floats
    unit: float
    lives: Floats | None = None
    """Rows for group, age, failed, count and entry, in order of group. Totals have none, and so
    allow no Weibull shape but 1."""

    def __post_init__(self) -> None:
        for name in ("failures", "suspensions", "exposure"):
            values = getattr(self, name)
            if values.shape != (len(self.names),):
                raise ValueError(f"{name} must have one entry for each group")
            _require_amounts(name, values, self.names)
        whole = self.failures == np.floor(self.failures)
        _require("failures", self.failures, self.names, whole, "it must be a whole number")
        exposed = (self.exposure > 0) | (self.failures == 0)
        rule = "a group with failures must have some exposure"
        _require("exposure", self.exposure, self.names, exposed, rule)
        if self.failures.sum() > MOST_FAILURES:
            raise ValueError(
                f"failures add up to {self.failures.sum():g}, but the limit is {MOST_FAILURES:g}"
            )
        if not self.exposure.any():
            raise ValueError("no group has any exposure, so there is nothing to fit")
        checks.positive("the unit of time", self.unit)

    def _rows(self, groups: range) -> Floats:
        assert self.lives is not None
        first, last = np.searchsorted(self.lives[0], [groups.start, groups.stop])
        return self.lives[:, first:last]

    def lifetimes(self, group: int) -> Lifetimes | None:
        if self.lives is None:
            return None
        _, age, failed, count, entry = self._rows(range(group, group + 1))
        return Lifetimes(age, failed=failed, count=count, entry=entry)

    def spells(self, groups: range) -> Floats:
        """A row for each stretch watched: its group, log age, ln(entry / age) and count."""
        rows = self._rows(groups)
        group, age, _, count, entry = rows[:, rows[1] > rows[4]]
        with np.errstate(divide="ignore"):
            unwatched = np.where(
                2 * entry < age, np.log(entry / age), np.log1p((entry - age) / age)
            )
        return np.column_stack([group, np.log(age) - np.log(self.unit), unwatched, count])

    def exposure_at(self, shape: float, groups: range) -> Floats:
        """Each group's sum of age**shape - entry**shape."""
        group, log_age, unwatched, count = self.spells(groups).T
        terms = count * np.exp(shape * log_age) * -np.expm1(shape * unwatched)
        return np.bincount(group.astype(np.intp) - groups.start, terms, len(groups)).astype(float)

    def log_failure_ages(self) -> float:
        assert self.lives is not None
        group, age, _, count, _ = self.lives[:, self.lives[2] > 0]
        if not age.all():
            raise ValueError(
                f"groups[{self.names[int(group[age.argmin()])]!r}] has a failure at age 0, which "
                "a Weibull shape other than 1 cannot explain; remove it, or leave shape at 1"
            )
        return float(count @ (np.log(age) - np.log(self.unit)))

    @classmethod
    def from_lives(cls, groups: Mapping[str, Any]) -> Self:
        names = _names(groups)
        parts = [as_lifetimes(f"groups[{name!r}]", data) for name, data in groups.items()]
        for name, part in zip(names, parts, strict=True):
            if has_intervals(part):
                raise ValueError(
                    f"groups[{name!r}] has failures known only to lie in intervals, and pooling "
                    "needs exact ages and suspensions. fit_competing takes intervals"
                )
        real = np.concatenate([part.count for part in parts]) > 0
        group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[real]
        age, failed, count, entry = (
            np.concatenate([getattr(part, name) for part in parts])[real]
            for name in ("time", "failed", "count", "entry")
        )
        unit = float(age[age > entry].max(initial=0.0)) or 1.0
        failures, suspensions, exposure = (
            np.bincount(group, count * each, len(names)).astype(float)
            for each in (failed, ~failed, (age - entry) / unit)
        )
        lives = np.stack([group, age, failed, count, entry])
        return cls(names, failures, suspensions, exposure, unit, lives)

    @classmethod
    def from_totals(cls, failures: object, exposure: object, names: object) -> Self:
        counts = checks.column("failures", checks.floats("failures", failures))
        times = checks.column("exposure", checks.floats("exposure", exposure))
        times = checks.column("exposure", times, len(counts), "failures")
        labels = _names(map(str, range(len(counts))) if names is None else names)
        if len(labels) != len(counts):
            raise ValueError(f"names has length {len(labels)}, but failures has {len(counts)}")
        _require_amounts("exposure", times, labels)
        unit = float(times.max(initial=0.0)) or 1.0
        return cls(labels, counts, np.zeros(len(counts)), times / unit, unit)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def position(self, group: object) -> int:
        """Where a group stands, given its name or its position."""
        if isinstance(group, str):
            if group not in self._positions:
                hint = checks.suggestion(group, self.names)
                raise UnknownNameError(f"there is no group {group!r}. {hint}")
            return self._positions[group]
        if isinstance(group, bool) or not isinstance(group, Integral):
            raise checks.wrong_type("a group", "a name or a position", group)
        if not -len(self.names) <= int(group) < len(self.names):
            raise IndexError(f"position {group} is outside the {len(self.names):,} groups")
        return int(group) % len(self.names)

    def state(self) -> State:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def from_state(cls, state: State) -> Self:
        totals = [state[name] for name in ("failures", "suspensions", "exposure")]
        names, lives = _names(state["names"]), state.get("lives")
        if lives is not None:
            group, _, failed, count, _ = checks.ages("lives", lives)
            failures = np.bincount(group.astype(np.intp).clip(0, len(names)), count * failed)
            missing = len(names) - len(failures)
            if (
                missing < 0
                or (np.diff(group) < 0).any()
                or not np.array_equal(np.pad(failures, (0, missing)), totals[0])
            ):
                raise ValueError("its lives do not add up to its groups' failures")
        return cls(names, totals[0], totals[1], totals[2], state["unit"], lives)


def _names(names: object) -> tuple[str, ...]:
    if isinstance(names, str | set) or not isinstance(names, Iterable):
        raise checks.wrong_type("names", "a list of texts", names)
    labels = tuple(names)
    if not labels:
        raise ValueError("there are no groups, but there must be at least one")
    for label in labels:
        if not isinstance(label, str):
            raise checks.wrong_type("each group's name", "text", label)
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        raise ValueError(f"names has {repeated[0]!r} twice, but each group needs its own")
    return tuple(map(str, labels))


def _require_amounts(name: str, values: Floats, groups: Sequence[str]) -> None:
    sound = (values >= 0) & (values < np.inf)
    _require(name, values, groups, sound, "it must be a finite number, and not negative")


def _require(
    name: str, values: Floats, groups: Sequence[str], holds: checks.Flags, rule: str
) -> None:
    if not holds.all():
        at = int(np.argmin(holds))
        raise ValueError(f"{name}[{at}] (group {groups[at]!r}) is {values[at]:.15g}, but {rule}")
