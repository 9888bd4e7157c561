"""The keywords that several functions share. Each is the flag of the same name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, TypedDict, TypeVar, get_args

from pynma.data.tables.sources import Source
from pynma.effects.spec import ModelSpec, SamplerSpec
from pynma.errors import require_one_of
from pynma.excel.options import ExportOptions
from pynma.files import PathLike
from pynma.fitting.population_choice import PopulationChoice

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Names = str | Sequence[str]


class FitKeywords(TypedDict, total=False):
    family: str
    hazards: str
    effects: str
    reference: str | None
    degree: int
    n_knots: int
    knot_rule: str
    knots: Sequence[float] | None
    priors: Mapping[str, str] | None
    random_departures: bool
    ume: bool
    split: Sequence[str] | None
    prognostic: _Names
    modifiers: _Names
    shared_modifiers: bool
    shape_covariates: _Names
    shape_modifiers: _Names
    stratify_by: _Names
    summaries: Source | None
    marginals: Mapping[str, str] | None
    integration_points: int
    external: Source | None
    expert: Source | None
    background: Source | list[Source] | None
    demographics: Source | tuple[float, float] | None
    cure: bool
    powers: float | Sequence[float] | None
    intervals: str | float | Sequence[float] | None
    interval_time: str
    classes: Source | None
    class_effects: str
    visits: bool
    seed: int
    chains: int
    warmup: int | None
    draws: int
    target_accept: float | None
    engine: str
    exact_likelihood: bool
    endpoint: str | None
    title: str | None


class ExportKeywords(TypedDict, total=False):
    horizon: str | float
    cycle: str | float
    iterations: int
    approximation: str
    prefix: str | None
    template: PathLike | None
    lambdas: bool
    lean: bool
    endpoint: str | None
    title: str | None


class PopulationKeywords(TypedDict, total=False):
    population: _Names | None
    treatments: _Names | None
    comparator: str | None
    profile: Mapping[str, object] | None
    target_patients: Source | None
    target_summaries: Source | None
    predictive: bool | None


class ScenarioKeywords(TypedDict, total=False):
    wane: Sequence[float | str] | str | None
    past_evidence: str | None
    life_table: Source | list[Source] | None
    age: float | None
    male_share: float | None
    smr: float | None
    extrapolation: str | None
    learned: Mapping[str, float] | None
    plateau: str | float | None
    cure_at: str | float | None


class EconomicKeywords(TypedDict, total=False):
    tot: Any
    inputs: Source | None
    schedule: Source | None
    utility_norms: Source | None
    norms_column: str | None
    columns: Mapping[str, str] | None
    age: float | None
    male_share: float | None
    scenarios: Source | None
    endpoint_correlation: float | None
    currency: str | None
    title: str | None
    treatments: Sequence[str] | None
    comparator: str | None
    intervention: str | None
    horizon: str | float | None
    cycle: str | float
    iterations: int
    approximation: str


class SelectKeywords(FitKeywords, PopulationKeywords, ScenarioKeywords):
    pass


class RunKeywords(SelectKeywords, ExportKeywords):
    pass


def spelt_out(function: _Function) -> _Function:
    """Show ``**options: Unpack[...]`` keyword by keyword, in ``help`` and in notebooks."""
    signature = inspect.signature(function)
    *named, options = signature.parameters.values()
    every = (each for kind in (ModelSpec, SamplerSpec, ExportOptions) for each in fields(kind))
    defaults = {each.name: each.default for each in every if each.default is not MISSING}
    named += [
        options.replace(
            name=name, kind=options.KEYWORD_ONLY, default=defaults.get(name), annotation=kind
        )
        for name, kind in get_args(options.annotation)[0].__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    return function


def split(options: Mapping[str, Any], *groups: type) -> list[dict[str, Any]]:
    """The options of each group, without those that are None. Any other is refused."""
    for name in options:
        require_one_of("option", name, [key for group in groups for key in group.__annotations__])
    return [
        {name: options[name] for name in group.__annotations__ if options.get(name) is not None}
        for group in groups
    ]


def model_and_population(options: Mapping[str, Any]) -> tuple[dict[str, Any], PopulationChoice]:
    model, people, scenario = split(options, FitKeywords, PopulationKeywords, ScenarioKeywords)
    for name in {"population", "treatments"} & set(people):
        people[name] = [people[name]] if isinstance(people[name], str) else list(people[name])
    if "background" in model and {"age", "male_share"} <= set(scenario):
        model.setdefault("demographics", (scenario["age"], scenario["male_share"]))
        if "life_table" not in scenario:
            del scenario["age"], scenario["male_share"]  # they describe the background alone
    return model, PopulationChoice(**people, scenario=scenario)
