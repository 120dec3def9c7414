"""Data for the autopsy model's tests and studies: the C-17's, and simulated systems."""

import bnprel as br
import numpy as np
from bnprel.autopsy.evidence import Evidence
from bnprel.autopsy.fit import AutopsyFit, priors_by_type
from bnprel.autopsy.sample import Sample
from bnprel.parts import Parts
from bnprel.posterior.chains import ChainPlan
from bnprel.running import Runner
from scipy import stats

from tests.reference import autopsy, structures

PAIR, TWO_OF_THREE = (1, "ab"), (2, "abc")


# Computed by summing over causes and importance sampling, good to about the last digit: the mean
# lives of A, B and the system; its cdf at 500 and 1000; its atoms; the chance that A was the cause.
C17_FIGURES = {
    1: [1009, 783, 1443, 0.304, 0.441, 0.0225, 0.1012, 0.0942, 0.958, 0.796, 0.660],
    10: [1089, 867, 1538, 0.219, 0.430, 0.0072, 0.0242, 0.0239, 0.765, 0.635, 0.596],
    100: [1132, 906, 1568, 0.177, 0.417, 0.0005, 0.0023, 0.0024, 0.551, 0.527, 0.524],
}
C17_LAST_DIGIT = np.array([1] * 3 + [1e-3] * 2 + [1e-4] * 3 + [1e-3] * 3)


def c17_figures(fit):
    means = [fit[name].mean() for name in ("A", "B", "system")]
    return [*means, *fit.cdf([500, 1000]), *fit.atoms()[1], *fit.cause_probabilities[:, 0]]


def c17(precision, unit=1.0):
    """The arguments of the paper's analysis."""
    shape, rate = autopsy.C17_PRIOR
    sets = {part: unit * np.array(own).T for part, own in autopsy.C17_SETS.items()}
    return {
        "structure": br.parallel("A", "B"),
        "autopsies": [br.Autopsy(unit * age, ["A", "B"]) for age in autopsy.C17_FAILURES],
        "data": {part: br.Lifetimes.from_intervals(*ends) for part, ends in sets.items()},
        "priors": br.MixtureOfDirichlet(
            rate=stats.gamma(shape, scale=1 / (rate * unit)), precision=precision
        ),
    }


def quiet_fit(
    structure,
    autopsies,
    *,
    data=None,
    priors=None,
    types=None,
    draws,
    warmup=50,
    chains=1,
    rng=0,
    extra_step=True,
):
    """`fit_autopsy` on one thread, without the diagnostics and their warnings."""
    parts, runner = Parts(structure, types), Runner(1)
    evidence, plan = Evidence(parts, autopsies, data, runner), ChainPlan(draws, warmup, chains)
    sample = Sample.draw(
        parts, evidence, priors_by_type(parts, priors), plan, rng, runner, extra_step
    )
    return AutopsyFit(sample, structure.name)


def system_life(tree, lives):
    if isinstance(tree, str):
        return lives[tree]
    return np.sort([system_life(member, lives) for member in tree[1]], axis=0)[-tree[0]]


def autopsies_of(tree, lives):
    """`lives` has an array for each part."""
    return [
        br.Autopsy(age, [part for part, own in lives.items() if own[row] <= age])
        for row, age in enumerate(system_life(tree, lives))
    ]


def polya_lives(rng, base, precision, count):
    lives = base(count)
    for rank in range(count):
        place = rng.random() * (rank + precision)
        if place < rank:
            lives[rank] = lives[int(place)]
    return lives


def only_candidates_fail_last(tree, lives):
    """Whether each part that fails with its system is a possible cause, as the model asks."""
    for row, age in enumerate(system_life(tree, lives)):
        alive = {part for part, own in lives.items() if own[row] > age}
        last = [part for part, own in lives.items() if own[row] == age]
        if not all(structures.works(tree, alive | {part}) for part in last):
            return False
    return True
