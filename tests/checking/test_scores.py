import math
from functools import partial

import bnprel as br
import numpy as np
import pytest
from bnprel.checking import pareto
from bnprel.checking.rules import rule_for
from checking_calibration import inspected, suspended, weibull, windowed
from scipy import stats

from tests.reference import checking as slow

PRIOR = br.BetaStacy([0.2, 0.55, 1.0, 4.0], [0.1, 0.3, 0.5, 1], precision=4)
BASE = stats.invgamma(2, scale=3)
quietly = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")


def some_units(late, decimals=9, size=36):
    rng = np.random.default_rng(3)
    time = (rng.weibull(2, size) + 0.1).round(decimals)
    entry = time * rng.random(size) * (rng.random(size) < late)
    return list(zip(entry, time, rng.random(size) < 0.7, strict=True))


def middle_failure(units):
    ages = sorted(time for _, time, failed in units if failed)
    return [ages[math.ceil(len(ages) / 2) - 1]]


def constant_rate(data):
    return br.fit_groups({"all": data}, base=BASE, rng=0)["all"]


def test_three_failures_by_hand():
    # Without the first, second or third unit, the hazards at ages 1, 2, 3 are (0, 1/2, 1),
    # (1/2, 0, 1) and (1/2, 1, 1). With 3, 2, 1 at risk, 2, 2.5 and 4.5 failures are expected, for a
    # usual 2 at risk; and the unit pays 0, 1/2 and 5/2.
    each = np.log([1, 1.25, 2.25]) - [0, 0.5, 2.5]
    found = br.cross_validate(br.fit_survival([1, 2, 3]))["survival"]
    assert found == pytest.approx((each.sum(), math.sqrt(3) * each.std(ddof=1)))


@pytest.mark.parametrize(("late", "decimals"), [(0, 9), (0, 1), (0.5, 9)])
def test_exact_and_refitted_scores_equal_the_slow_ones(late, decimals):
    units = some_units(late, decimals)
    data = slow.lifetimes(units)
    makers = {"none": br.fit_survival, "prior": partial(br.fit_survival, prior=PRIOR)}
    each = {
        name: slow.leave_one_out(lambda d, make=make: make(d).sf, units, middle_failure(units))
        for name, make in makers.items()
    }
    results = [br.cross_validate(makers, data, folds=36, bins=2)]
    # A fit forgets who entered when, which its leave-one-out score depends on a little.
    if not late:
        results.append(br.cross_validate({n: make(data) for n, make in makers.items()}, bins=2))
    for found in results:
        for got, values in (
            (found["none"], each["none"]),
            (found["prior"], each["prior"]),
            (found.difference("prior", "none"), each["prior"] - each["none"]),
        ):
            assert got == pytest.approx((values.sum(), 6 * values.std(ddof=1)))


@pytest.mark.filterwarnings("ignore:.*contradict its parts")
def test_exact_scores_with_late_entry_and_at_a_block_equal_refitting():
    plant = br.parallel("a", "b")
    parts = {"a": np.linspace(0.2, 2, 9), "b": np.linspace(0.3, 2.2, 12)}
    late = br.fit_survival(slow.lifetimes(some_units(0.5)))._observed()
    for make, data in (
        (partial(br.fit_survival, prior=PRIOR), late),
        (
            lambda tests: br.fit_system(plant, parts | {"system": tests}),
            slow.lifetimes(some_units(0)),
        ),
    ):
        refitted = br.cross_validate({"m": make}, data, folds=36)["m"].total
        others = [br.cross_validate(br.fit_survival(x))["survival"].total for x in parts.values()]
        expected = refitted + (0 if data is late else sum(others))
        assert br.cross_validate({"m": make(data)})["m"].total == pytest.approx(expected)


def test_reweighting_agrees_with_the_gamma_closed_form():
    def predict(data):
        shape, scale = 2 + data.failures, 3 + (data.time - data.entry).sum()
        return lambda ages: (1 + np.array(ages) / scale) ** -shape

    units = some_units(0.5)
    expected = slow.leave_one_out(predict, units, middle_failure(units)).sum()
    fit = constant_rate(slow.lifetimes(units))
    found = [br.cross_validate(fit, bins=2, rng=seed)["group"].total for seed in range(10)]
    assert abs(np.mean(found) - expected) < 4.5 * stats.sem(found) < 0.05


def test_a_fleet_is_scored_by_its_densities():
    groups = {name: slow.lifetimes(some_units(0.5, size=n)) for name, n in (("a", 9), ("b", 14))}
    expected = 0
    for data in groups.values():
        watched = data.time - data.entry
        shape, scale = 2 + data.failures - data.failed, 3 + watched.sum() - watched
        life = stats.lomax(shape, scale=scale)
        seen = np.where(data.failed, data.time * life.pdf(data.time), life.sf(data.time))
        expected += np.log(seen / life.sf(data.entry)).sum()
    apart = partial(br.fit_groups, base=BASE, concentration=np.inf)
    refitted = br.cross_validate(apart, groups, folds=23)["fit_groups"].total
    assert refitted == pytest.approx(expected, abs=23 * 1e-5)
    found = [br.cross_validate(apart(groups), rng=seed)["groups"].total for seed in range(8)]
    assert abs(np.mean(found) - expected) < 4.5 * stats.sem(found) < 0.1


