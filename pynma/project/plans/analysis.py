"""From what a project says to checked plans, one for each analysis. Nothing here samples."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pynma.api.endpoints import largest_shared_study, shared_reference
from pynma.api.keywords import model_and_population
from pynma.data.network import unanchored_groups
from pynma.data.options import parse_columns
from pynma.data.tables.declaration import choosing
from pynma.data.tables.reading import setting_aside
from pynma.economics.model import ENDPOINTS
from pynma.errors import InputError
from pynma.excel.options import ExportOptions
from pynma.families.model import Model
from pynma.fitting.population_choice import PopulationChoice
from pynma.fitting.populations import longest_study
from pynma.notices import Notice
from pynma.project.definition.entries import BASE_CASE, InForce, Project, Scope
from pynma.project.definition.places import placing
from pynma.project.plans.clinical import Presentation
from pynma.project.plans.economics import EconomicPlan, role_sources
from pynma.project.plans.endpoint import EndpointPlan
from pynma.project.plans.evidence import EVIDENCE_KEYS, EvidenceReader, Gathered
from pynma.project.plans.models import ModelPlan, draws_for
from pynma.project.plans.stand_in import stand_in
from pynma.project.plans.tables import is_waiting, table_digests
from pynma.project.work.steps import gathered
from pynma.settings.model import FITTING
from pynma.settings.outputs import ECONOMIC_TABLES, REPORT, WORKBOOK
from pynma.settings.population import COHORT, LONG_TERM, POPULATION


@dataclass(frozen=True, eq=False)
class AnalysisPlan:
    variant: str  # empty for the base case
    endpoints: Mapping[str, EndpointPlan]
    economics: EconomicPlan | None
    notices: list[Notice]
    title: str | None

    @property
    def name(self) -> str:
        return self.variant or BASE_CASE


def plan_analyses(project: Project, reader: EvidenceReader) -> list[AnalysisPlan]:
    evidence = {
        variant: {name: reader.read(Scope(variant, name)) for name in _endpoints(project, variant)}
        for variant in ["", *project.variants]
    }
    known: set[str] = set()
    for variant, found in evidence.items():
        _check_every_name_was_found(project.section(Scope(variant)), found)
        for name, gathering in found.items():
            known |= {*gathering.network.studies, *gathering.network.treatments}
            known |= {*project.section(Scope(variant, name)).values.get("exclude_study", ())}
    defaults: dict[str, str] = {}
    return [_plan(project, variant, found, known, defaults) for variant, found in evidence.items()]


def _endpoints(project: Project, variant: str) -> list[str]:
    """Less those whose tables are all still empty."""
    if not (names := project.endpoints(variant)):
        raise InputError(
            f"{project.file.name} has no endpoint. Add one, such as os, with its evidence."
        )
    ready = [
        name
        for name in names
        if project.studies(variant, name)
        or not is_waiting(list(project.section(Scope(variant, name)).entries), EVIDENCE_KEYS)
    ]
    if not ready:
        raise InputError(
            f"Every table of evidence in {project.file.name} is still empty. Fill in one for an "
            "endpoint, and build again."
        )
    return ready


def _check_every_name_was_found(section: InForce, evidence: Mapping[str, Gathered]) -> None:
    first, *others = (gathering.passed_over for gathering in evidence.values())
    for key, error in first.items():
        if all(key in passed_over for passed_over in others):
            with placing(section):
                raise error


def _plan(
    project: Project,
    variant: str,
    evidence: Mapping[str, Gathered],
    known: Collection[str],
    defaults: dict[str, str],
) -> AnalysisPlan:
    """``defaults`` has the population and the comparator that earlier analyses took unasked."""
    whole, notices = project.section(Scope(variant)), list[Notice]()
    has_economics = project.has_economics(variant) and not is_waiting(
        list(whole.entries), ECONOMIC_TABLES
    )
    roles = {name: role for role, name in role_sources(whole, evidence).items()}
    sections = {name: _section(project, Scope(variant, name), roles.get(name)) for name in evidence}
    absent = {
        name: set(known) - {*x.network.studies, *x.network.treatments}
        for name, x in evidence.items()
    }
    models, choices = {}, {}
    for name, section in sections.items():
        network = evidence[name].network
        with gathered() as said, placing(section), setting_aside(absent[name]):
            options = _options(section, [*network.studies, *network.treatments])
            if "to" in section.values and not unanchored_groups(network):
                options.pop("summaries")  # the weights have used them
            if not project.is_run:
                options.setdefault("endpoint", ENDPOINTS.get(name.upper(), name).capitalize())
            shared, choices[name] = model_and_population(options)
            rank = 8 if has_economics and name in roles else 4
            models[name] = ModelPlan.of(name, section, network, shared, rank)
        notices += [notice.of(name) for notice in (*evidence[name].notices, *said)]
        if project.checksum not in (None, network.checksum):
            fact = f"The data are not those that {project.file.name} recorded."
            notices.append(Notice("data", fact, "Results will differ from that run's."))

    designs = {
        name: models[name].first.model
        for name in sorted(models, key=lambda x: roles.get(x) == "OS")
    }
    main = [design for name, design in designs.items() if roles.get(name) != "TOT"]
    with placing(whole):
        population = _default_population(
            whole, main or [*designs.values()], has_economics, defaults
        )
        comparator = _default_comparator(whole, main, defaults)
    endpoints = {}
    for name, section in sections.items():
        role, design, choice = roles.get(name, ""), designs[name], choices[name]
        other = whole.values.get(f"{role.lower()}_population")
        unasked = [population] if population and (has_economics or not project.is_run) else []
        studies = [other] if other else choice.population or unasked
        choice = replace(choice, population=studies if design.studies else ())
        if role == "TOT":
            fitted = [k for k in choice.treatments or () if k in design.treatments]
            against = choice.comparator if choice.comparator in design.treatments else None
            choice = replace(choice, treatments=fitted or None, comparator=against)
        elif not choice.comparator and comparator not in (None, design.spec.reference):
            choice = replace(choice, comparator=comparator)
        endpoints[name] = _endpoint(project, name, section, evidence[name], models[name], choice)
    economics = None
    if has_economics:
        economics = EconomicPlan.of(whole, endpoints, known, _figures(whole))
    return AnalysisPlan(variant, endpoints, economics, notices, whole.values.get("title"))


def _section(project: Project, scope: Scope, role: str | None) -> InForce:
    """The analysis's long-term assumptions are about survival, so time on treatment has only its
    own."""
    section = project.section(scope)
    if role != "TOT":
        return section
    survival = set(LONG_TERM) - set(COHORT)
    entries = [e for e in section.entries if e.scope.endpoint or e.key not in survival]
    return replace(section, entries=entries)


def _options(section: InForce, names: list[str]) -> dict[str, Any]:
    options = section.keywords(FITTING | POPULATION | LONG_TERM, names)
    if draws := draws_for(section.values):
        options["draws"] = draws
    if not options.keys() & {"life_table", "background"}:
        # They are then only the economic model's.
        options = {name: value for name, value in options.items() if name not in COHORT}
    return options


def _default_population(
    section: InForce, designs: list[Model], has_economics: bool, defaults: dict[str, str]
) -> str | None:
    """One for every endpoint, and for every variant that has it."""
    designs = [design for design in designs if design.studies]
    if not designs or "population" in section.values:
        return None
    if all(defaults.get("population") in design.populations for design in designs):
        return defaults["population"]
    is_alone = not (designs[1:] or has_economics)
    if not (study := longest_study(designs[0]) if is_alone else largest_shared_study(designs)):
        raise InputError(
            "the endpoints have no study in common. Choose a baseline with --population, and "
            "another for overall survival with --os-population."
        )
    defaults.setdefault("population", study)
    return study


def _default_comparator(
    section: InForce, designs: list[Model], defaults: dict[str, str]
) -> str | None:
    """One for every endpoint, and for every variant that has it."""
    is_stratified = any(design.spec.hazards == "stratified" for design in designs)
    if not designs or is_stratified or "comparator" in section.values:
        return None
    common = [k for k in designs[-1].treatments if all(k in d.treatments for d in designs)]
    if defaults.get("comparator") in common:
        return defaults["comparator"]
    if not common:
        raise InputError("the endpoints share no treatment. Spell them alike, with --rename.")
    comparator = shared_reference(designs, common) or common[0]
    defaults.setdefault("comparator", comparator)
    return comparator


def _endpoint(
    project: Project,
    name: str,
    section: InForce,
    evidence: Gathered,
    models: ModelPlan,
    choice: PopulationChoice,
) -> EndpointPlan:
    values, figures = section.values, _figures(section)
    exported = section.keywords(WORKBOOK)
    if not project.is_run:
        # Every endpoint's curves can then be imported into one model.
        exported.setdefault("prefix", name.upper())
    defaulted = "population" not in values
    presentation = Presentation(
        choice, ExportOptions(**exported), defaulted, values.get("backtest"), figures is not None
    )
    with gathered(), placing(section), choosing(parse_columns(values.get("columns"))):
        presentation.check(models.first.model)
        stand_in(models.first.model, choice)
    people = {key: getattr(choice, key) for key in POPULATION}
    settings = {**people, **choice.scenario, **exported, **section.keywords(REPORT)}
    settings = {key: value for key, value in settings.items() if value not in (None, ())}
    reads = table_digests(settings)
    settings["whether the population was chosen"] = not defaulted
    return EndpointPlan(name, section, evidence, models, presentation, settings, reads, figures)


def _figures(section: InForce) -> str | None:
    folder = section.values.get("figures")
    if folder and (
        not re.fullmatch(r"\w[\w -]*\w", folder) or folder.lower() in ("fits", "variants")
    ):
        with placing(section):
            raise InputError('--figures names a folder within outputs, as in --figures "figures".')
    return folder
