"""The `groups` command."""

from argparse import ArgumentParser, Namespace
from typing import Any

from bnprel.cli.command import Command, Outcome, Source, add_chains, add_guard, chain_options
from bnprel.cli.tables import add_data, table_options

METHODS = ("auto", "exact", "gibbs")
_COLUMNS = {
    "by": "each row's group",
    "exposure": "total times in service, in a table of totals with --failures",
}


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser, without=("after", "until"))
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
    add_guard(parser)
    add_chains(parser, METHODS)


def _distribution(family: str, pair: list[float] | None) -> Any:
    if pair is None:
        return None
    from scipy import stats

    return getattr(stats, family)(pair[0], scale=pair[1])


def _run(options: Namespace) -> Outcome:
    from bnprel import checks
    from bnprel.groups.fit import fit_groups
    from bnprel.groups.posterior import GroupsFit
    from bnprel.groups.reading import read_groups
    from bnprel.io.text import files_behind

    target = None if options.mtbf is None else checks.positive("--mtbf", options.mtbf)
    reading = read_groups(options.data, **table_options(options), exposure=options.exposure)
    fit = fit_groups(
        reading.data,
        base=_distribution("invgamma", options.base),
        concentration=_distribution("gamma", options.concentration_prior) or options.concentration,
        shape=None if options.learn_shape else options.shape,
        **chain_options(options),
    )
    source = Source(files_behind(options.data), [reading.description], reading.unit)
    return Outcome(GroupsFit(fit._solution, target), source)


COMMAND = Command(
    "each group's MTBF, pooled with the groups that are like it",
    "examples/air-conditioners/lives.csv --at 10 50",
    _arguments,
    _run,
)
