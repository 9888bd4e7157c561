"""Lists and assignments in flags."""

import re
from collections.abc import Collection, Iterable, Mapping

from pynma.errors import InputError


def names(given: Iterable[str] | None, known: Collection[str] = ()) -> list[str]:
    """Names from a repeated or comma-separated flag. A known name may hold a comma itself."""
    parts = [
        part for text in given or () for part in ([text] if text in known else text.split(","))
    ]
    return [part.strip() for part in parts if part.strip()]


def assignments(given: Iterable[str] | Mapping[str, object] | None, flag: str) -> dict[str, str]:
    """``a=1,b=normal(0, 2)`` as a mapping. Commas inside brackets do not separate."""
    if isinstance(given, Mapping):
        return {str(name): str(value) for name, value in given.items()}
    pairs = {}
    for text in given or ():
        for part in re.split(r",(?![^(]*\))(?=[^,]*=)", text):
            name, equals, value = part.partition("=")
            if not (name.strip() and equals and value.strip()):
                raise InputError(f"Cannot read '{part}' in {flag}. Write NAME=VALUE.")
            pairs[name.strip()] = value.strip()
    return pairs
