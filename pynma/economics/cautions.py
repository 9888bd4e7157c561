"""What a user should know before relying on the economic model's results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.checks.contents import endpoint_code
from pynma.economics.costing.adverse_events import FIRST
from pynma.economics.costing.later_treatments import treated_months
from pynma.economics.decision import disagreement, threshold_range
from pynma.economics.model import ENDPOINTS, EconomicModel
from pynma.economics.norms import AGES
from pynma.economics.quantities import BY_BEING_TREATED, PRICE_DISCOUNTS, SCHEDULED, utility_named
from pynma.economics.severity import has_severity
from pynma.economics.uncertainty import enough_iterations
from pynma.economics.weights import ON_TREATMENT
from pynma.economics.words import MIXED_MODELS, correlation
from pynma.errors import counted, listed
from pynma.notices import Notice, Weight, of_a_rival, said_once
from pynma.psa.accuracy import curve_cautions

LARGE_CAP = 0.05  # of the progression-free time
_ANALYSES = {True: "the PSA", False: "the deterministic analysis"}
_MISSED_CORRELATION = 0.05
_ALIVE_AT_THE_END = 0.05
_LIFETIME_YEARS = 30
_OTHER_DATA_CUT = 1.4  # one endpoint's follow-up over the other's
_OTHER_PATIENTS = 0.05  # of an arm


def cautions(model: EconomicModel) -> list[Notice]:
    """Warnings and notes of the model itself, gravest first. ``fit_cautions`` has its fits'."""
    checks = (
        placeholders,
        _monte_carlo,
        disagreement,
        _endpoints,
        _curves,
        _survivors,
        _capping,
        _stopping,
        _costing,
        _severity,
    )
    return said_once(notice for check in checks for notice in check(model))


def fit_cautions(model: EconomicModel) -> list[Notice]:
    """Of the base case's fits and their data. A rival fit matters only to its own scenario."""
    found = []
    for name, endpoint in model.fitted.items():
        base, *rivals = (fit.populations[0].curves.provenance for fit in endpoint.models)
        found += [notice.of(name) for notice in base.notices]
        for label, rival in zip(endpoint.model_names[1:], rivals, strict=True):
            subject = f"{name}, in the scenario with {label}"
            found += [of_a_rival(x).of(subject) for x in rival.notices if x not in base.notices]
    return said_once(found)


def placeholders(model: EconomicModel) -> Iterator[Notice]:
    whose: dict[str, list[str]] = {}
    for name, treatment in model.placeholders:
        whose.setdefault(name, []).append(treatment)
    named = []
    for name, treatments in whose.items():
        values = dict.fromkeys(f"{model.economics[name, k].mean:,g}" for k in treatments)
        some = treatments not in ([""], list(model.treatments))
        named.append(f"{name} ({' or '.join(values)}){f' for {listed(treatments)}' * some}")
    if named:
        yield Notice(
            "placeholders",
            f"{len(model.placeholders)} of the economic inputs are placeholders, so the results "
            "mean nothing yet.",
            f"Replace them on the Inputs sheet, or with --inputs: {'; '.join(named)}.",
            setting="inputs",
        )


def _monte_carlo(model: EconomicModel) -> Iterator[Notice]:
    enough, needed = enough_iterations(model, threshold_range(model))
    if not (enough or model.placeholders):
        yield Notice(
            "monte-carlo",
            f"With {counted(model.count, 'iteration')}, Monte Carlo error could change which "
            "treatment is the most cost-effective.",
            f"Give --iterations {needed}, from fits with as many --draws over all their chains.",
            setting="iterations",
        )


def share_capped(model: EconomicModel, probabilistic: bool) -> Floats:
    """Of each treatment's progression-free time."""
    totals = model.totals(probabilistic)
    return totals["years_capped"] / (totals["years_free"] + totals["years_capped"]).clip(min=1e-12)


