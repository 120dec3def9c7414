"""Whether a node's own tests contradict what its parts or its prior predict."""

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
    name: str,
    tests: _core.Process,
    source: str,
    predicted: _core.Curve,
    checks: int,
    runner: Runner,
) -> list[str]:
    """`source` says what made the prediction, and `checks` counts such comparisons in the fit."""
    tested = tests.curve()
    knots = tested.knots()
    ages = np.unique(knots[(_SHARES_OF_AGES * (len(knots) - 1)).astype(np.intp)])
    level = 1 - _FALSE_ALARMS / (checks * len(ages))

    def band(curve: _core.Curve) -> Floats:
        with runner.task("Comparing the evidence") as control:
            return Band(curve.band(ages, 0.0, True, control)).estimate(level)

    (seen, *_, low, high), (expected, *_, least, most) = band(tested), band(predicted)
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
        f"the tests of {name} contradict {source}: at age {ages[worst]:g} they show a reliability "
        f"of {chance(seen[worst])}, against {chance(expected[worst])}. The fit blends the two, so "
        "its limits may hold neither; look for a missing failure mode, a change of design or "
        "duty, or different units of time"
    ]
