"""Limits that hold for a group that is unlike the rest, from its own data alone.

Pooled limits are right on average over a fleet, and mostly wrong for its one odd group. No prior
cures that, so each limit is moved out, where need be, to an exact one-sided Poisson limit.
"""

import numpy as np

from bnprel.checks import Floats

_ALLOWANCE = 4
"""An odd group's limit may be wrong this many times as often as its level says: 10% for 2.5%.
Any less would leave the limits of like groups hardly narrower than with no pooling."""
_FEWEST_FAILURES = 2
"""With fewer, a group's own limits are so wide that they would undo all pooling."""


def own_log_rates(failures: Floats, exposure: Floats, level: float) -> Floats:
    """Two rows: each group's highest and lowest log rate, or NaN where there is no such limit."""
    from scipy.special import gammainccinv, gammaincinv

    tail = _ALLOWANCE * (1 - level) / 2
    if tail >= 1:
        return np.full((2, len(failures)), np.nan)
    most = np.where(failures >= _FEWEST_FAILURES, gammainccinv(failures + 1, tail), np.nan)
    least = gammaincinv(np.maximum(failures, _FEWEST_FAILURES), tail)
    return np.asarray(np.log([most, least]) - np.log(np.where(exposure > 0, exposure, np.nan)))


def widened(rows: Floats, limits: Floats) -> Floats:
    """An estimate's rows, with its limits moved out to these two where they are not NaN."""
    return np.stack([*rows[:3], np.fmin(rows[3], limits[0]), np.fmax(rows[4], limits[1])])
