"""The autopsy model's accuracy: the paper's figures, calibration, and recovery of parts."""

import warnings
from typing import Any

import bnprel as br
import numpy as np
from autopsy_common import calibration, cases, plain, run_study, structures
from scipy import stats
from timing import Scorecard

SIGMAS = 4.5
PAPERS_BATCH, BATCH, BATCHES = 2000, 125, 160
# The paper's Table 2: basic and then with the extra step, each without and with averaging.
PAPERS_VARIANCES = {
    1: "1969, 1564, 782, 136",
    10: "1325, 404, 1052, 203",
    100: "1120, 334, 937, 301",
}


def table(card: Scorecard) -> None:
    for precision, expected in cases.C17_FIGURES.items():
        fits = [cases.quiet_fit(**cases.c17(precision), draws=2000, rng=s) for s in range(25)]
        figures = np.array([cases.c17_figures(fit) for fit in fits])
        mean, error = figures.mean(axis=0), figures.std(axis=0) / np.sqrt(len(fits) - 1)
        met = bool(np.all(abs(mean - expected) <= SIGMAS * error + cases.C17_LAST_DIGIT))
        found, wanted = [", ".join(f"{value:.4g}" for value in row) for row in (mean, expected)]
        card.row(
            f"C-17, precision {precision} (mean lives ± {error[:3].max():.1f})", found, wanted, met
        )


def variance(card: Scorecard) -> None:
    """The variance of a 2,000-sweep mean of A's life, scaled from shorter batches."""
    for precision, papers in PAPERS_VARIANCES.items():
        theirs, ours = list[float](), list[float]()
        for extra_step in (False, True):
            sampler, sweeps = plain.c17(precision, 0), []
            for _ in range(BATCH * (BATCHES + 1)):
                sampler.sweep(extra_step)
                sweeps.append([sampler.new_life("A"), sampler.mean_life("A", extra_step)])
            theirs.extend(_scaled(np.array(sweeps[BATCH:]).T))
            fit = cases.quiet_fit(
                **cases.c17(precision), draws=BATCH * BATCHES, extra_step=extra_step
            )["A"]
            drawn = fit._lives(
                np.arange(BATCH * BATCHES),
                np.random.default_rng(0).exponential(size=BATCH * BATCHES),
            )
            with fit._runner.task("Integrating") as control:
                ours.extend(_scaled(np.array([drawn, fit._block.sweep_areas(np.inf, control)])))
        for name, found in (("the paper's algorithm", theirs), ("bnprel", ours)):
            result, gains = ", ".join(f"{v:.0f}" for v in found), found[3] < min(found[0], found[2])
            card.row(f"precision {precision}: {name}", result, papers, gains)


def _scaled(traces: Any) -> Any:
    return traces.reshape(2, BATCHES, BATCH).mean(axis=2).var(axis=1, ddof=1) * BATCH / PAPERS_BATCH


def calibrate(card: Scorecard) -> None:
    for name, (tree, types, options) in calibration.DESIGNS.items():
        scores, tied = calibration.scores(tree, types, **options, repeats=600, seed=1)
        worst = abs(scores).max()
        label = f"{name} ({tied:.0%} with ties): worst of {len(scores)} scores"
        card.row(label, f"{worst:.1f}", f"under {SIGMAS}", worst < SIGMAS)
    for flaw in (False, True):
        worst = abs(
            calibration.plain_scores(cases.TWO_OF_THREE, wrong_weights=flaw, repeats=300)
        ).max()
        label = f"the plain sampler, with {'wrong' if flaw else 'right'} weights"
        card.row(
            label,
            f"{worst:.1f}",
            f"{'over' if flaw else 'under'} {SIGMAS}",
            (worst > SIGMAS) == flaw,
        )


