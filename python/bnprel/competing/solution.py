"""What a fit worked out, and what follows from it about the parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bnprel import checks
from bnprel._core import competing as core
from bnprel.checks import Flags, Floats
from bnprel.competing import records
from bnprel.competing.modes import ModePrior
from bnprel.io.saved import State
from bnprel.running import Runner

HUGE = 1e300
"""Stands for an infinite moment among the exact ones, which are saved as finite numbers."""
AFFORDABLE = {False: 1e9, True: 6e7}
"""The arithmetic up to which `auto` is exact, by whether any shape is unknown."""
_FEW_ROWS = 60
"""Past this many rows, condensing the ages saves time."""
METHODS = {
    "exact": "exact, with independent draws",
    "type2": "exact at the shapes of greatest evidence, with independent draws",
    "mcmc": "Markov chains, with the causes summed out",
    "gibbs": "Gibbs sampling of the causes",
}


def for_core(modes: list[ModePrior], rows: Floats) -> list[core.Mode]:
    oldest, failures = records.oldest_age(rows), records.failure_count(rows)
    return [mode.for_core(oldest, failures) for mode in modes]


def problem_of(
    modes: list[ModePrior], rows: Floats, runner: Runner, *, condensed: bool = False
) -> core.Problem:
    condensed &= len(rows) > _FEW_ROWS
    with runner.task("Sorting the data") as control:
        return core.Problem(for_core(modes, rows), rows.ravel(), condensed, control)


@dataclass(frozen=True, eq=False)
class Solution:
    modes: list[ModePrior]
    rows: Floats
    method: str
    shapes: Floats
    """By chain, draw and mode."""
    log_rates: Floats
    """The log of each mode's cumulative hazard at the oldest age, laid out like `shapes`."""
    log_evidence: float
    evidence_error: float
    exact: list[Floats] | None
    """The mixture's nodes and components, and the moments of the scales over the oldest age."""

    @cached_property
    def names(self) -> list[str]:
        return [str(mode.name) for mode in self.modes]

    @cached_property
    def oldest(self) -> float:
        return records.oldest_age(self.rows)

    @cached_property
    def core_modes(self) -> list[core.Mode]:
        return for_core(self.modes, self.rows)

    @cached_property
    def offsets(self) -> Floats:
        return np.array([mode.offset() for mode in self.core_modes])

    @cached_property
    def log_scales(self) -> Floats:
        return np.asarray(self.offsets - self.log_rates / self.shapes)

    @cached_property
    def _by_candidates(self) -> tuple[Flags, Floats]:
        return records.by_candidates(self.rows, len(self.modes))

    def nodes(self) -> tuple[Floats, Floats]:
        """An exact fit's quadrature weights, and a row of shapes for each."""
        assert self.exact is not None
        nodes = self.exact[0].reshape(-1, 2 + 2 * len(self.modes))
        return nodes[:, 0], nodes[:, 2 : 2 + len(self.modes)]

    def possible_failures(self, modes: list[int]) -> float:
        """The failures that one of these modes may have caused."""
        members, counts = self._by_candidates
        return float(counts @ members[:, modes].any(axis=1))

    def tail_power(self, growths: Floats) -> float:
        """The order below which moments exist, for a life or a product of scales.

        The chance that mode j's rate is under t ** -growths[j] falls as that power of t, times the
        mode's failures. The failures are shared out in the way that makes the sum least.
        """
        members, counts = self._by_candidates
        least = np.where(members, growths, np.inf).min(axis=1, initial=np.inf)
        prior = np.array([mode.prior_failures for mode in self.modes])
        return float(prior @ growths + counts @ least)

    def scale_powers(self) -> Floats:
        """For each mode, the order below which the moments of its scale exist."""
        growths = np.diag([mode.shape.least for mode in self.modes])
        return np.array([self.tail_power(growth) for growth in growths])

    def state(self) -> State:
        return {
            "modes": [mode.state() for mode in self.modes],
            "rows": self.rows,
            "method": self.method,
            "shapes": self.shapes,
            "log_rates": self.log_rates,
            "log_evidence": self.log_evidence,
            "evidence_error": self.evidence_error,
            "exact": self.exact,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        modes = [ModePrior.from_state(mode) for mode in state["modes"]]
        shapes, log_rates, rows = state["shapes"], state["log_rates"], state["rows"]
        if (
            shapes.shape != log_rates.shape
            or shapes.shape[2:] != (len(modes),)
            or rows.shape[1:] != (5,)
        ):
            raise ValueError("its draws or its data do not fit its modes")
        method = checks.choice("method", state["method"], METHODS)
        evidence = float(state["log_evidence"]), float(state["evidence_error"])
        return cls(modes, rows, method, shapes, log_rates, *evidence, state["exact"])
