"""The `show` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bnprel.cli.command import Command, Outcome, Source, add_guard, member_of
from bnprel.cli.outputs import spare_sources


def _arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", type=Path, metavar="FILE", help="a fit written by --save, or by save in Python")
    add("--node", metavar="NAME", help="answer for one part, block, failure mode or group")
    add_guard(parser)


def _run(options: Namespace) -> Outcome:
    from bnprel.posterior.base import load
    from bnprel.posterior.summary import tally

    if str(options.fit) == "-":
        raise ValueError("a saved fit cannot come from standard input; name its file")
    fit = whole = load(options.fit)
    spare_sources(options, (checksum for _, checksum in whole._origin.inputs))
    if options.node is not None:
        fit = member_of(whole, "--node", options.node)
    reading = f"{options.fit}: a saved {whole._model} fit of {tally(*whole._totals())}"
    return Outcome(fit, Source([options.fit], [reading], seeded=False))


COMMAND = Command(
    "new answers from a saved fit, without fitting again",
    "aircraft.bnprel --node propulsion --at 0.5 --report propulsion.html",
    _arguments,
    _run,
)
