"""The samplers and the binned method against the exact one, and the comparison of shapes."""

import itertools

import bnprel as br
import numpy as np
import pytest
from bnprel import _core
from bnprel.hazard.setting import settle
from bnprel.hazard.watch import Watch
from bnprel.running import Runner
from hazard_cases import CASES
from scipy import stats

from tests.reference.hazard_data import AGES, PAPER_PRIOR, THIRTEEN, doubts_allowed
from tests.reference.monte_carlo import SIGMAS

pytestmark = doubts_allowed
SMOOTH = br.GammaProcess(0.3, 1, floor=stats.gamma(2, scale=0.1), index=0.5)
SETTINGS = {
    "known": {"prior": PAPER_PRIOR, "change_point": 1.5},
    "unknown": {"prior": PAPER_PRIOR},
    "increasing": {"prior": PAPER_PRIOR, "shape": "increasing"},
    "default": {},
    "at a failure": {"change_point": 1.9},
    "generalised": {"prior": SMOOTH},
}


def log_evidence(data, method, fineness, shape="bathtub", prior=None, change_point=None):
    """In units of the last age, with a multiple of the usual number of bins."""
    watch, plan = Watch(data, Runner()), (method, 0, 0, 1, bytes(32))
    prior, control = settle(watch, shape, prior, change_point).to_core(), _core.Control(1, None)
    return _core.hazard.fit(watch.units, prior, None, plan, control, fineness)["log_evidence"]


def assert_agrees(data, method, options, ages):
    """Independent short runs give the Monte Carlo error, whatever the diagnostics say."""
    # More runs tighten Student's limit, but importance weights are too skewed for very short ones.
    count, draws = (12, 300) if method == "sip" else (24, 105)
    exact = br.fit_hazard(data, method="exact", draws=4, **options)
    runs = [
        br.fit_hazard(data, method=method, draws=draws, warmup=20, chains=1, rng=seed, **options)
        for seed in range(count)
    ]

    def answers(fit):
        turn = fit.change_point.mean if fit.change_point else 0
        return np.array([*fit.hazard(ages).mean, turn])

    found = np.array([[*answers(run), *run._hazard_rates(ages).mean(axis=1)] for run in runs])
    expected = np.append(answers(exact), exact.hazard(ages).mean)
    if method == "sip":
        # Pooled as one sample, since each run's own ratio is biased.
        weights = np.exp([run.log_evidence - exact.log_evidence for run in runs])
        found = np.column_stack([(found - expected) * weights[:, None], weights - 1])
        expected = 0
    allowed = stats.t.isf(stats.norm.sf(SIGMAS - 1), count - 1) * stats.sem(found) + 1e-9
    assert np.all(np.abs(found.mean(axis=0) - expected) <= allowed)


@pytest.mark.parametrize("method", ["gibbs", "sip"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_samplers_agree_with_the_sweep(method, setting):
    assert_agrees(THIRTEEN, method, SETTINGS[setting], AGES)


@pytest.mark.parametrize("method", ["gibbs", "sip"])
@pytest.mark.parametrize("setting", ["default", "known"])
def test_samplers_agree_with_the_sweep_at_300_failures(method, setting):
    # Here the importance weights are worth a few dozen draws, which sets their error.
    data, options = CASES["paper 1"].simulate(355, 1), SETTINGS[setting]
    exact = br.fit_hazard(data, draws=250, rng=0, **options).hazard(AGES)
    fit = br.fit_hazard(data, method=method, draws=250, warmup=50, rng=0, **options)
    error = exact.sd / np.sqrt(fit.diagnostics.ess)
    assert np.all(np.abs(fit.hazard(AGES).mean - exact.mean) < SIGMAS * error)


@pytest.mark.parametrize(
    ("method", "doubt"), [("gibbs", "not mixed"), ("sip", "weights are worth")]
)
def test_a_short_run_says_so(method, doubt):
    with pytest.warns(br.ReliabilityWarning, match=doubt):
        fit = br.fit_hazard(THIRTEEN, method=method, draws=20, rng=0)
    assert fit.diagnostics.ess < 400
    assert doubt in " ".join(fit.summary().split())


@pytest.mark.parametrize(
    ("case", "options", "allowed"),
    [
        ("paper 1", {}, 0.1),
        ("Weibull 0.4", {"shape": "decreasing"}, 0.1),
        ("paper 2", {"prior": SMOOTH, "change_point": 3}, 0.2),
    ],
)
def test_binning_moves_the_answers_by_the_stated_share_of_their_spread(case, options, allowed):
    data, ages = CASES[case].simulate(1500, 3), CASES[case].middles(40)
    exact, binned = (
        br.fit_hazard(data, method=method, draws=400, rng=0, **options)
        for method in ("exact", "binned")
    )
    evidence = binned.log_evidence
    if "prior" in options:
        # Crossing a bin in one implicit step errs in proportion to its width, which only this
        # process's many small jumps make large. Twice the bins halve that, so it can be taken out.
        finer = log_evidence(data, "binned", 2, **options) - data.failures * np.log(data.time.max())
        evidence += 2 * (finer - evidence)
    assert evidence == pytest.approx(exact.log_evidence, abs=0.5)
    for question in ("hazard", "reliability"):
        truth, rough = (getattr(fit, question)(ages) for fit in (exact, binned))
        assert np.sqrt(np.mean(((rough.mean - truth.mean) / truth.sd) ** 2)) < allowed
        assert np.median(rough.sd / truth.sd) == pytest.approx(1, abs=allowed)


def test_finer_bins_close_in_on_the_exact_evidence():
    data = CASES["Weibull 0.4"].simulate(300, 3)
    exact = log_evidence(data, "exact", 1, "decreasing")
    # The error is that of a quadrature over where each jump lies. Sixteen times the bins divide it
    # by at least 4, which is the rate that edges at random would give.
    gaps = [abs(log_evidence(data, "binned", bins, "decreasing") - exact) for bins in (0.25, 4)]
    assert gaps[1] < gaps[0] / 4


def test_auto_bins_a_large_data_set_and_finds_its_hazard():
    case = CASES["paper 1"]
    fit, ages = br.fit_hazard(case.simulate(50_000, 0), draws=100, rng=0), np.array([0.25, 2, 3.5])
    band = fit.hazard(ages)
    assert fit.method == "binned"
    assert np.all(np.abs(band.mean - case.rate(ages)) < SIGMAS * band.sd)
    assert np.all(band.sd < 0.03 * band.mean)


@pytest.mark.parametrize("case", CASES)
def test_simulated_hazards_mostly_come_out_as_what_they_are(case):
    found = (br.compare_shapes(CASES[case].simulate(1000, seed)) for seed in range(5))
    right = (one for one in found if max(one, key=one.get) == CASES[case].shape)
    assert len(list(itertools.islice(right, 4))) == 4


def test_shapes_are_weighed_by_their_evidence():
    chances = br.compare_shapes(THIRTEEN, prior=PAPER_PRIOR)
    logs = [br.fit_hazard(THIRTEEN, s, prior=PAPER_PRIOR, draws=4).log_evidence for s in chances]
    np.testing.assert_allclose(list(chances.values()), np.exp(logs) / np.exp(logs).sum())
    # With no floor, an increasing hazard starts at 0.
    assert br.compare_shapes([0, 1, 2], prior=PAPER_PRIOR)["increasing"] == 0
