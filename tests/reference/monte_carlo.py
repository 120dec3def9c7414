"""Comparisons whose tolerance is the Monte Carlo error."""

import numpy as np

SIGMAS = 4.5


def assert_mean(draws, expected):
    """Independent draws, along the first axis, average to `expected`."""
    error = draws.std(axis=0) / np.sqrt(len(draws))
    distance = np.abs(draws.mean(axis=0) - expected)
    assert np.all(distance <= SIGMAS * error + 1e-10), (draws.mean(axis=0), expected, error)


def assert_moments(draws, mean, sd):
    assert_mean(draws, mean)
    assert_mean((draws - mean) ** 2, np.square(sd))
