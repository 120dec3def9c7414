"""How often `check_fit` sounds an alarm and `cross_validate` errs, on simulated data."""

import argparse
import math
import warnings
from collections.abc import Callable
from typing import Any

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from scipy import stats
from timing import Scorecard

Generator = np.random.Generator
TRUTH = br.BetaStacy.from_distribution(stats.weibull_min(2), precision=1e9)


def suspended(lives: Floats, rng: Generator, most: float = 2.0) -> br.Lifetimes:
    ends = rng.uniform(0, most, len(lives))
    return br.Lifetimes(np.minimum(lives, ends), failed=lives <= ends)


def windowed(lives: Floats, rng: Generator) -> br.Lifetimes:
    """A fleet of mixed ages, watched for one short period."""
    entry = rng.uniform(0, 1.2, len(lives))
    lives, entry = lives[lives > entry], entry[lives > entry]
    return br.Lifetimes(np.minimum(lives, entry + 0.3), failed=lives <= entry + 0.3, entry=entry)


def inspected(lives: Floats, rng: Generator) -> br.Lifetimes:
    period = rng.choice([0.2, 0.3, 0.5], len(lives))
    after = np.minimum(np.floor(lives / period), 4) * period
    return br.Lifetimes.from_intervals(after, np.where(lives < 4 * period, after + period, np.inf))


def bathtub(size: int, rng: Generator) -> Floats:
    return np.minimum(8 * rng.weibull(0.5, size), 1.2 * rng.weibull(6, size))


def weibull(data: br.Lifetimes, shape: float | None = None) -> Any:
    modes = 1 if shape is None else [br.WeibullMode(shape)]
    return br.fit_competing(data, modes, draws=150, rng=0)


def known(data: br.Lifetimes) -> Any:
    return br.fit_survival(data, prior=TRUTH)


def fleet(shape: float, rng: Generator, count: int = 12, units: int = 5) -> Any:
    """Small groups, fitted with a constant rate."""
    scales = rng.choice([0.5, 1.0], count)
    groups = {
        str(g): suspended(s * rng.weibull(shape, units), rng, 4) for g, s in enumerate(scales)
    }
    return br.fit_groups(groups, draws=150, rng=0)


def totals(spread: float, rng: Generator) -> Any:
    """Ten counts, fitted with a prior under which they all but must share one rate."""
    failures = rng.poisson(20 * np.exp(spread * rng.normal(size=10)))
    base = stats.invgamma(2, scale=0.1)
    return br.fit_groups(failures=failures, exposure=np.ones(10), base=base, concentration=1e-100)


def plant(common: float, rng: Generator) -> Any:
    """Two parts in parallel, whose system tests also have a common cause of that rate."""
    both = rng.weibull(2, (2, 30)).max(axis=0)
    whole = np.minimum(both, rng.exponential(1, 30) / max(common, 1e-9))
    lives = {"a": rng.weibull(2, 60), "b": rng.weibull(2, 60), "system": whole}
    return br.fit_system(br.parallel("a", "b"), {n: suspended(x, rng, 4) for n, x in lives.items()})


RIGHT: dict[str, Callable[[Generator], Any]] = {
    "a known curve, 100 units, suspensions": lambda r: known(suspended(r.weibull(2, 100), r)),
    "a known curve, 8 units, all failed": lambda r: known(br.Lifetimes(r.weibull(2, 8))),
    "a known curve, 300 units, late entry": lambda r: known(windowed(r.weibull(2, 300), r)),
    "a Weibull, 100 units, suspensions": lambda r: weibull(suspended(r.weibull(2, 100), r)),
    "a Weibull, 100 units, inspections": lambda r: weibull(inspected(r.weibull(2, 100), r)),
    "a Weibull, 300 rounded ages": lambda r: weibull(
        br.Lifetimes((10 * r.weibull(4, 300)).round().clip(1))
    ),
    "12 groups with constant rates": lambda r: fleet(1, r),
    "30 such groups of 2 units": lambda r: fleet(1, r, 30, 2),
    "10 totals with one rate": lambda r: totals(0, r),
    "a system of independent parts": lambda r: plant(0, r),
}
WRONG: dict[str, Callable[[Generator], Any]] = {
    "a constant rate for wear-out, 100 units": lambda r: weibull(
        suspended(r.weibull(2, 100), r), 1
    ),
    "the same, 300 units, late entry": lambda r: weibull(windowed(r.weibull(2, 300), r), 1),
    "the same, 100 units, inspections": lambda r: weibull(inspected(r.weibull(2, 100), r), 1),
    "the same, 12 groups of 5 units": lambda r: fleet(2, r),
    "one Weibull for a bathtub, 100 units": lambda r: weibull(suspended(bathtub(100, r), r, 4)),
    "one rate for 10 totals that differ": lambda r: totals(0.5, r),
    "a system with a common cause": lambda r: plant(1, r),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs, card = parser.parse_args().runs, Scorecard()
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    most = 0.05 + 2 * math.sqrt(0.05 * 0.95 / runs)
    for right, cases in ((True, RIGHT), (False, WRONG)):
        for name, make in cases.items():
            streams = np.random.default_rng(0).spawn(runs)
            checks = [br.check_fit(make(rng), replicates=300, rng=rng) for rng in streams]
            share = sum(bool(check.misfits) for check in checks) / runs
            if right:
                card.row(f"false alarms: {name}", f"{share:.0%}", "at most 5%", share <= most)
            else:
                card.row(f"caught: {name}", f"{share:.0%}")
    for name, watch, units in (("suspensions", suspended, 100), ("late entry", windowed, 300)):
        wins = misled = 0
        for rng in np.random.default_rng(1).spawn(runs):
            data = watch(rng.weibull(2, units), rng)
            fits = {"true": weibull(data), "flat": weibull(data, 1), "steps": br.fit_survival(data)}
            scores = br.cross_validate(fits)
            gaps = [scores.difference(other, "true") for other in ("flat", "steps")]
            wins += gaps[0].total < 0
            misled += any(gap.total > 2 * gap.standard_error for gap in gaps)
        card.row(f"a Weibull outscores a constant rate, {name}", f"{wins / runs:.0%}")
        measure = f"a constant rate or steps clearly outscore it, {name}"
        card.row(measure, f"{misled / runs:.0%}", "at most 5%", misled / runs <= most)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())
