"""Means and variances, against hand values, exact fractions, SciPy and simulation."""

import itertools

import bnprel as br
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.reference import beta_stacy, structures
from tests.reference.monte_carlo import assert_moments


@pytest.mark.parametrize(
    ("time", "failed", "cdf", "square"),
    [
        ([1, 2, 3], [1, 1, 1], [1 / 3, 2 / 3, 1], [1 / 6, 1 / 2, 1]),
        ([1, 2, 3], [1, 0, 1], [1 / 3, 1 / 3, 1], [1 / 6, 1 / 6, 1]),
        # The unit suspended at 2 is at risk there, so F(2) is Beta(2, 2).
        ([1, 2, 2, 3], [1, 1, 0, 1], [0.25, 0.5, 1], [0.1, 0.3, 1]),
    ],
)
def test_small_samples_by_hand(time, failed, cdf, square):
    fit = br.fit_survival(br.Lifetimes(time, failed=failed))
    assert fit.cdf([1, 2, 3]) == pytest.approx(cdf, abs=1e-15)
    assert fit.reliability([1, 2, 3]).sd ** 2 + np.square(cdf) == pytest.approx(square, abs=1e-15)


def test_a_series_by_hand():
    prior = br.fit_system(br.series("a", "b"), {"a": [1, 2, 3], "b": [1.5, 4, 6]}).as_prior()
    assert prior.times.tolist() == [1, 1.5, 2, 3]
    assert prior.cdf == pytest.approx([1 / 3, 5 / 9, 7 / 9, 1])
    assert prior.precision[:3] == pytest.approx([3, 4.5, 4.5])


def test_the_mean_is_kaplan_meier_also_with_modes_as_parts_in_series():
    rng = np.random.default_rng(0)
    lives = rng.weibull(2, (3, 5000))
    time, cause = lives.min(axis=0), lives.argmin(axis=0)
    expected = stats.ecdf(stats.CensoredData.right_censored(time, cause == 2)).sf
    modes = {name: br.Lifetimes(time, failed=cause == mode) for mode, name in enumerate("ab")}
    for fit in (
        br.fit_survival(br.Lifetimes(time, failed=cause < 2)),
        br.fit_system(br.series("a", "b"), modes),
    ):
        np.testing.assert_allclose(
            fit.sf(expected.quantiles), expected.probabilities, atol=1e-12, rtol=0
        )


def test_late_entry_by_hand():
    # At 2 the risk set is the first two units, as the third enters only then. At 4 it is the rest.
    data = br.Lifetimes([2, 4, 5, 6], failed=[1, 1, 0, 1], entry=[0, 1, 2, 3])
    assert br.fit_survival(data).sf([2, 4, 6]) == pytest.approx([1 / 2, 1 / 3, 0])


@st.composite
def typed_systems(draw):
    tree = draw(structures.trees("abcde"))
    types = {part: draw(st.sampled_from("XYZW")) for part in structures.parts(tree)}
    return tree, types, {kind: draw(beta_stacy.samples) for kind in sorted(set(types.values()))}


@given(typed_systems())
@settings(max_examples=150)
def test_any_structure_and_types_have_exact_moments(system):
    tree, types, samples = system
    data = {kind: beta_stacy.lifetimes(sample) for kind, sample in samples.items()}
    fit = br.fit_system(structures.build(tree), data, types=types)
    model = tree, types, {kind: beta_stacy.knots(sample) for kind, sample in samples.items()}
    means = [float(beta_stacy.mean(*model, age)) for age in range(5)]
    covariance = np.empty((5, 5))
    for early, late in itertools.combinations_with_replacement(range(5), 2):
        covariance[early, late] = covariance[late, early] = beta_stacy.covariance(
            *model, early, late
        )
    found = fit.reliability(range(5))
    np.testing.assert_allclose(found.mean, means, atol=1e-13)
    np.testing.assert_allclose(found.sd**2, covariance.diagonal(), atol=1e-13)
    # The curve is flat between whole ages, so the area up to 5 is the sum of its five values.
    area, _ = fit._mean_life(5.0, 0.95, False)
    assert (area[0], area[1] ** 2) == pytest.approx((sum(means), covariance.sum()), abs=1e-11)


