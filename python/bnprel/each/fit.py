"""`fit_each`: from a table and a fit function to one fit for each group."""

import inspect
import os
import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.each.answers import Asked
from bnprel.each.spread import tabulate
from bnprel.each.table import FleetTable
from bnprel.io.columns import Rows
from bnprel.io.lifetimes import records_of
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.posterior.base import Posterior
from bnprel.running import Runner, Seed, generator
from bnprel.survival import fit_survival


def fit_each(
    frame: Mapping[str, Lifetimes | ArrayLike] | str | os.PathLike[str] | Any,
    *,
    by: str | None = None,
    fit: Callable[..., Posterior] = fit_survival,
    executor: Any = None,
    life: ArrayLike = 0.1,
    at: ArrayLike | None = None,
    level: float = 0.95,
    guard: bool = True,
    keep_fits: bool = True,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **columns: Any,
) -> FleetTable:
    """Fit each group by itself, and put the answers in one table.

    A group that cannot be fitted gets a row with its error, and warnings go in the table too.

    Parameters
    ----------
    frame, by, **columns
        A data frame or a file, the column that names each row's group, and any other options of
        `read_lifetimes`. Or else a dict of `Lifetimes` by name.
    fit
        A function from `Lifetimes` to a fit, such as `partial(fit_competing, modes=1)`.
    executor
        A `concurrent.futures` executor or a Dask client. By default, `threads` local threads.
    life, at
        The fractions whose B-lives are wanted, and the ages at which reliability is.
    keep_fits
        False keeps only the table, which saves memory.
    rng
        With a group's name, it gives the seed of every fit that is not given one of its own.

    Examples
    --------
    >>> table = fit_each({"seal": [120, 340, 410], "valve": [75, -1]}, life=0.5)
    >>> table.to_dict()["B50"], table.errors
    ([340.0, None], {'valve': 'data[1] is -1, but an age cannot be negative'})
    """
    asked, runner = Asked.checked(life, at, level, guard), Runner(threads, progress)
    keep_fits = checks.switch("keep_fits", keep_fits)
    if not callable(fit):
        raise checks.wrong_type("fit", "a function of Lifetimes, such as fit_survival", fit)
    # Subclasses may bring a pickler of their own.
    if type(executor) is ProcessPoolExecutor:
        _require_picklable(fit)
    seeded, groups = _wants_rng(fit), _groups(frame, by, columns)
    if not groups:
        raise ValueError("frame has no groups, but there must be at least one")
    return tabulate(
        (
            (name, data if isinstance(data, Exception) else partial(_fitted, fit, data, seeded))
            for name, data in groups.items()
        ),
        asked,
        heading=by or "group",
        executor=executor,
        keep_fits=keep_fits,
        rng=rng,
        runner=runner,
    )


def _groups(frame: Any, by: str | None, columns: dict[str, Any]) -> Mapping[str, Any]:
    """Each group's data, or the error that reading it gave."""
    if isinstance(frame, Mapping):
        if given := [*(["by"] if by is not None else []), *columns]:
            raise ValueError(f"frame is a dict of groups, so {given[0]}= has no meaning")
        return checks.mapping("frame", frame, "Lifetimes")
    if by is None:
        raise ValueError("give by=, the column that names each row's group")
    records = records_of(frame, columns | {"by": by})

    def built(rows: Rows) -> Lifetimes | ValueError:
        try:
            return records.lifetimes(rows)
        except ValueError as error:
            return error

    return {name: built(rows) for name, rows in records.rows_by_group().items()}


def _fitted(fit: Callable[..., Posterior], data: object, seeded: bool) -> Posterior:
    lifetimes = as_lifetimes("data", data)
    return fit(lifetimes, rng=generator(None)) if seeded else fit(lifetimes)


def _wants_rng(fit: Callable[..., Posterior]) -> bool:
    """Whether a user's function has an `rng` left open. This package's own find the stream."""
    if str(getattr(getattr(fit, "func", fit), "__module__", "")).partition(".")[0] == "bnprel":
        return False
    try:
        parameter = inspect.signature(fit).parameters.get("rng")
    except ValueError:
        return False
    return parameter is not None and (
        parameter.default is None or parameter.default is parameter.empty
    )


def _require_picklable(fit: object) -> None:
    try:
        pickle.dumps(fit)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"fit cannot be sent to another process ({error}). Use a function from the top of a "
            "module or a functools.partial of one, or leave executor out"
        ) from None
