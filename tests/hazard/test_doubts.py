"""Answers that would mislead come with a warning, and sound ones do not."""

import pickle

import bnprel as br
import numpy as np
import pytest

SHORT = {"draws": 50, "chains": 2, "rng": 0}


def level_lives(units):
    """The quantiles of a constant hazard of 1."""
    return -np.log1p(-(np.arange(units) + 0.5) / units)


def test_a_life_with_few_failures_before_it_says_so():
    fit = pickle.loads(pickle.dumps(br.fit_hazard(level_lives(200), **SHORT)))
    fit.life([0.1, 0.5])
    with pytest.warns(br.ReliabilityWarning, match="fewer than 5 failures precede B1,"):
        fit.life([[0.5, 0.01]])
    assert "fewer than 5 failures precede B1," in fit.summary()
    br.fit_hazard(level_lives(200), "constant", **SHORT).life(0.01)


def test_a_life_past_the_data_says_so():
    lives = level_lives(2000)
    fit = br.fit_hazard(br.Lifetimes(np.minimum(lives, 0.02), failed=lives < 0.02), **SHORT)
    fit.life(0.01)
    with pytest.warns(br.ReliabilityWarning, match="B10 and later lives run past age 0.02"):
        fit.life([0.01, 0.1, 0.5])
    assert "B10 and later" in " ".join(fit.summary().split())


@pytest.mark.parametrize("rounding", [np.floor, np.ceil])
def test_coarsely_rounded_ages_say_so(rounding):
    with pytest.warns(br.ReliabilityWarning, match="failures are tied at age"):
        br.fit_hazard(rounding(20 * level_lives(400)), **SHORT)
    br.fit_hazard(rounding(200 * level_lives(400)), **SHORT)


def test_a_bathtub_with_no_rise_says_so():
    # With no floor, a level hazard needs the rising side.
    lives = np.append(1e-3 * level_lives(15), level_lives(185))
    with pytest.warns(br.ReliabilityWarning, match="no clear rise"):
        br.compare_shapes(lives, prior=br.GammaProcess(1, 100))


def level_until_a_tie(tied, later=1.0):
    """A constant hazard, whose last few failures are all put down to the age at which it ends."""
    lives = level_lives(150)[:100]
    times = np.append(lives[:-tied], [lives[-1], later * lives[-1]])
    counts = [1] * (100 - tied) + [tied, 50]
    return br.Lifetimes(times, failed=np.arange(len(times)) <= 100 - tied, count=counts)


@pytest.mark.parametrize("later", [1, 1.001])
def test_a_small_tie_at_the_last_age_is_no_evidence_of_wear_out_and_a_fit_says_so(later):
    untied = br.compare_shapes(level_until_a_tie(1, later))
    assert br.compare_shapes(level_until_a_tie(8, later)) == pytest.approx(untied, abs=0.01)
    with pytest.warns(br.ReliabilityWarning, match="8 failures are tied .* sudden wear-out"):
        br.fit_hazard(level_until_a_tie(8, later), **SHORT)
    br.fit_hazard(level_until_a_tie(8), "decreasing", **SHORT)


def test_the_last_tie_is_spread_from_the_later_of_an_entry_and_the_failure_before():
    data = br.Lifetimes([2, 6, 6, 6], failed=[1, 0, 1, 1], count=[1, 1, 2, 2], entry=[0, 0, 5, 0])
    spread = br.Lifetimes([2, 6, 3, 4, 5.75, 6], failed=[1, 0, 1, 1, 1, 1], entry=[0] * 4 + [5, 5])
    assert br.compare_shapes(data) == pytest.approx(br.compare_shapes(spread), rel=1e-9)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize("times", [[1, 2, 3, 3, 3, 3], [0, 0, 0, 0, 1, 2], [1] * 10 + [2]])
def test_bins_give_no_evidence_for_ties_that_they_cannot_resolve(times):
    fit = br.fit_hazard(times, method="binned", **SHORT)
    assert fit.log_evidence is None
    assert "bins cannot resolve" in " ".join(fit.summary().split())
    assert np.isfinite(br.fit_hazard(times, **SHORT).log_evidence)