@pytest.mark.parametrize(
    ("tree", "types"),
    [
        (structures.BRIDGE, {}),
        ((2, "abc"), {}),
        ((1, ((2, "ab"), (2, "ac"))), {}),
        ((1, "ab"), {"a": "pump", "b": "pump"}),
        ((1, ((2, "ab"), (2, "cd"))), {"a": "pump", "c": "pump", "b": "valve", "d": "valve"}),
    ],
    ids=["bridge", "2-of-3", "repeated part", "pair of one type", "twin trains"],
)
def test_moments_and_sampled_curves_agree_with_brute_force(tree, types):
    rng, ages = np.random.default_rng(1), [0.4, 0.8, 1.2]
    kinds = {part: types.get(part, part) for part in structures.parts(tree)}
    samples = {
        kind: list(zip(rng.weibull(2, 12), rng.random(12) < 0.8, strict=True))
        for kind in sorted(set(kinds.values()))
    }
    fit = br.fit_system(
        structures.build(tree),
        {k: beta_stacy.lifetimes(s) for k, s in samples.items()},
        types=types,
    )
    curves = {kind: beta_stacy.draw(sample, ages, 50_000, rng) for kind, sample in samples.items()}
    brute = structures.reliability(tree, {part: curves[kind] for part, kind in kinds.items()})
    exact = fit.reliability(ages)
    assert_moments(brute, exact.mean, exact.sd)
    assert_moments(fit.sample_reliability(ages, 50_000, rng), exact.mean, exact.sd)


def test_many_interleaved_parts_of_two_types():
    # Each type has one failure in 50, so both unreliabilities are Beta(1, 49).
    pairs = br.series(*(br.parallel(f"a{i}", f"b{i}") for i in range(25)))
    sample = br.Lifetimes([1, 2], failed=[1, 0], count=[1, 49])
    fit = br.fit_system(
        pairs, {"a": sample, "b": sample}, types={p: p[0] for p in pairs.components}
    )
    a, b = np.random.default_rng(0).beta(1, 49, (2, 400_000))
    found = fit.reliability(1)
    assert_moments((1 - a * b) ** 25, found.mean, found.sd)


@pytest.mark.parametrize("types", [{"a": "X", "b": "Y", "c": "Z"}, dict.fromkeys("abc", "X")])
def test_tiny_chances_and_variances_keep_their_precision_at_a_billion_units(types):
    sample = br.Lifetimes([1, 2], failed=[1, 0], count=[3, 10**9 - 3])
    fit = br.fit_system(
        br.k_of_n(2, "a", "b", "c"), dict.fromkeys(types.values(), sample), types=types
    )
    model = (2, "abc"), types, {kind: [(1, 3, 10**9)] for kind in types.values()}
    assert fit.cdf(1) == pytest.approx(float(1 - beta_stacy.mean(*model, 1)), rel=1e-12, abs=0)
    assert fit.reliability(1).sd ** 2 == pytest.approx(
        float(beta_stacy.covariance(*model, 1, 1)), rel=1e-10, abs=0
    )


def test_matching_recovers_the_units_of_a_huge_sample():
    counts = np.r_[np.ones(200), 10**8]
    data = {
        p: br.Lifetimes(np.arange(201) + shift, failed=counts == 1, count=counts)
        for p, shift in [("a", 1), ("b", 1.5)]
    }
    prior = br.fit_system(br.series("a", "b"), data).as_prior()
    np.testing.assert_allclose(prior.precision[:400], 10**8 + 200, rtol=3e-6)


def test_merged_factors_of_a_large_sample_keep_the_moments():
    rng = np.random.default_rng(2)
    fit = br.fit_survival(br.Lifetimes(rng.weibull(2, 20_000), failed=rng.random(20_000) < 0.6))
    exact = fit.reliability([0.05, 1, 2.5])
    assert_moments(fit.sample_reliability([0.05, 1, 2.5], 20_000, rng), exact.mean, exact.sd)
