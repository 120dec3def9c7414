"""The draws of every type in one fit, with what must be said about them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bnprel import _core, checks
from bnprel._core import autopsy as core
from bnprel.autopsy.blame import balanced
from bnprel.autopsy.default import settled_priors
from bnprel.autopsy.evidence import Evidence
from bnprel.autopsy.guard import Watch
from bnprel.autopsy.prior import MixtureOfDirichlet, Settled
from bnprel.autopsy.pull import Pull, pull_of
from bnprel.autopsy.tally import Tally
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, restored, stored
from bnprel.parts import Parts
from bnprel.posterior.chains import ChainPlan, Diagnostics, diagnose
from bnprel.running import Runner, Seed, core_seed
from bnprel.structure import Structure, from_nodes

PLAN = ChainPlan(draws=2000, warmup=500, chains=4)
PARAMETERS = ("rate", "shape", "precision")
_MOST_VALUES_A_DRAW = 258
_STUCK = 0.5
"""Chains that differ by this much on the chance of a cause have not shared their explanations."""
_COUNTS = ("dead", "alive", "uninspected", "timed")


@dataclass(frozen=True)
class Kind:
    """One type of part."""

    draws: core.Draws
    family: str
    prior: str
    unknowns: list[str]
    counts: dict[str, int]
    """Its lives, under each of `_COUNTS`."""
    reach: float
    failure_ages: Floats
    orders: Floats
    """The orders from which the moments of its scale, and of its life, are infinite."""
    is_default: bool
    """Whether its family is an exponential that the user did not choose."""
    is_blame_in_doubt: bool
    watch: Watch | None
    """What its limits are guarded by, if they are."""

    @classmethod
    def of(cls, draws: core.Draws, prior: Settled, tally: Tally, blame: float) -> Self:
        return cls(
            draws,
            prior.family,
            prior.text,
            prior.unknowns,
            {name: round(getattr(tally, name)) for name in _COUNTS},
            float(tally.knots.max(initial=0.0)),
            np.empty(0) if prior.is_parametric else tally.failure_ages,
            np.array(prior.moment_orders(tally.fewest_distinct(prior.is_parametric))),
            prior.is_default,
            prior.is_blame_in_doubt,
            Watch.of(tally, blame) if prior.is_default else None,
        )

    @cached_property
    def parameters(self) -> Floats:
        """A row for each of `PARAMETERS`."""
        return checks.frozen(self.draws.parameters().reshape(-1, len(PARAMETERS)).T)

    @property
    def is_parametric(self) -> bool:
        return bool(self.parameters[2, 0] == math.inf)

    @cached_property
    def pull(self) -> Pull:
        """A family with a known rate is the user's own belief, and no fault of the fit."""
        return pull_of(self.family, self.draws) if "rate" in self.unknowns else Pull()

    def state(self) -> State:
        fields = ("family", "prior", "unknowns", "counts", "reach", "failure_ages", "orders")
        own = {"draws": self.draws.columns(), "default": self.is_default}
        own |= {"blame_in_doubt": True} if self.is_blame_in_doubt else {}
        own |= {"watch": self.watch.state()} if self.watch else {}
        return own | {name: getattr(self, name) for name in fields}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(
            core.Draws(state["family"], *state["draws"]),
            state["family"],
            str(state["prior"]),
            [checks.choice("unknowns", name, PARAMETERS) for name in state["unknowns"]],
            {name: checks.whole(name, state["counts"][name], most=10**16) for name in _COUNTS},
            float(checks.ages("reach", state["reach"])),
            checks.column("failure_ages", checks.ages("failure_ages", state["failure_ages"])),
            checks.ages("orders", state["orders"], infinite=True).reshape(2),
            state.get("default") is True,
            state.get("blame_in_doubt") is True,
            Watch.from_state(state["watch"]) if "watch" in state else None,
        )


