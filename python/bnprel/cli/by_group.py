"""`--by COLUMN`: one fit for each group of a table's rows, and one table of answers."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from bnprel.cli.command import TableModel
from bnprel.cli.question import Question
from bnprel.cli.results import as_json

if TYPE_CHECKING:
    from bnprel.each.table import FleetTable
    from bnprel.io.records import Records
    from bnprel.posterior.origin import Origin
    from bnprel.posterior.section import Section


def check_options(options: Namespace, questions: Sequence[Question]) -> None:
    """Refuse what only one fit could answer."""
    asking = ArgumentParser()
    for question in questions:
        question.add_arguments(asking)
    for name, default in (vars(asking.parse_args([])) | {"save": None}).items():
        if getattr(options, name) != default:
            raise ValueError(
                f"--{name.replace('_', '-')} is for one fit, but --by makes a table of many; "
                "give it one group's rows"
            )


def fit_groups_apart(model: TableModel, options: Namespace) -> tuple["FleetTable", "Records"]:
    from bnprel.each.answers import Asked
    from bnprel.each.spread import tabulate
    from bnprel.running import Runner

    asked = Asked.checked(0.1, options.at, options.level, getattr(options, "guard", True))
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
    return table, records


def deliver(
    table: "FleetTable", section: "Section", options: Namespace, origin: "Origin", doubts: list[str]
) -> str:
    """Writes the files that were asked for, and returns what to print."""
    if options.csv:
        table.to_csv(options.csv)
    if options.report:
        from bnprel.report.page import Page, Part

        note = f"Ages and lives are in {origin.unit}." if origin.unit else ""
        repeating = {"version": f"bnprel {origin.release}"}
        repeating |= {} if origin.seed is None else {"seed": str(origin.seed)}
        about = f"The {options.command} model, with its default prior, for each group by itself"
        title, parts = options.title or "Reliability report", [Part(section, note=note)]
        Page(title, about, parts, doubts, origin, repeating).write(options.report)
    if not options.json:
        return section.text()
    totals = {key: sum(filter(None, section.record[key])) for key in ("failures", "suspensions")}
    record: dict[str, object] = {
        "bnprel": origin.release,
        "model": options.command,
        "unit": origin.unit,
    }
    record |= {"data": totals, section.key: section.record}
    return as_json(record | {"seed": origin.seed, "warnings": doubts})
