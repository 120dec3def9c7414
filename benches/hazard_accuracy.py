"""Error and coverage of the default bathtub fit, on simulated data.

python benches/hazard_accuracy.py [--peer | --lives] [--cases NAME ...] [--units N] [--repeats N]

--peer fits the same data sets with a piecewise-constant random walk in PyMC instead.
--lives gives the coverage of B-lives, which is what a warranty rests on.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from hazard_cases import CASES
from timing import Scorecard

Estimator = Callable[[br.Lifetimes, Floats], tuple[Floats, Floats, Floats]]
PEER_BINS = 40
MOST_ERROR = 0.12


def bathtub(data: br.Lifetimes, ages: Floats) -> tuple[Floats, Floats, Floats]:
    band = br.fit_hazard(data, draws=250, rng=0, threads=1).hazard(ages)
    return band.mean, band.lower, band.upper


def random_walk() -> Estimator:
    """A Gaussian random walk in the log hazard over equal bins, with an unknown step size."""
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        failures, exposure = (
            pm.Data(name, np.ones(PEER_BINS)) for name in ("failures", "exposure")
        )
        step, logs = pm.HalfNormal("step", 1), pm.Flat("logs", shape=PEER_BINS)
        pm.Potential("walk", pm.logp(pm.Normal.dist(0, step), logs[1:] - logs[:-1]).sum())
        pm.Potential("lives", (failures * logs - exposure * pm.math.exp(logs)).sum())
    compiled = nutpie.compile_pymc_model(model)

    def estimate(data: br.Lifetimes, ages: Floats) -> tuple[Floats, Floats, Floats]:
        edges = np.linspace(0, data.time.max(), PEER_BINS + 1)
        counts = np.histogram(data.time[data.failed], edges)[0].astype(float)
        watched = np.diff(np.minimum(data.time[:, None], edges).sum(axis=0))
        trace = nutpie.sample(
            compiled.with_data(failures=counts, exposure=watched),
            draws=1000,
            tune=400,
            chains=2,
            cores=1,
            seed=0,
            progress_bar=False,
        )
        rates = np.exp(trace.posterior["logs"].values.reshape(-1, PEER_BINS))
        rates = rates[:, np.minimum(np.searchsorted(edges, ages), PEER_BINS) - 1]
        lower, upper = np.quantile(rates, [0.025, 0.975], axis=0)
        return rates.mean(axis=0), lower, upper

    return estimate


def lives(names: list[str], units: int, repeats: int) -> None:
    card, fractions = Scorecard(), np.array([0.01, 0.1, 0.5])
    for name in names:
        case, truth, covered = CASES[name], CASES[name].age_at(-np.log1p(-fractions)), []
        for seed in range(repeats):
            fit = br.fit_hazard(case.simulate(units, seed), draws=250, rng=0, threads=1)
            life = fit.life(fractions)
            covered.append((life.lower <= truth) & (truth <= life.upper))
        shares = ", ".join(f"{share:.0%}" for share in np.mean(covered, axis=0))
        card.row(f"{name}: coverage of the 95% limits on B1, B10 and B50", shares)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--lives", action="store_true")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--units", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=20)
    options = parser.parse_args()
    if options.lives:
        warnings.simplefilter("ignore", br.ReliabilityWarning)
        lives(options.cases, options.units, options.repeats)
        return 0
    estimate, card = random_walk() if options.peer else bathtub, Scorecard()
    for name in options.cases:
        case, errors, covered, start = CASES[name], [], [], time.process_time()
        # Closer near 0, where a falling Weibull hazard has no bound.
        edges = case.end * np.linspace(0, 1, 1001) ** 3
        ages, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        truth = case.rate(ages)
        for seed in range(options.repeats):
            mean, lower, upper = estimate(case.simulate(options.units, seed), ages)
            errors.append(np.abs(mean - truth) @ widths)
            covered.append(((lower <= truth) & (truth <= upper)) @ widths / case.end)
        error = np.mean(errors)
        spread, doubt = np.std([errors, covered], axis=1) / np.sqrt(options.repeats)
        seconds = (time.process_time() - start) / options.repeats
        has_target = name == "paper 1" and options.units == 3000 and not options.peer
        card.row(
            f"{name}: integrated absolute error; coverage of the 95% band; CPU time",
            f"{error:.3f} ± {spread:.3f}; {np.mean(covered):.1%} ± {doubt:.1%}; {seconds:.2f} s",
            f"error under {MOST_ERROR}" * has_target,
            bool(not has_target or error < MOST_ERROR),
        )
    return card.missed


if __name__ == "__main__":
    sys.exit(main())
