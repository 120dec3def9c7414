"""`cross_validate`: which model best predicts units that it has not seen."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checking.fitted import score_fits
from bnprel.checking.refitted import score_refits
from bnprel.checking.scores import Scores
from bnprel.doubts import warn
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.summary import counted
from bnprel.running import Runner, Seed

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
            by_unit, units, methods = score_fits(fits, bins, rng, doubts, show)
        else:
            count = checks.whole("folds", _USUAL_FOLDS if folds is None else folds, least=2)
            by_unit, units, methods = score_refits(functions, data, count, bins, rng, doubts, show)
    for name, scores in by_unit.items():
        if ruled_out := units[np.isinf(scores)].sum():
            doubts.append(
                f"{name!r} gives no chance at all to {counted(ruled_out, 'failure')} left out, so "
                "its score is -inf. A step function with no prior needs two failures in each bin"
            )
    for doubt in doubts:
        warn(doubt)
    return Scores(by_unit, units, methods, doubts)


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
