"""How often `compare_shapes` names the shape of a simulated hazard.

python benches/hazard_shapes.py [--cases NAME ...] [--units 50 400] [--repeats 40]
"""

import argparse
import warnings

import bnprel as br
import numpy as np
from hazard_cases import CASES, Case, weibull

SHAPES = ("constant", "increasing", "decreasing", "bathtub")
STUDIED = {
    **CASES,
    "sharp burn-in": Case("decreasing", lambda t: 1 + 20 * np.exp(-t / 0.005), 2),
    # Tests that run until every unit has failed leave a long, thinly watched tail.
    "constant, all failed": weibull(1, 40),
    "Weibull 3, all failed": weibull(3, 3.5),
    "Weibull 0.4, all failed": weibull(0.4, 5000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=STUDIED, default=list(STUDIED))
    parser.add_argument("--units", type=int, nargs="+", default=[50, 400])
    parser.add_argument("--repeats", type=int, default=40)
    options = parser.parse_args()
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    print(f"| hazard | units | {' | '.join(SHAPES)} | mean P(bathtub) |\n|{' --- |' * 7}")
    for name in options.cases:
        for units in options.units:
            sets = (STUDIED[name].simulate(units, seed) for seed in range(options.repeats))
            found = [br.compare_shapes(data, threads=1) for data in sets]
            chances = np.array([[one[shape] for shape in SHAPES] for one in found])
            named = " | ".join(map(str, np.bincount(chances.argmax(axis=1), minlength=4)))
            print(f"| {name} | {units} | {named} | {chances[:, 3].mean():.2f} |", flush=True)


if __name__ == "__main__":
    main()
