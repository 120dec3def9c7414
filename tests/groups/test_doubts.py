"""Warnings of priors that decide the answer, and of input that may mean something else."""

import warnings

import bnprel as br
import numpy as np
import pandas as pd
import pytest
from scipy import stats

WORN = {"a": np.linspace(50, 130, 10), "b": np.linspace(150, 390, 10)}


def doubts(*groups, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        br.fit_groups(*groups, rng=0, **options)
    return " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("method", ["exact", "gibbs"])
@pytest.mark.parametrize(("scale", "conflicts"), [(0.01, True), (40, False), (2e4, True)])
def test_a_base_in_the_wrong_unit_is_noticed(scale, conflicts, method):
    base = stats.invgamma(3, scale=scale)
    found = doubts(failures=[20, 20, 20], exposure=[100, 200, 800], base=base, method=method)
    assert ("conflict with base" in found) == conflicts


def test_the_conflict_begins_at_the_negative_binomial_tail():
    most = int(stats.nbinom(3, 200 / 1200).isf(1e-3))
    base = stats.invgamma(3, scale=200)
    assert not doubts(failures=[most], exposure=[1000], base=base)
    assert "conflict" in doubts(failures=[most + 1], exposure=[1000], base=base)


def test_a_base_meant_for_the_mtbf_is_noticed_with_a_weibull_shape():
    base = stats.invgamma(3, scale=200)
    assert "scale**shape, not the MTBF" in doubts(WORN, shape=3, base=base)
    assert "pulls the learned shape" in doubts(WORN, shape=None, base=base)
    assert not doubts(WORN, shape=3, base=stats.invgamma(1, scale=150**3))


def test_a_vague_base_is_noticed_if_groups_may_share():
    base = stats.invgamma(0.001, scale=0.001)
    assert "so vague" in doubts(WORN, base=base)
    assert "base" not in doubts(WORN, base=base, concentration=np.inf)


def test_a_mean_above_its_upper_limit_is_noticed():
    young = {"a": br.Lifetimes([50, 100], failed=[1, 0], count=[1, 20])}
    with pytest.warns(br.ReliabilityWarning, match="'a' is above its own upper"):
        fit = br.fit_groups(young, shape=None, rng=0)
    assert "above its own upper" in " ".join(fit["a"].summary().split())
    assert not doubts(WORN, shape=None)


def test_the_summary_gives_each_median():
    fit = br.fit_groups(failures=[0, 12], exposure=[1000, 1000], names=["good", "bad"], rng=0)
    rows = {words[0]: words for words in map(str.split, fit.summary().splitlines()) if words}
    shown = rows["good"][rows["group"].index("median")].replace(",", "")
    assert float(shown) == pytest.approx(fit.mtbf.median[0], rel=1e-3)


def test_pairs_that_may_be_totals_are_noticed():
    assert "two failures" in doubts({"a": (3, 1000), "b": (5, 2000)})
    assert not doubts({"a": [3, 1000], "b": [5, 2000]})


def test_a_row_of_sums_is_noticed_under_any_name():
    frame = pd.DataFrame({"lot": ["a", "b", "All"], "failures": [3, 4, 7], "hours": [10, 20, 30]})
    assert "'All' is the sum" in doubts(frame)
    assert "'All' is the sum" in doubts(frame[::-1])
    assert not doubts(frame.assign(hours=[10, 20, 40]))


def test_ages_read_as_exposure_are_noticed():
    frame = pd.DataFrame({"lot": ["a", "a", "b"], "age": [100, 200, 150], "failures": [3, 5, 1]})
    assert "call 'failures' 'count'" in doubts(frame)
    assert not doubts(frame.rename(columns={"age": "exposure"}))
    lives = br.fit_groups(frame.rename(columns={"failures": "count"}))
    assert lives.mtbf_mle == pytest.approx([1300 / 8, 150])


@pytest.mark.parametrize(
    ("truth", "assumed", "said"),
    [(3, 1, "later"), (0.5, 1, "earlier"), (1, 3, "earlier"), (1, 1, None), (3, 3, None)],
)
@pytest.mark.parametrize("entry", [0.0, 0.3])
def test_ages_that_contradict_a_known_shape_are_noticed(truth, assumed, said, entry):
    hazards = stats.expon.ppf((np.arange(100) + 0.5) / 100)
    groups = {
        str(scale): br.Lifetimes(
            scale * (entry**truth + hazards) ** (1 / truth), entry=[scale * entry] * 100
        )
        for scale in (1, 2, 5)
    }
    found = doubts(groups, shape=assumed)
    assert f"come {said} in life" in found if said else found == ""


def test_many_tiny_groups_do_not_seem_to_wear_out():
    # Beside its own rate alone, a group's only failure always looks late.
    rng = np.random.default_rng(0)
    lives = rng.exponential(rng.lognormal(0, 0.5, 300))
    groups = {str(rank): [life] for rank, life in enumerate(lives)}
    assert "in life" not in doubts(groups, draws=50, warmup=50, chains=1)


@pytest.mark.parametrize("rounded", [np.round, np.ceil, np.floor])
@pytest.mark.parametrize(("mean", "end"), [(6, np.inf), (60, 12)])
def test_rounded_ages_do_not_seem_to_wear_out(rounded, mean, end):
    lives = stats.expon(scale=mean).ppf((np.arange(2000) + 0.5) / 2000)
    data = br.Lifetimes(np.minimum(rounded(lives), end), failed=lives < end)
    assert doubts({"a": data, "b": data}) == ""


def test_units_dead_on_arrival_contradict_a_constant_rate():
    lives = np.append(np.zeros(30), stats.expon.ppf((np.arange(100) + 0.5) / 100))
    assert "earlier in life" in doubts({"a": lives, "b": 2 * lives})
