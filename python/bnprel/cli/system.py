"""The `system` and `survival` commands."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bnprel.cli.command import Command, Outcome, add_data, read_data
from bnprel.survival import fit_survival
from bnprel.system.system import fit_system


def _add_guard(parser: ArgumentParser) -> None:
    purpose = "give the posterior's own limits, which are too narrow when failures are few"
    parser.add_argument("--no-guard", dest="guard", action="store_false", help=purpose)


def _survival_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    _add_guard(parser)


def _survival(options: Namespace) -> Outcome:
    records = read_data(options)
    fit = fit_survival(records.lifetimes(), threads=options.threads)
    return Outcome(fit, [options.data], [records.reading()])


def _system_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.toml", help="structure, data and priors")
    _add_guard(parser)


def _system(options: Namespace) -> Outcome:
    from bnprel.cli.system_file import SystemFile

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
    return Outcome(fit, model.inputs, model.readings)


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
)
