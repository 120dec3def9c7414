"""Warnings about an answer that is correct for the model, but should not be taken at face value."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SET_ASIDE: ContextVar[list[str] | None] = ContextVar("set_aside", default=None)


class ReliabilityWarning(UserWarning):
    """An answer rests on less evidence than it may seem to."""


@contextmanager
def set_aside(kept: list[str]) -> Iterator[None]:
    """Add this thread's doubts to a list. Unlike `catch_warnings`, it is safe among threads."""
    token = _SET_ASIDE.set(kept)
    try:
        yield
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
