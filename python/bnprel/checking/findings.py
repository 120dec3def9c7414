"""The check of one curve against its own data, and of groups together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnprel.checking import discrepancies
from bnprel.checking.discrepancies import Excess, Verdict
from bnprel.checking.replicates import replicate
from bnprel.checking.tally import oldest_age
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import Estimate, from_rows, summarise

_LARGEST_COUNT = 1e15


def best_of(looks: int, p_value: float) -> float:
    """The chance of so small a p-value in any of several looks."""
    return 1.0 if p_value >= 1 else -math.expm1(looks * math.log1p(-p_value))


@dataclass(frozen=True)
class Envelope:
    """The data and the replicates: Kaplan-Meier curves at `ages`, or else one count."""

    ages: Floats | None
    real: Floats
    drawn: Estimate


@dataclass(frozen=True)
class Finding:
    failures: int
    verdicts: dict[str, Verdict]
    envelope: Envelope | None

    @property
    def p_value(self) -> float:
        return best_of(len(self.verdicts), min(v.p_value for v in self.verdicts.values()))

    @property
    def has_power(self) -> bool:
        return any(verdict.has_power for verdict in self.verdicts.values())

    @property
    def meaning(self) -> str:
        """The first account, and so the simplest, that is nearly as strong as any."""
        least = max(min(verdict.p_value for verdict in self.verdicts.values()), 1e-6)
        enough = max(least, min(10 * least, 0.01))
        name = next(name for name, verdict in self.verdicts.items() if verdict.p_value <= enough)
        return discrepancies.MEANINGS[name][self.verdicts[name].above]


def _landmarks(fleet: Sequence[Lifetimes]) -> Floats:
    """Ages that divide the whole fleet's failures evenly.

    Ranks from a small group's own data are slightly biased, which a sum over groups would magnify.
    """
    ages = np.concatenate([data.time[data.failed] for data in fleet])
    counts = np.concatenate([data.count[data.failed] for data in fleet])
    end = max(map(oldest_age, fleet))
    if not counts.any():
        return np.array([0.0, end])
    inner = np.quantile(ages, [0.2, 0.4, 0.6, 0.8], weights=counts, method="inverted_cdf")
    return np.unique([0.0, *inner, end])


class Checker:
    """Checks curves one by one, and keeps the sums that check them as a fleet."""

    def __init__(
        self,
        size: int,
        level: float,
        rng: "np.random.Generator",
        joint: bool,
        fleet: Sequence[Lifetimes],
    ) -> None:
        """`joint` says that one seed draws all the curves from one state of the chains."""
        self._landmarks = _landmarks(fleet) if fleet else np.empty(0)
        self._size, self._level, self._rng = size, level, rng
        self._shared_seed = int(rng.integers(2**63)) if joint else None
        self._sums: dict[str, Excess] = {}
        self._squares = np.zeros((2, size))
        self._freedoms: list[float] = []

    def _curve_seed(self) -> int:
        return self._shared_seed or int(self._rng.integers(2**63))

    def lives(self, curve: Posterior, data: Lifetimes) -> Finding:
        found = replicate(curve, data, self._size, self._curve_seed(), self._rng)
        residuals = discrepancies.Residuals(found)
        if len(self._landmarks):
            middles = found.ages - np.diff(found.ages, prepend=0.0) / 2
            rank = np.interp(middles, self._landmarks, np.linspace(0, 1, len(self._landmarks)))
            for name, excess in residuals.shapes(rank).items():
                self._sums[name] = self._sums[name] + excess if name in self._sums else excess
        shown = slice(np.searchsorted(found.ages, oldest_age(data)) + 1)
        envelope = Envelope(
            found.ages[shown],
            np.median(found.real.product_limit()[:, shown], axis=0),
            self._limits(found.drawn.product_limit()[:, shown].T),
        )
        return Finding(data.failures, residuals.verdicts(), envelope)

    def totals(self, curve: Posterior, exposure: float) -> Finding:
        """Failures at a constant rate are a Poisson count."""
        failures, _ = curve._totals()
        # About one failure's worth of age, where R is neither 0 nor 1 in floating point.
        parts = failures + 1
        working = curve.sample_reliability(exposure / parts, self._size, self._curve_seed())
        mean = np.minimum(-parts * np.log(np.maximum(working, 1e-300)), _LARGEST_COUNT)
        counts = np.stack([np.full(self._size, failures), self._rng.poisson(mean)]).astype(float)
        excess = Excess(counts - mean, np.stack([mean, mean]), mean, mean.mean(), signed=False)
        self._squares += excess.surprise**2
        self._freedoms.append(min(excess.freedom, 1.0))
        envelope = Envelope(None, counts[0, 0], self._limits(counts[1]))
        return Finding(failures, {"count": excess.verdict()}, envelope)

    def together(self, failures: int) -> Finding:
        """A misfit too slight to show in any one group can be plain in their sum."""
        verdicts = {name: excess.verdict() for name, excess in self._sums.items()}
        if self._freedoms:
            verdicts["scatter"] = discrepancies.scatter(
                self._squares, np.mean(self._freedoms).item()
            )
        return Finding(failures, verdicts, None)

    def _limits(self, draws: Floats) -> Estimate:
        return from_rows(summarise(draws, self._level), self._level)
