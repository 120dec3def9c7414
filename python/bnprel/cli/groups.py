"""The `groups` command."""

from argparse import ArgumentParser, Namespace
from typing import Any

from bnprel import checks
from bnprel.cli.command import Command, Outcome, add_chains, add_data, chain_options
from bnprel.groups.fit import METHODS, fit_groups
from bnprel.groups.posterior import GroupsFit
from bnprel.groups.reading import read_groups

_COLUMNS = {
    "by": "each row's group",
    "failures": "numbers of failures, in a table of totals",
    "exposure": "total times in service, in a table of totals",
}


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    for role, holds in _COLUMNS.items():
        add(f"--{role}", metavar="COLUMN", help=f"the column that holds {holds}")
    pair: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("SHAPE", "SCALE")}
    add("--base", **pair, help="the inverse-gamma base (default: learned)")
    sharing = parser.add_mutually_exclusive_group().add_argument
    sharing("--concentration", type=float, metavar="X", help="a known one; inf for no sharing")
    sharing("--concentration-prior", **pair, help="a gamma prior on it (default: 2 2)")
    wear = parser.add_mutually_exclusive_group().add_argument
    wear("--shape", type=float, default=1.0, metavar="X", help="the Weibull shape (default: 1)")
    wear("--learn-shape", action="store_true", help="learn the Weibull shape")
    add("--mtbf", type=float, metavar="X", help="judge the groups against this, not the fleet")
    add("--method", choices=METHODS, default="auto", help="the algorithm (default: auto)")
    add_chains(parser)


def _distribution(family: str, pair: list[float] | None) -> Any:
    if pair is None:
        return None
    from scipy import stats

    return getattr(stats, family)(pair[0], scale=pair[1])


def _run(options: Namespace) -> Outcome:
    target = None if options.mtbf is None else checks.positive("--mtbf", options.mtbf)
    roles = [*_COLUMNS, "time", "status", "count", "entry"]
    reading = read_groups(options.data, **{role: getattr(options, role) for role in roles})
    fit = fit_groups(
        reading.data,
        base=_distribution("invgamma", options.base),
        concentration=_distribution("gamma", options.concentration_prior) or options.concentration,
        shape=None if options.learn_shape else options.shape,
        method=options.method,
        **chain_options(options),
    )
    return Outcome(GroupsFit(fit._solution, target), [options.data], [reading.description])


COMMAND = Command(
    "each group's MTBF, pooled with the groups that are like it",
    "examples/air-conditioners/lives.csv --at 10 50",
    _arguments,
    _run,
)
