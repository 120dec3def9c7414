"""Sampled variances of a reliability curve, made into ones that a beta-Stacy prior can have."""

import numpy as np

from bnprel.checks import Floats

_MARGIN = 1e-6


def attainable(working: Floats, failed: Floats, variance: Floats) -> Floats:
    """The nearest variances, age by age, for which log(1 + variance / R²) rises, but more slowly
    than -log R. Monte Carlo error breaks both rules, and a prior matched to it has no weight."""
    working = np.maximum(working, 1e-150)
    levels = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working))
    spreads, steps = np.log1p(variance / working**2), np.diff(levels, prepend=0).clip(0)
    spread = 0.0
    for rank, step in enumerate(steps.tolist()):
        spread += min(max(spreads[rank] - spread, _MARGIN * step), (1 - _MARGIN) * step)
        spreads[rank] = spread
    return np.asarray(np.expm1(spreads) * working**2)
