"""The questions that a fit answers, against closed forms and against each other."""

import dataclasses
import itertools
import math
import pickle
from pathlib import Path

import bnprel as br
import mpmath
import numpy as np
import pytest
from bnprel.autopsy.densities import mixture_of_betas
from bnprel.autopsy.part import fit_intervals
from bnprel.io import saved
from bnprel.posterior.drawn import DrawnPosterior
from matplotlib.figure import Figure
from scipy import integrate, stats

from tests.reference import structures
from tests.reference.autopsy_cases import TWO_OF_THREE, autopsies_of, c17, quiet_fit
from tests.reference.monte_carlo import SIGMAS, assert_mean, assert_moments

INF = math.inf
doubts_allowed = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")


def fields(estimate):
    return np.array(dataclasses.astuple(estimate)[:5])


def known(family="exponential", precision=INF, rate=1.0, **shape):
    return br.MixtureOfDirichlet(family, rate=rate, precision=precision, **shape)


@pytest.fixture(scope="module")
def computer():
    return quiet_fit(**c17(1), draws=250, chains=2)


@pytest.mark.parametrize("shape", [0.3, 1.0, 2.5, 40.0])
@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
def test_a_known_base_is_its_own_answer_far_into_both_tails(family, shape):
    shape = shape / 10 if family == "lognormal" else shape
    law = {"gamma": stats.gamma, "weibull": stats.weibull_min, "lognormal": stats.lognorm}[family](
        shape, scale=50
    )
    exact_cdf = {
        "gamma": lambda x: mpmath.gammainc(shape, 0, x, regularized=True),
        "weibull": lambda x: -mpmath.expm1(-(x**shape)),
        "lognormal": lambda x: mpmath.ncdf(mpmath.log(x) / shape),
    }[family]
    fit = quiet_fit(br.series("a"), [], priors=known(family, rate=0.02, shape=shape), draws=4)
    ages = np.append(law.ppf([1e-40, 1e-6, 0.3, 0.5, 0.9]), law.isf([1e-9, 1e-40]))
    with mpmath.workdps(70):
        exact = [exact_cdf(mpmath.mpf(0.02) * age) for age in ages]
        expected = [[float(p) for p in exact], [float(1 - p) for p in exact]]
    np.testing.assert_allclose([fit.cdf(ages), fit.sf(ages)], expected, rtol=1e-10)
    np.testing.assert_allclose(fit.pdf(ages[1:5]), law.pdf(ages[1:5]), rtol=1e-6)
    np.testing.assert_allclose(fit.life([0.01, 0.7]).median, law.ppf([0.01, 0.7]), rtol=1e-10)
    np.testing.assert_allclose([fit.mean(), fit.mean_life().upper], law.mean(), rtol=1e-5)


@pytest.mark.parametrize("precision", [0.01, 2, 30, 5000])
def test_exact_lives_give_fergusons_posterior(precision):
    lives, ages = np.array([0.5, 0.5, 1.2, 3]), np.array([0.2, 0.5, 1, 2.9, 3.5])
    fit = quiet_fit(
        br.series("a"), [], data={"a": lives}, priors=known(precision=precision), draws=4000
    )["a"]
    works = precision * np.exp(-ages) + (lives > ages[:, None]).sum(axis=1)
    law = stats.beta(works, precision + 4 - works)
    np.testing.assert_allclose(fit.sf(ages), law.mean(), rtol=1e-12)
    assert fit.mean() == pytest.approx((precision + lives.sum()) / (precision + 4), rel=1e-6)
    assert fit.atoms()[1] == pytest.approx(np.array([2, 1, 1]) / (precision + 4))
    assert fit.pdf([-1, 0, 0.5, 2, INF]) == pytest.approx(
        precision / (precision + 4) * stats.expon.pdf([-1, 0, 0.5, 2, INF]), rel=1e-5
    )
    assert fit.reliability_density(1, law.ppf(0.3)[2]) == pytest.approx(law.pdf(law.ppf(0.3)[2])[2])
    curves = fit.sample_reliability(ages, 4000, rng=0)
    common = slice(None) if precision > 1 else slice(1, 4)  # Elsewhere the spread is in rare draws.
    assert_moments(curves[:, common], law.mean()[common], law.std()[common])
    assert_mean(fit._areas(INF), fit.mean())
    assert_mean(fit.rvs(4000, rng=1)[:, None] > ages[1:4], law.mean()[1:4])


