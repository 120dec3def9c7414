"""The `hazard` command."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bnprel.cli.command import Command, add_chains, chain_options
from bnprel.cli.tables import TableModel, add_data

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.io.table import Table
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result

SHAPES = ("constant", "increasing", "decreasing", "bathtub")
METHODS = ("auto", "exact", "binned", "gibbs", "sip")


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    add("--shape", choices=SHAPES, default="bathtub", help="the hazard's shape (default: bathtub)")
    add("--change-point", type=float, metavar="T", help="the age of the lowest hazard, if known")
    add(
        "--covariates",
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="columns of numbers that multiply the hazard",
    )
    add_chains(parser, METHODS)


def _covariate_columns(table: "Table", options: Namespace) -> dict[str, str]:
    return {
        f"covariate {number}": table.find(name, "--covariates")
        for number, name in enumerate(options.covariates, start=1)
    }


def _fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
    from bnprel.hazard.fit import fit_hazard

    data, origins = records.lifetimes(rows), records.origins(rows)
    covariates = {header: values[origins] for header, values in records.covariates.items()}
    try:
        return fit_hazard(
            data,
            options.shape,
            change_point=options.change_point,
            covariates=covariates or None,
            **chain_options(options),
        )
    except ValueError as error:
        raise ValueError(f"{records.table.source}: {error}") from None


def _shapes(records: "Records", options: Namespace) -> list["Result"]:
    from bnprel.cli.shapes import Shapes
    from bnprel.doubts import warn
    from bnprel.hazard.fit import compare_shapes

    if records.covariates:
        return []
    shapes = Shapes(compare_shapes(records.lifetimes(), threads=options.threads), options.shape)
    for doubt in shapes.doubts():
        warn(doubt)
    return [shapes]


_MODEL = TableModel(_fit_rows, _covariate_columns, results=_shapes)
COMMAND = Command(
    "when burn-in ends and wear-out begins, from one table of lives",
    "examples/burn-in/drives.csv --covariates temperature --at 100 5000",
    _arguments,
    _MODEL.run,
    _MODEL,
)
