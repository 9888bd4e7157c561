"""The error and the warning that users see."""

import difflib
import logging
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pynma.notices import Notice, Weight, said_once


class InputError(ValueError):
    """Something the user can put right. The message names the place and the fix."""


class UnknownNameError(InputError):
    name = ""  # that is not among the choices


class PynmaWarning(UserWarning):
    """Something that may spoil the analysis but does not stop it.

    ``args[0]`` is its text, which also has a ``kind``, a ``fact`` and a ``remedy``.
    """


def warn(message: str) -> None:
    """A note is only logged."""
    message = message if isinstance(message, Notice) else Notice.restored(message)
    if message.weight == Weight.NOTE:
        logging.getLogger("pynma").info(message)
    else:
        warnings.warn(PynmaWarning(message), stacklevel=3)


@contextmanager
def warning_once() -> Iterator[None]:
    """Hold warnings to the end of the block, and then give each once, the gravest first."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PynmaWarning)
            yield
    finally:
        notices = []
        for found in caught:
            if isinstance(found.message, PynmaWarning):
                notices.append(found.message.args[0])
            else:
                warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
        for notice in said_once(notices):
            warn(notice)


def listed(names: Iterable[object], most: int = 20) -> str:
    """Names as quoted text for a message, cut short where there are many."""
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def argument(text: str) -> str:
    """For a command that a message suggests. Command Prompt passes single quotes on as text."""
    if sys.platform == "win32":
        return '"' + text.replace('"', '""') + '"'
    return shlex.quote(text) if set(text) & set('$`"\\!') else f'"{text}"'


def require_one_of(what: str, name: object, choices: Iterable[str]) -> None:
    """Refuse a name that is not among the choices, and suggest the nearest."""
    known = list(choices)
    if name in known:
        return
    folded = {choice.casefold(): choice for choice in known}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean '{folded[near[0]]}'?" if near else ""
    error = UnknownNameError(f"Unknown {what} '{name}'.{hint} Choose from {listed(known)}.")
    error.name = str(name)
    raise error


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def numbered(names: list[str]) -> list[str]:
    """With a number after each that is not unique."""
    return [
        f"{name} ({names[: n + 1].count(name)})" if names.count(name) > 1 else name
        for n, name in enumerate(names)
    ]
