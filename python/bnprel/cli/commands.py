"""Each command's own arguments, and how it gets from files to a fit."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bnprel.io.lifetimes import Records, read_records
from bnprel.io.model_file import ModelFile
from bnprel.posterior.base import Posterior
from bnprel.system.survival import fit_survival
from bnprel.system.system import fit_system

_COLUMNS = {
    "time": "ages",
    "status": "whether each unit failed",
    "count": "the units in each row",
    "entry": "the ages at which watching began",
}


@dataclass(frozen=True)
class Outcome:
    fit: Posterior
    inputs: list[Path]
    readings: list[str]


@dataclass(frozen=True)
class Command:
    purpose: str
    example: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], Outcome]


def _add_data(parser: ArgumentParser) -> None:
    parser.add_argument("data", type=Path, metavar="DATA", help="a CSV file with a header row")
    for role, holds in _COLUMNS.items():
        parser.add_argument(f"--{role}", metavar="COLUMN", help=f"the column that holds {holds}")


def _read_data(options: Namespace) -> Records:
    return read_records(options.data, **{role: getattr(options, role) for role in _COLUMNS})


def _add_guard(parser: ArgumentParser) -> None:
    purpose = "give the posterior's own limits, which are too narrow when failures are few"
    parser.add_argument("--no-guard", dest="guard", action="store_false", help=purpose)


def _survival_arguments(parser: ArgumentParser) -> None:
    _add_data(parser)
    _add_guard(parser)


def _survival(options: Namespace) -> Outcome:
    records = _read_data(options)
    fit = fit_survival(records.lifetimes(), threads=options.threads)
    return Outcome(fit, [options.data], [records.reading()])


def _system_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.toml", help="structure, data and priors")
    _add_guard(parser)


def _system(options: Namespace) -> Outcome:
    model = ModelFile(options.model)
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


COMMANDS = {
    "system": Command(
        "a system's reliability, from tests at every level",
        "examples/aircraft/model.toml --at 0.1 0.5",
        _system_arguments,
        _system,
    ),
    "survival": Command(
        "one population's reliability, from one table of lives",
        "fans.csv --at 1000 5000 --json",
        _survival_arguments,
        _survival,
    ),
}
