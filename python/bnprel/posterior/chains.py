"""Markov chains: how long they run, whether they mixed, and their export to ArviZ."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnprel import _core, checks
from bnprel.checks import Floats
from bnprel.running import Runner

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
_MOST_KEPT_VALUES = 200_000_000
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class ChainPlan:
    """A sampler's `draws` (kept, for each chain), `warmup` and `chains`, checked."""

    draws: int
    warmup: int
    chains: int

    def __post_init__(self) -> None:
        checks.whole("draws", self.draws, least=4)
        checks.whole("warmup", self.warmup)
        checks.whole("chains", self.chains, least=1, most=1024)

    def check_size(self, values_per_draw: int) -> None:
        """Refuse, before anything is allocated, draws that would not fit in memory."""
        if int(self.draws) * int(self.chains) * values_per_draw > _MOST_KEPT_VALUES:
            raise ValueError(
                f"draws is {self.draws:,}, but {self.chains} such chains of {values_per_draw:,} "
                f"values a draw pass the limit of {_MOST_KEPT_VALUES:,} kept values"
            )


@dataclass(frozen=True)
class Diagnostics:
    """The worst, over what a fit reports, of the rank-normalised bulk and tail effective sample
    sizes, and of the rank-normalised split R-hat."""

    ess: float
    r_hat: float

    def __str__(self) -> str:
        return f"effective draws {self.ess:,.0f}, R-hat {self.r_hat:.3f}"


def diagnose(traces: Mapping[str, Floats], runner: Runner) -> Diagnostics:
    """Each trace has the shape (chains, draws, ...)."""
    ess, r_hat = np.inf, 1.0
    with runner.task("Checking the chains") as control:
        for trace in traces.values():
            chains, draws = trace.shape[:2]
            series, step = (
                trace.reshape(chains * draws, -1),
                1 + _VALUES_AT_ONCE // (chains * draws),
            )
            for first in range(0, series.shape[1], step):
                flat = np.ascontiguousarray(series[:, first : first + step].T, dtype=float).ravel()
                found = _core.mixing(flat, chains, draws, control).reshape(-1, 3)
                ess, r_hat = min(ess, found[:, :2].min()), max(r_hat, found[:, 2].max())
    return Diagnostics(float(ess), float(r_hat))


def mixing_doubts(diagnostics: Diagnostics | None) -> list[str]:
    if diagnostics is None or (
        diagnostics.r_hat <= MOST_R_HAT and diagnostics.ess >= FEWEST_EFFECTIVE_DRAWS
    ):
        return []
    return [
        f"the chains have not mixed well ({diagnostics}; wanted at least "
        f"{FEWEST_EFFECTIVE_DRAWS} and at most {MOST_R_HAT}), so the answers may be off. "
        "Raise draws= and warmup="
    ]


def to_arviz(traces: Mapping[str, Floats]) -> Any:
    try:
        with warnings.catch_warnings():
            # ArviZ 0.23 announces its next version on import.
            warnings.simplefilter("ignore", FutureWarning)
            import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    posterior = {name: np.array(trace) for name, trace in traces.items()}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=posterior)
    return arviz.from_dict({"posterior": posterior})
