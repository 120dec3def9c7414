"""What a command is, and the arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnprel.io.lifetimes import Records, read_records
from bnprel.io.table import read_table
from bnprel.posterior.base import Posterior

_COLUMNS = {
    "time": "ages",
    "status": "whether each unit failed",
    "count": "the units in each row",
    "entry": "the ages at which watching began",
}
_CHAINS = {
    "draws": "draws to keep from each chain",
    "warmup": "draws to discard at the start of each chain",
    "chains": "the number of chains",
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


def add_data(parser: ArgumentParser) -> None:
    parser.add_argument("data", type=Path, metavar="DATA", help="a CSV file with a header row")
    for role, holds in _COLUMNS.items():
        parser.add_argument(f"--{role}", metavar="COLUMN", help=f"the column that holds {holds}")


def read_data(options: Namespace, **more: str | None) -> Records:
    named = {role: getattr(options, role) for role in _COLUMNS}
    return read_records(read_table(options.data), **named, **more)


def add_chains(parser: ArgumentParser) -> None:
    for name, meaning in _CHAINS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning)


def chain_options(options: Namespace) -> dict[str, Any]:
    """A sampler's keyword arguments; those not given keep the model's defaults."""
    given = {name: getattr(options, name) for name in _CHAINS}
    chosen = {name: value for name, value in given.items() if value is not None}
    return chosen | {"rng": options.seed, "threads": options.threads}
