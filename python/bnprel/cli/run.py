"""One run of a command, from its options to what it prints."""

import os
import shlex
import warnings
from argparse import Namespace
from collections.abc import Sequence

from bnprel import _core, checks
from bnprel.cli import by_group, results
from bnprel.cli.command import Command, Source
from bnprel.cli.messages import say
from bnprel.cli.outputs import check_outputs, spare_inputs
from bnprel.cli.question import Question
from bnprel.doubts import ReliabilityWarning
from bnprel.posterior.origin import Origin, checksums

_SEEDS = 1_000_000


def run(
    command: Command, questions: Sequence[Question], options: Namespace, words: Sequence[str]
) -> str:
    _check(options)
    seed = int.from_bytes(os.urandom(8)) % _SEEDS if options.seed is None else options.seed
    fitting = Namespace(**vars(options) | {"seed": seed})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        if command.by_group and options.by is not None:
            table, source = by_group.fit_apart(command.by_group, questions, fitting)
            origin = _announce(source, seed, options, words, caught)
            output = by_group.output(table, origin, options)
        else:
            outcome = command.run(fitting)
            origin = _announce(outcome.source, seed, options, words, caught)
            output = results.output(outcome, origin, questions, options)
    raised = [*origin.warnings, *output.doubts, *_messages(caught)]
    doubts = list(dict.fromkeys(map(output.worded, raised)))
    for doubt in doubts:
        say(f"warning: {doubt}")
    output.write_files(raised)
    if options.json:
        return results.as_json(output.record | {"warnings": doubts})
    return output.text


def _check(options: Namespace) -> None:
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


def _announce(
    source: Source,
    seed: int,
    options: Namespace,
    words: Sequence[str],
    caught: list[warnings.WarningMessage],
) -> Origin:
    """Says what was read, and any seed that was chosen and used, and returns the record of it."""
    spare_inputs(options, source.inputs)
    for reading in source.readings:
        say(f"read {reading}")
    if options.seed is None and source.seeded:
        say(f"seed {seed}; give --seed {seed} to repeat this run")
        end = words.index("--") if "--" in words else len(words)
        words = [*words[:end], "--seed", str(seed), *words[end:]]
    return Origin(
        unit=source.unit,
        seed=seed if source.seeded else options.seed,
        command=shlex.join(["bnprel", *words]),
        release=_core.__version__,
        readings=source.readings,
        inputs=checksums(source.inputs) if options.report or options.save else [],
        warnings=_messages(caught),
    )
