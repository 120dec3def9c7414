"""What a question is: options that every command takes, and their answers from its fit."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result


@dataclass(frozen=True)
class Question:
    add_arguments: Callable[[ArgumentParser], None]
    answer: Callable[["Posterior", Namespace], list["Result"]]
    """Nothing, if none of its options was given."""
