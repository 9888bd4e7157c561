"""The templates' environment, in which every value is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pynma.resources import resource

# XML cannot hold these even when escaped, and a file's name can.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(template: str, **values: Any) -> bytes:
    return _environment().get_template(template).render(**values).encode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(resource("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_writable,
    )
    environment.globals["kind"] = lambda block: type(block).__name__
    return environment


def _writable(value: Any) -> Any:
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return _UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", value) if is_text else value
