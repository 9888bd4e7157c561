"""From what the user gave to a checked economic model."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.curves.curve_set import CurveSet
from pynma.curves.provenance import NO_LABELS
from pynma.curves.scenario import Floor
from pynma.curves.scenario_options import make_scenario
from pynma.data.graph import alphabetical
from pynma.data.tables.sources import Source
from pynma.economics.appraisal import Appraisal
from pynma.economics.costing.tables import read_costing, with_costing
from pynma.economics.costing.utilities import with_utilities
from pynma.economics.given_curves import GivenCurves, read_curves
from pynma.economics.inputs import defaults, read_inputs, with_given
from pynma.economics.model import EconomicModel, check_model
from pynma.economics.norms import Norms, read_norms
from pynma.economics.quantities import MODEL_CHOICES, YEARS_TO_CURE, Economics
from pynma.economics.scenarios import changes_for, read_scenarios, usual_scenarios
from pynma.economics.schedule import Schedule, read_schedule
from pynma.economics.uncertainty import net_benefits
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.excel.limits import MOST_CELLS, check_export, time_grid
from pynma.excel.options import ExportOptions
from pynma.excel.workbook_data import WorkbookData
from pynma.notices import Notice
from pynma.settings.outputs import EconomicSettings
from pynma.settings.population import CohortSettings
from pynma.units import parse_duration, per_year, snapped

Sources = Mapping[str, list[CurveSet] | Source]  # by endpoint: one population's fits, or a table
_PSA_CELLS_A_TREATMENT = 80  # in each iteration, about, beside those of the curves
_CURRENCY = re.compile(r"[^\s\d\"\\;=+@-]{1,6}")


@dataclass(frozen=True)
class ModelOptions(CohortSettings, EconomicSettings):
    """See ``pynma.cost_effectiveness``."""

    title: str | None = None
    comparator: str | None = None
    treatments: Sequence[str] | None = None
    # For tables of curves. A fit's curves carry their own.
    cure_at: str | float | None = None
    life_table: Any = None
    smr: float | None = None


def appraise(
    sources: Sources, export: ExportOptions, options: ModelOptions
) -> Appraisal[WorkbookData]:
    model = make_model(sources, export, options)
    own = {} if options.scenarios is None else read_scenarios(options.scenarios, model)
    usual = {
        name: x
        for name, x in usual_scenarios(model).items()
        if name not in own and x not in own.values()
    }
    others = [name for k, name in enumerate(model.treatments) if k != model.comparator]
    benefit = dict(
        zip(
            model.treatments,
            net_benefits(model, model.setting("threshold")).mean(axis=0),
            strict=True,
        )
    )
    intervention = options.intervention or max(others, key=benefit.__getitem__)
    require_one_of("--intervention", intervention, others)
    return Appraisal(model, {**own, **usual}, model.treatments.index(intervention), list(own))


def make_model(
    sources: Sources, export: ExportOptions, options: ModelOptions
) -> EconomicModel[WorkbookData]:
    """An endpoint with several fits opens on the first. With no horizon, it is as far as any
    tables go.
    """
    fits = {name: own for name, own in sources.items() if isinstance(own, list)}
    _check_options(fits, options)
    fits |= _following_cure(fits)
    first = {name: own[0] for name, own in fits.items()}
    unit = check_same_unit({name: one.time_unit for name, one in first.items()})
    cycle = parse_duration(export.cycle, unit, "cycle")
    given = {
        name: read_curves(x, name, unit, cycle)
        for name, x in sources.items()
        if not isinstance(x, list)
    }
    chosen = {name: (first.get(name) or given[name]).chosen for name in sources}
    treatments = _treatments(chosen, options)
    comparator = _comparator(first, treatments, options.comparator)
    horizon_given = export.horizon != ""
    export = replace(
        export,
        lean=True,
        horizon=_reach(given, treatments, unit, cycle) if export.horizon == "" else export.horizon,
    )
    check_export(export, unit, len(treatments), populations=max(len(fits), 1))
    if export.iterations * len(treatments) * _PSA_CELLS_A_TREATMENT > MOST_CELLS:
        raise InputError("The PSA would be too large to work with. Lower --iterations.")

    years = time_grid(export, unit) / per_year(unit)
    horizon = min(snapped(parse_duration(export.horizon, unit)) / per_year(unit), float(years[-1]))
    schedule = (
        Schedule()
        if options.schedule is None
        else read_schedule(options.schedule, treatments, len(years) - 1, options.currency)
    )
    economics = defaults(treatments, comparator, schedule)
    _set(economics, "horizon", horizon, limits=(0, float(years[-1]) + 1e-9))
    if horizon_given or export.horizon != ExportOptions.horizon:
        _set(economics, "horizon", horizon, source="given" if horizon_given else "the curves' end")
    if options.utility_norms is not None:
        _set(economics, "utility_by_age", 1.0, source="norms were given")
    for name in set(chosen.get("TOT", ())) & set(treatments):
        _set(economics, "time_on_treatment", 2, name, source="a curve was given")
    inputs = (
        {} if options.inputs is None else read_inputs(options.inputs, economics, options.currency)
    )
    choices = {key: inputs.pop(key) for key in list(inputs) if key[0] in MODEL_CHOICES}
    tables = options.dosing, options.prices, options.adverse_events, options.later_treatments
    costing = read_costing(treatments, options.currency, *tables)
    dosed = {row.treatment for row in costing.dosing.rows}
    economics = with_given(economics, inputs, schedule, float(years[-1]), dosed)
    economics = with_utilities(economics, inputs, treatments)
    floor = _table_cure(economics, fits, options, unit)
    economics, costing = with_costing(economics, inputs, costing, schedule)
    if export.iterations * sum(x.sampled for x in economics.values()) * 2 > MOST_CELLS:
        raise InputError("The PSA would be too large to work with. Lower --iterations.")
    floors = [floor, *(curves.scenario.floor for curves in first.values())]
    norms = _cohort(economics, list(filter(None, floors)), options, float(years[-1]))

    checksums = [one.provenance.checksum for one in first.values()]
    fitted = {
        name: WorkbookData(own, export, checksums[:n].count(checksums[n]))
        for n, (name, own) in enumerate(fits.items())
    }
    model = EconomicModel(
        fitted, given, treatments, economics, treatments.index(comparator), years,
        export.iterations, schedule, norms, options.endpoint_correlation, options.currency,
        NO_LABELS.changed(title=options.title).title, costing, floor,
    )  # fmt: skip
    model = _with_models(model, choices)
    check_model(model)
    return model


def _table_cure(
    economics: Economics, fits: Mapping[str, object], options: ModelOptions, unit: str
) -> Floor | None:
    """Set the cure time of tables of curves. Returns the general population."""
    if options.cure_at is None and options.life_table is None and options.smr is None:
        return None
    if "PFS" in fits or "OS" in fits:
        raise InputError(
            "A fit's curves take their own life table and cure: use curves.scenario(...)."
        )
    if options.cure_at is None:
        raise InputError("Tables of curves use --life-table only after a cure. Give --cure-at too.")
    cohort = {name: getattr(options, name) for name in ("life_table", "age", "male_share", "smr")}
    scenario = make_scenario(unit, cure_at=options.cure_at, **cohort)
    assert scenario.floor and scenario.cure_at is not None  # or it would have been refused
    cure = YEARS_TO_CURE.number("--cure-at, in years,", snapped(scenario.cure_at / per_year(unit)))
    economics["years_to_cure", ""] = replace(YEARS_TO_CURE, mean=cure, source="given")
    return scenario.floor


def _with_models(
    model: EconomicModel[WorkbookData], choices: Economics
) -> EconomicModel[WorkbookData]:
    """With the fits that the inputs choose for single treatments. A named endpoint's row wins."""
    chosen: dict[str, dict[str, str]] = {name: {} for name in model.fitted}
    for (name, treatment), choice in choices.items():
        if (
            choice.for_all
            and name == "tot_model"
            and not model.has_curve("TOT")[model.treatments.index(treatment)]
        ):
            continue
        try:
            changes = changes_for(model, name, choice.choices[0], treatment)
        except InputError as error:
            raise InputError(f"--inputs, {name} of '{treatment}': {error}") from None
        for change in changes:
            chosen[change.name.partition("_")[0]][treatment] = str(change.value)
    fitted = {name: data.with_models(chosen[name]) for name, data in model.fitted.items()}
    return replace(model, fitted=fitted)


