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
