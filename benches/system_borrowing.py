"""Measures what is kept, and what is lost, when other models' fits stand as a system's nodes."""

import warnings

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from system_nodes import PLANT, part_fits, pushed_through

FRACTIONS = np.array([0.01, 0.1, 0.5, 0.9])
DRAWS = 20_000


def compare(name: str, fit: br.Posterior, ages: Floats, grid: Floats, draws: Floats) -> None:
    """`draws` holds curves at `ages` and then at `grid`."""
    at, curves = draws[:, : len(ages)], draws[:, len(ages) :]
    band = fit.reliability(ages)
    outside = np.maximum((at < band.lower).mean(axis=0), (at > band.upper).mean(axis=0))
    later = fit.reliability(ages[2], given=ages[1])
    area = fit.mean_life(up_to=grid[-1])
    areas = np.trapezoid(curves, grid)
    cells = [
        f"{np.abs(band.mean - at.mean(axis=0)).max():.4f}",
        f"{(band.sd / at.std(axis=0))[np.argmax(np.abs(band.sd / at.std(axis=0) - 1))]:.2f}",
        " ".join(f"{share:.1%}" for share in outside),
        f"{later.sd / np.nanstd(at[:, 2] / at[:, 1]):.2f}",
        f"{area.sd / areas.std():.2f}",
        f"{((areas >= area.lower) & (areas <= area.upper)).mean():.1%}",
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    print(
        "| node | error in mean R | sd of R | draws past the worse limit, at B1 B10 B50 B90 "
        "| sd with `given=` | sd of mean life | draws within its limits |\n" + "| --- " * 7 + "|"
    )
    for units in (9, 90):
        fits = part_fits(np.random.default_rng(0), units)
        plant = br.fit_system(PLANT, None, priors=fits)
        for name, fit in [*((name, plant[name]) for name in fits), ("system", plant)]:
            ages = fit.ppf(FRACTIONS)
            grid = np.linspace(0, ages[-1], 60)
            both = np.append(ages, grid)
            draws = (
                pushed_through(fits, both, DRAWS)
                if fit is plant
                else fits[name].sample_reliability(both, DRAWS, 0)
            )
            compare(f"{name}, {units} units", fit, ages, grid, draws)


if __name__ == "__main__":
    main()
