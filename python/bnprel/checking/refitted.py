"""Scores for functions that make fits, by fitting again without each fold."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checking.folds import at_random, one_by_one
from bnprel.checking.rules import rules_for
from bnprel.checking.scores import Found
from bnprel.checking.subjects import (
    ONLY_NAME,
    Grouped,
    was_watched,
)
from bnprel.checking.tally import from_the_start
from bnprel.checks import Floats
from bnprel.doubts import set_aside
from bnprel.lifetimes import as_lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.summary import counted
from bnprel.running import OneOfMany, Seed, core_seed, generator


def score_refits(
    functions: Mapping[str, Callable[[Any], Any]],
    given: object,
    count: int,
    bins: int | None,
    rng: Seed,
    doubts: list[str],
    show: Callable[[float], None],
) -> Found:
    several = isinstance(given, Mapping)
    every = (
        {
            n: as_lifetimes(f"data[{n!r}]", own)
            for n, own in checks.mapping("data", given, "").items()
        }
        if several
        else {ONLY_NAME: as_lifetimes("data", given)}
    )
    data = {name: own for name, own in every.items() if was_watched(own)}
    stream = generator(rng)
    key, method = core_seed(stream), f"{count} folds"
    with OneOfMany(key, ""), set_aside([]):
        fleet = several and all(isinstance(f(dict(every)), Grouped) for f in functions.values())
    rules, units = rules_for(data, bins, fleet)
    if count >= units:
        folds, method = one_by_one(data), "leave one out, refitted"
        count = sum(int(np.count_nonzero(own.count)) for own in data.values())
    else:
        folds = at_random(data, rules, count, stream)
    scores: dict[str, list[Floats]] = {model: [] for model in functions}
    raised: dict[str, list[str]] = {model: [] for model in functions}
    weights = []
    for number, fold in enumerate(folds):
        scored = {name: rules[name].tally.by_kind(own) for name, own in fold.scored.items()}
        kinds = {name: np.flatnonzero(own) for name, own in scored.items() if own.any()}
        weights += [scored[name][own] for name, own in kinds.items()]
        training = fold.training(every)
        for model, function in functions.items() if kinds else ():
            show(number / count)
            with OneOfMany(key, f"{number} {model}"), set_aside(raised[model]):
                fit = _refitted(model, function, dict(training) if several else training[ONLY_NAME])
                for name, own in kinds.items():
                    curve = _curve(model, fit, name if several else None).sf(rules[name].tally.ages)
                    scores[model].append(rules[name].scores(from_the_start(curve[None]), own))
    doubts += [
        f"refitting {model!r} gave {counted(len(own), 'warning')}. The first: {own[0]}"
        for model, own in raised.items()
        if own
    ]
    by_unit = {model: np.concatenate(own) for model, own in scores.items()}
    return by_unit, np.concatenate(weights), dict.fromkeys(functions, method)


def _refitted(model: str, function: Callable[[Any], Any], training: object) -> Any:
    try:
        return function(training)
    except ValueError as error:
        raise ValueError(
            f"{model!r} could not be fitted with some units left out: {error}"
        ) from error


def _curve(model: str, fit: Any, name: str | None) -> Posterior:
    if name is not None and not hasattr(fit, "__getitem__"):
        raise checks.wrong_type(f"what {model!r} returns", "a fit for each name in data", fit)
    curve = fit if name is None else fit[name]
    if not isinstance(curve, Posterior):
        raise checks.wrong_type(f"what {model!r} returns", "a fit", curve)
    return curve
