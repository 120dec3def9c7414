from collections.abc import Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from . import Control, Graph

_Floats: TypeAlias = NDArray[np.float64]
_Finding: TypeAlias = tuple[Sequence[bool | None], bool, int | None]
_Belief: TypeAlias = Sequence[float]

__all__ = ["Block", "Draws", "Study", "possible_causes"]

def possible_causes(
    graph: Graph, found: Sequence[_Finding], control: Control
) -> list[list[int] | None]: ...

@final
class Study:
    def __new__(
        cls,
        priors: Sequence[tuple[str, _Belief, _Belief, _Belief]],
        assemblies: Sequence[tuple[Graph, Sequence[int], Sequence[_Finding]]],
        systems: _Floats,
        parts: _Floats,
        control: Control,
    ) -> Self: ...
    def sample(
        self, plan: tuple[int, int, int], extra_step: bool, seed: bytes, control: Control
    ) -> tuple[list[Draws], list[_Floats]]: ...

@final
class Draws:
    def __new__(
        cls, family: str, knots: _Floats, bounds: _Floats, profile: _Floats, rows: _Floats
    ) -> Self: ...
    def columns(self) -> list[_Floats]: ...
    def knots(self) -> _Floats: ...
    def parameters(self) -> _Floats: ...

@final
class Block:
    def __new__(
        cls,
        graph: Graph,
        kinds: Sequence[int],
        draws: Sequence[Draws],
        seed: bytes,
        control: Control,
    ) -> Self: ...
    def curves(self) -> int: ...
    def means(self, ages: Sequence[float], control: Control) -> _Floats: ...
    def sweep_means(self, ages: Sequence[float], control: Control) -> _Floats: ...
    def sweep_areas(self, up_to: float, control: Control) -> _Floats: ...
    def levels(self, ages: Sequence[float], control: Control) -> _Floats: ...
    def reliabilities(
        self, curves: Sequence[int], ages: Sequence[float], control: Control
    ) -> _Floats: ...
    def lives(self, curves: Sequence[int], levels: _Floats, control: Control) -> _Floats: ...
    def areas(self, up_to: float, control: Control) -> _Floats: ...
    def beta_shapes(self, age: float, control: Control) -> _Floats: ...
