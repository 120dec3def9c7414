"""The `competing` command."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bnprel.cli.command import (
    Command,
    Outcome,
    TableModel,
    add_chains,
    add_data,
    chain_options,
    open_table,
    outcome_of,
    table_options,
)

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.posterior.base import Posterior

METHODS = ("auto", "exact", "type2", "mcmc", "gibbs")


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser, without=("mode", "mode_column"))
    add = parser.add_argument
    add(
        "--modes",
        type=int,
        metavar="N",
        help="the number of modes (default: 2, or as many as the causes name)",
    )
    add(
        "--causes",
        metavar="COLUMN",
        help="the column of causes: a name, candidates as a|b, or ? if unknown "
        "(default, without --modes: one called mode or cause)",
    )
    add("--method", choices=METHODS, default="auto", help="the algorithm (default: auto)")
    add_chains(parser)


def read(options: Namespace) -> "Records":
    from bnprel import checks
    from bnprel.io import words
    from bnprel.io.records import read_records

    table, causes = open_table(options), options.causes
    if causes is not None:
        causes = table.find(causes, "--causes")
    elif options.modes is None:
        found = [header for header in table.columns if words.is_usual(header, "mode")]
        if len(found) > 1:
            raise ValueError(
                f"{table.source}: any of {checks.listed(found)} could hold the causes. Name the "
                "column with --causes, or give --modes to use none"
            )
        causes = next(iter(found), None)
    return read_records(table, table_options(options) | {"mode_column": causes})


def fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
    """The fit to some of the table's rows, with the modes that those rows name."""
    from bnprel import checks
    from bnprel.competing.fit import MOST_MODES, fit_competing
    from bnprel.competing.modes import WeibullMode

    data, causes, names = records.lifetimes(rows), None, []
    if "mode" in records.headers and (options.causes is not None or options.modes is None):
        labels = records.table.columns[records.headers["mode"]].labels
        codes = labels.codes[records.origins(rows)]
        named = {code: _candidates(labels.names[code]) for code in set(codes[data.failed].tolist())}
        causes = [named.get(code) for code in codes.tolist()]
        names = sorted({name for candidates in named.values() for name in candidates or ()})
        if len(names) > MOST_MODES:
            raise ValueError(
                f"column {records.headers['mode']!r} names {len(names):,} modes, but the limit is "
                f"{MOST_MODES}: {checks.listed(names)}. Merge some, or give --modes without "
                "--causes"
            )
        _warn_of_twins(names)
    count = len(names) or 2 if options.modes is None else options.modes
    checks.whole("--modes", count, least=max(1, len(names)), most=MOST_MODES)
    others = [f"other {rank}" if names else None for rank in range(1, count - len(names) + 1)]
    modes = [WeibullMode(name=name) for name in (*names, *others)]
    return fit_competing(
        data, modes, causes=causes, method=options.method, **chain_options(options)
    )


def _candidates(cell: str) -> list[str] | None:
    from bnprel.io import status, words

    if not status.spelling(cell) or cell.casefold() in words.UNKNOWN:
        return None
    return [name.strip() for name in cell.split("|") if name.strip()] or None


def _warn_of_twins(names: list[str]) -> None:
    from bnprel.doubts import warn
    from bnprel.io.records import look_alikes

    for first, second in look_alikes(names):
        warn(f"{first!r} and {second!r} look alike, but are read as two modes")


def _run(options: Namespace) -> Outcome:
    records = read(options)
    return outcome_of(fit_rows(records, slice(None), options), records, options)


COMMAND = Command(
    "the Weibull failure modes behind one table of lives",
    "field.csv --causes mode --at 10000",
    _arguments,
    _run,
    TableModel(read, fit_rows),
)
