"""The poly-Weibull posterior for known shapes, by listing every assignment of causes."""

import itertools

import numpy as np
from scipy import special


class Listing:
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