def _capping(model: EconomicModel) -> Iterator[Notice]:
    found = []
    for probabilistic, analysis in _ANALYSES.items():
        years, shares = (
            model.totals(probabilistic)["years_capped"],
            share_capped(model, probabilistic),
        )
        if large := [
            f"{years[k]:.2f} years ({shares[k]:.0%}) of '{model.treatments[k]}'"
            for k in np.argsort(-shares, kind="stable")
            if shares[k] > LARGE_CAP
        ]:
            found.append(f"in {analysis}, {', '.join(large)}")
    if found:
        yield Notice(
            "capping",
            f"Capping PFS at OS removes over {LARGE_CAP:.0%} of the progression-free time: "
            f"{'; '.join(found)}.",
            "Check that the fits are not swapped, and how the curves extrapolate.",
        )


def _endpoints(model: EconomicModel) -> Iterator[Notice]:
    """Where the endpoints do not rest on the same evidence."""
    fitted = {name: endpoint.first.curves for name, endpoint in model.fitted.items()}
    asked = {name: (fitted.get(name) or model.given[name]).chosen for name in ("PFS", "OS")}
    known = asked | {name: tuple(fitted[name].links.pairs) for name in asked if name in fitted}
    dropped = {
        k: other
        for name, other in (("PFS", "OS"), ("OS", "PFS"))
        for treatments in (known, asked)
        for k in treatments[name]
        if k not in treatments[other]
    }
    if dropped:
        lacking = [
            f"There is no {name} for {listed(k for k in dropped if dropped[k] == name)}."
            for name in dict.fromkeys(dropped.values())
        ]
        fact = f"Left out, since only one endpoint has them: {listed(dropped)}."
        # Whoever chose a subset that both endpoints have has lost nothing.
        is_subset = set(asked["PFS"]) == set(asked["OS"]) < set(known["PFS"]) & set(known["OS"])
        weight = Weight.NOTE if is_subset else Weight.WARNING
        yield Notice("left-out", " ".join([fact, *lacking]), weight=weight)
    curveless = [
        k for k, has in zip(model.treatments, model.has_curve("TOT"), strict=True) if not has
    ]
    if "TOT" in model.endpoints and curveless:
        yield Notice(
            "endpoints",
            f"Time on treatment has no curve for {listed(curveless)}, so by default treatment "
            "there follows progression.",
            "If that is not meant, give --tot a fit that has them.",
            setting="tot",
        )
    if len({curves.population for curves in fitted.values()}) > 1:
        named = "; ".join(f"{curves.population} for {name}" for name, curves in fitted.items())
        fact = f"The endpoints are of different populations: {named}."
        yield Notice("endpoints", fact, setting="population")
    if {"PFS", "OS"} <= set(fitted):
        pfs, os = (fitted[name].provenance for name in ("PFS", "OS"))
        if pfs.checksum == os.checksum:
            yield Notice(
                "endpoints",
                "PFS and OS were fitted to the same data.",
                "Check that the two fits are the right ones.",
                setting="pfs",
            )
        elif pfs.arms is not None and os.arms is not None:
            differences = [*_studies(pfs.arms, os.arms), *_arms(pfs.arms, os.arms, pfs.time_unit)]
            if differences:
                yield Notice(
                    "endpoints",
                    f"PFS and OS do not rest on the same evidence. {' '.join(differences)}",
                    "If that is not meant, fit both to the same studies and data cuts.",
                )


def _studies(pfs: pd.DataFrame, os: pd.DataFrame) -> Iterator[str]:
    for name, arms, other_name, other in (("PFS", pfs, "OS", os), ("OS", os, "PFS", pfs)):
        shared = arms["study"].isin(other["study"])
        if not shared.all():
            alone = arms["study"][~shared].unique()
            yield f"{name} has {listed(alone, len(alone))}, and {other_name} does not."
        present = set(zip(other["study"], other["treatment"], strict=True))
        for arm in arms[shared].itertuples():
            if (arm.study, arm.treatment) not in present:
                yield f"In '{arm.study}', '{arm.treatment}' has {name} and no {other_name}."


