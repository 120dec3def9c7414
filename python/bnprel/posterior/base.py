"""The questions that every fit answers. A model supplies the abstract methods."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

import bnprel
from bnprel import _core, checks
from bnprel.beta_stacy import BetaStacy, rescaled
from bnprel.checks import Answer, Floats
from bnprel.doubts import warn
from bnprel.io import saved
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.estimate import Estimate, Quantity, from_rows
from bnprel.posterior.origin import Origin, optional_text
from bnprel.posterior.section import Picture, Result
from bnprel.posterior.summary import Description, Summary, Table, round_ages, with_notes
from bnprel.running import Seed, core_seed, generator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bnprel.posterior.answers import Answers

B_LIVES = {"B1": 0.01, "B10": 0.1, "B50": 0.5}
_MODELS: dict[str, type["Posterior"]] = {}


class Posterior(ABC):
    """A fitted model. It is immutable, and one question always gets one answer.

    `sf`, `cdf`, `ppf`, `mean` and `rvs` describe a new unit's life, as in `scipy.stats`.
    `reliability`, `life` and `mean_life` add how sure that is. Their limits are guarded against
    failures not yet seen, where the model needs it; `guard=False` gives the posterior's own.
    """

    _model: ClassVar[str]
    _member: ClassVar[str] = "node"
    """What each of `_members` is called."""
    _origin: Origin = Origin()

    def __init_subclass__(cls, model: str | None = None) -> None:
        """`model` is the name under which fits of this class are saved."""
        if model is not None:
            cls._model = model
            _MODELS[model] = cls

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a fit is immutable, so {name!r} cannot be set")
        super().__setattr__(name, value)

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

    def _record(self, ages: Floats, level: float) -> dict[str, Any]:
        """What the model adds to a command's JSON: plain values, arrays and estimates."""
        return {}

    def _members(self) -> dict[str, "Posterior"]:
        """The posteriors inside this one, by name."""
        return {}

    def _oldest_age(self) -> float:
        """The last age in its own data, or 0 if that has no ages."""
        return self._reach()

    def _observed(self) -> Lifetimes | None:
        """The tested units whose lives this very curve describes, if there are any."""
        return None

    # What a model may add to summaries, reports and exports. None of these raises a warning.

    def _scope(self) -> str | None:
        """A sentence on which units the answers are for, where a reader could mistake them."""
        return None

    def _findings(self, level: float, unit: str | None) -> list[str]:
        """The model's own answers, in plain words."""
        return []

    def _tables(self, ages: Floats, level: float) -> list[Table]:
        return []

    def _pictures(self, level: float, unit: str | None) -> list[Picture]:
        return []

    def _quantities(self, ages: Floats, level: float, unit: str | None) -> list[Quantity]:
        return []

    def _gallery(self) -> dict[str, "Posterior"] | None:
        """The posteriors that a report draws one by one, worst first, if not `_members`."""
        return None

    def _life_doubts(self, p: ArrayLike, lives: Estimate) -> list[str]:
        return []

    @abstractmethod
    def _totals(self) -> tuple[int, int]:
        """The failures and suspensions in all the data."""

    @abstractmethod
    def _doubts(self) -> list[str]:
        """What a user must know before relying on the fit."""

    @abstractmethod
    def _describe(self) -> Description: ...

    @abstractmethod
    def _state(self) -> saved.State: ...

    @classmethod
    @abstractmethod
    def _from_state(cls, state: saved.State) -> Self: ...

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

    def as_prior(self, *, time_scale: float = 1.0, weight: float = 1.0) -> BetaStacy:
        """A prior with this fit's mean and variance of R(t).

        Where redundancy moves the variance in a way that no such prior can, it gets the nearest.
        `time_scale` multiplies every age, and `weight` the number of units that the fit is worth.
        """
        scale, share = checks.positive("time_scale", time_scale), checks.positive("weight", weight)
        process = rescaled(self._matched_process(), scale, share)
        description = f"an earlier {self._model} fit, ages times {scale:g}, weight {share:g}"
        return BetaStacy._from_process(process, description)

    # Showing and keeping the answers.

    def _usual_ages(self) -> Floats:
        return round_ages(min(self._reach(), self.ppf(0.95)))

    def _time_unit(self, unit: object = None) -> str | None:
        """The unit given, or else the one that came with the data. An empty one is none."""
        given = optional_text("unit", unit)
        if given is not None:
            return given or None
        return self._origin.unit or self._unit_of_data()

    def _unit_of_data(self) -> str | None:
        data = self._observed()
        return None if data is None else data._unit

    def _answers(
        self,
        at: ArrayLike | None = None,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
    ) -> "Answers":
        from bnprel.posterior.answers import Answers

        return Answers(self, at, level, guard, self._time_unit(unit))

    def summary(self) -> Summary:
        """The data, the prior and the main answers, as text."""
        from bnprel.posterior.answers import Answers

        answers = Answers(self, unit=self._origin.unit)
        return with_notes(answers.text(), answers.all_doubts())

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
    ) -> "Axes":
        """Draw the reliability curve and its band over the data, and return the axes."""
        from bnprel.plots.reliability import plot_reliability

        return plot_reliability(self, ax, level, guard, self._time_unit(unit))

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        at: ArrayLike | None = None,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
        title: str | None = None,
        results: Iterable[Result] = (),
    ) -> None:
        """Write one HTML page that needs no network. Warnings stand at its top.

        Parameters
        ----------
        at
            The ages at which to give the reliability. The first is the mission time.
        unit
            What ages are measured in, such as "hours". It labels, and converts nothing.
        results
            Decisions and checks, each of which becomes a section.
        """
        from bnprel.report.contents import fit_page, sections_of

        target, heading = saved.as_path("path", path), optional_text("title", title)
        answers = self._answers(at, level, guard, unit)
        shown_by = self._origin.command and "report() in Python"
        fit_page(answers, sections_of(results), title=heading, shown_by=shown_by).write(target)

    def to_frame(
        self,
        *,
        at: ArrayLike | None = None,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
        backend: str = "pandas",
    ) -> Any:
        """The main estimates as a "pandas", "polars" or "pyarrow" table, one to a row."""
        from bnprel.report.export import fit_columns, frame

        return frame(fit_columns(self._answers(at, level, guard, unit)), backend)

    def to_csv(
        self,
        path: str | os.PathLike[str],
        *,
        at: ArrayLike | None = None,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
    ) -> None:
        """Write the table that `to_frame` gives. No name in it can run as a formula."""
        from bnprel.report.export import fit_columns, write_csv

        write_csv(path, fit_columns(self._answers(at, level, guard, unit)))

    def _repr_html_(self) -> str:
        from bnprel.report.notebook import fit_html

        return fit_html(self._answers())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit for `load`. An existing file is replaced whole, or not at all."""
        saved.write(path, self._model, self._whole_state())

    def _whole_state(self) -> saved.State:
        origin = {} if self._origin == Origin() else {"origin": asdict(self._origin)}
        return self._state() | origin

    def __reduce__(self) -> tuple[Callable[..., "Posterior"], tuple[Any, ...]]:
        return _restore, (saved.VERSION, self._model, self._whole_state())

    def _descended_from(self, whole: "Posterior") -> Self:
        """The fit itself, with the unit and history of the one that it is part of."""
        self._origin = whole._origin
        return self

    def __repr__(self) -> str:
        failures, suspensions = self._totals()
        return f"<{self._model} fit: failures={failures}, suspensions={suspensions}>"

    def _announced(self) -> Self:
        """The fit itself, once its doubts have been raised as warnings."""
        for doubt in self._doubts():
            warn(doubt)
        return self


def at_each(values: Floats, answer: Callable[[Floats], Floats]) -> Floats:
    """Ask about the distinct values in order, and put the answers in the shape of the question."""
    flat = values.ravel()
    if (flat[1:] > flat[:-1]).all():
        rows = answer(np.array(flat))
    else:
        distinct, places = np.unique(flat, return_inverse=True)
        rows = answer(distinct)[:, places]
    return rows.reshape(len(rows), *values.shape)


def _restore(version: int, model: str, state: saved.State) -> Posterior:
    saved.check_version(version)
    for name in bnprel.__all__:
        # Models register as they load.
        if model not in _MODELS and name.startswith("fit_"):
            getattr(bnprel, name)
    if model not in _MODELS:
        raise ValueError(f"it holds a {model!r} fit, which needs a newer bnprel")
    own = dict(state)
    origin = Origin.from_state(own.pop("origin", {}))
    fit = _MODELS[model]._from_state(own)
    fit._origin = origin
    return fit


def load(path: str | os.PathLike[str]) -> Any:
    """Open a fit that was written by `save`. Loading runs no code from the file."""
    return saved.read(path, _restore)
