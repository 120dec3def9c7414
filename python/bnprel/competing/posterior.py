"""A fit of competing modes: the parameters, the causes, and each mode's part in the failures."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel._core import competing as core
from bnprel.checks import Answer, Floats
from bnprel.competing import records
from bnprel.competing.curve import ModesPosterior
from bnprel.competing.records import COUNT, UNTIL
from bnprel.competing.solution import HUGE
from bnprel.parts import UnknownNameError
from bnprel.posterior.answers import Answers
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import FIELDS, Estimate, Quantity, from_rows, summarise
from bnprel.posterior.section import Picture
from bnprel.posterior.summary import Description, Table, amount, figure, limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TOLD = 4
"""The modes that a report puts into words."""


class CompetingFit(ModesPosterior, model="competing"):
    """The posterior of competing modes. Index it, by name or position, for one mode alone."""

    _member = "mode"

    @property
    def modes(self) -> tuple[str, ...]:
        """The modes' names, in the order of every answer that has an entry for each."""
        return tuple(self._solution.names)

    @property
    def log_evidence(self) -> float:
        """The log of the data's probability density under the model and its priors."""
        return self._solution.log_evidence

    def __iter__(self) -> Iterator[str]:
        return iter(self.modes)

    def __contains__(self, name: object) -> bool:
        return name in self.modes

    def __getitem__(self, mode: str | int) -> ModesPosterior:
        return self._under([self._index(mode)])._announced()

    def without(self, *modes: str | int) -> ModesPosterior:
        """The posterior of a unit from which these modes have been designed out."""
        removed = {self._index(mode) for mode in modes}
        if len(removed) == len(self.modes):
            raise ValueError(
                f"without {checks.listed(self.modes)} no mode is left, and nothing fails"
            )
        return self._under([mode for mode in self._active if mode not in removed])._announced()

    def _index(self, mode: object) -> int:
        try:
            return records.mode_index("the mode asked for", mode, self.modes)
        except ValueError as error:
            raise UnknownNameError(str(error)) from None

    def _under(self, active: list[int]) -> ModesPosterior:
        return ModesPosterior(self._solution, active, self._runner)._descended_from(self)

    def _members(self) -> dict[str, Posterior]:
        several = self._active if len(self._active) > 1 else []
        return {self.modes[mode]: self._under([mode]) for mode in several}

    def _draws(self, name: str) -> Floats:
        """A row for each mode."""
        return self._traces()[name].reshape(-1, len(self.modes)).T

    @property
    def shape(self) -> Estimate:
        """Each mode's shape."""
        rows = summarise(self._draws("shape"), 0.95)
        if self._solution.exact:
            weights, shapes = self._solution.nodes()
            rows[0] = shapes[0] + weights @ (shapes - shapes[0])
            rows[1] = np.sqrt(weights @ (shapes - rows[0]) ** 2)
        known = np.array([mode.shape.table is None for mode in self._solution.modes])
        rows[0, known], rows[1, known] = rows[2, known], 0.0
        return from_rows(rows, 0.95)

    @property
    def scale(self) -> Estimate:
        """Each mode's scale. Its mean is `inf` unless the prior or known causes rule out a mode
        that hardly ever strikes; the median always exists."""
        rows = summarise(self._draws("scale"), 0.95)
        rows[0], rows[1], _ = self._scale_moments
        return from_rows(rows, 0.95)

    @property
    def scale_covariance(self) -> Floats:
        """The covariance of the scales; `inf` in the row and column of one that has no variance."""
        return self._scale_moments[2].copy()

    @cached_property
    def _scale_moments(self) -> tuple[Floats, Floats, Floats]:
        solution, count = self._solution, len(self.modes)
        units, powers = np.exp(solution.offsets), solution.scale_powers()
        with np.errstate(all="ignore"):
            if solution.exact:
                mean, products = np.split(solution.exact[2], [count])
                covariance = products.reshape(count, count) - np.outer(mean, mean)
            else:
                draws = self._draws("scale") / units[:, None]
                mean, covariance = draws.mean(axis=1), np.cov(draws).reshape(count, count)
            exists = (powers > 2) & np.isfinite(covariance.diagonal()) & (mean < HUGE)
            sd = np.where(exists, np.sqrt(np.abs(covariance.diagonal())) * units, np.inf)
            covariance = np.where(
                np.outer(exists, exists), covariance * units * units[:, None], np.inf
            )
            return np.where((powers > 1) & (mean < HUGE), mean * units, np.inf), sd, covariance

    def scale_density(self, mode: str | int, scale: ArrayLike) -> Answer:
        """The posterior density of a mode's scale; for a sampled fit, a kernel estimate."""
        index, scales = self._index(mode), checks.ages("scale", scale)
        positive = scales > 0
        logs, density = np.log(scales[positive]), np.zeros(scales.shape)
        if self._mixture is not None:
            with self._runner.task("Scale density") as control:
                relative = (logs - self._solution.offsets[index]).tolist()
                density[positive] = self._mixture.log_scale_density(index, relative, control)
        else:
            from scipy import stats

            draws = self._solution.log_scales[..., index].ravel()
            # Silverman's rule on the quartiles, since a long tail inflates the variance.
            width = 0.67 * stats.iqr(draws) / len(draws) ** 0.2
            estimate = stats.gaussian_kde(draws, width / draws.std())
            density[positive] = self._in_blocks(logs, estimate) if logs.size else 0
        return (density / np.where(positive, scales, 1.0))[()]

    @cached_property
    def _cause_probabilities(self) -> Floats:
        rows = self._solution.rows
        with self._runner.task("Cause probabilities") as control:
            chances = self._curves.causes(records.failures(rows).ravel(), control).reshape(
                -1, len(self.modes)
            )
            if self._mixture is not None:
                problem = core.Problem(self._solution.core_modes, rows.ravel(), False, control)
                if exact := problem.exact_causes(self._mixture, control):
                    for place, row in enumerate(np.flatnonzero(rows[:, UNTIL] < np.inf).tolist()):
                        chances[place] = exact[row] or chances[place]
        return checks.frozen(chances)

    @property
    def cause_probabilities(self) -> Floats:
        """The chance of each cause: a row for each failed row of data, a column for each mode."""
        return self._cause_probabilities

    def failure_shares(self, t: ArrayLike = np.inf, *, level: float = 0.95) -> Estimate:
        """Each mode's share of the failures by age `t`. The last axis runs over the modes."""
        ages, level = checks.ages("t", t, infinite=True), checks.level(level)
        checks.require("t", ages, ages > 0, "nothing has failed by age 0")
        rows = np.empty((len(FIELDS), ages.size, len(self.modes)))
        with self._runner.task("Failure shares") as control:
            for place, age in enumerate(ages.ravel().tolist()):
                shares = self._curves.shares(age, control).reshape(-1, len(self.modes))
                rows[:, place] = summarise(shares.T, level)
        return from_rows(rows.reshape(len(FIELDS), *ages.shape, len(self.modes)), level)

    def plot_weibull(
        self, ax: "Axes | None" = None, *, level: float = 0.95, unit: str | None = None
    ) -> "Axes":
        """Draw the data, each mode and the band on Weibull paper, and return the axes."""
        from bnprel.competing.plot import plot_weibull

        return plot_weibull(self, ax, checks.level(level), self._time_unit(unit))

    def _expected_failures(self) -> Floats:
        return np.asarray(
            records.failures(self._solution.rows)[:, COUNT] @ self.cause_probabilities
        )

    def _describe(self) -> Description:
        description = super()._describe()
        description.facts["log evidence"] = f"{self.log_evidence:.2f}"
        if len(self.modes) > 1:
            shares = self.failure_shares(self._reach())
            columns = zip(
                self._expected_failures(), shares.mean, shares.lower, shares.upper, strict=True
            )
            rows = [
                [name, figure(seen), *(f"{share:.1%}" for share in rest)]
                for name, (seen, *rest) in zip(self.modes, columns, strict=True)
            ]
            age = figure(self._reach())
            title = f"Failures seen, and share of failures by age {age}, with 95% limits"
            description.tables.append(
                Table(title, ["mode", "seen", "share", "lower", "upper"], rows)
            )
        return description

    def _parameters(self, level: float) -> tuple[Estimate, Estimate]:
        """`shape` and `scale`, with limits at any level."""
        shape, scale = (summarise(self._draws(name), level) for name in ("shape", "scale"))
        shape[:2], scale[:2] = (self.shape.mean, self.shape.sd), self._scale_moments[:2]
        return from_rows(shape, level), from_rows(scale, level)

    def _life_doubts(self, p: ArrayLike, lives: Estimate) -> list[str]:
        doubt = "no unit has failed, so estimates of life and their upper limits rest on the prior"
        return [] if self._totals()[0] else [doubt]

    def _findings(self, answers: Answers) -> list[str]:
        level, unit = answers.level, answers.unit
        shape, words = self._parameters(level)[0], []
        shares = self.failure_shares(self._reach(), level=level)
        for mode in np.argsort(-shares.mean, kind="stable")[:_MOST_TOLD]:
            lower, upper = shape.lower[mode], shape.upper[mode]
            spread = "fixed" if lower == upper else f"{limits(level)}: {lower:.3g} to {upper:.3g}"
            sentence = (
                f"The Weibull shape of “{self.modes[mode]}” is {shape.median[mode]:.3g} "
                f"({spread}), {_trend(lower, upper)}."
            )
            if len(self.modes) > 1:
                sentence += (
                    f" It causes {shares.mean[mode]:.0%} of the failures by "
                    f"{amount(figure(self._reach()), unit)} "
                    f"({shares.lower[mode]:.0%} to {shares.upper[mode]:.0%})."
                )
            words.append(sentence)
        return words

    def _pictures(self, answers: Answers) -> list[Picture]:
        level, unit = answers.level, answers.unit
        caption = "On Weibull paper each mode is a straight line, whose slope is its shape."
        return [Picture(caption, lambda ax: self.plot_weibull(ax, level=level, unit=unit or ""))]

    def _gallery(self) -> dict[str, Posterior]:
        # The Weibull plot has each mode already.
        return {}

    def _quantities(self, answers: Answers) -> list[Quantity]:
        level, unit = answers.level, answers.unit
        shape, scale = self._parameters(level)
        shares = self.failure_shares(self._reach(), level=level)
        return [
            Quantity("shape", shape, name=self.modes),
            Quantity("scale", scale, name=self.modes, unit=unit),
            Quantity("failure_share", shares, name=self.modes, age=self._reach()),
        ]

    def _record(self, answers: Answers) -> dict[str, Any]:
        level = answers.level
        shape, scale = self._parameters(level)
        modes = {
            "name": self.modes,
            "shape": shape,
            "scale": scale,
            "failures": self._expected_failures(),
            "share": self.failure_shares(self._reach(), level=level),
        }
        return {
            "modes": modes,
            "log_evidence": self.log_evidence,
            "diagnostics": self.diagnostics and vars(self.diagnostics),
        }


def _trend(lower: float, upper: float) -> str:
    """What the limits of a shape say of the hazard."""
    if lower > 1:
        return "which means wear-out"
    if upper < 1:
        return "which means early failures"
    return "which means a constant hazard" if lower == upper else "so its hazard may be constant"