@dataclass(frozen=True)
class Sample:
    parts: Parts
    kinds: dict[str, Kind]
    chains: int
    seed: bytes
    """From which the curves are drawn."""
    causes: Floats
    stuck: int
    """The number of autopsies on whose cause the chains disagree."""
    totals: dict[str, tuple[int, int]]
    observed: dict[str, Lifetimes]
    runner: Runner

    @classmethod
    def draw(
        cls,
        parts: Parts,
        evidence: Evidence,
        priors: Mapping[str, MixtureOfDirichlet],
        plan: ChainPlan,
        rng: Seed,
        runner: Runner,
        extra_step: bool = True,
    ) -> Self:
        tallies = evidence.tallies()
        settled = settled_priors(priors, dict(zip(parts.types, tallies, strict=True)))
        plan.check_size(sum(map(_values_a_draw, settled, tallies)))
        seed, settled = core_seed(rng), balanced(settled, tallies, parts, evidence, runner)
        study = evidence.study(settled)
        with runner.task("Sampling") as control:
            lengths = int(plan.draws), int(plan.warmup), int(plan.chains)
            draws, by_chain = study.sample(lengths, extra_step, seed, control)
        for conflict in filter(None, map(Settled.conflict, settled, parts.types, tallies)):
            warn(conflict)
        causes = np.array([evidence.by_autopsy(own) for own in by_chain])
        stuck = int((np.ptp(causes, axis=0) > _STUCK).any(axis=1).sum())
        blame = evidence.blame(np.mean(by_chain, axis=0))
        kinds = dict(zip(parts.types, map(Kind.of, draws, settled, tallies, blame), strict=True))
        curves = core_seed(int.from_bytes(seed))
        mean = checks.frozen(causes.mean(axis=0))
        records = evidence.totals, evidence.observed
        return cls(parts, kinds, lengths[2], curves, mean, stuck, *records, runner)

    def block(self, structure: Structure | str) -> core.Block:
        """The posterior of a structure of these parts, or of one type."""
        if isinstance(structure, str):
            graph, names = _core.Graph([(0, [])]), [structure]
        else:
            graph, names = structure._graph, [self.parts.type_of[p] for p in structure.components]
        with self.runner.task("Compiling the structure") as control:
            numbers = [self.parts.types[name] for name in names]
            return core.Block(graph, numbers, self._draws, self.seed, control)

    @cached_property
    def _draws(self) -> list[core.Draws]:
        return [kind.draws for kind in self.kinds.values()]

    @cached_property
    def masked(self) -> list[str]:
        """The types that the records cannot tell apart: always dead, and never the one cause."""
        names = [
            name
            for name, kind in self.kinds.items()
            if kind.counts["dead"]
            and not kind.counts["alive"] + kind.counts["timed"]
            and not any(self.totals.get(name, ()))
        ]
        # One such type alone is what remains of the system once the others are known.
        return names if len(names) > 1 else []

    def traces(self) -> dict[str, Floats]:
        """Each type's unknown parameters, and its mean reliability at the thirds of its records."""
        traces = {}
        for name, kind in self.kinds.items():
            # ArviZ reads a slash as a path.
            label = name.replace("/", "\N{DIVISION SLASH}")
            for unknown in kind.unknowns:
                trace = kind.parameters[PARAMETERS.index(unknown)]
                traces[f"{label} {unknown}"] = trace.reshape(self.chains, -1)
            if len(knots := kind.draws.knots()) or not kind.unknowns:
                ages = (
                    np.quantile(knots, [1 / 3, 2 / 3], method="lower")
                    if len(knots)
                    else np.array([kind.reach])
                )
                with self.runner.task("Checking the chains") as control:
                    means = self.block(name).sweep_means(ages.tolist(), control)
                traces[f"{label} reliability"] = means.reshape(self.chains, -1, len(ages))
        return traces

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.traces(), self.runner)

    def state(self) -> State:
        nodes = self.parts.structure._nodes
        return {
            "structure": [[name, needed, list(children)] for name, needed, children in nodes],
            "types": [list(pair) for pair in self.parts.declared_types.items()],
            "kinds": [kind.state() for kind in self.kinds.values()],
            "chains": self.chains,
            "seed": self.seed.hex(),
            "causes": self.causes,
            "stuck": self.stuck,
            "totals": [[name, *totals] for name, totals in self.totals.items()],
            "observed": [[name, stored(data)] for name, data in self.observed.items()],
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        parts = Parts(from_nodes(state["structure"]), dict(state["types"]))
        kinds = dict(zip(parts.types, map(Kind.from_state, state["kinds"]), strict=True))
        count = checks.whole("chains", state["chains"], least=1)
        if any(
            kind.parameters.shape[1] % count or kind.parameters.shape[1] < 4 * count
            for kind in kinds.values()
        ):
            raise ValueError("its draws do not make whole chains")
        causes = checks.floats("causes", state["causes"]).reshape(-1, len(parts.type_of))
        checks.require("causes", causes, (causes >= 0) & (causes <= 1), "it must be a probability")

        def total(value: Any) -> int:
            return checks.whole("totals", value, most=10**16)

        totals = {
            name: (total(failed), total(running)) for name, failed, running in state["totals"]
        }
        seed, stuck = bytes.fromhex(state["seed"]), checks.whole("stuck", state["stuck"])
        observed = {name: restored(columns) for name, columns in state.get("observed", [])}
        frozen = checks.frozen(causes)
        return cls(parts, kinds, count, seed, frozen, stuck, totals, observed, Runner())


def _values_a_draw(prior: Settled, tally: Tally) -> int:
    knots = 0 if prior.is_parametric else len(tally.knots)
    return min(len(PARAMETERS) + 2 * knots + 1, _MOST_VALUES_A_DRAW)
