"""`--by COLUMN`: one fit for each group of a table's rows, and one table of answers."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from bnprel.cli.command import Source
from bnprel.cli.question import Question
from bnprel.cli.results import Output, unit_label, wording
from bnprel.cli.tables import TableModel
from bnprel.io.options import flag
from bnprel.posterior.origin import Origin
from bnprel.running import Runner

if TYPE_CHECKING:
    from bnprel.each.table import FleetTable


def _check(options: Namespace, questions: Sequence[Question]) -> None:
    """Refuse what only one fit could answer."""
    asking = ArgumentParser()
    for question in questions:
        question.add_arguments(asking)
    for name, default in (vars(asking.parse_args([])) | {"save": None}).items():
        if getattr(options, name) != default:
            raise ValueError(
                f"{flag(name)} is for one fit, but --by makes a table of many; give it one "
                "group's rows"
            )


def fit_apart(
    model: TableModel, questions: Sequence[Question], options: Namespace
) -> tuple["FleetTable", Source]:
    from bnprel.each.answers import Asked
    from bnprel.each.spread import tabulate

    _check(options, questions)
    asked = Asked.checked(0.1, options.at, options.level, options.guard)
    records = model.read(options)
    # Left open, these become each group's own.
    each = Namespace(**vars(options) | {"seed": None, "threads": None})
    table = tabulate(
        (
            (name, partial(model.fit_rows, records, rows, each))
            for name, rows in records.rows_by_group().items()
        ),
        asked,
        heading=records.headers["by"],
        keep_fits=False,
        rng=options.seed,
        runner=Runner(options.threads),
    )
    if len(table.errors) == len(table):
        name, error = next(iter(table.errors.items()))
        raise ValueError(f"no group could be fitted. For {name!r}: {error}")
    return table, model.source(records, options)


def output(table: "FleetTable", origin: Origin, options: Namespace) -> Output:
    unit = unit_label(options.unit, origin.unit) or None
    worded = wording(list(vars(options)), unit)
    table = table._reworded(worded)
    section = table._section()

    def write_files(doubts: Sequence[str]) -> None:
        if options.csv:
            table.to_csv(options.csv)
        if options.report:
            from bnprel.report.page import TITLE, Page, Part

            parts = [Part(section, note=f"Ages and lives are in {unit}." if unit else "")]
            about = f"The {options.command} model, with its default prior, for each group by itself"
            page = Page(options.title or TITLE, about, parts, doubts, origin, worded=worded)
            page.write(options.report)

    totals = {key: sum(filter(None, section.record[key])) for key in ("failures", "suspensions")}
    record = {"bnprel": origin.release, "model": options.command, "unit": unit, "data": totals}
    answers = {section.key: section.record, "seed": origin.seed}
    text = "" if options.json else section.text()
    return Output(text, {**record, **answers}, section.doubts, worded, write_files)
