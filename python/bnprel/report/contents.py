"""What the report of a fit holds, and in what order."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import PurePath

from matplotlib.axes import Axes

from bnprel import checks
from bnprel.doubts import with_time_unit
from bnprel.plots.reliability import draw_reliability
from bnprel.plots.style import label_axes
from bnprel.posterior.answers import Answers
from bnprel.posterior.base import Posterior
from bnprel.posterior.chains import FEWEST_EFFECTIVE_DRAWS, MOST_R_HAT, mixing_doubts
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.importance import Importance
from bnprel.posterior.section import Picture, Result, Section
from bnprel.posterior.summary import Table, limits, shortened, tally, with_unit
from bnprel.report.page import TITLE, Page, Part
from bnprel.report.structure import structure_part
from bnprel.report.words import main_answers

_MOST_SMALL_PICTURES = 16
_MOST_ROWS_LISTED = 100
_MOST_FILES_NAMED = 3
_MODELS = {
    "survival": "Life data, with no form assumed",
    "mixture": "Life data",
    "system": "A system, from tests at every level",
    "autopsy": "A system, from teardowns",
    "competing": "Competing failure modes",
    "competing modes": "Some of the competing failure modes",
    "hazard": "A hazard of a given shape",
    "groups": "Groups that may be alike",
    "group": "One group, pooled with those like it",
}


def sections_of(results: object) -> list[Section]:
    expected = "a list of decisions or checks"
    if isinstance(results, Result):
        return [results._section()]
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise checks.wrong_type("results", expected, results)
    given = list(results)
    for result in given:
        if not isinstance(result, Result):
            raise checks.wrong_type("each of results", "a decision or a check", result)
    return [result._section() for result in given]


def fit_page(
    answers: Answers,
    sections: Sequence[Section],
    *,
    title: str | None = None,
    shown_by: str | None = None,
) -> Page:
    fit, own = answers.fit, answers.description
    subject = TITLE if own.title == "Reliability" else own.title
    about = [title and own.title, _MODELS.get(fit._model), _files(fit), tally(*fit._totals())]
    parts = [
        _answer(answers),
        _curves(answers),
        structure_part(answers, [section.key for section in sections]),
        *map(Part, sections),
        _gallery(answers),
        _figures(answers),
        _evidence(answers),
    ]
    return Page(
        title or subject,
        " · ".join(filter(None, about)),
        [part for part in parts if part is not None],
        answers.all_doubts(),
        fit._origin,
        sampled=isinstance(fit, DrawnPosterior),
        shown_by=shown_by,
        worded=partial(with_time_unit, unit=answers.unit),
    )


def _files(fit: Posterior) -> str:
    names = [PurePath(name).name for name, _ in fit._origin.inputs]
    if len(names) > _MOST_FILES_NAMED:
        return f"{names[0]} and {len(names) - 1:,} more files"
    return ", ".join(names)


def _answer(answers: Answers) -> Part:
    headlines, sentences = main_answers(answers)
    note = "" if answers.asked else "No mission time was given, so a round age stands for it. "
    note += (
        "Limits are two-sided: each alone is a one-sided "
        f"{50 + 50 * answers.level:.10g}% limit. They rest on the model below."
    )
    return Part(Section("answer", "The answer", sentences, {}), headlines, note=note)


def _curves(answers: Answers) -> Part:
    fit, level, unit = answers.fit, answers.level, answers.unit
    marked = answers.asked and answers.mission_age <= fit._plot_ages()[0][-1]

    def draw(ax: Axes) -> None:
        fit.plot(ax, level=level, guard=answers.guard, unit=unit or "")
        if marked:
            ax.axvline(answers.mission_age, color="0.3", linestyle=":", linewidth=1)

    caption = f"The share of units still working at each age, with {limits(level)}."
    if answers.observed is not None:
        data = "the records of whole systems" if isinstance(fit, Importance) else "the data"
        caption += f" The points are {data} alone, with no model or prior."
    if marked:
        caption += " The dotted line is the mission time."
    pictures = [Picture(caption, draw), *fit._pictures(answers)]
    return Part(Section("curves", "Curves", [], {}, pictures=pictures))


def _gallery(answers: Answers) -> Part | None:
    fits, member = answers.fit._gallery(), answers.fit._member
    if fits is None:
        weakest = sorted(answers.members, key=lambda name: answers.at_mission[name].mean)
        fits = {name: answers.members[name] for name in weakest}
    if not fits:
        return None

    def draw(name: str, fit: Posterior, ax: Axes) -> None:
        draw_reliability(fit, ax, answers.level, answers.guard, coarse=True)
        label_axes(ax, shortened(name, 24), "Age", "Reliability", answers.unit)
        ax.locator_params(nbins=3)

    shown = list(fits.items())[:_MOST_SMALL_PICTURES]
    words = (
        f"The least reliable comes first, and each has its own scales and {limits(answers.level)}."
    )
    if len(shown) < len(fits):
        words += f" Only the first {len(shown)} are drawn."
    if any(fit._observed() is not None for _, fit in shown):
        words += " Circles and ticks are failures and suspensions from its own tests alone."
    pictures = [Picture(f"Reliability of {name}", partial(draw, name, fit)) for name, fit in shown]
    return Part(Section("members", f"Each {member}", [words], {}), gallery=pictures)


def _tables_are_evidence(answers: Answers) -> bool:
    """A structure describes itself by each node's data and prior, and other models by answers."""
    return isinstance(answers.fit, Importance)


