"""`--check` and `--score`: whether the fit agrees with its data, and how well it predicts."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bnprel.cli.question import Question

if TYPE_CHECKING:
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result


def _add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("checking the model").add_argument
    add("--check", action="store_true", help="compare the data with data drawn from the fit")
    add("--score", action="store_true", help="a leave-one-out score, to compare models by")


def _answer(fit: "Posterior", options: Namespace) -> list["Result"]:
    results: list[Result] = []
    seed = options.seed or 0
    if options.check:
        from bnprel.checking.check import check_fit

        results.append(check_fit(fit, level=options.level, rng=seed))
    if options.score:
        from bnprel.checking.validate import cross_validate

        results.append(cross_validate(fit, rng=seed))
    return results


QUESTION = Question(_add_arguments, _answer)
