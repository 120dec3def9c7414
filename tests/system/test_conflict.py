import io
import warnings

import bnprel as br
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

PAIR = br.series("a", "b")


def parts(rng, units):
    return {name: rng.exponential(2, units) for name in "ab"}


@pytest.mark.parametrize("scale", [0.2, 5])
def test_a_system_that_is_not_its_parts_is_flagged(scale):
    rng = np.random.default_rng(0)
    with pytest.warns(br.ReliabilityWarning, match="the tests of 'system' contradict its parts"):
        br.fit_system(PAIR, parts(rng, 50) | {"system": rng.exponential(scale, 30)})


def test_tests_against_a_firm_prior_are_flagged_and_against_a_slight_one_are_not():
    lives = np.random.default_rng(0).exponential(1, 20)
    firm, slight = (br.BetaStacy.from_distribution(stats.expon(scale=20), c) for c in (50, 0.5))
    with pytest.warns(br.ReliabilityWarning, match="the tests of 'a' contradict its prior"):
        br.fit_system(br.series("a"), {"a": lives}, priors={"a": firm})
    with pytest.warns(br.ReliabilityWarning, match="the population contradict its prior"):
        assert "contradict" in br.fit_survival(lives, prior=firm).summary()
    assert "contradict" not in br.fit_survival(lives, prior=slight).summary()


@pytest.mark.parametrize(("units", "systems"), [(8, 100), (300, 5), (200, 200)])
def test_evidence_that_agrees_is_flagged_at_most_once_in_a_hundred_fits(units, systems):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(300):
            br.fit_system(PAIR, parts(rng, units) | {"system": rng.exponential(1, systems)})
    alarms = sum("contradict" in str(warning.message) for warning in caught)
    assert alarms <= stats.binom(300, 0.01).ppf(0.999)


def unfailed(units, age):
    return br.Lifetimes([age], failed=[0], count=[units])


def test_a_blocks_prior_is_compared_with_its_parts():
    belief = br.BetaStacy.from_distribution(stats.expon(), 50)
    with pytest.warns(br.ReliabilityWarning, match="the prior of 'system' contradicts its parts"):
        br.fit_system(PAIR, dict.fromkeys("ab", unfailed(1000, 50)), priors={"system": belief})


def test_ranges_that_barely_overlap_are_compared_where_they_do():
    data = dict.fromkeys("ab", unfailed(10_000, 100)) | {"system": np.linspace(2.5, 2500, 1000)}
    with pytest.warns(br.ReliabilityWarning, match=r"at age 100 the reliability is 0\.9600"):
        br.fit_system(PAIR, data)


def test_data_in_two_units_of_time_is_flagged(tmp_path):
    hours, days = (br.read_lifetimes(io.StringIO(f"{unit}\n1\n2")) for unit in ("hours", "days"))
    with pytest.warns(br.ReliabilityWarning, match="different units of time, 'days', 'hours'"):
        br.fit_system(PAIR, {"a": hours}, priors={"b": br.fit_survival(days)})
    br.fit_system(PAIR, {"a": hours, "b": [3]}).save(tmp_path / "fit")
    assert "hours" in br.load(tmp_path / "fit").plot(Figure().add_subplot()).get_xlabel()