@pytest.mark.parametrize("family", ["gamma", "weibull"])
@pytest.mark.parametrize(
    ("shape", "expected"), [(0.3, INF), (0.999, INF), (1, 0.02), (1.001, 0), (4, 0)]
)
def test_the_density_at_age_0_is_its_limit(family, shape, expected):
    priors = {"a": known(family, rate=0.02, shape=shape), "b": known(rate=0.5)}
    fit = quiet_fit(br.series("a", "b"), [], priors=priors, draws=4)
    assert fit["a"].pdf(0) == pytest.approx(expected, rel=1e-6, abs=0)
    assert fit.pdf([-1, 0]) == pytest.approx([0, expected + 0.5], rel=1e-6)


def test_the_density_at_age_0_follows_the_structure():
    def slope(precision, types=None):
        prior = known("weibull", precision, rate=3, shape=0.5)
        return quiet_fit(br.parallel("a", "b"), [], priors=prior, types=types, draws=4).pdf(0)

    # Each cdf starts as √(3t), so their product as 3t; but two lives from one urn may be one.
    assert [slope(INF), slope(2), slope(2, {"b": "a"})] == pytest.approx([3, 3, INF])


def test_quantiles_match_a_search_of_every_float(computer):
    at_atoms = computer.cdf([43.4, 244])
    fractions = np.array([0, 1e-200, 1e-9, 0.05, 0.3, 0.5, 0.9, 1 - 1e-12, 1, *at_atoms - 1e-3])
    for fit in (computer, computer["B"]):
        found = fit.ppf(fractions)
        np.testing.assert_allclose(found, DrawnPosterior._ppf(fit, fractions), rtol=1e-12)
        assert np.all(fit.cdf(found[:6]) >= fractions[:6])
        assert fit.ppf(0.3) == found[4]
    assert computer.ppf(at_atoms - 1e-3).tolist() == [43.4, 244]


@pytest.mark.parametrize("precision", [1, 100])
def test_an_answer_does_not_depend_on_the_other_ages_asked_for(precision):
    fit, ages = quiet_fit(**c17(precision), draws=20), np.linspace(0, 3000, 101)
    curves = fit.sample_reliability(ages, 30, rng=0)
    assert np.all(np.diff(curves) <= 0)
    for rank in (1, 7, 40, 100):
        assert np.array_equal(fit.sample_reliability(ages[rank], 30, rng=0), curves[:, rank])
        assert fit.sf(ages[rank]) == fit.sf(ages)[rank]


def test_parts_of_one_type_draw_from_one_urn():
    # With no data, R(t) is Beta(2 exp(-t), 2 - 2 exp(-t)), and 2-of-3 has 3 R² - 2 R³.
    options = {"priors": known(precision=2), "types": dict.fromkeys("abc", "x")}
    law = stats.beta(2 * np.exp(-0.8), 2 - 2 * np.exp(-0.8))
    fit = quiet_fit(structures.build(TWO_OF_THREE), [], **options, draws=4)
    assert fit.sf(0.8) == pytest.approx(3 * law.moment(2) - 2 * law.moment(3), rel=1e-12)
    # Three lives known only to pass 0.3 split beta-binomially at 0.8.
    data = {"x": br.Lifetimes([0.3] * 3, failed=False)}
    fit = quiet_fit(structures.build(TWO_OF_THREE), [], data=data, **options, draws=4)
    split = stats.betabinom(3, law.args[0], 2 * np.exp(-0.3) - law.args[0]).pmf(range(4))
    laws = [stats.beta(law.args[0] + late, law.args[1] + 3 - late) for late in range(4)]
    assert fit.sf(0.8) == pytest.approx(
        split @ [3 * b.moment(2) - 2 * b.moment(3) for b in laws], rel=1e-12
    )
    many = quiet_fit(structures.build(TWO_OF_THREE), [], data=data, **options, draws=20_000)["x"]
    each = np.array([b.pdf(0.6) for b in laws])
    error = np.sqrt(split @ (each - split @ each) ** 2 / 20_000)
    assert abs(many.reliability_density(0.8, 0.6) - split @ each) < SIGMAS * error


def test_atoms_and_density_make_up_the_whole_distribution(computer):
    edges = [0, 11.9, 15.4, 24.5, 43.4, 68.4, 71.7, 85, 173.4, 174.4, 181.8, 236.8, 244, 476.4]
    for fit in (computer, computer["B"]):
        smooth = sum(integrate.fixed_quad(fit.pdf, *ends)[0] for ends in itertools.pairwise(edges))
        assert smooth + fit.atoms()[1].sum() == pytest.approx(fit.cdf(476.4), rel=1e-7)
        area = sum(integrate.fixed_quad(fit.sf, *ends)[0] for ends in itertools.pairwise(edges))
        assert fit.mean_life(up_to=476.4).mean == pytest.approx(area, rel=1e-6)


