"""The `system` and `survival` commands."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bnprel.cli.command import (
    Command,
    Outcome,
    TableModel,
    add_chains,
    add_data,
    chain_options,
    outcome_of,
    read_data,
)

if TYPE_CHECKING:
    from bnprel.io.columns import Rows
    from bnprel.io.records import Records
    from bnprel.posterior.base import Posterior


def _add_guard(parser: ArgumentParser) -> None:
    purpose = "give the posterior's own limits, which are too narrow when failures are few"
    parser.add_argument("--no-guard", dest="guard", action="store_false", help=purpose)


def _survival_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    _add_guard(parser)
    add_chains(parser)


def fit_rows(records: "Records", rows: "Rows", options: Namespace) -> "Posterior":
    """The `survival` command's fit to some of the table's rows. Only intervals are sampled."""
    from bnprel.survival import fit_survival

    fit: Posterior = fit_survival(records.lifetimes(rows), **chain_options(options))
    return fit


def _survival(options: Namespace) -> Outcome:
    records = read_data(options)
    return outcome_of(fit_rows(records, slice(None), options), records, options)


def _system_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.toml", help="structure, data and priors")
    _add_guard(parser)


def _system(options: Namespace) -> Outcome:
    from bnprel.cli.system_file import SystemFile
    from bnprel.system.system import fit_system

    model = SystemFile(options.model, options)
    try:
        fit = fit_system(
            model.structure,
            model.data,
            priors=model.priors,
            types=model.types,
            fusion=model.fusion,
            threads=options.threads,
        )
    except ValueError as error:
        raise ValueError(f"{options.model}: {error}") from None
    return Outcome(fit, model.inputs, model.readings, model.unit)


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
    _survival,
    TableModel(read_data, fit_rows),
)
