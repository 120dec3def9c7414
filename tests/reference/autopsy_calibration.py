"""A joint-distribution test: draw the truth from the prior and data from it, and then fit.

If the sampler is right, the truth is one more posterior draw. So the truth less the posterior mean
averages to zero, also when multiplied by any function of the data, and the rank of a true parameter
among its draws is uniform. Dirichlet processes make tied system ages by themselves.
"""

import math

import bnprel as br
import numpy as np
from scipy import stats

from tests.reference import autopsy_cases as cases
from tests.reference import structures
from tests.reference.autopsy import PlainSampler
from tests.reference.autopsy_cases import PAIR, TWO_OF_THREE
from tests.reference.structures import BRIDGE

RATE = (4.0, 4.0)
AGE = 0.7
_RATE_PRIOR = stats.gamma(RATE[0], scale=1 / RATE[1])
_SHAPE_PRIOR = stats.uniform(0.6, 2)
_STANDARD = {
    "exponential": lambda rng, shape, size: rng.standard_exponential(size),
    "gamma": lambda rng, shape, size: rng.standard_gamma(shape, size),
    "weibull": lambda rng, shape, size: rng.weibull(shape, size),
    "lognormal": lambda rng, shape, size: rng.lognormal(0, shape, size),
}
DESIGNS = {
    "pair": (PAIR, None, {}),
    "pair alike": (PAIR, {"b": "a"}, {"family": "weibull"}),
    "2-of-3": (TWO_OF_THREE, None, {"precision": stats.gamma(3), "untidy": True}),
    "2-of-3, two alike": (TWO_OF_THREE, {"b": "a"}, {"family": "lognormal"}),
    "bridge": (BRIDGE, None, {}),
    "bridge, types": (BRIDGE, {"b": "a", "e": "d"}, {"untidy": True}),
    "parametric": (
        TWO_OF_THREE,
        {"b": "a"},
        {"family": "gamma", "precision": math.inf, "untidy": True},
    ),
}


def _truth(rng, tree, types, family, precision, systems):
    """Each type's parameters, the lives of each part, and a further life of each type."""
    kinds = sorted(set(types.values()))
    while True:
        parameters, lives, new = {}, {}, {}
        for kind in kinds:
            rate, shape = rng.gamma(RATE[0], 1 / RATE[1]), rng.uniform(0.6, 2.6)
            strength = precision if np.isscalar(precision) else precision.rvs(random_state=rng)
            parts = [part for part in types if types[part] == kind]

            def base(size, rate=rate, shape=shape):
                return _STANDARD[family](rng, shape, size) / rate

            drawn = cases.polya_lives(rng, base, strength, systems * len(parts) + 1)
            lives |= dict(zip(parts, drawn[1:].reshape(len(parts), -1), strict=True))
            parameters[kind], new[kind] = np.array([rate, shape, strength]), drawn[0]
        if cases.only_candidates_fail_last(tree, lives):
            return parameters, lives, new


def _observe(rng, tree, lives, untidy):
    """With `untidy`, some parts are not inspected, and some systems are last seen running."""
    records = cases.autopsies_of(tree, lives)
    for row, record in enumerate(records if untidy else []):
        unknown = {part for part in lives if rng.random() < 0.4}
        end = min(record.time, rng.exponential(2))
        dead = {part for part, own in lives.items() if own[row] <= end}
        records[row] = br.Autopsy(end, dead - unknown, unknown=unknown, failed=end == record.time)
    return records


def _cause_errors(records, parts, lives, found):
    """Each part's error, alone and times the age's rank; then errors times the parts' deaths."""
    last = [[r.failed and lives[p][row] == r.time for p in parts] for row, r in enumerate(records)]
    error = last / np.maximum(np.sum(last, axis=1, keepdims=True), 1) - found
    trend = stats.rankdata([record.time for record in records]) - (len(records) + 1) / 2
    deaths = [sum(part in record.dead for record in records) for part in parts]
    return [*error.sum(axis=0), *(trend @ error), (error @ deaths).sum()]


def scores(tree, types=None, *, family="exponential", precision=2.0, untidy=False, repeats, seed=0):
    """Each statistic in standard errors from zero, and the share of data sets with ties."""
    rng, structure, rows, tied = np.random.default_rng(seed), structures.build(tree), [], 0
    types = {part: part for part in structure.components} | (types or {})
    shape = None if family == "exponential" else _SHAPE_PRIOR
    prior = br.MixtureOfDirichlet(family, rate=_RATE_PRIOR, shape=shape, precision=precision)
    for _ in range(repeats):
        parameters, lives, new = _truth(rng, tree, types, family, precision, systems=6)
        records = _observe(rng, tree, lives, untidy)
        tied += len({record.time for record in records}) < len(records)
        fit = cases.quiet_fit(structure, records, priors=prior, types=types, draws=200, rng=rng)
        row = _cause_errors(records, structure.components, lives, fit.cause_probabilities)
        for name, kind in fit._sample.kinds.items():
            row.append((new[name] > AGE) - fit[name].sf(AGE))
            for place, parameter in enumerate(("rate", "shape", "precision")):
                if parameter in kind.unknowns:
                    below = kind.parameters[place] < parameters[name][place]
                    # The chain's two ends are nearly independent, so their product estimates rank².
                    row += [below.mean() - 0.5, below[:60].mean() * below[-60:].mean() - 1 / 3]
        rows.append(row)
    return _standardised(rows), tied / repeats


def plain_scores(tree, *, wrong_weights, precision=10.0, repeats, seed=0):
    """The statistics on causes, for the plain sampler on data without ties."""
    rng, parts, rows = np.random.default_rng(seed), structures.parts(tree), []
    while len(rows) < repeats:
        _, lives, _ = _truth(rng, tree, {p: p for p in parts}, "exponential", precision, systems=6)
        records = cases.autopsies_of(tree, lives)
        if len({record.time for record in records}) < len(records):
            continue
        found = [(record.time, record.dead) for record in records]
        sampler = PlainSampler(
            tree, found, {}, RATE, precision, len(rows), wrong_weights=wrong_weights
        )
        causes = [sampler.sweep() or sampler.causes() for _ in range(16)]
        rows.append(_cause_errors(records, parts, lives, np.mean(causes[8:], axis=0)))
    return _standardised(rows)


def _standardised(rows):
    rows = np.array(rows, float)
    return rows.mean(axis=0) / np.maximum(rows.std(axis=0) / np.sqrt(len(rows)), 1e-12)
