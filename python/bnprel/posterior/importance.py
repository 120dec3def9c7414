"""How much each part matters to a structure, for any fit that can draw its parts' curves."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.parts import Parts
from bnprel.posterior.estimate import (
    FIELDS,
    LOWER,
    MEAN,
    SD,
    UPPER,
    Estimate,
    from_rows,
    summarise,
)
from bnprel.posterior.questions import at_each
from bnprel.posterior.ranking import ranking_picture
from bnprel.posterior.section import Result, Section
from bnprel.posterior.summary import Table, figure, limits
from bnprel.running import Runner
from bnprel.structure import Structure

MEASURES = {
    "birnbaum": ("Birnbaum importance", "the chance that the other parts leave this one to decide"),
    "criticality": (
        "Criticality importance",
        "the chance that repairing this part would restore a failed system",
    ),
    "fussell_vesely": (
        "Fussell-Vesely importance",
        "the chance that a failed system has lost a minimal cut set that holds this part",
    ),
    "risk_achievement": (
        "Risk achievement worth",
        "the factor by which the system's chance of failing rises once this part has failed",
    ),
    "risk_reduction": (
        "Risk reduction worth",
        "the factor by which the system's chance of failing falls if this part never fails",
    ),
}
_VALUES_AT_ONCE = 4_000_000
_TAIL_SHARE = 0.05
_LEAST_TAIL_INDEX = {MEAN: 1.3, SD: 2.6}
"""A mean needs more than 1 and a variance more than 2; the rest allows for the estimate's error."""


class Importances(Result, dict[str, Estimate]):
    """An estimate for each part, with the shape of the ages asked for."""

    def __init__(
        self, parts: dict[str, Estimate], measure: str, ages: Floats, doubts: list[str]
    ) -> None:
        dict.__init__(self, parts)
        self._measure, self._ages, self._doubts = measure, ages, doubts

    def _ranked(self, place: int) -> dict[str, list[float]]:
        """Each part's median and limits at one age, largest first."""
        found = {
            part: [np.ravel(value)[place] for value in (each.median, each.lower, each.upper)]
            for part, each in self.items()
        }
        return dict(sorted(found.items(), key=lambda pair: -pair[1][0]))

    def _section(self) -> Section:
        title, meaning = MEASURES[self._measure]
        span = limits(next(iter(self.values())).level)
        tables, pictures = [], []
        for place, age in enumerate(self._ages.flat):
            ranked = self._ranked(place)
            rows = [[part, *map(figure, values)] for part, values in ranked.items()]
            heading = f"At age {age:,.10g}, with {span}"
            tables.append(Table(heading, ["part", "median", "lower", "upper"], rows))
            caption, ratios = f"{title} at age {age:,.10g}.", "risk" in self._measure
            pictures = [ranking_picture(caption, ranked, title, ("median", span), ratios)]
        record = {"time": self._ages[()], "parts": dict(self)}
        sentences = [f"This is {meaning}."]
        return Section(
            self._measure, title, sentences, record, tables, pictures, doubts=self._doubts
        )


