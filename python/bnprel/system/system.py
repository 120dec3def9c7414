"""A system's life distribution, from tests and priors at every level."""

from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.beta_stacy import BetaStacy
from bnprel.checks import Floats
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.parts import Parts
from bnprel.posterior.base import Posterior
from bnprel.posterior.beta_law import Band
from bnprel.posterior.importance import Importance
from bnprel.posterior.nodes import Nodes
from bnprel.posterior.summary import Description, Table, counted, tally
from bnprel.running import Runner, off_thread
from bnprel.structure import Structure, from_nodes
from bnprel.system.conflict import conflict
from bnprel.system.curve import CurvePosterior
from bnprel.system.evidence import Evidence, time_units, unit_doubts
from bnprel.system.survival import SurvivalFit

FUSIONS = {"weakest": "weakest-link", "moments": "moment-matched"}
_IMPORTANCE_DRAWS = 4000
_ROWS_FOR_THREADS = 50_000
"""The mean rows a node at which sorting on several threads pays."""


class SharedPartError(ValueError):
    """Evidence on a block that is not independent of the rest."""


class SystemFit(Nodes, CurvePosterior, Importance, model="system"):
    """The posterior of a system. Index it by name for that of a part, a type or a subsystem."""

    def __init__(
        self,
        parts: Parts,
        evidence: Mapping[str, Evidence],
        fusion: str,
        runner: Runner,
        whole: "SystemFit | None" = None,
    ) -> None:
        """`whole` is a fit of a structure that holds this one, whose fusion need not be redone."""
        self._parts, self._evidence, self._fusion = parts, evidence, fusion
        with runner.task("Fusing the evidence") as control:
            self._fused: _core.System = (
                whole._fused if whole else _fuse(parts, evidence, fusion, control)
            )
            self._node_of: dict[str, int] = whole._node_of if whole else parts.blocks
            curve = self._fused.curve(self._node_of[parts.structure.name], control)
        super().__init__(curve, runner)

    def __getitem__(self, name: str) -> "SystemFit | SurvivalFit":
        """The posterior of a named node. Evidence flows upward, so tests above it play no part."""
        self._parts.require(name)
        return self if name == self.structure.name else self._node(name)._announced()

    def _node(self, name: str) -> "SystemFit | SurvivalFit":
        if name not in self._parts.blocks:
            kind = self._parts.type_of.get(name, name)
            return SurvivalFit(self._evidence[kind], kind, self._runner)
        parts = self._parts.within(name)
        names = [*parts.types, *parts.blocks]
        evidence = {name: self._evidence[name] for name in names if name in self._evidence}
        return SystemFit(parts, evidence, self._fusion, self._runner, self)

    def update(self, data: Mapping[str, Lifetimes | ArrayLike]) -> "SystemFit":
        """A new fit that has the data of further units too, keyed by any node's name."""
        return self._with_data(data)._announced()

    def _with_data(self, data: Mapping[str, Lifetimes | ArrayLike]) -> "SystemFit":
        evidence = _with_data(self._parts, self._evidence, data, self._runner)
        return SystemFit(self._parts, evidence, self._fusion, self._runner)

    def _with_test(self, test: Lifetimes) -> "SystemFit":
        return self._with_data({self.structure.name: test})

    def _borrowed_ends(self) -> dict[str, float]:
        return {name: own.reach for name, own in self._evidence.items() if own.earlier}

    @property
    def _draw_count(self) -> int:
        return _IMPORTANCE_DRAWS

    def _part_hazards(self, ages: Floats) -> list[Floats]:
        # Each age is drawn alone, from a fixed seed, so that one question has one answer.
        hazards = {}
        for kind, seed in self._parts.types.items():
            part = self._node(kind)
            draws = [part.sample_reliability(age, _IMPORTANCE_DRAWS, seed) for age in ages]
            with np.errstate(divide="ignore"):
                hazards[kind] = -np.log(np.reshape(draws, (len(ages), _IMPORTANCE_DRAWS)))
        return [hazards[kind] for kind in self._parts.type_of.values()]

    def _unseen_hazards(self, ages: Floats) -> list[Floats]:
        # Half a failure, as in Jeffreys's prior: a whole one in every part at once is too many.
        # Past a part's evidence, half a unit leaves it free to fall by any amount.
        hazards = {}
        for kind, seed in self._parts.types.items():
            laws = self._node(kind)._band(ages, 0.0, True).laws(Band.OPTIMISTIC, Band.PESSIMISTIC)
            with np.errstate(divide="ignore", invalid="ignore"):
                units = np.nan_to_num(laws.works[1] / np.abs(np.diff(laws.fails, axis=0)[0]))
                draws = [_half_a_failure(own, seed) for own in np.clip(units, 0.5, 1e100)]
            hazards[kind] = np.reshape(draws, (len(ages), _IMPORTANCE_DRAWS))
        return [hazards[kind] for kind in self._parts.type_of.values()]

    def _parts_unknown_at(self, age: float) -> list[str]:
        fits = {kind: self._node(kind) for kind in self._parts.types}
        return [kind for kind, fit in fits.items() if age > fit._reach() and fit.sf(age) > 1e-6]

    def _unit_of_data(self) -> str | None:
        units = time_units(self._evidence.values())
        return units[0] if len(units) == 1 else None

    def _observed(self) -> Lifetimes | None:
        return self._evidence.get(self.structure.name, Evidence()).units()

    def _totals(self) -> tuple[int, int]:
        failures, suspensions = zip(*(own.totals for own in self._evidence.values()), strict=True)
        return sum(failures), sum(suspensions)

    def _doubts(self) -> list[str]:
        doubts = [
            d for kind in self._parts.types for d in self._evidence[kind].gap_doubt(repr(kind))
        ]
        names = {self._node_of[name]: name for name in self._parts.blocks}
        doubts += [
            f"from age {age:g} on, {names[node]!r} rests on its own tests alone, because one of "
            "its parts has no evidence there. Its other parts show far more failures than those "
            "tests do, so the mean is likely too high"
            for node, age in self._fused.overruled()
            if node in names
        ]
        doubts += [*unit_doubts(time_units(self._evidence.values())), *self._conflicts]
        if not any(each.has_data for each in self._evidence.values()):
            doubts.insert(
                0, f"{self.structure.name!r} has no data, so its fit rests on the prior alone"
            )
        return doubts

    @cached_property
    def _conflicts(self) -> list[str]:
        claims = [
            (self._node_of[name], f"{claim.format(repr(name))} its parts", process.curve())
            for name, own in self._evidence.items()
            if name in self._parts.blocks
            for claim, process in (
                ("the tests of {} contradict", own.tests),
                ("the prior of {} contradicts", None if own.prior is None else own.prior._process),
            )
            if process is not None
        ]
        count = len(claims) + sum(bool(own.tests and own.prior) for own in self._evidence.values())
        doubts = [
            doubt
            for name, own in self._evidence.items()
            for doubt in own.prior_doubts(repr(name), count, self._runner)
        ]
        for node, claim, curve in claims:
            with self._runner.task("Comparing the evidence") as control:
                predicted = self._fused.predicted(node, control)
            doubts += conflict(claim, curve, predicted, count, self._runner)
        return doubts

    def _describe(self) -> Description:
        failures, suspensions = self._totals()
        with_prior = sum(each.prior is not None for each in self._evidence.values())
        facts = {
            "model": f"beta-Stacy processes, {FUSIONS[self._fusion]} fusion",
            "structure": f"{counted(len(self._parts.type_of), 'part')}",
            "data": tally(failures, suspensions),
            "prior": f"on {counted(with_prior, 'node')}, listed below" if with_prior else "none",
        }
        if untested := [kind for kind in self._parts.types if not self._evidence[kind].has_data]:
            facts["resting on the prior alone"] = checks.listed(untested)
        rows = []
        for name in [*reversed(self._parts.blocks), *self._parts.types]:
            own = self._evidence.get(name, Evidence())
            role = (
                "block"
                if name in self._parts.blocks
                else "part"
                if name in self._parts.type_of
                else "type"
            )
            reach = f"{own.reach:g}" if own.reach else ""
            rows.append(
                [name, role, own.prior_text, f"{own.failures:,}", f"{own.suspensions:,}", reach]
            )
        header = ["node", "kind", "prior", "failures", "suspensions", "tested to"]
        table = Table("Evidence at each node", header, rows, labels=3)
        return Description(f"Reliability of {self.structure.name}", facts, [table])

    def _state(self) -> State:
        return {
            "structure": [[name, k, list(children)] for name, k, children in self.structure._nodes],
            "types": [list(pair) for pair in self._parts.declared_types.items()],
            "fusion": self._fusion,
            "evidence": [{"name": name, **own.state()} for name, own in self._evidence.items()],
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        parts = Parts(from_nodes(state["structure"]), dict(state["types"]))
        evidence = {own["name"]: Evidence.from_state(own) for own in state["evidence"]}
        parts.check_names("evidence", evidence)
        return cls(parts, evidence, checks.choice("fusion", state["fusion"], FUSIONS), Runner())


def _half_a_failure(units: float, seed: int) -> Floats:
    """Draws of -log Beta(units, 1/2)."""
    rng = np.random.default_rng([seed, 1])
    with np.errstate(divide="ignore", over="ignore"):
        return np.log1p(
            rng.gamma(0.5, size=_IMPORTANCE_DRAWS) / rng.gamma(units, size=_IMPORTANCE_DRAWS)
        )


def _fuse(
    parts: Parts, evidence: Mapping[str, Evidence], fusion: str, control: _core.Control
) -> _core.System:
    processes = {name: own.process for name, own in evidence.items() if own.process is not None}
    if missing := [kind for kind in parts.types if kind not in processes]:
        raise ValueError(
            f"there is neither data nor a prior for {checks.listed(missing)}. Every part needs one "
            "or the other; a subsystem that was only tested whole should be a single part"
        )
    nodes = parts.structure._nodes
    source_of = [
        parts.types[parts.type_of[n.name]] if n.name and not n.children else None for n in nodes
    ]
    sources = [processes[kind] for kind in parts.types]
    tested = [(node, processes[name]) for name, node in parts.blocks.items() if name in processes]
    try:
        return _core.System(
            parts.structure._graph, source_of, sources, tested, fusion == "weakest", control
        )
    except _core.SharedError as error:
        block, shared = nodes[error.args[0]].name, list(parts.types)[error.args[1]]
        raise SharedPartError(
            f"{block!r} has data or a prior of its own, but shares {shared!r} with the rest of the "
            "structure, so the two are not independent and cannot be fused. Leave out the evidence "
            f"on {block!r}, or give its parts names and data of their own"
        ) from None


def _with_data(
    parts: Parts, evidence: Mapping[str, Evidence], data: object, runner: Runner
) -> dict[str, Evidence]:
    given = checks.mapping("data", data, "Lifetimes, keyed by the names of nodes")
    parts.check_names("data", given)
    lifetimes = {name: as_lifetimes(f"data[{name!r}]", each) for name, each in given.items()}

    def tabulate(name: str) -> Evidence:
        return evidence.get(name, Evidence()).with_data(f"data[{name!r}]", lifetimes[name])

    rows = sum(map(len, lifetimes.values()))
    if runner.thread_count == 1 or rows <= _ROWS_FOR_THREADS * len(lifetimes):
        return {**evidence, **{name: tabulate(name) for name in lifetimes}}
    # Three parts on two cores end sooner all at once than in two rounds.
    few = runner.allotted is None and len(lifetimes) < 2 * runner.thread_count
    tables = off_thread(tabulate, lifetimes, len(lifetimes) if few else runner.thread_count)
    return {**evidence, **dict(zip(lifetimes, tables, strict=True))}


def fit_system(
    structure: Structure,
    data: Mapping[str, Lifetimes | ArrayLike] | None,
    *,
    priors: Mapping[str, BetaStacy | Posterior] | None = None,
    types: Mapping[str, str] | None = None,
    fusion: Literal["weakest", "moments"] = "weakest",
    threads: int | None = None,
    progress: bool | None = None,
) -> SystemFit:
    """Estimate a system's life distribution from tests and priors at any level.

    Parameters
    ----------
    structure
        From `series`, `parallel`, `k_of_n`, `from_paths` or `from_cuts`.
    data, priors
        Keyed by the name of any part, type or block. Each part needs one or both. Data at
        different levels must come from different units, or it counts twice. A prior is a
        `BetaStacy`, or a fit of any model, which then stands as that node's evidence.
    types
        Parts that share one unknown life distribution, as `{"pump_a": "pump", "pump_b": "pump"}`.
    fusion
        How parts weigh against a block's own tests: as the units that their weakest link has, or
        by matching moments as Warr, Meyer and Curtis do, which is biased if testing is uneven.
    threads, progress
        For the fit and for later questions to it. Neither changes an answer.

    Examples
    --------
    >>> from bnprel import series
    >>> fit = fit_system(series("a", "b"), {"a": [1, 2, 3], "b": [1.5, 4, 6]})
    >>> fit.cdf([1, 1.5, 2]) * 9
    array([3., 5., 7.])
    """
    runner, parts = Runner(threads, progress), Parts(structure, types)
    checks.choice("fusion", fusion, FUSIONS)
    beliefs = checks.mapping(
        "priors", priors, "BetaStacy priors or fits, keyed by the names of nodes"
    )
    parts.check_names("priors", beliefs)
    evidence = {name: Evidence.from_prior(f"priors[{name!r}]", p) for name, p in beliefs.items()}
    return SystemFit(parts, _with_data(parts, evidence, data, runner), fusion, runner)._announced()
