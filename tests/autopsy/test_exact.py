"""The sampler against posteriors that are known without a Markov chain."""

import math

import bnprel as br
import numpy as np
import pytest
from bnprel import Autopsy
from scipy import integrate, stats

from tests.reference import autopsy_exact, structures
from tests.reference.autopsy_cases import (
    C17_FIGURES,
    C17_LAST_DIGIT,
    PAIR,
    TWO_OF_THREE,
    c17,
    c17_figures,
    quiet_fit,
)
from tests.reference.monte_carlo import SIGMAS, assert_mean

INF = math.inf
REPEATS = 24
BASES = {
    "a": ("exponential", 0.9, None, stats.expon(scale=1 / 0.9)),
    "b": ("weibull", 0.5, 2.0, stats.weibull_min(2, scale=2)),
    "c": ("lognormal", 0.8, 0.7, stats.lognorm(0.7, scale=1.25)),
    "d": ("gamma", 1.5, 2.5, stats.gamma(2.5, scale=1 / 1.5)),
}
MIXED = (2, ("a", (1, "bc")))


def found(time, dead, unknown="", **more):
    return Autopsy(time, list(dead), unknown=list(unknown), **more)


# A structure, records, (type, after, until) records, types, and precisions other than 1.5.
CASES = {
    "pair": (PAIR, [found(1, "ab"), found(2, "ab")], [("a", 0.5, INF), ("b", 0.5, 2)], {}, {}),
    "tied pair": (PAIR, [found(1, "ab")] * 3 + [found(2, "ab")], [("b", 0.5, INF)] * 2, {}, {}),
    "one type": (PAIR, [found(1, "ab")] * 2 + [found(2, "ab", cause="a")], [], {"b": "a"}, {}),
    "exact record": (PAIR, [found(1, "ab")] * 2, [("b", 1, 1), ("a", 0, 1), ("b", 0, 1)], {}, {}),
    "two atoms needed": (
        TWO_OF_THREE,
        [found(1, d) for d in ("ab", "bc", "ac", "ab")],
        [("a", 0.5, INF)],
        {},
        {},
    ),
    "two alike of three": (
        TWO_OF_THREE,
        [found(1, "ab"), found(1, "bc"), found(2, "ac")],
        [],
        {"b": "a"},
        {},
    ),
    "three candidates": ((1, "abc"), [found(1, "abc"), found(2, "abc")], [], {"c": "a"}, {}),
    "parametric ties": (PAIR, [found(1, "ab")] * 2, [("a", 1, 1)], {}, {"a": INF, "b": INF}),
    "half parametric": (
        TWO_OF_THREE,
        [found(1, "ab"), found(1, "bc"), found(2, "ab")],
        [],
        {},
        {"a": INF, "c": INF},
    ),
    "half parametric, untied": (
        PAIR,
        [found(1, "", "ab"), found(2, "ab")],
        [("a", 1, INF)] * 3,
        {},
        {"a": INF},
    ),
    "uninspected series": (
        (2, "ad"),
        [found(1, "", "ad"), found(2, "", "ad")],
        [("d", 0.5, INF)] * 3,
        {},
        {},
    ),
    "uninspected ties": (
        MIXED,
        [found(1, "", "abc"), found(1, "b", "ac"), found(2, "a", "c")],
        [],
        {},
        {},
    ),
    "uninspected alike": (
        TWO_OF_THREE,
        [found(1, "", "abc"), found(2, "a", "bc")],
        [],
        {"b": "a"},
        {},
    ),
    "cause, uninspected": (
        TWO_OF_THREE,
        [found(1, "a", "bc", cause="a"), found(2, "bc")],
        [],
        {},
        {},
    ),
    "running": (
        TWO_OF_THREE,
        [found(1, "", "abc", failed=False), found(1, "ab"), found(2, "a", "b", failed=False)],
        [],
        {"c": "a"},
        {},
    ),
    "a crowd": (
        PAIR,
        [found(1, "", "ab", failed=False)] * 4 + [found(1, "ab")],
        [],
        {},
        {},
    ),
    "many survivors": (
        PAIR,
        [found(2, "ab")] * 2,
        [("a", 1, INF)] * 7 + [("b", 1, INF)] * 4,
        {},
        {"a": 0.4},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_small_studies_match_a_listing_of_every_placing(case):
    tree, records, sets, alike, precisions = CASES[case]
    parts = structures.parts(tree)
    types = {part: part for part in parts} | alike
    precisions = dict.fromkeys(types.values(), 1.5) | precisions
    bases = {kind: BASES[kind][3] for kind in precisions}
    causes, ages, curves = autopsy_exact.posterior(tree, records, sets, types, bases, precisions)
    priors = {
        kind: br.MixtureOfDirichlet(
            BASES[kind][0], rate=BASES[kind][1], shape=BASES[kind][2], precision=own
        )
        for kind, own in precisions.items()
    }
    data = {
        kind: br.Lifetimes.from_intervals(*np.array([ends for k, *ends in sets if k == kind]).T)
        for kind, *_ in sets
    }
    fits = [
        quiet_fit(
            structures.build(tree),
            records,
            data=data,
            priors=priors,
            types=types,
            draws=500,
            chains=2,
            rng=seed,
        )
        for seed in range(REPEATS)
    ]
    assert fits[0].structure.components == tuple(parts)
    assert_mean(np.array([fit.cause_probabilities for fit in fits]), causes)
    for kind, curve in curves.items():
        assert_mean(np.array([fit[kind].sf(ages) for fit in fits]), curve)


@pytest.mark.parametrize("precision", C17_FIGURES)
def test_the_c17_table(precision):
    fits = [quiet_fit(**c17(precision), draws=150, rng=seed) for seed in range(REPEATS)]
    figures = np.array([c17_figures(fit) for fit in fits])
    error = figures.std(axis=0) / np.sqrt(REPEATS)
    assert np.all(
        np.abs(figures.mean(axis=0) - C17_FIGURES[precision]) <= SIGMAS * error + C17_LAST_DIGIT
    )
    assert fits[0].atoms()[0].tolist() == [43.4, 236.8, 244.0]


def test_averaging_cuts_the_variance():
    fits = (quiet_fit(**c17(1), draws=100, rng=seed)["A"] for seed in range(120))
    means = [[fit.mean(), fit.rvs(100, rng=rank).mean()] for rank, fit in enumerate(fits)]
    averaged, drawn = np.var(means, axis=0)
    assert drawn > 2 * averaged


def mean_lives(fit):
    """Each sweep's mean life under an exponential base, from the number of lives in each cell."""
    knots, bounds, _, rows = fit._kind.draws.columns()
    rate, _, precision, *passed = rows.reshape(-1, len(bounds) + 2).T
    counts, starts = np.diff(passed, axis=0, prepend=0), np.append(0, knots)
    widths = np.diff(starts)[:, None]
    cut = (counts[:-1:2] * widths / np.expm1(rate * widths)).sum(axis=0)
    fresh = (precision + counts[::2].sum(axis=0)) / rate
    return (knots @ counts[1::2] + starts @ counts[::2] + fresh - cut) / (precision + passed[-1])


def test_the_extra_step_cuts_the_variance_of_the_mean_life():
    def variance(extra_step):
        """Of means of 50 sweeps. With 2,500 batches it is known to about 3%."""
        fit = quiet_fit(**c17(1), draws=125_000, extra_step=extra_step)["A"]
        batches = mean_lives(fit).reshape(-1, 50).mean(axis=1)
        error = batches.std() / np.sqrt(len(batches))
        assert abs(batches.mean() - C17_FIGURES[1][0]) < SIGMAS * error + C17_LAST_DIGIT[0]
        return batches.var()

    short = quiet_fit(**c17(1), draws=50)["A"]
    assert mean_lives(short).mean() == pytest.approx(short.mean(), rel=1e-5)
    assert variance(False) > 1.2 * variance(True)


@pytest.mark.parametrize("precision_of_c", [3.0, INF])
@pytest.mark.parametrize("alike", [{}, {"b": "a"}])
@pytest.mark.parametrize("later", [0, 5])
def test_a_crowd_of_running_systems_matches_weighted_prior_draws(precision_of_c, alike, later):
    """Every record is of age 1 but the `later` survivors of a, so only cdfs at 1 matter."""
    rng, size, types = np.random.default_rng(0), 400_000, {part: part for part in "abc"} | alike
    precisions = {
        kind: precision_of_c if kind == "c" else 3.0 for kind in sorted({*types.values()})
    }
    priors = {k: br.MixtureOfDirichlet(rate=0.3, precision=own) for k, own in precisions.items()}
    base = np.exp(-0.3)
    works = {
        kind: rng.beta(own * base, own * (1 - base), size) if own < INF else np.full(size, base)
        for kind, own in precisions.items()
    }
    a, b, c = (works[types[part]] for part in "abc")
    # Thirty run unopened, and five run with c dead; one a is found dead.
    weights = (a * b + a * c + b * c - 2 * a * b * c) ** 30 * (a * b * (1 - c)) ** 5
    weights *= (1 - a) * a**later
    records = [found(1, "", "abc", failed=False)] * 30 + [found(1, "c", "ab", failed=False)] * 5
    data = {"a": br.Lifetimes.from_intervals([0, 2], [1, INF], count=[1, later])}
    options = {"data": data, "priors": priors, "types": types, "draws": 300}
    fits = [quiet_fit(br.k_of_n(2, *"abc"), records, **options, rng=s) for s in range(REPEATS)]
    for kind in (kind for kind, own in precisions.items() if own < INF):
        means = np.array([fit[kind].sf(1) for fit in fits])
        expected = np.average(works[kind], weights=weights)
        error = np.linalg.norm(weights * (works[kind] - expected)) / weights.sum()
        assert abs(means.mean() - expected) < SIGMAS * np.hypot(error, stats.sem(means))


def test_a_large_crowd_mixes():
    """Drawn one system at a time, the share that is dead would take hundreds of sweeps to cross."""
    data = {"system": br.Lifetimes([1], failed=False, count=[1000])}
    priors = br.MixtureOfDirichlet(rate=0.3, precision=10)
    fit = quiet_fit(
        br.parallel("a", "b"), [found(1, "ab")] * 3, data=data, priors=priors, draws=400
    )
    assert fit.diagnostics.ess > 30


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
def test_the_parametric_model_matches_quadrature(family):
    rate, shape = stats.lognorm(0.6, scale=0.4), stats.loguniform(0.5, 4)
    law = {"gamma": stats.gamma, "weibull": stats.weibull_min, "lognormal": stats.lognorm}[family]
    rates, shapes = np.meshgrid(np.geomspace(0.01, 15, 301), np.geomspace(0.5, 4, 201))
    life = law(shapes, scale=1 / rates)
    # Two alike in parallel fail at 2.5; one part fails at 1, one in (0.5, 3], and three outlive 2.
    weights = rate.pdf(rates) * rates * life.pdf(2.5) * life.cdf(2.5) * life.pdf(1)
    weights *= (life.cdf(3) - life.cdf(0.5)) * life.sf(2) ** 3

    def average(values):
        return integrate.simpson((weights * values).sum(axis=1)) / integrate.simpson(
            weights.sum(axis=1)
        )

    options = {
        "data": {"a": br.Lifetimes.from_intervals([1, 0.5, 2], [1, 3, INF], count=[1, 1, 3])},
        "priors": br.MixtureOfDirichlet(family, rate=rate, shape=shape, precision=INF),
        "types": {"b": "a"},
    }
    fits = [
        quiet_fit(br.parallel("a", "b"), [found(2.5, "ab")], **options, draws=400, rng=s)
        for s in range(REPEATS)
    ]
    figures = [
        [*fit._sample.kinds["a"].parameters[:2].mean(axis=1), fit["a"].sf(4), fit.cdf(2)]
        for fit in fits
    ]
    assert_mean(
        np.array(figures), [average(v) for v in (rates, shapes, life.sf(4), life.cdf(2) ** 2)]
    )


@pytest.mark.parametrize(
    "prior",
    [
        stats.gamma(2, scale=2),
        stats.invgamma(4, scale=9),
        stats.lognorm(1),
        stats.uniform(1, 9),
        stats.chi2(3),
    ],
)
def test_the_precision_sees_only_the_number_of_distinct_lives(prior):
    def moment(order):
        def density(x):  # Six lives, of which three are distinct.
            return x**order * prior.pdf(x) * x**3 / np.prod(x + np.arange(6))

        return integrate.quad(density, *prior.support())[0]

    options = {"data": {"a": [1, 1, 1, 2, 2, 3]}, "priors": br.MixtureOfDirichlet(precision=prior)}
    fits = [quiet_fit(br.series("a"), [], **options, draws=500, rng=s) for s in range(REPEATS)]
    assert_mean(
        np.array([fit._sample.kinds["a"].parameters[2].mean() for fit in fits]),
        moment(1) / moment(0),
    )


@pytest.mark.parametrize("precision", [1, 20])
def test_a_stopped_test_matches_quadrature(precision):
    lives, ages = np.random.default_rng(0).weibull(2, 100), np.array([0.5, 1, 1.3])
    failures, survivors = lives[lives < 1], np.sum(lives > 1)
    rate, shape = stats.lognorm(0.5), stats.loguniform(1, 5)
    rates, shapes = np.meshgrid(np.geomspace(0.5, 3, 150), np.geomspace(1, 5, 150))
    base = stats.weibull_min(shapes, scale=1 / rates)
    # Each failure is a draw from the base, but the survivors draw from one urn.
    logs = rate.logpdf(rates) + np.log(rates) + sum(base.logpdf(age) for age in failures)
    logs += sum(np.log(precision * base.sf(1) + earlier) for earlier in range(survivors))
    weights = np.exp(logs - logs.max())
    later = [
        precision * base.sf(age)
        + np.sum(failures > age)
        + survivors * np.exp(np.minimum(base.logsf(age) - base.logsf(1), 0))
        for age in ages
    ]
    options = {
        "data": {"a": br.Lifetimes(np.minimum(lives, 1), failed=lives < 1)},
        "priors": br.MixtureOfDirichlet("weibull", rate=rate, shape=shape, precision=precision),
    }
    fits = [quiet_fit(br.series("a"), [], **options, draws=200, rng=s) for s in range(REPEATS)]
    expected = [np.average(own, weights=weights) / (precision + 100) for own in later]
    assert_mean(np.array([fit.sf(ages) for fit in fits]), np.array(expected))
