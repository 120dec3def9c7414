"""Covariates: reading them, checking them, and the coordinates in which they are sampled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.hazard.prior import family
from bnprel.hazard.watch import Watch

_PRIOR_SD = 2.5
"""Of the change in log hazard for one standard deviation of a covariate."""
_MOST_COLUMNS = 100
_COLLINEAR = 1e-6
_LARGEST = 1e100


def _column(name: str, values: object) -> Floats:
    array = checks.floats(name, values, booleans=True)
    checks.require(name, array, np.abs(array) <= _LARGEST, "a covariate must be a finite number")
    return array


def _named(given: Any) -> dict[str, Floats] | None:
    """The columns of a dict or a data frame, or the entries of a pandas row."""
    if not isinstance(given, Mapping) and not hasattr(given, "columns"):
        return None
    keys = list(given if isinstance(given, Mapping) else given.columns)
    if len(set(map(str, keys))) < len(keys):
        raise ValueError(f"covariates has two columns of one name, among {checks.listed(keys)}")
    return {str(key): _column(f"covariates[{key!r}]", given[key]) for key in keys}


def _columns(given: object, rows: int) -> dict[str, Floats]:
    columns = _named(given)
    if columns is None:
        table = _column("covariates", given)
        if table.ndim not in (1, 2):
            raise ValueError(f"covariates has shape {table.shape}, but it must be rows by columns")
        columns = {f"x{i}": column for i, column in enumerate(np.atleast_2d(table.T))}
    checks.whole("the number of covariates", len(columns), least=1, most=_MOST_COLUMNS)
    for name, column in columns.items():
        if column.shape != (rows,):
            size = f"length {len(column)}" if column.ndim == 1 else f"shape {column.shape}"
            raise ValueError(f"covariates: {name!r} has {size}, but data has {rows} rows")
    return columns


def _normals(given: Any, count: int) -> Floats:
    """Two rows: each coefficient's prior mean and standard deviation."""
    priors = list(given) if isinstance(given, list | tuple) else [given] * count
    if len(priors) != count:
        raise ValueError(f"coefficients has {len(priors)} priors, but there are {count} covariates")
    for prior in priors:
        if family(prior) != "norm":
            expected = "a frozen scipy.stats.norm, or a list with one for each covariate"
            raise checks.wrong_type("coefficients", expected, prior)
    spreads = [checks.positive("the sd of coefficients", prior.std()) for prior in priors]
    return np.array(
        [[checks.number("the mean of coefficients", p.mean()) for p in priors], spreads]
    )


class Design:
    """Covariates centred on the average unit, and turned so that their effects are uncorrelated."""

    def __init__(self, given: object, priors: object, watch: Watch) -> None:
        columns = _columns(given, len(watch.data))
        self.names = list(columns)
        table = np.stack([column[watch.rows] for column in columns.values()])
        shares = watch.counts / watch.counts.sum()
        self.centres = table @ shares
        centred = table - self.centres[:, None]
        spreads = np.sqrt(centred**2 @ shares)
        for name, spread, values in zip(self.names, spreads, table, strict=True):
            if spread <= 1e-12 * np.abs(values).max() or values.min() == values.max():
                raise ValueError(
                    f"covariates: {name!r} is constant, so its effect cannot be told from the "
                    "baseline hazard; leave it out"
                )
        standard = centred / spreads[:, None]
        correlation = (standard * shares) @ standard.T
        self._refuse_collinear(correlation)
        means, widths = np.zeros(len(table)), np.full(len(table), _PRIOR_SD)
        self.prior_text = f"Normal(0, {_PRIOR_SD}) for each standard deviation of a covariate"
        if priors is not None:
            normals = _normals(priors, len(table))
            self.prior_text = ", ".join(f"Normal({m:.4g}, {s:.4g})" for m, s in normals.T)
            means, widths = normals * spreads
            rule = "a prior's mean effect must be within 20 log units for each standard deviation"
            checks.require("coefficients", normals[0], np.abs(means) <= 20, rule)
            widths = np.clip(widths, 1e-12, 1e3)
        information = (watch.data.failures + 1) * correlation + np.diag(widths**-2)
        root = np.linalg.cholesky(information).T
        directions = np.linalg.inv(root)
        self._directions: Floats = directions / spreads[:, None]
        self.for_core = (
            list(directions.T @ standard),
            (root @ means).tolist(),
            list(np.ascontiguousarray((directions.T / widths**2) @ directions)),
        )

    def _refuse_collinear(self, correlation: Floats) -> None:
        sizes, axes = np.linalg.eigh(correlation)
        if sizes[0] < _COLLINEAR**2:
            tied = [n for n, part in zip(self.names, axes[:, 0], strict=True) if abs(part) > 1e-4]
            raise ValueError(
                f"covariates: {checks.listed(tied)} are collinear, so their effects cannot be told "
                "apart; leave one out"
            )

    def coefficients(self, positions: Floats) -> Floats:
        """A row for each draw."""
        return positions.reshape(-1, len(self.names)) @ self._directions.T


def one_unit(given: object, names: Sequence[str]) -> Floats:
    """One value of each covariate, given by name or in order."""
    labels = getattr(given, "index", None)
    if hasattr(given, "to_dict") and not hasattr(given, "columns") and labels is not None:
        # A row of a pandas frame has names, in an order of its own.
        given = given.to_dict() if all(isinstance(label, str) for label in labels) else given
    named = _named(given)
    if named is None:
        values = _column("covariates", given).ravel()
    elif set(named) == set(names):
        values = np.concatenate([named[name].ravel() for name in names])
    else:
        raise ValueError(
            f"covariates names {checks.listed(named)}, but the fit has {checks.listed(names)}"
        )
    if len(values) != len(names):
        raise ValueError(
            f"covariates has {len(values)} values, but it needs one for each of "
            f"{checks.listed(names)}"
        )
    return values
