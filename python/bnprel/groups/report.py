"""What a fit of groups adds to summaries, reports, exports and a command's JSON."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.groups.solution import Solution
from bnprel.posterior.answers import Answers
from bnprel.posterior.estimate import Quantity
from bnprel.posterior.section import Picture
from bnprel.posterior.summary import Table, counted, figure, limits

if TYPE_CHECKING:
    from bnprel.groups.posterior import GroupsFit

_WORST_SHOWN, _BEST_SHOWN = 30, 10
_WORST_COMPARED, _BEST_COMPARED = 15, 5
"""A report's grid has fewer groups than its forest, so that their names can be read."""
_GRID_ROWS = 16
_MOST_NAMED = 5
_LEAST_COUNT_CHANCE = 0.01


def extremes(lives: Floats) -> list[int]:
    """The groups from worst to best, without the middle of a large fleet."""
    order: list[int] = np.argsort(lives, kind="stable").tolist()
    return order[:_WORST_SHOWN] + order[_WORST_SHOWN:][-_BEST_SHOWN:]


def selection(groups: int) -> str:
    """What to say of `extremes` after a title."""
    remark = f" (the worst {_WORST_SHOWN} and best {_BEST_SHOWN} of {groups:,})"
    return remark if groups > _WORST_SHOWN + _BEST_SHOWN else ""


def unexposed(solution: Solution, groups: Iterable[int]) -> list[str]:
    fleet = solution.fleet
    names = [fleet.names[group] for group in groups if fleet.exposure[group] == 0]
    doubt = (
        f"there is no exposure in {checks.listed(names)}, so the answers there are a new group's"
    )
    return [doubt] if names else []


def facts(solution: Solution, group: int | None) -> dict[str, str]:
    fleet, priors = solution.fleet, solution.priors
    part = slice(None) if group is None else slice(group, group + 1)
    exposure = figure(float(fleet.exposure[part].sum()) * fleet.unit)
    lives = "exponential" if priors.known_shape == 1 else "Weibull"
    checked = solution.diagnostics
    found = {
        "model": f"{counted(solution.size, 'group')} with {lives} lives, from a Dirichlet process",
        "data": f"{counted(fleet.failures[part].sum(), 'failure')} in an exposure of {exposure}",
        **priors.facts(),
        "method": solution.method + ("" if checked is None else f"; {checked}"),
    }
    if group is None and priors.keeps_apart and priors.base is not None:
        found["caution"] = "with no sharing and a known base, a new group has only the prior"
    elif group is None and solution.size == 1:
        found["caution"] = "with one group, how far a new one differs rests on the prior alone"
    return found


def findings(fit: "GroupsFit", answers: Answers) -> list[str]:
    level, unit = answers.level, answers.unit
    mtbf, after = fit._mtbf(level, answers.guard), f" {unit}" if unit else ""

    def told(group: int) -> str:
        return (
            f"{figure(mtbf.median[group])}{after} for “{fit.names[group]}” "
            f"({limits(level)}: {figure(mtbf.lower[group])} to {figure(mtbf.upper[group])})"
        )

    if len(fit.names) == 1:
        return [f"The MTBF is {told(0)}."]
    worst, *_, best = extremes(mtbf.median)
    worse = fit.probability_worse(fit._target)
    against = "the fleet's" if fit._target is None else f"{figure(fit._target)}{after}"
    likely = [fit.names[group] for group in np.argsort(mtbf.median) if worse[group] >= level]
    named = ", ".join(f"“{name}”" for name in likely[:_MOST_NAMED])
    named += f" and {len(likely) - _MOST_NAMED:,} more" * (len(likely) > _MOST_NAMED)
    verdict = f"at least {level * 100:.10g}% likely to have an MTBF below {against}"
    return [
        f"Among the {len(fit.names):,} groups, the MTBF runs from {told(worst)} to {told(best)}.",
        f"{named} {'is' if len(likely) == 1 else 'are each'} {verdict}."
        if likely
        else f"No group is {verdict}.",
    ]


