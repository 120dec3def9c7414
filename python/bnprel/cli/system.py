"""The `system` and `survival` commands."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bnprel.cli.command import Command, Outcome, add_chains, add_guard, chain_options
from bnprel.cli.tables import TableModel, add_data

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.posterior.base import Posterior


def _survival_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add_guard(parser)
    add_chains(parser)


def _fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
    from bnprel.survival import fit_survival

    fit: Posterior = fit_survival(records.lifetimes(rows), **chain_options(options))
    return fit


def _has_intervals(records: "Records") -> bool:
    units = records.units
    return units.until is not None and bool((units.failed & (units.until > units.time)).any())


def _system_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.toml", help="structure, data and priors")
    add_guard(parser)


def _system(options: Namespace) -> Outcome:
    from bnprel.cli.system_file import SystemFile

    return SystemFile(options.model, options).fitted()


_ONE_POPULATION = TableModel(_fit_rows, draws=_has_intervals)
SYSTEM = Command(
    "a system's reliability, from tests at every level",
    "examples/aircraft/model.toml --at 0.1 0.5",
    _system_arguments,
    _system,
)
SURVIVAL = Command(
    "one population's reliability, from one table of lives",
    "fans.csv --at 1000 5000 --json",
    _survival_arguments,
    _ONE_POPULATION.run,
    _ONE_POPULATION,
)
