"""A fit's answers at the ages asked for, as text or as JSON."""

import math
from typing import Any

import numpy as np

from bnprel import _core
from bnprel.checks import Floats
from bnprel.doubts import past_the_evidence, warn
from bnprel.posterior.base import B_LIVES, Posterior
from bnprel.posterior.estimate import FIELDS, Estimate


class Answers:
    def __init__(self, fit: Posterior, ages: Floats | None, level: float, guard: bool) -> None:
        self._fit, self._level, self._guard = fit, level, guard
        self._ages = fit._usual_ages() if ages is None else ages
        last = self._ages.max()
        if last > fit._reach() and fit.sf(last) > 0:
            warn(past_the_evidence(fit._reach(), last))

    def text(self) -> str:
        summary, doubt = self._fit._summary(self._ages, self._level, self._guard)
        if doubt:
            warn(doubt)
        return summary

    def record(self) -> dict[str, Any]:
        fit, ages, level, guard = self._fit, self._ages, self._level, self._guard
        failures, suspensions = fit._totals()
        fractions = list(B_LIVES.values())
        record = {
            "bnprel": _core.__version__,
            "model": fit._model,
            "method": fit.method,
            "level": level,
            "data": {"failures": failures, "suspensions": suspensions},
            "reliability": {
                "time": ages,
                **_fields(fit.reliability(ages, level=level, guard=guard)),
            },
            "life": {
                "fraction": fractions,
                **_fields(fit.life(fractions, level=level, guard=guard)),
            },
            "mean_life": fit.mean_life(level=level, guard=guard),
        }
        if nodes := fit._members():
            record["nodes"] = {
                name: node.reliability(ages, level=level, guard=guard)
                for name, node in nodes.items()
            }
        return record | fit._record(ages, level)


def _fields(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in FIELDS}


def strict(value: Any) -> Any:
    """Plain JSON values, with null for an infinite number, which JSON cannot hold."""
    if isinstance(value, Estimate):
        return strict(_fields(value))
    if isinstance(value, np.generic):
        return strict(value.item())
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value
