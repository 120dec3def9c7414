"""The templates, in which everything is escaped unless it is `Markup`."""

import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from bnprel.posterior.summary import Table, columns, printable

_HALF_PAGE = 46
"""In letters."""


def _visible(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _sentence(text: str) -> str:
    """A warning as a sentence. One that opens with a name from the code keeps its case."""
    first = text.partition(" ")[0]
    opened = text[:1].upper() + text[1:] if first.isalpha() else text
    return opened if opened.endswith((".", "?")) else f"{opened}."


def _with_whole_flags(text: str) -> Markup:
    """A line may break at any hyphen, which would leave a flag that cannot be typed."""
    escaped = str(escape(printable(text)))
    return Markup(re.sub(r"(?<!\S)--[a-z][a-z-]*", r"<kbd>\g<0></kbd>", escaped))


def _is_wide(table: Table) -> bool:
    # A heading can wrap between its words.
    heading = [max(title.split(), key=len, default="") for title in table.header]
    widths = [max(map(columns, column)) for column in zip(heading, *table.rows, strict=False)]
    return sum(widths) + 2 * len(widths) > _HALF_PAGE


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("bnprel.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    templates.filters["sentence"] = _sentence
    templates.filters["whole_flags"] = _with_whole_flags
    templates.tests["wide"] = _is_wide
    return templates


def render(template: str, **values: object) -> Markup:
    return Markup(_templates().get_template(template).render(values))
