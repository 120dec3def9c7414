"""Runs one command, and turns whatever goes wrong into one message."""

import os
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnprel import _core
from bnprel.cli import (
    autopsy,
    by_group,
    checking,
    competing,
    decisions,
    groups,
    hazard,
    parts,
    results,
    show,
    system,
)
from bnprel.cli.command import Outcome, TableModel
from bnprel.cli.outputs import check_outputs, spare_inputs
from bnprel.cli.parser import BAD_INPUT, parse
from bnprel.cli.question import Question
from bnprel.doubts import ReliabilityWarning
from bnprel.posterior.summary import printable

if TYPE_CHECKING:
    from bnprel.posterior.origin import Origin

COMMANDS = {
    "system": system.SYSTEM,
    "survival": system.SURVIVAL,
    "competing": competing.COMMAND,
    "autopsy": autopsy.COMMAND,
    "groups": groups.COMMAND,
    "hazard": hazard.COMMAND,
    "show": show.COMMAND,
}
QUESTIONS: list[Question] = [decisions.QUESTION, parts.QUESTION, checking.QUESTION]
FAILED = 1
INTERRUPTED = 130
_SEEDS = 1_000_000


class _Options(Namespace):
    """A seed that was not given is chosen when a command first asks for it, if one does."""

    seed: int | None

    def __getattr__(self, name: str) -> Any:
        if name != "seed":
            raise AttributeError(name)
        self.seed = int.from_bytes(os.urandom(8)) % _SEEDS
        return self.seed


def _say(message: str) -> None:
    # With standard error closed, print would fall back on standard output.
    if sys.stderr is not None:
        print(printable(message), file=sys.stderr)


def _check(options: Namespace) -> None:
    from bnprel import checks

    if options.at is not None:
        checks.ages("--at", options.at)
    checks.level(options.level)
    if options.seed is not None and options.seed < 0:
        raise ValueError(f"--seed is {options.seed}, but it cannot be negative")
    if options.title is not None and options.report is None:
        raise ValueError("--title is the title of a report, so it needs --report")
    check_outputs(options)


def _messages(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(warning.message) for warning in caught))


def _command_line(words: Sequence[str], seed: int | None) -> str:
    """`seed` is one that was chosen, and so is not among the words."""
    end = words.index("--") if "--" in words else len(words)
    chosen = [] if seed is None else ["--seed", str(seed)]
    return shlex.join(["bnprel", *words[:end], *chosen, *words[end:]])


def _origin(
    options: Namespace, inputs: list[Path], readings: list[str], unit: str | None, command: str
) -> "Origin":
    from bnprel.posterior.origin import Origin, checksums

    return Origin(
        unit=unit,
        seed=options.seed,
        command=command,
        release=_core.__version__,
        readings=list(readings),
        inputs=checksums(inputs) if options.report or options.save else [],
    )


def _unit(given: str | None, known: str | None) -> str:
    if given and known and given.casefold() != known.casefold():
        _say(f"note: ages in {known!r} are labelled {given!r}, but not converted")
    return (known or "") if given is None else given


def _chosen_seed(options: Namespace, outcome: Outcome) -> int | None:
    """Only failures in intervals make the survival command use the seed that it takes."""
    return None if outcome.fit._model == "survival" else vars(options).get("seed")


def _run_by_group(model: TableModel, options: Namespace, words: Sequence[str]) -> str:
    from bnprel.io.text import files_behind

    by_group.check_options(options, QUESTIONS)
    chosen = None if options.seed is not None else _Options().seed
    options.seed = options.seed if chosen is None else chosen
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        table, records = by_group.fit_groups_apart(model, options)
    inputs, reading, section = files_behind(options.data), records.reading(), table._section()
    spare_inputs(options, inputs)
    _say(f"read {reading}")
    if options.command == "survival" and records.units.until is None:
        options.seed = chosen = None
    if chosen is not None:
        _say(f"seed {chosen}; give --seed {chosen} to repeat this run")
    doubts = [*_messages(caught), *section.doubts]
    for doubt in doubts:
        _say(f"warning: {doubt}")
    unit = _unit(options.unit, records.unit) or None
    origin = _origin(options, inputs, [reading], unit, _command_line(words, chosen))
    return by_group.deliver(table, section, options, origin, doubts)


def _run(given: Namespace, words: Sequence[str]) -> str:
    _check(given)
    if (model := COMMANDS[given.command].by_group) and given.by is not None:
        return _run_by_group(model, given, words)
    options, showing = _Options(**vars(given)), given.command == "show"
    if given.seed is None:
        del options.seed
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        outcome = COMMANDS[options.command].run(options)
        spare_inputs(options, outcome.inputs)
        fit, raised, chosen = outcome.fit, _messages(caught), None
        for reading in outcome.readings:
            _say(f"read {reading}")
        if given.seed is None:
            chosen = _chosen_seed(options, outcome)
            options.seed = fit._origin.seed if showing else chosen
        if chosen is not None:
            _say(f"seed {chosen}; give --seed {chosen} to repeat this run")
        command = _command_line(words, chosen)
        if not showing:
            origin = _origin(options, outcome.inputs, outcome.readings, outcome.unit, command)
            fit._origin = replace(origin, warnings=raised)
        unit = _unit(options.unit, fit._origin.unit)
        answers = fit._answers(options.at, options.level, getattr(options, "guard", True), unit)
        fit._origin = replace(fit._origin, unit=answers.unit)
        asked = [found for question in QUESTIONS for found in question.answer(fit, options)]
        sections = [found._section() for found in (*outcome.results, *asked)]
        record = answers.record() if options.json else {}
        text = "" if options.json else results.as_text(answers, sections)
        own = answers.all_doubts()
    later = [doubt for section in sections for doubt in section.doubts]
    doubts = list(dict.fromkeys([*raised, *own, *_messages(caught), *later]))
    for doubt in doubts:
        _say(f"warning: {doubt}")
    results.write_files(options, answers, sections, doubts, command if showing else None)
    record |= {section.key: section.record for section in sections}
    return text or results.as_json(record | {"seed": fit._origin.seed, "warnings": doubts})


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        # Keep the interpreter from trying again, and complaining, as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # After a broken pipe the reader has what it wanted.
        if not isinstance(error, BrokenPipeError):
            raise


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        text = _run(parse(words, COMMANDS, QUESTIONS), words)
        if sys.stdout is not None:
            _print(text)
    except KeyboardInterrupt:
        _say("bnprel: interrupted")
        return INTERRUPTED
    except BaseException as error:
        # A panic in the core is not an Exception.
        ours = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not ours or sys.flags.dev_mode:
            raise
        message, status = _explained(error)
        _say(f"bnprel: error: {message}")
        return status
    return 0


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, OSError):
        return f"{error.filename or 'output'}: {error.strerror or error}", BAD_INPUT
    if isinstance(error, ValueError | TypeError):
        return str(error), BAD_INPUT
    if isinstance(error, MemoryError):
        return "out of memory; try fewer --draws, fewer --at ages or less data", FAILED
    if isinstance(error, ImportError):
        return f"a library that this needs cannot be loaded: {error}", FAILED
    return (
        f"this is a fault in bnprel ({type(error).__name__}: {error}). For the details to report, "
        "run it again with PYTHONDEVMODE=1",
        FAILED,
    )
