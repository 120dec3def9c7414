"""The posterior primitives of a model that keeps draws of whole curves."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnprel import _core, checks
from bnprel.checks import Floats
from bnprel.posterior import chains, matching
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import FIELDS, MEAN, SD, Estimate, from_rows, summarise
from bnprel.posterior.quantiles import quantiles
from bnprel.posterior.questions import at_each
from bnprel.running import Runner

_VALUES_AT_ONCE = 1_000_000
_LARGEST_AGE = float(np.finfo(float).max)
_NEARLY_ALL = 0.999
"""Above this, 1 - R has lost too many digits."""


class DrawnPosterior(Posterior):
    """Answers from a fixed set of equally weighted draws, each a whole life distribution.

    A model overrides `_mean_curve`, `_spread`, `_life_moments` or `_area_moments` where it knows
    them exactly, or knows that they do not exist.
    """

    _runner: Runner
    _reading_stride = 1
    """Where the moments are costly, `as_prior` reads them at only one in so many of its ages."""

    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _cumulative_hazards(self, ages: Floats) -> Floats:
        """-log R: a row for each sorted age (0 and inf included), a column for each draw."""

    @abstractmethod
    def _lives(self, draws: NDArray[np.intp], hazards: Floats) -> Floats:
        """The first age at which each draw named reaches the cumulative hazard beside it."""

    @abstractmethod
    def _areas(self, up_to: float) -> Floats:
        """Each draw's area under R up to an age, which may be infinite."""

    @abstractmethod
    def _traces(self) -> dict[str, Floats]:
        """The draws of what the fit reports, each with the shape (chains, draws, ...)."""

    @property
    @abstractmethod
    def _from_chains(self) -> bool:
        """Whether the draws come from Markov chains, and so are not independent."""

    def _spread(self, ages: Floats, sampled: Floats) -> Floats:
        """Two rows: the mean and standard deviation of R, given those of the draws."""
        return sampled

    def _life_moments(self, fraction: float, sampled: Floats) -> Floats:
        """The mean and standard deviation of a B-life, given those of the draws."""
        return sampled

    def _area_moments(self, up_to: float, sampled: Floats) -> tuple[Floats, str | None]:
        """The same for the mean life, with any doubt about it."""
        return sampled, None

    def _jumps(self) -> Floats:
        """The ages at which the mean curve has a step."""
        return np.empty(0)

    def _corners(self) -> Floats:
        """The ages at which its slope has one."""
        return np.empty(0)

    def _standard_deviations(self, ages: Floats) -> Floats:
        """Of R, as closely as a prior needs them."""
        return np.asarray(self._reliability(ages, 0.5, 0.0, False)[SD])

    @cached_property
    def _diagnostics(self) -> chains.Diagnostics | None:
        return chains.diagnose(self._traces(), self._runner) if self._from_chains else None

    @property
    def diagnostics(self) -> chains.Diagnostics | None:
        """`ess` and `r_hat` of a sampled fit; `None` if its draws are independent."""
        return self._diagnostics

    def to_arviz(self) -> Any:
        """The draws, as ArviZ data."""
        return chains.to_arviz(self._traces())

    def _in_blocks(self, ages: Floats, answer: Callable[[Floats], Floats]) -> Floats:
        """Answers for a few ages at a time, which bounds the memory for draws by ages."""
        step = 1 + _VALUES_AT_ONCE // self._draw_count
        return np.hstack([answer(ages[at : at + step]) for at in range(0, len(ages) or 1, step)])

    def _mean_curve(self, ages: Floats) -> Floats:
        def means(block: Floats) -> Floats:
            logs = -self._cumulative_hazards(block)
            return np.stack([np.exp(logs).mean(axis=1), 0.0 - np.expm1(logs).mean(axis=1)])

        return self._in_blocks(ages, means)

    def _ppf(self, fractions: Floats) -> Floats:
        return quantiles(self._mean_curve, fractions, self._reach(), self._jumps())

    def _new_lives(self, size: int, rng: "np.random.Generator") -> Floats:
        draws = rng.integers(self._draw_count, size=size, dtype=np.intp)
        return self._lives(draws, rng.standard_exponential(size))

    def _reliability(self, ages: Floats, level: float, given: float, guard: bool) -> Floats:
        start = self._cumulative_hazards(np.array([given]))[0] if given > 0 else np.zeros(1)
        alive = start < np.inf
        if not alive.any():
            raise ValueError(f"given = {given:g}: the fit expects no unit to survive to that age")

        def band(block: Floats) -> Floats:
            hazards = self._cumulative_hazards(block)
            if given > 0:
                return summarise(np.exp(np.minimum(start[alive] - hazards[:, alive], 0.0)), level)
            rows = summarise(np.exp(-hazards), level)
            rows[:2] = self._spread(block, rows[:2])
            return rows

        return self._in_blocks(ages, band)

    def _life(self, fractions: Floats, level: float, guard: bool) -> Floats:
        rows, every = np.empty((len(FIELDS), len(fractions))), np.arange(self._draw_count)
        for column, fraction in zip(rows.T, fractions.tolist(), strict=True):
            column[:] = summarise(
                self._lives(every, np.full(len(every), -np.log1p(-fraction))), level
            )
            column[:2] = self._life_moments(fraction, column[:2])
        return rows

    def _mean_life(self, up_to: float, level: float, guard: bool) -> tuple[Floats, str | None]:
        rows = summarise(self._areas(up_to), level)
        rows[:2], doubt = self._area_moments(up_to, rows[:2])
        return rows, doubt

    def _mean(self) -> tuple[float, str | None]:
        rows, doubt = self._mean_life(np.inf, 0.5, False)
        return rows[0], doubt

    def _draw_curves(self, ages: Floats, size: int, seed: bytes) -> Floats:
        rng = np.random.default_rng(int.from_bytes(seed))
        chosen = rng.choice(self._draw_count, size, replace=size > self._draw_count)
        return self._in_blocks(ages, lambda at: np.exp(-self._cumulative_hazards(at)).T[chosen])

    def _matched_process(self) -> _core.Process:
        ends = self._ppf(np.array([matching.TAIL, 1 - matching.TAIL]))
        ages = matching.telling_ages(ends, lambda at: self._mean_curve(at)[1], self._reading_stride)
        jumps = self._jumps()
        ages = np.union1d(ages, [*jumps, *np.nextafter(jumps, 0), *self._corners()])
        rows = np.vstack([ages, self._mean_curve(ages), self._standard_deviations(ages)])
        rows = matching.filled_in(rows)
        # Only a model that is costly to read keeps the values that were filled in.
        return matching.matched_process(self._read(rows[0]) if self._reading_stride == 1 else rows)

    def _read(self, ages: Floats) -> Floats:
        """Rows of ages, R, 1 - R and R's sd, from little more than one pass over the draws."""
        working, spread = self._reliability(ages, 0.5, 0.0, False)[[MEAN, SD]]
        failed, early = 1 - working, working > _NEARLY_ALL
        failed[early] = self._mean_curve(ages[early])[1]
        return np.vstack([ages, working, failed, spread])

    def _plot_ages(self) -> tuple[Floats, bool]:
        end = min(1.25 * self._reach() or np.inf, self.ppf(0.999), _LARGEST_AGE)
        jumps = self._jumps()[self._jumps() <= end][:1000]
        return np.union1d(np.linspace(0, end, 300), [*jumps, *np.nextafter(jumps, 0)]), False


class HazardPosterior(DrawnPosterior):
    """A drawn posterior whose curves have a hazard rate."""

    @abstractmethod
    def _hazard_rates(self, ages: Floats) -> Floats:
        """A row for each sorted age, and a column for each draw."""

    def _hazard_moments(self, ages: Floats, sampled: Floats) -> Floats:
        """Two rows: the mean and standard deviation of the rate, given those of the draws."""
        return sampled

    def hazard(self, t: ArrayLike, *, level: float = 0.95) -> Estimate:
        """The rate of failure among the units that have reached each age."""
        ages, level = checks.ages("t", t), checks.level(level)

        def band(block: Floats) -> Floats:
            rows = summarise(self._hazard_rates(block), level)
            rows[:2] = self._hazard_moments(block, rows[:2])
            return rows

        return from_rows(at_each(ages, lambda at: self._in_blocks(at, band)), level)
