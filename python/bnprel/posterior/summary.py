"""A fit's answers as readable text. The command imports this before it needs NumPy."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnprel.checks import Floats

_JOINERS = "\u200c\u200d"
"""Invisible, but part of the spelling of Persian and Indic words."""
_PLURALS = "seconds minutes hours days weeks months years cycles miles kilometres kilometers"


@dataclass(frozen=True)
class Table:
    """Cells of text; the first `labels` columns are words, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def lines(self) -> list[str]:
        cells = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(columns, column)) for column in zip(*cells, strict=True)]
        aligned = [
            "  ".join(
                (cell.ljust if rank < self.labels else cell.rjust)(
                    width + len(cell) - columns(cell)
                )
                for rank, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in cells
        ]
        return [printable(self.title), *(f"  {line}".rstrip() for line in aligned)]


@dataclass(frozen=True)
class Description:
    """What a model says of itself: a title, labelled facts, and tables of its own."""

    title: str
    facts: dict[str, str]
    tables: list[Table] = field(default_factory=list)


class Summary(str):
    """Text that shows as itself at a prompt, without quotes or escapes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str.__str__(self)


def render(title: str, facts: dict[str, str], tables: Sequence[Table]) -> str:
    lines = [printable(title), *(printable(f"  {label}: {fact}") for label, fact in facts.items())]
    return "\n".join([*lines, *(line for table in tables for line in ("", *table.lines()))])


def with_notes(text: str, notes: Sequence[str]) -> Summary:
    return Summary(
        "\n\n".join([text, *(textwrap.fill(f"Note: {printable(n)}", 96) for n in notes)])
    )


def printable(text: str) -> str:
    """Text with control characters spelt out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else repr(c)[1:-1]
        for c in text
    )


def columns(text: str) -> int:
    """The width in a terminal, where an accent takes no column and an ideograph takes two."""
    if text.isascii():
        return len(text)
    seen = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(c) in ("W", "F")) for c in seen)


def shortened(text: str, most: int) -> str:
    """Printable text within `most` columns. The middle goes, as names often differ at the end."""
    text = printable(text)
    if columns(text) <= most:
        return text
    cuts = (f"{text[:kept]}…{text[-kept:]}" for kept in range(min(most, len(text)) // 2, 0, -1))
    return next((cut for cut in cuts if columns(cut) <= most), "…")


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def per(unit: str | None) -> str | None:
    """The unit of a rate."""
    if not unit:
        return None
    return f"per {unit[:-1]}" if unit.lower() in _PLURALS.split() else f"1/{unit}"


def amount(number: str, unit: str | None) -> str:
    """An age in a sentence."""
    if unit and number == "1":
        unit = re.sub(r"^(\w{3,})s$", r"\1", unit)
    return f"{number} {unit}" if unit else f"age {number}"


def share(level: float) -> str:
    """A level that the user chose, as it was given."""
    return f"{level * 100:.10g}%"


def limits(level: float) -> str:
    return f"{share(level)} limits"


def figure(value: float) -> str:
    """Four significant figures, without an exponent at ordinary sizes."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def chance(value: float) -> str:
    """A probability, with enough digits to show how far it is from 0 or 1."""
    if 0 < value < 1e-3:
        return f"{value:.1e}"
    nines = 0 if value > 1 - 1e-15 else -math.floor(math.log10(1 - value))
    return f"1-{1 - value:.0e}" if nines > 9 else f"{value:.{max(4, nines + 1)}f}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def tally(failures: int, suspensions: int) -> str:
    return f"{counted(failures, 'failure')}, {counted(suspensions, 'suspension')}"


def round_ages(end: float) -> "Floats":
    """Four to ten evenly spaced round ages, up to `end`."""
    import numpy as np

    if not 1e-300 < end < 1e300:
        return np.array([end])
    exponent = math.floor(math.log10(end / 4))
    step = max(size for size in (1, 2, 5) if size == 1 or float(f"{size}e{exponent}") <= end / 4)
    ages = np.array([float(f"{step * count}e{exponent}") for count in range(1, 11)])
    return ages[ages <= end]
