"""What a hazard fit holds, and its saved state."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from bnprel import checks
from bnprel._core import hazard as core
from bnprel.checks import Floats
from bnprel.hazard.setting import SHAPES
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, restored, stored

METHODS = ("exact", "binned", "gibbs", "sip")
FAILURES_FOR_A_LIFE = 5
"""With fewer before it, a B-life's limits miss too often."""


@dataclass(frozen=True)
class Findings:
    """Ages in the curves and change points are in units of `end`, the last age watched."""

    shape: str
    method: str
    end: float
    failures: int
    suspensions: int
    supported_from: float | None
    """The age, in the data's unit, by which enough units had failed to support a B-life."""
    chains: int
    curves: core.Curves
    mean: core.MeanHazard | None
    change_points: Floats
    law: list[Floats] | None
    """The change point's posterior: ages, their chances, and the bounds between them."""
    known_change_point: float | None
    """In the data's own unit."""
    log_evidence: float | None
    effective_draws: float | None
    life_moments: int
    """How many of the mean and variance of a life exist."""
    names: list[str]
    centres: Floats
    values: Floats
    """The covariates that the fit answers for."""
    coefficients: Floats
    """A row for each draw."""
    priors: dict[str, str]
    doubts: list[str]
    data: Lifetimes | None
    """Absent with covariates, under which no one curve describes the units."""

    def state(self) -> State:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        mean = self.mean and list(self.mean.state())
        data = None if self.data is None else stored(self.data)
        return state | {"curves": list(self.curves.state()), "mean": mean, "data": data}

    @classmethod
    def from_state(cls, state: State) -> Self:
        mean = None if state["mean"] is None else core.MeanHazard(*state["mean"])
        data = None if state.get("data") is None else restored(state["data"])
        built: State = {"curves": core.Curves(*state["curves"]), "mean": mean, "data": data}
        found = cls(**state | built)
        found._check()
        return found

    def _check(self) -> None:
        checks.choice("shape", self.shape, SHAPES)
        checks.choice("method", self.method, METHODS)
        for name in ("failures", "suspensions", "life_moments"):
            checks.whole(name, getattr(self, name), most=10**15)
        draws, columns = len(self.curves), len(self.names)
        arrays = [
            (self.change_points, (draws,)),
            (self.centres, (columns,)),
            (self.values, (columns,)),
            (self.coefficients, (draws, columns)),
        ]
        if self.law is not None:
            ages, chances, bounds = self.law
            arrays += [(ages, (len(ages),)), (chances, ages.shape), (bounds, (len(ages) + 1,))]
        ages_given = (self.known_change_point, self.supported_from)
        numbers = (*ages_given, self.log_evidence, self.effective_draws)
        texts = [*self.names, *self.doubts, *self.priors.values()]
        if not (
            1e-100 <= self.end <= 1e100
            and isinstance(self.doubts, list)
            and isinstance(self.names, list)
            and draws % checks.whole("chains", self.chains, least=1, most=draws // 4) == 0
            and all(a.shape == shape and np.all(np.abs(a) < 1e150) for a, shape in arrays)
            and (self.law is None or (self.law[1].min() >= 0 and abs(self.law[1].sum() - 1) < 1e-3))
            and all(n is None or (isinstance(n, int | float) and np.isfinite(n)) for n in numbers)
            and all(isinstance(text, str) for text in texts)
        ):
            raise ValueError("its hazard fit is damaged")
