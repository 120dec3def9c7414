"""The options that put a decision to any command's fit."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bnprel as br
from bnprel.cli.messages import say, with_flags
from bnprel.cli.question import Question

if TYPE_CHECKING:
    from bnprel.posterior.base import Posterior
    from bnprel.posterior.section import Result

# For each decision's flag: the flags that refine it, and the argument that each gives.
_DETAILS = {
    "--demonstrate": {
        "--confidence": "confidence",
        "--allowed-failures": "failures",
        "--test-duration": "duration",
        "--test-units": "units",
        "--max-test-units": "max_units",
        "--assurance": "assurance",
    },
    "--forecast": {
        "--fleet": "ages",
        "--fleet-file": "ages",
        "--replaced": "replaced",
        "--warranty": "warranty",
        "--failure-cost": "cost",
        "--service-level": "service_level",
    },
    "--requirement": {"--given": "given"},
    "--remaining-life": {"--up-to": "up_to"},
    "--replacement": {"--planned-cost": "planned_cost", "--failure-cost": "failure_cost"},
    "--burn-in": {
        "--failure-cost": "failure_cost",
        "--scrap-cost": "scrap_cost",
        "--time-cost": "time_cost",
        "--max-burn-in": "max_time",
    },
}


def _cohort(text: str) -> tuple[float, int]:
    age, colon, count = text.partition(":")
    try:
        return float(age), int(count) if colon else 1
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not AGE or AGE:COUNT, such as 500:20") from None


def _add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "decisions", "Each is followed by the options that refine it."
    )

    def add(flag: str, holds: str | tuple[str, str], purpose: str, **more: Any) -> None:
        more = {"type": float, "nargs": None if isinstance(holds, str) else 2} | more
        group.add_argument(flag, metavar=holds, help=purpose, **more)

    def switch(flag: str, purpose: str) -> None:
        group.add_argument(flag, action="store_true", default=None, help=purpose)

    add("--requirement", ("T", "R"), "the chance that the reliability at age T is at least R")
    add("--given", "AGE", "for units that have already reached this age")
    add("--demonstrate", ("T", "R"), "plan a test that would show a reliability of R at age T")
    add("--confidence", "P", "the confidence that a pass must give (default 0.95)")
    add("--allowed-failures", "N", "the most failures that still pass (default 0)", type=int)
    add("--test-duration", "AGE", "the age to which units are tested (default T)")
    add("--test-units", "N", "evaluate the plan with this many units", type=int)
    add("--max-test-units", "N", "find the shortest test of this many units", type=int)
    add("--assurance", "P", "allow more failures until the chance of passing is this")
    add("--forecast", "PERIOD", "the failures to expect from a fleet over the next period")
    cohorts = {"type": _cohort, "nargs": "+", "action": "extend"}
    add("--fleet", "AGE[:COUNT]", "the ages of its working units", **cohorts)
    add("--fleet-file", "FILE", "or a table of them, with a column of ages", type=Path)
    switch("--replaced", "failed units are replaced by new ones, which may fail too")
    add("--warranty", "AGE", "count only failures up to this age")
    add("--service-level", "P", "the chance that the spares must suffice (default 0.95)")
    add("--failure-cost", "COST", "the cost of one failure; also for --replacement and --burn-in")
    add("--remaining-life", "AGE", "the further life of a unit that is working at this age")
    add("--up-to", "AGE", "the age past which its mean counts no time")
    switch("--replacement", "the best age at which to replace a working unit")
    add("--planned-cost", "COST", "the cost of replacing a working unit")
    add("--burn-in", "MISSION", "the best burn-in before a mission of this length")
    add("--scrap-cost", "COST", "the cost of a unit that fails in burn-in (default 0)")
    add("--time-cost", "COST", "the cost of burning in one unit for one unit of time (default 0)")
    add("--max-burn-in", "AGE", "the longest burn-in to consider")


def _value(options: Namespace, flag: str) -> Any:
    return getattr(options, flag.removeprefix("--").replace("-", "_"))


def _check(options: Namespace) -> list[str]:
    """The decisions asked for. An option that none of them would use is an error."""
    asked = [flag for flag in _DETAILS if _value(options, flag) is not None]
    for detail in dict.fromkeys(detail for each in _DETAILS.values() for detail in each):
        users = [flag for flag, details in _DETAILS.items() if detail in details]
        if _value(options, detail) is not None and not set(users) & set(asked):
            raise ValueError(f"{detail} needs {' or '.join(users)}")
    if "--forecast" in asked and (options.fleet is None) == (options.fleet_file is None):
        raise ValueError("--forecast needs either --fleet or --fleet-file")
    if [options.test_units, options.max_test_units, options.assurance].count(None) < 2:
        raise ValueError("give at most one of --test-units, --max-test-units and --assurance")
    if "--replacement" in asked and None in (options.planned_cost, options.failure_cost):
        raise ValueError("--replacement needs --planned-cost and --failure-cost")
    return asked


def _note_fleet_file(
    fit: "Posterior", path: Path, headers: dict[str, str], unit: str | None
) -> None:
    """Say what was read, here and in the report, as for any other input."""
    from dataclasses import replace

    from bnprel.decide.fleet import unit_doubts
    from bnprel.doubts import warn
    from bnprel.posterior.origin import checksums

    roles = [f"{role.replace('_', ' ')} from {header!r}" for role, header in headers.items()]
    reading = "; ".join([f"{path}: the fleet's working units", *roles])
    say(f"read {reading}")
    for doubt in unit_doubts(fit, unit):
        warn(doubt)
    old = fit._origin
    readings = [*(each for each in old.readings if each != reading), reading]
    inputs = [*old.inputs, *(each for each in checksums([path]) if each not in old.inputs)]
    fit._origin = replace(old, readings=readings, inputs=inputs)


def _fleet(fit: "Posterior", options: Namespace) -> dict[str, Any]:
    if options.fleet is not None:
        ages, counts = zip(*options.fleet, strict=True)
        return {"ages": ages, "count": counts}
    from bnprel.io.records import read_records
    from bnprel.io.table import read_table

    records = read_records(read_table(options.fleet_file))
    _note_fleet_file(fit, options.fleet_file, records.headers, records.unit)
    units = records.lifetimes()
    if units.suspensions or "status" in records.headers:
        return {"ages": units}
    return {"ages": units.time, "count": units.count}


def _answer(fit: "Posterior", options: Namespace) -> list["Result"]:
    level = {"level": options.level}
    decisions: dict[str, Callable[[Any, dict[str, Any]], Result]] = {
        "--requirement": lambda aim, more: br.requirement_probability(
            fit, aim[0], aim[1], **more, **level
        ),
        "--demonstrate": lambda aim, more: br.plan_demonstration(fit, *aim, **more),
        "--forecast": lambda period, more: br.forecast_failures(
            fit, period=period, **more | _fleet(fit, options), **level
        ),
        "--remaining-life": lambda age, more: br.remaining_life(fit, age, **more, **level),
        "--replacement": lambda _, more: br.replacement_age(fit, **more, **level),
        "--burn-in": lambda mission, more: br.burn_in_time(fit, mission, **more, **level),
    }
    asked, results = _check(options), []
    for flag, decide in decisions.items():
        if flag in asked:
            given = [(name, _value(options, detail)) for detail, name in _DETAILS[flag].items()]
            more = {name: value for name, value in given if value is not None}
            try:
                results.append(decide(_value(options, flag), more))
            except ValueError as error:
                flags = {name: detail for detail, name in _DETAILS[flag].items()}
                name, is_, rest = str(error).partition(" is ")
                message = with_flags(flags.get(name, name) + is_ + rest, flags)
                raise ValueError(f"{flag}: {message}") from None
    return results


QUESTION = Question(_add_arguments, _answer)