def _arms(pfs: pd.DataFrame, os: pd.DataFrame, unit: str) -> Iterator[str]:
    both, cuts = pfs.merge(os, on=["study", "treatment"], suffixes=("_pfs", "_os")), []
    for study, arms in both.groupby("study"):
        ends = {name: arms[f"follow_up_{name}"].max() for name in ("pfs", "os")}
        shorter, longer = sorted(ends, key=ends.__getitem__)
        # A curve that has reached 0 ends early whatever the data cut.
        if ends[longer] > _OTHER_DATA_CUT * ends[shorter] and not arms[f"ended_{shorter}"].all():
            cuts.append(f"'{study}' ({ends['pfs']:.3g} against {ends['os']:.3g} {unit})")
    if cuts:
        yield f"PFS and OS have different follow-up in {', '.join(cuts)}."
    gap = (both["patients_pfs"] - both["patients_os"]).abs()
    for arm in both[gap > _OTHER_PATIENTS * both["patients_os"]].itertuples():
        yield (
            f"In '{arm.study}', '{arm.treatment}' has {arm.patients_pfs:,.0f} patients for PFS and "
            f"{arm.patients_os:,.0f} for OS."
        )


def _curves(model: EconomicModel) -> Iterator[Notice]:
    for name, endpoint in model.fitted.items():
        named = endpoint.first.curves.provenance.labels.endpoint
        if endpoint_code(named) in {"PFS", "OS"} - {name}:
            yield Notice(
                "endpoints",
                f"The fit given as {name} is of '{named}'.",
                "Check that they are not swapped.",
                setting=name.lower(),
            )
        # The PSA uses stored draws, and is judged by its decision. Other fits are only scenarios.
        base, *rivals = endpoint.curve_errors
        notices = curve_cautions([base]) + ([] if name == "TOT" else endpoint.assumptions)
        notices += map(of_a_rival, curve_cautions(rivals) if rivals else ())
        yield from (notice.of(name) for notice in notices)
    for name, endpoint in model.fitted.items():
        if len({endpoint.model_numbers()[k] for k in model.columns(endpoint)}) > 1:
            yield Notice("assumption", f"{name}: {MIXED_MODELS}", setting="inputs")
    for name in model.given:
        yield Notice(
            "assumption",
            f"The curves of {ENDPOINTS[name]} come from a table, so the PSA leaves out their "
            "uncertainty.",
            setting=name.lower(),
        )
    if (os := model.fitted.get("OS")) and not (os.scenario.needs_comparator or os.scenario.learned):
        last = os.first.curves.link_end(*model.treatments)
        if os.horizon > 2 * last:
            yield Notice(
                "extrapolation",
                f"Evidence on overall survival compares all the treatments for only {last:.3g} "
                f"{os.unit} of the horizon's {model.setting('horizon'):.4g} years. Later effects "
                "are the fitted model's own extrapolation.",
                "Try --extrapolation learned, --past-evidence or --wane.",
                setting="extrapolation",
            )
    if os and os.scenario.cure_at is not None:
        yield Notice(
            "assumption",
            f"OS has the general population's mortality from {os.scenario.cure_at:g} {os.unit}, "
            "which cures those who have progressed too.",
            "To cure only the progression-free, give a fit of PFS the same cure time.",
            setting="cure_at",
        )
    if any(
        abs(x.mean() - model.correlation) > _MISSED_CORRELATION for x in model.correlations.values()
    ):
        yield Notice(
            "assumption",
            f"No order of the draws has the correlation that was asked for. {correlation(model)}",
            setting="endpoint_correlation",
        )


def _survivors(model: EconomicModel) -> Iterator[Notice]:
    os, horizon = model.fitted.get("OS"), model.setting("horizon")
    if not os or os.scenario.floor or os.first.curves.fitted.background:
        return
    alive = model.iterations.os[:, np.searchsorted(model.years, horizon - 1e-9)].mean(axis=0)
    if horizon >= _LIFETIME_YEARS and alive.max() > _ALIVE_AT_THE_END:
        yield Notice(
            "survivors",
            f"After {horizon:.4g} years, {alive.max():.0%} of patients on "
            f"{model.treatments[alive.argmax()]} are still alive. The extrapolation makes no "
            "allowance for ageing, so QALYs may be overstated.",
            "Add a general-population floor with --life-table.",
            setting="life_table",
        )


