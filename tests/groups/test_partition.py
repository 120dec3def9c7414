"""The representative partition, where there are too many groups to list the others."""

import bnprel as br
import numpy as np
import pytest
from scipy import special, stats

GROUPS = 24


def mean_variation(labels, draws):
    """The variation of information from each row of `draws`, up to a constant and a factor."""
    cells = (np.arange(len(draws))[:, None] * GROUPS + draws) * GROUPS + labels
    sizes, overlaps = np.bincount(labels), np.unique(cells, return_counts=True)[1]
    return special.xlogy(sizes, sizes).sum() - 2 * overlaps @ np.log(overlaps) / len(draws)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize(("seed", "concentration"), [(0, 1), (1, 4), (2, 4), (3, 15)])
def test_no_draw_and_no_move_of_one_group_is_more_representative(seed, concentration):
    rng = np.random.default_rng(seed)
    failures = rng.integers(3, 30, GROUPS)
    fit = br.fit_groups(
        failures=failures,
        exposure=rng.gamma(failures) * rng.choice([30, 100, 300], GROUPS),
        base=stats.invgamma(1.5, scale=100),
        concentration=concentration,
        method="gibbs",
        chains=2,
        draws=50,
        rng=seed,
    )
    lives = fit._traces()["mtbf"].reshape(-1, GROUPS)
    draws = (lives[:, :, None] == lives[:, None, :]).argmax(axis=2)
    found = np.empty(GROUPS, int)
    for label, cluster in enumerate(fit.partition()):
        found[[int(name) for name in cluster]] = label
    # The last label is a cluster of the group's own.
    moves = [
        np.where(np.arange(GROUPS) == group, label, found)
        for group in range(GROUPS)
        for label in range(min(found.max() + 2, GROUPS))
    ]
    best = min(mean_variation(labels, draws) for labels in [*moves, *draws])
    assert mean_variation(found, draws) <= best + 1e-8
