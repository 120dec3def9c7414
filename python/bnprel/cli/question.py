"""What a question is: options that commands share, and their answers from the fit."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection, Sequence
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
    commands: Collection[str] | None = None
    """Those whose fits can answer it, if not all."""


def questions_for(command: str, questions: Sequence[Question]) -> list[Question]:
    return [each for each in questions if each.commands is None or command in each.commands]
