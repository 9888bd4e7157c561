"""A project from ``analysis.toml``, with the line of each entry."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pynma.errors import InputError, require_one_of
from pynma.project.definition.entries import ECONOMIC_KEYS, Entry, Project, Scope
from pynma.settings.analysis_file import format_of, read_document, run_settings
from pynma.settings.project import PROJECT

_Keys = tuple[str, ...]
_SECTIONS = ("analysis", "endpoints", "economics", "variants")
_ONLY_ENDPOINT = "survival"


def read_toml(path: Path) -> Project:
    text, document = read_document(path)
    reader = _TomlReader(path.name, _lines(text))
    if format_of(document) == 1:
        settings = run_settings(document)
        checksum = settings.pop(("checksum",), None)
        entries = [Entry(Scope(endpoint=_ONLY_ENDPOINT), "", None, path.name)]
        entries += [reader.entry(Scope(), keys, value) for keys, value in settings.items()]
        entries.insert(1, Entry(Scope(), "inconsistency", False, path.name))
        return Project(path, entries, True, checksum)
    sections = {key: value for key, value in document.items() if key not in ("format", "pynma")}
    for name in sections:
        if name in PROJECT:
            raise InputError(f"{reader.place((name,))}: put {name} under [analysis].")
        try:
            require_one_of("section", name, _SECTIONS)
        except InputError as error:
            raise InputError(f"{reader.place((name,))}: {error}") from None
    return Project(path, list(reader.entries(Scope(), (), sections)))


class _TomlReader:
    def __init__(self, name: str, lines: Mapping[_Keys, int]) -> None:
        self._name, self._lines = name, lines

    def place(self, keys: _Keys) -> str:
        return f"{self._name}, line {self._lines[keys]}" if keys in self._lines else self._name

    def entry(self, scope: Scope, keys: _Keys, value: Any) -> Entry:
        return Entry.read(scope, keys[-1], value, self.place(keys))

    def entries(self, scope: Scope, keys: _Keys, table: Any) -> Iterator[Entry]:
        if keys:
            yield Entry(scope, "", None, self.place(keys))
        for key, value in self._table(keys, table).items():
            path = (*keys, key)
            if key == "analysis" and not scope.endpoint:
                yield from self.entries(scope, path, value)
            elif key == "economics" and not scope.endpoint:
                yield from self._economics(scope, path, value)
            elif part := self._part(scope, key):
                for name, section in self._table(path, value).items():
                    if not name.strip():
                        raise InputError(f"{self.place((*path, name))}: give the {part} a name.")
                    named = name.lower() if part == "endpoint" else " ".join(name.split())
                    yield from self.entries(scope._replace(**{part: named}), (*path, name), section)
            else:
                yield self.entry(scope, path, value)

    def _economics(self, scope: Scope, keys: _Keys, table: Any) -> Iterator[Entry]:
        yield Entry(scope, "economics", None, self.place(keys))
        for key, value in self._table(keys, table).items():
            entry = self.entry(scope, (*keys, key), value)
            if entry.key not in (*ECONOMIC_KEYS, "os_population", "tot_population"):
                raise InputError(
                    f"{entry.place}: {key} is not for the economic model alone. Move it to "
                    "[analysis], or to the variant, where it holds in every output."
                )
            yield entry

    @staticmethod
    def _part(scope: Scope, key: str) -> str | None:
        """Which part of a scope the tables under this key name."""
        if scope.endpoint:
            return "study" if key == "studies" and not scope.study else None
        return {"endpoints": "endpoint", "variants": None if scope.variant else "variant"}.get(key)

    def _table(self, keys: _Keys, value: Any) -> Mapping[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(
                f"{self.place(keys)}: {keys[-1]} must be a section, as in [endpoints.os] or "
                '[variants."Without one study"], with its settings on the lines below.'
            )
        return value


def _lines(text: str) -> dict[_Keys, int]:
    """Where each key first stands. tomllib does not say, so it is given a statement at a time."""
    found: dict[_Keys, int] = {}
    header, statement, first = "", "", 1
    for number, line in enumerate(text.replace("\r\n", "\n").split("\n"), 1):
        statement += line + "\n"
        is_header = statement.lstrip().startswith("[")
        try:
            parsed = tomllib.loads(statement if is_header else header + statement)
        except tomllib.TOMLDecodeError:
            continue  # the value goes on
        for keys in _paths(parsed):
            found.setdefault(keys, first)
        header, statement, first = statement if is_header else header, "", number + 1
    return found


def _paths(table: Mapping[str, Any]) -> Iterator[_Keys]:
    for key, value in table.items():
        yield (key,)
        if isinstance(value, Mapping):
            yield from ((key, *rest) for rest in _paths(value))
