import json
import pickle
import warnings
from functools import partial

import bnprel as br
import numpy as np
import pandas as pd
import pytest
from bnprel.cli.results import strict
from bnprel.each.answers import Asked
from bnprel.each.spread import tabulate


def awkward_groups():
    """Ties, counts, late entry, no failures, one unit, age 0, and more knots than are batched."""
    rng, groups = np.random.default_rng(0), {}
    for number in range(70):
        size = int(rng.choice([1, 2, 7, 40, 200]))
        time = rng.weibull(1.5, size).round(rng.choice([1, 9]))
        groups[str(number)] = br.Lifetimes(
            time,
            failed=rng.random(size) < rng.choice([0, 0.2, 1]),
            count=rng.integers(1, 10 ** rng.integers(1, 10), size) if number % 3 == 0 else None,
            entry=time * rng.random(size) * (rng.random(size) < 0.5) if number % 4 == 0 else None,
        )
    return groups | {"large": br.Lifetimes(rng.weibull(2, 1500))}


@pytest.mark.parametrize(
    ("guard", "level", "prior"),
    [(True, 0.95, None), (False, 0.8, br.BetaStacy([1, 3], [0.4, 1], 3))],
)
def test_each_row_is_exactly_what_the_fit_alone_says(guard, level, prior):
    groups, fit = awkward_groups(), partial(br.fit_survival, prior=prior)
    table = br.fit_each(groups, fit=fit, life=[0.5, 0.1], at=[1, 0, 0.3], level=level, guard=guard)
    frame = table.to_frame().set_index("group")
    assert len(table.errors) < 3
    for name, row in frame[frame.error.isna()].iterrows():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            alone = fit(groups[name])
        assert all(str(warning.message) in row.warnings for warning in caught)
        life = alone.life([0.5, 0.1], level=level, guard=guard)
        band = alone.reliability([1, 0, 0.3], level=level, guard=guard)
        expected = np.hstack(
            [[life.median, life.lower, life.upper], [band.mean, band.lower, band.upper]]
        )
        assert row.iloc[2:-2].tolist() == expected.T.ravel().tolist()
        assert (row.failures, row.suspensions) == (groups[name].failures, groups[name].suspensions)
        assert table[name].sf(0.3) == alone.sf(0.3)


def test_b_lives_are_the_first_knots_at_which_the_band_passes_the_fraction():
    fit = br.fit_survival(ages := np.arange(1.0, 301))
    band = fit.reliability(np.nextafter(ages, np.inf))
    found = br.fit_each({"a": ages}).to_dict()
    for column, curve in (
        ("B10", band.median),
        ("B10_lower", band.lower),
        ("B10_upper", band.upper),
    ):
        assert found[column] == [ages[np.argmax(curve <= 0.9)]]


def test_a_frame_gives_a_frame_in_the_order_of_first_appearance():
    frame = pd.DataFrame(
        {"part": list("bab"), "run": [5, 500, 9], "failed": [1, 0, 1], "n": [1, 59, 1]}
    )
    found = br.fit_each(frame, by="part", time="run", count="n", at=500, level=0.9).to_frame()
    answers = [label + end for label in ("B10", "R(500)") for end in ("", "_lower", "_upper")]
    assert list(found) == ["part", "failures", "suspensions", *answers, "warnings", "error"]
    assert found.part.tolist() == ["b", "a"]
    assert found.suspensions.tolist() == [0, 59]
    assert found["R(500)_lower"][1] == pytest.approx(0.05 ** (1 / 59))


def test_a_bad_group_gives_an_error_row_and_loses_no_other():
    def fit(data):
        if len(data) == 2:
            raise ZeroDivisionError("no luck")
        return "a fit" if len(data) == 3 else br.fit_survival(data)

    good = {f"good {n}": [n + 1.0] for n in range(100)}
    bad = {"empty": [], "nan": [np.nan], "raises": [1, 2], "returns": [1, 2, 3]}
    table = br.fit_each(bad | good, fit=fit)
    assert list(table.errors) == list(bad)
    assert table.errors["raises"] == "ZeroDivisionError: no luck"
    assert table.to_dict()["B10"] == [None] * 4 + [n + 1.0 for n in range(100)]
    assert table.to_frame().failures.isna().sum() == 4
    assert "4 of 104 groups could not be fitted" in table._section().doubts
    assert "first 30 rows" in repr(table)
    assert len(table._section().tables[0].rows) == 104
    assert pickle.loads(pickle.dumps(table)).to_dict() == table.to_dict()
    json.dumps(strict(table._section().record), allow_nan=False)
    with pytest.raises(ValueError, match="'nan' has no fit: data"):
        table["nan"]
    with pytest.raises(KeyError, match="Did you mean 'raises'"):
        table["raise"]


def test_warnings_go_to_their_own_rows_and_no_further():
    groups = {str(n): br.Lifetimes([n + 2], failed=[0], entry=[n % 2]) for n in range(200)}
    found = br.fit_each(groups, at=100, threads=4).to_dict()["warnings"]
    for n, text in enumerate(found):
        assert ("no unit of" in (text or "")) == (n % 2 == 1)
        assert (f"the evidence ends at age {n + 2}," in (text or "")) == (n + 2 < 100)
    with pytest.warns(br.ReliabilityWarning):
        br.fit_survival(groups["1"])


def test_builders_and_errors_can_be_given_directly():
    groups = [("cell", ValueError("row 3 is empty")), ("fine", lambda: br.fit_survival([4]))]
    table = tabulate(groups, Asked.checked(0.1, None, 0.95, True), heading="error", keep_fits=False)
    assert table.to_dict()["error"] == ["row 3 is empty", None]
    assert table.to_dict()["group"] == ["cell", "fine"]
    with pytest.raises(ValueError, match="keep_fits"):
        table["fine"]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        ({}, {}, "no groups"),
        ({1: [1]}, {}, "each key of frame"),
        ({"a": [1]}, {"by": "part"}, "by= has no meaning"),
        ({"a": [1]}, {"levle": 0.9}, "levle= has no meaning"),
        ({"a": [1]}, {"life": 10}, r"life\[0\] is 10"),
        ({"a": [1]}, {"at": [-1]}, r"at\[0\] is -1"),
        ({"a": [1]}, {"fit": "survival"}, "fit must be a function"),
        ({"a": [1]}, {"executor": 4}, "executor must be"),
        (pd.DataFrame({"time": [1]}), {}, "give by="),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(frame, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        br.fit_each(frame, **options)
