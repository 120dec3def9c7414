"""Fits whose decisions are known in closed form."""

from functools import cache

import bnprel as br
import numpy as np
from scipy import stats


def survivors(units, age=500):
    return br.fit_survival(br.Lifetimes([age], failed=[False], count=[units]))


@cache
def gamma_rate(failures=12, exposure=1000.0, shape=1.0):
    """A fit whose hazard is rate * age**shape, and the gamma posterior of that rate."""
    ages = (exposure * np.array([0.4 / failures, 0.6])) ** (1 / shape)
    data = br.Lifetimes(ages, failed=[True, False], count=[failures, 1])
    base = stats.invgamma(3, scale=exposure / 5)
    fit = br.fit_groups({"a": data}, base=base, concentration=np.inf, shape=shape, rng=1)["a"]
    return fit, stats.gamma(3 + failures, scale=1 / (1.2 * exposure))


def typical_lives(life, units):
    """A sample with no noise in it."""
    return life.ppf((np.arange(units) + 0.5) / units)


def stopped(lives, age):
    return br.Lifetimes(np.minimum(lives, age), failed=lives < age)
