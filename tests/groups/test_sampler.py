"""The sampler, against the exact method and against quadrature."""

import os
import signal
import threading
import time

import bnprel as br
import groups_calibration
import numpy as np
import pytest
from groups_fleets import fleet
from scipy import stats

from tests.reference.groups import Listing, learned_base
from tests.reference.monte_carlo import SIGMAS

BASE = stats.invgamma(3, scale=200)
PLANES = {"failures": [21, 14, 24, 27, 23, 12], "exposure": [1361, 1177, 2004, 1416, 1866, 1064]}
CHAINS = {"method": "gibbs", "chains": 4, "draws": 4000, "rng": 0}


def assert_chain_mean(trace, expected, also=None):
    """The error comes from the means of 40 batches. `also` should be no less accurate."""
    batches = trace.reshape(40, -1, *trace.shape[2:]).mean(axis=1)
    # A rare event may not have been seen at all.
    allowed = SIGMAS * batches.std(axis=0, ddof=1) / np.sqrt(40) + 5 / np.prod(trace.shape[:2])
    for found in [batches.mean(axis=0), *([] if also is None else [also])]:
        assert np.all(np.abs(found - expected) <= allowed), (found, expected, allowed)


def new_group_means(problem, traces):
    """Its mean given each draw. Its own draws may have no variance, so no error could be found."""
    if "base" in problem:
        fresh = problem["base"].mean()
    else:
        fresh = np.exp(traces["log_base_scale"]) / (traces["base_shape"] - 1)
    groups = traces["mtbf"].shape[-1]
    joins = groups / (groups + traces.get("concentration", problem.get("concentration")))
    return joins * traces["mtbf"].mean(axis=-1) + (1 - joins) * fresh


def fourteen():
    _, failures, exposure = fleet(14, np.random.default_rng(1))
    return {"failures": failures, "exposure": exposure, "base": BASE}


@pytest.mark.parametrize(
    "problem",
    [
        PLANES | {"base": BASE, "concentration": 1},
        PLANES | {"base": BASE, "concentration": stats.gamma(1)},
        PLANES | {"base": BASE, "concentration": stats.gamma(0.01, scale=100)},
        PLANES | {"base": BASE, "concentration": np.inf},
        PLANES | {"concentration": np.inf},
        PLANES,
        fourteen(),
        # Two pairs, which moves of one group at a time would hardly ever join or part.
        {"failures": [1e6] * 4, "exposure": [1e8, 1e8, 1.0035e8, 1.0035e8], "base": BASE},
        # A base so far from the data that every weight in a sweep underflows.
        pytest.param(
            {"failures": [5, 3, 4], "exposure": [1, 3, 2], "base": stats.invgamma(90, scale=4e4)},
            marks=pytest.mark.filterwarnings("ignore:.*conflict with base"),
        ),
    ],
)
def test_sampling_agrees_with_the_exact_posterior(problem):
    exact, fit = br.fit_groups(**problem, method="exact"), br.fit_groups(**problem, **CHAINS)
    traces, groups = fit._traces(), len(fit.names)
    assert (fit.method, fit.log_evidence) == ("gibbs", None)
    assert_chain_mean(traces["mtbf"], exact.mtbf.mean, fit.mtbf.mean)
    assert_chain_mean((traces["mtbf"] - exact.mtbf.mean) ** 2, exact.mtbf.sd**2, fit.mtbf.sd**2)
    lower = [exact[name].mean_life(guard=False).lower for name in exact]
    assert_chain_mean(traces["mtbf"] < lower, 0.025)
    assert_chain_mean(traces["mtbf"] < 80, exact.probability_worse(80), fit.probability_worse(80))
    assert_chain_mean(new_group_means(problem, traces), exact.mean(), fit.mean())
    assert_chain_mean(np.exp(-50 / traces["new_group_mtbf"]), exact.sf(50), fit.sf(50))
    same = traces["mtbf"][..., None] == traces["mtbf"][..., None, :]
    assert_chain_mean(same, exact.similarity(), fit.similarity())
    if "clusters" in traces:
        counts = traces["clusters"][..., None] == np.arange(1, groups + 1)
        assert_chain_mean(
            counts, exact.cluster_count_probabilities, fit.cluster_count_probabilities
        )
    if "concentration" in traces:
        assert_chain_mean(traces["concentration"], exact.concentration.mean)


