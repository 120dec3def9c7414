"""How often the 95% band of `fit_system` holds the true curve, on simulated tests.

Prints a Markdown table, and fails if the default band covers less than 93% at any age.
"""

import argparse
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bnprel as br
import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1] / "examples" / "aircraft"))
import simulate

FRACTIONS = np.array([0.001, 0.002, 0.005, 0.01, 0.02, 0.05, *np.linspace(0.1, 0.9, 17)])
FLOOR = 0.93
PAPERS_REPEATS = 200
"""The paper's band misses by so much that fewer data sets show it."""
SHAPES_AND_SCALES = {"a": (0.8, 6), "b": (3, 1), "c": (1.5, 2), "d": (1, 3), "e": (2, 1.5)}
WEIBULLS = {name: stats.weibull_min(k, scale=s) for name, (k, s) in SHAPES_AND_SCALES.items()}
BRIDGE = br.from_paths([["a", "d"], ["b", "e"], ["a", "c", "e"], ["b", "c", "d"]])
TWO_OF_THREE = br.k_of_n(2, "a", "b", "c")


@dataclass(frozen=True)
class Case:
    label: str
    structure: br.Structure
    units: Mapping[str | br.Structure, int]
    parts: Mapping[str, Any] = field(default_factory=lambda: WEIBULLS)
    types: Mapping[str, str] = field(default_factory=dict)
    suspended: float = 0.15
    stop: float = np.inf


@dataclass(frozen=True)
class Outcome:
    coverage: float
    width: float
    bias: float
    error: float


def cases() -> Iterator[Case]:
    for units in (8, 30, 1000):
        yield Case(f"one sample of {units:,}", br.series("c"), {"c": units})
    for units in (8, 30):
        each: dict[str | br.Structure, int] = dict.fromkeys(simulate.PARTS, units)
        yield Case(f"aircraft, {units} a part", simulate.AIRCRAFT, each, simulate.PARTS)
        each = each | dict.fromkeys(simulate.TESTED_BLOCKS, units)
        yield Case(f"aircraft, {units} a node", simulate.AIRCRAFT, each, simulate.PARTS)
    series, parallel = br.series("a", "b"), br.parallel("a", "b")
    plans: list[tuple[str, br.Structure, list[tuple[int, ...]]]] = [
        (
            "bridge",
            BRIDGE,
            [(8,) * 5, (30,) * 5, (8, 1000, 8, 1000, 8), (1000, 8, 1000, 1000, 1000)],
        ),
        ("2-of-3", TWO_OF_THREE, [(8,) * 3, (30,) * 3, (8, 1000, 1000), (1000, 8, 8)]),
        ("series", series, [(8, 1000), (1000, 8)]),
        ("parallel", parallel, [(8, 8), (8, 1000), (1000, 8)]),
    ]
    for name, structure, allotments in plans:
        for counts in allotments:
            each = dict(zip("abcde", counts, strict=False))
            label = (
                f"{name}, {counts[0]} a part"
                if len(set(counts)) == 1
                else f"{name}, {'/'.join(map(str, counts))}"
            )
            yield Case(label, structure, each)
            yield Case(f"{label}, 40 systems", structure, each | {structure: 40})
    yield Case("parallel, 2,000 a part, 3 systems", parallel, {"a": 2000, "b": 2000, parallel: 3})
    short = WEIBULLS | {"a": stats.weibull_min(0.8, scale=0.5)}
    for systems in (10, 100):
        label = f"parallel, 8/1000, {systems} systems, the 8 short-lived"
        yield Case(label, parallel, {"a": 8, "b": 1000, parallel: systems}, short, suspended=0)
    for a, b, systems in [(8, 1000, 100), (300, 8, 40)]:
        label = f"series, {a}/{b}, {systems} systems, stopped at 1.5"
        yield Case(label, series, {"a": a, "b": b, series: systems}, suspended=0, stop=1.5)
    alike = dict.fromkeys("abcde", WEIBULLS["c"])
    for name, structure in [("pair", parallel), ("2-of-3", TWO_OF_THREE), ("bridge", BRIDGE)]:
        for units in (8, 30):
            types = dict.fromkeys(structure.components, "a")
            yield Case(f"{name} of one type, {units} units", structure, {"a": units}, alike, types)


def study(case: Case, repeats: int) -> tuple[Outcome, Outcome]:
    """The outcomes of the default analysis and of the paper's."""
    rng = np.random.default_rng(zlib.crc32(case.label.encode()))
    system = simulate.Truth(case.structure, case.parts)
    ages = system.ppf(FRACTIONS)
    truth = system.sf(ages)
    truths = {node: simulate.Truth(node, case.parts) for node in case.units}
    bands: tuple[list[br.Estimate], list[br.Estimate]] = ([], [])
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    for repeat in range(repeats):
        data = {
            node if isinstance(node, str) else node.name: truths[node].test(
                units, rng, suspended=case.suspended, stop=case.stop
            )
            for node, units in case.units.items()
        }
        bands[0].append(br.fit_system(case.structure, data, types=case.types).reliability(ages))
        if repeat < PAPERS_REPEATS:
            papers = br.fit_system(case.structure, data, types=case.types, fusion="moments")
            bands[1].append(papers.reliability(ages, guard=False))

    def outcome(estimates: list[br.Estimate]) -> Outcome:
        mean, lower, upper = np.array([(e.mean, e.lower, e.upper) for e in estimates]).swapaxes(
            0, 1
        )
        bias = (mean - truth).mean(axis=0)
        return Outcome(
            coverage=((lower <= truth) & (truth <= upper)).mean(axis=0).min(),
            width=(upper - lower).mean(),
            bias=bias[np.abs(bias).argmax()],
            error=np.abs(mean - truth).mean(),
        )

    return outcome(bands[0]), outcome(bands[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000, help="data sets for each case")
    parser.add_argument("--only", default="", help="run the cases whose label holds this text")
    options = parser.parse_args()
    repeats, every = options.repeats, [case for case in cases() if options.only in case.label]
    print("| units tested | coverage | width | bias | paper's coverage | width | bias |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    least = 1.0
    with ProcessPoolExecutor() as pool:
        for case, outcomes in zip(
            every, pool.map(study, every, [repeats] * len(every)), strict=True
        ):
            cells = [f"{o.coverage:.3f} | {o.width:.3f} | {o.bias:+.3f}" for o in outcomes]
            print(f"| {case.label} | {' | '.join(cells)} |", flush=True)
            least = min(least, outcomes[0].coverage)
    print(f"\nLeast coverage of the default band: {least:.3f} (the floor is {FLOOR})")
    return int(least < FLOOR)


if __name__ == "__main__":
    raise SystemExit(main())