def recovery(card: Scorecard) -> None:
    """Each part's curve between the 10% and 90% points of the systems' ages."""
    unlike: dict[str, Any] = {
        "a": stats.weibull_min(2, scale=100),
        "b": stats.expon(scale=150),
        "c": stats.lognorm(0.6, scale=70),
        "d": stats.gamma(3, scale=40),
        "e": stats.weibull_min(0.8, scale=200),
    }
    shapes = zip("abcde", (2, 1, 3, 1.5, 0.8), (100, 150, 80, 130, 200), strict=True)
    weibull = {part: stats.weibull_min(shape, scale=scale) for part, shape, scale in shapes}
    wide = stats.loguniform(1, 1e4)
    for label, laws, prior in [
        ("four families, default prior", unlike, None),
        ("four families, Weibull base", unlike, br.MixtureOfDirichlet("weibull")),
        (
            "four families, exponential, learnt precision",
            unlike,
            br.MixtureOfDirichlet(precision=wide),
        ),
        ("the same, Weibull base", unlike, br.MixtureOfDirichlet("weibull", precision=wide)),
        ("Weibull parts, parametric", weibull, br.MixtureOfDirichlet("weibull", precision=np.inf)),
    ]:
        found = [_recovered(laws, prior, 2000, seed) for seed in range(3)]
        card.row(f"{label}: {_RECOVERED}", _summed_up(found))


def stopped(card: Scorecard) -> None:
    """Tests of 100 Weibull units that stop at the scale, where 37% are left."""
    truth, ages = stats.weibull_min(2, scale=100), [100, 130]
    card.row("the truth", f"{truth.sf(100):.3f}, {truth.sf(130):.3f}, {truth.mean():.1f}")
    precisions = {"1": 1, "20": 20, "log-uniform": stats.loguniform(1, 1e4)}
    for label, precision in precisions.items():
        prior, found = br.MixtureOfDirichlet("weibull", precision=precision), []
        for seed, lives in enumerate(truth.rvs((60, 100), random_state=0)):
            data = {"a": br.Lifetimes(np.minimum(lives, 100), failed=lives < 100)}
            fit = cases.quiet_fit(br.series("a"), [], data=data, priors=prior, draws=300, rng=seed)
            with warnings.catch_warnings(action="ignore", category=br.ReliabilityWarning):
                life = fit.mean_life()
            found.append([*fit.sf(ages), life.mean, life.lower < truth.mean() < life.upper])
        result = "{:.3f}, {:.3f}, {:.1f}; {:.0%}".format(*np.mean(found, axis=0))
        card.row(f"precision {label}: R(100), R(130), mean life; its 95% limits hold", result)


def rounding(card: Scorecard) -> None:
    """Exponential parts with a mean life of 1, whose systems' ages are rounded up to fifths."""
    laws = dict.fromkeys("abcde", stats.expon())
    for label, recorded in [("exact", _as_given), ("rounded", _rounded), ("spread", _spread)]:
        found = [_recovered(laws, None, 300, seed, recorded) for seed in range(5)]
        card.row(f"{label}: {_RECOVERED}", _summed_up(found))


_RECOVERED = "mean and worst error of R; points in the 95% band (least and most of a data set)"


def _as_given(age: float, rng: np.random.Generator) -> float:
    return age


def _rounded(age: float, rng: np.random.Generator) -> float:
    return float(np.ceil(5 * age) / 5)


def _spread(age: float, rng: np.random.Generator) -> float:
    return _rounded(age, rng) - rng.uniform(0, 0.2)


def _recovered(laws: Any, prior: Any, systems: int, seed: int, recorded: Any = _as_given) -> Any:
    """The errors of a bridge's parts, and whether their bands hold the truth."""
    rng, bridge = np.random.default_rng(seed), structures.build(structures.BRIDGE)
    lives = {part: law.rvs(systems, random_state=rng) for part, law in laws.items()}
    exact = cases.autopsies_of(structures.BRIDGE, lives)
    ages = np.quantile([record.time for record in exact], np.linspace(0.1, 0.9, 17))
    records = [br.Autopsy(recorded(record.time, rng), record.dead) for record in exact]
    fit = cases.quiet_fit(bridge, records, priors=prior, draws=500, warmup=200, chains=2)
    pairs = [(fit[part].reliability(ages), law.sf(ages)) for part, law in laws.items()]
    return [
        [abs(band.mean - truth) for band, truth in pairs],
        [(band.lower <= truth) & (truth <= band.upper) for band, truth in pairs],
    ]


def _summed_up(found: Any) -> str:
    errors, covered = np.reshape(found, (len(found), 2, -1)).transpose(1, 0, 2)
    each = covered.mean(axis=1)
    held = f"{each.mean():.0%} ({each.min():.0%} to {each.max():.0%})"
    return f"{errors.mean():.3f}, {errors.max():.3f}; {held}"


if __name__ == "__main__":
    raise SystemExit(run_study(__doc__, table, variance, calibrate, recovery, stopped, rounding))
