"""Checks that the files a command will write harm nothing, made before its work begins."""

import errno
import os
import re
import stat
from argparse import Namespace
from collections.abc import Iterable, Iterator
from itertools import combinations
from pathlib import Path

OUTPUTS = ("report", "csv", "save")
_MOST_MODEL_BYTES = 1 << 24
_STRING_OR_COMMENT = re.compile(r""""([^"\n]*)"|'([^'\n]*)'|#.*""")
_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1


def _outputs(options: Namespace) -> dict[str, Path]:
    return {f"--{name}": path for name in OUTPUTS if (path := getattr(options, name)) is not None}


def _identity(file: Path | int) -> tuple[int, int] | None:
    """The same for every name and link of one ordinary file."""
    try:
        found = os.fstat(file) if isinstance(file, int) else file.stat()
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def check_outputs(options: Namespace) -> None:
    outputs = _outputs(options)
    for option, path in outputs.items():
        _check_place(option, path)
    for (one, first), (other, second) in combinations(outputs.items(), 2):
        # Names that differ only in case are one file on Windows and macOS.
        names = {os.path.realpath(path).casefold() for path in (first, second)}
        if len(names) == 1 or (_identity(first) and _identity(first) == _identity(second)):
            raise ValueError(f"{one} and {other} both name {first}; give each its own file")
    if any(map(_identity, outputs.values())):
        spare_inputs(options, _named_inputs(options))


def _check_place(option: str, path: Path) -> None:
    if str(path) == "-":
        raise ValueError(
            f"{option} needs a file's name; only text and --json go to standard output"
        )
    if path.exists() and not path.is_file():
        raise ValueError(f"{option} names {path}, which exists and is not an ordinary file")
    if _identity(path) and _identity(path) == _identity(_STANDARD_OUTPUT):
        raise ValueError(f"{option} names {path}, where standard output goes too; choose another")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _named_inputs(options: Namespace) -> Iterator[Path]:
    """Every path among the other options, and the files that a model file seems to name.

    The command's own list is checked too, once it is known, and before anything is written.
    """
    for name, value in vars(options).items():
        for path in value if isinstance(value, list) else [value]:
            if isinstance(path, Path) and name not in OUTPUTS:
                yield path
    model = getattr(options, "model", None)
    waiting, seen = [model] if isinstance(model, Path) else [], set()
    while waiting:
        model = waiting.pop()
        if (identity := _identity(model)) and identity not in seen:
            seen.add(identity)
            named = _files_named_in(model)
            waiting += [path for path in named if path.suffix.lower() == ".toml"]
            yield from named


def _files_named_in(model: Path) -> list[Path]:
    with model.open("rb") as file:
        text = file.read(_MOST_MODEL_BYTES).decode(errors="replace")
    strings = {double or single for double, single in _STRING_OR_COMMENT.findall(text)}
    # A string with no dot is more likely a part's name.
    return [model.parent / string for string in strings if "." in string]


def spare_inputs(options: Namespace, inputs: Iterable[Path]) -> None:
    taken = {_identity(_STANDARD_INPUT if str(path) == "-" else path) for path in inputs} - {None}
    for option, path in _outputs(options).items():
        if _identity(path) in taken:
            raise ValueError(f"{option} names {path}, which is an input; choose another file")


def spare_sources(options: Namespace, checksums: Iterable[str]) -> None:
    """Keep the files from which a saved fit was made, wherever they have moved to."""
    from bnprel.posterior.origin import checksum

    known = set(checksums)
    for option, path in _outputs(options).items():
        if known and _identity(path) and checksum(path) in known:
            raise ValueError(
                f"{option} names {path}, which is an input of the saved fit; choose another file"
            )
