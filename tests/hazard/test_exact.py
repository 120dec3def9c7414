"""The exact method against known values, the path sum and a slow sweep."""

from dataclasses import replace

import bnprel as br
import mpmath
import numpy as np
import pytest
from bnprel import _core
from bnprel.hazard.setting import settle
from bnprel.hazard.watch import Watch
from bnprel.running import Runner
from hazard_cases import CASES
from scipy import stats

from tests.reference.hazard import Problem, path_sum, s_paths, slow_sweep
from tests.reference.hazard_data import AGES, PAPER_PRIOR, THIRTEEN, doubts_allowed, fit_problem
from tests.reference.monte_carlo import assert_mean


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"change_point": 0}, -25.775475),
        ({"change_point": 0.5}, -27.768615),
        ({"change_point": 1.5}, -25.188922),
        ({"change_point": 3}, -26.637839),
        ({"change_point": 4}, -26.603352),
        ({"shape": "increasing"}, -25.775475),
        ({"shape": "decreasing"}, -26.603352),
    ],
)
def test_known_evidence(options, expected):
    fit = br.fit_hazard(THIRTEEN, prior=PAPER_PRIOR, draws=4, **options)
    assert fit.method == "exact"
    assert fit.log_evidence == pytest.approx(expected, abs=5e-7)


def test_known_mean_hazard():
    fit = br.fit_hazard(THIRTEEN, prior=PAPER_PRIOR, change_point=1.5, draws=4)
    assert fit.hazard(AGES).mean == pytest.approx([0.40207, 0.10608, 0.34832, 0.58283], abs=5e-6)


def test_the_reference_lists_catalan_many_paths():
    assert [len(s_paths(n)) for n in range(7)] == [1, 1, 2, 5, 14, 42, 132]


def small_problem(seed):
    """With ties, suspensions, and at times late entry, a floor or a generalised process."""
    rng = np.random.default_rng(seed)
    time = np.append(rng.integers(0 if seed % 2 else 1, 8, 6) / 2, 4.0)
    entry = np.where(rng.random(7) < 0.3 * (seed % 3 == 0), time / 2, 0.0)
    floor = (rng.uniform(0.3, 3), rng.uniform(0.1, 1)) if seed % 2 else None
    change_point = rng.choice(time) if floor else rng.integers(8) / 2 + 0.2
    sizes = np.exp(rng.uniform(-2, 2, 2))
    return Problem(
        time, rng.random(7) < 0.8, entry, change_point, *sizes, seed % 5 // 3 * 0.4, floor
    )


@doubts_allowed
@pytest.mark.parametrize("seed", range(20))
def test_the_sweep_equals_the_path_sum(seed):
    problem = small_problem(seed)
    fit, evidence = fit_problem(problem, draws=25), path_sum(problem)
    assert fit.log_evidence == pytest.approx(evidence, abs=1e-9)
    ages = np.array([0.13, 3.31])
    means = [np.exp(path_sum(problem.with_failure_at(age)) - evidence) for age in ages]
    np.testing.assert_allclose(fit.hazard(ages).mean, means, rtol=1e-5)


@doubts_allowed
@pytest.mark.parametrize("seed", range(5))
def test_drawn_curves_have_the_exact_reliability(seed):
    # E R(t) is the evidence with one more unit suspended at t, over that without.
    problem = replace(small_problem(seed), intensity=0.5)
    fit, ages = fit_problem(problem), np.array([0.7, 3.0, 5.0])
    more = [
        replace(
            problem,
            time=np.append(problem.time, age),
            failed=np.append(problem.failed, False),
            entry=np.append(problem.entry, 0),
        )
        for age in ages
    ]
    expected = np.exp([path_sum(one) - path_sum(problem) for one in more])
    assert_mean(fit.sample_reliability(ages, 4000), expected)


