"""One build, from reading the project to publishing what it made."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

from pynma import __version__
from pynma.project.changes import changes
from pynma.project.definition.entries import Project
from pynma.project.definition.toml_file import read_toml
from pynma.project.index import index_page
from pynma.project.plans.analysis import plan_analyses
from pynma.project.plans.evidence import EvidenceReader
from pynma.project.plans.schedule import InputsChangedError, Stage, perform, stage_of, undone
from pynma.project.plans.tables import has_changed, with_tables_found
from pynma.project.submission import submission
from pynma.project.work.publishing import INDEX, Output, Record, check_closed, input_digest, publish
from pynma.project.work.saved_work import SavedWork
from pynma.project.work.steps import Step, digest, gathered

_Say = Callable[[str], None]
_Outcome = tuple[Record, dict[str, str], list[str]]  # with the steps' reasons, and what moved
_MOST_STARTS = 3


class Update:
    def __init__(self, file: Path, refit: bool, executor: Executor | None, say: _Say) -> None:
        self._file, self._refit, self._executor, self._say = file, refit, executor, say
        self._reasons: dict[str, str] = {}

    def check(self) -> _Outcome:
        self._plan()
        record, stages = Record.read(), self._stages()
        for step in self._rebuilt:
            self._reasons[step.name] = self._reason(record, step.name, step)
        self._reasons |= {
            x: self._reason(record, x, step) for x, step in undone(stages, self._saved)
        }
        self._reasons |= {s.title(name): "waits for a fit" for s in stages for name in s.later}
        if not self._reasons:
            analyses, outputs = self._submissions(stages)
            keys = {name: output.key for name, output in outputs.items()}
            paths = {name: record.files.get(name, {}).get("path", name) for name in outputs}
            keys[INDEX] = digest(index_page(analyses, paths))
            stale = [name for name, key in keys.items() if not record.is_current(name, key)]
            self._reasons = dict.fromkeys(stale, "missing or out of date")
            self._reasons |= dict.fromkeys(record.files.keys() - keys, "no longer an output")
        return record, self._reasons, []

    def run(self, alone: Callable[[_Say], AbstractContextManager[None]]) -> _Outcome:
        """Bad input is refused before the lock is taken, so that it leaves no trace."""
        self._plan()
        with alone(self._say):
            for _ in range(_MOST_STARTS - 1):
                try:
                    return self._run()
                except InputsChangedError:
                    self._say("A table changed during the build. Starting again from there.")
                    self._refit = False
                    self._plan()
            return self._run()

    def _plan(self) -> None:
        self._inputs = {self._file.name: input_digest(self._file.name)}
        with gathered() as self._notices:
            project, inputs = with_tables_found(_read(self._file))
        self._inputs |= inputs | self._inputs
        self._saved = SavedWork(self._refit)
        reader = EvidenceReader(project, self._saved)
        self._plans, self._rebuilt = plan_analyses(project, reader), reader.rebuilt
        self._plans[0].notices.extend(self._notices)
        stages = self._stages()
        if any(step.samples for _, step in undone(stages, self._saved)):
            for plan in self._plans:
                if plan.economics:
                    plan.economics.rehearse()

    def _stages(self) -> list[Stage]:
        return [stage_of(plan, self._saved) for plan in self._plans]

    def _run(self) -> _Outcome:
        # Another build may have finished much of it while this one waited.
        saved, record = SavedWork(self._refit), Record.read()
        self._saved, started = saved, len(self._reasons)

        def announce(title: str, step: Step, left: int) -> None:
            self._reasons[title] = reason = self._reason(record, title, step)
            count = len(self._reasons) - started
            self._say(f"[{count}/{count + left}] {title} ({reason})")

        for step, product in self._rebuilt.items():
            if has_changed(step.reads):
                raise InputsChangedError("A table kept changing during the build. Build again.")
            saved.save(step.key, product)
            self._reasons[step.name] = self._reason(record, step.name, step)
            self._say(f"Rebuilt {step.name} ({self._reasons[step.name]})")
        started = len(self._reasons)
        for stage, last in _with_last(self._stages(), record.analyses):
            if stage.later or any(undone([stage], saved)):
                check_closed(record, [n for n in last.get("files", ()) if "fits/" not in n])
        stages = perform(self._plans, saved, self._executor, announce)
        analyses, outputs = self._submissions(stages)
        files, written = publish(outputs, partial(index_page, analyses), record)
        steps = {s.title(step.name): step.digests for s in stages for step in s.steps}
        new = Record(
            pynma=__version__, inputs=self._inputs, analyses=analyses, steps=steps, files=files
        )
        new.write()
        if steps != record.steps:
            # The last build's work stays too, so that an edit can be undone at no cost.
            saved.keep_only(
                {digest(digests) for digests in [*steps.values(), *record.steps.values()]}
            )
        if not self._reasons:
            self._reasons = dict.fromkeys(written, "missing or out of date")
        return new, self._reasons, changes(record.analyses, analyses)

    def _reason(self, record: Record, title: str, step: Step) -> str:
        return "asked for" if self._refit else step.reason(record.steps.get(title))

    def _submissions(
        self, stages: Sequence[Stage]
    ) -> tuple[list[dict[str, Any]], dict[str, Output]]:
        parts = [submission(stage, self._saved) for stage in stages]
        return [summary for summary, _ in parts], {
            k: x for _, files in parts for k, x in files.items()
        }


def _with_last(
    stages: Sequence[Stage], analyses: Sequence[dict[str, Any]]
) -> list[tuple[Stage, dict[str, Any]]]:
    last = {analysis["name"]: analysis for analysis in analyses}
    return [(stage, last.get(stage.plan.name, {})) for stage in stages]


def _read(file: Path) -> Project:
    if file.suffix.lower() == ".toml":
        return read_toml(file)
    from pynma.project.definition.workbook_file import read_workbook

    return read_workbook(file)
