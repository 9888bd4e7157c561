"""The curves of each endpoint of ``pynma cea``, from its fits and the flags."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pynma.cli.options.population import population_choice
from pynma.errors import InputError, listed, require_one_of
from pynma.settings.outputs import WorkbookSettings
from pynma.settings.values import names

if TYPE_CHECKING:
    from pynma.curves.curve_set import CurveSet
    from pynma.fitting.posterior import Posterior

_Fits = Mapping[str, list["Posterior"]]


def endpoint_curves(fits: _Fits, args: argparse.Namespace) -> dict[str, list["CurveSet"]]:
    """Time on treatment is as fitted: the long-term assumptions are for PFS and OS."""
    from pynma.excel.economic_model.planning import check_same_unit, common_treatments
    from pynma.fitting.population_choice import unchosen_population
    from pynma.fitting.populations import longest_study, population_curves
    from pynma.fitting.requests import predictable
    from pynma.report.limitations import with_notices
    from pynma.report.results import parse_horizon

    first = {name: own[0] for name, own in fits.items()}
    check_same_unit({name: fit.network.time_unit for name, fit in first.items()})
    for fit in first.values():
        population_curves(fit, longest_study(fit.model)).require_baseline("An economic model")
    main = [name for name in ("PFS", "OS") if name in fits]
    if main[1:]:
        common_treatments(*(first[name].model.treatments for name in main))
    studies = _studies(first, args)
    # A stratified fit has curves only for a study's own arms.
    able = {
        name: [
            k
            for k in first[name].model.treatments
            if all(k in predictable(fit.model, studies[name]) for fit in own)
        ]
        for name, own in fits.items()
    }
    common = tuple(k for k in able[[*fits, *main][-1]] if all(k in able[name] for name in main))
    if main[1:] and len(common) < 2:
        common_treatments(*(tuple(able[name]) for name in main))
    treatments = names(args.treatments, common) or list(common)
    for name in filter(None, [*treatments, args.comparator]) if main else ():
        require_one_of("treatment of both fits", name, common)
    if main and len({*treatments, args.comparator} - {None}) < 2:
        raise InputError("A comparison needs two treatments. Add one to --treatments.")
    # Two fits can have different references, and the first that both have a curve for serves both.
    usual = [
        first[name].spec.reference for name in main[::-1] if first[name].spec.reference in common
    ]
    comparator = args.comparator or next(iter(usual), None)

    def curves(name: str, fit: "Posterior") -> "CurveSet":
        choice = replace(population_choice(args, fit.network), population=[studies[name]])
        if name == "TOT":
            own = [k for k in able[name] if k in (*treatments, args.comparator)] or None
            against = comparator if comparator in able[name] else None
            return next(replace(choice, treatments=own, comparator=against, scenario={}).each(fit))
        every = treatments if args.comparator else list(filter(None, [*treatments, comparator]))
        # Without a life table, the age and the share of men are only the cohort's.
        rules = {
            k: x
            for k, x in choice.scenario.items()
            if args.life_table is not None or k not in ("age", "male_share")
        }
        (found,) = replace(choice, treatments=every, comparator=comparator, scenario=rules).each(
            fit
        )
        # A comparator that nobody named is not one of the options.
        return found if args.comparator else replace(found, chosen=tuple(dict.fromkeys(treatments)))

    print(
        f"Baselines: {', '.join(f'{j} for {name}' for name, j in studies.items())}.",
        file=sys.stderr,
    )
    found = {name: [curves(name, fit) for fit in own] for name, own in fits.items()}
    for name in () if args.population or args.os_population else main[-1:]:
        horizon = parse_horizon(
            args.horizon or WorkbookSettings.horizon, first[name].network.time_unit
        )
        base = found[name][0]
        found[name][0] = with_notices(base, unchosen_population(first[name], base, horizon))
    return found


def _studies(fits: Mapping[str, "Posterior"], args: argparse.Namespace) -> dict[str, str]:
    """Whose baseline hazard each endpoint has."""
    main = [fits[name] for name in ("PFS", "OS") if name in fits] or [fits["TOT"]]
    given = names(args.population, main[0].model.studies) or names(
        [args.os_population or ""], main[-1].model.studies
    )
    if len(given) > 1:
        raise InputError("The economic model has one population. Give --population once.")
    if not given:
        sizes = main[-1].network.arms.groupby("study")["patients"].sum()
        largest = sizes.sort_values(ascending=False, kind="stable").index
        given = [study for study in largest if all(study in fit.model.studies for fit in main)]
        given.sort(key=lambda study: study not in main[-1].model.cohorts)
    if not given:
        raise InputError(
            f"The fits have no study in common. Choose a baseline for PFS with --population "
            f"({listed(main[0].model.studies)}) and for OS with --os-population "
            f"({listed(main[-1].model.studies)})."
        )
    own = {"OS": args.os_population, "TOT": args.tot_population}
    if "TOT" in fits and not own["TOT"] and given[0] not in fits["TOT"].model.studies:
        raise InputError(
            f"The fit of time on treatment has no study '{given[0]}'. Choose its baseline with "
            f"--tot-population ({listed(fits['TOT'].model.studies)})."
        )
    studies = {name: own.get(name) or given[0] for name in fits}
    for name, study in studies.items():
        require_one_of(f"population of the {name} fit", study, fits[name].model.studies)
    return studies
