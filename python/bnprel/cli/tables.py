"""Commands that fit one table: their options for reading it, and the way from it to a fit."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnprel.cli.command import Outcome, Source
from bnprel.io.options import COLUMNS, NAMES, SETTINGS, flag

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.io.table import Table
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result


def add_data(parser: ArgumentParser, without: Collection[str] = ()) -> None:
    purpose = "a CSV, TSV, xlsx, xls or ods file, or - for standard input"
    parser.add_argument("data", type=Path, metavar="DATA", help=purpose)
    add = parser.add_argument_group(
        "reading the table", "Usual headers need none of these; an error names any that is needed."
    ).add_argument
    for name, holds in COLUMNS.items():
        if name not in without:
            add(flag(name), metavar="COLUMN", help=holds)
    for name, (placeholder, meaning) in SETTINGS.items():
        if placeholder is None:
            add(flag(name), action="store_true", help=meaning)
        elif name == "failed_value":
            add(flag(name), action="append", metavar=placeholder, help=meaning)
        elif name not in without:
            add(flag(name), metavar=placeholder, help=meaning)


def table_options(options: Namespace) -> dict[str, Any]:
    """The options for reading that the command has, with `by` if it has that."""
    return {name: getattr(options, name, None) for name in (*NAMES, "by")}


@dataclass(frozen=True)
class TableModel:
    """How to read a table once, and then fit any of its rows."""

    fit_rows: Callable[["Records", "Rows", Namespace], "Posterior"]
    own_columns: Callable[["Table", Namespace], dict[str, str]] = lambda table, options: {}
    """The header for each role that only this model has."""
    draws: Callable[["Records"], bool] = lambda records: True
    """Whether fitting them draws random numbers."""
    results: Callable[["Records", Namespace], Sequence["Result"]] = lambda records, options: ()
    """What is found besides a fit of the whole table."""

    def read(self, options: Namespace) -> "Records":
        from bnprel.io.records import read_records
        from bnprel.io.table import read_table

        table = read_table(options.data, table_options(options))
        return read_records(table, table_options(options), self.own_columns(table, options))

    def source(self, records: "Records", options: Namespace) -> Source:
        from bnprel.io.text import files_behind

        inputs = files_behind(options.data)
        return Source(inputs, [records.reading()], records.unit, self.draws(records))

    def run(self, options: Namespace) -> Outcome:
        records = self.read(options)
        fit = self.fit_rows(records, slice(None), options)
        return Outcome(fit, self.source(records, options), self.results(records, options))
