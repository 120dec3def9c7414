"""Limits that hold for a group that is unlike the rest, from its own data alone.

Pooled limits are right on average over a fleet, and mostly wrong for its one odd group. No prior
cures that, so each limit is moved out, where need be, to an exact one-sided Poisson limit.
"""

import numpy as np

from bnprel.checks import Floats
from bnprel.groups.weibulls import Weibulls
from bnprel.posterior import estimate

_ALLOWANCE = 4
"""An odd group's limit may be wrong this many times as often as its level says: 10% for 2.5%.
Any less would leave the limits of like groups hardly narrower than with no pooling."""
_FEWEST_FAILURES = 2
"""With fewer, a group's own limits are so wide that they would undo all pooling."""


def own_tail(level: float) -> float:
    return _ALLOWANCE * (1 - level) / 2


def own_log_rates(failures: Floats, exposure: Floats, level: float) -> Floats:
    """Each group's highest log rate, and then its lowest; NaN where there is no such limit.

    `exposure` has a row for each group and a column for each shape, and so has each result.
    """
    from scipy.special import gammainccinv, gammaincinv

    if (tail := own_tail(level)) >= 1:
        return np.full((2, *exposure.shape), np.nan)
    most = np.where(failures >= _FEWEST_FAILURES, gammainccinv(failures + 1, tail), np.nan)
    least = gammaincinv(np.maximum(failures, _FEWEST_FAILURES), tail)
    log_exposure = np.log(np.where(exposure > 0, exposure, np.nan))
    return np.asarray(np.log([most, least])[..., None] - log_exposure)


def no_guard(groups: int) -> tuple[Weibulls, Floats]:
    """Curves and log rates that move no limit."""
    return Weibulls(1.0, np.ones(1)), np.full((2, groups, 1), np.nan)


def widened(rows: Floats, limits: Floats) -> Floats:
    """An estimate's rows, with its limits moved out to these two, at the worst of their shapes."""
    worst = np.fmin.reduce(limits[0], axis=-1), np.fmax.reduce(limits[1], axis=-1)
    return estimate.widened(rows, np.stack(worst))
