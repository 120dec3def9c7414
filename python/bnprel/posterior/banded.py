"""A posterior whose curve moves only in steps, and whose limits are guarded."""

from abc import abstractmethod

from bnprel.checks import Floats
from bnprel.posterior.base import Posterior
from bnprel.posterior.beta_law import Band


class BandedPosterior(Posterior):
    """It assumes no form of distribution, so it says nothing of ages that nobody watched."""

    @property
    @abstractmethod
    def _knots(self) -> Floats:
        """Every age at which something changes, starting with age 0."""

    @property
    @abstractmethod
    def _steps(self) -> Floats:
        """Two rows: the mean reliability from each of `_knots` on, and its complement."""

    @abstractmethod
    def _band(self, ages: Floats, given: float, guard: bool) -> Band:
        """The laws of R(age) / R(given). It raises `ValueError` if no unit can reach `given`."""
