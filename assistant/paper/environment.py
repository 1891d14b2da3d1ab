"""The one Jinja2 environment for forms and registers. Everything is escaped, so users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

environment = Environment(
    loader=PackageLoader("assistant.paper"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: "" if value is None else value,  # what is not known stays blank, as on paper
    trim_blocks=True,
    lstrip_blocks=True,
)
