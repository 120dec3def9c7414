"""Decisions' view of a fit that keeps draws of whole curves."""

import numpy as np

from bnprel.checks import Flags, Floats
from bnprel.decide.curves import SEED, Curves, Trial, unreached
from bnprel.decide.steps import CERTAIN, Steps, thinned
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.estimate import LOWER, UPPER
from bnprel.posterior.questions import at_each

_MOST_DRAWS = 10_000
_MOST_JUMPS = 64
_PROBES = 1000
_SPENT = 40.0
"""The hazard past which nothing of a curve is worth counting."""
_OLDEST = 1e290


class DrawnCurves(Curves):
    fit: DrawnPosterior

    def __init__(self, fit: DrawnPosterior) -> None:
        super().__init__(fit, np.inf)
        self._kept = slice(None, None, -(-fit._draw_count // _MOST_DRAWS))
        self._of_draws = fit._doubts_of_draws()

    def _hazards(self, age: float) -> Floats:
        return np.asarray(self.fit._cumulative_hazards(np.array([age]))[0])

    def steps(self, ages: Floats) -> Steps:
        fit = self.fit
        self.doubts += self._of_draws
        totals = fit._in_blocks(ages, lambda at: fit._cumulative_hazards(at)[:, self._kept].T).T
        totals = np.ascontiguousarray(totals)
        if ages[0] == 0:
            totals[0] = 0
        with np.errstate(invalid="ignore"):
            own = np.maximum(np.fmin(np.diff(totals, axis=0), CERTAIN), 0.0)
        reached = np.asarray(np.isfinite(totals[:-1]).any(axis=1))
        return Steps(ages, own, reached, np.zeros(len(own), dtype=np.bool_))

    def landmarks(self, start: float, end: float, count: int) -> Floats:
        before = self._hazards(start) if start > 0 else np.zeros(self.fit._draw_count)
        alive = np.flatnonzero(before < np.inf)
        if not alive.size:
            raise unreached(start)
        # Lives of units that start there: some as they come, and some from both far tails.
        usual = -np.log1p(-(np.arange(_PROBES) + 0.5) / _PROBES)
        further = np.concatenate(
            [usual, np.geomspace(1e-9, 1, _PROBES), np.geomspace(1, _SPENT, _PROBES // 2)]
        )
        draws = np.random.default_rng(SEED).choice(alive, len(further))
        lives = np.unique(self.fit._lives(draws, before[draws] + further))
        lives = thinned(lives[(lives > start) & (lives < min(end, _OLDEST))], count)
        if end < np.inf:
            return np.union1d(lives, np.linspace(start, end, 2 + count // 4)[1:])
        spent = self.fit._lives(alive, before[alive] + _SPENT)
        last = np.max([*spent[spent < _OLDEST], *lives, start * (1 + 1e-9)]) or 1.0
        # The few slowest draws may outlast the rest by many orders of magnitude.
        return np.union1d(lives, np.geomspace(min([last, *lives[-3:]]), last, 32))

    def for_areas(self, ages: Floats) -> Floats:
        jumps = self.fit._jumps()
        jumps = thinned(jumps[(jumps > ages[0]) & (jumps <= ages[-1])], _MOST_JUMPS)
        return np.unique(np.concatenate([ages, jumps, np.nextafter(jumps, 0)]))

    def chance_above(self, age: float, reliability: float, given: float) -> float:
        from scipy.optimize import brentq

        def excess(chance: float) -> float:
            limits = self.fit._reliability(np.array([age]), abs(2 * chance - 1), given, True)
            return float(limits[LOWER if chance > 0.5 else UPPER, 0] - reliability)

        before = self._hazards(given) if given > 0 else np.zeros(self.fit._draw_count)
        if not (alive := before < np.inf).any():
            raise unreached(given)
        draws = np.sort(np.exp(np.minimum(before[alive] - self._hazards(age)[alive], 0.0)))
        least = 0.5 / self.fit._draw_count
        share = float(np.interp(reliability, draws, np.linspace(1, 0, len(draws))))
        if least < share < 1 - least and abs(excess(share)) < 1e-12:
            return share
        # A fit's limits may be exact, and not those of its draws.
        if excess(least) < 0:
            return least
        if excess(1 - least) >= 0:
            return 1 - least
        return float(brentq(excess, least, 1 - least, xtol=1e-9))

    def trials(self, mission: float, reliability: float, durations: Floats) -> list[Trial]:
        self.doubts += self._of_draws
        at_mission, *others = at_each(
            np.append(mission, durations), lambda ages: self.fit._cumulative_hazards(ages).T
        ).T
        meets = at_mission <= -np.log(reliability)
        return [_Reweighted(hazards, meets) for hazards in others]

    def is_ageless(self) -> bool:
        ages = (self.fit._reach() or 1.0) * np.array([0.125, 0.5, 2.0])
        rates = self.fit._cumulative_hazards(ages) / ages[:, None]
        return bool(np.isfinite(rates).all() and np.allclose(rates, rates[0], rtol=1e-9, atol=0))

    def doubt(self, end: float) -> None:
        if end > (reach := self.fit._reach()):
            ages = "later ages" if end == np.inf else f"ages up to {end:g}"
            self.doubts.append(
                f"the evidence ends at age {reach:g}, so what this answer takes from {ages} rests "
                "on the model's form and its prior"
            )


class _Reweighted:
    """Each draw is weighted by the chance that it gives to the test's outcome."""

    def __init__(self, hazards: Floats, meets: Flags) -> None:
        self._hazards, self._meets = np.clip(hazards, 1e-300, CERTAIN), meets
        self._fails = -np.expm1(-self._hazards)
        self._log_fails = np.log(self._fails)

    def _weights(self, units: int, failures: int) -> Floats:
        logs = failures * self._log_fails - (units - failures) * self._hazards
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())

    def confidence(self, units: int, failures: int) -> float:
        return min(float(self._weights(units, failures) @ self._meets), 1 - 0.5 / len(self._meets))

    def assurance(self, units: int, failures: int) -> float:
        from scipy.special import betainc

        return float(1 - betainc(failures + 1, units - failures, self._fails).mean())

    def draws_left(self, units: int, failures: int) -> float:
        return float(1 / np.square(self._weights(units, failures)).sum())
