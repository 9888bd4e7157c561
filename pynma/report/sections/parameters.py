"""The parameters, and whether the chains converged."""

import numpy as np

from pynma.curves.summaries import summarise
from pynma.fitting.description import meaning_of_d
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.model import trace_plot
from pynma.report.wording import fixed, interval, ratio
from pynma.sampling.diagnostics import DIVERGENT_SHARE, ESS, RHAT, Diagnostics

_MOST_PARAMETERS = 120
_FOR_EACH_STUDY = ("mu", "sigma", "delta", "cure")


def three_places(value: float) -> str:
    return fixed(value, 3)


def explain_d(fit: Posterior) -> str:
    return meaning_of_d(fit.model).replace(" (predict --what hr)", "")


def add_effects_table(document: Document, fit: Posterior) -> None:
    """d, with exp(d) only where that is a hazard ratio."""
    summary, draws = fit.summary(), fit.table_of_draws()
    effects = summary[[name.startswith(("d[", "omega")) for name in summary.index]]
    as_ratio = fit.model.has_one_hazard_ratio
    header = ["Parameter", "Median (95% CrI)"] + (["Hazard ratio (95% CrI)"] if as_ratio else [])
    rows = [
        [str(name), interval(row, three_places)]
        + ([interval(summarise(np.exp(draws[name].to_numpy())), ratio)] if as_ratio else [])
        for name, row in effects.to_dict("index").items()
    ]
    note = explain_d(fit)
    if fit.spec.split:
        note += " omega is the direct estimate less the indirect one, which is d."
    document.table(
        "effects", "Treatment effects.", header, rows, data=effects.reset_index(), note=note
    )


def add_convergence(document: Document, analysis: Analysis) -> None:
    fit = analysis.fit
    document.section("Convergence and parameters")
    document.say(
        convergence_in_prose(fit.diagnostics),
        f"A fit is taken as precise enough to report with R-hat at most {RHAT[0]}, an effective "
        f"sample size (ESS) of at least {ESS[0]} and under {DIVERGENT_SHARE[0]:.1%} divergent "
        f"transitions, and as not converged past {RHAT[1]}, {ESS[1]} and {DIVERGENT_SHARE[1]:.0%}.",
    )
    if len(analysis.fits) > 1:
        _add_each_fit(document, analysis)
    if fit.members:
        document.say("An average's verdict is that of the worst of its models that have a weight.")
        return
    if not (analysis.one_study and fit.diagnostics.clean):
        document.figure(
            "traces",
            "Traces of the main model's parameters with the largest R-hat. Each shade is a chain.",
            "Trace plots: each parameter's value against the draw, with the chains overlaid.",
            trace_plot(fit),
        )
    _add_parameters(document, fit)


def convergence_in_prose(checks: Diagnostics) -> str:
    verdict = "converged" if checks.converged else "did not converge"
    return (
        f"The chains {verdict}. The largest R-hat was {fixed(checks.max_rhat, 3)}, the smallest "
        f"effective sample size was {fixed(checks.min_ess_bulk, 0)}, and "
        f"{checks.divergences or 'none'} of the {checks.draws:,} transitions diverged."
    )


def _add_each_fit(document: Document, analysis: Analysis) -> None:
    rows = [
        [
            name,
            "clean" if each.clean else "imprecise" if each.converged else "not converged",
            fixed(each.max_rhat, 3),
            *(fixed(size, 0) for size in (each.min_ess_bulk, each.min_ess_tail)),
            *(f"{count:,}" for count in (each.draws, each.divergences, each.max_treedepth_hits)),
        ]
        for name, each in ((name, one.diagnostics) for name, one in analysis.fits.items())
    ]
    header = ["Model", "Verdict", "Largest R-hat", "Least bulk ESS", "Least tail ESS", "Draws"]
    header += ["Divergent", "At tree-depth limit"]
    document.table("convergence", "Convergence of each model.", header, rows, names=2)


def _add_parameters(document: Document, fit: Posterior) -> None:
    summary = shown = fit.summary()
    note = explain_d(fit)
    if len(summary) > _MOST_PARAMETERS:
        shown = summary[[name.partition("[")[0] not in _FOR_EACH_STUDY for name in summary.index]]
        note += f" The {len(summary) - len(shown)} parameters of single studies are left out."
    rows = [
        [
            str(name),
            *(
                three_places(row[figure])
                for figure in ("mean", "sd", "q2.5", "q50", "q97.5", "rhat")
            ),
            *(fixed(row[figure], 0) for figure in ("ess_bulk", "ess_tail")),
        ]
        for name, row in shown.to_dict("index").items()
    ]
    document.table(
        "parameters",
        "Posterior summaries of the main model's parameters.",
        ["Parameter", "Mean", "SD", "2.5%", "Median", "97.5%", "R-hat", "Bulk ESS", "Tail ESS"],
        rows,
        data=summary.reset_index(),
        note=note,
    )
