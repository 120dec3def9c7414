"""How often luck makes a step fit advise replacement or burn-in. All data is simulated.

With a constant rate neither can pay, so all such advice is false. With wear-out or infant mortality
it does pay. Each row sets the proof that is asked for beside weaker ones.
"""

import argparse
import sys
import warnings
from collections.abc import Callable

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from bnprel.decide import asking, burn_in, replacement
from bnprel.decide.choice import Costs
from timing import Scorecard

MISSION, MOST_FALSE = 0.3, 0.10


def replacing(fit: br.Posterior) -> Costs:
    curves = asking.curves_of(fit)
    return replacement._costs(curves, curves.landmarks(0, np.inf, replacement._CELLS), 1, 10)


def burning_in(fit: br.Posterior) -> Costs:
    curves = asking.curves_of(fit)
    times = curves.landmarks(0, burn_in._longest(curves, MISSION, None), burn_in._TIMES)
    return burn_in._costs(curves, np.append(0.0, times), MISSION, 1, 0.1, 0)


def advice(costs_of: Callable[[br.Posterior], Costs], lives: Floats) -> list[bool]:
    """Whether it acts: with the proof in use, with none, and with 80% and 95%."""
    costs = costs_of(br.fit_survival(lives))
    proofs = (costs.proof, 0.0, 0.8, 0.95)
    return [Costs(costs.ages, costs.versions, costs.usual, p).best() != costs.usual for p in proofs]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--only", choices=["replacement", "burn-in"])
    options, card = parser.parse_args(), Scorecard()
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    for name, costs_of, paying in (("replacement", replacing, 2.5), ("burn-in", burning_in, 0.5)):
        if options.only not in (None, name):
            continue
        rng, trials = np.random.default_rng(1), options.trials
        for shape in (1, paying):
            for units in (8, 30, 100):
                found = [advice(costs_of, rng.weibull(shape, units)) for _ in range(trials)]
                used, *weaker = np.mean(found, axis=0)
                card.row(
                    f"{name}, Weibull shape {shape}, {units} failures",
                    f"{used:.0%} (by other proofs: {', '.join(f'{each:.0%}' for each in weaker)})",
                    f"at most {MOST_FALSE:.0%}" if shape == 1 else "",
                    shape != 1 or used <= MOST_FALSE,
                )
    return int(card.missed)


if __name__ == "__main__":
    sys.exit(main())
