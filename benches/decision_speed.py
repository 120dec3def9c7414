"""The time that each decision takes on the aircraft example, from a fit that is new each time."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bnprel as br
import numpy as np
from bnprel.cli.system_file import SystemFile
from timing import Scorecard, median_seconds

MODEL = SystemFile(Path(__file__).parents[1] / "examples" / "aircraft" / "model.toml")
MILLION = np.random.default_rng(1).uniform(0, 0.6, 1_000_000)
DECISIONS: dict[str, Callable[[br.Posterior], object]] = {
    "requirement": lambda fit: br.requirement_probability(fit, 0.02, 0.9),
    "demonstration": lambda fit: br.plan_demonstration(fit, 0.02, 0.93),
    "demonstration with an assurance": lambda fit: br.plan_demonstration(
        fit, 0.02, 0.93, assurance=0.6
    ),
    "forecast, 3 ages": lambda fit: br.forecast_failures(fit, [0, 0.2, 0.4], 0.1, count=50),
    "forecast, 3 ages, replaced": lambda fit: br.forecast_failures(
        fit, [0, 0.2, 0.4], 0.1, count=50, replaced=True
    ),
    "forecast, a million distinct ages": lambda fit: br.forecast_failures(fit, MILLION, 0.1),
    "forecast, a million distinct ages, replaced": lambda fit: br.forecast_failures(
        fit, MILLION, 0.1, replaced=True
    ),
    "remaining life": lambda fit: br.remaining_life(fit, 0.2),
    "replacement age": lambda fit: br.replacement_age(fit, planned_cost=1, failure_cost=5),
    "burn-in": lambda fit: br.burn_in_time(fit, 0.2, scrap_cost=0.2),
}


def fit_and(decide: Callable[[br.Posterior], object]) -> None:
    decide(br.fit_system(MODEL.structure, MODEL.data))


def main() -> int:
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    card = Scorecard()
    times = median_seconds(*(partial(fit_and, each) for each in DECISIONS.values()), runs=3)
    for name, seconds in zip(DECISIONS, times, strict=True):
        card.row(name, f"{seconds:.3f} s", "under 1 s", seconds < 1)
    return int(card.missed)


if __name__ == "__main__":
    sys.exit(main())
