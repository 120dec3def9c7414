"""The joint-distribution test, and chains that start far apart."""

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.evidence import Evidence
from bnprel.parts import Parts
from bnprel.running import Runner, core_seed

from tests.reference import autopsy, structures
from tests.reference import autopsy_calibration as calibration
from tests.reference.autopsy_cases import PAIR, TWO_OF_THREE, autopsies_of, c17, quiet_fit
from tests.reference.monte_carlo import SIGMAS, assert_mean
from tests.reference.structures import BRIDGE


@pytest.mark.parametrize("design", calibration.DESIGNS)
def test_the_truth_is_one_more_posterior_draw(design):
    tree, types, options = calibration.DESIGNS[design]
    scores, tied = calibration.scores(tree, types, **options, repeats=60)
    assert np.abs(scores).max() < SIGMAS
    assert tied > 0.2 or design == "parametric"


def test_it_catches_wrong_weights_in_lemma_1():
    right, wrong = (
        np.abs(calibration.plain_scores(TWO_OF_THREE, wrong_weights=flaw, repeats=120)).max()
        for flaw in (False, True)
    )
    assert right < SIGMAS < wrong


def test_the_plain_sampler_agrees_on_the_c17():
    def plain(seed):
        sampler = autopsy.c17(1, seed)
        sweeps = [
            sampler.sweep() or [sampler.mean_life("B", True), *sampler.causes()[:, 0]]
            for _ in range(150)
        ]
        return np.mean(sweeps[30:], axis=0)

    def ours(seed):
        fit = quiet_fit(**c17(1), draws=300, rng=seed)
        return np.array([fit["B"].mean(), *fit.cause_probabilities[:, 0]])

    assert_mean(np.array([plain(seed) - ours(seed) for seed in range(24)]), 0)


def causes_by_chain(structure, records, draws, warmup, seed):
    parts, runner = Parts(structure, None), Runner(1)
    evidence, prior = Evidence(parts, records, None, runner), br.MixtureOfDirichlet()
    study = evidence.study([prior._settled(name, 1.0, 1.0) for name in parts.types])
    with runner.task("") as control:
        chains = study.sample((draws, warmup, 2), True, core_seed(seed), control)[1]
    return np.array([evidence.by_autopsy(chain) for chain in chains])


@pytest.mark.parametrize("tree", [PAIR, TWO_OF_THREE, BRIDGE])
def test_chains_from_opposite_causes_agree_on_rounded_ages(tree):
    rng, structure = np.random.default_rng(3), structures.build(tree)
    exact = autopsies_of(tree, {part: rng.exponential(1, 20) for part in structure.components})
    records = [br.Autopsy(np.ceil(5 * record.time) / 5, record.dead) for record in exact]
    assert len({record.time for record in records}) < 14
    first, second = np.stack(
        [causes_by_chain(structure, records, 400, 150, s) for s in range(24)], axis=1
    )
    assert_mean(first - second, 0)
    assert np.abs(first - second).mean() < 0.1


def test_chains_that_cannot_leave_their_causes_say_so():
    """Thousands of lives pile onto the atom, so each chain keeps the cause it started with."""
    data = {part: br.Lifetimes.from_intervals([1] * 2, [3] * 2, count=3000) for part in "ab"}
    records = [br.Autopsy(2, ["a", "b"])] * 40
    with pytest.warns(br.ReliabilityWarning) as caught:
        br.fit_autopsy(br.parallel("a", "b"), records, data=data, draws=20, warmup=5, rng=0)
    assert "disagree on the cause in 40 records" in str(caught[0].message)
    assert "have not mixed well" in str(caught[1].message)


def test_2000_autopsies_of_a_bridge_recover_each_part():
    rng, shapes = np.random.default_rng(0), dict(zip("abcde", (2, 1, 3, 1.5, 0.8), strict=True))
    records = autopsies_of(
        BRIDGE, {part: rng.weibull(shape, 2000) for part, shape in shapes.items()}
    )
    ages = np.quantile([record.time for record in records], [0.1, 0.3, 0.5, 0.7, 0.9])
    fit = quiet_fit(structures.build(BRIDGE), records, draws=300, warmup=200)
    for part, shape in shapes.items():
        found = fit[part].reliability(ages)
        assert found.sd.max() < 0.04
        assert np.all(np.abs(found.mean - np.exp(-(ages**shape))) < SIGMAS * found.sd)