def test_a_systems_density_of_reliability_has_its_mean(computer):
    grid = np.linspace(0.0005, 0.9995, 1000)
    density = computer.reliability_density(500, grid)
    assert density.mean() == pytest.approx(1, abs=0.01)
    assert (grid * density).mean() == pytest.approx(computer.sf(500), abs=0.02)


def test_much_data_is_kept_in_bands_without_moving_the_curve():
    lives = np.sort(np.random.default_rng(0).exponential(1, 1500))
    fit = quiet_fit(br.series("a"), [], data={"a": lives}, priors=known(precision=3), draws=1000)
    assert len(fit._sample.kinds["a"].draws.columns()[1]) == 256
    ages = lives[[0, 3, 40, 700, 1400, 1498]]
    works = 3 * np.exp(-ages) + (lives > ages[:, None]).sum(axis=1)
    law = stats.beta(works, 1503 - works)
    np.testing.assert_allclose(fit.sf(ages), law.mean(), rtol=1e-12)
    assert_moments(fit.sample_reliability(ages, 1000, rng=0), law.mean(), law.std())
    assert fit.mean() == pytest.approx((3 + lives.sum()) / 1503, rel=1e-3)


def test_limits_are_ordered_and_answers_agree(computer):
    ages = np.array([0, 13, 43.4, 500, 5000, INF])
    for fit in (computer, computer["B"]):
        questions = [
            lambda fit=fit, **level: fit.reliability(ages, **level),
            lambda fit=fit, **level: fit.reliability(ages[2:], given=20, **level),
            lambda fit=fit, **level: fit.life([0.1, 0.6], **level),
            lambda fit=fit, **level: fit.mean_life(**level),
        ]
        for ask in questions:
            wide, narrow = ask(level=0.99), ask(level=0.5)
            assert np.all(
                np.diff([wide.lower, narrow.lower, wide.median, narrow.upper, wide.upper], axis=0)
                >= 0
            )
            assert np.isfinite(fields(wide)).all()
        assert np.array_equal(fit.reliability(ages).mean, fit.sf(ages))
        assert fit.sf([0, INF]).tolist() == [1, 0]
        assert fit.ppf(fit.cdf(ages[1:5])) == pytest.approx(ages[1:5])
    curves = {name: computer[name].sample_reliability(ages, 5, rng=1) for name in computer}
    np.testing.assert_allclose(
        curves["system"], 1 - (1 - curves["A"]) * (1 - curves["B"]), atol=1e-14
    )


@doubts_allowed
def test_a_fit_as_a_prior_keeps_its_mean_and_spread():
    fit, ages = quiet_fit(**c17(1), draws=2000)["B"], [5, 13, 43.3, 43.4, 100, 244, 900, 6000]
    prior = br.fit_survival([], prior=fit.as_prior())
    assert prior.sf(ages) == pytest.approx(fit.sf(ages), abs=2e-3)
    assert prior.reliability(900).sd == pytest.approx(fit.reliability(900).sd, rel=0.02)


@pytest.mark.parametrize("tree", [structures.BRIDGE, (2, ("a", (1, ("b", (2, "cde"))), (1, "ae")))])
def test_importance_is_the_difference_that_a_part_makes(tree):
    rng, ages = np.random.default_rng(0), np.array([[1.0, 0.2]])
    records = autopsies_of(tree, {part: rng.exponential(1, 8) for part in "abcde"})
    fit = quiet_fit(structures.build(tree), records, types={"b": "a"}, draws=50)
    curves = {part: fit[part].sample_reliability(ages, 50, rng=0) for part in "abcde"}
    found = fit.importance(ages, level=0.8)
    assert tuple(found) == fit.structure.components
    for part, estimate in found.items():
        ends = [
            structures.reliability(tree, curves | {part: np.full((50, 1, 2), s)})
            for s in (0.0, 1.0)
        ]
        gain = ends[1] - ends[0]
        expected = [gain.mean(0), gain.std(0), *np.quantile(gain, [0.5, 0.1, 0.9], axis=0)]
        np.testing.assert_allclose(fields(estimate), expected, atol=1e-12)
    assert type(fit.importance(1)["a"].mean) is np.float64
    assert fit.importance([])["a"].mean.shape == (0,)


def test_a_tiny_importance_keeps_its_digits():
    fit = quiet_fit(br.parallel("a", "b", "c"), [], priors=known(), draws=4)
    assert fit.importance(1e-12)["a"].mean == pytest.approx(1e-24, rel=1e-9, abs=0)


