"""The recursion and the quadrature, against independent values and closed forms."""

import bnprel as br
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from tests.competing.paper import AGES, KNOWN, LIVES, UNKNOWN
from tests.reference.competing import Listing
from tests.reference.monte_carlo import assert_mean, assert_moments


def test_known_shapes_give_the_papers_table_2():
    fit = br.fit_competing(LIVES, KNOWN)
    assert fit.method == "exact"
    assert fit.scale.mean == pytest.approx([1002.591349, 2466.854741], rel=1e-8)
    assert fit.scale.sd == pytest.approx([439.736324, 887.463362], rel=1e-8)
    assert fit.scale_covariance[0, 1] == pytest.approx(-75822.654, rel=1e-8)
    assert fit.sf(AGES) == pytest.approx(
        [0.715018927, 0.453013370, 0.287524265, 0.106851287], rel=1e-8
    )
    assert fit.log_evidence == pytest.approx(-153.880504, rel=1e-8)
    assert (fit.shape.mean.tolist(), fit.shape.sd.tolist(), fit.diagnostics) == (
        [0.5, 2],
        [0, 0],
        None,
    )


def test_unknown_shapes_give_the_values_of_an_independent_quadrature():
    fit = br.fit_competing(LIVES, UNKNOWN, method="exact", rng=0, draws=5000)
    assert fit.shape.mean == pytest.approx([0.492593, 1.874581], rel=1e-5)
    assert fit.scale.mean == pytest.approx([1030.35, 2671.21], rel=1e-5)
    assert fit.sf(AGES) == pytest.approx([0.693372, 0.420558, 0.253937, 0.086494], rel=1e-5)
    assert fit.log_evidence == pytest.approx(-155.404771, rel=1e-8)
    band = fit.reliability(AGES)
    assert_moments(fit.sample_reliability(AGES, 20_000, rng=0), band.mean, band.sd)
    assert_moments(
        fit.to_arviz().posterior["shape"].values.reshape(-1, 2), fit.shape.mean, fit.shape.sd
    )


def test_type_2_maximum_likelihood():
    modes = [br.WeibullMode(a=mode.a, b=mode.b) for mode in KNOWN]
    with pytest.warns(br.ReliabilityWarning, match="shapes are fixed"):
        fit = br.fit_competing(LIVES, modes, method="type2")
    assert fit.shape.mean == pytest.approx([0.5305, 2.0092], abs=6e-5)


@pytest.mark.filterwarnings("ignore:the shapes are fixed")
def test_type_2_moves_a_shape_whose_search_starts_at_nearly_1():
    lives = np.random.default_rng(0).weibull([0.5, 2, 4], (60, 3))

    def shapes(middle):
        modes = [br.WeibullMode(stats.lognorm(0.7, scale=s)) for s in (0.5, middle, 4)]
        options = {"causes": lives.argmin(axis=1), "method": "type2", "draws": 4}
        return br.fit_competing(lives.min(axis=1), modes, **options).shape.mean

    assert shapes(1 + 1e-9) == pytest.approx(shapes(1.3), rel=1e-5)


def test_type_2_says_if_its_search_runs_out_of_steps(monkeypatch):
    monkeypatch.setattr("bnprel.competing.search._MOST_STEPS", 5)
    with pytest.warns(br.ReliabilityWarning) as raised:
        br.fit_competing(LIVES, 1, method="type2", draws=4)
    assert "did not settle" in str(raised[0].message)


def test_type_2_elicits_the_prior_afresh_at_each_shape():
    def fit(shape, **options):
        return br.fit_competing(
            LIVES, [br.WeibullMode.from_scale_moments(shape, 1000, 600)], **options
        )

    with pytest.warns(br.ReliabilityWarning, match="shapes are fixed"):
        best = fit(None, method="type2")
    near = [fit(best.shape.mean[0] * factor).log_evidence for factor in (0.99, 1, 1.01)]
    assert near[0] < best.log_evidence == near[1] > near[2]
    with pytest.raises(ValueError, match="only method='type2'"):
        fit(None)


@st.composite
def small_cases(draw):
    modes, rows = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    time = rng.integers(1, 5, rows + 1) * 1.5
    failed = np.arange(rows + 1) < rows
    data = br.Lifetimes(
        time, failed=failed, count=rng.integers(1, 3, rows + 1), entry=rng.integers(0, 2, rows + 1)
    )
    sets = st.none() | st.lists(st.integers(0, modes - 1), min_size=1, unique=True)
    causes = [*(draw(sets) for _ in range(rows)), None]
    return (
        data,
        rng.uniform(0.6, 3, modes),
        rng.uniform(3.5, 6, modes),
        rng.uniform(1, 30, modes),
        causes,
    )


