"""The warnings of the first page."""

from pynma.curves.notices import rule_notices
from pynma.fitting.comparison import compare
from pynma.fitting.inconsistency import SIGNIFICANT, clear_gain
from pynma.psa.accuracy import psa_cautions
from pynma.report.analysis import Analysis
from pynma.report.plausibility import Extrapolation
from pynma.report.proportionality import combined
from pynma.report.results import Results
from pynma.report.sections.inconsistency import lone_split
from pynma.report.wording import p_value, series


def concerns(analysis: Analysis) -> list[str]:
    """Gravest first: a fit that cannot be trusted, then the model, the long term and the data."""
    fit, diagnostics = analysis.fit, analysis.fit.diagnostics
    found = [] if diagnostics.clean else [diagnostics.message]
    if poor := [
        n for n, f in analysis.fits.items() if f is not fit and not f.diagnostics.converged
    ]:
        found.append(f"Of the other fits, {series(poor)} did not converge: do not rely on them.")
    found += fit.misfits or ()
    found += _inconsistency(analysis) + _model(analysis)
    for results in analysis.results[:1]:
        found += population_concerns(results)
    found += psa_cautions(analysis.errors)
    return list(dict.fromkeys([*found, *fit.provenance.warnings]))


def population_concerns(results: Results) -> list[str]:
    curves, floor = results.curves, results.curves.scenario.floor
    latest = max(results.restricted, *results.landmarks)
    ends = sorted(((name, results.end(name)) for name in curves.chosen), key=lambda item: item[1])
    found = []
    if early := [
        f"{name} ({results.span(end)} {results.unit})" for name, end in ends if end < latest
    ]:
        found.append(
            f"Evidence ends before {results.when(latest)} for {series(early, 7)}. "
            "Later values are extrapolation."
        )
    found += rule_notices(curves, results.horizon) + Extrapolation(results, floor).warnings()
    unfloored = [each for each in results.scenarios.values() if not each.curves.scenario.floor]
    if floor and (below := Extrapolation(unfloored[0], floor).below_general_population()):
        found.append(f"Long-term results rest on the mortality floor. Without it, t{below[1:]}")
    return found


def _inconsistency(analysis: Analysis) -> list[str]:
    if analysis.inconsistency:
        return list(analysis.inconsistency.concerns)
    return [
        f"Direct and indirect evidence disagree on {row['second']} vs. {row['first']} "
        f"(p < {SIGNIFICANT})."
        for fit in analysis.fits.values()
        if fit.spec.split and (row := lone_split(fit))["p_value"] < SIGNIFICANT
    ]


def _model(analysis: Analysis) -> list[str]:
    found = []
    overall = combined(list(analysis.proportionality.values()))
    if analysis.model.has_one_hazard_ratio and overall.p_value < SIGNIFICANT:
        adjusted = bool(analysis.spec.covariates or analysis.fit.model.evidence.background)
        chance = "< 0.001" if overall.p_value < 0.001 else f"= {p_value(overall.p_value)}"
        found.append(
            "This model assumes proportional hazards, and a test over all studies rejects them "
            f"(p {chance})."
            + (
                " The test ignores covariates and background mortality, which may explain that."
                if adjusted
                else ""
            )
            + " Compare with `--hazards nph`."
        )
    main = next(iter(analysis.fits))
    better = []
    for name, fit in analysis.fits.items():
        if name != main and fit.spec.is_consistency_model and fit.diagnostics.converged:
            row = compare({main: analysis.fit, name: fit}).loc[main]
            if clear_gain(row["difference"], row["difference_se"]):
                better.append(f"{name} (by {row['difference']:.1f}, SE {row['difference_se']:.1f})")
    if better:
        found.append(f"LOOIC is clearly lower than the main model's for {series(better)}.")
    return found
