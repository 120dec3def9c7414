"""What holds for every hazard fit, on ordinary and awkward data."""

import _thread
import json
import pickle
import threading
import time
from fractions import Fraction
from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from bnprel import _core
from bnprel.cli.main import main
from bnprel.io import saved
from hazard_cases import CASES
from matplotlib.figure import Figure
from scipy import integrate, stats

from tests.reference.hazard_data import AGES, PAPER_PRIOR, THIRTEEN, doubts_allowed, fields

METHODS = ("exact", "binned", "gibbs", "sip")
SHORT = {"draws": 20, "warmup": 5, "chains": 2, "rng": 0}
DRIVES = str(Path(__file__).parents[2] / "examples/burn-in/drives.csv")
AWKWARD = {
    "no failures": br.Lifetimes([5, 9], failed=[0, 0], count=[3, 10**9]),
    "one failure": br.Lifetimes([3]),
    "all tied": br.Lifetimes([2], count=[60]),
    "a failure at 0": br.Lifetimes([0, 0, 1, 2, 3]),
    "all failures at 0": br.Lifetimes([0, 1], failed=[1, 0], count=[9, 1]),
    "eight decades": br.Lifetimes(np.geomspace(1e-4, 1e4, 50)),
    "200 decades": br.Lifetimes(np.geomspace(1e-150, 1e50, 50)),
    "a gap in watching": br.Lifetimes([1, 2, 6, 7], entry=[0.5, 0.5, 5, 5]),
    "neighbouring floats": br.Lifetimes([1, np.nextafter(1, 2), np.nextafter(2, 0), 2], count=5),
}


@doubts_allowed
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_gives_finite_ordered_and_nested_answers(name, method):
    data = AWKWARD[name]
    ages = np.unique([0, *data.time, 3 * data.time.max()])
    for shape, prior in [
        ("bathtub", None),
        ("increasing", None),
        ("decreasing", br.GammaProcess(1 / ages[-1], 1 / ages[-1])),
    ]:
        fit = br.fit_hazard(data, shape, prior=prior, method=method, **SHORT)
        for question in (fit.hazard, fit.reliability):
            wide, narrow = question(ages), question(ages, level=0.5)
            assert np.isfinite(fields(wide)).all()
            order = [wide.lower, narrow.lower, wide.median, narrow.upper, wide.upper]
            assert np.all(np.diff(order, axis=0) >= 0)
        assert "nan" not in fit.summary()


@doubts_allowed
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_gives_shapes_whose_chances_add_up(name):
    assert sum(br.compare_shapes(AWKWARD[name]).values()) == pytest.approx(1)


@doubts_allowed
@pytest.mark.parametrize("method", METHODS)
def test_every_curve_has_its_shape(method):
    ages = np.linspace(0, 5, 101)
    for options, turn in [
        ({"shape": "increasing"}, 0),
        ({"shape": "decreasing"}, 100),
        ({"change_point": 1.5}, 30),
    ]:
        rates = br.fit_hazard(THIRTEEN, method=method, **options, **SHORT)._hazard_rates(ages)
        assert np.all(np.diff(rates[:turn], axis=0) <= 0)
        assert np.all(np.diff(rates[turn:], axis=0) >= 0)


@doubts_allowed
@pytest.mark.parametrize("method", METHODS)
def test_unit_order_counts_threads_and_saving_change_nothing(method, tmp_path):
    ages, counts = CASES["paper 1"].simulate(25, 0).time, np.arange(25) % 3
    rows = np.random.default_rng(0).permutation(np.repeat(ages, counts))

    def answers(fit, unit=1.0):
        lives = [fit.life(0.1), fit.mean_life(), fit.change_point]
        return np.append(fields(fit.hazard(AGES * unit)) * unit, [fields(e) / unit for e in lives])

    fit = br.fit_hazard(br.Lifetimes(ages, count=counts), method=method, threads=1, **SHORT)
    fit.save(tmp_path / "fit")
    for same in (
        br.fit_hazard(rows, method=method, threads=3, **SHORT),
        br.load(tmp_path / "fit"),
        pickle.loads(pickle.dumps(fit)),
    ):
        np.testing.assert_array_equal(answers(same), answers(fit))
        assert same.summary() == fit.summary()
    seconds = br.fit_hazard(rows * 3600, method=method, **SHORT)
    np.testing.assert_allclose(answers(seconds, 3600), answers(fit), rtol=1e-7)


