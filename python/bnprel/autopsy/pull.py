"""Whether a fitted family is at odds with the records, and moves the answers.

The family's parameters see only distinct lives. Exact failures are all distinct, but survivors
gather in a few clusters unless the precision is large, so a stopped test is fitted as if it had
few survivors. That is the model's own posterior, and it leans toward short lives.
"""

from dataclasses import dataclass

import numpy as np

from bnprel._core import autopsy as core
from bnprel.checks import Floats

_SWEEPS_READ = 200
_AT_ODDS = 3.0
"""In standard errors of the share of lives that have ended."""
_MATERIAL = 0.5
"""In posterior standard deviations of the reliability."""


@dataclass(frozen=True)
class Pull:
    age: float = 0.0
    shift: float = 0.0
    """The family's most telling change to the mean reliability, or 0 if none is material."""
    shortens_the_tail: bool = False
    """Whether the family has far fewer lives outlast the records than do."""


def pull_of(family: str, draws: core.Draws) -> Pull:
    knots, bounds, _, rows = draws.columns()
    rows = rows.reshape(-1, len(bounds) + 2)
    rows = rows[:: 1 + len(rows) // _SWEEPS_READ]
    rate, shape, precision = rows.T[:3, :, None]
    if not len(knots) or not (lives := rows[0, -1]):
        return Pull()
    # Each band but the last ends at a knot.
    ages, ended = knots[(bounds[1:-1].astype(np.intp) - 1) // 2], rows[:, 3:-1] / lives
    expected, weight = _cdf(family, rate, shape, ages), precision / (precision + lives)
    middle, excess = (expected + ended).mean(axis=0) / 2, (expected - ended).mean(axis=0)
    at_odds = lives * excess**2 > _AT_ODDS**2 * middle * (1 - middle)
    shifts = weight * (ended - expected)
    failed, shift = ended - shifts, shifts.mean(axis=0)
    variance = (failed * (1 - failed) / (precision + lives + 1)).mean(axis=0) + failed.var(axis=0)
    # Where few lives have ended, any prior is large beside them, so it must be worth a whole one.
    telling = at_odds & (np.abs(shift) * np.mean(precision + lives) > 1)
    sizes = telling * np.abs(shift) / np.sqrt(np.maximum(variance, 1e-300))
    worst, short = sizes.argmax(), bool(at_odds[-1] and excess[-1] > 0)
    return Pull(ages[worst], shift[worst] if sizes[worst] > _MATERIAL else 0.0, short)


def _cdf(family: str, rate: Floats, shape: Floats, ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        scaled = rate * ages
        if family in ("exponential", "weibull"):
            return np.asarray(-np.expm1(-(scaled**shape)))
        from scipy import special

        if family == "gamma":
            return np.asarray(special.gammainc(shape, scaled))
        return np.asarray(special.ndtr(np.log(scaled) / shape))
