"""The files that a project names: that they are there, and what they hold."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pynma.data.tables.sources import content_of, files_behind, is_unfilled
from pynma.errors import InputError, listed, warn
from pynma.files import expanded
from pynma.notices import Notice, Weight
from pynma.project.definition.entries import Entry, Project
from pynma.project.work.publishing import input_digest
from pynma.project.work.steps import digest
from pynma.settings.declaration import Form
from pynma.settings.project import PROJECT


def with_tables_found(project: Project) -> tuple[Project, dict[str, Any]]:
    """Wildcards are expanded, and tables that ``init`` left empty are taken out. With it comes a
    digest of each file and pattern, taken before any is read."""
    inputs: dict[str, Any] = {}
    entries = []
    for entry in project.entries:
        names_endpoint = entry.key in ("pfs", "os", "tot") and entry.value in (
            [name] for name in project.endpoints(None)
        )
        try:
            value = entry.value if names_endpoint else _found(entry.key, entry.value, inputs)
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
        entries.append(replace(entry, value=value, is_unfilled=bool(entry.value) and not value))
    outside = [name for name in inputs if Path(name).is_absolute() or ".." in Path(name).parts]
    if outside and not project.is_run:
        fact = f"The project reads {listed(outside, 3)} from outside its folder."
        warn(Notice("output", fact, "Move them inside, so that the folder builds anywhere."))
    return replace(project, entries=entries), inputs


def _found(key: str, value: Any, inputs: dict[str, Any]) -> Any:
    if key == "models" and value:
        return [
            {name: _found(name, x, inputs) for name, x in model.items()}
            if isinstance(model, Mapping)
            else model
            for model in value
        ]
    if not value or key not in PROJECT or PROJECT[key].form is not Form.FILE:
        return value
    paths = []
    for given in value if isinstance(value, list) else [value]:
        pattern = given.replace("\\", "/")  # as typed on Windows
        if (matches := expanded(pattern)) != [pattern]:
            inputs[pattern] = input_digest(pattern)
        for path, file in zip(matches, files_behind(matches), strict=True):
            if not Path(file).is_file():
                raise InputError(
                    f"cannot find {file}. Put it in the project's folder, or correct {key}."
                )
            inputs.setdefault(file, input_digest(file))
            if key == "template" or not is_unfilled(path):
                paths.append(path)
            else:
                warn(Notice("left-out", f"{path} is still empty.", weight=Weight.NOTE))
    if paths[1:] and not isinstance(value, list):
        raise InputError(f"{value} stands for {listed(paths, 5)}, and one file is wanted. Name it.")
    return (paths or None) if isinstance(value, list) else next(iter(paths), None)


def table_digests(settings: Mapping[str, Any]) -> dict[str, str]:
    """Of each table among these settings. A sheet's is of that sheet alone."""
    return {path: digest(content_of(path)) for path in _paths(settings)}


def has_changed(digests: Mapping[str, str]) -> bool:
    try:
        return any(digest(content_of(path)) != before for path, before in digests.items())
    except InputError:
        return True


def _paths(settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        if PROJECT[key].form is Form.FILE:
            yield from value if isinstance(value, list) else [value]


def is_waiting(entries: list[Entry], keys: tuple[str, ...]) -> bool:
    """Whether these settings name only tables that are still to be filled in."""
    named = [entry for entry in entries if entry.key in keys]
    return any(e.is_unfilled for e in named) and not any(e.value for e in named)
