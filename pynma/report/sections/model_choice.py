"""The families side by side, in the manner of NICE DSU TSD 14 and 21."""

import math
from dataclasses import replace

import pandas as pd

from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.errors import InputError
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import Analysis
from pynma.report.choice import Standing, ranking
from pynma.report.content import Document
from pynma.report.figures.rivals import extrapolation_plot, over_data_plots
from pynma.report.wording import fixed, percent, series
from pynma.units import per_year

_MOST_MODELS, _MOST_STUDIES = 11, 15


def rivals(analysis: Analysis) -> dict[str, Posterior]:
    """The fits that have curves, and an average's members, if they are of several families."""
    every = {**analysis.fits, **analysis.fit.members}
    fits = {name: fit for name, fit in every.items() if fit.spec.is_consistency_model}
    several = len({(fit.spec.family, fit.spec.powers) for fit in fits.values()}) > 1
    return fits if analysis.results and (several or analysis.fit.members) else {}


def add_model_choice(document: Document, analysis: Analysis) -> None:
    if not (fits := rivals(analysis)):
        return
    main = analysis.results[0]
    curves = {name: found for name, fit in fits.items() if (found := _like(main.curves, fit))}
    known = main.rmst_draws[main.horizon]
    table = ranking(
        {
            name: Standing.of(
                fits[name], each, main.horizon, known if fits[name] is analysis.fit else None
            )
            for name, each in curves.items()
        }
    )
    document.section("Choice of model")
    document.say(
        "Models are judged by their fit to the data and by the plausibility of their "
        "extrapolations (Latimer 2011; Rutherford et al. 2020). The best fit is often not the best "
        "extrapolation.",
        f"{series([name for name in fits if name not in curves])} cannot predict this population."
        if len(curves) < len(fits)
        else "",
    )
    document.subsection("Fit")
    columns = {
        "LOOIC": "looic",
        "Above the best": "difference",
        "SE": "difference_se",
        "AIC": "aic",
        "BIC": "bic",
        "DIC": "dic",
    }
    document.table(
        "model-choice",
        "Measures of fit, best first. Lower is better.",
        ["Model", *columns],
        [
            [
                str(name) + ("" if row["converged"] else " (not converged)"),
                *(_number(row[key], 1) for key in columns.values()),
            ]
            for name, row in table.iterrows()
        ],
        data=table.drop(columns="warnings").reset_index(),
        note="AIC and BIC are at the posterior mode, and BIC counts patients. An M-spline, a "
        "random-effects model and an average have no count of free parameters, and so neither.",
    )
    shown = [name for name in curves if name in table.index[:_MOST_MODELS]]
    studies = sorted(analysis.model.studies, key=lambda study: study != main.curves.study)[
        :_MOST_STUDIES
    ]
    survival, hazard = over_data_plots({name: fits[name] for name in shown}, studies)
    lines = "Lines are posterior medians, and colours here stand for models."
    document.figure(
        "models-survival",
        f"Each model over the Kaplan-Meier curves (thick grey). {lines}",
        "Each model's survival over the Kaplan-Meier curve, with a panel for each arm.",
        survival,
    )
    document.figure(
        "models-hazards",
        "Each model over the observed hazard (thick grey), smoothed by a normal kernel while ten "
        "or more patients are at risk.",
        "Each model's hazard over the smoothed observed hazard, with a panel for each arm.",
        hazard,
    )
    _add_extrapolations(document, analysis, curves, table, shown)


def _add_extrapolations(
    document: Document,
    analysis: Analysis,
    curves: dict[str, CurveSet],
    table: pd.DataFrame,
    shown: list[str],
) -> None:
    main = analysis.results[0]
    treatments, where = main.curves.chosen, f"in the {main.curves.population} population"
    document.subsection("Extrapolations")
    document.say(f"All are {where}.", main.assumptions)
    for quantity in ("survival", "hazard"):
        document.figure(
            f"models-long-term-{quantity}",
            f"Each model's {quantity} to {main.when(main.horizon)}, on a log scale. Shading is "
            f"past the evidence.",
            f"Each model's long-term {quantity}, with a panel for each treatment.",
            extrapolation_plot({name: curves[name] for name in shown}, quantity, main.horizon),
        )
    years = table.reindex(columns=[f"life_years[{name}]" for name in treatments])
    document.table(
        "models-life-years",
        f"Mean life-years to {main.when(main.horizon)}, undiscounted.",
        ["Model", *treatments],
        [[str(name), *(_number(value, 2) for value in row)] for name, row in years.iterrows()],
        data=years.reset_index(),
        most_columns=6,
    )
    times = [t for y in (2, 5, 10, 20) if (t := y * per_year(main.unit)) <= main.horizon] or [
        main.horizon
    ]
    data = pd.concat(
        tables.at_times(curves[name], "survival", times).assign(model=name) for name in table.index
    )
    cells = data.groupby(["model", "treatment"])["mean"].agg(
        lambda each: " / ".join(map(percent, each))
    )
    document.table(
        "models-landmarks",
        f"Mean survival (%) at {series([main.when(time) for time in times])}.",
        ["Model", *treatments],
        [[name, *(cells.get((name, k), "–") for k in treatments)] for name in table.index],
        data=data,
        most_columns=4,
    )
    document.subsection("Limitations of each model")
    raised_by: dict[str, list[str]] = {}
    for model, notices in table["warnings"].items():
        for notice in notices:
            raised_by.setdefault(notice.limitation, []).append(str(model))
    found = [f"{', '.join(models)}: {text}" for text, models in raised_by.items()]
    document.each("bullet", found or ["The checks found none."])


def _like(main: CurveSet, fit: Posterior) -> CurveSet | None:
    """Another fit's curves for the same people, under the same assumptions."""
    try:
        return replace(main.from_fit(fit), scenario=main.scenario) if main.from_fit else None
    except InputError:
        return None


def _number(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else fixed(value, decimals)
