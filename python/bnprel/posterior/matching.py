"""The beta-Stacy process with the mean and variance of a smooth posterior's reliability."""

from collections.abc import Callable

import numpy as np

from bnprel import _core
from bnprel.checks import Floats

TAIL = 1e-7
"""The chance of a life left out at each end."""
_FRACTIONS = np.geomspace(TAIL, 0.02, 40)
_FRACTIONS = np.concatenate([_FRACTIONS, np.linspace(0.024, 0.976, 239), 1 - _FRACTIONS[::-1]])
_LARGEST_STEP = 0.0005
_LARGEST_STEP_IN_A_TAIL = 0.05
"""As a share of the tail."""
_MOST_STEPS_A_CELL = 64


def telling_ages(ends: Floats, failed_by: Callable[[Floats], Floats], stride: int) -> Floats:
    """About 320 ages between which the mean curve falls little, or one in `stride` of them."""
    first, last = np.log(np.clip(ends, 1e-300, 1e300))
    wanted, logs = _FRACTIONS[::stride], np.linspace(first, last, 48)
    for fractions in (wanted[::6], wanted[::3]):
        logs = np.union1d(np.interp(fractions, failed_by(np.exp(logs)), logs), logs[[0, -1]])
    return np.asarray(np.exp(np.interp(wanted, failed_by(np.exp(logs)), logs)))


def filled_in(rows: Floats) -> Floats:
    """Rows of ages, R, 1 - R and R's sd, with finer steps that follow powers of age."""
    ages, working, failed, spread = rows
    with np.errstate(divide="ignore", invalid="ignore"):
        hazards = np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))
        logs = np.log([ages, hazards, spread / working])
        changes = np.diff(logs)
        steps = np.maximum(
            np.diff(failed) / _LARGEST_STEP,
            np.maximum(changes[1], np.diff(hazards)) / _LARGEST_STEP_IN_A_TAIL,
        )
    smooth = np.isfinite(changes).all(axis=0) & (changes[0] > 1e-9)
    extra = np.where(smooth, np.clip(steps, 0, _MOST_STEPS_A_CELL), 0).astype(np.intp)
    cell = np.repeat(np.arange(len(extra)), extra)
    shares = (1 + np.arange(len(cell)) - (np.cumsum(extra) - extra)[cell]) / (extra[cell] + 1)
    between, hazard, relative = np.exp(logs[:, cell] + shares * changes[:, cell])
    filled = [between, np.exp(-hazard), -np.expm1(-hazard), relative * np.exp(-hazard)]
    rows = np.hstack([rows, filled])
    return rows[:, np.argsort(rows[0])]


def matched_process(rows: Floats) -> _core.Process:
    ages, working, failed, spread = rows
    return _core.Process.from_moments(
        ages.copy(), np.column_stack([working, failed, spread**2]).ravel()
    )
