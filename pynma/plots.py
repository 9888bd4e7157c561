"""The report's plots, as matplotlib figures.

Each function returns one ``Figure``, which shows itself in a notebook and has ``savefig``. A
treatment has the same colour and marker in all of them. ``population`` is a study's name or
curves from ``Fit.population``; the default is the study with the longest follow-up. Times are in
the data's unit, or carry a suffix (``"5y"``).

>>> pynma.plots.survival(fit, horizon="5y").savefig("survival.png")
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from pynma.api.curves import Curves, curve_set
from pynma.api.fit import Fit, posterior_of
from pynma.curves.curve_set import CurveSet
from pynma.data.network import Network
from pynma.effects.evidence import populations
from pynma.errors import InputError, require_one_of
from pynma.fitting.description import labels_of
from pynma.fitting.populations import longest_study, population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.analysis import study_of
from pynma.report.checks import proposed_knots
from pynma.report.figures import comparisons, fitted, model, observed
from pynma.report.figures import population as curve_plots
from pynma.report.figures.layout import Plot
from pynma.report.figures.network import network_plot
from pynma.report.figures.style import looks_of
from pynma.report.results import Results, parse_horizon
from pynma.report.sections.long_term import labelled_scenarios
from pynma.report.wording import percent, ratio
from pynma.units import parse_duration

__all__ = [
    "fitted_hazard",
    "fitted_survival",
    "forest",
    "hazard",
    "hr",
    "kaplan_meier",
    "knots",
    "log_log",
    "network",
    "prior_hazards",
    "ranks",
    "scenarios",
    "survival",
]

_Studies = str | Sequence[str] | None
_Population = str | Curves | None
_Time = float | str | None


def network(data: Network | Fit) -> Figure:
    """The treatments, sized by patients, and the comparisons, weighted by studies."""
    return network_plot(_network(data)).figure()


def kaplan_meier(data: Network | Fit, *, studies: _Studies = None) -> Figure:
    """Kaplan-Meier curves in each study, with the numbers at risk."""
    return _drawn(observed.kaplan_meier_plot(_network(data), _studies(data, studies)), data)


def log_log(data: Network | Fit, *, studies: _Studies = None) -> Figure:
    """log(−log S) against log time in each study: parallel under proportional hazards."""
    return observed.log_log_plot(_network(data), _studies(data, studies)).figure()


def knots(data: Network | Fit, *, studies: _Studies = None) -> Figure:
    """A fit's knots, or a network's default ones, over the Kaplan-Meier curves."""
    chosen = _studies(data, studies)
    placed = data.knots if isinstance(data, Fit) else proposed_knots(_network(data))
    return _drawn(observed.knots_plot(_network(data), chosen, placed), data)


def prior_hazards(fit: Fit) -> Figure:
    """The baseline hazard under the weighted random walk and three other priors, on its knots."""
    return model.prior_plot(_fit(fit).model.describe(), fit.network.time_unit).figure()


def fitted_survival(fit: Fit, *, studies: _Studies = None) -> Figure:
    """Each study's fitted survival, with intervals, over its Kaplan-Meier curves."""
    return _drawn(fitted.fitted_plots(_fit(fit), _studies(fit, studies))[0], fit)


def fitted_hazard(fit: Fit, *, studies: _Studies = None) -> Figure:
    """Each study's fitted hazards, with intervals."""
    return fitted.fitted_plots(_fit(fit), _studies(fit, studies))[1].figure()


def survival(fit: Fit, population: _Population = None, *, horizon: _Time = None) -> Figure:
    """Every treatment's survival: in one panel for up to four, and otherwise in one each."""
    return _over_time(fit, _curves(fit, population), "survival", horizon)


def hazard(fit: Fit, population: _Population = None, *, horizon: _Time = None) -> Figure:
    """Every treatment's hazard, on a log scale."""
    return _over_time(fit, _curves(fit, population), "hazard", horizon)


def hr(fit: Fit, population: _Population = None, *, horizon: _Time = None) -> Figure:
    """Hazard ratios against the comparator over time, on a log scale."""
    return _over_time(fit, _compared(fit, population), "hr", horizon)


def scenarios(fit: Fit, population: _Population = None, *, horizon: float | str = "40y") -> Figure:
    """Hazards and hazard ratios under the population's scenario and its alternatives."""
    curves = _curves(fit, population)
    curves.require_baseline("This plot")
    results = Results(curves, parse_horizon(horizon, curves.time_unit))
    each = {label: one.curves for label, one in labelled_scenarios(results).items()}
    looks, together = looks_of(fit.network), [curves.treatments]
    return curve_plots.scenario_plots(each, looks, results.horizon, together)[0].figure()


def forest(
    fit: Fit, population: _Population = None, *, by: str = "rmst", time: _Time = None
) -> Figure:
    """Each treatment against the comparator. ``by`` and ``time`` are as in ``Curves.league``."""
    curves = _compared(fit, population)
    league = Curves(curves.with_comparator()).league(by, time)
    at = None if time is None else parse_duration(time, curves.time_unit, "time")
    form = {"hr": ratio, "survival": percent, "rmst": Results(curves, at or 0).span}[by]
    rows = comparisons.league_forest(curves, looks_of(fit.network), league, by, at, form)
    return comparisons.forest_plot([rows]).figure()


def ranks(
    fit: Fit, population: _Population = None, *, by: str = "rmst", time: _Time = None
) -> Figure:
    """The probability of each rank. ``by`` and ``time`` are as in ``Curves.rank``."""
    table = Curves(_compared(fit, population)).rank(by, time)
    return comparisons.ranks_plot(table, looks_of(fit.network)).figure()


def _over_time(
    fit: Fit, curves: CurveSet, quantity: curve_plots.Quantity, horizon: _Time
) -> Figure:
    curves.require_baseline("This plot")
    last = curves.evidence_end
    end = last if horizon is None else parse_horizon(horizon, curves.time_unit)
    few = quantity != "hr" and len(curves.chosen) <= curve_plots.MOST_BANDS
    plot = curve_plots.together_plot if few else curve_plots.apart_plot
    return _drawn(plot(curves, looks_of(fit.network), quantity, end), fit)


def _drawn(plot: Plot, data: Network | Fit) -> Figure:
    return plot.about(labels_of(_network(data)).endpoint).figure()


def _network(data: Network | Fit) -> Network:
    if not isinstance(data, Network | Fit):
        raise InputError("This plot takes a Network or a Fit. Make one with pynma.read_network.")
    return data.network if isinstance(data, Fit) else data


def _fit(fit: Fit) -> Posterior:
    if not isinstance(fit, Fit):
        raise InputError("This plot takes a Fit first, as in plots.survival(fit, population).")
    return posterior_of(fit)


def _studies(data: Network | Fit, studies: _Studies) -> Sequence[str]:
    if not (known := populations(_network(data))):
        raise InputError("This plot needs patients or counts, and there are only hazard ratios.")
    chosen = [studies] if isinstance(studies, str) else list(studies or known)
    for study in chosen:
        require_one_of("study", study, known)
    return chosen


def _curves(fit: Fit, population: _Population) -> CurveSet:
    if not isinstance(population, Curves):
        return population_curves(_fit(fit), population or longest_study(_fit(fit).model))
    study_of(_fit(fit), curve_set(population))
    return curve_set(population)


def _compared(fit: Fit, population: _Population) -> CurveSet:
    curves = _curves(fit, population)
    if len(curves.treatments) < 2:
        raise InputError("This plot compares treatments, and these curves have one. Choose more.")
    return curves
