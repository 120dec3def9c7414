"""Systems whose nodes are known less far, or from other models."""

import bnprel as br
import numpy as np
import pytest
from scipy import stats

from tests.decide.cases import gamma_rate, stopped, typical_lives

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
LIFE = stats.expon(scale=100)
LIVES = typical_lives(LIFE, 400)


def pair():
    data = {"main": stopped(LIVES, 300), "spare": stopped(LIVES, 1)}
    return br.fit_system(br.parallel("main", "spare"), data)


def borrowed():
    return br.fit_system(br.series("a"), None, priors={"a": gamma_rate()[0]})


def test_a_forecast_allows_for_a_spare_that_dies_as_soon_as_it_is_not_watched():
    # The main part then fails at its own rate, in many cohorts, which no one unseen failure covers.
    ages = 2 * np.arange(1, 61)
    count = np.round(2000 / LIFE.cdf(ages + 2))
    found = br.forecast_failures(pair(), ages, 2, count=count)
    alone = count.sum() * LIFE.cdf(2)
    assert alone < found.spares <= found.failures.upper < 2 * alone + 2 * 2000


@pytest.mark.parametrize("ages", [[0, 0], [0, 30]])
def test_replacements_go_without_that_spare_too(ages):
    found = br.forecast_failures(pair(), ages, 200, count=1000, replaced=True)
    # The main part alone fails twice in each place, and 400 tests give its rate to about 5%.
    assert 4000 < found.failures.upper < 4000 * 1.25


def test_every_decision_names_a_part_whose_tests_end_early():
    fit = pair()
    for result in [
        br.requirement_probability(fit, 20, 0.9),
        br.plan_demonstration(fit, 20, 0.8),
        br.forecast_failures(fit, 0, 20),
        br.remaining_life(fit, 20),
        br.burn_in_time(fit, 20, max_time=5),
    ]:
        assert any("the tests of 'spare' end before" in doubt for doubt in result.doubts)
    assert not br.requirement_probability(fit, 1, 0.9).doubts


def test_a_node_from_another_model_is_doubted_past_its_data():
    assert not br.forecast_failures(borrowed(), 0, 100).doubts
    (doubt,) = br.requirement_probability(borrowed(), 650, 0.001).doubts
    assert "the data on 'a' ends as early as age 600" in doubt


def test_a_node_from_another_model_keeps_the_limits_on_its_mean():
    found = br.remaining_life(borrowed(), 0).mean_life
    assert [found.upper, found.lower] == pytest.approx(
        1 / gamma_rate()[1].ppf([0.025, 0.975]), rel=0.03
    )
