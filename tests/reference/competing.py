"""The poly-Weibull posterior the slow way: by listing every cause, or on a whole grid of shapes."""

import itertools

import numpy as np
from scipy import special


class Listing:
    """For known shapes."""

    def __init__(self, data, shapes, a, b, causes):
        shapes, a, b = (np.array(values, dtype=float) for values in (shapes, a, b))
        rows = np.repeat(np.flatnonzero(data.failed), data.count[data.failed].astype(int))
        candidates = [range(len(a)) if causes[row] is None else causes[row] for row in rows]
        assignments = np.array(list(itertools.product(*candidates)), dtype=int)
        exposed = data.time[:, None] ** shapes - data.entry[:, None] ** shapes
        self.shapes, self.exposure = shapes, b + data.count @ exposed
        self.failures = a + (assignments[:, :, None] == np.arange(len(a))).sum(axis=1)
        hazards = shapes[assignments] * data.time[rows] ** (shapes[assignments] - 1)
        logs = special.gammaln(self.failures) - self.failures * np.log(self.exposure)
        logs = np.log(hazards).sum(axis=1) + (logs + a * np.log(b) - special.gammaln(a)).sum(axis=1)
        self.log_evidence = special.logsumexp(logs)
        self.weights = np.exp(logs - self.log_evidence)
        firsts = np.unique(rows, return_index=True)[1]
        self.causes = np.einsum(
            "k,kij->ij", self.weights, assignments[:, firsts, None] == np.arange(len(a))
        )

    def moment(self, age, order=1, modes=1):
        """E R(age) ** order, under the modes flagged."""
        kept = self.exposure / (self.exposure + order * age**self.shapes * np.array(modes))
        return self.weights @ (kept**self.failures).prod(axis=1)

    def scale_moment(self, orders):
        powers = np.array(orders) / self.shapes
        return self.weights @ (self.exposure**powers * special.poch(self.failures, -powers)).prod(
            axis=1
        )


def default_posterior(time, failed, modes, age, nodes=200):
    """The log evidence, mean sum of the shapes and mean R(age), for one or two default modes.

    A mode's expected failures are its rate times its exposure. Their total is gamma, and the
    likelihood is a polynomial in their beta share, which Gauss-Jacobi integrates exactly.
    """
    time, failures = np.asarray(time, dtype=float), np.sum(failed)
    points, prior = special.roots_legendre(nodes)
    shapes = 0.05 * 4000 ** ((points + 1) / 2)
    prior = prior * np.exp(-0.02 / shapes**2 - shapes / 40) / shapes
    prior /= prior.sum()
    powers = (time[:, None] / time.max()) ** shapes
    densities = (shapes * powers / time[:, None] / powers.sum(axis=0))[failed]
    doses = (age / time.max()) ** shapes / powers.sum(axis=0)
    each = 0.5 / modes ** np.clip((20 - failures) / 14, 0, 1)
    points, weights = special.roots_jacobi(failures // 2 + 20, each - 1, each - 1)
    shares = (points[:, None, None] + 1) / 2

    def mixed(values):
        return values if modes == 1 else shares * values[:, None] + (1 - shares) * values

    if modes == 2:
        prior = weights[:, None, None] / weights.sum() * np.outer(prior, prior)
    posterior = prior.copy()
    for density in densities:
        posterior *= mixed(density)
    exposure, total = 0.01 / failures, failures + modes * each
    log_evidence = np.log(posterior.sum()) + modes * each * np.log(exposure)
    log_evidence -= special.gammaln(modes * each)
    log_evidence += special.gammaln(total) - total * np.log1p(exposure)
    posterior /= posterior.sum()
    sums = shapes if modes == 1 else shapes[:, None] + shapes
    surviving = (1 + mixed(doses) / (1 + exposure)) ** -total
    return log_evidence, np.sum(posterior * sums), np.sum(posterior * surviving)
