"""A demonstration test of a fit that assumes no form, judged by fitting again with its outcome."""

import numpy as np

from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.beta_law import Band

_LAWS = (Band.POSTERIOR, Band.PESSIMISTIC, Band.FLOOR)
_AT_ONCE = 1e-12
_LARGEST_SHAPE = 1e7
"""Past this, differences of log beta functions are mostly rounding, and the law is as if known."""


class RefittedTrial:
    def __init__(self, fit: BandedPosterior, mission: float, aim: float, duration: float) -> None:
        self._fit, self._mission, self._aim, self._duration = fit, mission, aim, duration
        self._found: dict[tuple[int, int], float] = {}

    def confidence(self, units: int, failures: int) -> float:
        """A pass does not say when its failures fall, so the worse of first and last is taken."""
        if (units, failures) not in self._found:
            last = min(self._mission, self._duration)
            ages = [last, last * _AT_ONCE] if failures else [last]
            self._found[units, failures] = min(self._after(units, failures, age) for age in ages)
        return self._found[units, failures]

    def _after(self, units: int, failures: int, age: float) -> float:
        counts = [failures, units - failures]
        test = Lifetimes([age, self._duration], failed=[True, False], count=counts)
        band = self._fit._with_test(test)._band(np.array([self._mission]), 0.0, True)
        return chance_above(band, self._aim)

    def assurance(self, units: int, failures: int) -> float:
        from scipy.special import betainc, betaln

        law = self._fit._band(np.array([self._duration]), 0.0, True).laws(*_LAWS)
        (good, bad), counts = law.shapes(), np.arange(failures + 1)
        uncertain = (bad > 0) & (np.minimum(good, bad) < _LARGEST_SHAPE)
        good, bad = np.where(uncertain, good, 1.0), np.where(uncertain, bad, 1.0)
        ways = -np.log1p(units) - betaln(counts + 1, units - counts + 1)
        logs = ways + betaln(good + (units - counts), bad + counts) - betaln(good, bad)
        known = 1 - betainc(failures + 1, units - failures, law.fails)
        return _cautious(np.where(uncertain, np.exp(logs).sum(axis=1, keepdims=True), known))

    def draws_left(self, units: int, failures: int) -> float:
        return np.inf


def chance_above(band: Band, reliability: float) -> float:
    """The one-sided level at which the lower limit at the band's one age is `reliability`."""
    return _cautious(1 - band.laws(*_LAWS).chance_failed(1 - reliability))


def _cautious(chances: Floats) -> float:
    """As with a lower limit: the better of two guards, and never above the posterior's own."""
    own, pessimistic, floor = chances.ravel()
    return float(min(own, max(pessimistic, floor), np.nextafter(1, 0)))
