"""The page: warnings, an answer, sections and an appendix. It knows nothing of fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from markupsafe import Markup

from bnprel import _core
from bnprel.doubts import set_aside
from bnprel.io.saved import replacing
from bnprel.posterior.origin import Origin
from bnprel.posterior.section import Picture, Section
from bnprel.report.diagram import Diagram
from bnprel.report.markup import render
from bnprel.report.svg import drawn

TITLE = "Reliability report"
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
    sampled: bool = False
    """Whether the answers rest on random draws, even if `origin` has no seed."""
    shown_by: str | None = None
    """What asked these questions, if an earlier command made the fit."""
    worded: Callable[[str], str] = str
    """A doubt as the page shows it."""

    def _repeating(self) -> dict[str, str]:
        origin = self.origin
        facts = {"version": f"bnprel {origin.release or _core.__version__}"}
        if origin.release is None:
            facts["version"] += " wrote this report; the one that made the fit was not recorded"
        elif origin.release != _core.__version__:
            facts["version"] += f" made the fit, and {_core.__version__} wrote this report"
        if origin.seed is not None:
            facts["seed"] = str(origin.seed)
        elif self.sampled:
            facts["seed"] = "not recorded; the same rng= in Python gives the same fit"
        else:
            facts["seed"] = "none; fitting this model draws no random numbers"
        if origin.command is None:
            facts["command"] = (
                "none is recorded, as for any fit made in Python; keep its script and data "
                "with this"
            )
        return facts

    def html(self) -> str:
        numbers = count()

        def all_drawn(pictures: Sequence[Picture], *, small: bool) -> list[tuple[Picture, Markup]]:
            return [(each, drawn(each, next(numbers), small=small)) for each in pictures]

        with set_aside([]) as raised:
            parts = [
                (p, all_drawn(p.section.pictures, small=False), all_drawn(p.gallery, small=True))
                for p in self.parts
            ]
        doubts = [*self.doubts, *(doubt for part in self.parts for doubt in part.section.doubts)]
        return render(
            "page.html",
            page=self,
            parts=parts,
            doubts=list(dict.fromkeys(map(self.worded, [*doubts, *raised]))),
            repeating=self._repeating(),
            version=_core.__version__,
            most_rows=_MOST_ROWS,
        )

    def write(self, path: object) -> None:
        content = self.html().encode()
        with replacing(path) as file:
            file.write(content)
