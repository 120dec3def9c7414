"""What a command is, and the arguments that several commands share.

The commands import NumPy and the models only when they run, so that `--help` is quick.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnprel.io.options import COLUMNS, NAMES, SETTINGS, flag

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.io.table import Table
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result

_CHAINS = {
    "draws": "draws to keep from each chain",
    "warmup": "draws to discard at the start of each chain",
    "chains": "the number of chains",
}


@dataclass(frozen=True)
class Outcome:
    fit: "Posterior"
    inputs: list[Path]
    readings: list[str]
    unit: str | None = None
    """The unit of time, if the data names one."""
    results: Sequence["Result"] = ()
    """What the command found besides the fit."""


@dataclass(frozen=True)
class TableModel:
    """How to read a table once, and then fit any of its rows."""

    read: Callable[[Namespace], "Records"]
    fit_rows: Callable[["Records", "Rows", Namespace], "Posterior"]


@dataclass(frozen=True)
class Command:
    purpose: str
    example: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], Outcome]
    by_group: TableModel | None = None
    """What `--by` needs, if the command has it."""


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


def open_table(options: Namespace) -> "Table":
    from bnprel.io.table import read_table

    return read_table(options.data, table_options(options))


def read_data(options: Namespace) -> "Records":
    from bnprel.io.records import read_records

    return read_records(open_table(options), table_options(options))


def outcome_of(
    fit: "Posterior", records: "Records", options: Namespace, results: Sequence["Result"] = ()
) -> Outcome:
    from bnprel.io.text import files_behind

    return Outcome(fit, files_behind(options.data), [records.reading()], records.unit, results)


def add_chains(parser: ArgumentParser) -> None:
    for name, meaning in _CHAINS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning)


def chain_options(options: Namespace) -> dict[str, Any]:
    """A sampler's keyword arguments; those not given keep the model's defaults."""
    given = {name: getattr(options, name) for name in _CHAINS}
    chosen = {name: value for name, value in given.items() if value is not None}
    return chosen | {"rng": options.seed, "threads": options.threads}
