"""Life data as the hazard model sees it: with ages in units of the last one watched."""

import numpy as np

from bnprel._core import hazard as core
from bnprel.lifetimes import as_lifetimes, has_intervals

_SHORTEST, _LONGEST = 1e-100, 1e100
_LEAST_EXPOSURE = 1e-40


class Watch:
    """The rows that carry evidence, and their failures and time on test at each distinct age."""

    def __init__(self, data: object) -> None:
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
        entry = lives.entry[self.rows]
        self.units = core.Units(
            time / self.end, lives.failed[self.rows], self.counts, entry / self.end
        )
        self.ages, self.failures, self.before, self.after = self.units.timeline()
        self.exposure = float(self.after[0])
        if self.exposure < _LEAST_EXPOSURE:
            raise ValueError("data has no time on test: each unit left as soon as it entered")
        self._spans = entry, time

    def doubts(self) -> list[str]:
        doubts = []
        if self.data.failures == 0:
            doubts.append(
                "the data has no failures, so it only bounds the hazard from above; the hazard's "
                "shape and size rest on the prior"
            )
        entry, time = self._spans
        if entry.any():
            order = np.argsort(entry)
            watched = np.concatenate([[0.0], np.maximum.accumulate(time[order])[:-1]])
            widest = np.argmax(entry[order] - watched)
            start, end = watched[widest], entry[order][widest]
            if start < end:
                doubts.append(
                    f"no unit was watched between ages {start:g} and {end:g}, so the hazard there "
                    "rests on the prior and the shape, and so does reliability at later ages "
                    "unless it is asked with given="
                )
        return doubts
