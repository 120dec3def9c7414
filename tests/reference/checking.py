"""The cross-validated score, one unit and one age at a time."""

import math

import bnprel as br
import numpy as np


def unit_score(sf, unit, units, bin_ends):
    """`units` holds each one's entry, time and whether it failed; no age is 0."""
    seen = {age for entry, time, _ in units for age in (entry, time)} - {0}
    ages = sorted(seen | {max(seen) * (step + 0.381966) / 100 for step in range(100)})
    failing = {time for _, time, failed in units if failed}
    working = [1.0, *sf(ages)]
    hazard = {
        t: 1 - working[k + 1] / working[k] if working[k] else t in failing
        for k, t in enumerate(ages)
    }
    entries, times, _ = np.transpose(units)[:, :, None]
    at_risk = dict(zip(ages, ((entries < ages) & (ages <= times)).sum(axis=0), strict=True))
    entry, time, failed = unit
    score = -sum(hazard[t] for t in ages if entry < t <= time)
    if failed:
        low = max([0, *(end for end in bin_ends if end < time)])
        high = min([math.inf, *(end for end in bin_ends if end >= time)])
        expected = sum(at_risk[t] * hazard[t] for t in ages if low < t <= high)
        usual = np.mean([at_risk[t] for _, t, fails in units if fails and low < t <= high])
        score += math.log(expected / usual)
    return score


def lifetimes(units):
    entry, time, failed = zip(*units, strict=True)
    return br.Lifetimes(time, failed=failed, entry=entry)


def leave_one_out(predict, units, bin_ends):
    """`predict` gives a survival function from `Lifetimes`."""
    return np.array(
        [
            unit_score(predict(lifetimes(units[:k] + units[k + 1 :])), unit, units, bin_ends)
            for k, unit in enumerate(units)
        ]
    )
