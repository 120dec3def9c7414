"""The command line's grammar and help. It loads nothing heavy, so that help comes at once."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from bnprel import _core
from bnprel.cli.command import Command
from bnprel.cli.question import Question, questions_for
from bnprel.posterior.summary import printable

BAD_INPUT = 2


class _Layout(argparse.RawDescriptionHelpFormatter):
    """An example stays on one line, to be copied, and the usage does not list every option."""

    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=30)

    def add_usage(
        self,
        usage: str | None,
        actions: Iterable[argparse.Action],
        groups: Any,
        prefix: str | None = None,
    ) -> None:
        inputs = [str(action.metavar) for action in actions if not action.option_strings]
        super().add_usage(" ".join(["%(prog)s", *inputs, "[options]"]), [], [], prefix)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(**settings, formatter_class=_Layout, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"bnprel: error: {printable(message)}; see {self.prog} --help\n")


def parse(
    words: Sequence[str], commands: Mapping[str, Command], questions: Sequence[Question]
) -> argparse.Namespace:
    parser = _Parser(
        prog="bnprel",
        description="Bayesian reliability analysis, from a spreadsheet to a report.",
        epilog="example:\n  bnprel survival lives.csv --at 1000 --report lives.html\n\n"
        "Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"bnprel {_core.__version__}")
    choices = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND", prog="bnprel"
    )
    for name, command in commands.items():
        own = choices.add_parser(
            name,
            help=command.purpose,
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.\n\n"
            f"example:\n  bnprel {name} {command.example}",
        )
        if name not in words:
            continue  # Laying out every command's options would slow them all.
        command.add_arguments(own)
        if command.by_group:
            purpose = "fit each value of this column apart, and give one table of answers"
            own.add_argument("--by", metavar="COLUMN", help=purpose)
        _add_shared(own, fits=name != "show")
        for question in questions_for(name, questions):
            question.add_arguments(own)
    options, unknown = parser.parse_known_args(words)
    if unknown:
        _refuse(choices.choices[options.command], unknown)
    return options


def _refuse(parser: argparse.ArgumentParser, unknown: list[str]) -> NoReturn:
    from difflib import get_close_matches

    nearest = get_close_matches(unknown[0].partition("=")[0], parser._option_string_actions, n=1)
    hint = f" (did you mean {nearest[0]}?)" if nearest else ""
    parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")


def _add_shared(parser: argparse.ArgumentParser, *, fits: bool) -> None:
    add = parser.add_argument_group("what to answer").add_argument
    purpose = "ages at which to report; the first is the mission time"
    add("--at", nargs="+", action="extend", type=float, metavar="T", help=purpose)
    purpose = "probability within the limits (default: 0.95)"
    add("--level", type=float, default=0.95, metavar="P", help=purpose)
    add("--unit", metavar="NAME", help="the unit of age, for labels; it converts nothing")

    add = parser.add_argument_group("where answers go").add_argument
    add("--report", type=Path, metavar="FILE.html", help="write a report, as one page")
    add("--title", metavar="TEXT", help="the report's title")
    add("--csv", type=Path, metavar="FILE.csv", help="write the estimates, one to a row")
    add("--json", action="store_true", help="print one JSON object instead of tables")
    add("--save", type=Path, metavar="FILE", help="save the fit, for bnprel show and bnprel.load")

    add = parser.add_argument_group("how it runs").add_argument
    default = "a new one, which is shown" if fits else "the saved fit's"
    add("--seed", type=int, metavar="N", help=f"the seed of any random draws (default: {default})")
    if fits:
        add("--threads", type=int, metavar="N", help="threads to use (default: all cores)")
    parser.set_defaults(guard=True)
