"""The search for the smallest test that would show a requirement."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bnprel.decide.curves import Curves, Trial

MOST_UNITS = 10**9
MOST_FAILURES = 1000
FEWEST_DRAWS = 20
"""An outcome that leaves fewer draws than this is one that the posterior cannot follow."""
LONGEST = 100
"""The most missions that the search for a duration lets a test last."""
_REFINEMENTS = 4


@dataclass(frozen=True)
class Plan:
    units: int
    duration: float
    failures: int
    """The most that are allowed."""
    confidence: float
    """The chance that the requirement is met, after a pass with all the failures allowed."""
    assurance: float
    """The chance of passing."""


class Planner:
    def __init__(self, curves: Curves, mission: float, required: float, confidence: float) -> None:
        self.curves, self.mission = curves, mission
        self.required, self.confidence = required, confidence
        self._trials: dict[float, Trial] = {}
        self._sizes: dict[float, list[tuple[int, int]]] = {}
        """For each duration, the failures and the units of the plans found so far."""

    def trial(self, duration: float) -> Trial:
        self.prepare([duration])
        return self._trials[duration]

    def prepare(self, durations: Iterable[float]) -> None:
        """Read the posterior at several durations at once, which costs little more than one."""
        if new := sorted(set(durations) - set(self._trials)):
            trials = self.curves.trials(self.mission, self.required, np.array(new))
            self._trials.update(zip(new, trials, strict=True))

    def evaluate(self, units: int, duration: float, failures: int) -> Plan:
        trial = self.trial(duration)
        shown, passing = trial.confidence(units, failures), trial.assurance(units, failures)
        return Plan(units, duration, failures, shown, passing)

    def smallest(self, duration: float, failures: int) -> Plan | None:
        """The plan with the fewest units, if there is one."""
        trial = self.trial(duration)
        units = _fewest(
            lambda n: trial.confidence(n, failures) >= self.confidence,
            failures + 1,
            guess=self._guess(duration, failures),
        )
        if units is None or trial.draws_left(units, failures) < FEWEST_DRAWS:
            return None
        self._sizes.setdefault(duration, []).append((failures, units))
        return self.evaluate(units, duration, failures)

    def _guess(self, duration: float, failures: int) -> int:
        """The units, in line with the two nearest plans, since each try may cost a fit."""
        known = sorted(set(self._sizes.get(duration, ())), key=lambda s: abs(s[0] - failures))
        if len(known) < 2 or known[0][0] == known[1][0]:
            return known[0][1] if known else 0
        (allowed, units), (other, others) = known[:2]
        return round(units + (others - units) / (other - allowed) * (failures - allowed))

    def likely(self, duration: float, failures: int, assurance: float) -> Plan | None:
        """The first plan, as more failures are allowed, that is as likely to pass as asked."""
        allowed = failures
        while allowed <= MOST_FAILURES and (plan := self.smallest(duration, allowed)):
            if plan.assurance >= assurance:
                return plan
            allowed += 1 + allowed // 25
        return None

    def shortest(self, units: int, failures: int) -> Plan | None:
        """The shortest test of so many units, if there is one."""
        multiples = float(LONGEST) ** np.linspace(-2, 1, 31)
        durations = np.union1d(np.minimum(self.mission * multiples, self.curves.end), self.mission)
        low = 0.0
        for _ in range(_REFINEMENTS):
            trials = self.curves.trials(self.mission, self.required, durations)
            shown = (trial.confidence(units, failures) >= self.confidence for trial in trials)
            if (first := next((place for place, ok in enumerate(shown) if ok), None)) is None:
                return None
            low, high = durations[first - 1] if first else low, float(durations[first])
            durations = np.linspace(low, high, 17)[1:]
        if self.trial(high).draws_left(units, failures) < FEWEST_DRAWS:
            return None
        return self.evaluate(units, high, failures)

    def classical(self, failures: int) -> int | None:
        """The units of a binomial test, one mission long, that uses no other evidence."""
        from scipy.special import betainc

        def shows(units: int) -> bool:
            caught = betainc(failures + 1, units - failures, 1 - self.required)
            return bool(caught >= self.confidence)

        return _fewest(shows, failures + 1, most=10**18)


def _fewest(
    enough: Callable[[int], bool], least: int, most: int = MOST_UNITS, guess: int = 0
) -> int | None:
    """Steps that double away from the guess bracket the answer, and halving then finds it."""
    low = high = min(max(guess, least), most)
    step = 1
    if enough(high):
        while (low := max(high - step, least - 1)) >= least and enough(low):
            high, step = low, 2 * step
    else:
        while not enough(high := min(low + step, most)):
            if high == most:
                return None
            low, step = high, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
