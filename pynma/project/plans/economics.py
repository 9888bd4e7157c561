"""The economic model of one analysis."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from pynma import __version__, stamp
from pynma.api.economics import appraisal_of, model_options
from pynma.api.endpoints import EndpointChoice, endpoint_choices, endpoint_curves, require_curves
from pynma.data.options import parse_columns
from pynma.data.tables.declaration import choosing
from pynma.data.tables.reading import setting_aside
from pynma.economics.appraisal import Appraisal
from pynma.economics.decision import conclusion, results_table, threshold_range
from pynma.economics.model import EconomicModel
from pynma.economics.results import pairwise_table
from pynma.economics.scenarios import read_scenarios, scenario_rows
from pynma.economics.uncertainty import chances, enough_iterations, net_benefits
from pynma.errors import InputError, require_one_of, warn
from pynma.excel.economic_model.assemble import model_bytes
from pynma.excel.economic_model.planning import make_model
from pynma.project.definition.entries import InForce
from pynma.project.definition.places import placing
from pynma.project.plans.clinical import can_stand_beside
from pynma.project.plans.endpoint import EndpointPlan, finite
from pynma.project.plans.models import EndpointFits
from pynma.project.plans.stand_in import stand_in
from pynma.project.plans.tables import table_digests
from pynma.project.work.stamping import BLANK
from pynma.project.work.steps import Product, Step, gathered
from pynma.report.economic.compose import report_files
from pynma.settings.declaration import chosen
from pynma.settings.outputs import ECONOMICS, WORKBOOK
from pynma.settings.population import COHORT, LONG_TERM, POPULATION, TABLE_CURE
from pynma.settings.project import PROJECT

MOST_ITERATIONS = 5000  # where a build chooses them
ROLES = {"PFS": "pfs", "OS": "os", "TOT": "tot"}
_SHARED = chosen(
    PROJECT, "title", "columns", "horizon", "cycle", "iterations", "approximation", "plain"
)


@dataclass(frozen=True, eq=False)
class EconomicPlan:
    section: InForce
    endpoints: Mapping[str, EndpointPlan]  # by role
    tables: Mapping[str, str]  # of curves, for the other roles
    choices: Mapping[str, EndpointChoice]
    options: Mapping[str, Any]
    absent: Collection[str]  # treatments that only other analyses of the project have
    reads: Mapping[str, str]
    figures: str | None

    @classmethod
    def of(
        cls,
        section: InForce,
        endpoints: Mapping[str, EndpointPlan],
        known: Collection[str],
        figures: str | None,
    ) -> Self:
        sources = role_sources(section, endpoints)
        fitted = {role: endpoints[name] for role, name in sources.items() if name in endpoints}
        tables = {role: path for role, path in sources.items() if role not in fitted}
        options = section.keywords(ECONOMICS | COHORT | _SHARED | chosen(WORKBOOK, "template"))
        with placing(section, *ROLES.values()):
            for role in ("PFS", "OS"):
                if role not in sources:
                    raise InputError(
                        f"the economic model needs {role}. Add an endpoint called {ROLES[role]}, "
                        f"or name another, or a table of curves, with --{ROLES[role]}."
                    )
            for plan in fitted.values():
                require_curves(plan.models.first.model)
            designs = {role: [plan.models.first.model] for role, plan in fitted.items()}
            asked = {role: plan.presentation.choice for role, plan in fitted.items()}
            asked = {role: replace(x, population=x.population[:1]) for role, x in asked.items()}
            choices = endpoint_choices(designs, asked) if fitted else {}
        main = [choices[role] for role in ("PFS", "OS") if role in choices]
        if not main:
            options |= section.keywords(chosen(POPULATION, "comparator", "treatments"))
            if "cure_at" in section.keywords(LONG_TERM):
                options |= section.keywords(TABLE_CURE)
        offered = [{*(x.options or x.choice.treatments or ()), x.choice.comparator} for x in main]
        absent = set(known) - offered[0] if main else set()
        reads = table_digests(options | {ROLES[role]: path for role, path in tables.items()})
        reads |= {path: x for plan in fitted.values() for path, x in plan.reads.items()}
        return cls(section, fitted, tables, choices, options, absent, reads, figures)

    def rehearse(self) -> None:
        """Read every table against made-up curves, so that a fault is found before sampling."""
        options = {name: x for name, x in self.options.items() if name != "template"}
        with gathered(), placing(self.section), setting_aside(self.absent):
            export, settings, columns = model_options(options | {"iterations": 2})
            with choosing(columns):
                model = make_model(_in_order(self._stand_ins()), export, settings)
                if settings.intervention:
                    others = set(model.treatments) - {model.treatments[model.comparator]}
                    require_one_of("--intervention", settings.intervention, sorted(others))
                # Until select has chosen, nobody knows which models a scenario may name.
                if settings.scenarios and any(x.models.selects for x in self.endpoints.values()):
                    scenario_rows(settings.scenarios, model.economics, model.currency)
                elif settings.scenarios:
                    read_scenarios(settings.scenarios, model)

    def _stand_ins(self) -> dict[str, Any]:
        sources: dict[str, Any] = dict(self.tables)
        for role, plan in self.endpoints.items():
            main, choice = plan.models.first.model, self.choices[role]
            models = [main] if plan.models.selects else [j.model for j in plan.models.jobs.values()]
            sources[role] = [
                choice.shown(stand_in(model, choice.choice, number))
                for number, model in enumerate(models)
                if can_stand_beside(model, main)
            ]
        return sources

    def writing(self, fitted: Mapping[str, EndpointFits]) -> Step:
        inputs = {**self.options, **self.tables, "figures": self.figures}
        for role, plan in self.endpoints.items():
            curves = {k: x for k, x in plan.settings.items() if k in POPULATION | LONG_TERM}
            described = {**curves, **fitted[plan.name].inputs(False)}
            inputs |= {f"{name} of {role}": value for name, value in described.items()}
        inputs["pynma's version"] = __version__
        fits = {
            role: replace(fitted[x.name], checks={}, tried={}) for role, x in self.endpoints.items()
        }
        defaulted = not self.section.values.keys() & {"population", "os_population"}
        inputs["whether the population was chosen"] = not defaulted
        task = _Task(fits, self.choices, defaulted, self.tables, self.options, self.absent)
        work = partial(task.write, self.figures)
        return Step(
            "economic model and report", inputs, work, self.section, rank=9, reads=self.reads
        )


def role_sources(section: InForce, endpoints: Collection[str]) -> dict[str, str]:
    """For each role, an endpoint's name or a table of curves."""
    sources, values = {}, section.values
    for role, key in ROLES.items():
        if (given := values.get(key, [key] * (key in endpoints)))[1:]:
            with placing(section):
                raise InputError(f"--{key} takes one endpoint's name, or one table of curves.")
        if given:
            sources[role] = given[0]
    return sources


