"""A TOML document, within limits that keep its parser quick."""

import re
import tomllib
from pathlib import Path
from typing import Any

from bnprel.io.columns import composed
from bnprel.io.text import decode, name_of, read_bytes

MOST_BYTES = 16 << 20
MOST_NESTING = 32
_QUOTED = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"*|\'\'\'(?:[^']++|'(?!\'\'))*+'*'''
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
"""Strings and comments."""
_LONG_KEY = re.compile(rf"\.(?:[\w \t-]++\.){{{MOST_NESTING - 1}}}")


def read_toml(path: Path) -> dict[str, Any]:
    source = name_of(path)
    text = decode(source, read_bytes(path, MOST_BYTES))[0]
    text = composed(text.replace("\r\n", "\n").replace("\r", "\n"))
    if _is_too_deep(_QUOTED.sub("_", text)):
        raise ValueError(f"{source} is nested too deeply: the limit is {MOST_NESTING} levels")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"{source}: {error}{_hint(text, str(error))}") from None


def _is_too_deep(bare: str) -> bool:
    """The parser recurses for each bracket, and its time grows as the square of a key's parts."""
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(0, depth - 1)
        if depth > MOST_NESTING:
            return True
    return _LONG_KEY.search(bare) is not None


def _hint(text: str, error: str) -> str:
    """The cause of an error, where it is one that an editor does not show."""
    place = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    for sign, hint in (
        ("\u00a0", "a no-break space; type an ordinary one"),
        ("[\u201c\u201d\u2018\u2019]", "curly quotes; type straight ones"),
        (r"\\", "a backslash; write paths with /"),
        ("^```", "a Markdown fence; remove it"),
    ):
        if re.search(sign, line):
            return f". That line has {hint}"
    return ""
