"""Simulation-based calibration of `fit_competing`, and how often `compare_modes` is right.

Parameters drawn from the prior must rank uniformly among the posterior's draws.
"""

import argparse
import warnings
from typing import Any

import bnprel as br
import numpy as np
from numpy.typing import NDArray
from scipy import stats

SHAPES = [stats.uniform(0.3, 0.7), stats.lognorm(0.4, scale=2.5), stats.uniform(4, 4)]
A, B = 3.0, 4.0
RANKS = 20
STUDIES = {
    "exact": ("exact", 2, 12, False),
    "gibbs": ("gibbs", 2, 30, False),
    "gibbs, three modes": ("gibbs", 3, 30, False),
    "mcmc": ("mcmc", 2, 150, False),
    "mcmc, three modes": ("mcmc", 3, 30, False),
    "mcmc, intervals": ("mcmc", 2, 40, True),
}


def simulate(
    shapes: Any, scales: Any, units: int, intervals: bool, rng: np.random.Generator
) -> tuple[br.Lifetimes, list[Any]]:
    """A test stopped at 1.5, with a fifth of the causes known and a fifth narrowed to two."""
    lives = scales * rng.weibull(shapes, (units, len(shapes)))
    time, cause = np.minimum(lives.min(axis=1), 1.5), lives.argmin(axis=1)
    # The pair is the cause and a neighbour on either side, so that masking says nothing more.
    pairs = np.c_[cause, (cause + rng.choice([-1, 1], units)) % len(shapes)]
    causes = [[cause[i], pairs[i].tolist(), None, None, None][i % 5] for i in range(units)]
    if intervals:
        after = np.floor(time * 2) / 2
        return br.Lifetimes.from_intervals(after, np.where(time < 1.5, after + 0.5, np.inf)), causes
    entry = rng.choice([0, 0.3], units)
    seen = time > entry
    data = br.Lifetimes(time[seen], failed=time[seen] < 1.5, entry=entry[seen])
    return data, [cause for cause, kept in zip(causes, seen, strict=True) if kept]


def ranks(study: str, repeats: int, assumed_b: float = B) -> NDArray[np.intp]:
    """For each repeat, the rank of every true shape and scale, and of R(1)."""
    method, count, units, intervals = STUDIES[study]
    rng, found = np.random.default_rng(0), []
    modes = [br.WeibullMode(shape, a=A, b=assumed_b) for shape in SHAPES[:count]]
    options: dict[str, Any] = {
        "method": method,
        "chains": 1,
        "draws": 10 * (RANKS - 1),
        "warmup": 100,
    }
    for _ in range(repeats):
        shapes = np.array([shape.rvs(random_state=rng) for shape in SHAPES[:count]])
        scales = (B / rng.gamma(A, size=count)) ** (1 / shapes)
        data, causes = simulate(shapes, scales, units, intervals, rng)
        with warnings.catch_warnings(action="ignore", category=br.ReliabilityWarning):
            traces = br.fit_competing(data, modes, causes=causes, rng=rng, **options)._traces()
        shape, scale = traces["shape"][0, ::10], traces["scale"][0, ::10]
        draws = np.column_stack([shape, scale, (scale**-shape).sum(axis=1)])
        found.append((draws < np.r_[shapes, scales, np.sum(scales**-shapes)]).sum(axis=0))
    return np.array(found)


def least_p_value(found: NDArray[np.intp]) -> float:
    """The least chi-square p-value over the quantities, times their number."""
    counts = [np.bincount(column * 5 // RANKS, minlength=5) for column in found.T]
    return min(1.0, len(counts) * min(float(stats.chisquare(count).pvalue) for count in counts))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=500)
    repeats, least = parser.parse_args().repeats, 1.0
    print("| sampler | p-value of uniform ranks |\n| --- | --- |")
    for study in STUDIES:
        least = min(least, p_value := least_p_value(ranks(study, repeats)))
        print(f"| {study} | {p_value:.2f} |", flush=True)
    print("\n| true shapes, 200 failures | chose 1 | 2 | 3 |\n| --- | --- | --- | --- |")
    rng = np.random.default_rng(0)
    for shapes, scales in [([2.0], [1]), ([0.5], [1]), ([0.5, 4.0], [2, 1])]:
        chosen = [0, 0, 0]
        for _ in range(repeats // 50):
            lives = (np.array(scales) * rng.weibull(shapes, (200, len(shapes)))).min(axis=1)
            chosen[np.argmax(list(br.compare_modes(lives, draws=250, rng=rng).values()))] += 1
        print(f"| {shapes} | {' | '.join(map(str, chosen))} |", flush=True)
    return int(least < 0.001)


if __name__ == "__main__":
    raise SystemExit(main())
