"""The validation study's results, as Markdown."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from bnprel.checks import Floats
from scipy import stats
from validation_scores import Score
from validation_truths import Design

LEAST_COVERAGE = 0.9
_FALSE_ALARM = 0.01
"""For each figure of a second look."""
_METHODS = ("bnprel", "Kaplan-Meier", "likelihood")


@dataclass
class Cell:
    """One truth and design, with a list of scores for each method."""

    model: str
    truth: str
    fits: bool
    design: Design
    scores: list[list[Score]] = field(default_factory=lambda: [[] for _ in _METHODS])

    def coverage(self, method: int = 0) -> Floats:
        return np.asarray(np.mean([score.covered for score in self.scores[method]], axis=0))

    def is_suspect(self) -> bool:
        return self.fits and bool(self.coverage().min() < LEAST_COVERAGE)

    def falls_short(self) -> bool:
        """Whether the truth fits, and chance does not explain a coverage under the least."""
        sets = len(self.scores[0])
        chance = stats.binom.cdf(round(self.coverage().min() * sets), sets, LEAST_COVERAGE)
        return self.fits and bool(chance < _FALSE_ALARM)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _coverage(cell: Cell, method: int) -> str:
    if not cell.scores[method]:
        return ""
    *ages, life = (
        f"**{100 * share:.0f}**" if share < LEAST_COVERAGE and not method else f"{100 * share:.0f}"
        for share in cell.coverage(method)
    )
    return f"{' '.join(ages)}; {life}"


def _errors(found: list[Score]) -> str:
    if not found:
        return ""
    # A peer that gave no answer counts as infinitely wrong, which a median can bear.
    table = np.nan_to_num([score[2:5] for score in found], nan=np.inf, posinf=np.inf)
    error, width, life = (
        f"{100 * x:.0f}" if x < np.inf else "none" for x in np.median(table, axis=0)
    )
    return f"{error} ({width}); {life}"


def _details(cells: list[Cell]) -> str:
    header = ["truth", "failures", "censored", "sets", "warned"]
    header += [text for method in _METHODS for text in (f"{method}: coverage", "error")]
    rows = []
    for cell in sorted(cells, key=lambda cell: [c.truth for c in cells].index(cell.truth)):
        truth, design = cell.truth + " †" * (not cell.fits), cell.design
        row = [truth, str(design.failures), f"{design.censored:.0%}", str(len(cell.scores[0]))]
        row.append(f"{np.mean([score.warned for score in cell.scores[0]]):.0%}")
        for method, found in enumerate(cell.scores):
            row += [_coverage(cell, method), _errors(found)]
        rows.append(row)
    return _table(header, rows)


def _overall(cells: list[Cell]) -> list[str]:
    row = []
    for method in range(len(_METHODS)):
        shares = np.array([cell.coverage(method) for cell in cells if cell.scores[method]])
        parts = (shares[:, :-1], shares[:, -1]) if shares.size else ()
        row.append("; ".join(f"{100 * p.mean():.0f} ({100 * p.min():.0f})" for p in parts))
    too_high = np.array([np.mean([s.too_high for s in cell.scores[0]], axis=0) for cell in cells])
    return [*row, f"{100 * too_high.mean():.1f} ({100 * too_high.max():.0f})"]


def report(cells: list[Cell]) -> str:
    by_model: dict[str, list[Cell]] = {}
    for cell in cells:
        by_model.setdefault(cell.model, []).append(cell)
    overall = [
        [model, "fit" if fits else "do not fit", *_overall(alike)]
        for model, own in by_model.items()
        for fits in (True, False)
        if (alike := [cell for cell in own if cell.fits == fits])
    ]
    sections = [_table(["model", "truths", *_METHODS, "bnprel's lower limit too high"], overall)]
    sections += [f"### {model}\n\n{_details(own)}" for model, own in by_model.items()]
    return "\n\n".join(sections)
