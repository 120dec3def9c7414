"""A test that would demonstrate a requirement, given the evidence that there already is."""

from dataclasses import asdict, dataclass

from bnprel import checks
from bnprel.decide import asking
from bnprel.decide.asking import percent
from bnprel.decide.decision import Decision
from bnprel.decide.guarded import GuardedCurves
from bnprel.decide.plans import FEWEST_DRAWS, LONGEST, MOST_FAILURES, MOST_UNITS, Plan, Planner
from bnprel.posterior.base import Posterior
from bnprel.posterior.section import Section
from bnprel.posterior.summary import Table, counted, figure, share, with_unit

_ENOUGH_DRAWS = 200
_HOPELESS = 0.05
_OTHER_LENGTHS = (0.5, 1, 2, 3)


@dataclass(frozen=True, repr=False, kw_only=True)
class Demonstration(Decision):
    units: int
    """0 if the evidence already shows the requirement."""
    duration: float
    failures: int
    """The most that are allowed."""
    confidence: float
    """The chance that the requirement is met, after a pass with all the failures allowed."""
    assurance: float
    """The chance of passing."""
    classical_units: int | None
    """Those of a binomial test, one mission long, that uses no other evidence."""
    present_confidence: float
    required_confidence: float
    time: float
    required: float
    alternatives: tuple[Plan, ...]

    def _section(self) -> Section:
        sentences = [
            f"The aim is to show a reliability of {self.required:.15g} at "
            f"{self._age(self.time, given=True)} with {share(self.required_confidence)} "
            f"confidence. The evidence so far gives {percent(self.present_confidence)}"
            + ("." if self.units else ", so no test is needed.")
        ]
        if self.units:
            allowed = f"at most {counted(self.failures, 'failure')}" if self.failures else None
            short = ", which is not enough" if self.confidence < self.required_confidence else ""
            sentences += [
                f"Test {counted(self.units, 'unit')} to {self._age(self.duration)}, and allow "
                f"{allowed or 'no failure'}.",
                f"A pass gives {percent(self.confidence)} confidence{short}.",
                f"The chance of passing is {percent(self.assurance)}.",
            ]
        if self.classical_units is not None:
            saved = self.classical_units - self.units
            gap = f"{abs(saved):,} {'more' if saved > 0 else 'fewer'}" if saved else "as many"
            sentences.append(
                "The classical test, which is one mission long and ignores the evidence, takes "
                f"{counted(self.classical_units, 'unit')}{f': {gap}' if self.units else ''}."
            )
        rows = [
            [
                f"{each.units:,}",
                figure(each.duration),
                f"{each.failures:,}",
                percent(each.assurance),
            ]
            for each in self.alternatives
        ]
        header = ["units", with_unit("to age", self._unit), "failures allowed", "chance of passing"]
        tables = [Table("Plans that would show it", header, rows, 0)] if rows else []
        return self._shown("demonstration", "Demonstration test", sentences, tables)


def plan_demonstration(
    fit: Posterior,
    t: float,
    reliability: float,
    *,
    confidence: float = 0.95,
    failures: int = 0,
    duration: float | None = None,
    units: int | None = None,
    max_units: int | None = None,
    assurance: float | None = None,
) -> Demonstration:
    """The fewest new units whose test, with the fit's evidence, would show R(t) >= `reliability`.

    Parameters
    ----------
    confidence
        The chance that the requirement is met, which a pass must give.
    failures
        The most failures that still pass.
    duration
        The age to which each unit is tested; `t` by default.
    units
        Evaluate the plan with this many units, instead of searching.
    max_units
        Find the shortest test of this many units instead.
    assurance
        Allow more failures, and so more units, until the chance of passing is at least this.

    Examples
    --------
    >>> from bnprel import Lifetimes, fit_survival
    >>> fit = fit_survival(Lifetimes([500], failed=[False], count=[40]))
    >>> plan = plan_demonstration(fit, 500, 0.95)
    >>> plan.units, plan.classical_units
    (19, 59)
    """
    curves, t = asking.curves_of(fit), checks.positive("t", t)
    required = asking.probability("reliability", reliability, certainty="no test can show")
    confidence = asking.probability("confidence", confidence, certainty="no test can give")
    failures = checks.whole("failures", failures, most=MOST_FAILURES)
    length = t if duration is None else checks.positive("duration", duration)
    if assurance is not None:
        assurance = asking.probability("assurance", assurance, certainty="no test can promise")
    if units is not None:
        units = checks.whole("units", units, least=failures + 1, most=MOST_UNITS)
    if max_units is not None:
        max_units = checks.whole("max_units", max_units, least=failures + 1, most=MOST_UNITS)
    if sum(each is not None for each in (units, max_units, assurance)) > 1:
        raise ValueError("give at most one of units, max_units and assurance")
    if max_units is not None and duration is not None:
        raise ValueError("max_units asks for the shortest duration, so leave duration out")

    curves.speak_for(0.0, max(t, length))
    planner = Planner(curves, t, required, confidence)
    present = curves.chance_above(t, required, 0.0)
    if units is not None:
        plan = planner.evaluate(units, length, failures)
    elif present >= confidence:
        plan = Plan(0, 0.0, 0, present, 1.0)
    else:
        plan = _search(planner, present, length, failures, max_units, assurance)
    if plan.units:
        _doubt(planner, plan, max(t, length))
    return Demonstration(
        **asdict(plan),
        classical_units=planner.classical(plan.failures),
        present_confidence=present,
        required_confidence=confidence,
        time=t,
        required=required,
        alternatives=_alternatives(planner, plan) if present < confidence else (),
        **curves.announced(),
    )