@quietly
def test_intervals_are_scored_by_their_chances():
    data = inspected(np.random.default_rng(0).weibull(2, 60), np.random.default_rng(1))
    fit = weibull(data)
    chances = fit.sf(data.time) - np.where(data.failed, fit.sf(data.until), 0)
    unchanged = br.cross_validate({"m": lambda training: fit}, data)["m"].total
    assert unchanged == pytest.approx(np.log(chances).sum())
    draws = fit.sample_reliability([data.time, data.until], 600, 0)
    harmonic = -np.log((1 / (draws[:, 0] - draws[:, 1] * data.failed)).mean(axis=0)).sum()
    assert unchanged - 3 < harmonic < unchanged - 1
    assert br.cross_validate(fit)["competing"].total == pytest.approx(harmonic, abs=0.1)


@pytest.mark.parametrize("watch", [partial(suspended, most=0.8), windowed])
def test_the_true_curve_scores_best_even_in_one_wide_bin(watch):
    rng = np.random.default_rng(0)
    data = watch(rng.weibull(2, 200_000), rng)
    for bins in (1, 5):
        rule = rule_for(data, bins)
        ages, kinds = np.append(0, rule.tally.ages), np.arange(len(rule.tally.count))
        totals = [
            rule.tally.count @ rule.scores(np.exp(-factor * ages[None] ** 2), kinds)
            for factor in (0.96, 1, 1.04)
        ]
        assert np.argmax(totals) == 1


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_smoothed_weights_agree_with_arviz():
    import arviz

    # The tail has 3 sqrt(draws) of them, which versions of ArviZ round differently.
    logs = np.random.default_rng(0).exponential([[0.2], [0.6], [1.2]], (3, 2500))
    weights, shapes = pareto.smoothed(np.exp(logs))
    if arviz.__version__.startswith("0."):
        their_logs, their_shapes = arviz.psislw(logs)
    else:
        from arviz_stats.base import array_stats

        their_logs, their_shapes = array_stats.psislw(-logs)
    assert shapes == pytest.approx(their_shapes)
    assert weights == pytest.approx(np.exp(their_logs))
    flat, shape = pareto.smoothed(np.ones((1, 100)))
    assert (flat.tolist(), shape) == ([[0.01] * 100], 0)


@quietly
def test_a_wrong_model_loses_clearly_in_any_time_unit():
    rng = np.random.default_rng(0)
    data, found = suspended(rng.weibull(2.5, 150), rng), []
    for unit in (1, 3600):
        scaled = br.Lifetimes(unit * data.time, failed=data.failed)
        makers = {"true": weibull, "flat": partial(weibull, shape=1), "steps": br.fit_survival}
        fits = br.cross_validate({name: make(scaled) for name, make in makers.items()})
        found.append([fits[name] for name in makers])
    assert np.array(found[0]) == pytest.approx(np.array(found[1]), rel=1e-5)
    for scores in (fits, br.cross_validate(makers, data, folds=5)):
        assert list(scores) == ["true", "steps", "flat"]
        gap = scores.difference("true", "flat")
        assert gap.total > 3 * gap.standard_error


def test_folds_split_counts_and_groups_and_score_each_unit_once():
    data = {
        "a": br.Lifetimes([1, 2, 3], failed=[1, 1, 0], count=[40, 30, 10**9]),
        "b": br.Lifetimes([1, 2, 3, 4]),
    }
    fits, seen = {name: br.fit_survival(own) for name, own in data.items()}, []

    def unchanged(training):
        seen.append([own.failures + own.suspensions for own in training.values()])
        return fits

    three, ten = (br.cross_validate({"m": unchanged}, data, folds=k)["m"] for k in (3, 10))
    assert np.sum(seen[1:4], axis=0).tolist() == [2 * (10**9 + 70), 8]
    assert three == pytest.approx(ten)


def test_doubts_are_raised():
    lone = br.Lifetimes([1, 2, 3], failed=[1, 0, 0])
    with pytest.warns(br.ReliabilityWarning, match="no chance at all to 1 failure"):
        found = br.cross_validate({"steps": br.fit_survival(lone), "flat": constant_rate(lone)})
    assert found.difference("flat", "steps") == (np.inf, np.inf)
    assert "nan" not in repr(found)
    with pytest.warns(br.ReliabilityWarning, match="leans so much on 1 unit"):
        br.cross_validate(constant_rate(br.Lifetimes([1, 2, 1.5, 300])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: ({"a": f, "b": br.fit_survival([1, 2, 4])},), "not fitted to the same data"),
        (lambda f: ({"a": f, "b": br.fit_survival}, [1, 2]), "all fits or all functions"),
        (lambda f: (f, [1, 2, 3]), "leave out data"),
        (lambda f: (br.fit_survival,), "give the data"),
        (lambda f: (br.fit_survival, [1]), "1 unit to score"),
        (lambda f: (len, [1, 2]), "what 'len' returns must be a fit"),
        (lambda f: ({},), "empty"),
        (lambda f: ({"a": 3},), r"models\['a'\] must be"),
        (lambda f: (br.fit_groups(failures=[9, 8], exposure=[5, 5], rng=0),), "holds no lives"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        br.cross_validate(*call(br.fit_survival([1, 2, 3])))
