"""Writes tests.csv: simulated tests of the hybrid aircraft of Warr, Meyer and Curtis (2022).

The structure and the life distributions are those of their section 4.
"""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import bnprel as br
import numpy as np
from numpy.typing import NDArray
from scipy import stats

COMMON = br.series("propeller", "drive_shaft", "gearing", name="common")
ELECTRIC = br.series("motor", "batteries", "controller", "belt", name="electric")
GAS = br.series("engine", "gas_delivery", name="gas")
AIRCRAFT = br.series(COMMON, br.parallel(ELECTRIC, GAS, name="propulsion"), name="aircraft")
TESTED_BLOCKS = (COMMON, ELECTRIC, GAS, AIRCRAFT)
PARTS: dict[str, Any] = {
    "propeller": stats.expon(scale=2),
    "drive_shaft": stats.expon(scale=3),
    "gearing": stats.expon(scale=1),
    "motor": stats.lognorm(1, scale=np.exp(1)),
    "batteries": stats.lognorm(1 / 3, scale=np.exp(1 / 5)),
    "controller": stats.lognorm(1 / 3, scale=np.exp(5 / 2)),
    "belt": stats.lognorm(1 / 2, scale=np.exp(1)),
    "engine": stats.gamma(1 / 4, scale=4),
    "gas_delivery": stats.gamma(1 / 10, scale=10),
}


class Truth:
    """The true life distribution of a part or block, tabulated finely enough to invert."""

    def __init__(self, node: str | br.Structure, parts: Mapping[str, Any]) -> None:
        self.block = br.series(node) if isinstance(node, str) else node
        self.parts = {name: parts[name] for name in self.block.components}
        ages = np.geomspace(1e-60, 1e4, 60_000)
        self._log_ages, self._cdf = np.log(ages), 1 - self.sf(ages)

    def sf(self, ages: NDArray[np.float64]) -> Any:
        return self.block.reliability({name: life.sf(ages) for name, life in self.parts.items()})

    def ppf(self, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.exp(np.interp(fractions, self._cdf, self._log_ages))

    def test(
        self, units: int, rng: np.random.Generator, *, suspended: float = 0.0, stop: float = np.inf
    ) -> br.Lifetimes:
        """A test that ends at `stop`, and loses about the fraction `suspended` at random ages."""
        lives, ends = self.ppf(rng.random(units)), np.full(units, stop)
        if suspended:
            # Units leave at a hazard proportional to that of failure.
            ends = np.minimum(ends, self.ppf(1 - rng.random(units) ** (1 / suspended - 1)))
        return br.Lifetimes(np.minimum(lives, ends), failed=lives <= ends)


def write_tests(path: Path) -> None:
    rng = np.random.default_rng(2022)
    nodes: list[str | br.Structure] = [*PARTS, *TESTED_BLOCKS]
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["node", "time", "failed"])
        for node in nodes:
            data = Truth(node, PARTS).test(30, rng, suspended=0.15)
            name = node if isinstance(node, str) else node.name
            for time, failed in sorted(zip(data.time, data.failed, strict=True)):
                table.writerow([name, f"{time:.4g}", int(failed)])


if __name__ == "__main__":
    write_tests(Path(__file__).with_name("tests.csv"))
