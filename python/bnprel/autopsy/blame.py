"""The default precisions of types that are rivals for the blame of many failures.

When several dead parts can have failed last, each one's chance is in proportion to its precision
times its family's density, over the number of its type already found dead. No amount of data
corrects that. At equal precisions the type that dies most is blamed too little, so its deaths are
put too early. Short trial runs therefore set the precisions at which each type gets the blame that
exponential parts would, unless the systems' ages show that the parts are not exponential.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bnprel._core import autopsy as core
from bnprel.autopsy.beliefs import known, lognormal
from bnprel.autopsy.evidence import Evidence
from bnprel.autopsy.guard import Curve, hazards_of
from bnprel.autopsy.prior import RATE_SIGMA, Settled
from bnprel.autopsy.tally import Tally
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes
from bnprel.parts import Parts
from bnprel.running import Runner, core_seed

_FEWEST_OPEN = 50
"""With fewer such failures, the bias is small beside the width of the limits."""
_TRIAL = 30, 15, 2
"""Draws, warm-up and chains."""
_ROUNDS = 2
_MOST_CHANGE = 4.0
_AT_ODDS = 3.9
"""Anderson and Darling's statistic passes this by chance once in a hundred times."""


def balanced(
    priors: Sequence[Settled],
    tallies: Sequence[Tally],
    parts: Parts,
    evidence: Evidence,
    runner: Runner,
) -> list[Settled]:
    """The priors, with the rivals' precisions moved apart about their geometric mean."""
    # A type that was only ever found dead has no blame of its own for a trial to find.
    free = [
        p.is_default and own.alive + own.timed > 0 for p, own in zip(priors, tallies, strict=True)
    ]
    failures, rivals = evidence.open_failures(free)
    if failures.sum() < _FEWEST_OPEN:
        return list(priors)
    # The seed is fixed, so that the prior depends on the records alone.
    found, seed = list(priors), core_seed(0)

    def trial(tried: Sequence[Settled]) -> tuple[list[core.Draws], Floats]:
        study = evidence.study(tried)
        with runner.task("Weighing the causes") as control:
            draws, by_chain = study.sample(_TRIAL, True, seed, control)
        # One more each steadies the types that are seldom blamed.
        return draws, 1 + evidence.blame(np.mean(by_chain, axis=0), failures)[rivals]

    draws, wanted = trial([_parametric(prior) if prior.is_default else prior for prior in priors])

    def system(ages: Floats) -> Floats:
        kinds = [parts.types[kind] for kind in parts.type_of.values()]
        with runner.task("Weighing the causes") as control:
            block = core.Block(parts.structure._graph, kinds, draws, seed, control)
            return block.means(ages.tolist(), control).reshape(-1, 2).T

    if misfit(evidence.observed[parts.structure.name], system) > _AT_ODDS:
        return [replace(p, is_blame_in_doubt=rank in rivals) for rank, p in enumerate(priors)]
    logs = np.zeros(len(rivals))
    for _ in range(_ROUNDS):
        logs += np.log(wanted / trial(found)[1])
        changes = np.clip(np.exp(logs - logs.mean()), 1 / _MOST_CHANGE, _MOST_CHANGE)
        for rank, change in zip(rivals, changes, strict=True):
            precision = float(f"{priors[rank].precision.low * change:.3g}")
            found[rank] = replace(priors[rank], precision=known(precision))
    return found


def misfit(lives: Lifetimes, curve: Curve) -> float:
    """Anderson and Darling's statistic for the hazard that all units have run by each failure.
    If the curve has the right shape, those totals are uniform up to the last."""
    ages, places = np.unique(lives.time, return_inverse=True)
    left = np.bincount(places, lives.count)[::-1].cumsum()[::-1]
    totals = np.cumsum(left * np.diff(hazards_of(curve, ages), prepend=0.0))
    totals = np.repeat(totals, np.bincount(places, lives.count * lives.failed).astype(np.intp))
    shares = totals[(totals > 0) & (totals < totals[-1])] / totals[-1]
    if not len(shares):
        return math.inf
    odd = 2 * np.arange(len(shares)) + 1
    return float(-len(shares) - np.mean(odd * (np.log(shares) + np.log1p(-shares[::-1]))))


def _parametric(prior: Settled) -> Settled:
    rate = lognormal(1 / prior.typical_life, RATE_SIGMA)
    return replace(prior, rate=rate, precision=known(math.inf))
