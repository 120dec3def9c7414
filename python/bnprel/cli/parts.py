"""Questions about the parts of a system: which matter most, and which to test next."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bnprel.cli.question import Question

if TYPE_CHECKING:
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result


def _arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("parts of a system").add_argument
    add("--importance", type=float, metavar="T", help="rank the parts by their importance at age T")
    add(
        "--measure",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="birnbaum, criticality, fussell_vesely, risk_achievement or risk_reduction "
        "(default: all)",
    )
    add(
        "--test-next",
        nargs=2,
        type=float,
        metavar=("N", "T"),
        help="rank the nodes by how much N more units would narrow the limits at age T",
    )
    add("--test-next-age", type=float, metavar="T", help="the length of those tests, if shorter")
    add(
        "--test-next-cost",
        nargs="+",
        action="extend",
        metavar="NODE=X",
        help="the nodes to rank, each with the cost of testing one unit",
    )


def _costs(entries: list[str] | None) -> dict[str, float] | None:
    costs = {}
    for entry in entries or ():
        node, _, price = entry.rpartition("=")
        if node in costs:
            raise ValueError(f"--test-next-cost names {node!r} twice")
        try:
            costs[node] = float(price if node else "")
        except ValueError:
            raise ValueError(
                f"--test-next-cost has {entry!r}, but each entry must be like pump=250"
            ) from None
    return costs or None


def _answer(fit: "Posterior", options: Namespace) -> list["Result"]:
    from bnprel.posterior.importance import MEASURES, Importance

    found: list[Result] = []
    if options.importance is not None:
        if not isinstance(fit, Importance):
            raise ValueError(f"--importance needs a system's parts, but this is a {fit._model} fit")
        asked = {"level": options.level, "guard": options.guard}
        found += [
            fit.importance(options.importance, measure=measure, **asked)
            for measure in dict.fromkeys(options.measure or MEASURES)
        ]
    elif options.measure:
        raise ValueError("--measure needs --importance, with the age at which to rank the parts")
    if options.test_next:
        from bnprel.system.next_tests import next_tests
        from bnprel.system.system import SystemFit

        units, age = options.test_next
        if not isinstance(fit, SystemFit):
            raise ValueError(f"--test-next needs a system fit, but this is a {fit._model} fit")
        if not units.is_integer():
            raise ValueError(f"--test-next has N = {units:g}, but it must be a whole number")
        costs, length = _costs(options.test_next_cost), options.test_next_age
        found.append(
            next_tests(fit, age, units=int(units), test_age=length, cost=costs, level=options.level)
        )
    elif options.test_next_cost or options.test_next_age is not None:
        raise ValueError("--test-next-cost and --test-next-age need --test-next")
    return found


QUESTION = Question(_arguments, _answer, commands=("system", "autopsy", "show"))