@pytest.mark.parametrize(
    ("change_point", "floor", "decimals"), [(1.7501, None, 12), (0, (1, 0.5), 12), (2, (2, 0.1), 1)]
)
@pytest.mark.filterwarnings("ignore:.*failures are tied:bnprel.ReliabilityWarning")
def test_300_failures_equal_a_slow_sweep(change_point, floor, decimals):
    data = CASES["paper 1"].simulate(355, 1)
    assert data.failures >= 300
    time = data.time.round(decimals)
    problem = Problem(time, data.failed, data.entry, change_point, 0.4, 1.0, floor=floor)
    with mpmath.workdps(40):
        expected = slow_sweep(problem)
    assert fit_problem(problem, draws=4).log_evidence == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("index", [0, 0.5])
def test_the_adjoint_mean_is_a_ratio_of_evidences_at_600_units(index):
    data, prior = (
        CASES["paper 2"].simulate(600, 2),
        br.GammaProcess(0.2, 1, floor=0.03, index=index),
    )
    fit = br.fit_hazard(data, prior=prior, change_point=3, rng=0)
    ages = np.array([0.003, 0.9, 6.1, 7.99])
    for age, mean in zip(ages, fit.hazard(ages).mean, strict=True):
        more = br.Lifetimes(
            np.append(data.time, age),
            failed=np.append(data.failed, True),
            entry=np.append(data.entry, age * (1 - 1e-12)),
        )
        after = br.fit_hazard(more, prior=prior, change_point=3, draws=4)
        assert mean == pytest.approx(np.exp(after.log_evidence - fit.log_evidence), rel=1e-5)
    assert_mean(fit._hazard_rates(ages).T, fit.hazard(ages).mean)


def test_an_unknown_change_point_is_the_average_of_known_ones():
    law, edges = stats.beta(2, 3, scale=4), np.unique([0, *THIRTEEN.time])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ages = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    fits = [br.fit_hazard(THIRTEEN, prior=PAPER_PRIOR, change_point=age, draws=4) for age in ages]
    terms = np.outer(np.diff(edges) / 2, weights).ravel() * law.pdf(ages)
    terms *= np.exp([fit.log_evidence for fit in fits])
    fit = br.fit_hazard(THIRTEEN, prior=PAPER_PRIOR, change_point=law, draws=4)
    assert fit.log_evidence == pytest.approx(np.log(terms.sum()), abs=1e-4)
    assert fit.change_point.mean == pytest.approx(ages @ terms / terms.sum(), abs=1e-4)
    at_failures = np.array([0.25, 1.9, 3.5])
    means = terms @ [one.hazard(at_failures).mean for one in fits] / terms.sum()
    np.testing.assert_allclose(fit.hazard(at_failures).mean, means, rtol=1e-4)


def test_large_fits_have_enough_change_points_and_agree_with_their_draws():
    # The finer fit also has too many states to keep, so it works them out again on its way back.
    watch, ages = Watch(CASES["paper 1"].simulate(3000, 0), Runner()), np.linspace(0.01, 0.99, 50)
    prior, plan = settle(watch, "bathtub", None).to_core(), ("exact", 500, 0, 1, bytes(32))
    usual, fine = (
        _core.hazard.fit(watch.units, prior, None, plan, _core.Control(2, None), fineness)
        for fineness in (1, 10)
    )
    assert usual["log_evidence"] == pytest.approx(fine["log_evidence"], abs=0.01)
    np.testing.assert_allclose(usual["mean"].at(ages), fine["mean"].at(ages), rtol=1e-3)
    for found in (usual, fine):
        assert_mean(found["curves"].table(ages, False).reshape(50, -1).T, found["mean"].at(ages))


def test_a_constant_hazard_is_conjugate():
    # Gamma(2, scale 1/2), 10 failures and 29.25 on test give Gamma(12, rate 31.25).
    prior = br.GammaProcess(1, 1, floor=stats.gamma(2, scale=0.5))
    fit = br.fit_hazard(THIRTEEN, "constant", prior=prior, rng=0)
    assert fit.hazard(1).mean == pytest.approx(12 / 31.25)
    assert fit.log_evidence == pytest.approx(np.log(4 * 39_916_800 / 31.25**12))
    assert_mean(fit.sample_reliability([2], 4000), (31.25 / 33.25) ** 12)
    known = br.fit_hazard(THIRTEEN, "constant", prior=br.GammaProcess(1, 1, floor=0.3))
    assert known.log_evidence == pytest.approx(10 * np.log(0.3) - 0.3 * 29.25)
