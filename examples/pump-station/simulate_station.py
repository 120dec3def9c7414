"""Writes the simulated evidence for a pumping station. Ages are in hours."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RNG = np.random.default_rng(7)
FOLDER = Path(__file__).parent
MODES: dict[str, list[tuple[float, float]]] = {
    "motor": [(2.5, 20_000)],
    "pump": [(0.8, 40_000), (3, 9_000)],
    "drive": [(0.5, 400_000), (5, 16_000)],
    "sensor": [(1, 9_000)],
    "switch": [(1, 14_000)],
    "valve": [(1, 60_000)],
}
"""The Weibull shape and scale of each way in which a part fails."""


def lives(part: str, units: int) -> NDArray[np.float64]:
    """A row for each of a part's ways of failing."""
    return np.array([scale * RNG.weibull(shape, units) for shape, scale in MODES[part]])


def station(units: int) -> NDArray[np.float64]:
    def part(name: str) -> NDArray[np.float64]:
        return np.asarray(lives(name, units).min(axis=0))

    pairs = [np.maximum(part("pump"), part("pump")), np.maximum(part("sensor"), part("switch"))]
    return np.asarray(np.min([part("motor"), part("drive"), part("valve"), *pairs], axis=0))


def stopped(ages: NDArray[np.float64], end: int) -> list[list[object]]:
    return [[int(np.ceil(age)), "F"] if age < end else [end, "S"] for age in ages]


def write(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    tests = [["motor", *row] for row in stopped(lives("motor", 40)[0], 12_000)]
    tests += [["station", *row] for row in stopped(station(6), 4_000)]
    write("tests.csv", ["node", "hours", "status"], tests)

    modes = lives("pump", 45)
    causes = np.where(RNG.random(45) < 0.4, "", np.array(["seal", "bearing"])[modes.argmin(axis=0)])
    pumps = zip(stopped(modes.min(axis=0), 9_000), causes, strict=True)
    rows = [[*row, cause if row[1] == "F" else ""] for row, cause in pumps]
    write("pumps.csv", ["hours", "status", "cause"], rows)

    write("drives.csv", ["hours", "status"], stopped(lives("drive", 80).min(axis=0), 16_000))

    ages = np.maximum(lives("sensor", 14)[0], lives("switch", 14)[0])
    write("teardowns.csv", ["hours", "dead"], [[round(age), "sensor switch"] for age in ages])
    bench = [[n, *row] for n in ("sensor", "switch") for row in stopped(lives(n, 12)[0], 8_000)]
    write("bench.csv", ["node", "hours", "status"], bench)

    mtbfs = {"north": 60_000, "east": 60_000, "south": 60_000, "west": 15_000, "harbour": 15_000}
    hours = RNG.integers(100, 500, len(mtbfs)) * 1000
    sites = zip(mtbfs, RNG.poisson(hours / list(mtbfs.values())), hours, strict=True)
    write("valves.csv", ["group", "failures", "exposure"], sites)


if __name__ == "__main__":
    main()
