"""The `hazard` command."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from bnprel.checks import Floats
from bnprel.cli.command import Command, Outcome, add_chains, add_data, chain_options, read_data
from bnprel.doubts import warn
from bnprel.hazard.findings import METHODS
from bnprel.hazard.fit import compare_shapes, fit_hazard
from bnprel.hazard.posterior import HazardFit
from bnprel.hazard.setting import SHAPES
from bnprel.posterior.summary import Description, Table, chance


class _Compared(HazardFit):
    """A fit that also reports the probability of each shape."""

    _chances: dict[str, float]

    def _describe(self) -> Description:
        rows = [[shape, chance(value)] for shape, value in self._chances.items()]
        table = Table("Probability of each shape", ["shape", "probability"], rows)
        return replace(super()._describe(), tables=[table])

    def _record(self, ages: Floats, level: float) -> dict[str, Any]:
        return super()._record(ages, level) | {"shapes": self._chances}


def _arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_argument
    add("--shape", choices=SHAPES, default="bathtub", help="the hazard's shape (default bathtub)")
    add("--change-point", type=float, metavar="T", help="the age of the lowest hazard, if known")
    add(
        "--covariates",
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="columns of numbers that multiply the hazard",
    )
    add("--method", choices=("auto", *METHODS), default="auto", help="the algorithm (default auto)")
    add_chains(parser)


def _run(options: Namespace) -> Outcome:
    roles = {f"covariate {n}": name for n, name in enumerate(options.covariates, 1)}
    records = read_data(options, **roles)
    used = {role: records.table.find(name, role) for role, name in roles.items()}
    columns = {header: records.table.numbers(header) for header in used.values()}
    data = records.lifetimes()
    try:
        fit = fit_hazard(
            data,
            options.shape,
            change_point=options.change_point,
            covariates=columns or None,
            method=options.method,
            **chain_options(options),
        )
    except ValueError as error:
        raise ValueError(f"{options.data}: {error}") from None
    if not columns:
        fit = _Compared(fit._found, fit._runner)
        fit._chances = chances = compare_shapes(data, threads=options.threads)
        best = max(chances, key=chances.__getitem__)
        if best != options.shape:
            warn(
                f"the fit assumes the shape {options.shape!r} (probability "
                f"{chances[options.shape]:.2g}), but {best!r} is likelier ({chances[best]:.2g}); "
                f"see --shape {best}"
            )
    reading = replace(records, headers=records.headers | used).reading()
    return Outcome(fit, [options.data], [reading])


COMMAND = Command(
    "when burn-in ends and wear-out begins, from one table of lives",
    "examples/burn-in/drives.csv --covariates temperature --at 100 5000",
    _arguments,
    _run,
)
