"""The HTML templates."""

from functools import cache
from pathlib import Path

import jinja2

from ecg2gds.flows.report.figures import formatted


def rendered(template: str, **values: object) -> str:
    """Return a page, made by filling in one of the files in `templates/`."""
    return _environment().get_template(template).render(values).lstrip()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["figure"] = formatted
    return environment
