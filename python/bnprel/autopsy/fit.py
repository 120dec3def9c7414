"""The life distributions of a system and its parts, from autopsies."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.autopsy.curves import LIFE, SCALE, MixturePosterior
from bnprel.autopsy.evidence import Evidence
from bnprel.autopsy.part import PartFit
from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.autopsy.records import Autopsy
from bnprel.autopsy.sample import PLAN, Sample
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes
from bnprel.parts import Parts
from bnprel.posterior.answers import Answers
from bnprel.posterior.chains import ChainPlan
from bnprel.posterior.importance import Importance
from bnprel.posterior.nodes import Nodes
from bnprel.posterior.summary import Description, Table, counted, tally
from bnprel.running import Runner, Seed
from bnprel.structure import Structure

_MANY_TIES = 20
"""Failures tied in such numbers are a sign of rounding, which the model takes at its word."""


class AutopsyFit(Nodes, MixturePosterior, Importance, model="autopsy"):
    """The posterior of a system. Index it by name for that of a part, a type or a subsystem."""

    def __init__(self, sample: Sample, name: str) -> None:
        whole = sample.parts
        self._parts = whole if name == whole.structure.name else whole.within(name)
        super().__init__(sample, name, self._parts.structure)

    @property
    def cause_probabilities(self) -> Floats:
        """The chance that each part was the system's last to fail: autopsies, in their given
        order, by `structure.components`. A system that still runs has a row of zeros."""
        column = {part: rank for rank, part in enumerate(self._sample.parts.type_of)}
        return checks.frozen(self._sample.causes[:, [column[part] for part in self._parts.type_of]])

    def __getitem__(self, name: str) -> "AutopsyFit | PartFit":
        self._parts.require(name)
        return self if name == self._name else self._node(name)

    def _node(self, name: str) -> "AutopsyFit | PartFit":
        if name in self._parts.blocks:
            return AutopsyFit(self._sample, name)
        return PartFit(self._sample, self._parts.type_of.get(name, name))

    def _part_hazards(self, ages: Floats) -> list[Floats]:
        by_type = {
            kind: PartFit(self._sample, kind)._cumulative_hazards(ages) for kind in self._kinds
        }
        return [by_type[kind] for kind in self._parts.type_of.values()]

    def _order(self, place: int) -> float:
        return self._orders[place]

    @cached_property
    def _orders(self) -> list[float]:
        """A long life needs a whole path of long lives, so the orders of its types add up."""
        orders = []
        for place in (SCALE, LIFE):
            own = {name: float(kind.orders[place]) for name, kind in self._kinds.items()}
            heavy = {part: own[kind] <= 2 for part, kind in self._parts.type_of.items()}
            if not self.structure.reliability(heavy):
                orders.append(np.inf)
                continue
            try:
                paths = self.structure.minimal_paths()
            except ValueError:
                paths = [frozenset([part]) for part in heavy]  # Too many to list; this is a bound.
            types = ({self._parts.type_of[part] for part in path} for path in paths)
            orders.append(min(sum(own[kind] for kind in kinds) for kinds in types))
        return orders

    def _totals(self) -> tuple[int, int]:
        own = [totals for name, totals in self._sample.totals.items() if name in self]
        return sum(totals[0] for totals in own), sum(totals[1] for totals in own)

    def _describe(self) -> Description:
        failures, suspensions = self._totals()
        parametric = all(kind.is_parametric for kind in self._kinds.values())
        data = tally(failures, suspensions)
        facts = {
            "model": "parametric" if parametric else "mixtures of Dirichlet processes",
            "structure": counted(len(self._parts.type_of), "part"),
            "data": f"{data}, to age {self._reach():g}",
            "sampler": self._sampler_text(),
        }
        blame = dict.fromkeys(self._kinds, 0.0)
        for kind, own in zip(
            self._parts.type_of.values(), self.cause_probabilities.sum(axis=0), strict=True
        ):
            blame[kind] += own
        states = ("dead", "alive", "uninspected")
        rows = [
            [name, *(f"{kind.counts[state]:,}" for state in states), f"{blame[name]:,.1f}"]
            for name, kind in self._kinds.items()
        ]
        tables = [
            Table("Lives of each part", ["part", *states, "last to fail in autopsies"], rows),
            Table("Priors", ["part", "prior"], [[n, k.prior] for n, k in self._kinds.items()], 2),
        ]
        return Description(f"Reliability of {self._name}", facts, tables)

    def _record(self, answers: Answers) -> State:
        return super()._record(answers) | {
            "cause_probabilities": dict(
                zip(self._parts.type_of, self.cause_probabilities.T, strict=True)
            ),
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Sample.from_state(state), state["name"])


def priors_by_type(parts: Parts, priors: object) -> dict[str, MixtureOfDirichlet]:
    if isinstance(priors, MixtureOfDirichlet):
        return dict.fromkeys(parts.types, priors)
    given = checks.mapping(
        "priors", priors, "MixtureOfDirichlet priors, keyed by the names of parts"
    )
    parts.check_names("priors", given)
    for name, prior in given.items():
        if name in parts.blocks:
            raise ValueError(
                f"priors names {name!r}, a block, but only parts and types take priors here"
            )
        if not isinstance(prior, MixtureOfDirichlet):
            raise checks.wrong_type(f"priors[{name!r}]", "a MixtureOfDirichlet", prior)
    return dict(given)


def fit_autopsy(
    structure: Structure,
    autopsies: Iterable[Autopsy] | None,
    *,
    data: Mapping[str, Lifetimes | ArrayLike] | None = None,
    priors: Mapping[str, MixtureOfDirichlet] | MixtureOfDirichlet | None = None,
    types: Mapping[str, str] | None = None,
    draws: int = PLAN.draws,
    warmup: int = PLAN.warmup,
    chains: int = PLAN.chains,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> AutopsyFit:
    """Estimate the life distributions of a system and its parts from teardowns.

    Parameters
    ----------
    structure
        From `series`, `parallel`, `k_of_n`, `from_paths` or `from_cuts`.
    autopsies
        One record for each system that was torn down or inspected.
    data
        Other units. Under a part or type: exact failures, suspensions and intervals. Under the
        system or a named block: failures and suspensions with no part inspected.
    priors
        By part or type, or one that each of them takes. A type that has none gets one that is set
        from the counts in its records; `summary()` shows it.
    types
        Parts that share one unknown life distribution, as `{"pump_a": "pump", "pump_b": "pump"}`.
    draws, warmup, chains
        The sweeps kept from each chain, those discarded first, and the number of chains.
    rng, threads, progress
        One seed gives one answer, on any number of threads.

    Examples
    --------
    >>> from bnprel import parallel, series
    >>> plant = series("motor", parallel("a", "b"))
    >>> found = [Autopsy(40, ["motor", "a"]), Autopsy(75, ["a", "b"], cause="b")]
    >>> fit_autopsy(plant, found, rng=0).cause_probabilities.round(3)
    array([[1., 0., 0.],
           [0., 0., 1.]])
    """
    runner, parts = Runner(threads, progress), Parts(structure, types)
    plan, chosen = ChainPlan(draws, warmup, chains), priors_by_type(parts, priors)
    evidence = Evidence(parts, autopsies, data, runner)
    sample = Sample.draw(parts, evidence, chosen, plan, rng, runner)
    fit, tied = AutopsyFit(sample, structure.name)._announced(), evidence.ambiguous_ties()
    if tied >= _MANY_TIES and not all(kind.is_parametric for kind in sample.kinds.values()):
        warn(
            f"{tied:,} failures with several possible causes share their ages with others. Equal "
            "ages are blamed on as few types as possible, so if the ages were rounded, the parts' "
            "curves are biased and their limits too narrow. Spread each age at random within its "
            "rounding, or use precision=inf"
        )
    return fit
