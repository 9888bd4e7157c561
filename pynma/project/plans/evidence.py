"""An endpoint's network: its tables, with the patients rebuilt from any digitised curves."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pynma.data.digitised.reconstruction import Rebuilt, rebuild_curves
from pynma.data.example import EXAMPLE, as_example
from pynma.data.network import Network
from pynma.data.options import parse_columns, parse_totals
from pynma.data.read import network_from_files
from pynma.data.roles import recognise
from pynma.data.side.summaries import read_summaries
from pynma.data.tables.declaration import choosing
from pynma.data.tables.sources import read_tables
from pynma.data.tables.table import Table
from pynma.errors import InputError, UnknownNameError, warn
from pynma.matching.studies import matched_studies, weighted
from pynma.notices import Notice, Weight
from pynma.project.definition.entries import (
    FIGURE_KEYS,
    Entry,
    InForce,
    Project,
    Scope,
    folder_name,
)
from pynma.project.definition.places import placing
from pynma.project.plans.tables import table_digests
from pynma.project.work.saved_work import SavedWork
from pynma.project.work.steps import Product, Step, digest, gathered, notices_of, performed
from pynma.report.overlay import draw_overlay
from pynma.report.saving import as_csv
from pynma.settings.declaration import chosen
from pynma.settings.evidence import DIGITISED, MATCHING, READING
from pynma.settings.project import PROJECT

EVIDENCE_KEYS = ("data", "example", "curve", "contrasts", "counts")
_MATCHING = MATCHING | chosen(PROJECT, "summaries")
# Said for every endpoint, these hold for those that have the study or the treatment.
_WHERE_THEY_APPLY = ("exclude_study", "rename", "baseline_study")


@dataclass(frozen=True)
class Gathered:
    network: Network
    steps: list[Step]  # that rebuild patients, and draw them over their curves
    notices: list[Notice]
    passed_over: Mapping[tuple[str, str], InputError]  # by an entry's place and its item


@dataclass
class EvidenceReader:
    """Variants with the same evidence share one reading of it."""

    project: Project
    saved: SavedWork
    rebuilt: dict[Step, Product] = field(default_factory=dict)  # now, and not yet saved
    _found: dict[str, Gathered] = field(default_factory=dict)

    def read(self, scope: Scope) -> Gathered:
        section, figures = self.project.section(scope), self._figures(scope)
        given = [section.keywords(READING | _MATCHING | chosen(PROJECT, *EVIDENCE_KEYS))]
        key = digest([scope.endpoint, given, {name: x.values for name, x in figures.items()}])
        if key not in self._found:
            steps = [_reconstruction(scope.endpoint, *figure) for figure in figures.items()]
            if "curve" in section.values and "data" not in section.values:
                section = section.without("study", "treatment")
            drawn = [_overlay(step) for step in steps]
            self._found[key] = replace(self._network(section, steps), steps=[*steps, *drawn])
        return self._found[key]

    def _figures(self, scope: Scope) -> dict[str, InForce]:
        """The settings of each reconstruction, by its study if it has a section of its own."""
        section, figures = self.project.section(scope), {}
        if "curve" in section.values:
            names = () if "data" in section.values else ("study", "treatment")
            figures[""] = section.only(*DIGITISED, "time_unit", *names)
        elif stray := [
            entry for entry in section.entries if entry.key in DIGITISED and entry.value
        ]:
            raise InputError(f"{stray[0].place}: {stray[0].key} goes with curve. Give that too.")
        for study in self.project.studies(*scope[:2]):
            own = self.project.section(scope._replace(study=study))
            if "curve" not in own.values:
                raise InputError(f"{own.place}: give the digitised points of '{study}' as curve.")
            shared = section.only("time_unit").entries
            named = Entry(scope, "study", [study], own.place)
            figures[study] = replace(own, entries=[*shared, *own.only(*FIGURE_KEYS).entries, named])
        return figures

    def _network(self, section: InForce, steps: list[Step]) -> Gathered:
        results, passed_over = list(map(self._result, steps)), {}
        while True:
            with gathered() as notices, placing(section, "exclude_study", "where"):
                try:
                    network = _read(section, list(map(_table, results)))
                    break
                except UnknownNameError as error:
                    if not (found := _shared_item(section, error.name)):
                        raise
                    entry, item = found
                    passed_over[entry.place, item] = error
            rest = replace(entry, value=[other for other in entry.value if other != item])
            entries = [rest if e is entry else e for e in section.entries]
            section = replace(section, entries=[e for e in entries if e.value != []])
        notices += [Notice("method", note) for note in network.notes]
        notices += [Notice("method", f"It has no '{item}'.") for _, item in passed_over]
        return Gathered(network, steps, notices, passed_over)

    def _result(self, step: Step) -> Mapping[str, Any]:
        earlier = [product.result for done, product in self.rebuilt.items() if done.key == step.key]
        if result := next(iter(earlier), self.saved.result(step.key)):
            return result
        with placing(step.section, "curve"):
            self.rebuilt[step] = performed(step.work)
        return self.rebuilt[step].result


def _shared_item(section: InForce, name: str) -> tuple[Entry, str] | None:
    for entry in section.entries:
        if entry.key in _WHERE_THEY_APPLY and not entry.scope.endpoint:
            for item in entry.value or ():
                if name in (item, item.partition("=")[0].strip().rpartition(":")[2]):
                    return entry, item
    return None


def _read(section: InForce, rebuilt: list[Table]) -> Network:
    values = section.values
    if not (rebuilt or values.keys() & set(EVIDENCE_KEYS)):
        raise InputError(
            "it has no evidence. Give its patients as data, its digitised points as curve, or its "
            "contrasts or counts."
        )
    paths = [EXAMPLE] if values.get("example") else values.get("data", [])
    network = network_from_files(paths, section.keywords(READING), rebuilt)
    network = as_example(network) if values.get("example") else network
    return _matched(network, section) if values.keys() & set(MATCHING) else network


def _matched(network: Network, section: InForce) -> Network:
    """The weights are estimated at every build, so that they are never those of an older cut."""
    given = section.keywords(_MATCHING)
    if missing := [f"--{name}" for name in _MATCHING if name not in given]:
        raise InputError(f"matching needs --to, --covariates and --summaries. Give {missing[0]}.")
    with choosing(parse_columns(section.values.get("columns"))):
        summaries = read_summaries(given["summaries"])
    found = weighted(
        network, matched_studies(network.patients, summaries, given["to"], given["covariates"])
    )
    for notice in found.warnings[len(network.warnings) :]:
        warn(notice)
    return found


def _reconstruction(endpoint: str, study: str, section: InForce) -> Step:
    given = section.keywords(PROJECT)
    stem = "-".join(filter(None, [endpoint, study and folder_name(study)]))
    name = f"{endpoint}: patients from the curves{f' of {study}' * bool(study)}"
    # No version is among the inputs: other patients would mean a refit that nobody asked for.
    inputs = {**given, "the file's name": stem}
    return Step(name, inputs, partial(_patients, given, stem), section, reads=table_digests(given))


def _overlay(step: Step) -> Step:
    given = step.section.keywords(PROJECT)
    work = partial(_drawn, given, step.inputs["the file's name"])
    name = step.name.replace("patients from", "overlay on", 1)
    return replace(step, name=name, inputs={**step.inputs, "drawn": True}, work=work)


def _rebuilt(given: Mapping[str, Any]) -> Rebuilt:
    return rebuild_curves(
        given["curve"],
        given.get("at_risk"),
        parse_totals(given.get("patients"), "--patients"),
        parse_totals(given.get("events"), "--events"),
        next(iter(given.get("study", ())), None),
        given.get("treatment"),
        given.get("exclude_curve"),
        given.get("time_unit"),
        given.get("incidence", False),
    )


def _patients(given: Mapping[str, Any], stem: str) -> Product:
    rebuilt, name = _rebuilt(given), f"{stem}-patients.csv"
    for note in rebuilt.notes:
        warn(Notice("method", note))
    result = {"file": name, "patients": rebuilt.patients.to_dict("list")}
    return Product({f"fits/{name}": as_csv(rebuilt.patients)}, result)


def _drawn(given: Mapping[str, Any], stem: str) -> Product:
    with gathered(), tempfile.TemporaryDirectory(prefix="pynma-") as folder:
        rebuilt, picture = _rebuilt(given), Path(folder, f"{stem}-overlay.png")
        draw_overlay(rebuilt.arms, rebuilt.unit, picture)
        return Product({picture.name: picture.read_bytes()}, {})


def _table(result: Mapping[str, Any]) -> Table:
    patients = pd.DataFrame(result["patients"])
    # In words, since other tables of the network may code it otherwise.
    patients["status"] = patients["status"].map({0: "censored", 1: "event"})
    (table,) = read_tables(patients, recognise)
    table.source = table.file = result["file"]
    table.is_rebuilt = True
    for notice in notices_of(result):
        (table.notes if notice.weight == Weight.NOTE else table.warnings).append(notice)
    return table
