"""The `competing` command."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bnprel.cli.command import Command, add_chains, chain_options
from bnprel.cli.tables import TableModel, add_data

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.io.table import Table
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
    add_chains(parser, METHODS)


def _causes_column(table: "Table", options: Namespace) -> dict[str, str]:
    from bnprel import checks
    from bnprel.io import words

    if options.causes is not None:
        return {"mode": table.find(options.causes, "--causes")}
    found = [header for header in table.columns if words.is_usual(header, "mode")]
    if options.modes is not None or not found:
        return {}
    if len(found) > 1:
        raise ValueError(
            f"{table.source}: any of {checks.listed(found)} could hold the causes. Name the "
            "column with --causes, or give --modes to use none"
        )
    return {"mode": found[0]}


def _fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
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
    return fit_competing(data, modes, causes=causes, **chain_options(options))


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


_MODEL = TableModel(_fit_rows, _causes_column)
COMMAND = Command(
    "the Weibull failure modes behind one table of lives",
    "field.csv --causes mode --at 10000",
    _arguments,
    _MODEL.run,
    _MODEL,
)
