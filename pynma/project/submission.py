"""What a finished analysis comes to: its identifier, its files and its results."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from pynma import __version__
from pynma.errors import counted
from pynma.notices import Notice, said_once
from pynma.project.definition.entries import folder_name
from pynma.project.definition.places import in_keys
from pynma.project.plans.endpoint import evidence_summary
from pynma.project.plans.schedule import Stage
from pynma.project.work.publishing import Output
from pynma.project.work.saved_work import SavedWork, saved_file
from pynma.project.work.stamping import identifier_of, with_identifier
from pynma.project.work.steps import digest, notices_of

_NOT_RESULTS = ("files", "notices")


def submission(stage: Stage, saved: SavedWork) -> tuple[dict[str, Any], dict[str, Output]]:
    """Its summary, for JSON, and its files by their paths within ``outputs``."""
    plan, results = stage.plan, {step.key: saved.result(step.key) or {} for step in stage.steps}
    identifier = identifier_of(digest([step.key for step in stage.writing.values()]))
    stamp = f"{identifier} ({plan.variant})" if plan.variant else identifier
    outputs = {
        name: Output(digest([step.key, name, stamp]), partial(_stamped, step.key, name, stamp))
        for step in stage.steps
        if not step.samples
        for name in results[step.key]["files"]
    }
    for name, endpoint in plan.endpoints.items():
        outputs |= dict(endpoint.fit_files(stage.fitted[name]))
    outputs = {_path(plan.variant, name): output for name, output in outputs.items()}

    def shown(part: str) -> dict[str, Any]:
        result = results[stage.writing[part].key]
        return {key: value for key, value in result.items() if key not in _NOT_RESULTS}

    notices = [*plan.notices, *_of_fits(stage, saved)]
    for name, step in stage.writing.items():
        notices += [notice.of(name) for notice in notices_of(results[step.key])]
    summary = {
        "name": plan.name,
        "identifier": identifier,
        "title": plan.title,
        "endpoints": {
            name: shown(name)
            | {
                "workbook": _path(plan.variant, f"{name}-curves.xlsx"),
                "prefix": endpoint.presentation.export.prefix,
                "evidence": evidence_summary(endpoint.network),
            }
            for name, endpoint in plan.endpoints.items()
        },
        "economics": shown("") if plan.economics else None,
        "notices": [notice.record() for notice in for_a_project(notices)],
        "files": list(outputs),
    }
    return summary, outputs


def _stamped(key: str, name: str, stamp: str) -> bytes:
    return with_identifier(name, saved_file(key, name), stamp)


def _path(variant: str, name: str) -> str:
    """All that holds patients' data stays under one folder."""
    if not variant:
        return name
    if name.startswith("fits/"):
        return f"fits/{folder_name(variant)}/{name.removeprefix('fits/')}"
    return f"variants/{folder_name(variant)}/{name}"


def _of_fits(stage: Stage, saved: SavedWork) -> Iterator[Notice]:
    results = {step.name: saved.result(step.key) or {} for step in stage.steps if step.samples}
    for name, result in results.items():
        if "failure" in result:
            yield Notice(
                "left-out", f"The {name.partition(': ')[2]} failed.", result["failure"]
            ).of(name.partition(":")[0])
    earlier = [
        result["pynma"]
        for result in results.values()
        if result.get("pynma", __version__) != __version__
    ]
    if earlier:
        versions = " and ".join(sorted(set(earlier)))
        yield Notice(
            "method",
            f"Kept {counted(len(earlier), 'fit')} made by pynma {versions}.",
            "A warning says if a correction since then calls for a refit.",
        )


def for_a_project(notices: Sequence[Notice]) -> list[Notice]:
    """Each once, with its remedy in the words of the project's file."""

    def translated(notice: Notice) -> Notice:
        subjects = [
            name.lower() if name in ("OS", "PFS", "TOT") else name for name in notice.subjects
        ]
        remedy = "Build with --refit." if notice.kind == "refit" else in_keys(notice.remedy)
        return notice.changed(remedy=remedy, subjects=subjects)

    return said_once(map(translated, notices))
