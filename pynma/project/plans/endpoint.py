"""One endpoint of one analysis: its steps, and the files that they lead to."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pynma import __version__, stamp
from pynma.curves.answer import answer_table
from pynma.curves.curve_set import CurveSet
from pynma.data.network import Network
from pynma.data.options import parse_columns
from pynma.data.tables.declaration import choosing
from pynma.errors import warn
from pynma.fitting.inconsistency import inconsistency_among
from pynma.fitting.posterior import Posterior
from pynma.fitting.storage import posterior_bytes
from pynma.project.definition.entries import InForce, folder_name
from pynma.project.plans.clinical import Presentation
from pynma.project.plans.evidence import Gathered
from pynma.project.plans.models import EndpointFits, ModelPlan, SavedFit
from pynma.project.work.publishing import Output
from pynma.project.work.stamping import BLANK
from pynma.project.work.steps import Product, Step, digest, gathered
from pynma.report.choice import Standing, ranking, ranking_csv
from pynma.report.figures.bands import every_nth
from pynma.units import per_year

_POINTS_DRAWN = 61


@dataclass(frozen=True, eq=False)
class EndpointPlan:
    name: str
    section: InForce
    evidence: Gathered
    models: ModelPlan
    presentation: Presentation
    settings: Mapping[str, Any]  # those that shape its curves and outputs, as they are in force
    reads: Mapping[str, str]  # the digests of their tables
    figures: str | None

    @property
    def network(self) -> Network:
        return self.evidence.network

    def writing(self, fitted: EndpointFits) -> Step:
        inputs = {**self.settings, **fitted.inputs(True), "pynma's version": __version__}
        inputs["the endpoint's name"] = self.name
        inputs["a model that select tried"] = [fit.digest for fit in fitted.tried.values()]
        columns = self.section.values.get("columns")
        work = partial(_write, self.name, fitted, self.presentation, self.figures, columns)
        name = f"{self.name}: workbook and report"
        return Step(name, inputs, work, self.section, rank=1, reads=self.reads)

    def fit_files(self, fitted: EndpointFits) -> Iterator[tuple[str, Output]]:
        """For the single commands to take."""
        for name, fit in (fitted.models | fitted.checks).items():
            key = digest([fit.digest, fit.description, __version__])
            # The sign and the point of a polynomial's power tell two models apart.
            stem = name if re.fullmatch(r"[a-z][a-z0-9._-]*", name) else folder_name(name)
            yield f"fits/{self.name}-{stem}.pynma", Output(key, partial(_bytes, fit))
        if fitted.weights:
            key = digest([fitted.inputs(False), __version__])
            content = lambda: posterior_bytes(fitted.load()[0])  # noqa: E731
            yield f"fits/{self.name}-average.pynma", Output(key, content)


def _bytes(fit: SavedFit) -> bytes:
    return posterior_bytes(fit.load())


def _write(
    name: str, fitted: EndpointFits, presentation: Presentation, figures: str | None, columns: Any
) -> Product:
    fits, checks = fitted.load(), {name: fit.load() for name, fit in fitted.checks.items()}
    with stamp.stamped(BLANK), choosing(parse_columns(columns)):
        written = presentation.write(fits, checks, [False])
        horizon = presentation.horizon(fits[0].model)
        files = {f"{name}-curves.xlsx": written.books[0]}
        files |= {f"{name}-report.{kind}": x for kind, x in written.reports.documents.items()}
        files |= {f"{figures}/{name}/{file}": x for file, x in written.reports.figures.items()}
        if fitted.tried:
            files[f"{name}-selection.csv"] = _selection(fitted.tried, presentation, horizon)
    return Product(files, _summary(fits[0], written.curves, horizon, checks))


def _selection(tried: Mapping[str, SavedFit], presentation: Presentation, horizon: float) -> bytes:
    standings = {}
    for name, saved in tried.items():
        with gathered():
            standings[name] = Standing.in_population(saved.load(), presentation.choice, horizon)
    return ranking_csv(ranking(standings))


def _summary(
    fit: Posterior, curves: CurveSet, horizon: float, checks: Mapping[str, Posterior]
) -> dict[str, Any]:
    """Times are in years."""
    year, table = per_year(curves.time_unit), answer_table(curves, horizon)
    table = table if curves.ratios_only else table / year
    for notice in fit.warnings:
        warn(notice)
    summary = {
        "label": curves.provenance.labels.endpoint,
        "model": fit.provenance.name,
        "converged": bool(fit.diagnostics.converged),
        "draws": len(fit.draws),
        "population": None if curves.ratios_only else curves.population,
        "comparator": curves.comparator,
        "horizon": horizon / year,
        "inconsistency": inconsistency_among([fit, *checks.values()]).findings if checks else [],
        "results": finite(table).to_dict("index"),
    }
    if curves.ratios_only:
        return summary
    end = min(horizon, max(3 * curves.follow_up, 10 * year))
    times = end * np.linspace(0, 1, _POINTS_DRAWN) ** 2
    survival = curves.take(every_nth(len(fit.draws))).hazards.survival(times).mean(axis=0)
    drawn = dict(zip(curves.chosen, survival.round(4).tolist(), strict=False))
    return summary | {
        "years": (times / year).tolist(),
        "survival": drawn,
        "follow_up": curves.follow_up / year,
        "evidence_ends": {name: min(curves.curve_end(name), end) / year for name in curves.chosen},
    }


def finite(table: pd.DataFrame) -> pd.DataFrame:
    """JSON has no NaN or infinity."""
    table = table.replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None)


def evidence_summary(network: Network) -> dict[str, dict[str, Any]]:
    """What each study gave, so that the next build can say what has moved."""
    tables = network.patients, network.counts, network.contrasts
    rows = [dict(list(table.groupby("study"))) for table in tables]
    return {
        str(study): {
            "kind": network.evidence[str(study)],
            "patients": round(float(arms["patients"].sum())),
            "events": round(float(arms["events"].sum())),
            "follow_up": round(float(arms["follow_up"].fillna(0).max()), 1),
            "unit": network.time_unit,
            "digest": digest([by[study].to_csv(index=False) for by in rows if study in by]),
        }
        for study, arms in network.arms.groupby("study")
    }
