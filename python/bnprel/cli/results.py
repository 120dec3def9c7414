"""A command's answers as text, JSON and files."""

import json
import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnprel.cli.command import Outcome
from bnprel.cli.messages import for_command, say
from bnprel.cli.question import Question
from bnprel.doubts import with_time_unit
from bnprel.posterior.answers import fields
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.origin import Origin

_REFITTING = ("draws", "warmup", "method")
"""Options that `show` lacks, but that the command which made its fit had."""


@dataclass(frozen=True)
class Output:
    """Of `text` and `record`, only the one that was asked for need be filled in."""

    text: str
    record: dict[str, Any]
    doubts: Sequence[str]
    worded: Callable[[str], str]
    """A doubt as the command shows it."""
    write_files: Callable[[Sequence[str]], None]
    """It is given every doubt, as it was raised."""


def output(
    outcome: Outcome, origin: Origin, questions: Sequence[Question], options: Namespace
) -> Output:
    """A saved fit keeps the origin that it has, and `origin` then says only what showed it."""
    fit, showing = outcome.fit, options.command == "show"
    if not showing:
        fit._origin = origin
    unit = unit_label(options.unit, fit._origin.unit)
    answers = fit._answers(options.at, options.level, options.guard, unit)
    fit._origin = replace(fit._origin, unit=answers.unit)
    seed = fit._origin.seed if origin.seed is None else origin.seed
    asking = Namespace(**vars(options) | {"seed": seed})
    asked = [found for question in questions for found in question.answer(fit, asking)]
    sections = [found._section() for found in (*outcome.results, *asked)]
    worded = wording([*vars(options), *_REFITTING * showing], answers.unit)

    def write_files(doubts: Sequence[str]) -> None:
        # The fit goes first, since the others can be made from it.
        if options.save:
            fit.save(options.save)
        if options.csv:
            from bnprel.report.export import quantity_columns, section_quantities, write_csv

            more = [quantity for section in sections for quantity in section_quantities(section)]
            write_csv(options.csv, quantity_columns([*answers.quantities(), *more]))
        if options.report:
            from bnprel.report.contents import fit_page

            shown_by = origin.command if showing else None
            page = fit_page(answers, sections, title=options.title, shown_by=shown_by)
            replace(page, doubts=doubts, worded=worded).write(options.report)

    text, record = "", {}
    if options.json:
        record = answers.record() | {section.key: section.record for section in sections}
    else:
        text = "\n\n".join([answers.text(), *(section.text() for section in sections)])
    doubts = [*answers.all_doubts(), *(doubt for section in sections for doubt in section.doubts)]
    return Output(text, record | {"seed": fit._origin.seed}, doubts, worded, write_files)


def unit_label(given: str | None, known: str | None) -> str:
    if given and known and given.casefold() != known.casefold():
        say(f"note: ages in {known!r} are labelled {given!r}, but not converted")
    return (known or "") if given is None else given


def wording(options: Sequence[str], unit: str | None) -> Callable[[str], str]:
    return lambda doubt: with_time_unit(for_command(doubt, options), unit)


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(strict(record), allow_nan=False, indent=2)


def strict(value: Any) -> Any:
    """Plain JSON values, with null for an infinite number, which JSON cannot hold."""
    if isinstance(value, Estimate):
        return strict(fields(value))
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value
