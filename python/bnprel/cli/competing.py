"""The `competing` command."""

from argparse import ArgumentParser, Namespace

from bnprel import checks
from bnprel.cli.command import Command, Outcome, add_chains, add_data, chain_options, read_data
from bnprel.competing.fit import MOST_MODES, fit_competing
from bnprel.competing.modes import WeibullMode
from bnprel.competing.solution import METHODS

_UNKNOWN = {"", "?", "unknown", "na", "n/a", "-"}


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    add(
        "--modes",
        type=int,
        metavar="N",
        help="the number of modes (default: 2, or as many as --causes names)",
    )
    add(
        "--causes",
        metavar="COLUMN",
        help="the column of causes: a name, candidates as a|b, or empty if unknown",
    )
    add(
        "--method", choices=["auto", *METHODS], default="auto", help="the algorithm (default: auto)"
    )
    add_chains(parser)


def _run(options: Namespace) -> Outcome:
    records = read_data(options, mode=options.causes)
    causes, names = None, []
    if options.causes is not None:
        cells = records.table.columns[records.headers["mode"]]
        causes = [
            _candidates(cell) if failed else None
            for cell, failed in zip(cells, records.failed, strict=True)
        ]
        names = sorted({name for candidates in causes for name in candidates or ()})
        if len(names) > MOST_MODES:
            raise ValueError(
                f"--causes names {len(names):,} modes, but the limit is {MOST_MODES}: "
                f"{checks.listed(names)}"
            )
    count = len(names) or 2 if options.modes is None else options.modes
    checks.whole("--modes", count, least=max(1, len(names)), most=MOST_MODES)
    others = [f"other {rank}" if names else None for rank in range(1, count - len(names) + 1)]
    modes = [WeibullMode(name=name) for name in (*names, *others)]
    fit = fit_competing(
        records.lifetimes(), modes, causes=causes, method=options.method, **chain_options(options)
    )
    return Outcome(fit, [options.data], [records.reading()])


def _candidates(cell: str) -> list[str] | None:
    if cell.casefold() in _UNKNOWN:
        return None
    return [name.strip() for name in cell.split("|") if name.strip()] or None


COMMAND = Command(
    "the Weibull failure modes behind one table of lives",
    "field.csv --causes mode --at 10000",
    _arguments,
    _run,
)