def _following_cure(fits: Mapping[str, list[CurveSet]]) -> dict[str, list[CurveSet]]:
    """A cure of both endpoints is of the progression-free. The model raises OS to meet them."""
    cure_at = fits["PFS"][0].scenario.cure_at if "PFS" in fits else None
    if cure_at is None or "OS" not in fits:
        return {}
    if not fits["OS"][0].scenario.floor:
        raise InputError("PFS has a cure time, so OS needs the same life table. Give it that too.")
    return {
        "OS": [
            curves.under(replace(curves.scenario, cure_at=None))
            if curves.scenario.cure_at == cure_at
            else curves
            for curves in fits["OS"]
        ]
    }


def check_same_unit(units: Mapping[str, str]) -> str:
    (first, unit), *others = [*units.items()] or [("", "months")]
    for name, other in others:
        if other != unit:
            raise InputError(
                f"The {first} fit is in {unit} and the {name} fit is in {other}. Put both sets of "
                "data in one unit, and fit them with the same --time-unit."
            )
    return unit


def common_treatments(pfs: tuple[str, ...], os: tuple[str, ...]) -> tuple[str, ...]:
    common = tuple(name for name in os if name in pfs)
    if len(common) < 2:
        found = f"only {listed(common)}" if common else "no treatment"
        raise InputError(
            f"The fits have {found} in common, and a comparison needs two. PFS has {listed(pfs)}; "
            f"OS has {listed(os)}. If they are spelt differently, refit with --rename OLD=NEW."
        )
    return common


