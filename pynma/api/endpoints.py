"""Which curves of each endpoint an economic model has. Choosing them needs no draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pynma.curves.curve_set import CurveSet
from pynma.effects.design import Design
from pynma.errors import InputError, listed, require_one_of
from pynma.excel.economic_model.planning import check_same_unit, common_treatments
from pynma.fitting.population_choice import PopulationChoice, unchosen_population
from pynma.fitting.populations import usual_population
from pynma.fitting.posterior import Posterior
from pynma.fitting.requests import predictable
from pynma.report.limitations import with_notices
from pynma.report.results import parse_horizon
from pynma.settings.outputs import WorkbookSettings
from pynma.settings.population import COHORT


@dataclass(frozen=True)
class EndpointChoice:
    choice: PopulationChoice
    options: tuple[str, ...] | None = None  # if the curves' comparator is not one of them

    def shown(self, curves: CurveSet) -> CurveSet:
        return replace(curves, chosen=self.options) if self.options else curves

    def curves(self, fit: Posterior) -> CurveSet:
        return self.shown(next(self.choice.each(fit)))


def endpoint_choices(
    designs: Mapping[str, Sequence[Design]], asked: Mapping[str, PopulationChoice]
) -> dict[str, EndpointChoice]:
    """By PFS, OS and TOT. Each is ``asked`` for one population, and for the same treatments."""
    first = {name: models[0] for name, models in designs.items()}
    check_same_unit({name: design.network.time_unit for name, design in first.items()})
    main = [name for name in ("PFS", "OS") if name in designs]
    if main[1:]:
        common_treatments(*(first[name].treatments for name in main))
    # A stratified fit has curves only for a study's own arms.
    able = {
        name: [
            k
            for k in first[name].treatments
            if all(k in predictable(design, asked[name].population[0]) for design in models)
        ]
        for name, models in designs.items()
    }
    last = [*designs, *main][-1]
    common = tuple(k for k in able[last] if all(k in able[name] for name in main))
    if main[1:] and len(common) < 2:
        common_treatments(*(tuple(able[name]) for name in main))
    treatments, named = list(asked[last].treatments or common), asked[last].comparator
    for name in filter(None, [*treatments, named]) if main else ():
        require_one_of("treatment of both fits", name, common)
    if main and len({*treatments, named} - {None}) < 2:
        raise InputError("A comparison needs two treatments. Add one to --treatments.")
    comparator = named or shared_reference([first[name] for name in main], common)

    def of(name: str) -> EndpointChoice:
        choice = asked[name]
        if name == "TOT":
            fitted = [k for k in able[name] if k in (*treatments, named)] or None
            against = comparator if comparator in able[name] else None
            return EndpointChoice(replace(choice, treatments=fitted, comparator=against))
        every = treatments if named else list(filter(None, [*treatments, comparator]))
        # Without a life table, the age and the share of men are only the cohort's.
        rules = {
            key: value
            for key, value in choice.scenario.items()
            if "life_table" in choice.scenario or key not in COHORT
        }
        # A comparator that nobody named is not one of the options.
        options = None if named else tuple(dict.fromkeys(treatments))
        return EndpointChoice(
            replace(choice, treatments=every, comparator=comparator, scenario=rules), options
        )

    return {name: of(name) for name in designs}


def endpoint_curves(
    fits: Mapping[str, Sequence[Posterior]],
    choices: Mapping[str, EndpointChoice],
    defaulted: bool,
    horizon: str | float | None,
) -> dict[str, list[CurveSet]]:
    """Where the population is ``defaulted``, they carry a notice of what another would give."""
    curves = {name: list(map(choices[name].curves, models)) for name, models in fits.items()}
    for name in [name for name in ("PFS", "OS") if name in fits and defaulted][-1:]:
        base = curves[name][0]
        end = parse_horizon(horizon or WorkbookSettings.horizon, base.time_unit)
        curves[name][0] = with_notices(base, unchosen_population(fits[name][0], base, end))
    return curves


def shared_reference(designs: Sequence[Design], common: Sequence[str]) -> str | None:
    """Fits can have different references. The last that all have a curve for serves them all."""
    return next((d.spec.reference for d in designs[::-1] if d.spec.reference in common), None)


def largest_shared_study(designs: Sequence[Design]) -> str | None:
    """By the last design's patients. A baseline study comes first."""
    sizes = designs[-1].network.arms.groupby("study")["patients"].sum()
    largest = sizes.sort_values(ascending=False, kind="stable").index
    names = (usual_population(designs[-1], study) for study in largest)
    shared = [name for name in names if all(name in design.populations for design in designs)]
    return min(shared, key=lambda study: study not in designs[-1].cohorts, default=None)


def require_curves(design: Design) -> None:
    if not design.studies:
        raise InputError(
            "An economic model needs a baseline curve, and hazard ratios alone have none. Add a "
            "study's patients, curves or counts."
        )


def baseline_studies(
    designs: Mapping[str, Design], given: Sequence[str], others: Mapping[str, str | None]
) -> dict[str, str]:
    """Whose baseline hazard each endpoint has. ``others`` are any chosen for OS and TOT."""
    main = [designs[name] for name in ("PFS", "OS") if name in designs] or [designs["TOT"]]
    if given[1:]:
        raise InputError("The economic model has one population. Give --population once.")
    if not (study := next(iter(given), None) or others["OS"] or largest_shared_study(main)):
        raise InputError(
            f"The fits have no study in common. Choose a baseline for PFS with --population "
            f"({listed(main[0].populations)}) and for OS with --os-population "
            f"({listed(main[-1].populations)})."
        )
    if "TOT" in designs and not others["TOT"] and study not in designs["TOT"].populations:
        raise InputError(
            f"The fit of time on treatment has no study '{study}'. Choose its baseline with "
            f"--tot-population ({listed(designs['TOT'].populations)})."
        )
    studies = {name: others.get(name) or study for name in designs}
    for name, chosen in studies.items():
        require_one_of(f"population of the {name} fit", chosen, designs[name].populations)
    return studies
