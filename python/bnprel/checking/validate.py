"""`cross_validate`: which model best predicts units that it has not seen."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checking import folds as splitting
from bnprel.checking import left_out, pareto
from bnprel.checking.rules import Rule, rule_for
from bnprel.checking.scores import Scores
from bnprel.checking.subjects import (
    ONLY_NAME,
    Grouped,
    curves_in,
    own_lives,
    was_watched,
    without_lives,
)
from bnprel.checking.tally import from_the_start
from bnprel.checks import Floats
from bnprel.doubts import set_aside, warn
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.summary import counted
from bnprel.running import OneOfMany, Runner, Seed, core_seed, generator

Model: TypeAlias = Posterior | Callable[[Any], Any]
_USUAL_FOLDS, _MOST_BINS = 10, 200


def cross_validate(
    models: Model | Mapping[str, Model],
    data: Lifetimes | ArrayLike | Mapping[str, Lifetimes | ArrayLike] | None = None,
    *,
    folds: int | None = None,
    bins: int | None = None,
    rng: Seed = 0,
    progress: bool | None = None,
) -> Scores:
    """Score models by how well they predict units that they were not fitted to.

    Parameters
    ----------
    models
        One model, or a dict of them by name. Fits, which must be of the same data, leave out one
        unit at a time with no refitting. Functions from data to a fit are refitted to `data`.
    data
        `Lifetimes`; or a dict of them, for functions that fit a system or groups.
    folds
        The number of refits: 10 by default. As many as there are units leaves out one at a time.
    bins
        How many spans the ages of failure are told apart in. By default each has at least five
        failures, and there are at most 20.

    Examples
    --------
    >>> from bnprel import BetaStacy, fit_survival
    >>> lives = [11, 12, 14, 15, 17, 19]
    >>> gloomy = fit_survival(lives, prior=BetaStacy([1, 20], [0.5, 1], precision=20))
    >>> cross_validate({"open": fit_survival(lives), "gloomy": gloomy}).best
    'open'
    """
    named = _named(models)
    bins = None if bins is None else checks.whole("bins", bins, least=1, most=_MOST_BINS)
    fits = {name: model for name, model in named.items() if isinstance(model, Posterior)}
    functions = {name: model for name, model in named.items() if callable(model)}
    if fits and functions:
        raise ValueError("models must be all fits or all functions, to be scored in the same way")
    if fits and (data is not None or folds is not None):
        raise ValueError(
            "a fit is scored on its own data, one unit at a time, so leave out data and folds; or "
            "else give functions that make fits, such as fit_survival"
        )
    if functions and data is None:
        raise ValueError("models holds functions, so give the data to fit them to")
    doubts: list[str] = []
    with Runner(progress=progress).reporting("Cross-validating") as show:
        if fits:
            by_unit, units, methods = _from_fits(fits, bins, rng, doubts, show)
        else:
            count = checks.whole("folds", _USUAL_FOLDS if folds is None else folds, least=2)
            by_unit, units, methods = _by_refitting(functions, data, count, bins, rng, doubts, show)
    for name, scores in by_unit.items():
        if ruled_out := units[np.isinf(scores)].sum():
            doubts.append(
                f"{name!r} gives no chance at all to {counted(ruled_out, 'failure')} left out, so "
                "its score is -inf. A step function with no prior needs two failures in each bin"
            )
    for doubt in doubts:
        warn(doubt)
    return Scores(by_unit, units, methods, doubts)


_Found: TypeAlias = tuple[dict[str, Floats], Floats, dict[str, str]]
"""Each model's score for each kind of unit, the number of such units, and each model's method."""


def _named(models: object) -> Mapping[str, Model]:
    if isinstance(models, Posterior):
        return {models._model: models}
    if callable(models):
        return {getattr(getattr(models, "func", models), "__name__", "model"): models}
    if not (named := checks.mapping("models", models, "fits, or of functions that make fits")):
        raise ValueError("models is empty, but there must be at least one")
    for name, model in named.items():
        if not (isinstance(model, Posterior) or callable(model)):
            raise checks.wrong_type(
                f"models[{name!r}]", "a fit, or a function that makes one", model
            )
    return named


def _rules(
    data: Mapping[str, Lifetimes], bins: int | None, fleet: bool
) -> tuple[dict[str, Rule], int]:
    """The rule for each set of lives, and the number of units in all."""
    units = sum(own.failures + own.suspensions for own in data.values())
    if units < 2:
        raise ValueError(f"the data has {counted(units, 'unit')} to score, but it takes two")
    return {name: rule_for(own, bins, fleet) for name, own in data.items()}, units


def _from_fits(
    fits: Mapping[str, Posterior],
    bins: int | None,
    rng: Seed,
    doubts: list[str],
    show: Callable[[float], None],
) -> _Found:
    curves = {name: curves_in(name, fit) for name, fit in fits.items()}
    data, curves = _common_data(curves)
    fleet = all(isinstance(fit, Grouped) for fit in fits.values())
    (rules, _), key = _rules(data, bins, fleet), core_seed(rng)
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


def _by_refitting(
    functions: Mapping[str, Callable[[Any], Any]],
    given: object,
    count: int,
    bins: int | None,
    rng: Seed,
    doubts: list[str],
    show: Callable[[float], None],
) -> _Found:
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
    rules, units = _rules(data, bins, fleet)
    if count >= units:
        folds, method = splitting.one_by_one(data), "leave one out, refitted"
        count = sum(int(np.count_nonzero(own.count)) for own in data.values())
    else:
        folds = splitting.at_random(data, rules, count, stream)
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