def test_moments_that_do_not_exist_are_infinite():
    def fit(structure, shape, data=None):
        prior = br.MixtureOfDirichlet(rate=stats.gamma(shape), precision=INF)
        return quiet_fit(structure, [], data=data, priors=prior, draws=50)

    # The mean life is 1 / rate, whose moments exist below the shape of the rate's gamma.
    with pytest.warns(br.ReliabilityWarning, match="mean life is infinite"):
        assert fit(br.parallel("a", "b"), 0.9).mean() == INF
    for finite_mean in (fit(br.series("a", "b"), 0.9), fit(br.series("a"), 0.9, {"a": [2]})):
        for estimate in (finite_mean.mean_life(), finite_mean.life(0.5)):
            assert estimate.mean < estimate.sd == INF
    assert np.isfinite(fields(fit(br.series("a"), 0.9, {"a": [2, 3]}).mean_life())).all()
    assert np.isfinite(fields(fit(br.series("a"), 0.9).mean_life(up_to=5))).all()
    wild = quiet_fit(br.series("a"), [], priors=known("weibull", shape=stats.gamma(9)), draws=50)[
        "a"
    ]
    assert wild.life(0.1).sd < wild.life(0.9).mean == INF


@pytest.mark.parametrize("family", ["exponential", "gamma", "weibull", "lognormal"])
def test_default_priors_are_free_of_the_time_unit(family):
    def answers(unit):
        fit = quiet_fit(
            **c17(1, unit) | {"priors": br.MixtureOfDirichlet(family)}, draws=30, warmup=10
        )
        return [*fields(fit.reliability(300 * unit)), *fields(fit.mean_life()) / unit]

    np.testing.assert_allclose(answers(3600), answers(1), rtol=1e-6)
    np.testing.assert_allclose(answers(1e-60), answers(1), rtol=1e-6)


@doubts_allowed
def test_order_counts_and_threads_change_nothing():
    rng, structure = np.random.default_rng(1), structures.build(TWO_OF_THREE)
    records = autopsies_of(TWO_OF_THREE, {part: rng.exponential(1, 30) for part in "abc"})
    records += [records[0], br.Autopsy(1, [], unknown=list("abc"), failed=False)]
    counted = {"a": br.Lifetimes([2, 1], failed=[0, 1], count=[3, 2])}
    repeated = {
        "a": br.Lifetimes([1, 2, 2, 1, 2], failed=[1, 0, 0, 1, 0]),
        "system": br.Lifetimes([1], failed=[0]),
    }
    one = br.fit_autopsy(structure, records, data=counted, draws=100, rng=5, threads=1)
    other = br.fit_autopsy(structure, records[-2::-1], data=repeated, draws=100, rng=5, threads=3)
    assert one.reliability([0.3, 1]) == other.reliability([0.3, 1])
    assert one.diagnostics == other.diagnostics
    assert np.array_equal(one.cause_probabilities[-2::-1], other.cause_probabilities)
    assert one.cause_probabilities.sum(axis=1) == pytest.approx([1] * 31 + [0])
    assert repr(one) == "<autopsy fit: failures=33, suspensions=4>"


def test_a_named_block_takes_data_and_can_be_looked_up():
    pair, prior = br.parallel("a", "b", name="pair"), br.MixtureOfDirichlet(rate=stats.gamma(3))
    tests = br.Lifetimes([1, 2, 0.5], failed=[1, 1, 0])
    inside = [
        quiet_fit(br.series("c", pair), [], data={"pair": tests}, priors=prior, draws=200, rng=s)
        for s in range(20)
    ]
    alone = [
        quiet_fit(pair, [], data={"pair": tests}, priors=prior, draws=200, rng=s) for s in range(20)
    ]
    assert_mean(
        np.array(
            [
                one["pair"].sf([1, 3]) - other.sf([1, 3])
                for one, other in zip(inside, alone, strict=True)
            ]
        ),
        0,
    )
    assert list(inside[0]["pair"]) == ["a", "b", "pair"]
    with pytest.raises(KeyError, match="not in the structure"):
        inside[0]["pair"]["c"]


def test_inspection_data_with_a_weak_prior_gives_turnbulls_estimate():
    # The likelihood p^30 (p + q)^20 q^10 (1 - p - q)^40 peaks at p + q = 0.6, p = 0.45.
    data = br.Lifetimes.from_intervals([0, 0, 1, 2], [1, 2, 2, INF], count=[30, 20, 10, 40])
    fit = fit_intervals(data, known(precision=1e-6), rng=0, draws=500)
    assert fit.cdf(2) == pytest.approx(0.6, abs=1e-6)
    error = fit.reliability(1).sd / np.sqrt(fit.diagnostics.ess)
    assert abs(fit.cdf(1) - 0.45) < SIGMAS * error
    assert "60 failures, 40 suspensions" in fit.summary()


