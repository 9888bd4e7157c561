"""Saying where in a project a fault lies, in the project's words and not the command line's."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pynma.errors import InputError, UnknownNameError
from pynma.project.definition.entries import Entry, InForce
from pynma.settings.declaration import Form
from pynma.settings.project import PROJECT

_BY_FLAG = {setting.flag: setting for setting in PROJECT.values()}
_FLAG = re.compile(r'(?<![\w-])(--[a-z][a-z-]*[a-z])(?:[ =]("[^"]*"|\S*[^\s.,;:)]))?')


class PlacedError(InputError):
    """It names its line or cell already."""


@contextmanager
def placing(section: InForce, *suspects: str) -> Iterator[None]:
    """Name the entry that an error within is about. ``suspects`` are the likeliest keys."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        culprit = _culprit(error, section, suspects)
        variant, endpoint, _ = section.scope
        whose = [f"the variant '{variant}'"] * bool(variant) + [endpoint] * bool(endpoint)
        place = culprit.place if culprit else section.place
        lead = f"{place} (for {', '.join(whose)})" if whose else place
        raise PlacedError(f"{lead}: {in_keys(str(error))}") from error


def _culprit(error: InputError, section: InForce, suspects: tuple[str, ...]) -> Entry | None:
    message, entries = str(error), [entry for entry in reversed(section.entries) if entry.value]
    unknown = error.name if isinstance(error, UnknownNameError) else None
    flags = [_BY_FLAG[flag].name for flag, _ in _FLAG.findall(message) if flag in _BY_FLAG]
    # The base case is checked first, so what fails in a variant is of that variant's making.
    changes = [entry for entry in entries if entry.scope.variant]
    tests = (
        lambda entry: unknown in re.split(r"[,=\n]\s*", "\n".join(_texts(entry))),
        lambda entry: (
            PROJECT[entry.key].form is Form.FILE
            and any(text.rpartition("#")[2] in message for text in _texts(entry))
        ),
        lambda entry: entry.key in flags[:1],
        lambda entry: any(f"'{text}'" in message for text in _texts(entry)),
        lambda entry: entry.key in flags,
        lambda entry: entry.key in suspects,
    )
    found = (entry for test in tests for entry in changes or entries if test(entry))
    return next(found, changes[0] if len(changes) == 1 else None)


def _texts(entry: Entry) -> list[str]:
    return list(map(str, entry.value if isinstance(entry.value, list) else [entry.value]))


def in_keys(message: str) -> str:
    """``--cure-at 5y`` becomes ``cure_at = "5y"``."""

    def as_key(found: re.Match[str]) -> str:
        flag, word = found[1], found[2] or ""
        if not (setting := _BY_FLAG.get(flag)):
            return found[0]
        is_value = word in (*setting.choices, *setting.suggestions) or re.search(
            r'^[\d"-]|=|^[A-Z]{2,}', word
        )
        if setting.form is Form.SWITCH or not is_value or word.startswith("--"):
            return f"{setting.name} {in_keys(word)}".rstrip()
        bare = word.startswith('"') or setting.form in (Form.WHOLE, Form.NUMBER)
        return f"{setting.name} = {word}" if bare else f'{setting.name} = "{word}"'

    return _FLAG.sub(as_key, message)
