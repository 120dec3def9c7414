"""The chance that a reliability requirement is met."""

from dataclasses import dataclass

from bnprel import checks
from bnprel.decide import asking
from bnprel.decide.decision import Decision
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.section import Section
from bnprel.posterior.summary import chance, share


@dataclass(frozen=True, repr=False, kw_only=True)
class Requirement(Decision):
    probability: float
    """The chance that the reliability is at least `required`."""
    reliability: Estimate
    time: float
    required: float
    given: float

    def _section(self) -> Section:
        found, age = self.reliability, self._age(self.time, given=True)
        start = f" from {self._age(self.given, given=True)}" if self.given else ""
        sentences = [
            f"The chance that the reliability{start} to {age} is at least "
            f"{self.required:.15g} is {asking.percent(self.probability)}.",
            f"That reliability is {chance(found.mean)}, with {share(found.level)} limits of "
            f"{chance(found.lower)} and {chance(found.upper)}.",
        ]
        return self._shown("requirement", "Requirement", sentences)


def requirement_probability(
    fit: Posterior, t: float, reliability: float, *, given: float = 0.0, level: float = 0.95
) -> Requirement:
    """The chance that R(t) is at least `reliability`.

    It is the one-sided level at which the fit's lower limit just meets the requirement, so it
    allows for failures not yet seen wherever those limits do.

    Parameters
    ----------
    given
        An age already survived: the requirement is then on R(t) / R(given).
    level
        That of the limits on R(t) that are shown beside the answer.

    Examples
    --------
    >>> from bnprel import Lifetimes, fit_survival
    >>> fit = fit_survival(Lifetimes([500], failed=[False], count=[59]))
    >>> print(f"{requirement_probability(fit, 500, 0.95).probability:.4f}")
    0.9515
    """
    curves, t, given = asking.curves_of(fit), checks.positive("t", t), asking.age("given", given)
    required, level = asking.probability("reliability", reliability), checks.level(level)
    if t <= given:
        raise ValueError(
            f"t is {t:g}, but it must be after given = {given:g}. t is an age: for a further "
            "mission, pass given + its length"
        )
    curves.speak_for(given, t)
    return Requirement(
        probability=curves.chance_above(t, required, given),
        reliability=fit.reliability(t, level=level, given=given),
        time=t,
        required=required,
        given=given,
        **curves.announced(),
    )
