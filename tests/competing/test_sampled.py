"""Both samplers, against the exact posterior and by calibration."""

import bnprel as br
import competing_calibration as calibration
import numpy as np
import pytest
from scipy import integrate, stats

from tests.competing.paper import AGES, KNOWN, LIVES, UNKNOWN


def assert_agrees(sampled, exact, ages):
    error = 4.5 / np.sqrt(sampled.diagnostics.ess)
    for found, expected in [
        (sampled.reliability(ages), exact.reliability(ages)),
        (sampled.shape, exact.shape),
    ]:
        assert np.all(np.abs(found.mean - expected.mean) <= error * expected.sd)
    assert sampled.log_evidence == pytest.approx(
        exact.log_evidence, abs=4.5 * sampled._solution.evidence_error
    )
    # The chance of a cause has a spread of at most a half.
    np.testing.assert_allclose(
        sampled.cause_probabilities, exact.cause_probabilities, atol=error / 2
    )


@pytest.mark.parametrize("method", ["mcmc", "gibbs"])
@pytest.mark.parametrize(
    "modes",
    [
        KNOWN,
        UNKNOWN,
        1,
        2,
        [*KNOWN, br.WeibullMode(5)],
        [UNKNOWN[0], br.WeibullMode(1), br.WeibullMode()],
    ],
    ids=["known", "unknown", "one default", "two default", "three known", "three mixed"],
)
def test_sampled_and_exact_agree(method, modes):
    data = br.Lifetimes([*LIVES[:12], 1500], failed=np.arange(13) < 12, count=[1] * 11 + [3, 4])
    sampled = br.fit_competing(data, modes, method=method, draws=5000, rng=1)
    assert sampled.method == method
    assert_agrees(sampled, br.fit_competing(data, modes, method="exact", draws=50, rng=1), AGES)


def test_condensed_ages_with_late_entry_give_the_exact_posterior():
    rng = np.random.default_rng(2)
    time = np.minimum(750 * rng.weibull(0.5, 1500), 3000 * rng.weibull(2, 1500))
    data = br.Lifetimes(
        time, failed=rng.random(1500) < 0.8, entry=time * rng.choice([0, 0.5], 1500)
    )
    causes = [[None, None, 0, 1][row % 4] for row in range(1500)]
    fits = [
        br.fit_competing(data, KNOWN, causes=causes, method=m, rng=0) for m in ("mcmc", "exact")
    ]
    assert_agrees(*fits, AGES)


def test_narrow_intervals_give_the_posterior_of_exact_ages():
    lives, causes = np.array(LIVES), [[None, 0, None, 1][row % 4] for row in range(20)]
    sampled = br.fit_competing(
        br.Lifetimes.from_intervals(lives - 1e-3, lives + 1e-3), UNKNOWN, causes=causes, rng=0
    )
    exact = br.fit_competing(lives, UNKNOWN, causes=causes, rng=0)
    assert sampled.log_evidence - 20 * np.log(2e-3) == pytest.approx(exact.log_evidence, abs=0.02)
    np.testing.assert_allclose(sampled.cause_probabilities, exact.cause_probabilities, atol=0.02)


def test_the_far_end_of_a_last_interval_does_not_move_the_answer():
    def shape(end):
        data = br.Lifetimes.from_intervals(
            [0, 100, 150, 200], [100, 150, 200, end], count=[5, 14, 10, 1]
        )
        return br.fit_competing(data, 1, rng=0).shape

    near, far = shape(400), shape(1e6)
    assert far.mean == pytest.approx(near.mean, abs=4.5 * near.sd[0] * np.sqrt(2 / 2000))


def test_a_wide_interval_of_known_cause_has_the_chance_that_quadrature_gives():
    # Priors this strong fix both rates at 1, so the evidence is the likelihood.
    modes = [br.WeibullMode(shape, a=1e7, b=1e7) for shape in (0.5, 3)]
    for after in (0, 0.2):
        chance = integrate.quad(lambda t: 3 * t**2 * np.exp(-np.sqrt(t) - t**3), after, 1.5)[0]
        fit = br.fit_competing(
            br.Lifetimes.from_intervals([after], [1.5]), modes, causes=[1], rng=0
        )
        assert fit.log_evidence == pytest.approx(
            np.log(chance), abs=4.5 * fit._solution.evidence_error
        )
        assert fit.failure_shares(1.5).mean[1] == pytest.approx(
            integrate.quad(lambda t: 3 * t**2 * np.exp(-np.sqrt(t) - t**3), 0, 1.5)[0]
            / -np.expm1(-(1.5**0.5) - 1.5**3),
            abs=1e-4,
        )


@pytest.mark.parametrize("study", calibration.STUDIES)
def test_true_values_rank_uniformly(study):
    assert calibration.least_p_value(calibration.ranks(study, 80)) > 0.001


def test_calibration_catches_a_wrong_prior():
    assert calibration.least_p_value(calibration.ranks("gibbs", 20, assumed_b=25)) < 0.001


def test_short_chains_say_so():
    with pytest.warns(br.ReliabilityWarning, match="have not mixed"):
        fit = br.fit_competing(LIVES, 2, method="gibbs", draws=20, rng=0)
    assert "have not mixed" in fit.summary()
    assert fit.to_arviz().posterior["scale"].shape == (4, 20, 2)


def test_a_sampled_scale_density_is_near_the_exact_one():
    scales = [600, 900, 1400]
    fits = [br.fit_competing(LIVES, KNOWN, method=m, draws=5000, rng=0) for m in ("mcmc", "exact")]
    assert fits[0].scale_density(0, scales) == pytest.approx(
        fits[1].scale_density(0, scales), rel=0.08
    )


def test_the_number_of_modes_is_found():
    rng = np.random.default_rng(3)
    one = rng.weibull(2, 300)
    two = np.minimum(2 * rng.weibull(0.5, 300), rng.weibull(4, 300))
    found = [br.compare_modes(lives, draws=300, rng=0) for lives in (one, two)]
    assert [max(chances, key=chances.get) for chances in found] == [1, 2]
    assert (sum(found[0].values()), found[1][1]) == pytest.approx((1, 0))


@pytest.mark.parametrize("shape", [0.1, 50])
def test_extreme_shapes_and_ages_are_recovered(shape):
    lives = stats.weibull_min(shape, scale=1e12).rvs(300, random_state=0)
    found = br.fit_competing(lives, 1, rng=0).shape
    assert abs(found.mean[0] - shape) < 3 * found.sd[0] < 0.2 * shape
    band = br.fit_competing(lives, 2, rng=0).reliability(1e12, level=0.995)
    assert band.lower < np.exp(-1) < band.upper
