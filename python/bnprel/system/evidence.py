"""What is known of one node by itself: its tests and its prior."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Self

from bnprel import _core, checks
from bnprel.beta_stacy import BetaStacy, restore_prior, restore_process
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, as_lifetimes, risk_table, units_of
from bnprel.posterior.base import Posterior
from bnprel.posterior.summary import tally
from bnprel.running import Runner
from bnprel.system.conflict import conflict


@dataclass(frozen=True)
class EarlierFit:
    """What is kept of a fit that stands as a node's prior."""

    failures: int
    suspensions: int
    reach: float
    doubts: list[str]

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(
            checks.whole("failures", state["failures"], most=2**63),
            checks.whole("suspensions", state["suspensions"], most=2**63),
            float(checks.ages("reach", state["reach"])),
            [str(doubt) for doubt in state["doubts"]],
        )


@dataclass(frozen=True)
class Evidence:
    tests: _core.Process | None = None
    failures: int = 0
    suspensions: int = 0
    prior: BetaStacy | None = None
    earlier: EarlierFit | None = None
    time_units: tuple[str, ...] = ()
    """Those that its data named."""

    @classmethod
    def from_prior(cls, name: str, prior: object) -> Self:
        if isinstance(prior, Posterior):
            earlier = EarlierFit(
                *prior._totals(),
                float(prior._oldest_age()),
                [*prior._doubts(), *prior._doubts_of_draws()],
            )
            text = f"{prior._model} fit of {tally(earlier.failures, earlier.suspensions)}"
            belief, unit = (
                BetaStacy._from_process(prior._matched_process(), text),
                prior._time_unit(),
            )
            return cls(prior=belief, earlier=earlier, time_units=(unit,) if unit else ())
        if prior is not None and not isinstance(prior, BetaStacy):
            expected = "a fit or a BetaStacy (see BetaStacy.from_distribution)"
            raise checks.wrong_type(name, expected, prior)
        return cls(prior=None if prior is None or prior._process.is_empty() else prior)

    def with_data(self, name: str, data: object) -> Self:
        lifetimes = as_lifetimes(name, data)
        tests = risk_table(name, lifetimes)
        if self.tests is not None:
            tests = self.tests.plus(tests)
        return replace(
            self,
            tests=None if tests.is_empty() else tests,
            failures=self.failures + lifetimes.failures,
            suspensions=self.suspensions + lifetimes.suspensions,
            time_units=(*self.time_units, lifetimes._unit) if lifetimes._unit else self.time_units,
        )

    @cached_property
    def process(self) -> _core.Process | None:
        """The tests and the prior together, if there is either."""
        if self.prior is None:
            return self.tests
        return self.prior._process if self.tests is None else self.prior._process.plus(self.tests)

    @property
    def totals(self) -> tuple[int, int]:
        """The failures and suspensions in the tests, and behind a fit that stands as the prior."""
        if self.earlier is None:
            return self.failures, self.suspensions
        return self.failures + self.earlier.failures, self.suspensions + self.earlier.suspensions

    @property
    def has_data(self) -> bool:
        return self.tests is not None or self.earlier is not None

    @property
    def reach(self) -> float:
        """The last age in the data, or 0 if it has no ages."""
        return max(
            self.tests.reach() if self.tests else 0, self.earlier.reach if self.earlier else 0
        )

    def prior_doubts(self, name: str, checks: int, runner: Runner) -> list[str]:
        """`checks` counts the comparisons of tests with predictions in the whole fit."""
        doubts = [
            f"in the fit of {name}, {d}" for d in (self.earlier.doubts if self.earlier else ())
        ]
        if self.tests is not None and self.prior is not None:
            claim, expected = (
                f"the tests of {name} contradict its prior",
                self.prior._process.curve(),
            )
            doubts += conflict(claim, self.tests.curve(), expected, checks, runner)
        return doubts

    def units(self) -> Lifetimes | None:
        return None if self.tests is None else units_of(self.tests)

    @property
    def prior_text(self) -> str:
        return "none" if self.prior is None else self.prior._description

    def gap_doubt(self, name: str) -> list[str]:
        gap = None if self.process is None else self.process.last_gap()
        if gap is None:
            return []
        return [
            f"no unit of {name} was watched just before age {gap:g}, so failures there would have "
            "gone unseen. The mean assumes that there were none, and the lower limit is 0 from "
            "there on. For units that have reached an age with enough data, use given="
        ]

    def state(self) -> State:
        return {
            "tests": self.tests and self.tests.columns(),
            "failures": self.failures,
            "suspensions": self.suspensions,
            "prior": self.prior and self.prior._process.columns(),
            "prior_description": self.prior_text,
            "earlier_fit": self.earlier and asdict(self.earlier),
            "time_units": list(self.time_units),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        tests, prior = state["tests"], state["prior"]
        return cls(
            None if tests is None else restore_process(tests),
            checks.whole("failures", state["failures"], most=2**63),
            checks.whole("suspensions", state["suspensions"], most=2**63),
            None if prior is None else restore_prior(prior, state["prior_description"]),
            None
            if state.get("earlier_fit") is None
            else EarlierFit.from_state(state["earlier_fit"]),
            tuple(map(str, state.get("time_units", ()))),
        )


def time_units(evidence: Iterable[Evidence]) -> list[str]:
    return sorted({unit for own in evidence for unit in own.time_units})


def unit_doubts(units: list[str]) -> list[str]:
    return [
        f"the data's headers name different units of time, {checks.listed(units)}, but the fit "
        "takes every age as it stands; convert them to one unit"
    ] * (len(units) > 1)
