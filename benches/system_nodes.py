"""A system whose parts are fitted by the other four models, and its draws by brute force."""

from typing import Any

import bnprel as br
import numpy as np
from bnprel.checks import Floats

PLANT = br.series("modes", br.parallel("bathtub", "fleet"), "teardown")


def part_fits(rng: np.random.Generator, units: int) -> dict[str, br.Posterior]:
    def tested(lives: Floats) -> br.Lifetimes:
        return br.Lifetimes(np.minimum(lives, 1.2), failed=lives < 1.2)

    causes = np.array([rng.weibull(2, units), 2 * rng.weibull(1, units)])
    autopsies = [br.Autopsy(ages.min(), ["ab"[ages.argmin()]]) for ages in causes.T]
    lots = {str(lot): tested(rng.exponential(1, units // 3)) for lot in range(4)}
    plan: dict[str, Any] = {"draws": 500, "rng": 0}
    return {
        "modes": br.fit_competing(tested(1.2 * rng.weibull(1.5, units)), 1, **plan),
        "bathtub": br.fit_hazard(tested(rng.weibull(1.5, units)), **plan),
        "fleet": br.fit_groups(lots, **plan)["0"],
        "teardown": br.fit_autopsy(
            br.series("a", "b"), autopsies, priors=br.MixtureOfDirichlet(), draws=1000, rng=0
        ),
    }


def pushed_through(fits: dict[str, br.Posterior], ages: Floats, size: int) -> Any:
    seeded = enumerate(fits.items())
    return PLANT.reliability({n: fit.sample_reliability(ages, size, s) for s, (n, fit) in seeded})
