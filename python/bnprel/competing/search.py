"""Type-II maximum likelihood: the shapes of greatest evidence."""

from typing import Any

import numpy as np

from bnprel.checks import Floats
from bnprel.competing import defaults, records
from bnprel.competing.modes import Mode, ModePrior
from bnprel.competing.solution import problem_of
from bnprel.competing.tables import SCORES
from bnprel.doubts import warn
from bnprel.running import Runner

_STARTS = 2
_FIRST_STEP = 0.25
"""In normal scores of a shape's prior."""
_MOST_STEPS = 2000
_AT_EDGE = 0.01


def at_best_shapes(modes: list[Mode], rows: Floats, runner: Runner) -> list[ModePrior]:
    """The priors at the best shapes within the range that each mode's prior allows."""
    from scipy import optimize

    free = [j for j, mode in enumerate(modes) if mode._prior.shape.table is not None]
    ranges = [modes[j]._prior.shape for j in free]
    if not free:
        return [mode._prior for mode in modes]

    def priors_at(log_shapes: Floats) -> list[ModePrior]:
        shapes = dict(zip(free, np.exp(log_shapes).tolist(), strict=True))
        return [m._with_shape(shapes[j]) if j in shapes else m._prior for j, m in enumerate(modes)]

    def loss(log_shapes: Floats) -> float:
        try:
            priors = priors_at(log_shapes)
        except ValueError:
            # What was stated of a mode cannot hold at this shape.
            return np.finfo(float).max
        problem = problem_of(defaults.for_causes(priors, rows), rows, runner)
        with runner.task("Searching the shapes") as control:
            return -problem.log_evidence_at([prior.shape.least for prior in priors], control)

    def at_scores(scores: Floats) -> Floats:
        return np.log([shape.at_score(score) for shape, score in zip(ranges, scores, strict=True)])

    low, high = (at_scores(np.full(len(free), end)) for end in SCORES[[0, -1]])
    spreads = [np.linspace(-spread, spread, len(free)) for spread in (0.1, 0.8)]
    starts = [spread + centre for spread in spreads for centre in (0, -1, 1, 2)]
    starts.sort(key=lambda scores: loss(at_scores(scores)))
    bounds = list(zip(low + 1e-9, high - 1e-9, strict=True))

    def search_from(scores: Floats) -> Any:
        # SciPy's own simplex is 5% of the start, so it would never leave a shape of nearly 1.
        corners = [scores, *(scores + _FIRST_STEP * np.eye(len(free)))]
        simplex = np.array([at_scores(corner) for corner in corners])
        options: Any = {"xatol": 1e-6, "fatol": 1e-9, "maxfev": _MOST_STEPS * len(free)}
        options["initial_simplex"] = simplex
        return optimize.minimize(
            loss, simplex[0], method="Nelder-Mead", bounds=bounds, options=options
        )

    found = [search_from(scores) for scores in starts[:_STARTS]]
    # The evidence of a spike on the last failure rises without limit, and means nothing.
    unbounded = np.array([shape.default for shape in ranges])
    sound = [s for s in found if (np.minimum(s.x - low, high - s.x)[unbounded] > _AT_EDGE).all()]
    if not sound:
        raise ValueError(
            "the evidence keeps rising as a shape runs to an extreme, so method='type2' has no "
            "answer. Give each shape a prior with a narrower range, or use method='auto'"
        )
    winner = min(sound, key=lambda search: search.fun)
    if not winner.success:
        warn("the search for the best shapes did not settle, so others may fit better")
    best = winner.x
    if (rows[:, records.CANDIDATES] == 2 ** len(modes) - 1).all():
        for mode in set(modes):
            alike = np.array([modes[j] is mode for j in free])
            best[alike] = np.sort(best[alike])
    return priors_at(best)