def _search(
    planner: Planner,
    present: float,
    duration: float,
    failures: int,
    max_units: int | None,
    assurance: float | None,
) -> Plan:
    if max_units is not None:
        plan = planner.shortest(max_units, failures)
        test = f"of {counted(max_units, 'unit')}, up to {LONGEST} missions long,"
    elif assurance is not None:
        plan = planner.likely(duration, failures, assurance)
        test = f"to age {duration:g} that has a {share(assurance)} chance of passing"
    else:
        plan, test = planner.smallest(duration, failures), f"to age {duration:g}"
    if plan is not None:
        return plan
    formless = isinstance(planner.curves, GuardedCurves)
    why = f"The evidence gives the requirement itself a chance of {percent(present)}"
    if formless and max_units is not None:
        why = "With no form of distribution assumed, a longer test cannot stand in for more units"
    elif duration < planner.mission:
        why += f", and a test that stops short of age {planner.mission:g} says little of the rest"
    elif formless and assurance is None:
        why += f", and it would take more than {MOST_UNITS:,} units or a change of design"
    elif assurance is None and max_units is None:
        why += ", and too few of the fit's draws agree with a test that could overturn that"
    raise ValueError(
        f"no test {test} can show a reliability of {planner.required:.15g} at age "
        f"{planner.mission:g} with {share(planner.confidence)} confidence. {why}"
    )


def _doubt(planner: Planner, plan: Plan, checked: float) -> None:
    curves = planner.curves
    if plan.duration > checked:
        curves.speak_for(0.0, plan.duration)
    left = planner.trial(plan.duration).draws_left(plan.units, plan.failures)
    if left < FEWEST_DRAWS:
        raise ValueError(
            f"{counted(plan.failures, 'failure')} in {counted(plan.units, 'unit')} would be so far "
            "from what the fit expects that its draws cannot tell what that would show. The chance "
            f"of passing is {percent(plan.assurance)}"
        )
    if left < _ENOUGH_DRAWS:
        curves.doubts.append(
            f"only about {left:.0f} of the fit's draws agree with such a test, so the plan is "
            "rough. Fit again with more draws="
        )
    if plan.assurance < _HOPELESS:
        curves.doubts.append(
            f"the evidence gives the test little chance of passing: {percent(plan.assurance)}"
        )
    if plan.duration > planner.mission and isinstance(curves, GuardedCurves):
        curves.doubts.append(
            "with no form of distribution assumed, testing past the mission saves no units, and "
            "only makes a pass less likely"
        )


def _alternatives(planner: Planner, plan: Plan) -> tuple[Plan, ...]:
    """With more or fewer failures allowed; and, where that can save units, for other lengths."""
    choices = {(plan.duration, allowed) for allowed in (0, 1, 2, 3, plan.failures)}
    if not isinstance(planner.curves, GuardedCurves):
        lengths = [planner.mission * multiple for multiple in _OTHER_LENGTHS]
        reach = planner.curves.fit._reach()
        choices |= {(length, plan.failures) for length in lengths if length <= reach}
    planner.prepare(length for length, _ in choices)
    return tuple(filter(None, (planner.smallest(*choice) for choice in sorted(choices))))