class Importance:
    """Gives `importance` to a posterior that has a structure."""

    _runner: Runner
    _parts: Parts

    @property
    @abstractmethod
    def structure(self) -> Structure: ...

    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _part_hazards(self, ages: Floats) -> list[Floats]:
        """Draws of -log R for each of `structure.components`: sorted ages by `_draw_count` draws.

        A column is one joint draw, so parts of one type have the same array.
        """

    def _unseen_hazards(self, ages: Floats) -> list[Floats] | None:
        """What failures not yet seen add to those, if the model's draws do not allow for them."""
        return None

    def _parts_unknown_at(self, age: float) -> list[str]:
        """The parts and types of which the fit says nothing at this age."""
        return []

    def importance(
        self, t: ArrayLike, *, measure: str = "birnbaum", level: float = 0.95, guard: bool = True
    ) -> Importances:
        """How much each part matters at each age, as a dict of estimates.

        `measure` is "birnbaum" (the system's reliability if the part works, less that if it has
        failed), "criticality", "fussell_vesely", "risk_achievement" or "risk_reduction".
        """
        ages, level = checks.ages("t", t, infinite=True), checks.level(level)
        measure, guard = checks.choice("measure", measure, MEASURES), checks.switch("guard", guard)
        parts, riskless = self.structure.components, []

        def estimates(at: Floats) -> Floats:
            rows = np.empty((len(FIELDS), len(parts), len(at)))
            for place, (own, guarded) in enumerate(self._weighings(at, measure, guard)):
                if own.shape[1] < 0.99 * self._draw_count:
                    riskless.append(at[place])
                    own = own if guarded is None else guarded
                if not own.size:
                    raise ValueError(
                        f"t is {at[place]:g}, by which the fit allows no failure of the system, "
                        f"and {measure!r} is a ratio to that chance; ask about a later age"
                    )
                rows[..., place] = _summarise(own, guarded, level)
            return rows.reshape(len(FIELDS) * len(parts), len(at))

        rows = at_each(ages, estimates).reshape(len(FIELDS), len(parts), *ages.shape)
        doubts = [
            f"the evidence shows no way for the system to fail by age {age:g}, so its parts' "
            f"{measure!r} there rests on failures that have not been seen"
            for age in riskless[-1:]
        ]
        if unknown := self._parts_unknown_at(ages.max(initial=0.0)):
            doubts.append(
                f"the evidence on {checks.listed(unknown)} ends before age {ages.max():g}. The "
                "means and medians assume no failures past it, and only the limits allow for them"
            )
        for doubt in doubts:
            warn(doubt)
        found = {part: from_rows(rows[:, rank], level) for rank, part in enumerate(parts)}
        return Importances(found, measure, np.array(ages), doubts)

    def _weighings(
        self, ages: Floats, measure: str, guard: bool
    ) -> Iterator[tuple[Floats, Floats | None]]:
        """For each age, parts by draws: the posterior's own, and with failures not yet seen."""
        step = 1 + _VALUES_AT_ONCE // (len(self.structure.components) * self._draw_count)
        for first in range(0, len(ages), step):
            block = ages[first : first + step]
            hazards = np.stack(self._part_hazards(block), axis=-1)
            own = self._weigh(measure, hazards)
            if guard and (unseen := self._unseen_hazards(block)):
                yield from zip(
                    own, self._weigh(measure, hazards + np.stack(unseen, axis=-1)), strict=True
                )
            else:
                yield from ((draws, None) for draws in own)

    def _weigh(self, measure: str, hazards: Floats) -> list[Floats]:
        with self._runner.task("Weighing the parts") as control:
            found = self.structure._graph.importance(measure, hazards.ravel(), control)
        # A ratio has no value in a draw by which the system cannot fail.
        return [draws[~np.isnan(draws[:, 0])].T for draws in found.reshape(hazards.shape)]


def _summarise(own: Floats, guarded: Floats | None, level: float) -> Floats:
    rows = summarise(own, level)
    if guarded is not None and guarded.size:
        wider = summarise(guarded, level)
        rows[LOWER] = np.minimum(rows[LOWER], wider[LOWER])
        rows[UPPER] = np.maximum(rows[UPPER], wider[UPPER])
    unbounded = own.max(axis=1) > 1
    for field, least in _LEAST_TAIL_INDEX.items():
        rows[field, np.flatnonzero(unbounded)[_tail_index(own[unbounded]) < least]] = np.inf
    return rows


def _tail_index(ratios: Floats) -> Floats:
    """Hill's estimate of the order from which the moments of each row diverge."""
    tail = np.sort(ratios, axis=1)[:, -2 - int(_TAIL_SHARE * ratios.shape[1]) :]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(1 / np.log(tail[:, 1:] / tail[:, :1]).mean(axis=1))
