"""Bringing a project's outputs up to date. Until it finds work to do, it imports nothing heavy."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pynma import __version__
from pynma.errors import InputError, argument, warn
from pynma.files import PathLike, write_failure
from pynma.notices import Notice, Weight, said_once
from pynma.project.changes import answer
from pynma.project.work.publishing import INDEX, Record, input_digest
from pynma.project.work.saved_work import OUTPUTS, SAVED_WORK

PROJECT_FILES = ("analysis.toml", "analysis.xlsx", "analysis.xlsm")


@dataclass(frozen=True, repr=False)
class Build:
    """What ``pynma.build`` found and did.

    Attributes:
        steps: Each step that was done, or that ``check`` found still to do, with the reason.
        changes: What moved since the build before: the evidence, the life-years and the ICER.
        analyses: The base case and each variant: its ``name``, ``identifier``, ``endpoints``,
            ``economics``, ``notices`` and ``files``. They are the last build's under ``check``.
        index: The page that leads to every output.
    """

    steps: Mapping[str, str]
    changes: Sequence[str]
    analyses: Sequence[Mapping[str, Any]]
    index: Path

    def __repr__(self) -> str:
        return answer(self.analyses) if self.analyses else "Nothing has been built."


def build(
    folder: PathLike = ".",
    *,
    check: bool = False,
    refit: bool = False,
    executor: Executor | None = None,
    progress: bool = True,
) -> Build:
    """Bring the outputs of the project in ``folder`` up to date. docs/project.md describes it.

    The folder is the working directory while it builds.

    Args:
        check: Build nothing, and only say what is out of date.
        refit: Rebuild the patients and fit every model again, even if nothing has changed.
        executor: For the fits, as in ``pynma.fit_many``. By default they use every core.

    >>> _ = Path("analysis.toml").write_text('[endpoints.os]\\nexample = true\\nmodels = "weibull"')
    >>> list(pynma.build(check=True).steps)[0]
    'os: fit of weibull'
    """
    file = project_file(Path(folder))

    def say(text: str) -> None:
        if progress:
            print(text, file=sys.stderr, flush=True)

    with contextlib.chdir(file.parent):
        record, steps, moved = Record.read(), dict[str, str](), list[str]()
        if refit or not _is_up_to_date(record, file.name):
            from pynma.project.update import Update

            update = Update(Path(file.name), refit, executor, say)
            record, steps, moved = update.check() if check else update.run(_only_build)
        edits = list(record.edits())
    for notice in [] if check else [*edits, *_warnings(record.analyses)]:
        warn(notice)
    page = record.files.get(INDEX, {}).get("path", INDEX)
    return Build(steps, moved, record.analyses, file.parent / OUTPUTS / page)


def project_file(given: Path) -> Path:
    """``given`` is the file, or its folder."""
    if given.is_file():
        if given.suffix.lower() not in (".toml", ".xlsx", ".xlsm"):
            raise InputError(f"{given} is not a project. Give the folder that has analysis.toml.")
        return given
    found = [given / name for name in PROJECT_FILES if (given / name).is_file()]
    if not found:
        raise InputError(
            f"There is no analysis.toml or analysis.xlsx in {given.absolute()}. Name a project's "
            f"folder, or start one with: pynma init {argument(str(given))}"
        )
    if found[1:]:
        raise InputError(f"{given} has both {found[0].name} and {found[1].name}. Keep one.")
    return found[0]


def _is_up_to_date(record: Record, file: str) -> bool:
    return (
        record.pynma == __version__
        and file == next(iter(record.inputs), None)
        and not record.pending
        and all(input_digest(name) == digest for name, digest in record.inputs.items())
        and all(map(record.is_current, record.files))
    )


@contextlib.contextmanager
def _only_build(say: Callable[[str], None]) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    from filelock import FileLock, Timeout

    lock = FileLock(SAVED_WORK.absolute() / "lock")
    try:
        SAVED_WORK.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say("Another build of this project is running. Waiting for it to end.")
            lock.acquire()
    except OSError as error:
        raise write_failure(OUTPUTS, error) from error
    try:
        yield
    finally:
        lock.release()


def _warnings(analyses: Sequence[Mapping[str, Any]]) -> list[Notice]:
    """A variant has only those of a kind that the base case lacks. The page has them all."""
    base, *variants = (
        [n for n in map(Notice.restored, analysis["notices"]) if n.weight > Weight.NOTE]
        for analysis in analyses
    )
    usual = {(notice.kind, subject) for notice in base for subject in notice.subjects or [""]}
    others = [
        notice.of(analysis["name"])
        for analysis, notices in zip(analyses[1:], variants, strict=True)
        for notice in notices
        if not usual.issuperset((notice.kind, subject) for subject in notice.subjects or [""])
    ]
    return said_once([*base, *others])
