from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from . import Control

_Indices: TypeAlias = NDArray[np.uint32]

__all__ = ["BLANK", "COMMA", "MARKED", "OPEN", "POINT", "Grid", "form"]
POINT: int
COMMA: int
MARKED: int
OPEN: int
BLANK: int

def form(cell: str) -> int: ...

@final
class Grid:
    def __new__(cls, cells: list[str], width: int) -> Self: ...
    @staticmethod
    def split(text: str, delimiter: int, control: Control) -> Grid: ...
    def __len__(self) -> int: ...
    def lines(self) -> _Indices: ...
    def row(self, row: int) -> list[str]: ...
    def numbers(
        self, column: int, rows: tuple[int, int], comma: bool, control: Control
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]: ...
    def labels(
        self, column: int, rows: tuple[int, int], control: Control
    ) -> tuple[_Indices, list[str]]: ...
    def rows_wider(self, width: int, filled: bool, control: Control) -> _Indices: ...
    def rows_opening(self, ending: str, control: Control) -> _Indices: ...
