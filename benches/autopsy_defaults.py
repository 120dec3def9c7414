"""How often the autopsy model's default prior covers, on structures that `validation.py` lacks."""

from typing import Any

import numpy as np
from autopsy_common import cases, run_study, structures
from timing import Scorecard
from validation_truths import B_LIFE, Design, Life, stopped, weibulls

SEED = 7


def series(card: Scorecard) -> None:
    parts = [weibulls((1, scale)) for scale in (1, 2, 3, 2, 2, 2)]
    for design, sets in [(Design(5, 0.1), 100), (Design(5, 0.95), 100), (Design(30, 0.95), 60)]:
        _study(card, (6, "abcdef"), parts, design, sets)


def pair(card: Scorecard) -> None:
    """A part in series with a parallel pair, of which one wears out."""
    parts = [weibulls(mode) for mode in [(1, 3), (2.5, 1), (1, 1)]]
    for design in (Design(5, 0.1), Design(5, 0.95)):
        _study(card, (2, ("a", (1, "bc"))), parts, design, 100)


def _study(card: Scorecard, tree: Any, parts: list[Life], design: Design, sets: int) -> None:
    structure, truths = structures.build(tree), dict(zip("abcdef", parts, strict=False))
    whole = Life(
        lambda t: -np.log(structure.reliability({p: own.sf(t) for p, own in truths.items()}))
    )
    rng, end, found = np.random.default_rng(SEED), design.end(whole), []
    for _ in range(sets):
        lives = {part: truth.rvs(design.units, rng) for part, truth in truths.items()}
        ages = cases.system_life(tree, lives)
        records = cases.autopsies_of(tree, {part: own[ages < end] for part, own in lives.items()})
        data = {"system": stopped(ages[ages >= end], end)} if (ages >= end).any() else None
        fit = cases.quiet_fit(structure, records, data=data, draws=500, warmup=100, rng=rng)
        found.append([_covered(fit, whole, design.ages(whole))])
        found[-1].append(_covered(fit["a"], truths["a"], design.ages(whole)))
    system, part = ("{:.0f} {:.0f} {:.0f}; {:.0f}".format(*row) for row in 100 * np.mean(found, 0))
    label = f"{design.failures} failures, {design.censored:.0%} censored, {sets} sets"
    card.row(label, f"system {system}, part a {part}")


def _covered(fit: Any, truth: Life, ages: Any) -> Any:
    """Limits on B10 hold it just when those on the reliability at that age hold 0.9."""
    ages = np.append(ages, truth.ppf(B_LIFE))
    band = fit.reliability(ages)
    return (band.lower <= truth.sf(ages)) & (truth.sf(ages) <= band.upper)


if __name__ == "__main__":
    raise SystemExit(run_study(__doc__, series, pair))
