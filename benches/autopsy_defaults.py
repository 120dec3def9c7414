"""How often the autopsy model's default prior covers, on structures that `validation.py` lacks."""

from typing import Any

import numpy as np
from autopsy_common import cases, run_study, structures
from timing import Scorecard
from validation_truths import B_LIFE, Design, Life, stopped, weibulls

SEED = 7
_NAMES = "abcdefghijklmnop"


def series(card: Scorecard) -> None:
    parts = [weibulls((1, scale)) for scale in (1, 2, 3, 2, 2, 2)]
    for design, sets in [(Design(5, 0.1), 300), (Design(5, 0.95), 300), (Design(30, 0.95), 60)]:
        _study(card, (6, "abcdef"), parts, design, sets)


def long_series(card: Scorecard) -> None:
    """Sixteen parts, of which the first causes a fifth of the failures."""
    parts = [weibulls((1, scale)) for scale in [1] + 15 * [4]]
    _study(card, (16, _NAMES), parts, Design(5, 0.5), 100)


def lopsided(card: Scorecard) -> None:
    """A 2-of-3 whose first part is dead in nearly every failure, but seldom the last to fail."""
    parts = [weibulls((1, scale)) for scale in (1, 5, 10)]
    _study(card, (2, "abc"), parts, Design(300, 0.5), 200)


def pair(card: Scorecard) -> None:
    """A part in series with a parallel pair, of which one wears out."""
    parts = [weibulls(mode) for mode in [(1, 3), (2.5, 1), (1, 1)]]
    for design in (Design(5, 0.1), Design(5, 0.95)):
        _study(card, (2, ("a", (1, "bc"))), parts, design, 100)


def _study(card: Scorecard, tree: Any, parts: list[Life], design: Design, sets: int) -> None:
    structure, truths = structures.build(tree), dict(zip(_NAMES, parts, strict=False))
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
        subjects = (fit, whole), (fit["a"], truths["a"])
        found.append(
            [
                [_scores(*own, design.ages(whole), guard) for own in subjects]
                for guard in (True, False)
            ]
        )
    label = f"{design.failures} failures, {design.censored:.0%} censored, {sets} sets"
    for note, rows in zip(("", ", guard=False"), 100 * np.mean(found, 0), strict=True):
        system, part = ("{:.0f} {:.0f} {:.0f}; {:.0f} ({:.0f})".format(*row) for row in rows)
        card.row(label + note, f"system {system}, part a {part}")


def _scores(fit: Any, truth: Life, ages: Any, guard: bool) -> Any:
    """Whether the limits hold the reliability at each age, and then B10; and their mean width at
    those ages, over the mean fraction failed."""
    band, life = fit.reliability(ages, guard=guard), fit.life(B_LIFE, guard=guard)
    covered = (band.lower <= truth.sf(ages)) & (truth.sf(ages) <= band.upper)
    width = np.mean(band.upper - band.lower) / np.mean(1 - truth.sf(ages))
    return [*covered, life.lower <= truth.ppf(B_LIFE) <= life.upper, width]


if __name__ == "__main__":
    raise SystemExit(run_study(__doc__, series, long_series, lopsided, pair))