def rate_and_total(curve, drift, age):
    """A curve's hazard at an age and its integral, in exact fractions."""
    steps = [(Fraction(start), Fraction(rate)) for start, rate in curve if start <= age]
    ends = [start for start, _ in steps[1:]] + [Fraction(age)]
    total = sum(rate * (end - start) for (start, rate), end in zip(steps, ends, strict=True))
    drifted = max(Fraction(age) - Fraction(curve[-1][0]), 0)
    gain = Fraction(drift) * drifted
    return float(steps[-1][1] + gain), float(total + gain * drifted / 2)


@doubts_allowed
def test_lives_areas_and_rates_fit_the_curve():
    fit, fractions = br.fit_hazard(THIRTEEN, **SHORT), np.array([1e-9, 0.3, 0.999])
    np.testing.assert_allclose(fit.cdf(fit.ppf(fractions)), fractions, rtol=1e-9)
    ages = np.linspace(0, 20, 20_001) ** 2
    assert fit.mean() == pytest.approx(integrate.trapezoid(fit.sf(ages), ages), rel=1e-5)
    area = integrate.trapezoid(fit.sf(ages[:1001]), ages[:1001])
    assert fit.mean_life(up_to=1).mean == pytest.approx(area, rel=1e-5)
    steps, starts, drift = fit._state()["curves"]
    curves = np.split(steps.reshape(-1, 2), starts[1:-1].astype(int))
    for age in (0.5, 5.0, 1e4):
        totals, rates = fit._cumulative_hazards(np.array([age])), fit._hazard_rates(np.array([age]))
        np.testing.assert_allclose(fit._lives(np.arange(40), totals[0]), age)
        for curve, total, rate in zip(curves, totals[0], 4 * rates[0], strict=True):
            # Every term is positive, so each step adds no more than a few roundings.
            allowed = (len(curve) + 4) * np.finfo(float).eps
            expected = rate_and_total(curve, drift, age / 4)
            np.testing.assert_allclose([rate, total], expected, rtol=allowed)
    assert br.fit_survival([], prior=fit.as_prior()).sf(2) == pytest.approx(fit.sf(2), abs=2e-3)


@doubts_allowed
def test_moments_that_do_not_exist_are_infinite():
    # The floor's density near 0 goes as the power of the failures that only it can explain.
    for failures, expected in enumerate([[False, False], [True, False], [True, True]]):
        data = br.Lifetimes([1, 2, 2], failed=[0, 1, 0], count=[1, failures, 1])
        for shape in ("constant", "decreasing"):
            fit = br.fit_hazard(data, shape, **SHORT)
            assert np.isfinite(fields(fit.mean_life())[:2]).tolist() == expected
            assert np.isfinite(fields(fit.life(0.5))[:2]).tolist() == expected
            assert np.isfinite(fields(fit.mean_life(up_to=9))).all()


def test_answers_past_the_evidence_say_so():
    fit = br.fit_hazard(THIRTEEN, **SHORT)
    for question in (fit.hazard, fit.reliability):
        question(4)
        with pytest.warns(br.ReliabilityWarning, match="evidence ends at age 4"):
            question([1, 4.5])
    with pytest.warns(br.ReliabilityWarning, match="of the mean life lies past age 4"):
        fit.mean_life()
    for name, doubt in [
        ("no failures", "no failures"),
        ("a gap in watching", "between ages 2 and 5"),
    ]:
        with pytest.warns(br.ReliabilityWarning, match=doubt):
            br.fit_hazard(AWKWARD[name], **SHORT)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (THIRTEEN, {"change_point": 4.1}, "change_point is 4.1, .* from 0 to 4"),
        (THIRTEEN, {"change_point": -1}, "change_point is -1"),
        (THIRTEEN, {"change_point": stats.uniform(5, 1)}, "chance of 0 in the data's range"),
        (THIRTEEN, {"change_point": 1, "shape": "increasing"}, "has none"),
        (THIRTEEN, {"change_point": 1.9, "prior": PAPER_PRIOR}, "failed at age 1.9"),
        (THIRTEEN, {"shape": "hump"}, "shape is 'hump'"),
        (THIRTEEN, {"prior": br.GammaProcess(1e9, 1)}, "intensity is 1e"),
        (THIRTEEN, {"prior": br.GammaProcess(1e5, 1), "method": "exact"}, "at most 300000 cells"),
        (br.Lifetimes([1], count=[20_001]), {"method": "exact"}, "20000 failures.*'binned'"),
        (br.Lifetimes([1], count=[5001]), {"method": "gibbs"}, "at most 5000 failures"),
        (br.Lifetimes.from_intervals([1], [2]), {}, "fit_competing"),
        ([0, 0], {}, "no time on test"),
        ([], {}, "no time on test"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        br.fit_hazard(data, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intensity": 0}, "intensity is 0"),
        ({"index": 1}, "index is 1"),
        ({"floor": -1}, "floor is -1"),
        ({"floor": stats.gamma(2, 3)}, "loc=3"),
        ({"floor": stats.lognorm(1)}, "must be a gamma"),
    ],
)
def test_bad_priors_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        br.GammaProcess(**{"intensity": 1, "scale": 1} | options)


