"""How well the model fits: against the Kaplan-Meier curves, and against other models."""

import numpy as np
import pandas as pd

from pynma.curves.summaries import summarise
from pynma.fitting.comparison import compare
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.fitted import fitted_plots
from pynma.report.figures.layout import side_by_side
from pynma.report.sections.captions import BANDS
from pynma.report.sections.opinions import add_opinions
from pynma.report.sections.published import add_published_ratios, left_out
from pynma.report.wording import fixed, interval, percent
from pynma.sampling.loo import PARETO_K_LIMIT

_MOST_EXTERNAL_ROWS = 60


def add_model_fit(document: Document, analysis: Analysis) -> None:
    document.section("Model fit")
    alone = analysis.one_study and len(analysis.fits) == 1
    if analysis.spec.is_consistency_model and analysis.model.studies:
        if not alone:
            document.subsection("Fitted curves in each study")
        _add_fitted(document, analysis)
        _add_external(document, analysis.fit)
        add_opinions(document, analysis)
    add_published_ratios(document, analysis)
    if alone:
        loo = analysis.fit.loo
        document.say(
            f"LOOIC is {fixed(loo.looic, 1)}, with {fixed(loo.p_loo, 1)} effective parameters, and "
            f"DIC is {fixed(loo.dic, 1)}. No other model was compared."
        )
        return
    document.subsection("Model comparison" if len(analysis.fits) > 1 else "LOOIC and DIC")
    _add_comparison(document, analysis)


def _add_fitted(document: Document, analysis: Analysis) -> None:
    spec = analysis.spec
    document.say(
        "The figures show the model as fitted, without long-term assumptions, for the arms that "
        "were studied.",
        "They use the pooled effects, not each study's own random effects, so a gap from a "
        "Kaplan-Meier curve may be heterogeneity."
        if spec.effects == "random" or spec.random_departures
        else "",
        "Each curve averages over the covariates of the whole study." if spec.covariates else "",
    )
    survival, hazard = fitted_plots(analysis.fit, analysis.drawn_studies)
    key = "A symbol marks the end of each arm's follow-up."
    if analysis.words.knots:
        key += " Dotted lines are knots."
    if analysis.one_study:
        document.figure(
            "fitted-survival",
            f"Fitted survival over the Kaplan-Meier curves (thin steps), and fitted hazards. "
            f"{BANDS} {key}",
            "Fitted survival over the Kaplan-Meier curves, and fitted hazards, with intervals.",
            side_by_side({"Survival": survival, "Hazard": hazard}),
        )
        return
    document.figure(
        "fitted-survival",
        f"Fitted survival in each study, over the Kaplan-Meier curves (thin steps). {BANDS} {key}",
        "Fitted survival curves with intervals over Kaplan-Meier curves, a panel for each study.",
        survival,
    )
    document.figure(
        "fitted-hazards",
        f"Fitted hazards in each study. {BANDS} Very wide bands are cut at the frame. {key}",
        "Fitted hazards with intervals against time, with a panel for each study.",
        hazard,
    )


def _add_external(document: Document, fit: Posterior) -> None:
    external = fit.model.evidence.external
    if external is None:
        return
    parts = []
    for (study, treatment), counts in external.groupby(["study", "treatment"]):
        hazards = population_curves(fit, str(study), [str(treatment)]).fitted
        start, stop = (hazards.cumhaz(counts[edge].to_numpy(float)) for edge in ("start", "stop"))
        parts.append(counts.assign(**summarise(np.exp(start - stop)[:, 0])))
    data = pd.concat(parts)
    rows = [
        [
            row["study"],
            row["treatment"],
            f"{row['start']:.4g} to {row['stop']:.4g}",
            f"{row['survivors']:,.0f} of {row['at_risk']:,.0f}",
            percent(row["survivors"] / row["at_risk"]) if row["at_risk"] else "–",
            interval(row, percent),
        ]
        for row in data.head(_MOST_EXTERNAL_ROWS).to_dict("records")
    ]
    header = ["Study", "Treatment", f"Period ({fit.network.time_unit})", "Survivors"]
    document.table(
        "external",
        "External survivor counts, with the model's probability of surviving each period.",
        [*header, "Observed (%)", "Fitted (%, 95% CrI)"],
        rows,
        names=2,
        data=data,
        note=f"The first {len(rows)} of {len(data)} rows are shown."
        if len(rows) < len(data)
        else "",
    )


def _described(analysis: Analysis, name: str, fit: Posterior) -> str:
    """The methods credit only the main model, so a rival's authors are named here."""
    if fit is analysis.fit:
        return f"{name} (main model): {fit.provenance.model}."
    source = fit.model.describe().source
    credit = "" if source == analysis.words.source else f" It is {source}."
    return f"{name}: {fit.provenance.model}.{credit}"


def _add_comparison(document: Document, analysis: Analysis) -> None:
    # Node-splits have their own table, and there can be dozens.
    fits = {
        name: fit
        for name, fit in analysis.fits.items()
        if fit is analysis.fit or not (fit.spec.split and analysis.inconsistency)
    }
    table, several = compare(fits), len(fits) > 1
    document.say(
        f"LOOIC estimates how well a model predicts {left_out(analysis)} when it is left out; "
        f"lower is better.",
        _verdict(table) if several else "No other model was compared.",
    )
    if several:
        document.each("bullet", [_described(analysis, *each) for each in fits.items()])
    lines = {study: f"looic[{study}]" for study in analysis.network.studies}
    totals = {"Total LOOIC": "looic", "SE of LOOIC": "se"}
    totals |= (
        {"Above the best": "difference", "SE of difference": "difference_se"} if several else {}
    )
    totals |= {"Effective parameters (p_LOO)": "p_loo", "DIC": "dic"}
    ordered = table.loc[list(fits)]
    rows = [
        [label, *("–" if np.isnan(value) else fixed(value, 1) for value in ordered[column])]
        for label, column in (*lines.items(), *totals.items())
    ]
    rows.append([f"Units with Pareto k > {PARETO_K_LIMIT}", *map(str, ordered["high_pareto_k"])])
    document.table(
        "looic",
        "LOOIC by study and model, and DIC.",
        [
            "Study",
            *(
                (name if several else "This model")
                + " (not converged)" * (not fits[name].diagnostics.converged)
                for name in fits
            ),
        ],
        rows,
        totals=len(rows) - len(lines),
        data=ordered.reset_index(),
        most_columns=5,
        note=(
            "External counts and opinions are not part of these measures."
            if any(fit.model.evidence.outside is not None for fit in fits.values())
            else ""
        ),
    )


def _verdict(table: pd.DataFrame) -> str:
    best, second = table.index[:2]
    gap, error = table["difference"].iloc[1], table["difference_se"].iloc[1]
    size = "more" if gap > 2 * error else "no more"
    return (
        f"The lowest is that of “{best}”. The next, “{second}”, is higher by {gap:.1f}, which is "
        f"{size} than twice the standard error of the difference ({error:.1f})."
    )
