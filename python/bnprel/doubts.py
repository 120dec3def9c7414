"""Warnings about an answer that is correct for the model, but should not be taken at face value."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SET_ASIDE: ContextVar[list[str] | None] = ContextVar("set_aside", default=None)
_NAME = re.compile(r"""((?<![\w=])(?:'[^']*'|"[^"]*"))""")
_NUMBER = r"\d+(?:\.\d+)?(?:e[+-]\d+)?"
_BEFORE_AN_AGE = rf"age|ages up to|ages {_NUMBER} and|answer at"
_AGE = re.compile(rf"\b(?:{_BEFORE_AN_AGE}) (?!0\b(?!\.\d)){_NUMBER}(?![.,]?\d)")


class ReliabilityWarning(UserWarning):
    """An answer rests on less evidence than it may seem to."""


@contextmanager
def set_aside(kept: list[str]) -> Iterator[list[str]]:
    """Add this thread's doubts to a list. Unlike `catch_warnings`, it is safe among threads."""
    token = _SET_ASIDE.set(kept)
    try:
        yield kept
    finally:
        _SET_ASIDE.reset(token)


def warn(message: str) -> None:
    """Warn at the first line of the call stack that is outside this package."""
    if (kept := _SET_ASIDE.get()) is not None:
        kept.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bnprel":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def past_the_evidence(reach: float, age: float) -> str:
    return f"the evidence ends at age {reach:g}, so it does not support an answer at {age:g}"


def outside_names(message: str, change: Callable[[str], str]) -> str:
    """Change a message's own words, and leave the user's, which it quotes."""
    pieces = _NAME.split(message)
    pieces[::2] = map(change, pieces[::2])
    return "".join(pieces)


def with_time_unit(doubt: str, unit: str | None) -> str:
    """Models know no unit, so whatever shows their doubts adds it to each age.

    >>> with_time_unit("the tests of 'age 2' end at age 1.5e+06.", "km")
    "the tests of 'age 2' end at age 1.5e+06 km."
    """
    if not unit:
        return doubt
    return outside_names(doubt, lambda text: _AGE.sub(lambda age: f"{age[0]} {unit}", text))
