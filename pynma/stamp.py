"""The identifier of the analysis being built, which every report and workbook then carries."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IDENTIFIER: ContextVar[str] = ContextVar("identifier", default="")


@contextmanager
def stamped(identifier: str) -> Iterator[None]:
    token = _IDENTIFIER.set(identifier)
    try:
        yield
    finally:
        _IDENTIFIER.reset(token)


def current() -> str:
    """Empty, outside a project's build."""
    return _IDENTIFIER.get()
