"""The groups' data, checked, in a unit of time that keeps every age at or below 1."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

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
    """Rows for group, age, failed, count and entry, in order of group; `None` for totals."""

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

    def lifetimes(self, group: int) -> Lifetimes | None:
        if self.lives is None:
            return None
        first, last = np.searchsorted(self.lives[0], [group, group + 1])
        _, age, failed, count, entry = self.lives[:, first:last]
        return Lifetimes(age, failed=failed, count=count, entry=entry)

    def exposure_at(self, shape: float, groups: range) -> Floats:
        """Each group's sum of age**shape - entry**shape, which needs `lives`."""
        assert self.lives is not None
        first, last = np.searchsorted(self.lives[0], [groups.start, groups.stop])
        group, age, _, count, entry = self.lives[:, first:last]
        terms = count * (
            np.minimum(age / self.unit, 1) ** shape - np.minimum(entry / self.unit, 1) ** shape
        )
        return np.bincount(group.astype(np.intp) - groups.start, terms, len(groups)).astype(float)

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


class Histories:
    """The rows of every group's `Lifetimes`, which a Weibull shape needs."""

    def __init__(self, groups: Mapping[str, Any]) -> None:
        self.names = _names(groups)
        parts = [as_lifetimes(f"groups[{name!r}]", data) for name, data in groups.items()]
        for name, part in zip(self.names, parts, strict=True):
            if has_intervals(part):
                raise ValueError(
                    f"groups[{name!r}] has failures known only to lie in intervals, and pooling "
                    "needs exact ages and suspensions. fit_competing takes intervals"
                )
        count = np.concatenate([part.count for part in parts])
        real = count > 0
        self._count: Floats = count[real]
        self._group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[real]
        self._age, self._entry, self._failed = (
            np.concatenate([getattr(part, name) for part in parts])[real]
            for name in ("time", "entry", "failed")
        )
        self._unit = float(self._age[self._age > self._entry].max(initial=0.0)) or 1.0

    def _by_group(self, values: Floats, group: NDArray[np.intp] | None = None) -> Floats:
        rows = self._group if group is None else group
        return np.bincount(rows, values, len(self.names)).astype(np.float64)

    def fleet(self) -> Fleet:
        return Fleet(
            self.names,
            self._by_group(self._count * self._failed),
            self._by_group(self._count * ~self._failed),
            self._by_group(self._count * ((self._age - self._entry) / self._unit)),
            self._unit,
            np.stack([self._group, self._age, self._failed, self._count, self._entry]),
        )

    def spells(self) -> Floats:
        """A row for each stretch watched: its group, log age, ln(entry / age) and count."""
        watched = self._age > self._entry
        age, entry = self._age[watched], self._entry[watched]
        with np.errstate(divide="ignore"):
            unwatched = np.where(
                2 * entry < age, np.log(entry / age), np.log1p((entry - age) / age)
            )
        log_age = np.log(age) - np.log(self._unit)
        return np.column_stack([self._group[watched], log_age, unwatched, self._count[watched]])

    def exposure(self, shape: float) -> Floats:
        """Each group's sum of age**shape - entry**shape."""
        group, log_age, unwatched, count = self.spells().T
        terms = count * np.exp(shape * log_age) * -np.expm1(shape * unwatched)
        return self._by_group(terms, group.astype(np.intp))

    def log_failure_ages(self) -> float:
        if (at_once := self._failed & (self._age == 0)).any():
            raise ValueError(
                f"groups[{self.names[self._group[at_once][0]]!r}] has a failure at age 0, which "
                "a Weibull shape other than 1 cannot explain; remove it, or leave shape at 1"
            )
        log_ages = np.log(self._age[self._failed]) - np.log(self._unit)
        return float(self._count[self._failed] @ log_ages)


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
