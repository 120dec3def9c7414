"""The templates, in which everything is escaped unless it is `Markup`."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from bnprel.posterior.summary import printable


def _visible(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _sentence(text: str) -> str:
    """A warning as a sentence. One that opens with a name from the code keeps its case."""
    first = text.partition(" ")[0]
    opened = text[:1].upper() + text[1:] if first.isalpha() else text
    return opened if opened.endswith((".", "?")) else f"{opened}."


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
    return templates


def render(template: str, **values: object) -> Markup:
    return Markup(_templates().get_template(template).render(values))
