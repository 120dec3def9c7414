"""Parses the command line, runs one command, and turns bad input into one message."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bnprel import _core, checks
from bnprel.cli import autopsy, competing, decisions, groups, hazard, results, system
from bnprel.cli.question import Question
from bnprel.doubts import ReliabilityWarning
from bnprel.posterior.summary import printable

COMMANDS = {
    "system": system.SYSTEM,
    "survival": system.SURVIVAL,
    "competing": competing.COMMAND,
    "autopsy": autopsy.COMMAND,
    "groups": groups.COMMAND,
    "hazard": hazard.COMMAND,
}
QUESTIONS: list[Question] = [decisions.QUESTION]
BAD_INPUT = 2
INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bnprel", description="Bayesian reliability analysis.")
    parser.add_argument("--version", action="version", version=f"bnprel {_core.__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        options = choices.add_parser(
            name,
            help=command.purpose,
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog=f"example: bnprel {name} {command.example}",
            # An abbreviation that works today would break when an option is added.
            allow_abbrev=False,
        )
        command.add_arguments(options)
        for question in QUESTIONS:
            question.add_arguments(options)
        add = options.add_argument
        add(
            "--at",
            nargs="+",
            action="extend",
            type=float,
            metavar="T",
            help="ages at which to report",
        )
        add(
            "--level", type=float, default=0.95, help="probability within the limits (default 0.95)"
        )
        add("--json", action="store_true", help="print one JSON object instead of tables")
        add("--save", type=Path, metavar="FILE", help="save the fit, for bnprel.load")
        add("--seed", type=int, metavar="N", help="seed, for models that draw random numbers")
        add("--threads", type=int, metavar="N", help="threads to use (default: all cores)")
    return parser


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def _run(options: argparse.Namespace) -> str:
    ages = None if options.at is None else checks.ages("--at", np.array(options.at))
    level = checks.level(options.level)
    if options.seed is not None and options.seed < 0:
        raise ValueError(f"--seed is {options.seed}, but it cannot be negative")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        outcome = COMMANDS[options.command].run(options)
        if (
            options.save
            and options.save.exists()
            and any(map(options.save.samefile, outcome.inputs))
        ):
            raise ValueError(f"--save names {options.save}, which is an input; choose another file")
        for reading in outcome.readings:
            _say(f"read {reading}")
        answers = results.Answers(outcome.fit, ages, level, getattr(options, "guard", True))
        sections = [
            found._section() for each in QUESTIONS for found in each.answer(outcome.fit, options)
        ]
        result = (
            answers.record() | {section.key: section.record for section in sections}
            if options.json
            else "\n\n".join([answers.text(), *(section.text() for section in sections)])
        )
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    for doubt in doubts:
        _say(f"warning: {doubt}")
    if options.save:
        outcome.fit.save(options.save)
    if isinstance(result, str):
        return result
    return json.dumps(results.strict({**result, "warnings": doubts}), allow_nan=False, indent=2)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        text, encoding = _run(options), sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        # The reader has what it wanted; keep the interpreter from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"bnprel: error: {error.filename or 'output'}: {error.strerror}")
        return BAD_INPUT
    except (ValueError, TypeError) as error:
        _say(f"bnprel: error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("bnprel: interrupted")
        return INTERRUPTED
    return 0
