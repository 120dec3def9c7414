"""Warnings about an answer that is correct for the model, but should not be taken at face value."""

import inspect
import warnings


class ReliabilityWarning(UserWarning):
    """An answer rests on less evidence than it may seem to."""


def warn(message: str) -> None:
    """Warn at the first line of the call stack that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bnprel":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def past_the_evidence(reach: float, age: float) -> str:
    return f"the evidence ends at age {reach:g}, so it does not support an answer at {age:g}"
