"""The `[fits]` of a system's model file: nodes whose evidence is a saved fit, or a new one."""

import zlib
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from bnprel import checks
from bnprel.cli import autopsy, competing, groups, hazard, system
from bnprel.cli.command import Outcome, Source, member_of
from bnprel.io.model_file import with_keys
from bnprel.posterior.base import load

_MODELS = {
    "survival": system.SURVIVAL,
    "competing": competing.COMMAND,
    "hazard": hazard.COMMAND,
    "autopsy": autopsy.COMMAND,
    "groups": groups.COMMAND,
}
_OWN_KEYS = ("file", "model", "member")


class _Keys(ArgumentParser):
    """Reads a table's keys as the options of a command, so that the two cannot differ."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(message.replace("argument --", "key "))

    def options(self) -> dict[str, Any]:
        named = ((flag, action) for action in self._actions for flag in action.option_strings)
        return {flag.removeprefix("--").replace("-", "_"): action for flag, action in named}


def node_fit(name: str, fields: Mapping[str, Any], path: Path, run: Namespace) -> Outcome:
    """`path` is the file that `fields` names, and `run` has the system's seed and threads."""
    if "model" in fields:
        outcome = _fitted(name, fields, path, run)
    else:
        with_keys(fields, ["file"], _OWN_KEYS)
        saved = load(path)
        reading = f"{path}: a saved {saved._model} fit"
        outcome = Outcome(saved, Source([], [reading], saved._time_unit(), seeded=False))
    if "member" not in fields:
        return outcome
    if not isinstance(member := fields["member"], str):
        raise checks.wrong_type("member", "a name in quotes", member)
    return replace(outcome, fit=member_of(outcome.fit, "member", member))


def _fitted(name: str, fields: Mapping[str, Any], path: Path, run: Namespace) -> Outcome:
    command, keys = _MODELS[checks.choice("model", fields["model"], _MODELS)], _Keys(add_help=False)
    command.add_arguments(keys)
    actions = keys.options()
    with_keys(fields, ["file"], [*_OWN_KEYS, *actions])
    words = []
    for key in (key for key in fields if key not in _OWN_KEYS):
        value, action = fields[key], actions[key]
        flag = action.option_strings[0]
        if action.nargs == 0:
            words += [flag] * checks.switch(key, value)
        elif isinstance(value, list) and action.nargs is None and key != "failed_value":
            raise checks.wrong_type(key, "one value", value)
        else:
            words += _words(flag, value, repeated=action.nargs is None)
    # Each node has a stream of its own, which does not change when another node is added.
    seed = None if run.seed is None else run.seed << 32 | zlib.crc32(name.encode())
    settings = Namespace(seed=seed, threads=run.threads)
    file = str(path.absolute() if str(path).startswith("-") else path)
    return command.run(keys.parse_args([file, *words], settings))


def _words(flag: str, value: object, *, repeated: bool) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return [f"{flag}={each}" for each in values] if repeated else [flag, *map(str, values)]