@pytest.mark.filterwarnings("ignore:.*pulls the learned shape")
@pytest.mark.parametrize("known_base", [False, True])
def test_a_learned_shape_agrees_with_quadrature(known_base):
    rng = np.random.default_rng(2)
    lives = np.array([[3.0], [4.0], [9.0]]) * rng.weibull(2, (3, 9))
    entry = np.where(lives > 3, 2.0, 0.0)
    ages, failed = np.minimum(lives, 8), lives < 8
    data = {str(g): br.Lifetimes(ages[g], failed=failed[g], entry=entry[g]) for g in range(3)}
    prior, base = stats.gamma(4, loc=0.8, scale=0.4), stats.invgamma(3, scale=50)
    fit = br.fit_groups(data, shape=prior, base=base if known_base else None, **CHAINS)

    shape, failures = np.arange(0.85, 5, 0.1), failed.sum(axis=1)
    exposure = (ages[..., None] ** shape - entry[..., None] ** shape).sum(axis=1)
    log_prior = prior.logpdf(shape) + np.log(shape * ages[failed, None] ** (shape - 1)).sum(axis=0)
    a, b = 3.0, 50.0
    if not known_base:
        at, likeness, level = (x.ravel() for x in np.mgrid[: len(shape), -6:7:0.5, -3:3:0.06])
        shape, exposure, log_prior = (x[..., at.astype(int)] for x in (shape, exposure, log_prior))
        a, b, of_base = learned_base(failures, exposure.sum(axis=0), shape, likeness, level)
        log_prior += of_base
    listing, traces = Listing(failures, exposure, a, b, (2.0, 0.5), shape, log_prior), fit._traces()
    assert_chain_mean(traces["shape"], listing.weights.sum(axis=0) @ shape, fit.shape.mean)
    assert_chain_mean(traces["mtbf"], [listing.mean_and_sd(g)[0] for g in range(3)], fit.mtbf.mean)
    assert_chain_mean(traces["clusters"][..., None] == [1, 2, 3], listing.count_probabilities())
    band = fit[2].reliability(6, given=2)
    error = SIGMAS * band.sd / np.sqrt(fit.diagnostics.ess)
    assert band.mean == pytest.approx(listing.reliability_moment(2, 6, given=2), abs=error)


def test_ranks_are_uniform_with_the_base_learned():
    found = groups_calibration.p_values(150, 8, wear=False)
    assert min(found.values()) > groups_calibration.LEAST_P_VALUE, found


def test_a_large_fleet_is_sorted_and_beats_no_pooling():
    lives, failures, exposure = fleet(200, np.random.default_rng(3))
    fit = br.fit_groups(failures=failures, exposure=exposure, draws=1250, rng=0)
    assert fit.method == "gibbs"
    errors = [np.mean(np.log(guess / lives) ** 2) for guess in (fit.mtbf.mean, fit.mtbf_mle)]
    assert errors[0] < errors[1]
    clusters = [lives[list(map(int, names))] for names in fit.partition() if len(names) > 10]
    assert [np.median(cluster) for cluster in clusters] == [50, 100, 300]
    assert "the worst 30 and best 10 of 200" in fit.summary()
    assert np.array_equal(fit.similarity(["7", 3]), fit.similarity()[np.ix_([7, 3], [7, 3])])


def test_short_chains_say_so():
    with pytest.warns(br.ReliabilityWarning, match="have not mixed"):
        fit = br.fit_groups(**PLANES, method="gibbs", draws=20, rng=0)
    assert "have not mixed" in fit[0].summary()
    assert fit.to_arviz().posterior["mtbf"].shape == (4, 20, 6)


@pytest.mark.parametrize(
    ("groups", "options"),
    [(3000, {"warmup": 10**7, "threads": 8}), (18, {"method": "exact", "base": BASE})],
)
def test_ctrl_c_stops_either_method(groups, options):
    _, failures, exposure = fleet(groups, np.random.default_rng(0))
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    start = time.monotonic()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        br.fit_groups(failures=failures, exposure=exposure, **options)
    timer.join()
    assert time.monotonic() - start < 1.2
