"""What each model is tried on. Every fit has its default prior, and fewer draws than usual."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from validation_truths import LIVES, Design, Life, stopped, weibulls

GROUPS = 12
_SHORT: dict[str, Any] = {"draws": 500, "chains": 1, "threads": 1, "progress": False}


@dataclass(frozen=True)
class Subject:
    """One life distribution to estimate from one simulated data set."""

    life: Life
    ages: Floats
    fit: Callable[[], br.Posterior]
    lives: br.Lifetimes | None
    """The part of the data that a peer can use."""
    suffix: str = ""


Simulation: TypeAlias = Callable[[Design, np.random.Generator], list[Subject]]


@dataclass(frozen=True)
class Case:
    """Cases with the same `truth` get the same data sets."""

    model: str
    truth: str
    fits: bool
    simulate: Simulation
    repeats: tuple[int, int, int]
    """At 5, 30 and 300 failures."""
    family: str = "Weibull"
    """What maximum likelihood assumes."""


def _population(
    life: Life, fit: Callable[..., br.Posterior], design: Design, rng: np.random.Generator
) -> list[Subject]:
    lives = stopped(life.rvs(design.units, rng), design.end(life))
    return [Subject(life, design.ages(life), partial(fit, lives, rng=rng), lives)]


def _populations(
    model: str,
    fit: Callable[..., br.Posterior],
    fitting: list[str],
    others: list[str],
    repeats: tuple[int, int, int],
) -> Iterator[Case]:
    for truth in fitting + others:
        yield Case(model, truth, truth in fitting, partial(_population, LIVES[truth], fit), repeats)


class Voting:
    """A system that needs `needed` of its three parts, and that a common shock may also stop."""

    def __init__(self, needed: int, modes: list[tuple[float, float]], shocks: float = 0.0) -> None:
        self._needed, self._shocks = needed, shocks
        self.parts = {name: weibulls(mode) for name, mode in zip("abc", modes, strict=True)}
        self.structure = br.k_of_n(needed, *self.parts)
        self.life = Life(self._cumulative_hazard)

    def _cumulative_hazard(self, ages: Floats) -> Floats:
        a, b, c = (part.sf(ages) for part in self.parts.values())
        working = a * b * c if self._needed == 3 else a * b + a * c + b * c - 2 * a * b * c
        return self._shocks * ages - np.log(working)

    def _lives(self, units: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Of each system, and of each of its parts."""
        parts = np.array([part.rvs(units, rng) for part in self.parts.values()])
        shocks = rng.exponential(1 / self._shocks, units) if self._shocks else np.inf
        return np.minimum(np.sort(parts, axis=0)[-self._needed], shocks), parts

    def tested(self, design: Design, rng: np.random.Generator) -> list[Subject]:
        """As many of each part are tested as whole systems, and for as long."""
        end = design.end(self.life)
        data = {name: stopped(p.rvs(design.units, rng), end) for name, p in self.parts.items()}
        data["system"] = stopped(self._lives(design.units, rng)[0], end)
        fit = partial(br.fit_system, self.structure, data, threads=1)
        return [Subject(self.life, design.ages(self.life), fit, data["system"])]

    def torn_down(self, design: Design, rng: np.random.Generator) -> list[Subject]:
        """Failed systems have an autopsy, and those that still run are not opened."""
        end, ages = design.end(self.life), design.ages(self.life)
        lives, parts = self._lives(design.units, rng)
        records = [
            br.Autopsy(
                age, [name for name, life in zip(self.parts, own, strict=True) if life <= age]
            )
            for age, own in zip(lives[lives < end], parts.T[lives < end], strict=True)
        ]
        running = lives[lives >= end]
        data = {"system": stopped(running, end)} if len(running) else None

        @cache
        def fit() -> Any:
            return br.fit_autopsy(self.structure, records, data=data, warmup=100, rng=rng, **_SHORT)

        return [
            Subject(self.life, ages, fit, stopped(lives, end)),
            Subject(self.parts["a"], ages, lambda: fit()["a"]._announced(), None, ": one part"),
        ]


def _fleet(
    scales: Callable[[np.random.Generator], Floats],
    life: Life,
    design: Design,
    rng: np.random.Generator,
) -> list[Subject]:
    """Each group has a test of the same design. The first is judged, and its scale is the unit."""
    drawn, end = scales(rng), design.end(life)
    groups = {
        str(rank): stopped(scale * life.rvs(design.units, rng), scale * end)
        for rank, scale in enumerate(drawn / drawn[0])
    }

    def fit() -> br.Posterior:
        return br.fit_groups(groups, warmup=100, rng=rng, **_SHORT)["0"]

    return [Subject(life, design.ages(life), fit, groups["0"])]


def _fleets() -> Iterator[Case]:
    def three(rng: np.random.Generator) -> Floats:
        return rng.choice([50.0, 100.0, 300.0], GROUPS).astype(float)

    fleets: list[tuple[str, Callable[[np.random.Generator], Floats], str]] = [
        ("all alike", lambda _: np.ones(GROUPS), "constant"),
        ("three MTBFs", three, "constant"),
        ("lognormal MTBFs", lambda rng: rng.lognormal(0, 0.74, GROUPS), "constant"),
        ("the one bad group", lambda _: np.append(1 / 3, np.ones(GROUPS - 1)), "constant"),
        ("the one good group", lambda _: np.append(3.0, np.ones(GROUPS - 1)), "constant"),
        ("three scales, Weibull 3", three, "Weibull 3"),
    ]
    for truth, scales, life in fleets:
        simulate = partial(_fleet, scales, LIVES[life])
        yield Case("groups", truth, life == "constant", simulate, (60, 30, 30), "Exponential")


def cases() -> Iterator[Case]:
    weibull, misfits = ["Weibull 0.5", "Weibull 3", "Weibull 8"], ["lognormal", "weak batch"]
    shaped = ["constant", *weibull, "bathtub", "sharp burn-in"]
    yield from _populations(
        "hazard", partial(br.fit_hazard, **_SHORT), shaped, misfits, (150, 100, 40)
    )
    one, two = (partial(br.fit_competing, modes=modes, **_SHORT) for modes in (1, 2))
    paired = ["Weibull 3", "bathtub", "chance and wear"]
    yield from _populations("competing", two, paired, misfits, (100, 30, 10))
    yield from _populations("one-mode", one, weibull, ["bathtub"], (100, 100, 100))

    unlike, level = [(0.8, 3.0), (3.0, 1.0), (1.5, 2.0)], [(1.0, 1.0), (1.0, 2.0), (1.0, 3.0)]
    for truth, fits, system in [
        ("series", True, Voting(3, unlike)),
        ("2-of-3", True, Voting(2, unlike)),
        ("2-of-3, common shocks", False, Voting(2, unlike, shocks=0.1)),
    ]:
        yield Case("system", truth, fits, system.tested, (100, 100, 100))
    yield from _fleets()
    for truth, fits, modes in [
        ("exponential parts", True, level),
        ("Weibull parts", False, unlike),
    ]:
        yield Case("autopsy", truth, fits, Voting(2, modes).torn_down, (100, 50, 20))