def pictures(fit: "GroupsFit", answers: Answers) -> list[Picture]:
    level, unit = answers.level, answers.unit
    shown = extremes(fit.mtbf.median)
    forest = Picture(
        "Pooling moves each group's own figure toward those of the groups that are like it.",
        lambda ax: fit.plot_forest(ax, level=level, guard=answers.guard, unit=unit or ""),
        rows=len(shown),
    )
    caption = "The darker a square, the likelier it is that its two groups have one MTBF."
    if len(shown) > _WORST_COMPARED + _BEST_COMPARED:
        shown = shown[:_WORST_COMPARED] + shown[-_BEST_COMPARED:]
        caption += f" These are the worst {_WORST_COMPARED} and the best {_BEST_COMPARED}."
    grid = Picture(caption, lambda ax: fit.plot_similarity(ax, groups=shown), rows=_GRID_ROWS)
    return [forest, grid] if len(shown) > 1 else [forest]


def quantities(fit: "GroupsFit", answers: Answers) -> list[Quantity]:
    ages, level, unit = answers.ages, answers.level, answers.unit
    return [
        Quantity("mtbf", fit._mtbf(level, answers.guard), name=fit.names, unit=unit),
        Quantity("mtbf_mle", fit.mtbf_mle, name=fit.names, unit=unit),
        Quantity("probability_worse", fit.probability_worse(fit._target), name=fit.names),
        Quantity("shape", fit._shape(level)),
        *(
            Quantity(
                "group_reliability",
                fit[name].reliability(ages, level=level, guard=answers.guard),
                name=name,
                age=ages,
            )
            for name in fit
        ),
    ]


def tables(fit: "GroupsFit", answers: Answers) -> list[Table]:
    level = answers.level
    found = [_mtbf_table(fit, answers)]
    counts = enumerate(fit.cluster_count_probabilities, start=1)
    if rows := [[str(k), f"{p:.3f}"] for k, p in counts if p >= _LEAST_COUNT_CHANCE]:
        found.append(Table("Likely numbers of clusters", ["clusters", "probability"], rows, 0))
    if fit._solution.priors.known_shape is None:
        shape = fit._shape(level)
        rows = [[figure(value) for value in (shape.mean, shape.lower, shape.upper)]]
        title = f"Weibull shape, with {limits(level)}"
        found.append(Table(title, ["mean", "lower", "upper"], rows, 0))
    return found


def _mtbf_table(fit: "GroupsFit", answers: Answers) -> Table:
    level = answers.level
    mtbf, worse = fit._mtbf(level, answers.guard), fit.probability_worse(fit._target)
    lives = np.column_stack(
        [fit.mtbf_mle, fit.mtbf_baseline, mtbf.mean, mtbf.median, mtbf.lower, mtbf.upper]
    )
    rows = [
        [
            fit.names[group],
            f"{fit._solution.fleet.failures[group]:,.0f}",
            *map(figure, lives[group]),
            f"{worse[group]:.2f}",
            str(fit._cluster_ranks[group] + 1),
        ]
        for group in extremes(mtbf.median)
    ]
    title = f"MTBF of each group{selection(len(fit.names))}, with {limits(level)}"
    if answers.guard and fit._solution.priors.base is None:
        title += " that also allow for its own data alone"
    chance = f"P(<{'fleet' if fit._target is None else format(fit._target, 'g')})"
    estimates = ["MLE", "baseline", "mean", "median", "lower", "upper"]
    return Table(title, ["group", "failures", *estimates, chance, "cluster"], rows)


def record(fit: "GroupsFit", answers: Answers) -> dict[str, Any]:
    ages, level = answers.ages, answers.level
    fleet, checked = fit._solution.fleet, fit.diagnostics
    with np.errstate(over="ignore"):
        exposure = fleet.exposure * fleet.unit
    return {
        "groups": {
            "name": fleet.names,
            "failures": fleet.failures.astype(np.int64),
            "exposure": exposure,
            "mtbf": fit._mtbf(level, answers.guard),
            "mtbf_mle": fit.mtbf_mle,
            "mtbf_baseline": fit.mtbf_baseline,
            "probability_worse": fit.probability_worse(fit._target),
            "reliability": [
                fit[name].reliability(ages, level=level, guard=answers.guard) for name in fit
            ],
        },
        "worse_than": "fleet" if fit._target is None else fit._target,
        "partition": fit.partition(),
        "cluster_count_probabilities": fit.cluster_count_probabilities,
        "concentration": fit._concentration(level),
        "shape": fit._shape(level),
        "log_evidence": fit.log_evidence,
        "diagnostics": checked and {"ess": checked.ess, "r_hat": checked.r_hat},
    }