def _figures(answers: Answers) -> Part:
    own = [] if _tables_are_evidence(answers) else answers.description.tables
    tables = [*answers.tables(answers.unit), *own, *answers.model_tables]
    note = "A B-life's estimate is its posterior median."
    if answers.unit:
        note += f" Ages and lives are in {answers.unit}."
    if any("inf" in row for table in tables for row in table.rows):
        note += " “inf” marks a figure that the evidence does not bound."
    return Part(Section("tables", "Tables", [], {}, tables), note=note)


def _evidence(answers: Answers) -> Part:
    fit, own = answers.fit, answers.description
    facts = dict(own.facts)
    if not facts.keys() & {"method", "sampler"}:
        facts["method"] = fit.method
    if (checked := getattr(fit, "diagnostics", None)) is None:
        facts["diagnostics"] = "none; this fit runs no Markov chain of its own"
    else:
        facts["diagnostics"] = (
            f"{'failed' if mixing_doubts(checked) else 'passed'}, with {checked} at worst "
            f"(wanted at least {FEWEST_EFFECTIVE_DRAWS} and at most {MOST_R_HAT})"
        )
    guarded = "guarded against failures not yet seen"
    if not answers.guard:
        facts["limits"] = f"the posterior's own, not {guarded}"
    elif not isinstance(fit, DrawnPosterior):
        facts["limits"] = guarded
    tables = [*(own.tables if _tables_are_evidence(answers) else []), *_listing(answers)]
    return Part(Section("evidence", "Data, prior and method", [], {}, tables), facts=facts)


def _listing(answers: Answers) -> list[Table]:
    """The units themselves, where they are few enough to read."""
    data = answers.observed
    if data is None or len(data) > _MOST_ROWS_LISTED or data.entry.any():
        return []
    units: dict[tuple[float, float], float] = {}
    for after, until, count in zip(data.time, data.until, data.count, strict=True):
        units[after, until] = units.get((after, until), 0) + count
    cells: dict[str, list[str]] = {"failed at": [], "failed within": [], "suspended at": []}
    for (after, until), count in sorted(units.items()):
        kind = "failed at" if until == after else "failed within"
        kind = "suspended at" if until == float("inf") else kind
        age = f"({after:.10g}, {until:.10g}]" if kind == "failed within" else f"{after:.10g}"
        if count:
            cells[kind].append(age if count == 1 else f"{age}\u00a0\u00d7{count:,.0f}")
    rows = [[kind, "; ".join(ages)] for kind, ages in cells.items() if ages]
    title = "The units on the main curve"
    return [Table(title, ["units", with_unit("age", answers.unit)], rows, 2)]
