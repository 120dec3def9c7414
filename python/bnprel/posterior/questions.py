"""The questions that every fit answers, and the primitives that a model supplies for them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.checks import Answer, Floats
from bnprel.doubts import warn
from bnprel.posterior.estimate import Estimate, from_rows
from bnprel.running import Seed, core_seed, generator


class Questions(ABC):
    # The primitives. Ages are distinct, sorted and not negative. An estimate is an array with a row
    # for each of its fields.

    @property
    @abstractmethod
    def method(self) -> str:
        """The algorithm that made the fit."""

    @abstractmethod
    def _mean_curve(self, ages: Floats) -> Floats:
        """Two rows: the mean reliability, and its complement."""

    @abstractmethod
    def _ppf(self, fractions: Floats) -> Floats: ...

    @abstractmethod
    def _mean(self) -> tuple[float, str | None]:
        """A new unit's mean life, and any doubt about it."""

    @abstractmethod
    def _reliability(self, ages: Floats, level: float, given: float, guard: bool) -> Floats: ...

    @abstractmethod
    def _life(self, fractions: Floats, level: float, guard: bool) -> Floats: ...

    @abstractmethod
    def _mean_life(self, up_to: float, level: float, guard: bool) -> tuple[Floats, str | None]:
        """The estimate, and any doubt about it."""

    @abstractmethod
    def _draw_curves(self, ages: Floats, size: int, seed: bytes) -> Floats: ...

    @abstractmethod
    def _matched_process(self) -> _core.Process: ...

    @abstractmethod
    def _plot_ages(self) -> tuple[Floats, bool]:
        """Ages that cover the evidence, and whether the curve moves only in steps."""

    @abstractmethod
    def _reach(self) -> float:
        """The last age that the evidence speaks for."""

    def _new_lives(self, size: int, rng: "np.random.Generator") -> Floats:
        return self._ppf(1 - rng.random(size))

    # The questions.

    def sf(self, t: ArrayLike) -> Answer:
        """The chance that a new unit outlives each age: the mean reliability."""
        return self._predictive(t)[0]

    def cdf(self, t: ArrayLike) -> Answer:
        """The chance that a new unit fails at or before each age."""
        return self._predictive(t)[1]

    def ff(self, t: ArrayLike) -> Answer:
        """`cdf`, by the name that RePyability calls it."""
        return self.cdf(t)

    def random(self, size: int) -> Answer:
        """`rvs` from NumPy's global stream, which is what RePyability's `seed=` sets."""
        return self.rvs(size, np.random.randint(2**63, dtype=np.int64).item())  # noqa: NPY002

    def _predictive(self, t: ArrayLike) -> Floats:
        ages = checks.floats("t", t)
        checks.require("t", ages, ~np.isnan(ages), "an age must be a number")
        working, failed = at_each(np.maximum(ages, 0.0), self._mean_curve)
        return np.stack([np.where(ages < 0, 1.0, working), np.where(ages < 0, 0.0, failed)])

    def ppf(self, p: ArrayLike) -> Answer:
        """The first age at which `cdf` reaches `p`; `inf` if the evidence ends before it does."""
        fractions = checks.floats("p", p)
        within = (fractions >= 0) & (fractions <= 1)
        checks.require("p", fractions, within, "it must lie between 0 and 1")
        return self._ppf(fractions.ravel()).reshape(fractions.shape)[()]

    def mean(self) -> float:
        """A new unit's mean life. It warns if that depends on ages past the evidence."""
        mean, doubt = self._mean()
        if doubt:
            warn(doubt)
        return np.float64(mean)

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Answer:
        """Lives of new units, each drawn independently. One that outlives the evidence is `inf`."""
        sizes = () if size is None else size if isinstance(size, tuple) else (size,)
        shape = tuple(checks.whole("size", length) for length in sizes)
        checks.whole("the product of size", math.prod(shape))
        lives = self._new_lives(math.prod(shape), generator(rng)).reshape(shape)[()]
        if np.isinf(lives).any():
            warn(f"{np.isinf(lives).sum():,} of the lives drawn outlast the evidence, and are inf")
        return lives

    def reliability(
        self, t: ArrayLike, *, level: float = 0.95, given: float = 0.0, guard: bool = True
    ) -> Estimate:
        """R(t), or R(t) / R(given) for a unit that has already survived to the age `given`."""
        ages, level = checks.ages("t", t, infinite=True), checks.level(level)
        start = float(checks.ages("given", checks.number("given", given)))
        guard = checks.switch("guard", guard)
        if (ages < start).any():
            warn(
                f"t = {ages.min():g} is before given = {start:g}, so its reliability is 1. "
                "t is an age: for a further mission, pass given + its length"
            )
        return from_rows(
            at_each(ages, lambda at: self._reliability(at, level, start, guard)), level
        )

    def life(self, p: ArrayLike, *, level: float = 0.95, guard: bool = True) -> Estimate:
        """The age by which the fraction `p` has failed: B10 is `life(0.1)`."""
        fractions, level = checks.floats("p", p), checks.level(level)
        within = (fractions > 0) & (fractions < 1)
        checks.require("p", fractions, within, "it must lie between 0 and 1: B10 is life(0.1)")
        guard = checks.switch("guard", guard)
        return from_rows(at_each(fractions, lambda at: self._life(at, level, guard)), level)

    def mean_life(
        self, *, up_to: float | None = None, level: float = 0.95, guard: bool = True
    ) -> Estimate:
        """The mean life; with `up_to`, the mean working time before that age."""
        end = np.inf if up_to is None else checks.number("up_to", up_to)
        if end <= 0:
            raise ValueError(f"up_to is {end:g}, but it must be positive")
        level = checks.level(level)
        rows, doubt = self._mean_life(end, level, checks.switch("guard", guard))
        if doubt:
            warn(doubt)
        return from_rows(rows, level)

    def sample_reliability(self, t: ArrayLike, size: int, rng: Seed = None) -> Floats:
        """Whole reliability curves drawn from the posterior, with shape `(size, len(t))`."""
        ages, size = checks.ages("t", t, infinite=True), checks.whole("size", size)
        checks.whole("size times the number of ages", size * ages.size)
        seed = core_seed(rng)
        return at_each(ages, lambda at: self._draw_curves(at, size, seed))


def at_each(values: Floats, answer: Callable[[Floats], Floats]) -> Floats:
    """Ask about the distinct values in order, and put the answers in the shape of the question."""
    flat = values.ravel()
    if (flat[1:] > flat[:-1]).all():
        rows = answer(np.array(flat))
    else:
        distinct, places = np.unique(flat, return_inverse=True)
        rows = answer(distinct)[:, places]
    return rows.reshape(len(rows), *values.shape)
