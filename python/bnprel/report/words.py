"""A fit's main answers in plain words."""

import math

import numpy as np

from bnprel.posterior.answers import Answers
from bnprel.posterior.base import B_LIVES
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.summary import amount, figure, limits
from bnprel.report.page import Headline

_MOST_AGES = 3
_B10 = list(B_LIVES).index("B10")


def percent(chance: float) -> str:
    """With enough digits that nothing short of certainty reads as 0% or 100%."""
    if chance in (0, 1):
        return f"{chance:.0%}"
    if chance < 1e-5:
        return "<0.001%"
    if chance > 1 - 1e-8:
        return ">99.999999%"
    nearest = min(chance, 1 - chance)
    return f"{chance:.{max(1, -math.floor(math.log10(nearest)) - 1)}%}"


def _between(lower: float, upper: float) -> str:
    if lower == np.inf:
        return "past the evidence"
    return f"{figure(lower)} or more" if upper == np.inf else f"{figure(lower)} to {figure(upper)}"


def _past(answers: Answers, age: float) -> str:
    return ", past the evidence" if age > answers.fit._reach() else ""


def _b10(answers: Answers) -> tuple[Headline, str]:
    lives, unit = answers.lives, answers.unit
    life, span = lives.median[_B10], _between(lives.lower[_B10], lives.upper[_B10])
    within = f"{limits(answers.level)}: {span}"
    if life == np.inf:
        return Headline("B10 life", "not reached", "", within), (
            "The B10 life, by which 10% of units have failed, is not reached within the evidence, "
            f"which ends at {amount(figure(answers.fit._reach()), unit)} ({within})."
        )
    past = _past(answers, life)
    return Headline(f"B10 life{past}", figure(life), unit or "", within), (
        f"10% of units are expected to have failed by {amount(figure(life), unit)}, "
        f"the B10 life{past} ({within})."
    )


def _reliability(answers: Answers, place: int) -> tuple[Headline, str]:
    band, age = answers.reliability, answers.ages[place]
    when, mean = amount(f"{age:,.10g}", answers.unit), percent(band.mean[place])
    within = (
        f"{limits(answers.level)}: {percent(band.lower[place])} to {percent(band.upper[place])}"
    )
    label = f"Reliability at {when}"
    sentence = f"{mean} of units are expected to be working at {when} ({within})."
    past = _past(answers, age) if band.mean[place] > 0 else ""
    # A curve with no assumed form stays level past the evidence, which is no estimate.
    stops = not isinstance(answers.fit, DrawnPosterior)
    if band.lower[place] == 0 and (band.mean[place] == 1 or (past and stops)):
        return Headline(label + past, "not known", "", within), (
            f"The evidence cannot support a reliability at {when} ({within})."
        )
    if past:
        label, sentence = label + past, f"Past the evidence, {sentence}"
    elif band.mean[place] == 1 > band.lower[place]:
        # A mean of 1 says only that nothing has failed yet, and a reviewer would take it for more.
        lower = percent(band.lower[place])
        return Headline(label, f"at least {lower}", "", within), (
            f"Nothing in the evidence points to a failure by {when}, which shows a reliability of "
            f"at least {lower} there ({within})."
        )
    return Headline(label, mean, "", within), sentence


def _mean_life(answers: Answers) -> tuple[Headline, str]:
    (life, doubt), unit = answers.mean_life, answers.unit
    within = f"{limits(answers.level)}: {_between(life.lower, life.upper)}"
    centre = life.median if answers.long_tailed else life.mean
    if centre == np.inf or (doubt and life.upper == np.inf):
        return Headline("Mean life", "not known", "", within), (
            f"The evidence bounds the mean life only from below ({within})."
        )
    past = _past(answers, centre)
    sentence = f"The mean life is {figure(centre)}{f' {unit}' if unit else ''}{past} ({within})"
    if answers.long_tailed:
        sentence += "; this is its posterior median, as very long lives cannot be ruled out"
    elif doubt:
        sentence += ", but see the warnings"
    label = "Mean life, in doubt" if doubt and not answers.long_tailed else f"Mean life{past}"
    return Headline(label, figure(centre), unit or "", within), f"{sentence}."


def main_answers(answers: Answers) -> tuple[list[Headline], list[str]]:
    """B10, the reliability at the mission time and the mean life, and then the model's own."""
    fit = answers.fit
    places = range(min(len(answers.ages), _MOST_AGES)) if answers.asked else [answers.mission]
    told = [_b10(answers), *(_reliability(answers, place) for place in places), _mean_life(answers)]
    sentences = [
        *filter(None, [fit._scope()]),
        *(sentence for _, sentence in told),
        *fit._findings(answers),
    ]
    return [told[0][0], told[1][0], told[-1][0]], sentences
