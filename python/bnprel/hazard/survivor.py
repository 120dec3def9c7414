"""The default prior's allowance for a test that ends because its last unit failed.

Jumps that explain no failure count as part of one. With no survivor to weigh against that, a small
test whose units all happened to fail early would rule out the true reliability at later ages.
"""

from dataclasses import replace

import numpy as np

from bnprel.hazard.default import Default
from bnprel.hazard.watch import Watch

_SURVIVORS = (0.8, 0.5)
"""Units that outlive the test, as the falling side and the floor see them, and as the rising side
does. More would make reliability too high in a test that always runs until every unit fails."""
_LATE_FALLS = 0.8
"""Further intensity, since the last few lives of a falling hazard can lie decades apart."""
_STEEPEST_FALL, _PAUSE = 4.0, 0.5
_FEWEST_FAILURES = 6
"""With fewer the allowance shrinks, or it would outweigh the data."""


def with_a_survivor(laid: Default, watch: Watch) -> Default:
    data, later = watch.data, laid.later
    if np.any((data.time == watch.end) & ~data.failed & watch.rows):
        return laid
    weight = min((data.failures - 1) / (_FEWEST_FAILURES - 1), 1)
    weight *= data.failures / float(watch.counts.sum())
    # The survivor is on test wherever a real unit is.
    spans = weight * np.diff(watch.ages) * (np.diff(watch.before) > 0)
    middles = (laid.ages[1:] + laid.ages[:-1]) / 2
    before = np.interp(middles, watch.ages, np.append(0.0, np.cumsum(spans)))
    after = np.interp(middles, watch.ages, np.append(np.cumsum(spans[::-1])[::-1], 0.0))
    return replace(
        laid,
        falling=laid.falling + weight * _LATE_FALLS * laid.shares**2,
        scales=(
            1 / (1 / laid.scales[0] + _SURVIVORS[0] * before),
            1 / (1 / laid.scales[1] + _SURVIVORS[1] * after),
        ),
        floor=(laid.floor[0], 1 / (1 / laid.floor[1] + _SURVIVORS[0] * float(spans.sum()))),
        later=later._replace(
            steepest=later.steepest + weight * (_STEEPEST_FALL - later.steepest),
            pause=max(later.pause, weight * _PAUSE),
        ),
    )
