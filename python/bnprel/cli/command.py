"""What a command is, and what several commands share.

A command imports NumPy and its model only when it runs, so that `--help` is quick.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bnprel.cli.tables import TableModel
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result

_CHAINS = {
    "draws": "draws to keep from each chain",
    "warmup": "draws to discard at the start of each chain",
    "chains": "the number of chains",
}


@dataclass(frozen=True)
class Source:
    """What a command's answers were made from."""

    inputs: list[Path]
    readings: list[str]
    unit: str | None = None
    """The unit of time, if the data names one."""
    seeded: bool = True
    """Whether fitting drew random numbers."""


@dataclass(frozen=True)
class Outcome:
    fit: "Posterior"
    source: Source
    results: Sequence["Result"] = ()
    """What the command found besides the fit."""


@dataclass(frozen=True)
class Command:
    purpose: str
    example: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], Outcome]
    by_group: "TableModel | None" = None
    """What `--by` needs, if the command has it."""


def add_guard(parser: ArgumentParser) -> None:
    purpose = "the posterior's own limits, which can be too narrow when failures are few"
    parser.add_argument("--no-guard", dest="guard", action="store_false", help=purpose)


def add_chains(parser: ArgumentParser, methods: Sequence[str] = ()) -> None:
    if methods:
        purpose = "the algorithm (default: auto)"
        parser.add_argument("--method", choices=methods, default="auto", help=purpose)
    for name, meaning in _CHAINS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning)


def chain_options(options: Namespace) -> dict[str, Any]:
    """A sampler's keyword arguments; those not given keep the model's defaults."""
    given = {name: getattr(options, name, None) for name in (*_CHAINS, "method")}
    chosen = {name: value for name, value in given.items() if value is not None}
    return chosen | {"rng": options.seed, "threads": options.threads}


def member_of(fit: "Posterior", option: str, name: str) -> "Posterior":
    if not hasattr(fit, "__getitem__"):
        raise ValueError(
            f"{option} is {name!r}, but a {fit._model} fit has no members, such as parts or groups"
        )
    try:
        member: Posterior = fit[name]
    except KeyError as error:
        raise ValueError(str(error)) from None
    return member._descended_from(fit)
