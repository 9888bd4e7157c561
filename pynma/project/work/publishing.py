"""Putting a build's files in ``outputs``: all together, and never over a user's edits."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Self

from pynma.errors import InputError
from pynma.files import check_writable, expanded, write_bytes, write_failure
from pynma.notices import Notice
from pynma.project.work.saved_work import OUTPUTS, SAVED_WORK
from pynma.project.work.steps import digest

RECORD = OUTPUTS / "build.json"
INDEX = "index.html"
_STAGE = SAVED_WORK / "stage"
_FORMAT = 1


class Output(NamedTuple):
    key: str  # the same key means the same content
    content: Callable[[], bytes]


@dataclass
class Record:
    """What the last build did. Its paths are from ``outputs``, so the folder can be moved."""

    format: int = _FORMAT
    pynma: str = ""
    inputs: dict[str, str | None] = field(
        default_factory=dict
    )  # each file that was read: its digest
    analyses: list[dict[str, Any]] = field(default_factory=list)
    steps: dict[str, dict[str, str]] = field(default_factory=dict)  # the digests of their inputs
    files: dict[str, dict[str, str]] = field(default_factory=dict)  # path, key and digest
    # What a build was about to put at each path, in case it was killed as it did so.
    pending: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def read(cls) -> Self:
        """With none, or a damaged one, any file that differs from ours is taken as the user's."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            stored = json.loads(RECORD.read_bytes())
            if stored["format"] == _FORMAT:
                record = cls(**{item.name: stored[item.name] for item in fields(cls)})
                paths = [*record.pending, *(file["path"] for file in record.files.values())]
                if all(map(_is_inside, paths)):
                    return record
        return cls()

    def write(self) -> None:
        write_bytes(RECORD, json.dumps(asdict(self), indent=1, ensure_ascii=False).encode())

    def is_ours(self, path: str) -> bool:
        """Whether what is there is as some build left it."""
        written = [file["digest"] for file in self.files.values() if file["path"] == path]
        return file_digest(OUTPUTS / path) in [*written, *self.pending.get(path, ())]

    def is_current(self, name: str, key: str | None = None) -> bool:
        """It may have been edited since."""
        if not (file := self.files.get(name)) or key not in (None, file["key"]):
            return False
        is_there = (OUTPUTS / file["path"]).is_file() and (OUTPUTS / name).exists()
        return is_there and file["path"] not in self.pending

    def edits(self) -> Iterator[Notice]:
        for name, file in self.files.items():
            if file["path"] != name:
                yield Notice(
                    "output",
                    f"{name} was edited, so it was left as it is, and may be out of date. This "
                    f"build's is {file['path']}.",
                    "Move the edited one out of outputs when you no longer need it there.",
                )
            elif not self.is_ours(name):
                yield Notice(
                    "output",
                    f"{name} has been edited since it was built, and was left as it is.",
                    "To have pynma's own again, move it out of outputs and build.",
                )


def file_digest(path: Path) -> str | None:
    try:
        return digest(path.read_bytes())
    except OSError:
        return None


def input_digest(name: str) -> str | None:
    """Of a file, or of which files a wildcard stands for."""
    matches = expanded(name)
    return file_digest(Path(name)) if matches == [name] else digest(matches)


def check_closed(record: Record, names: list[str]) -> None:
    """An edited file is never replaced, so it may stay open."""
    for path in (record.files[name]["path"] for name in names if name in record.files):
        if record.is_ours(path):
            check_writable(OUTPUTS / path)


def publish(
    outputs: Mapping[str, Output], index: Callable[[Mapping[str, str]], bytes], record: Record
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The new record of the files, and the paths that changed. ``index`` is given their paths."""
    files = {
        name: record.files[name] for name, x in outputs.items() if record.is_current(name, x.key)
    }
    staged: dict[str, Path] = {}

    def stage(name: str, key: str, content: bytes) -> None:
        new = digest(content)
        path = next(
            path
            for path in _names_for(name)
            if not (OUTPUTS / path).exists()
            or record.is_ours(path)
            or file_digest(OUTPUTS / path) == new
        )
        files[name] = {"path": path, "key": key, "digest": new}
        if file_digest(OUTPUTS / path) != new:
            staged[path] = _STAGE / str(len(staged))
            write_bytes(staged[path], content)

    try:
        for name in [name for name in outputs if name not in files]:
            stage(name, outputs[name].key, outputs[name].content())
        page = index({name: files[name]["path"] for name in outputs})
        if record.is_current(INDEX, digest(page)):
            files[INDEX] = record.files[INDEX]
        else:
            stage(INDEX, digest(page), page)
        _move(staged, files, record)
    finally:
        shutil.rmtree(_STAGE, ignore_errors=True)
    wanted = {file["path"] for file in files.values()}
    for path in {*record.pending, *(file["path"] for file in record.files.values())} - wanted:
        if record.is_ours(path):
            _remove(OUTPUTS / path)
    return {name: files[name] for name in (INDEX, *outputs)}, list(staged)


def _move(staged: Mapping[str, Path], files: Mapping[str, Any], record: Record) -> None:
    for path in staged:
        check_writable(OUTPUTS / path)
        if (OUTPUTS / path).exists() and not record.is_ours(path):
            raise InputError(f"{OUTPUTS / path} was saved during the build. Build again.")
    for file in files.values():
        if file["path"] in staged:
            record.pending.setdefault(file["path"], []).append(file["digest"])
    if staged:
        record.write()
    for path, source in staged.items():
        try:
            (OUTPUTS / path).parent.mkdir(parents=True, exist_ok=True)
            source.replace(OUTPUTS / path)
        except OSError as error:
            raise write_failure(OUTPUTS / path, error) from error


def _names_for(name: str) -> Iterator[str]:
    yield name
    path = PurePosixPath(name)
    for number in count(1):
        yield str(path.with_stem(f"{path.stem} (new{f' {number}' * (number > 1)})"))


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
        for folder in path.parents[:-2]:
            folder.rmdir()  # which fails at the first that is not empty


def _is_inside(path: str) -> bool:
    """The record comes with the folder, from anyone, and says what may be deleted."""
    return (OUTPUTS / path).resolve().is_relative_to(OUTPUTS.resolve())
