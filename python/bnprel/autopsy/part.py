"""One life distribution: a type of part's, or that of a population with inspection data."""

from dataclasses import replace
from typing import Self

from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.autopsy.curves import MixturePosterior
from bnprel.autopsy.evidence import Evidence, check_lifetimes
from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.autopsy.sample import PLAN, Sample
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.parts import Parts
from bnprel.posterior.summary import Description, tally
from bnprel.running import Runner, Seed
from bnprel.structure import series

_POPULATION = "the population"
# With a precision of 1, overlapping intervals gather on a few ages, and the chains mix slowly.
_DEFAULT_PRIOR = MixtureOfDirichlet("weibull", precision=10)


class PartFit(MixturePosterior, model="mixture"):
    """The posterior of one life distribution, as a mixture of Dirichlet processes."""

    def __init__(self, sample: Sample, name: str) -> None:
        super().__init__(sample, name, name)
        self._kind = sample.kinds[name]

    def _order(self, place: int) -> float:
        return float(self._kind.orders[place])

    def _totals(self) -> tuple[int, int]:
        if self._name == _POPULATION and self._name in self._sample.totals:
            # Units suspended at age 0 are in the data, though they say nothing.
            return self._sample.totals[self._name]
        return self._kind.counts["dead"], self._kind.counts["alive"]

    def _describe(self) -> Description:
        failures, suspensions = self._totals()
        data = tally(failures, suspensions)
        facts = {
            "model": "parametric" if self._kind.is_parametric else "mixture of Dirichlet processes",
            "data": f"{data}, to age {self._reach():g}",
            "prior": self._kind.prior,
            "sampler": self._sampler_text(),
        }
        return Description(f"Reliability of {self._name}", facts)

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Sample.from_state(state), state["name"])


def fit_intervals(
    data: Lifetimes | ArrayLike,
    prior: MixtureOfDirichlet | None = None,
    *,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **lengths: int,
) -> PartFit:
    """One life distribution, from exact failures, suspensions and failures within intervals.
    `lengths` are any of `draws`, `warmup` and `chains`."""
    runner, plan = Runner(threads, progress), replace(PLAN, **lengths)
    if prior is not None and not isinstance(prior, MixtureOfDirichlet):
        raise checks.wrong_type("prior", "a MixtureOfDirichlet, for failures in intervals", prior)
    lifetimes, parts = as_lifetimes("data", data), Parts(series(_POPULATION), None)
    check_lifetimes("data", lifetimes)
    evidence = Evidence(parts, [], {_POPULATION: lifetimes}, runner)
    sample = Sample.draw(parts, evidence, {_POPULATION: prior or _DEFAULT_PRIOR}, plan, rng, runner)
    return PartFit(sample, _POPULATION)._announced()
