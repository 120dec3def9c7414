"""Pooled groups, by listing every partition."""

import itertools
import math
from collections import defaultdict
from functools import cache

import numpy as np
from scipy import integrate, special, stats


def partitions(items):
    if not items:
        yield []
        return
    for smaller in partitions(items[1:]):
        yield [[items[0]], *smaller]
        for at, cluster in enumerate(smaller):
            yield [*smaller[:at], [items[0], *cluster], *smaller[at + 1 :]]


@cache
def count_factor(concentration, clusters, groups):
    """The prior mean of alpha**clusters / (alpha (alpha + 1) ... (alpha + groups - 1))."""

    def factor(alpha):
        return alpha ** (clusters - 1) / math.prod(alpha + j for j in range(1, groups))

    if not isinstance(concentration, tuple):
        return factor(concentration)
    shape, rate = concentration

    def density(log):
        alpha = math.exp(log)
        return factor(alpha) * math.exp(shape * (math.log(rate) + log) - rate * alpha)

    cuts = itertools.pairwise([-40 / shape - 40, -40, -20, -5, 0, 3, 6, 10])
    pieces = (integrate.quad(density, *cut, epsabs=1e-30, epsrel=1e-13)[0] for cut in cuts)
    return sum(pieces) / math.gamma(shape)


class Listing:
    """Every partition, at every point of a grid of bases (a, b) and Weibull shapes.

    `exposure` has a row for each group. It, `a`, `b`, `shape` and the grid's `log_prior`
    broadcast to one axis. Group number `len(failures)` is a new group.
    """

    def __init__(self, failures, exposure, a, b, concentration, shape=1.0, log_prior=0.0):
        failures, exposure, n = np.asarray(failures), np.asarray(exposure), len(failures)
        a, b, self.shape, log_prior = np.broadcast_arrays(np.atleast_1d(a), b, shape, log_prior)
        self.groups, self.partitions = n, list(partitions(list(range(n))))

        @cache
        def updated(*cluster):
            return a + failures[list(cluster)].sum(), b + exposure[list(cluster)].sum(axis=0)

        @cache
        def log_integral(*cluster):
            r, t = updated(*cluster)
            return special.gammaln(r) - r * np.log(t)

        logs = [
            log_prior
            + np.log(count_factor(concentration, len(partition), n))
            + sum(log_integral(*c) - log_integral() + math.lgamma(len(c)) for c in partition)
            for partition in self.partitions
        ]
        self.log_evidence = special.logsumexp(logs)
        self.weights, self._updated = np.exp(np.array(logs) - self.log_evidence), updated
        # For each group, the probability of each cluster that it may share its rate with.
        self._chances = [defaultdict(float) for _ in range(n + 1)]
        for partition, weight in zip(self.partitions, self.weights, strict=True):
            joining, opening = (
                count_factor(concentration, len(partition) + more, n + 1)
                / count_factor(concentration, len(partition), n)
                for more in (0, 1)
            )
            self._chances[n][()] += opening * weight
            for cluster in map(tuple, partition):
                self._chances[n][cluster] += joining * len(cluster) * weight
                for group in cluster:
                    self._chances[group][cluster] += weight

    def expect(self, group, function):
        """The mean of function(a, b), where the group's rate is Gamma(a, 1) / b."""
        chances = self._chances[group].items()
        return sum(chance @ function(*self._updated(*cluster)) for cluster, chance in chances)

    def mean_and_sd(self, group):
        def moment(order):
            power, size = order / self.shape, special.gamma(1 + 1 / self.shape) ** order
            return self.expect(group, lambda a, b: size * b**power * special.poch(a, -power))

        return moment(1), np.sqrt(moment(2) - moment(1) ** 2)

    def mtbf_cdf(self, group, life):
        scale = (life / special.gamma(1 + 1 / self.shape)) ** self.shape
        total = 0.0
        for cluster, chance in self._chances[group].items():
            # Most of a grid weighs nothing, and this function is slow.
            (a, b), kept = self._updated(*cluster), chance > 1e-14
            total += chance[kept] @ special.gammaincc(a[kept], (b / scale)[kept])
        return total

    def reliability_moment(self, group, age, order=1, given=0.0):
        dose = age**self.shape - given**self.shape
        return self.expect(group, lambda a, b: (1 + order * dose / b) ** -a)

    def count_probabilities(self):
        counts = [len(partition) - 1 for partition in self.partitions]
        return np.bincount(counts, self.weights.sum(axis=1))

    def similarity(self):
        together = np.zeros((self.groups, self.groups))
        for partition, weight in zip(self.partitions, self.weights.sum(axis=1), strict=True):
            for cluster in partition:
                together[np.ix_(cluster, cluster)] += weight
        return together

    def variation_of_information(self, chosen):
        """Its posterior mean, from the partition `chosen`."""

        def concentration(clusters):
            return sum(len(c) * math.log(len(c)) for c in clusters if c) / self.groups

        def distance(other):
            overlaps = [set(c) & set(d) for c, d in itertools.product(chosen, other)]
            return concentration(chosen) + concentration(other) - 2 * concentration(overlaps)

        return self.weights.sum(axis=1) @ [distance(other) for other in self.partitions]


def learned_base(failures, lumped_exposure, shape, likeness, level):
    """a, b and the log prior density of the default base, at points of a grid."""
    a = (1 + np.exp(likeness)) / shape
    b = a * lumped_exposure / max(sum(failures), 1) * np.exp(shape * level)
    return a, b, stats.norm.logpdf(likeness, np.log(2), 1.5) + stats.norm.logpdf(level, 0, 2)
