"""Scores for fits of the same data, with each unit left out in turn."""

from collections.abc import Callable, Mapping

import numpy as np

from bnprel.checking import left_out, pareto
from bnprel.checking.rules import rules_for
from bnprel.checking.scores import Found
from bnprel.checking.subjects import (
    Grouped,
    curves_in,
    own_lives,
    without_lives,
)
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.summary import counted
from bnprel.running import Seed, core_seed, generator


def score_fits(
    fits: Mapping[str, Posterior],
    bins: int | None,
    rng: Seed,
    doubts: list[str],
    show: Callable[[float], None],
) -> Found:
    curves = {name: curves_in(name, fit) for name, fit in fits.items()}
    data, curves = _common_data(curves)
    fleet = all(isinstance(fit, Grouped) for fit in fits.values())
    (rules, _), key = rules_for(data, bins, fleet), core_seed(rng)
    by_unit, methods = {}, {}
    for done, (model, own) in enumerate(curves.items()):
        scores, unsure, stream = [], 0.0, generator(int.from_bytes(key))
        for place, (name, rule) in enumerate(rules.items()):
            show((done + place / len(rules)) / len(curves))
            if left_out.is_exact(own[name]):
                scores.append(left_out.by_subtraction(own[name], rule))
            else:
                found, shapes = left_out.by_reweighting(own[name], rule, stream)
                scores.append(found)
                unsure += rule.tally.count[shapes > pareto.MOST_TAIL_SHAPE].sum()
        exact = all(map(left_out.is_exact, own.values()))
        by_unit[model] = np.concatenate(scores)
        methods[model] = f"leave one out, {'exact' if exact else 'reweighted'}"
        if unsure:
            doubts.append(
                f"{model!r} leans so much on {counted(unsure, 'unit')} that reweighting its draws "
                f"is unreliable (Pareto k above {pareto.MOST_TAIL_SHAPE}), and its score is likely "
                "too high. In Python, cross_validate can refit instead, given functions and data"
            )
    return by_unit, np.concatenate([rule.tally.count for rule in rules.values()]), methods


def _common_data(
    curves: Mapping[str, dict[str, Posterior]],
) -> tuple[dict[str, Lifetimes], dict[str, dict[str, Posterior]]]:
    """The lives that every fit was made from, and each fit's curves for them under one naming."""
    common: dict[str, Lifetimes] = {}
    matched: dict[str, dict[str, Posterior]] = {}
    for model, own in curves.items():
        data = {name: lives for name, c in own.items() if (lives := own_lives(c)) is not None}
        if not data:
            raise without_lives(f"the fit {model!r}", "be scored on")
        common = common or data
        renamed = (
            dict(zip(common, data, strict=True))
            if len(common) == len(data) == 1
            else {n: n for n in data}
        )
        if renamed.keys() != common.keys() or not all(
            _same_events(common[name], data[as_]) for name, as_ in renamed.items()
        ):
            raise ValueError(
                f"{model!r} and {next(iter(curves))!r} were not fitted to the same data, so their "
                "scores cannot be compared"
            )
        matched[model] = {name: own[as_] for name, as_ in renamed.items()}
    return common, matched


def _same_events(one: Lifetimes, other: Lifetimes) -> bool:
    """Failures and net entries at each age, which is all that some fits remember, are the same."""

    def cancels(events: Callable[[Lifetimes], tuple[list[Floats], list[Floats]]]) -> bool:
        (ages, units), (other_ages, other_units) = events(one), events(other)
        places = np.unique(np.concatenate(ages + other_ages), return_inverse=True)[1]
        return not np.bincount(places, np.concatenate(units + [-u for u in other_units])).any()

    return one is other or (
        cancels(lambda d: ([d.time[d.failed]], [d.count[d.failed]]))
        and cancels(lambda d: ([d.until[d.failed]], [d.count[d.failed]]))
        and cancels(lambda d: ([d.entry, d.time[~d.failed]], [d.count, -d.count[~d.failed]]))
    )
