"""A command's answers as text, JSON and files."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bnprel.posterior.answers import Answers
    from bnprel.posterior.section import Section


def as_text(answers: "Answers", sections: Sequence["Section"]) -> str:
    return "\n\n".join([answers.text(), *(section.text() for section in sections)])


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(strict(record), allow_nan=False, indent=2)


def write_files(
    options: Namespace,
    answers: "Answers",
    sections: Sequence["Section"],
    doubts: Sequence[str],
    shown_by: str | None,
) -> None:
    """The fit goes first, since the others can be made from it."""
    if options.save:
        answers.fit.save(options.save)
    if options.csv:
        from bnprel.report.export import quantity_columns, section_quantities, write_csv

        asked = [quantity for section in sections for quantity in section_quantities(section)]
        write_csv(options.csv, quantity_columns([*answers.quantities(), *asked]))
    if options.report:
        from bnprel.report.contents import fit_page

        page = fit_page(answers, sections, title=options.title, doubts=doubts, shown_by=shown_by)
        page.write(options.report)


def strict(value: Any) -> Any:
    """Plain JSON values, with null for an infinite number, which JSON cannot hold."""
    import numpy as np

    from bnprel.posterior.answers import fields
    from bnprel.posterior.estimate import Estimate

    def plain(value: Any) -> Any:
        if isinstance(value, Estimate):
            return plain(fields(value))
        if isinstance(value, np.generic | np.ndarray):
            return plain(value.tolist())
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and math.isinf(value) else value

    return plain(value)
