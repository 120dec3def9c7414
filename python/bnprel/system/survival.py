"""One life distribution, from one set of tests."""

from typing import Self

from numpy.typing import ArrayLike

from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.summary import Description, tally
from bnprel.running import Runner
from bnprel.system.curve import CurvePosterior
from bnprel.system.evidence import Evidence, time_units, unit_doubts


class SurvivalFit(CurvePosterior, model="survival"):
    """The posterior of one population's life distribution."""

    def __init__(self, evidence: Evidence, name: str | None, runner: Runner) -> None:
        if evidence.process is None:
            raise ValueError("data has no units that were watched, and there is no prior")
        super().__init__(evidence.process.curve(), runner)
        self._evidence, self._name = evidence, name

    def update(self, data: Lifetimes | ArrayLike) -> "SurvivalFit":
        """A new fit that has the data of further units too."""
        return self._with_test(data)._announced()

    def _with_test(self, test: Lifetimes | ArrayLike) -> "SurvivalFit":
        return SurvivalFit(self._evidence.with_data("data", test), self._name, self._runner)

    def _borrowed_ends(self) -> dict[str, float]:
        return {self._name or "": self._evidence.reach} if self._evidence.earlier else {}

    def _unit_of_data(self) -> str | None:
        units = time_units([self._evidence])
        return units[0] if len(units) == 1 else None

    def _observed(self) -> Lifetimes | None:
        return self._evidence.units()

    def _totals(self) -> tuple[int, int]:
        return self._evidence.totals

    def _doubts(self) -> list[str]:
        name = "the population" if self._name is None else repr(self._name)
        untested = [f"{name} has no data, so its fit rests on the prior alone"]
        return [
            *([] if self._evidence.has_data else untested),
            *unit_doubts(time_units([self._evidence])),
            *self._evidence.gap_doubt(name),
            *self._evidence.prior_doubts(name, 1, self._runner),
        ]

    def _describe(self) -> Description:
        failures, suspensions = self._totals()
        data = tally(failures, suspensions)
        facts = {
            "model": "beta-Stacy process",
            "data": f"{data}, to age {self._evidence.reach:g}" if self._evidence.reach else data,
            "prior": self._evidence.prior_text,
        }
        return Description("Reliability" + (f" of {self._name}" if self._name else ""), facts)

    def _state(self) -> State:
        return {"name": self._name, **self._evidence.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Evidence.from_state(state), state["name"], Runner())
