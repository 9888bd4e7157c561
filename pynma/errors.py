"""The error and the warning that users see."""

import difflib
import shlex
import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user can put right. The message names the place and the fix."""


class PynmaWarning(UserWarning):
    """Something that may spoil the analysis but does not stop it."""


def warn(message: str) -> None:
    warnings.warn(message, PynmaWarning, stacklevel=3)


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
    raise InputError(f"Unknown {what} '{name}'.{hint} Choose from {listed(known)}.")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def numbered(names: list[str]) -> list[str]:
    """With a number after each that is not unique."""
    return [
        f"{name} ({names[: n + 1].count(name)})" if names.count(name) > 1 else name
        for n, name in enumerate(names)
    ]
