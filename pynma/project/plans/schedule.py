"""Doing the steps that are not saved, each as soon as what it needs is done."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass

from pynma.errors import InputError
from pynma.project.definition.places import placing
from pynma.project.plans.analysis import AnalysisPlan
from pynma.project.plans.models import EndpointFits
from pynma.project.plans.tables import has_changed
from pynma.project.work.saved_work import SavedWork
from pynma.project.work.steps import Product, Step, performed
from pynma.project.work.workers import Workers


class InputsChangedError(InputError):
    """What a step made may be of the old table or of the new, so it is not kept."""


@dataclass(frozen=True, eq=False)
class Stage:
    """How far one analysis can be worked out from what is saved."""

    plan: AnalysisPlan
    steps: list[Step]
    later: list[str]  # the steps that must wait for fits
    fitted: dict[str, EndpointFits]
    writing: dict[str, Step]  # by endpoint, and the economic model's under no name

    def title(self, name: str) -> str:
        return f"{self.plan.variant}, {name}" if self.plan.variant else name


def stage_of(plan: AnalysisPlan, saved: SavedWork) -> Stage:
    steps, later, fitted, writing = list[Step](), [], {}, {}
    for name, endpoint in plan.endpoints.items():
        fits, found, is_checked = endpoint.models.progress(saved)
        steps += [*endpoint.evidence.steps, *fits]
        if found:
            fitted[name] = found
        if found and is_checked:
            writing[name] = endpoint.writing(found)
        else:
            later.append(f"{name}: workbook and report")
    if plan.economics and all(x.name in fitted for x in plan.economics.endpoints.values()):
        writing[""] = plan.economics.writing(fitted)
    elif plan.economics:
        later.append("economic model and report")
    return Stage(plan, [*steps, *writing.values()], later, fitted, writing)


def undone(stages: Sequence[Stage], saved: SavedWork) -> Iterator[tuple[str, Step]]:
    """Each under its title. A step that several analyses share comes once."""
    seen = set()
    for stage in stages:
        for step in stage.steps:
            if step.key not in seen and saved.result(step.key) is None:
                seen.add(step.key)
                yield stage.title(step.name), step


def perform(
    plans: Sequence[AnalysisPlan],
    saved: SavedWork,
    executor: Executor | None,
    announce: Callable[[str, Step, int], None],
) -> list[Stage]:
    """Fits go to any ``executor``. ``announce`` hears of each start, and how many are left."""
    running: dict[Future[Product], Step] = {}
    with Workers() as workers:
        try:
            while True:
                stages = [stage_of(plan, saved) for plan in plans]
                started = {step.key for step in running.values()}
                waiting = [pair for pair in undone(stages, saved) if pair[1].key not in started]
                left = len(waiting) + sum(len(stage.later) for stage in stages)
                for title, step in sorted(waiting, key=lambda pair: -pair[1].rank):
                    elsewhere = executor if step.samples else None
                    here = sum(not (executor and other.samples) for other in running.values())
                    if elsewhere or here < workers.count:
                        announce(title, step, left := left - 1)
                        running[(elsewhere or workers).submit(performed, step.work)] = step
                if not running:
                    return stages
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    _keep(running.pop(future), future, saved)
        finally:
            for future in running if executor else ():
                future.cancel()


def _keep(step: Step, future: Future[Product], saved: SavedWork) -> None:
    if has_changed(step.reads):
        raise InputsChangedError("A table kept changing during the build. Build again.")
    try:
        with placing(step.section, "models"):
            product = future.result()
    except BrokenExecutor as error:
        raise InputError(
            f"The process that worked on '{step.name}' was stopped, perhaps for lack of memory. "
            "What was finished is kept, so build again."
        ) from error
    saved.save(step.key, product)