def _stopping(model: EconomicModel) -> Iterator[Notice]:
    """A last row that goes on for ever is there to be stopped. Any other is there to be paid."""
    stops, cut = model.means("months_treated"), np.zeros(len(model.treatments), bool)
    stopped = 12 * model.years[:-1, None] >= stops - 1e-9
    for kind, amounts in model.schedule.amounts.items():
        if SCHEDULED[kind] in ON_TREATMENT:
            cut |= (stopped & (amounts > 0)).any(axis=0) & (
                (amounts[-1] == 0) | (stopped[1:] & (np.diff(amounts, axis=0) != 0)).any(axis=0)
            )
    for k in np.flatnonzero(cut):
        yield Notice(
            "assumption",
            f"'{model.treatments[k]}' is stopped at {stops[k]:g} months, so its schedule's later "
            "costs are never paid.",
            "If they should be, raise months_treated.",
            setting="inputs",
        )


def _costing(model: EconomicModel) -> Iterator[Notice]:
    events, later, economics = model.costing.events, model.costing.later, model.economics
    if events.rows and (lacking := [k for k in model.treatments if not events.of(k, FIRST)]):
        yield Notice(
            "assumption",
            f"The table of adverse events has none for {listed(lacking)}.",
            "Add them, with 0 for any that did not occur.",
            setting="adverse_events",
        )
    basis = economics.get(("utility_basis", ""))
    by_treatment = any(k and utility_named(name) for name, k in economics)
    if events.has_losses and (by_treatment or (basis and basis.shown == BY_BEING_TREATED)):
        yield Notice(
            "assumption",
            "Adverse events take QALYs, and the utilities differ by treatment or by being on it, "
            "so the same losses may be counted twice.",
            "If the utilities include them, leave out the disutilities.",
            setting="adverse_events",
        )
    discounted = {
        k.casefold() for (x, k), given in economics.items() if x in PRICE_DISCOUNTS and given.mean
    }
    if undiscounted := [
        k for x, k in economics if x == "later_cost" and k.casefold() in discounted
    ]:
        yield Notice(
            "assumption",
            f"As later treatments, {listed(undiscounted)} cost what was given for a month, and "
            "their confidential discounts are not applied to that.",
            "Give the cost after the discount, or cost them by --dosing.",
            setting="later_treatments",
        )
    longer = []
    for k, name in enumerate(model.treatments):
        if months := treated_months(later, name, economics):
            events_by_then = 1 - np.interp(
                min(model.setting("horizon"), model.cure_time), model.years, model.base.free[:, k]
            )
            months *= economics["progression_share", name].mean * events_by_then
            if months > (progressed := 12 * model.base.totals["years_progressed"][k]):
                longer.append(f"'{name}' ({months:.1f} against {progressed:.1f})")
    if longer:
        yield Notice(
            "assumption",
            "Later treatment lasts more months a patient than are lived after progression, for "
            f"{', '.join(longer)}.",
            "Check its durations, and give progression_share, since some die before progressing.",
            setting="later_treatments",
        )


def _severity(model: EconomicModel) -> Iterator[Notice]:
    if not has_severity(model):
        if model.norms.name:
            yield Notice(
                "severity",
                "The severity weight is not worked out, since the norms have no mortality up to "
                "age 99.",
                "Add a column qx or mx, or give --life-table.",
                setting="life_table",
            )
        return
    alive, analysis = max(
        (float(np.mean(cohort.os[..., -1, model.comparator])), _ANALYSES[cohort is not model.base])
        for cohort in (model.iterations, model.base)
    )
    if (
        alive > _ALIVE_AT_THE_END
        and model.years[-1] + np.nan_to_num(model.setting("age")) < AGES - 1
    ):
        lead = f"In {analysis}, {alive:.0%} of the comparator's patients outlive the cycles."
        if model.curves_end < model.years[-1] + model.years[1]:
            fact = f"{lead} A table of curves ends there, so the QALY shortfall is overstated."
            yield Notice("severity", fact, "Add later rows.", setting="os")
        else:
            yield Notice(
                "severity",
                f"{lead} The QALY shortfall follows them at the last cycle's hazard, and not by "
                "the curves.",
                "Lengthen --horizon.",
                setting="horizon",
            )
