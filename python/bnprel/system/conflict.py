"""Whether a node's tests, its prior and its parts contradict each other."""

import numpy as np

from bnprel import _core
from bnprel.checks import Floats
from bnprel.posterior.beta_law import Band
from bnprel.posterior.summary import chance
from bnprel.running import Runner

_FALSE_ALARMS = 0.01
"""For a whole fit."""
_SHARES_OF_AGES = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 1.0])
_LEAST_GAP = 0.1
"""As a share of the smaller of R and 1 - R: less is not worth a warning, however sure it is."""


def conflict(
    claim: str, own: _core.Curve, predicted: _core.Curve, checks: int, runner: Runner
) -> list[str]:
    """`claim` says what contradicts what, and `checks` counts such comparisons in the fit."""
    knots, end = own.knots(), min(own.reach(), predicted.reach())
    shared = np.append(knots[: np.searchsorted(knots, end)], end)
    # Past one side's evidence its reliability can only fall, so the last age can still tell.
    ages = np.union1d(shared[(_SHARES_OF_AGES * (len(shared) - 1)).astype(np.intp)], knots[-1:])
    level = 1 - _FALSE_ALARMS / (checks * len(ages))

    def band(curve: _core.Curve) -> Floats:
        with runner.task("Comparing the evidence") as control:
            return Band(curve.band(ages, 0.0, True, control)).estimate(level)

    (seen, *_, low, high), (expected, *_, least, most) = band(own), band(predicted)
    # The limits that face each other are combined as independent errors.
    allowed = np.where(
        seen < expected,
        np.hypot(high - seen, expected - least),
        np.hypot(seen - low, most - expected),
    )
    allowed = np.maximum(allowed, _LEAST_GAP * np.minimum(expected, 1 - expected))
    gaps = np.abs(seen - expected)
    if not (gaps > allowed).any():
        return []
    worst = np.argmax(np.where(gaps > allowed, gaps, 0.0))
    return [
        f"{claim}: at age {ages[worst]:g} the reliability is {chance(seen[worst])} by the one and "
        f"{chance(expected[worst])} by the other. The fit follows whichever has more weight at "
        "each age, so its limits cannot be trusted; look for a missing failure mode, a change of "
        "design or duty, or different units of time"
    ]
