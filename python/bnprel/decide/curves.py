"""What a decision needs of a posterior, whichever way the fit holds it."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from bnprel.checks import Flags, Floats
from bnprel.decide.decision import Context
from bnprel.decide.steps import Steps
from bnprel.doubts import past_the_evidence, warn
from bnprel.posterior.base import Posterior

SEED = 20_221_959
"""Fixed, so that one question always gets one answer."""
_REMEDY = "fit_hazard and fit_competing assume a form, and so can look further"


class Trial(Protocol):
    """A test in which some units run for a set time, and only the failures are counted."""

    def confidence(self, units: int, failures: int) -> float:
        """The chance that the requirement is met, after exactly so many failures."""

    def assurance(self, units: int, failures: int) -> float:
        """The chance of at most so many failures."""

    def draws_left(self, units: int, failures: int) -> float:
        """The number of posterior draws that `confidence` effectively rests on."""


class Curves(ABC):
    """One decision's view of a fit. It gathers the doubts that the answer must carry."""

    def __init__(self, fit: Posterior, end: float) -> None:
        self.fit, self.doubts = fit, list(fit._doubts())
        self.end = end
        """The age past which the posterior says nothing; `inf` if there is none."""

    @abstractmethod
    def steps(self, ages: Floats) -> Steps:
        """Draws on the cells between two or more distinct, sorted, finite ages."""

    @abstractmethod
    def landmarks(self, start: float, end: float, count: int) -> Floats:
        """About `count` ages that follow the curve's fall after `start`.

        The last is `end`, or, if that is infinite, an age by which the curve is spent.
        """

    @abstractmethod
    def chance_above(self, age: float, reliability: float, given: float) -> float:
        """The chance that R(age) / R(given) is at least `reliability`, by the fit's limits."""

    @abstractmethod
    def trials(self, mission: float, reliability: float, durations: Floats) -> list[Trial]:
        """For each duration, a test of the requirement that R(mission) >= `reliability`."""

    @abstractmethod
    def doubt(self, end: float) -> None:
        """Note anything but evidence that an answer about ages up to `end` rests on."""

    def speak_for(self, start: float, end: float) -> None:
        """Refuse ages of which the fit knows nothing, and doubt those that it only assumes."""
        self.doubt(end)

    def is_ageless(self) -> bool:
        """Whether the model itself holds the hazard constant."""
        return False

    def outline(self, start: float, end: float, count: int) -> Floats:
        """Ages between which the hazard can be taken as steady."""
        return self.for_areas(np.append(start, self.landmarks(start, end, count)))[1:]

    def for_areas(self, ages: Floats) -> Floats:
        """A grid, with any more ages that `steps` needs to get the areas within its span right."""
        return ages

    def snapped(self, ages: Floats) -> Floats:
        """Sums of ages, with any that rounding moved off a step of the curve put back on it."""
        return ages

    def require_known(self, steps: Steps, needed: Flags | bool = True) -> None:
        if (silent := np.flatnonzero(steps.silent & needed)).size:
            raise self.silence(steps.ages[silent[0]], steps.ages[silent[-1] + 1])

    def silence(self, start: float, end: float) -> ValueError:
        if end > (reach := self.fit._reach()):
            return ValueError(f"{past_the_evidence(reach, end)}; {_REMEDY}")
        return ValueError(
            f"no unit was watched at some ages between {start:g} and {end:g}, so the evidence does "
            f"not support an answer there; {_REMEDY}"
        )

    def announced(self) -> Context:
        """What every decision carries, once the doubts have been raised as warnings."""
        doubts = tuple(dict.fromkeys(self.doubts))
        for doubt in doubts:
            warn(doubt)
        return {"doubts": doubts, "_unit": self.fit._time_unit(), "_scope": self.fit._scope()}


def unreached(age: float) -> ValueError:
    return ValueError(f"the fit expects no unit to survive to age {age:g}")
