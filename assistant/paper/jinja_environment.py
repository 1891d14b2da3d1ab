"""Sets up the Jinja2 environment for forms and registers. Everything is escaped, so users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from phrasebook.user_input import STEERING, as_typed


def _shown(value: object) -> object:
    if isinstance(value, str) and STEERING.search(value):
        return type(value)(as_typed(value))  # Markup stays markup.
    return "" if value is None else value  # What is not known stays blank, as on paper.


environment = Environment(
    loader=PackageLoader("assistant.paper"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
