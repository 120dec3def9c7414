"""Life data as the hazard model sees it: with ages in units of the last one watched."""

import numpy as np

from bnprel._core import hazard as core
from bnprel.lifetimes import Lifetimes, as_lifetimes, has_intervals
from bnprel.running import Runner

_SHORTEST, _LONGEST = 1e-100, 1e100
_LEAST_EXPOSURE = 1e-40
_FEWEST_TIED = 10
_FEWEST_IN_A_SPIKE = 4
_MOST_SPREAD_AGES = 10_000
_TREND_STARTS = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4, 7 / 8, 15 / 16])
"""Shares of the failures, after each of which a rise is looked for."""
_CLEAR_TREND = 2.33
"""Standard errors: 1% for each start."""


class Watch:
    """The rows that carry evidence, and their failures and time on test at each distinct age."""

    def __init__(self, data: object, runner: Runner) -> None:
        self.data = lives = as_lifetimes("data", data)
        if has_intervals(lives):
            raise ValueError(
                "data has failures known only to lie in intervals, and the hazard model needs "
                "exact ages and suspensions. Intervals need fit_competing or fit_autopsy"
            )
        self.rows = (lives.count > 0) & (lives.failed | (lives.entry < lives.time))
        time, self.counts = lives.time[self.rows], lives.count[self.rows]
        self.end = float(time.max(initial=0.0))
        if self.end == 0:
            raise ValueError("data has no time on test: no unit was watched past age 0")
        if not _SHORTEST <= self.end <= _LONGEST:
            raise ValueError(
                f"the last age in data is {self.end:g}, but it must lie between {_SHORTEST:g} and "
                f"{_LONGEST:g}; change the time unit"
            )
        failed, entry = lives.failed[self.rows], lives.entry[self.rows] / self.end
        with runner.task("Sorting the ages") as control:
            self.units = core.Units(time / self.end, failed, self.counts, entry, control)
        self.ages, self.failures, self.before, self.after = self.units.timeline()
        self.exposure = float(self.after[0])
        if self.exposure < _LEAST_EXPOSURE:
            raise ValueError("data has no time on test: each unit left as soon as it entered")

    def age_of_failure(self, rank: int) -> float | None:
        """In the data's own unit; `None` if there are fewer failures."""
        place = np.searchsorted(np.cumsum(self.failures), rank)
        return float(self.ages[place] * self.end) if place < len(self.ages) else None

    def _last_tie(self) -> tuple[float, float]:
        """The failures at the last age that has any, and that age. There are none if more time on
        test follows than a failure usually takes."""
        place = np.flatnonzero(self.failures)[-1] if self.failures.any() else 0
        near_end = self.after[place] * self.failures.sum() < self.exposure
        return float(self.failures[place] * near_end), float(self.ages[place] * self.end)

    def with_last_tie_spread(self, runner: Runner) -> "Watch":
        """With the last tie spread evenly back to the failure before it, or to a unit's entry.

        A rise at the very end costs no time on test, so a tie there would pass for sure wear-out.
        """
        tied, age = self._last_tie()
        if tied < 2 or age == 0:
            return self
        data, failed = self.data, self.rows & self.data.failed
        end = data.time[failed].max()
        last = failed & (data.time == end)
        start = data.time[failed & ~last].max(initial=0.0)
        order = np.argsort(data.entry[last])
        rows, entries = np.cumsum(data.count[last][order]), data.entry[last][order]
        # The last unit stays where it is, and the others move in batches.
        tied = rows[-1]
        batches = np.linspace(0, tied - 1, int(min(tied, _MOST_SPREAD_AGES))).round()
        shares = np.append((batches[:-1] + batches[1:] + 1) / 2 / tied, 1.0)
        # A row that two batches share is cut in two, so that each unit keeps its entry.
        cuts = np.union1d(batches, rows)
        entries = entries[np.searchsorted(rows, cuts[1:])]
        starts = np.maximum(start, entries)
        ages = end - (end - starts) * (1 - shares[np.searchsorted(batches, cuts[1:]) - 1])
        spread = Lifetimes(
            np.append(data.time[~last], np.maximum(ages, np.nextafter(starts, np.inf))),
            failed=np.append(data.failed[~last], np.ones(len(ages), dtype=bool)),
            count=np.append(data.count[~last], np.diff(cuts)),
            entry=np.append(data.entry[~last], entries),
        )
        return Watch(spread, runner)

    @property
    def has_spikes(self) -> bool:
        """Whether ties draw the hazard into jumps that are sharper than any bin."""
        tied = max(self.failures[0], self._last_tie()[0])
        return bool(tied >= _FEWEST_IN_A_SPIKE or self._tie_doubts())

    def shows_a_rise(self) -> bool:
        """Laplace's trend test: at a level hazard, failures are even in the time on test."""
        passed = np.cumsum(self.failures)
        counted = self.failures.astype(float)
        # Watching may have stopped because of the last failure, which then says nothing.
        counted[-1] = max(counted[-1] - 1, 0)
        for start in np.searchsorted(passed, _TREND_STARTS * passed[-1]):
            counts, spent = counted[start + 1 :], self.before[start + 1 :] - self.before[start]
            if counts.any():
                lateness = counts @ (spent - spent[-1] / 2)
                if lateness > _CLEAR_TREND * spent[-1] * np.sqrt(counts.sum() / 12):
                    return True
        return False

    def _tie_doubts(self) -> list[str]:
        # A smooth curve misses a step by half of it. That matters once it passes a standard error.
        excess = self.failures - np.maximum(2 * np.sqrt(np.cumsum(self.failures)), _FEWEST_TIED)
        worst = np.argmax(excess)
        if excess[worst] < 0:
            return []
        return [
            f"{self.failures[worst]:,.0f} failures are tied at age "
            f"{self.ages[worst] * self.end:g}, and the model takes ages as exact. If they were "
            "rounded, that alone can make a level hazard look like a bathtub or wear-out: spread "
            "each tie over its interval, or give Lifetimes.from_intervals to fit_competing"
        ]

    def doubts(self, *, may_rise: bool = False) -> list[str]:
        doubts, (tied, age) = self._tie_doubts(), self._last_tie()
        if may_rise and not doubts and tied >= _FEWEST_IN_A_SPIKE:
            doubts.append(
                f"{tied:,.0f} failures are tied at age {age:g}, about where the data "
                "ends, which the model takes for a sudden wear-out. If their ages were rounded, "
                "its answers from there on are too gloomy: spread them over their interval"
            )
        if self.data.failures == 0:
            doubts.append(
                "the data has no failures, so it only bounds the hazard from above; the hazard's "
                "shape and size rest on the prior"
            )
        if gap := self.units.widest_gap():
            doubts.append(
                f"no unit was watched between ages {gap[0] * self.end:g} and "
                f"{gap[1] * self.end:g}, so the hazard there rests on the prior and the shape, and "
                "so does reliability at later ages unless it is asked with given="
            )
        return doubts
