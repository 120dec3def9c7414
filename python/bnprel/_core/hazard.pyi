from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from . import Control

_Floats: TypeAlias = NDArray[np.float64]

__all__ = ["Curves", "MeanHazard", "Prior", "Units", "fit"]

@final
class Units:
    def __new__(
        cls,
        times: _Floats,
        failed: NDArray[np.bool_],
        counts: _Floats,
        entries: _Floats,
        control: Control,
    ) -> Self: ...
    def widest_gap(self) -> list[float] | None: ...
    def timeline(self) -> list[_Floats]: ...

@final
class Prior:
    def __new__(
        cls,
        intensity: Sequence[tuple[_Floats, _Floats]],
        scales: Sequence[Sequence[float]],
        index: float,
        floor: tuple[float, float] | None,
        change_point: float | tuple[_Floats, _Floats],
        later: Sequence[float],
    ) -> Self: ...

@final
class Curves:
    def __new__(cls, steps: _Floats, starts: _Floats, drift: float) -> Self: ...
    def __len__(self) -> int: ...
    def state(self) -> tuple[_Floats, _Floats, float]: ...
    def table(self, ages: _Floats, cumulative: bool) -> _Floats: ...
    def lives(self, draws: NDArray[np.intp], totals: _Floats) -> _Floats: ...
    def areas(self, factors: _Floats, up_to: float) -> _Floats: ...

@final
class MeanHazard:
    def __new__(cls, floor: float, falling: _Floats, rising: _Floats, drift: float) -> Self: ...
    def state(self) -> tuple[float, _Floats, _Floats, float]: ...
    def at(self, ages: _Floats) -> _Floats: ...

def fit(
    units: Units,
    prior: Prior,
    covariates: tuple[Sequence[_Floats], Sequence[float], Sequence[_Floats]] | None,
    plan: tuple[str, int, int, int, bytes],
    control: Control,
    fineness: float = 1.0,
) -> dict[str, Any]: ...
