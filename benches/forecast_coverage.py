"""How often a fleet forecast's 90% interval holds the failures that follow. All data is simulated.

Each trial fits new life data and forecasts a fleet. Its interval is scored on the same 1,000 runs
of that fleet under the true distribution.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from scipy import stats
from timing import Scorecard

LEVEL, TARGET = 0.90, (0.87, 0.95)
STOP, RUNS = 100.0, 1000
WEIBULL, STEADY = stats.weibull_min(2, scale=100), stats.expon(scale=120)
SPARE = stats.weibull_min(1.5, scale=70)
PLANT = br.series("motor", br.parallel("left", "right"))
FLEET_AGES = np.array([0.0, 10, 20, 30, 40, 50])


@dataclass(frozen=True)
class Case:
    name: str
    fit: Callable[[np.random.Generator], br.Posterior]
    lives: Callable[[int, np.random.Generator], Floats]
    each: int
    """The units at each of `FLEET_AGES`."""
    period: float = 20.0
    replaced: bool = False


def tested(life: Any, units: int, rng: np.random.Generator) -> br.Lifetimes:
    lives = life.rvs(units, rng)
    return br.Lifetimes(np.minimum(lives, STOP), failed=lives < STOP)


def plant_lives(size: int, rng: np.random.Generator) -> Floats:
    return np.asarray(np.minimum(WEIBULL.rvs(size, rng), SPARE.rvs((2, size), rng).max(axis=0)))


def survival(rng: np.random.Generator) -> br.Posterior:
    fit: br.Posterior = br.fit_survival(tested(WEIBULL, 100, rng))
    return fit


def system(rng: np.random.Generator) -> br.Posterior:
    parts = {"motor": WEIBULL, "left": SPARE, "right": SPARE}
    return br.fit_system(PLANT, {name: tested(life, 100, rng) for name, life in parts.items()})


def competing(rng: np.random.Generator) -> br.Posterior:
    return br.fit_competing(tested(WEIBULL, 100, rng), 1, draws=500, rng=rng)


def hazard(rng: np.random.Generator) -> br.Posterior:
    return br.fit_hazard(tested(WEIBULL, 100, rng), "increasing", draws=500, rng=rng)


def mixture(rng: np.random.Generator, precision: float = 1) -> br.Posterior:
    data, prior = tested(STEADY, 60, rng), br.MixtureOfDirichlet(precision=precision)
    fit: br.Posterior = br.fit_survival(data, prior=prior, draws=250, warmup=50, chains=2, rng=rng)
    return fit


def group(rng: np.random.Generator) -> br.Posterior:
    lives = {"ours": STEADY, "better": stats.expon(scale=300), "worse": stats.expon(scale=50)}
    data = {name: tested(life, 60, rng) for name, life in lives.items()}
    base = stats.invgamma(2, scale=150)
    return br.fit_groups(data, base=base, concentration=2, draws=500, rng=rng)["ours"]


CASES = [
    Case("survival", survival, WEIBULL.rvs, 15),
    Case("survival", survival, WEIBULL.rvs, 1500),
    Case("survival, replaced", survival, WEIBULL.rvs, 30, 45, replaced=True),
    Case("system", system, plant_lives, 10),
    Case("system", system, plant_lives, 1000),
    Case("competing", competing, WEIBULL.rvs, 15),
    Case("competing", competing, WEIBULL.rvs, 1500),
    Case("hazard", hazard, WEIBULL.rvs, 15),
    Case("hazard", hazard, WEIBULL.rvs, 1500),
    Case("mixture of Dirichlet, precision 20", partial(mixture, precision=20), STEADY.rvs, 50),
    Case("one group", group, STEADY.rvs, 12),
    Case("one group, replaced", group, STEADY.rvs, 100, 100, replaced=True),
    Case("mixture of Dirichlet, default prior", mixture, STEADY.rvs, 50),
]


def run_fleet(case: Case, rng: np.random.Generator) -> int:
    failures = 0
    for age in FLEET_AGES:
        lives = case.lives(4 * case.each + 50, rng)
        times = lives[lives > age][: case.each] - age
        assert len(times) == case.each
        while (times := times[times <= case.period]).size:
            failures += len(times)
            times = times + (case.lives(len(times), rng) if case.replaced else np.inf)
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--trials", type=int, default=100, help="a large fleet gets three times this"
    )
    parser.add_argument("--only", default="", help="run the cases whose names start with this")
    options, card = parser.parse_args(), Scorecard()
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    for seed, case in enumerate(CASES):
        if not case.name.startswith(options.only):
            continue
        rng, outcomes = np.random.default_rng(seed), []
        futures = np.array([run_fleet(case, rng) for _ in range(RUNS)])
        # A large fleet's count hardly varies, so each trial is all but a plain hit or miss.
        for _ in range(options.trials * (3 if futures.mean() > 100 else 1)):
            forecast = br.forecast_failures(
                case.fit(rng),
                FLEET_AGES,
                case.period,
                count=case.each,
                replaced=case.replaced,
                level=LEVEL,
            ).failures
            outcomes.append([np.mean(futures < forecast.lower), np.mean(futures > forecast.upper)])
        below, above = np.mean(outcomes, axis=0)
        covered, error = 1 - below - above, stats.sem(np.sum(outcomes, axis=1))
        card.row(
            f"{case.name}: {case.each * len(FLEET_AGES):,} units, {futures.mean():,.0f} failures",
            f"{covered:.1%} ± {error:.1%} ({below:.1%} below, {above:.1%} above)",
            "87 to 95%",
            TARGET[0] <= covered <= TARGET[1],
        )
    return int(card.missed)


if __name__ == "__main__":
    sys.exit(main())