@given(small_cases())
@settings(max_examples=60)
def test_the_recursion_equals_listing_every_cause(case):
    data, shapes, a, b, causes = case
    modes = [br.WeibullMode(shape, a=a, b=b) for shape, a, b in zip(shapes, a, b, strict=True)]
    fit, listing = br.fit_competing(data, modes, causes=causes, draws=10), Listing(*case)
    band, one = fit.reliability(2.0), np.eye(len(modes))
    assert fit.log_evidence == pytest.approx(listing.log_evidence, rel=1e-11)
    assert (band.mean, band.sd**2 + band.mean**2) == pytest.approx(
        [listing.moment(2.0, k) for k in (1, 2)], rel=1e-11
    )
    assert fit[0].sf(2) == pytest.approx(listing.moment(2.0, modes=one[0]), rel=1e-11)
    np.testing.assert_allclose(fit.cause_probabilities, listing.causes, atol=1e-12)
    means = np.array([listing.scale_moment(row) for row in one])
    products = [[listing.scale_moment(row + other) for other in one] for row in one]
    np.testing.assert_allclose(fit.scale.mean, means, rtol=1e-11)
    np.testing.assert_allclose(fit.scale_covariance + np.outer(means, means), products, rtol=1e-10)


@pytest.mark.parametrize(("modes", "failures"), [(2, 10_000), (3, 300)])
def test_many_failures_of_equal_shapes_reduce_to_one_mode(modes, failures):
    # The shares stay as uncertain as the prior, which a recursion that underflowed would lose.
    lives = 1e12 * np.random.default_rng(0).weibull(2, failures)
    split = br.fit_competing(lives, [br.WeibullMode(2, a=1.5, b=1e24)] * modes, method="exact")
    whole = br.fit_competing(lives, [br.WeibullMode(2, a=1.5 * modes, b=1e24)])
    assert split.log_evidence == pytest.approx(whole.log_evidence, rel=1e-12)
    assert split.sf(1e12) == pytest.approx(whole.sf(1e12), rel=1e-10)
    # A mode's rate is the total times Beta(1.5, the rest), independently.
    factor = special.beta(1.0, 1.5 * (modes - 1)) / special.beta(1.5, 1.5 * (modes - 1))
    assert split.scale.mean == pytest.approx([factor * whole.scale.mean[0]] * modes, rel=1e-8)


def test_an_exponential_mode_has_gamma_closed_forms():
    fit = br.fit_competing([2, 3, 5], [br.WeibullMode(1, a=4, b=10)], draws=10_000, rng=0)
    rate, life = stats.gamma(7, scale=1 / 20), stats.invgamma(7, scale=20)
    assert fit.mean() == pytest.approx(life.mean(), rel=1e-7)
    assert fit.mean_life(up_to=3).mean == pytest.approx(
        stats.lomax(7, scale=20).expect(lambda t: min(t, 3)), rel=1e-6
    )
    assert fit.ppf([0.1, 0.999]) == pytest.approx(
        stats.lomax(7, scale=20).ppf([0.1, 0.999]), rel=1e-12
    )
    assert fit.scale_density(0, [0, 2, 5]) == pytest.approx(life.pdf([0, 2, 5]), rel=1e-11)
    found = [
        rate.cdf(fit.hazard([0, 9]).lower[0]),
        life.cdf(fit.mean_life().lower),
        life.cdf(fit.life(0.1).lower / -np.log(0.9)),
    ]
    assert found == pytest.approx([0.025] * 3, abs=4.5 * np.sqrt(0.025 / 40_000))
    assert_mean(fit.rvs(40_000, rng=1) > 3, fit.sf(3))


def test_the_scale_densities_have_the_scales_means():
    fit, scales = br.fit_competing(LIVES, KNOWN), np.geomspace(10, 1e6, 4000)
    for mode in (0, 1):
        weights = fit.scale_density(mode, scales) * scales
        moments = [np.trapezoid(weights * scales**k, np.log(scales)) for k in (0, 1)]
        assert moments == pytest.approx([1, fit.scale.mean[mode]], rel=1e-6)


def test_a_moment_that_does_not_exist_is_infinite():
    # Mode 2 may have caused nothing, and then its scale has moments only below a * shape = 1.6.
    modes = [br.WeibullMode(0.5, a=0.1, b=1), br.WeibullMode(2, a=0.8, b=1)]
    fit = br.fit_competing([1, 2, 3], modes)
    assert np.isfinite([fit.scale.mean, fit.scale.sd]).tolist() == [[False, True], [False, False]]
    assert np.isfinite(fit.mean_life().sd)
    with pytest.warns(br.ReliabilityWarning, match="no finite posterior mean"):
        assert fit.without(1).mean() == np.inf
    assert np.isfinite(br.fit_competing([1, 2, 3], modes, causes=[None, None, 1]).scale.sd[1])


