"""The `hazard` command."""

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

SHAPES = ("constant", "increasing", "decreasing", "bathtub")
METHODS = ("auto", "exact", "binned", "gibbs", "sip")


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    add("--shape", choices=SHAPES, default="bathtub", help="the hazard's shape (default bathtub)")
    add("--change-point", type=float, metavar="T", help="the age of the lowest hazard, if known")
    add(
        "--covariates",
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="columns of numbers that multiply the hazard",
    )
    add("--method", choices=METHODS, default="auto", help="the algorithm (default auto)")
    add_chains(parser)


def read(options: Namespace) -> "Records":
    from bnprel.io.records import read_records

    table = open_table(options)
    covariates = {
        f"covariate {number}": table.find(name, "--covariates")
        for number, name in enumerate(options.covariates, start=1)
    }
    return read_records(table, table_options(options), covariates)


def fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
    """The fit to some of the table's rows."""
    from bnprel.hazard.fit import fit_hazard

    data, origins = records.lifetimes(rows), records.origins(rows)
    covariates = {header: values[origins] for header, values in records.covariates.items()}
    try:
        return fit_hazard(
            data,
            options.shape,
            change_point=options.change_point,
            covariates=covariates or None,
            method=options.method,
            **chain_options(options),
        )
    except ValueError as error:
        raise ValueError(f"{records.table.source}: {error}") from None


def _run(options: Namespace) -> Outcome:
    from bnprel.cli.shapes import Shapes
    from bnprel.doubts import warn
    from bnprel.hazard.fit import compare_shapes

    records = read(options)
    fit = fit_rows(records, slice(None), options)
    if records.covariates:
        return outcome_of(fit, records, options)
    shapes = Shapes(compare_shapes(records.lifetimes(), threads=options.threads), options.shape)
    for doubt in shapes.doubts():
        warn(doubt)
    return outcome_of(fit, records, options, [shapes])


COMMAND = Command(
    "when burn-in ends and wear-out begins, from one table of lives",
    "examples/burn-in/drives.csv --covariates temperature --at 100 5000",
    _arguments,
    _run,
    TableModel(read, fit_rows),
)
