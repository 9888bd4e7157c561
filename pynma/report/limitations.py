"""The limitations of one population's curves, which its report and its workbook both state."""

from dataclasses import replace

from pynma.curves.curve_set import CurveSet
from pynma.curves.notices import rule_notices
from pynma.fitting.inconsistency import SIGNIFICANT
from pynma.fitting.population_choice import unchosen_population
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice, Weight, said_once
from pynma.report.plausibility import Extrapolation
from pynma.report.proportionality import combined, proportionality_tests
from pynma.report.results import Results
from pynma.report.wording import p_is, series

_MOSTLY_EXTRAPOLATED = 0.5  # of the time to which the first table reports


def with_limitations(
    curves: CurveSet, horizon: float, fit: Posterior | None = None, defaulted: bool = False
) -> CurveSet:
    """With them among its provenance's notices. ``defaulted``: nobody chose the population."""
    if curves.ratios_only:
        return curves
    notices = proportionality_notices(fit) if fit else []
    notices += unchosen_population(fit, curves, horizon) if fit and defaulted else []
    return with_notices(curves, notices + population_notices(Results(curves, horizon)))


def with_notices(curves: CurveSet, notices: list[Notice]) -> CurveSet:
    together = tuple(said_once([*curves.provenance.notices, *notices]))
    return replace(curves, provenance=replace(curves.provenance, notices=together))


def population_notices(results: Results) -> list[Notice]:
    curves = results.curves
    return [
        *_short_evidence(results),
        *rule_notices(curves, results.horizon),
        *Extrapolation(results, curves.scenario.floor).warnings(),
    ]


def proportionality_notices(fit: Posterior) -> list[Notice]:
    if not fit.model.has_one_hazard_ratio:
        return []
    overall = combined(list(proportionality_tests(fit.network).values()))
    if not overall.p_value < SIGNIFICANT:
        return []
    fact = (
        "This model assumes proportional hazards, and a test of the trials' data rejects them "
        f"({p_is(overall.p_value)})."
    )
    if fit.spec.covariates or fit.model.evidence.background:
        fact += " The test ignores covariates and background mortality, which may explain that."
    return [Notice("assumption", fact, "Compare with --hazards nph.", setting="hazards")]


def _short_evidence(results: Results) -> list[Notice]:
    """The tables mark every such figure, so it is a warning only where most of one is guessed."""
    latest = max(results.restricted, *results.landmarks)
    ends = sorted((results.end(name), name) for name in results.curves.chosen)
    early = [f"{name} ({results.span(end)} {results.unit})" for end, name in ends if end < latest]
    if not early:
        return []
    fact = (
        f"Evidence ends before {results.when(latest)} for {series(early, 7)}. Later values are "
        "extrapolated."
    )
    matters = ends[0][0] < _MOSTLY_EXTRAPOLATED * latest
    return [Notice("extrapolation", fact, weight=Weight.WARNING if matters else Weight.NOTE)]
