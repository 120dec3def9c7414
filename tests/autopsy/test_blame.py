"""Under the default prior, the part that dies most must get its share of the blame."""

import pickle

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.blame import misfit
from scipy import stats

from tests.reference.autopsy_cases import TWO_OF_THREE, autopsies_of, quiet_fit, system_life

VOTE, RATES = br.k_of_n(2, *"abc"), np.array([1, 0.3, 0.2])


def stopped_vote(shapes=1, units=1000, end=0.9, unit=1.0, **more):
    """A fit to simulated systems, and their parts' true chances of having failed last."""
    drawn = np.random.default_rng(0).exponential(size=(units, 3)) ** (1 / np.array(shapes)) / RATES
    ages = system_life(TWO_OF_THREE, dict(zip("abc", drawn.T, strict=True)))
    lives, ages = drawn[ages < end], ages[ages < end, None]
    records = autopsies_of(TWO_OF_THREE, dict(zip("abc", unit * lives.T, strict=True)))
    data = {"system": br.Lifetimes([unit * end], failed=False, count=[units - len(ages)])}
    fit = quiet_fit(VOTE, records, data=data, **{"draws": 100, "warmup": 20} | more)
    weights = (lives <= ages) * RATES / np.expm1(RATES * ages)
    return fit, weights / weights.sum(axis=1, keepdims=True)


def precisions(fit):
    return [kind.parameters[2, 0] for kind in fit._sample.kinds.values()]


def test_equal_precisions_spare_the_part_that_dies_most_and_the_default_does_not():
    (fit, truth), given = stopped_vote(), stopped_vote(priors=br.MixtureOfDirichlet())[0]
    # The trial runs and the fit each know a share of the blame to about 0.004.
    assert given.cause_probabilities[:, 0].mean() < truth[:, 0].mean() - 0.05
    np.testing.assert_allclose(fit.cause_probabilities.mean(0), truth.mean(0), atol=0.02)
    assert precisions(given) == [1, 1, 1]
    assert "contradict" not in str(fit.summary())


def test_the_precisions_depend_on_the_records_alone():
    first = precisions(stopped_vote(units=300, draws=4)[0])
    assert first == precisions(stopped_vote(units=300, draws=4, unit=3600, rng=1)[0])
    assert first[0] > first[1]


def test_ages_that_contradict_the_family_leave_the_precisions_equal_and_are_flagged():
    fit = stopped_vote(shapes=[3, 1, 1.5], units=300, end=3, draws=4)[0]
    assert len(set(precisions(fit))) == 1
    for own in (fit, pickle.loads(pickle.dumps(fit))):
        assert any("'a', 'b', 'c' rests on" in doubt for doubt in own._doubts())


def test_the_misfit_of_a_complete_sample_is_that_of_its_total_times_on_test():
    ages = np.sort(np.random.default_rng(0).weibull(1.3, 40))
    totals = np.minimum(ages[:, None], ages).sum(axis=1)
    expected = stats.goodness_of_fit(
        stats.uniform, totals[:-1] / totals[-1], known_params={"loc": 0, "scale": 1}, n_mc_samples=1
    )
    found = misfit(br.Lifetimes(ages), lambda t: np.array([np.exp(-2 * t), -np.expm1(-2 * t)]))
    assert found == pytest.approx(expected.statistic)
