"""The part of a report that any fit with a structure has."""

from collections.abc import Collection
from dataclasses import replace

from bnprel.doubts import set_aside, with_time_unit
from bnprel.plots.rows import plot_bars
from bnprel.posterior.answers import Answers
from bnprel.posterior.importance import Importance
from bnprel.posterior.ranking import leading
from bnprel.posterior.section import Picture, Section
from bnprel.posterior.summary import amount
from bnprel.report.diagram import block_diagram
from bnprel.report.page import Part
from bnprel.report.words import percent

_MOST_PARTS_WEIGHED = 500
"""Importance takes thousands of draws of every part."""


def structure_part(answers: Answers, other_keys: Collection[str]) -> Part | None:
    """`other_keys` are those of the report's other sections, which it does not repeat."""
    fit = answers.fit
    if not isinstance(fit, Importance):
        return None
    when = amount(f"{answers.mission_age:,.10g}", answers.unit)
    own, place = answers.reliability, answers.mission
    figures = {name: _figure(band.mean, band.lower) for name, band in answers.at_mission.items()}
    figures |= {part: figures[kind] for part, kind in fit._parts.type_of.items()}
    figures[fit.structure.name] = _figure(own.mean[place], own.lower[place])
    diagram = block_diagram(fit.structure, figures)
    words = [
        "The system works while a path of working parts runs from left to right. "
        f"Each figure is a reliability at {when}."
    ]
    if any(figure.startswith("≥") for figure in figures.values()):
        words.append("Where nothing points to a failure by then, ≥ gives the lower limit.")
    pictures, parts = [], fit.structure.components
    if 1 < len(parts) <= _MOST_PARTS_WEIGHED and "birnbaum" not in other_keys:
        pictures.append(_importance(fit, answers))
    if (causes := getattr(fit, "cause_probabilities", None)) is not None and causes.any():
        pictures.append(_causes(dict(zip(parts, causes.sum(axis=0), strict=True))))
    return Part(Section("structure", "Structure", words, {}, pictures=pictures), diagram=diagram)


def _figure(mean: float, lower: float) -> str:
    return f"≥{percent(lower).removeprefix('>')}" if mean == 1 > lower else percent(mean)


def _importance(fit: Importance, answers: Answers) -> Picture:
    # Its doubts go in the caption.
    with set_aside([]):
        found = fit.importance(answers.mission_age, level=answers.level, guard=answers.guard)
    section, doubts = (
        found._section(),
        [with_time_unit(doubt, answers.unit) for doubt in found._doubts],
    )
    picture = section.pictures[0]
    return replace(picture, caption=" ".join([picture.caption, *section.sentences, *doubts]))


def _causes(blame: dict[str, float]) -> Picture:
    shown, remark = leading(dict(sorted(blame.items(), key=lambda part: -part[1])))
    return Picture(
        f"The expected number of teardowns in which each part was the last to fail.{remark}",
        lambda ax: plot_bars(ax, shown, "What stopped the system", "Failed systems"),
        rows=len(shown),
    )
