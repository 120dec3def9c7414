"""The page: warnings, an answer, sections and an appendix. It knows nothing of fits."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from markupsafe import Markup

from bnprel import _core
from bnprel.doubts import ReliabilityWarning
from bnprel.io.saved import replacing
from bnprel.posterior.origin import Origin
from bnprel.posterior.section import Picture, Section
from bnprel.report.diagram import Diagram
from bnprel.report.markup import render
from bnprel.report.svg import drawn

_MOST_ROWS = 200


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    unit: str
    limits: str


@dataclass(frozen=True)
class Part:
    """A section, and what only a report can add to it."""

    section: Section
    headlines: Sequence[Headline] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    diagram: Diagram | None = None
    gallery: Sequence[Picture] = ()
    """Small pictures, side by side."""
    note: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    parts: Sequence[Part]
    doubts: Sequence[str] = ()
    """The sections' own follow these."""
    origin: Origin = field(default_factory=Origin)
    repeating: Mapping[str, str] = field(default_factory=dict)
    """What `origin` does not say of how to repeat the work."""

    def html(self) -> str:
        numbers = count()

        def all_drawn(pictures: Sequence[Picture], *, small: bool) -> list[tuple[Picture, Markup]]:
            return [(each, drawn(each, next(numbers), small=small)) for each in pictures]

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReliabilityWarning)
            parts = [
                (p, all_drawn(p.section.pictures, small=False), all_drawn(p.gallery, small=True))
                for p in self.parts
            ]
        doubts = [*self.doubts, *(doubt for part in self.parts for doubt in part.section.doubts)]
        doubts += [str(w.message) for w in caught if issubclass(w.category, ReliabilityWarning)]
        return render(
            "page.html",
            page=self,
            parts=parts,
            doubts=list(dict.fromkeys(doubts)),
            version=_core.__version__,
            most_rows=_MOST_ROWS,
        )

    def write(self, path: object) -> None:
        content = self.html().encode()
        with replacing(path) as file:
            file.write(content)