def test_saving_and_pickling_keep_every_answer(tmp_path):
    whole = quiet_fit(**c17(stats.gamma(2)), draws=40, chains=2)
    for fit in (whole, whole["A"]):
        fit.save(tmp_path / "fit")
        for copy in (br.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
            assert copy.summary() == fit.summary()
            assert copy.reliability([20, 900]) == fit.reliability([20, 900])
    assert set(whole.to_arviz().posterior) >= {"A rate", "B precision", "B reliability"}
    ax = whole.plot(Figure().subplots())
    assert np.array_equal(ax.lines[0].get_ydata(), whole.sf(ax.lines[0].get_xdata()))


SAMPLE = Path(__file__).parent / "samples" / "autopsy-v1.bnprel"


def test_version_1_still_loads():
    fit = br.load(SAMPLE)
    assert fit.sf(500) == pytest.approx(0.7062106568438589, rel=1e-12)
    assert fit.cause_probabilities.shape == (3, 2)
    assert "gamma(6.04424, rate 6835.32)" in fit.summary()


def _set(*path_and_value):
    def damage(state):
        *path, last, value = path_and_value
        for key in path:
            state = state[key]
        state[last] = value(state[last]) if callable(value) else value

    return damage


@pytest.mark.parametrize(
    "damage",
    [
        _set("kinds", 0, "draws", 0, lambda knots: knots[::-1]),
        _set("kinds", 0, "draws", 1, lambda bounds: bounds + 1),
        _set("kinds", 0, "draws", 2, np.ones(3)),
        _set("kinds", 0, "draws", 3, lambda rows: rows[:-1]),
        _set("kinds", 0, "draws", 3, lambda rows: rows * np.nan),
        _set("kinds", 0, "draws", 3, lambda rows: rows[: len(rows) // 2]),
        _set("kinds", 0, "family", "normal"),
        _set("kinds", lambda kinds: kinds[:1]),
        _set("chains", 7),
        _set("seed", "00"),
        _set("name", "pump"),
        _set("causes", lambda causes: -causes),
    ],
)
def test_a_damaged_file_is_refused(damage, tmp_path):
    state = br.load(SAMPLE)._state()
    damage(state)
    saved.write(tmp_path / "fit", "autopsy", state)
    with pytest.raises(ValueError, match="cannot load"):
        br.load(tmp_path / "fit")


@doubts_allowed
@pytest.mark.parametrize("family", ["exponential", "gamma", "weibull", "lognormal"])
@pytest.mark.parametrize("precision", [1e-8, 1e15, INF])
def test_awkward_data_gives_no_nan(family, precision):
    records = [br.Autopsy(1e-3, ["a", "b"]), br.Autopsy(1e4, ["a"], unknown=["b"])]
    data = {"a": br.Lifetimes.from_intervals([0, 5, 0], [INF, np.nextafter(5, 6), 1e-3])}
    prior = br.MixtureOfDirichlet(family, precision=precision)
    fit = quiet_fit(
        br.series(br.parallel("a", "b"), "c"), records, data=data, priors=prior, draws=10
    )
    assert "nan" not in fit.summary()
    assert np.isfinite([fit.pdf([1e-9, 5, 1e200]), fit.sf([0, 5, 1e308])]).all()
    assert fit.pdf(0) >= 0


def test_staggered_inspections_follow_the_truth_by_default():
    rng, rows = np.random.default_rng(0), np.arange(100)
    visits = np.pad(
        rng.uniform(0, 0.3, (100, 1)) + 0.3 * np.arange(5),
        [(0, 0), (1, 1)],
        constant_values=(0, INF),
    )
    found_at = (visits < rng.weibull(2, (100, 1))).sum(axis=1)
    fit = fit_intervals(
        br.Lifetimes.from_intervals(visits[rows, found_at - 1], visits[rows, found_at]), rng=0
    )
    ages = np.array([0.4, 0.8, 1.2])
    band = fit.reliability(ages)
    assert np.all(np.abs(band.mean - np.exp(-(ages**2))) < SIGMAS * band.sd)
    assert band.sd.max() < 0.1


def test_a_density_near_the_smallest_floats_does_not_overflow():
    # Beta(1/2, 1) has the density 1 / (2 sqrt r), and the other row has none to speak of.
    shapes, values = np.array([[0.5, 1], [1e6, 1e15]]), np.array([1e-310, 1e-300, 1e-199])
    np.testing.assert_allclose(mixture_of_betas(shapes, values), 0.25 / np.sqrt(values))
