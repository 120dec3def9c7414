"""A demonstration test's effect on guarded limits: each of their beta laws takes its counts."""

import numpy as np

from bnprel.checks import Floats
from bnprel.posterior.beta_law import Band, BetaLaw

_LAWS = (Band.POSTERIOR, Band.PESSIMISTIC, Band.FLOOR)
_LARGEST_SHAPE = 1e7
"""Past this, differences of log beta functions are mostly rounding, and the law is as if known."""


class BetaTrial:
    def __init__(self, reliability: float, tested: Band, shown: Band, rest: Band | None) -> None:
        """`tested` is at the test's end, and `shown` at that or the mission's, whichever is first.

        `rest` is for the part of the mission that a short test does not reach.
        """
        self._reliability, self._tested = reliability, tested.laws(*_LAWS)
        if rest is None:
            self._shown, self._rest = shown.laws(*_LAWS), None
        else:
            # The unseen failure falls where the test does not look.
            self._shown = shown.laws(Band.POSTERIOR, Band.OPTIMISTIC, Band.OPTIMISTIC)
            self._rest = rest.laws(*_LAWS)
        survivors, self._failures = self._shown.shapes()
        # Before the first failure a law has no spread, but is still worth the units behind it.
        support = shown.laws(Band.PESSIMISTIC).shapes()[0]
        self._survivors = np.where(self._shown.fails == 0, support + 1, survivors)

    def confidence(self, units: int, failures: int) -> float:
        good, bad = self._survivors + (units - failures), self._failures + failures
        total = good + bad
        with np.errstate(invalid="ignore"):
            works, fails = np.nan_to_num(good / total), np.nan_to_num(bad / total, nan=1.0)
        # A law that has died out has no counts to add to, and a test cannot revive it.
        works, fails = np.where(self._shown.works > 0, [works, fails], [[[0.0]], [[1.0]]])
        variance = works * fails / (total + 1)
        if (rest := self._rest) is not None:
            variance = variance * (rest.works**2 + rest.variance) + works**2 * rest.variance
            works, fails = works * rest.works, fails + works * rest.fails
        return cautious(1 - BetaLaw(works, fails, variance).chance_failed(1 - self._reliability))

    def assurance(self, units: int, failures: int) -> float:
        from scipy.special import betainc, betaln

        law, counts = self._tested, np.arange(failures + 1)
        good, bad = law.shapes()
        uncertain = (bad > 0) & (np.minimum(good, bad) < _LARGEST_SHAPE)
        good, bad = np.where(uncertain, good, 1.0), np.where(uncertain, bad, 1.0)
        ways = -np.log1p(units) - betaln(counts + 1, units - counts + 1)
        logs = ways + betaln(good + (units - counts), bad + counts) - betaln(good, bad)
        known = 1 - betainc(failures + 1, units - failures, law.fails)
        return cautious(np.where(uncertain, np.exp(logs).sum(axis=1, keepdims=True), known))

    def draws_left(self, units: int, failures: int) -> float:
        return np.inf


def cautious(chances: Floats) -> float:
    """As with a lower limit: the better of two guards, and never above the posterior's own."""
    own, pessimistic, floor = chances.ravel()
    return float(min(own, max(pessimistic, floor), np.nextafter(1, 0)))
