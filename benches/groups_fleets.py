"""Simulated fleets, for the studies of `fit_groups`."""

import numpy as np
from bnprel.checks import Floats


def fleet(groups: int, rng: np.random.Generator, *, smooth: bool = False) -> tuple[Floats, ...]:
    """True MTBFs, failures and exposure. Each group is watched until its 5th to 30th failure.

    MTBFs are 50, 100 or 300, or else lognormal with about the same centre and spread.
    """
    lives = (
        rng.lognormal(4.74, 0.74, groups) if smooth else rng.choice([50.0, 100.0, 300.0], groups)
    )
    failures = rng.integers(5, 31, groups).astype(np.float64)
    return lives.astype(float), failures, lives * rng.standard_gamma(failures)
