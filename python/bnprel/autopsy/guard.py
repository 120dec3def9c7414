"""Limits from the counted deaths alone, for parts in series that have the default prior.

Each part's prior must allow for a failure that its records lack. In a system those add up, until
they outweigh a few real failures, and no prior suits both. So each limit is moved out, where need
be, to the fit's own hazard times a Poisson limit on the ratio of seen to expected deaths.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bnprel import checks
from bnprel.autopsy.tally import Tally
from bnprel.checks import Floats
from bnprel.io.saved import State

Curve = Callable[[Floats], Floats]
"""A mean reliability and its complement, at sorted ages."""

_ALLOWANCE = 2
"""A guard's limit may be wrong this many times as often as its level says: 5% for 2.5%."""
_MOST_DEATHS = 30
"""With more, the default prior is too light to need a guard."""
_MOST_AGES = 24
_WITHIN = np.union1d(np.linspace(0, 1, 9), np.geomspace(1e-9, 1, 94))
_BEYOND = np.geomspace(1.5, 1000, 17)
"""The ages at which the hazard is read besides the failures', as multiples of the records' end."""
_LEAST_RELIABILITY = 1e-300


@dataclass(frozen=True)
class Watch:
    """A type whose deaths are all at known ages: their number, and how long its units ran."""

    deaths: float
    ages: Floats
    units: Floats

    @classmethod
    def of(cls, tally: Tally, blame: float) -> Self | None:
        """`blame` is the number of system failures that the fit puts down to the type."""
        deaths = tally.failed_alone + blame
        if not tally.is_timed or deaths > _MOST_DEATHS:
            return None
        ages, places = np.unique(tally.watched[:, 0], return_inverse=True)
        units = np.bincount(places, tally.watched[:, 1])
        # Neighbouring ages are merged, and one that stands alone is kept to the last digit.
        starts = np.unique(np.arange(_MOST_AGES) * len(ages) // _MOST_AGES)
        later = ages - np.repeat(ages[starts], np.diff(starts, append=len(ages)))
        merged = np.add.reduceat(units, starts)
        return cls(deaths, ages[starts] + np.add.reduceat(units * later, starts) / merged, merged)

    def state(self) -> State:
        return {"deaths": self.deaths, "ages": self.ages, "units": self.units}

    @classmethod
    def from_state(cls, state: State) -> Self:
        ages, units = (checks.column(k, checks.ages(k, state[k])) for k in ("ages", "units"))
        if len(ages) != len(units) or (np.diff(ages) < 0).any() or not ages @ units:
            raise ValueError("its watched ages must rise, and each needs a number of units")
        return cls(float(checks.ages("deaths", state["deaths"])), ages, units)


class Link(NamedTuple):
    """A watched type, and the number of its parts that each stop the guarded block."""

    watch: Watch
    curve: Curve
    parts: int


class Guard:
    """Each answer has two rows, for the lower limit and the upper."""

    def __init__(
        self, curve: Curve, links: Sequence[Link], is_whole: bool, end: float, jumps: Floats
    ) -> None:
        """`is_whole` if the block has no parts but the links. Past `end` their hazard is level."""
        jumps = jumps[jumps <= end]
        jumps = jumps[:: 1 + len(jumps) // _MOST_AGES]
        self._ages = np.unique([*end * _WITHIN, *jumps, *np.nextafter(jumps, 0), *end * _BEYOND])
        hazards = np.maximum.accumulate(hazards_of(curve, self._ages))
        at_end = hazards[self._ages == end][0]
        own = np.array([link.parts * hazards_of(link.curve, np.array([end]))[0] for link in links])
        shares = own / (own.sum() if is_whole else max(own.sum(), at_end))
        expected = [link.watch.units @ hazards_of(link.curve, link.watch.ages) for link in links]
        self._rest = hazards * (0.0 if is_whole else max(1 - shares.sum(), 0.0))
        self._shape = np.where(self._ages <= end, hazards, at_end * (self._ages / end))
        self._weights = shares / expected
        self._deaths = np.array([link.watch.deaths for link in links])

    def _curves(self, level: float) -> Floats:
        """The highest cumulative hazards at the table's ages, and then the lowest."""
        from scipy.special import gammainccinv, gammaincinv

        # A weighted sum of counts is taken as a gamma with its two moments. The highest hazard
        # has one more death, where it weighs most. For equal weights these limits are exact.
        tail, heaviest = min(_ALLOWANCE * (1 - level) / 2, 0.99), self._weights.max()
        weights = self._weights / heaviest
        mean, variance = weights @ self._deaths, weights**2 @ self._deaths
        most = gammainccinv((mean + 1) ** 2 / (variance + 1), tail) * (variance + 1) / (mean + 1)
        least = gammaincinv(mean**2 / variance, tail) * variance / mean if variance else 0.0
        return np.asarray(self._rest + heaviest * np.outer([most, least], self._shape))

    def reliability(self, ages: Floats, level: float, given: float) -> Floats:
        ages = np.append(given, ages)
        found = np.array([_read(ages, self._ages, own) for own in self._curves(level)])
        with np.errstate(invalid="ignore"):
            return np.asarray(np.exp(np.minimum(found[:, :1] - found[:, 1:], 0.0)))

    def life(self, fractions: Floats, level: float) -> Floats:
        wanted = -np.log1p(-fractions)
        return np.array([_read(wanted, own, self._ages) for own in self._curves(level)])

    def mean_life(self, up_to: float, level: float) -> Floats:
        from scipy.special import exprel

        ages, areas = np.append(self._ages[self._ages < up_to], up_to), []
        for own in self._curves(level):
            hazards = _read(ages, self._ages, own)
            with np.errstate(all="ignore"):
                means = np.diff(ages) * exprel(-np.diff(hazards))
                if up_to == np.inf:
                    means[-1] = self._ages[-1] / own[-1]
            areas.append(np.exp(-hazards[:-1]) @ means)
        return np.array(areas)


def hazards_of(curve: Curve, ages: Floats) -> Floats:
    working, failed = curve(ages)
    late = -np.log(np.maximum(working, _LEAST_RELIABILITY))
    return np.asarray(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), late))


def _read(at: Floats, rising: Floats, values: Floats) -> Floats:
    """Straight between a table's points, and in proportion past its last."""
    with np.errstate(all="ignore"):
        beyond = np.where(at < np.inf, values[-1] * (at / rising[-1]), np.inf)
    return np.where(at <= rising[-1], np.interp(at, rising, values), beyond)
