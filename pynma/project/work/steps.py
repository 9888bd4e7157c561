"""A step is a function of its inputs' content, so what it made can be found again by that."""

import hashlib
import json
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pynma.errors import PynmaWarning
from pynma.notices import Notice, Weight
from pynma.project.definition.entries import InForce

_MOST_REASONS = 3


@dataclass(frozen=True)
class Product:
    files: Mapping[str, bytes]
    result: Mapping[str, Any]  # for JSON


@dataclass(frozen=True, eq=False)
class Step:
    name: str  # the same from one build to the next: "os: fit of weibull"
    inputs: Mapping[str, Any]  # all that the product depends on, under the names that a user knows
    work: Callable[[], Product]  # which another process may be sent
    section: InForce  # where to look if it fails
    samples: bool = False
    rank: int = 0  # the higher starts sooner
    reads: Mapping[str, str] = field(default_factory=dict)  # each table that it opens: its digest

    @cached_property
    def digests(self) -> dict[str, str]:
        return {name: digest(value) for name, value in {**self.inputs, **self.reads}.items()}

    @cached_property
    def key(self) -> str:
        return digest(self.digests)

    def reason(self, before: Mapping[str, str] | None) -> str:
        """Why it must be done, given its digests at the last build."""
        if before is None:
            return "new"
        names = [x for x in {**self.digests, **before} if self.digests.get(x) != before.get(x)]
        if not names:
            return "not among the saved work"
        more = f" and {len(names) - _MOST_REASONS} more" * (len(names) > _MOST_REASONS)
        return f"{', '.join(names[:_MOST_REASONS])}{more} changed"


def digest(value: Any) -> str:
    content = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:32]


def performed(work: Callable[[], Product]) -> Product:
    """With what was said on the way, so that it can be said again without doing it again."""
    with gathered() as notices:
        product = work()
    return Product(product.files, {**product.result, "notices": [n.record() for n in notices]})


def notices_of(result: Mapping[str, Any]) -> list[Notice]:
    return list(map(Notice.restored, result["notices"]))


class _NoteTaker(logging.Handler):
    def __init__(self, notices: list[Notice]) -> None:
        super().__init__()
        self._notices = notices

    def emit(self, record: logging.LogRecord) -> None:
        is_notice = isinstance(record.msg, Notice)
        note = Notice("method", record.getMessage(), weight=Weight.NOTE)
        self._notices.append(record.msg if is_notice else note)  # type: ignore[arg-type]


@contextmanager
def gathered() -> Iterator[list[Notice]]:
    """The warnings and notes given within, which then go no further."""
    notices: list[Notice] = []
    log, show = logging.getLogger("pynma"), warnings.showwarning
    usual = log.handlers, log.propagate, log.level

    def take(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, PynmaWarning):
            said = message.args[0]
            notices.append(said if isinstance(said, Notice) else Notice.restored(said))
        else:
            show(message, *where, **more)

    log.handlers, log.propagate = [_NoteTaker(notices)], False
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PynmaWarning)
            warnings.showwarning = take
            yield notices
    finally:
        log.handlers, log.propagate = usual[:2]
        log.setLevel(usual[2])
