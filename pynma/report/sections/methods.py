"""The methods, written from the settings that were used."""

from pynma.data.status import INTERVAL, LEFT
from pynma.effects.integration import FINER_INTEGRATION
from pynma.effects.visits import describe_visits, visit_schedules
from pynma.errors import counted
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.bands import every_nth
from pynma.report.figures.model import prior_plot, prior_study
from pynma.report.figures.observed import knots_plot
from pynma.report.sections.equations import add_equations
from pynma.report.sections.published import add_evidence_methods, left_out
from pynma.report.wording import series

_PRIOR_MEANINGS = {
    "d": "d, a treatment effect",
    "class_mean": "The mean effect of a class",
    "class_sd": "The SD of the effects within a class",
    "omega": "ω, direct less indirect evidence",
    "beta": "β, a covariate effect or interaction",
    "cure": "The log odds of cure in a study",
    "cure_effect": "A treatment's log odds ratio of cure",
    "tau": "τ, the between-study SD of the treatment effects",
}


def add_methods(document: Document, analysis: Analysis) -> None:
    document.section("Methods")
    document.subsection("The model")
    if analysis.fit.members:
        document.say(
            f"The model is {analysis.words.source}.",
            *(text for text, _ in analysis.words.hazard),
            "Each one's own report has its methods.",
        )
        document.each(
            "bullet",
            [f"{name}: {fit.provenance.model}." for name, fit in analysis.fit.members.items()],
        )
        return
    add_equations(document, analysis.model, analysis.words)
    if len(analysis.network.patients):
        _add_likelihood(document, analysis)
    add_evidence_methods(document, analysis)
    if analysis.words.knots:
        document.subsection("Knots")
        _add_knots(document, analysis)
    document.subsection("Priors")
    _add_priors(document, analysis)
    document.subsection("Computation")
    _add_computation(document, analysis)


def _add_likelihood(document: Document, analysis: Analysis) -> None:
    patients = analysis.model.outcomes
    schedules = visit_schedules(analysis.network.patients) if analysis.spec.visits else {}
    counts = {
        "left-censored": (patients["status"] == LEFT).sum(),
        "interval-censored": (patients["status"] == INTERVAL).sum(),
    }
    late = (patients["entry"] > 0).sum()
    document.say(
        "An event at time t contributes h(t) S(t) to the likelihood, and a right-censored time "
        "S(t). Censoring is taken to be uninformative.",
        "An event that was recorded at a visit is taken to lie between that and the visit before. "
        "The visits are the times on which an arm's events gather: "
        f"{'; '.join(describe_visits(schedules, analysis.network.time_unit))}."
        if schedules
        else "",
        *(
            f"The {count:,} {kind} times contribute the probability of an event in their interval."
            for kind, count in counts.items()
            if count
        ),
        f"For {late:,} patients the likelihood is conditional on survival to a delayed entry."
        if late
        else "",
    )


def _add_knots(document: Document, analysis: Analysis) -> None:
    placed, unit = analysis.words.knots, analysis.network.time_unit
    document.say(analysis.words.knots_placed)
    written = {
        study: ", ".join(f"{k:.4g}" for k in placed[study]) for study in analysis.model.studies
    }
    if len(set(placed.values())) == 1:
        document.say(
            f"The knots, boundaries included, are at {next(iter(written.values()))} {unit}."
        )
    else:
        header = ["Study", f"Knots, boundaries included ({unit})"]
        document.table("knots", "Each study's knots.", header, list(written.items()), names=2)
    if analysis.one_study:  # the figure of the fitted curves has them
        return
    document.figure(
        "knots",
        "The knots (dotted) over the Kaplan-Meier curves. Grey shading is past the study's "
        "follow-up; knots much later than that are not shown.",
        "Kaplan-Meier curves with the knots as vertical lines, with a panel for each study.",
        knots_plot(analysis.network, analysis.drawn_studies, placed),
    )


def _add_priors(document: Document, analysis: Analysis) -> None:
    words, priors = analysis.words, analysis.spec.parsed_priors
    meanings = _PRIOR_MEANINGS | dict(words.priors)
    document.table(
        "priors",
        "Prior distributions.",
        ["Parameter", "Meaning", "Prior"],
        [
            [block, meanings[block], str(priors[block])]
            for block in dict.fromkeys(analysis.model.parameters.owners)
        ],
        names=3,
        note="The scale of a normal distribution is its standard deviation.",
    )
    if analysis.one_study or not words.prior_hazards:
        return
    whose = "this analysis" if len(set(words.knots.values())) == 1 else prior_study(words)
    document.figure(
        "prior-hazards",
        f"The baseline hazard before any data, on the knots of {whose} (dotted), under the prior "
        "used and three others. The line is the median and the bands hold 50%, 80% and 95%, on a "
        f"log scale. All but the Dirichlet have a scale σ ~ {priors['sigma']}.",
        "Prior baseline hazards against time under four priors on the spline coefficients.",
        prior_plot(words, analysis.network.time_unit),
    )


def _add_computation(document: Document, analysis: Analysis) -> None:
    posterior, design = analysis.fit, analysis.fit.model
    run, checks, count = posterior.run, posterior.checks, len(posterior.draws)
    chains = posterior.sampler.chains
    document.say(
        "The posterior was sampled by the No-U-Turn sampler (Hoffman and Gelman 2014) in Stan "
        f"(Carpenter et al. 2017), with {counted(chains, 'chain')} of {run.warmup:,} warm-up "
        f"iterations and {run.draws:,} kept "
        f"draws{f' (one in {run.thin})' if run.thin > 1 else ''}, at a target acceptance rate of "
        f"{run.target_accept:g}. R-hat and effective sample sizes follow Vehtari et al. (2021). "
        f"LOOIC leaves out {left_out(analysis)} at a time, by Pareto-smoothed importance sampling "
        f"(Vehtari, Gelman and Gabry 2017); DIC follows Spiegelhalter et al. (2002), with the "
        f"deviance at the posterior mean of {analysis.words.plug_in}."
    )
    if len(analysis.network.patients) and checks.quadrature_nodes is None:
        document.say("The sampler used every patient's own time.")
    elif len(analysis.network.patients):
        document.say(
            f"For speed, the sampler summed over times between knots by a Gauss rule of "
            f"{checks.quadrature_nodes} points.",
            _error("the exact log-likelihood", checks.quadrature_error),
        )
    if design.points:
        points = design.spec.integration_points
        studies = dict.fromkeys(study for study, _ in design.points)
        finer = min(points * FINER_INTEGRATION, 4096)
        document.say(
            f"Covariates are known only as summaries in {series(studies, 10)}. There each "
            f"patient's likelihood is averaged over {points} Sobol points from the arm's "
            "covariate distribution, joined by a Gaussian copula: multilevel network "
            "meta-regression (Phillippo et al. 2020).",
            _error(f"{finer:,} points", checks.integration_error),
        )
    if analysis.results:
        drawn = len(range(count)[every_nth(count)])
        document.say(
            f"Estimates in the text and the tables use all {count:,} draws.",
            f"Curves in figures use {drawn:,} of them, evenly spaced." if drawn < count else "",
            "Intervals are central 95% credible intervals (CrI). RMST is the area under the "
            "survival curve (Royston and Parmar 2013), by Gauss-Legendre quadrature in each draw.",
        )


def _error(against: str, error: float | None) -> str:
    if error is None:
        return ""
    return f"Against {against}, the error in the log-likelihood has a posterior SD of {error:.2g}."
