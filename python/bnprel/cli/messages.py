"""What a command says on standard error, in the words that its user can type."""

import re
import sys
from collections.abc import Iterable, Mapping

from bnprel.doubts import outside_names
from bnprel.io.options import flag
from bnprel.posterior.summary import printable

_START, _END = r"(?<![\w./\\-])", r"(?![\w/\\:-]|\.\w)"
"""Those of a word that is not part of a file's name."""
_PHRASES = {
    rf"{_START}fit_(survival|system|competing|hazard|autopsy|groups){_END}": r"bnprel \1",
    r"\bup_to=(?=\d)": "--remaining-life 0 --up-to ",
    r"\bmean_life\(up_to=\.\.\.\)|\bup_to=": "--remaining-life 0 --up-to AGE",
    r"\bgiven=": "--requirement and --given",
    r"\bshape=None": "--learn-shape",
    r"\btypes=": "[types]",
    r"\bfailed=False": "failed = false",
    r"\bLifetimes\.from_intervals": "--after and --until",
}
_ARGUMENT = re.compile(
    rf"""{_START}(?P<name>[a-z_]+)(?:(?P<equals>=(?:['"](?P<value>[^'"]*)['"])?)|{_END})"""
    r"(?: \((?:or )?(?P<flag>--[^)]*)\))?"
)


def say(message: str) -> None:
    # With standard error closed, print would fall back on standard output.
    if sys.stderr is not None:
        print(printable(message), file=sys.stderr)


def for_command(message: str, options: Iterable[str]) -> str:
    """A message that was written for Python, with commands and flags in place of its names.

    A name that is not among the command's `options` stays, since it is then a model file's key.
    """

    def reworded(text: str) -> str:
        for phrase, replacement in _PHRASES.items():
            text = re.sub(phrase, replacement, text)
        return text

    return with_flags(outside_names(message, reworded), {name: flag(name) for name in options})


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """`flags` has the one for each argument. A plain word counts only if it is followed by =."""

    def spelt(found: re.Match[str]) -> str:
        name = found["name"]
        if name not in flags or not (found["equals"] or "_" in name):
            return found[0]
        return found["flag"] or " ".join(filter(None, [flags[name], found["value"]]))

    return outside_names(message, lambda text: _ARGUMENT.sub(spelt, text))
