"""Experts' opinions against the model, fitted with and without them."""

import numpy as np
import pandas as pd

from pynma.curves.summaries import summarise
from pynma.data.expert import limits
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.fitted import opinions_plot
from pynma.report.sections.captions import BANDS
from pynma.report.wording import interval, percent, series


def add_opinions(document: Document, analysis: Analysis) -> None:
    opinions = analysis.fit.model.evidence.expert
    if opinions is None:
        return
    fits = {"Without the opinions": analysis.without_opinions, "With the opinions": analysis.fit}
    lower, upper = limits(opinions["mean"].to_numpy(), opinions["sd"].to_numpy())
    opinions = opinions.assign(lower=lower, upper=upper)
    found = {name: _survival(fit, opinions) for name, fit in fits.items()}
    without, with_them = found.values()
    apart = opinions[(without["q97.5"] < lower) | (without["q2.5"] > upper)]
    names = [
        f"{row['treatment']} in {row['study']} at {row['time']:.4g}"
        for row in apart.to_dict("records")
    ]
    unit = analysis.network.time_unit
    document.subsection("Expert opinion")
    document.say(
        "The opinions are evidence in the fit, so they can move the treatment effects too. The "
        "model was fitted again without them, to show how far.",
        "That fit did not converge." * (not analysis.without_opinions.diagnostics.converged),
    )
    if names:
        document.say(
            f"The opinion and the data alone have no 95% values in common for {series(names)} "
            f"{unit}.",
            role="warning",
        )
    document.table(
        "opinions",
        "Survival (%) as experts expect it, and as fitted without and with their opinions.",
        ["Study", "Treatment", f"Time ({unit})", "Experts", "Opinion", *fits],
        [
            [
                row["study"],
                row["treatment"],
                f"{row['time']:.4g}",
                str(row["experts"]),
                interval(
                    {"q50": row["mean"], "q2.5": row["lower"], "q97.5": row["upper"]}, percent
                ),
                *(interval(each.iloc[at].to_dict(), percent) for each in found.values()),
            ]
            for at, row in enumerate(opinions.to_dict("records"))
        ],
        names=2,
        data=opinions.join([without.add_prefix("without_"), with_them.add_prefix("with_")]),
        note="The opinions' means and the model's medians, with 95% limits.",
    )
    document.figure(
        "opinions",
        f"Fitted survival without and with the opinions, which are the black points and bars. "
        f"{BANDS}",
        "Survival curves with intervals and experts' estimates, with a panel for each curve.",
        opinions_plot(fits, opinions),
    )


def _survival(fit: Posterior, opinions: pd.DataFrame) -> pd.DataFrame:
    draws = [
        population_curves(fit, row["study"], [row["treatment"]]).fitted.survival(
            np.array([row["time"]])
        )[:, 0]
        for row in opinions.to_dict("records")
    ]
    return pd.DataFrame(summarise(np.hstack(draws)))
