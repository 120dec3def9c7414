"""The commands and their questions. Whatever goes wrong in one becomes a single message."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from bnprel.cli import autopsy, checking, competing, decisions, groups, hazard, parts, show, system
from bnprel.cli.messages import for_command, say
from bnprel.cli.parser import BAD_INPUT, parse
from bnprel.cli.question import Question, questions_for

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
    options = Namespace()
    try:
        options = parse(words, COMMANDS, QUESTIONS)
        # It loads NumPy, for which --help should not wait.
        from bnprel.cli.run import run

        questions = questions_for(options.command, QUESTIONS)
        text = run(COMMANDS[options.command], questions, options, words)
        if sys.stdout is not None:
            _print(text)
    except KeyboardInterrupt:
        say("bnprel: interrupted")
        return INTERRUPTED
    except BaseException as error:
        # A panic in the core is not an Exception.
        ours = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not ours or sys.flags.dev_mode:
            raise
        message, status = _explained(error)
        say(f"bnprel: error: {for_command(message, vars(options))}")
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
