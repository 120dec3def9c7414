"""Fits, estimates and results as a notebook shows them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bnprel.posterior.estimate import FIELDS, Estimate
from bnprel.posterior.section import Section
from bnprel.posterior.summary import Table, limits
from bnprel.report.markup import render

if TYPE_CHECKING:
    from bnprel.posterior.answers import Answers

_MOST_ROWS = 60


def _html(
    title: str,
    tables: Sequence[Table],
    *,
    doubts: Sequence[str] = (),
    sentences: Sequence[str] = (),
    facts: Mapping[str, str] | None = None,
) -> str:
    shown = {"doubts": doubts, "sentences": sentences, "facts": facts or {}, "tables": tables}
    return str(render("notebook.html", title=title, most_rows=_MOST_ROWS, **shown))


def fit_html(answers: "Answers") -> str:
    own, tables = answers.description, answers.all_tables(answers.unit)
    return _html(own.title, tables, doubts=answers.all_doubts(), facts=own.facts)


def section_html(section: Section) -> str:
    return _html(section.title, section.tables, doubts=section.doubts, sentences=section.sentences)


def estimate_html(estimate: Estimate) -> str:
    shape, size = np.shape(estimate.mean), np.size(estimate.mean)
    columns = [np.ravel(getattr(estimate, name)) for name in FIELDS]
    rows = [
        [
            *([", ".join(map(str, np.unravel_index(row, shape)))] if shape else []),
            *(f"{column[row]:.6g}" for column in columns),
        ]
        for row in range(min(size, _MOST_ROWS))
    ]
    title = f"Estimate, with {limits(estimate.level)}"
    title += f" (the first {_MOST_ROWS} of {size:,})" * (size > _MOST_ROWS)
    return _html("", [Table(title, [""] * bool(shape) + list(FIELDS), rows, int(bool(shape)))])