@pytest.mark.parametrize(("method", "units"), [("exact", 20_000), ("gibbs", 3000), ("sip", 3000)])
def test_ctrl_c_stops_a_fit(method, units):
    data, start = CASES["paper 1"].simulate(units, 0), time.process_time()
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        br.fit_hazard(data, method=method, threads=1)
    assert time.process_time() - start < 1.2


def test_many_rows_are_tallied_in_steps_that_can_be_stopped():
    rng = np.random.default_rng(0)
    time = np.append(rng.integers(1, 1025, 1_000_000) / 1024, 1.0)
    failed, entry = rng.random(len(time)) < 0.5, np.where(time > 0.75, 0.25, 0.0)
    columns = (time, failed, np.ones(len(time)), entry)
    ages, failures, before, _ = _core.hazard.Units(*columns, _core.Control(1, None)).timeline()
    np.testing.assert_array_equal(ages, np.arange(1025) / 1024)
    np.testing.assert_array_equal(failures, np.bincount((1024 * time).astype(int), failed))
    assert before[512] == (np.minimum(time, 0.5) - entry).sum()

    def stop(fraction):
        raise InterruptedError

    many = [np.tile(column, 4) for column in columns]
    with pytest.raises(InterruptedError):
        _core.hazard.Units(*many, _core.Control(1, stop))


def test_the_saved_sample_still_loads():
    fit = br.load(Path(__file__).parent / "samples/hazard-v1.bnprel")
    assert fit.log_evidence == pytest.approx(-25.188922, abs=5e-7)
    assert fit.hazard(1).mean == pytest.approx(0.10608, abs=5e-6)
    assert fit.sf(2) == pytest.approx(0.68324000)


@doubts_allowed
def test_a_damaged_state_is_refused_or_still_answers(tmp_path):
    state = br.fit_hazard(THIRTEEN, **SHORT)._state()
    for key, value in state.items():
        damages = [None, "text", -1, [], np.array([np.nan, 1.0])]
        if key in ("curves", "mean", "law"):
            damages += [[*value[:i], -value[i] - 1, *value[i + 1 :]] for i in range(len(value))]
        for damage in damages:
            saved.write(tmp_path / "fit", "hazard", state | {key: damage})
            try:
                fit = br.load(tmp_path / "fit")
            except ValueError:
                continue
            assert "nan" not in fit.summary(), (key, damage)


@pytest.mark.parametrize("options", [{}, {"change_point": 2}, {"shape": "constant"}])
def test_the_plot_shows_the_hazard_and_where_the_data_ends(options):
    fit = br.fit_hazard(THIRTEEN, **options, **SHORT)
    ax = fit.plot_hazard(Figure().subplots())
    ages, rates = ax.lines[0].get_data()
    np.testing.assert_array_equal(rates[ages <= 4], fit.hazard(ages[ages <= 4]).mean)
    labels = ax.get_legend_handles_labels()[1]
    assert "past the data: prior only" in labels
    assert ("change point's posterior" in labels) == (not options)
    assert fit.plot(Figure().subplots()).get_ylabel() == "Reliability"


def test_the_command(capsys, tmp_path):
    def record(*more):
        assert main(["hazard", DRIVES, "--json", "--seed", "1", "--draws", "30", *more]) == 0
        return json.loads(capsys.readouterr().out)

    plain = record("--at", "10", "20000", "45000", "--save", str(tmp_path / "fit"))
    early, middle, late = plain["hazard"]["mean"]
    assert early > middle < late
    assert plain["shapes"]["bathtub"] > 0.99
    assert br.load(tmp_path / "fit").change_point.mean == plain["change_point"]["mean"]
    assert any(
        "'bathtub' is likelier" in text for text in record("--shape", "constant")["warnings"]
    )
    effects = record("--covariates", "Temperature", "--warmup", "10")["coefficients"]
    assert effects["name"] == ["temperature"]
    assert effects["lower"][0] < 0.05 < effects["upper"][0]
    assert main(["hazard", DRIVES, "--draws", "30"]) == 0
    assert "Probability of each shape" in capsys.readouterr().out
    assert main(["hazard", DRIVES, "--change-point", "1e6"]) == 2
    assert "data's range" in capsys.readouterr().err