def _check_options(fits: Mapping[str, list[CurveSet]], options: ModelOptions) -> None:
    for name, every in fits.items():
        if not every:
            raise InputError(
                f"Give the curves of at least one fit for {name}: fit.population(STUDY)."
            )
        every[0].require_baseline("An economic model")
        if len({(one.population, frozenset(one.treatments), one.comparator) for one in every}) != 1:
            raise InputError(
                "An endpoint's fits need the same population, treatments and comparator. Choose "
                "them with --population, --treatments and --comparator."
            )
    if not -1 <= options.endpoint_correlation <= 1:
        raise InputError(
            f"--endpoint-correlation must be from -1 to 1, not {options.endpoint_correlation:g}."
        )
    if options.endpoint_correlation and len(fits) < 2:
        raise InputError(
            "--endpoint-correlation needs two endpoints that are fits, not tables. Leave it out."
        )
    if not _CURRENCY.fullmatch(options.currency):
        raise InputError(
            f"Cannot use the currency '{options.currency}'. Give a sign or a code, such as € or "
            f"CHF."
        )
    if options.norms_column and options.utility_norms is None:
        raise InputError("--norms-column names a column of --utility-norms. Give that too.")


def _treatments(chosen: Mapping[str, tuple[str, ...]], options: ModelOptions) -> tuple[str, ...]:
    wanted = (
        [*options.treatments, *filter(None, [options.comparator])] if options.treatments else []
    )
    for name in wanted:
        require_one_of(
            "treatment of both endpoints", name, [k for k in chosen["OS"] if k in chosen["PFS"]]
        )
    pfs, os = (tuple(k for k in chosen[name] if k in (wanted or [k])) for name in ("PFS", "OS"))
    treatments = common_treatments(pfs, os)
    if "TOT" in chosen and not set(chosen["TOT"]) & set(treatments):
        raise InputError(
            f"--tot has only {listed(chosen['TOT'])}, and the model {listed(treatments)}. "
            f"Spell them alike."
        )
    return treatments


def _comparator(
    first: Mapping[str, CurveSet], treatments: tuple[str, ...], named: str | None
) -> str:
    compared = [
        first[name].comparator
        for name in ("OS", "PFS")
        if name in first and first[name].comparator in treatments
    ]
    if len(set(compared)) > 1:
        raise InputError(
            f"The comparator is '{compared[1]}' for PFS and '{compared[0]}' for OS. Choose "
            "one for both, as in fit.population(STUDY, comparator=NAME)."
        )
    # If the curves' comparator is not an option, this is only what increments are shown against.
    chosen = named or [*compared, *(alphabetical(treatments) if "OS" in first else treatments)][0]
    require_one_of("--comparator", chosen, treatments)
    return chosen


def _reach(
    given: Mapping[str, GivenCurves], treatments: Sequence[str], unit: str, cycle: float
) -> str | float:
    ends = [own.end(k) for own in given.values() for k in treatments if k in own.chosen]
    shortest = min(ends, default=np.inf) * per_year(unit)
    if shortest >= parse_duration(ExportOptions.horizon, unit) or not 0 < cycle <= shortest:
        return ExportOptions.horizon
    warn(
        Notice(
            "assumption",
            f"The horizon is where the shortest curve ends, at {shortest / per_year(unit):.3g} "
            "years.",
            setting="horizon",
        )
    )
    return math.floor(shortest / cycle + 1e-6) * cycle


def _cohort(
    economics: Economics, floors: Sequence[Floor], options: ModelOptions, years: float
) -> Norms:
    """Set its age and sex, which must be the same wherever they were given."""
    for name in ("age", "male_share"):
        usual, flag = economics[name, ""], "--" + name.replace("_", "-")
        every = [getattr(each, name) for each in (options, *floors)] + [usual.shown]
        if len(values := {float(x) for x in every if x is not None}) > 1:
            raise InputError(
                f"The cohort's {name} is given as "
                f"{' and '.join(f'{x:g}' for x in sorted(values))}. Give it once, with {flag}."
            )
        for value in values:
            _set(economics, name, usual.number(name, value), source="given")
        if options.utility_norms is not None and not values:
            raise InputError(
                "--utility-norms needs the cohort's age and sex, as in --age 62 --male-share 0.55."
            )
    if options.utility_norms is None:
        return Norms()
    age, share = (economics[name, ""].mean for name in ("age", "male_share"))
    return read_norms(
        options.utility_norms,
        options.norms_column,
        age,
        share,
        years,
        floors[-1].table if floors else None,
    )


def _set(economics: Economics, name: str, mean: float, treatment: str = "", **more: object) -> None:
    economics[name, treatment] = replace(economics[name, treatment], mean=mean, **more)  # type: ignore[arg-type]
