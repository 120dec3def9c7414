"""A fitted model: how it describes itself, and how its answers are shown and kept."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import ArrayLike

import bnprel
from bnprel import checks
from bnprel.beta_stacy import BetaStacy, rescaled
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.io import saved
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.estimate import Estimate, Quantity
from bnprel.posterior.origin import Origin, optional_text
from bnprel.posterior.questions import Questions
from bnprel.posterior.section import Picture, Result
from bnprel.posterior.summary import Description, Summary, Table, round_ages, with_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bnprel.posterior.answers import Answers

B_LIVES = {"B1": 0.01, "B10": 0.1, "B50": 0.5}
_MODELS: dict[str, type["Posterior"]] = {}


class Posterior(Questions):
    """A fitted model. It is immutable, and one question always gets one answer.

    `sf`, `cdf`, `ppf`, `mean` and `rvs` describe a new unit's life, as in `scipy.stats`.
    `reliability`, `life` and `mean_life` add how sure that is. Their limits are guarded, where
    the model's own are too sure; `guard=False` gives the posterior's own.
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

    def _record(self, answers: "Answers") -> dict[str, Any]:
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

    def _findings(self, answers: "Answers") -> list[str]:
        """The model's own answers, in plain words."""
        return []

    def _tables(self, answers: "Answers") -> list[Table]:
        return []

    def _pictures(self, answers: "Answers") -> list[Picture]:
        return []

    def _quantities(self, answers: "Answers") -> list[Quantity]:
        return []

    def _gallery(self) -> dict[str, "Posterior"] | None:
        """The posteriors that a report draws one by one, worst first, if not `_members`."""
        return None

    def _doubts_of_draws(self) -> list[str]:
        """What the fit's limits allow for and an answer from its draws or moments does not."""
        return []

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
