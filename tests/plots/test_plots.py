"""What the pictures show, and that nothing in them hides it."""

import bnprel as br
import numpy as np
import pytest
from bnprel.plots.data import Steps
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats


def blank(**settings):
    return Figure(**settings).subplots()


def test_the_points_are_kaplan_and_meiers():
    # At 2, one of the three that have entered fails. At 4, two of three do.
    data = br.Lifetimes([2, 3, 4, 5], failed=[1, 0, 1, 0], count=[1, 1, 2, 1], entry=[0, 0, 2.5, 0])
    ax = br.fit_survival(data).plot(blank(), unit="hours")
    _, suspensions, failures = ax.lines
    assert_allclose(failures.get_data(), [[2, 4], [2 / 3, 2 / 9]])
    assert_allclose(suspensions.get_data(), [[3, 5], [2 / 3, 2 / 9]])
    assert ax.get_xlabel() == "Age (hours)"


def test_with_intervals_the_points_maximise_the_likelihood():
    after = np.array([0, 1, 2, 2, 3, 1, 4, 5, 0.0])
    until = np.array([2, 3, 2, 5, np.inf, 4, 6, np.inf, 1])
    count = np.array([2, 1, 1, 3, 2, 1, 2, 1, 0])
    ages = np.arange(1, 14) / 2
    holds = (ages > after[:, None]) & (ages <= until[:, None]) | (ages == until[:, None])
    best = optimize.minimize(
        lambda shares: count.sum() * shares.sum() - count @ np.log(holds @ shares),
        np.full(len(ages), 0.1),
        bounds=[(1e-12, 1)] * len(ages),
        tol=1e-14,
    )
    steps = Steps.of(br.Lifetimes.from_intervals(after, until, count=count))
    whole = np.arange(1.0, 7)
    assert_allclose(steps.at(whole), 1 - np.cumsum(best.x)[1::2], atol=1e-4)
    assert steps.exact.tolist() == [age == 2 for age in steps.ages]


def test_many_points_are_thinned_along_the_same_curve():
    lives = stats.expon.rvs(size=5000, random_state=0)
    ages, heights = br.fit_survival(lives).plot(blank()).lines[-1].get_data()
    assert 40 < len(ages) < 90
    assert_allclose(heights, (lives > ages[:, None]).mean(axis=1), atol=1e-12)


def test_two_fits_on_one_axes_differ_in_grey():
    ax = br.fit_survival([2, 4]).plot(br.fit_survival([1, 3]).plot(blank()))
    assert [line.get_linestyle() for line in ax.lines if line.get_label() == "mean"] == ["-", "--"]


def test_a_last_spike_does_not_flatten_the_trough():
    lives = np.concatenate([np.geomspace(0.1, 10, 12), np.linspace(15, 80, 24), [84, 85, 86] * 4])
    with pytest.warns(br.ReliabilityWarning, match="tied at age 86"):
        fit = br.fit_hazard(lives, draws=100, rng=0)
    ax = fit.plot_hazard(blank(), unit="cycles")
    band = fit.hazard([40, 86])
    assert band.mean[1] > 50 * band.mean[0]
    points = [(40, band.lower[0]), (40, band.upper[0]), (86, band.mean[1])]
    lower, upper, spike = (ax.transData - ax.transAxes).transform(points)[:, 1]
    assert 0.1 < lower < upper - 0.08 < spike < 1
    assert ax.get_ylabel() == "Hazard (per cycle)"


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_forests_legend_covers_nothing(layout):
    fit = br.fit_groups(failures=[1, 2, 0], exposure=[10, 30, 20], draws=50, rng=0)
    ax = fit.plot_forest(blank(layout=layout), unit="km")
    ax.figure.draw_without_rendering()
    legend, title = ax.get_legend().get_window_extent(), ax.title.get_window_extent()
    assert ax.bbox.y1 <= legend.y0 + 0.01
    assert legend.y1 <= title.y0 < title.y1 <= ax.figure.bbox.y1
    assert ax.get_xlabel() == "MTBF (km)"


def test_a_name_finds_a_font_that_has_its_letters():
    # Matplotlib ships this letter, but not in its default font, and warns of a missing one.
    ax = br.fit_system(br.series("a", name="の $"), {"a": [1, 2]}).plot(blank(), unit="$^$")
    ax.figure.draw_without_rendering()
    assert len(ax.title.get_fontfamily()) == 2
