"""Simulation-based calibration of the sampler, with the base and the concentration learned.

Fleets are drawn from the prior. If the posterior is right, the rank of the truth among its draws
is uniform. The base's prior is centred on a fixed life, since the default centre needs the data.
"""

import argparse
from dataclasses import replace

import bnprel as br
import numpy as np
from bnprel.groups.fit import fit_data
from bnprel.groups.fleet import Fleet
from bnprel.groups.priors import DEFAULT_CONCENTRATION, read_priors
from bnprel.running import Runner
from scipy import stats
from timing import Scorecard

TYPICAL_LIFE = 100.0
KEPT, THINNING, BINS = 19, 12, 10
LEAST_P_VALUE = 0.001


def ranks(groups: int, wear: bool, rng: np.random.Generator) -> dict[str, int]:
    shape = rng.uniform(0.7, 3.0) if wear else 1.0
    base_shape = (1 + rng.lognormal(np.log(2), 1.5)) / shape
    base_scale = base_shape * (TYPICAL_LIFE * rng.lognormal(0, 2)) ** shape
    concentration = rng.gamma(DEFAULT_CONCENTRATION[0], 1 / DEFAULT_CONCENTRATION[1])
    rates: list[float] = []
    for earlier in range(groups + 1):
        place = int(rng.uniform(0, earlier + concentration))
        rates.append(rates[place] if place < earlier else rng.gamma(base_shape) / base_scale)
    data = {}
    for group, rate in enumerate(rates[:groups]):
        lives = (rng.standard_exponential(rng.integers(1, 12)) / rate) ** (1 / shape)
        stops = rng.exponential(3 * TYPICAL_LIFE, len(lives))
        data[str(group)] = br.Lifetimes(np.minimum(lives, stops), failed=lives <= stops)

    priors, log_prior = read_priors(None, None, stats.uniform(0.7, 2.3) if wear else 1.0)
    fit = fit_data(
        Fleet.from_lives(data),
        replace(priors, typical_life=TYPICAL_LIFE),
        log_prior,
        method="gibbs",
        draws=KEPT * THINNING,
        warmup=100,
        chains=1,
        rng=rng,
        runner=Runner(1),
    )
    mtbfs = stats.weibull_min.mean(shape) * np.array(rates) ** (-1 / shape)
    traces = {name: trace[0, ::THINNING] for name, trace in fit._traces().items()}
    traces["mtbf"] = traces["mtbf"][:, 0]
    truths = {
        "mtbf": mtbfs[0],
        "new_group_mtbf": mtbfs[-1],
        "clusters": len(set(rates[:groups])),
        "concentration": concentration,
        "base_shape": base_shape,
        "log_base_scale": np.log(base_scale),
        "shape": shape,
    }
    return {
        name: int(np.sum(draws < truths[name]) + rng.integers(1 + np.sum(draws == truths[name])))
        for name, draws in traces.items()
    }


def p_values(fleets: int, groups: int, wear: bool) -> dict[str, float]:
    """For each quantity, a chi-squared test that its ranks are uniform."""
    rng = np.random.default_rng(groups)
    found = [ranks(groups, wear, rng) for _ in range(fleets)]
    bins = {name: [one[name] * BINS // (KEPT + 1) for one in found] for name in found[0]}
    return {
        name: float(stats.chisquare(np.bincount(places, minlength=BINS)).pvalue)
        for name, places in bins.items()
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=600)
    fleets, card = parser.parse_args().fleets, Scorecard()
    for groups, wear in [(8, False), (100, False), (20, True)]:
        found = p_values(fleets, groups, wear)
        card.row(
            f"p-values, {groups} groups{', shape learned' * wear}",
            ", ".join(f"{name} {p:.3f}" for name, p in found.items()),
            f"all above {LEAST_P_VALUE}",
            min(found.values()) > LEAST_P_VALUE,
        )
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())