def _in_order(sources: Mapping[str, Any]) -> dict[str, Any]:
    return {role: sources[role] for role in ROLES if role in sources}


@dataclass(frozen=True, eq=False)
class _Task:
    """All that another process needs in order to write the model."""

    fitted: Mapping[str, EndpointFits]
    choices: Mapping[str, EndpointChoice]
    defaulted: bool
    tables: Mapping[str, str]
    options: Mapping[str, Any]
    absent: Collection[str]

    def write(self, figures: str | None) -> Product:
        options = dict(self.options)
        template, fits = options.pop("template", None), {}
        for role, fitted in self.fitted.items():
            models = fitted.load()
            fits[role] = [fit for fit in models if can_stand_beside(fit.model, models[0].model)]
        with choosing(parse_columns(options.get("columns"))):
            curves = endpoint_curves(fits, self.choices, self.defaulted, options.get("horizon"))
        draws = [len(models[0].draws) for models in fits.values()]
        with setting_aside(self.absent):
            appraisal = precise_enough(_in_order({**self.tables, **curves}), options, draws)
        with stamp.stamped(BLANK):
            files = {"economic-model.xlsm": model_bytes(appraisal, True, template)}
            reports = [Path(f"economic-report.{kind}") for kind in ("html", "docx")]
            written = report_files(appraisal, reports, figures and f"{figures}/economics")
        files |= {path.as_posix(): content for path, content in written.items()}
        return Product(files, _summary(appraisal.model))


def _summary(model: EconomicModel) -> dict[str, Any]:
    threshold = model.setting("threshold")
    table = pairwise_table(model, True).set_index("treatment")
    table["chance_best"] = chances(net_benefits(model, threshold))
    table["status"] = results_table(model, True).set_index("treatment")["status"]
    return {
        "currency": model.currency,
        "threshold": threshold,
        "iterations": model.count,
        "conclusion": conclusion(model),
        "comparator": model.treatments[model.comparator],
        "most_cost_effective": table["net_benefit"].idxmax(),
        "results": finite(table.drop(columns="comparator")).to_dict("index"),
    }


def precise_enough(
    sources: Mapping[str, Any], options: Mapping[str, Any], draws: Sequence[int]
) -> Appraisal:
    """More iterations while they could change the decision, but none past the fits' draws: a new
    price must refit nothing."""
    most = 0 if "iterations" in options else min([*draws, MOST_ITERATIONS])
    more: dict[str, int] = {}
    while True:
        with gathered() as notices:
            appraisal = appraisal_of(sources, {**options, **more})
        model = appraisal.model
        if model.count >= most or not any(notice.kind == "monte-carlo" for notice in notices):
            break
        needed = enough_iterations(model, threshold_range(model)).needed
        more["iterations"] = min(most, max(needed, 2 * model.count))
    for notice in notices:
        warn(notice)
    return appraisal
