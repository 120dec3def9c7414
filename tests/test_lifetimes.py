import pickle

import bnprel as br
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bnprel.lifetimes import risk_table, units_of


@pytest.mark.parametrize(
    "column",
    [
        list,
        tuple,
        pd.Series,
        pl.Series,
        lambda values: pd.array(values, dtype="Int64"),
        lambda values: np.array(values, dtype=np.float32),
        lambda values: np.array(values, dtype=">i2"),
        lambda values: np.array(values, dtype=object),
        lambda values: np.repeat(np.array(values, dtype=float), 2)[::2],
    ],
)
def test_any_kind_of_column_is_taken(column):
    data = br.Lifetimes(column([1, 2, 3]), censored=column([0, 1, 0]), count=column([1, 2, 1]))
    assert (data.failures, data.suspensions, len(data)) == (2, 2, 3)
    assert br.fit_survival(data).sf(column([3, 1])).tolist() == [0, 0.75]


def test_data_is_a_private_and_read_only_copy():
    times = np.array([1.0, 2.0])
    data = br.Lifetimes(times)
    times[0] = 5
    for copy in (data, pickle.loads(pickle.dumps(data))):
        assert copy.time.tolist() == [1, 2]
        with pytest.raises(ValueError, match="read-only"):
            copy.time[0] = 5


def test_counts_are_never_expanded():
    data = br.Lifetimes([1, 2], failed=[True, False], count=[10**12, 3 * 10**12])
    assert data.suspensions == 3 * 10**12
    assert br.fit_survival(data).sf(1) == 0.75


def test_intervals_are_kept_and_refused_by_a_model_that_cannot_use_them():
    data = pickle.loads(pickle.dumps(br.Lifetimes.from_intervals([0, 2, 3], [1, 2, np.inf])))
    assert (data.failures, data.suspensions, data.until.tolist()) == (2, 1, [1, 2, np.inf])
    with pytest.raises(ValueError, match=r"data\['a'\] has .* intervals.*fit_competing"):
        br.fit_system(br.series("a"), {"a": data})
    exact = br.Lifetimes.from_intervals([2, 3], [2, np.inf], count=[1, 3])
    assert br.fit_survival(exact).sf(2) == 0.75


@pytest.mark.parametrize(
    ("time", "options", "error", "message"),
    [
        ([1, np.nan], {}, ValueError, r"time\[1\] is nan"),
        ([1, -2], {}, ValueError, r"time\[1\] is -2, but an age cannot be negative"),
        ([np.inf], {}, ValueError, r"time\[0\] is inf, but an age must be finite"),
        ([1, None], {}, ValueError, "time has a missing value"),
        ([[1, 2]], {}, ValueError, "one-dimensional"),
        ([10**400], {}, ValueError, "too large"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, ValueError, "masked"),
        (["1"], {}, TypeError, "time must be real numbers"),
        ([True], {}, TypeError, "time must be real numbers"),
        ([1j], {}, TypeError, "time must be real numbers"),
        (np.array([1], dtype="m8[h]"), {}, TypeError, "time must be real numbers"),
        ([1, 2], {"failed": [1]}, ValueError, "failed has length 1, but time has length 2"),
        ([1, 2], {"failed": [1, 2]}, ValueError, r"failed\[1\] is 2.*1/2 coding"),
        ([1, 2], {"censored": [0, np.nan]}, ValueError, r"censored\[1\] is nan"),
        ([1], {"failed": [1], "censored": [0]}, ValueError, "not both"),
        ([1], {"count": [0.5]}, ValueError, r"count\[0\] is 0.5"),
        ([1], {"count": [-1]}, ValueError, r"count\[0\] is -1"),
        ([1, 2], {"count": 1e15}, ValueError, "limit is 1e15"),
        ([1], {"entry": [2]}, ValueError, r"entry\[0\] is 2, but it cannot be after"),
        ([1], {"entry": [1]}, ValueError, "must enter before"),
    ],
)
def test_bad_data_is_refused(time, options, error, message):
    with pytest.raises(error, match=message):
        br.Lifetimes(time, **options)


def test_a_backward_interval_is_refused():
    with pytest.raises(ValueError, match=r"until\[0\] is 1, but it cannot be before"):
        br.Lifetimes.from_intervals([2], [1])


@pytest.mark.parametrize("seed", range(20))
def test_a_fit_gives_back_units_with_the_risk_table_of_its_data(seed):
    rng = np.random.default_rng(seed)
    time = rng.integers(0, 8, 12)
    entry = np.floor(time * rng.random(12)) * (seed % 2)
    data = br.Lifetimes(
        time, failed=rng.random(12) < 0.6, count=rng.integers(1, 4, 12), entry=entry
    )
    again = units_of(risk_table("data", data))
    for age in np.arange(0, 8, 0.5):
        at_risk, failures = [], []
        for units in (data, again):
            watched = ((units.entry < age) | (units.entry == 0)) & (units.time >= age)
            at_risk.append(units.count @ watched)
            failures.append(units.count @ (units.failed & (units.time == age)))
        assert (at_risk[0], failures[0]) == (at_risk[1], failures[1])
