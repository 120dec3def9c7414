"""The error and coverage of `fit_groups` beside no and full pooling, on simulated fleets."""

import argparse
import warnings

import bnprel as br
import numpy as np
from groups_fleets import fleet
from timing import Scorecard


def scores(groups: int, rng: np.random.Generator, smooth: bool) -> list[float]:
    """One fleet's squared errors of log MTBF (pooled, alone, lumped), and the limits' coverage."""
    lives, failures, exposure = fleet(groups, rng, smooth=smooth)
    mtbf = br.fit_groups(
        failures=failures, exposure=exposure, method="gibbs", draws=1000, chains=1, rng=rng
    ).mtbf
    estimates = mtbf.mean, exposure / failures, exposure.sum() / failures.sum()
    errors = [float(np.mean(np.log(estimate / lives) ** 2)) for estimate in estimates]
    return [*errors, float(np.mean((mtbf.lower <= lives) & (lives <= mtbf.upper)))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=1800, help="groups in all, for each row")
    total, card = parser.parse_args().groups, Scorecard()
    # The chains are short, since their error averages out over the fleets.
    warnings.filterwarnings("ignore", "the chains have not mixed", br.ReliabilityWarning)
    for smooth in (False, True):
        for groups in (6, 12, 30, 200):
            rng = np.random.default_rng(groups)
            rows = np.array([scores(groups, rng, smooth) for _ in range(total // groups)])
            pooled, alone, lumped, coverage = rows.mean(axis=0)
            error = np.std(rows[:, 0] - rows[:, 1], ddof=1) / np.sqrt(len(rows))
            card.row(
                f"{groups} groups, {'smooth' if smooth else 'three lives'}",
                f"{pooled:.4f}; alone {alone:.4f} (difference ± {error:.4f}); lumped {lumped:.2f}; "
                f"coverage {coverage:.1%}",
                "" if smooth else "below both",
                smooth or pooled < min(alone, lumped),
            )
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())
