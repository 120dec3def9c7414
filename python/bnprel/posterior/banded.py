"""A posterior whose curve moves only in steps, and whose limits are guarded."""

from abc import abstractmethod

from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes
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

    @abstractmethod
    def _with_test(self, test: Lifetimes) -> "BandedPosterior":
        """The fit after a further test of the very units that it describes. It raises no doubts."""

    @abstractmethod
    def _borrowed_ends(self) -> dict[str, float]:
        """For each node that another model's fit stands for, the last age in its data, or 0."""

    def _parts_unknown_at(self, age: float) -> list[str]:
        """The parts that may still be working at an age that their own tests do not reach."""
        return []