def test_a_plain_weibull_fit_has_a_mean_once_the_data_rules_out_tiny_shapes():
    lives = np.array([410, 730, 905, 1150, 1320, 1690, 640, 980, 1210, 1500])
    fit = br.fit_competing(lives, 1, rng=0)
    assert "from 0.05 to 200" not in fit.summary()
    assert br.fit_competing(lives, 1, method="mcmc", rng=0).mean() == pytest.approx(
        fit.mean(), rel=0.02
    )
    area = integrate.quad(lambda x: np.exp(x) * fit.sf(np.exp(x)), -20, 80, points=[5, 7, 8, 12])
    assert fit.mean() == pytest.approx(area[0])
    assert np.isfinite([fit.life(0.1).sd, fit.scale.sd[0]]).all()
    assert br.fit_competing(lives[:2], 1, rng=0).life(0.1).mean == np.inf


@pytest.mark.parametrize(("shape", "units"), [(1, 10), (0.5, 15), (0.5, 30)])
@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_shapes_that_the_data_rules_out_do_not_decide_the_mean_life(shape, units):
    rng = np.random.default_rng(0)
    for _ in range(10):
        life = br.fit_competing(rng.weibull(shape, units), 1, draws=250, rng=rng).mean_life()
        assert life.mean < life.upper or life.mean == np.inf


def test_the_default_prior_yields_to_short_windows_late_in_life():
    entry = np.arange(1, 41) * 500.0
    fit = br.fit_competing(br.Lifetimes(entry + 10, entry=entry), [br.WeibullMode(1)])
    assert fit.scale.mean[0] == pytest.approx(400.1 / 39.5)


def test_type_2_passes_over_impossible_shapes_and_reaches_steep_ones():
    lives = 1000 * stats.weibull_min(30).ppf((np.arange(100) + 0.5) / 100)
    steep = br.WeibullMode.from_scale_quantiles(None, {0.1: 800, 0.9: 1200})
    partly = br.WeibullMode.from_life_quantiles(None, {0.1: 200, 0.5: 1500})
    with pytest.warns(br.ReliabilityWarning, match="shapes are fixed"):
        fits = [
            br.fit_competing(data, [mode], method="type2")
            for data, mode in [(lives, steep), (LIVES, partly)]
        ]
    assert fits[0].shape.mean[0] == pytest.approx(30, rel=0.03)
    # No prior has those quantiles below the shape at which a certain rate has them.
    assert fits[1].shape.mean[0] > np.log(np.log(0.5) / np.log(0.9)) / np.log(7.5)
    with pytest.raises(ValueError, match="runs to an extreme"):
        br.fit_competing([5, 5, 5], 1, method="type2")


def test_a_pareto_mode_is_conjugate():
    mode = br.HazardMode(stats.pareto(1, scale=100), a=3, b=2)
    lives = np.array([100, 150, 400])
    fit, exposure = (
        br.fit_competing(lives, [mode], draws=5000, rng=0),
        2 + np.log(lives / 100).sum(),
    )
    assert fit.sf([50, 100, 300]) == pytest.approx(
        [1, 1, (1 + np.log(3) / exposure) ** -6], rel=1e-7
    )
    assert fit.scale.mean[0] == pytest.approx(exposure / 5, rel=1e-7)
    assert fit.log_evidence == pytest.approx(
        np.log(2**3 * 60 / exposure**6 / lives.prod()), rel=1e-7
    )
    assert fit.hazard(200).mean == pytest.approx(6 / exposure / 200, rel=4.5 / np.sqrt(6 * 20_000))
    median = fit.life(0.5)
    assert (median.mean, fit.reliability(median.median).median) == pytest.approx((np.inf, 0.5))
    with pytest.raises(ValueError, match="no possible cause"):
        br.fit_competing([50], [mode])


def test_a_tabulated_weibull_baseline_equals_a_weibull_mode():
    tabulated = br.fit_competing(
        LIVES, [KNOWN[0], br.HazardMode(stats.weibull_min(2), a=1.9, b=10_575_000)]
    )
    direct = br.fit_competing(LIVES, KNOWN)
    assert tabulated.log_evidence == pytest.approx(direct.log_evidence, rel=1e-10)
    assert tabulated.mean() == pytest.approx(direct.mean(), rel=1e-7)
