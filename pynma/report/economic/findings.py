"""The base case, its uncertainty, and how the model was tested."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pynma.economics import words
from pynma.economics.cautions import LARGE_CAP, share_capped
from pynma.economics.decision import results_table, threshold_range
from pynma.economics.frontier import FRONTIER
from pynma.economics.results import breakdown, prices
from pynma.economics.severity import severity_weight
from pynma.economics.uncertainty import Information, convergence
from pynma.report.economic import figures
from pynma.report.economic.pages import Pages, qalys, share, text
from pynma.report.economic.summary import add_results_table
from pynma.report.wording import fixed

_ANALYSES = {True: "probabilistic", False: "deterministic"}
_BREAKDOWNS = {
    "qalys": ("QALYs, and undiscounted life-years, by state.", ["qalys", "life_years"]),
    "cost-by-state": ("Costs, by state.", ["cost by state"]),
    "cost-by-kind": ("Costs, by kind.", ["cost by kind"]),
}


def _add_incremental(pages: Pages, probabilistic: bool) -> None:
    """A dominated treatment has its increments too, against the frontier's next cheapest."""
    model, kind = pages.model, "probabilistic" if probabilistic else "deterministic"
    data, weight = results_table(model, probabilistic), severity_weight(model, probabilistic)
    before = data[["treatment", "cost", "qalys"]].where(data["status"] == FRONTIER).ffill().shift()
    data["against"] = before["treatment"]
    for name in ("cost", "qalys"):
        data[f"incremental_{name}"] = data[name] - before[name]
    columns: dict = {
        "Treatment": ("treatment", text),
        "Compared with": ("against", text),
        "Cost": ("cost", pages.money),
        "QALYs": ("qalys", qalys),
        "Incremental cost": ("incremental_cost", pages.money),
        "Incremental QALYs": ("incremental_qalys", qalys),
        "ICER": lambda row: pages.frontier_icer(row["icer"], row["status"]),
    }
    if weight > 1:
        columns[f"ICER, QALYs weighted by {weight:g}"] = "weighted_icer", pages.money
    pages.table(
        f"incremental-{kind}",
        f"The fully incremental analysis ({kind}).",
        data,
        columns,
        names=2,
        note="Each is compared with the next cheapest treatment on the frontier. A dominated one "
        "costs no less than another and gives no more QALYs. An extendedly dominated one is not "
        "the most cost-effective at any threshold.",
    )


def add_base_case(pages: Pages) -> None:
    document, several = pages.document, len(pages.model.treatments) > 2
    document.section("Base-case results")
    document.say(
        "The base case is probabilistic: the means over the probabilistic sensitivity analysis "
        "(PSA), which the summary gives. The deterministic analysis has every parameter at its "
        "mean, which does not give the mean curve. The breakdowns and the one-way analysis "
        "are deterministic, and the prices and the scenarios are given both ways."
    )
    if several:
        _add_incremental(pages, True)
    add_results_table(pages, False)
    if several:
        _add_incremental(pages, False)
    document.subsection("By state and by kind of cost")
    parts = breakdown(pages.model)
    for name, (caption, measures) in _BREAKDOWNS.items():
        _add_breakdown(pages, name, caption, parts[parts["measure"].isin(measures)])
    for probabilistic in _ANALYSES:
        _add_prices(pages, probabilistic)


def _add_breakdown(pages: Pages, name: str, caption: str, rows: pd.DataFrame) -> None:
    """A part that is 0 for every treatment is left out."""
    data = pd.DataFrame({"treatment": pages.model.treatments})
    columns: dict = {"Treatment": ("treatment", text)}
    for measure, values in rows.groupby("measure", sort=False):
        lead = {"qalys": "QALYs: ", "life_years": "Life-years: "}.get(str(measure), "")
        parts = {str(part): x["value"].to_numpy() for part, x in values.groupby("part", sort=False)}
        parts = {part: x for part, x in parts.items() if x.any()} | {
            "Total": np.sum(list(parts.values()), axis=0)
        }
        for part, amounts in parts.items():
            heading = lead + part.lower() if lead else part
            data[heading], columns[heading] = amounts, (heading, qalys if lead else pages.money)
    pages.table(name, caption, data, columns)


def _comparison_columns(pages: Pages, scenarios: pd.DataFrame) -> dict:
    columns = {
        "Incremental cost": ("incremental_cost", pages.money),
        "Incremental QALYs": ("incremental_qalys", qalys),
        "ICER": lambda row: pages.icer(row["incremental_cost"], row["incremental_qalys"]),
        "Net benefit": ("net_benefit", pages.whole_money),
    }
    if (scenarios["severity_weight"] > 1).any():
        columns["Severity weight"] = "severity_weight", "{:g}".format
        columns["Weighted ICER"] = lambda row: pages.icer(
            row["incremental_cost"], row["incremental_qalys"] * row["severity_weight"]
        )
    return columns


def _add_prices(pages: Pages, probabilistic: bool) -> None:
    def discount(value: float) -> str:
        return "not possible" if value < 0 else "none needed" if value >= 1 else share(1 - value)

    def price(value: float) -> str:
        return "none" if value < 0 else pages.money(value)

    model = pages.model
    data = prices(model, probabilistic)
    by_drug = data["drug"].notna() if "drug" in data else False
    data = data[data["list_price"].notna() | by_drug]
    if len(model.treatments) == 2:
        data = data[data["treatment"] != pages.comparator]
    if data.empty:
        return
    if probabilistic:
        pages.document.subsection("The price that meets the threshold")
    monthly, weighted = data["list_price"].notna().any(), severity_weight(model, probabilistic) > 1
    columns: dict = {"Treatment": ("treatment", text)}
    columns |= {"Drug": ("drug", text)} if "drug" in data else {}
    columns |= {"Average monthly cost": ("list_price", pages.money)} if monthly else {}
    for prefix, more in [("", ""), *[("weighted_", ", weighted")] * weighted]:
        if monthly:
            columns[f"Monthly cost at the threshold{more}"] = f"{prefix}price", price
        columns[f"Discount {'for that' if monthly else 'needed'}{more}"] = (
            f"{prefix}share",
            discount,
        )
        if len(model.treatments) > 2:
            heading = f"Discount to be most cost-effective{more}"
            columns[heading] = f"{prefix}share_for_best_buy", discount
    note = (
        "Monthly costs are of the treatment itself, averaged over the months on it. The first is "
        "before any discount. "
        * bool(monthly)
        + "Discounts are from the list price. Other prices stay as they are"
        + ", but a drug's moves wherever it is used" * ("drug" in data)
        + "."
    )
    caption = (
        f"The cost at which each treatment just meets {pages.money(model.setting('threshold'))} a "
        f"QALY against {pages.comparator} ({_ANALYSES[probabilistic]})."
    )
    name, names = "prices" + "-probabilistic" * probabilistic, 1 + ("drug" in data)
    pages.table(name, caption, data, columns, names=names, note=note)


def add_uncertainty(pages: Pages) -> None:
    document, model, appraisal = pages.document, pages.model, pages.appraisal
    threshold, pair = model.setting("threshold"), f"{pages.intervention} against {pages.comparator}"
    unweighted = ", without the severity weight" * (severity_weight(model, True) > 1)
    document.section("Exploring uncertainty")
    document.subsection("Probabilistic sensitivity analysis")
    last = convergence(model, appraisal.intervention).iloc[-1]
    document.say(
        f"The PSA has {model.count:,} iterations.",
        words.assumptions(model)["Uncertainty"],
        f"The mean net benefit of {pair} is {pages.money(last['mean'])} at "
        f"{pages.money(threshold)} a QALY, give or take "
        f"{pages.money(last['high'] - last['mean'])} of Monte Carlo error.",
    )
    data = pd.DataFrame({"treatment": model.treatments})
    columns: dict = {"Treatment": ("treatment", text)}
    for name, heading, form in (("costs", "cost", pages.money), ("qalys", "QALYs", qalys)):
        totals = model.iterations.totals[name]
        for key, label, draws in (
            (name, f"Total {heading}", totals),
            (
                f"incremental_{name}",
                f"Incremental {heading}",
                totals - totals[:, [model.comparator]],
            ),
        ):
            data[f"{key}_low"], data[f"{key}_high"] = np.quantile(draws, [0.025, 0.975], axis=0)
            columns[label] = partial(_limits, key, form)
    pages.table(
        "psa",
        f"95% limits over the PSA, with increments against {pages.comparator}.",
        data,
        columns,
    )
    pages.figure(
        "plane",
        f"The cost-effectiveness plane, against {pages.comparator}. Symbols are means, and the "
        f"dashed line is {pages.money(threshold)} a QALY.",
        "Incremental costs against incremental QALYs in each iteration.",
        figures.plane_plot(model),
    )
    pages.figure(
        "acceptability",
        f"Cost-effectiveness acceptability curves (Fenwick et al. 2001){unweighted}. The dashed "
        "line is the threshold"
        + ", and the shading its range" * bool(threshold_range(model))
        + ".",
        "Each treatment's probability of being the most cost-effective, by threshold.",
        figures.acceptability_plot(model),
    )
    pages.figure(
        "convergence",
        f"Convergence: the running mean for {pair}, with the 95% limits of its Monte Carlo error.",
        "Mean net benefit against the number of iterations.",
        figures.convergence_plot(appraisal),
    )
    _add_information(pages, unweighted)
    _add_one_way(pages, pair)
    document.subsection("Scenarios")
    for probabilistic in _ANALYSES:
        _add_scenarios(pages, pair, probabilistic)


def _add_scenarios(pages: Pages, pair: str, probabilistic: bool) -> None:
    model, appraisal = pages.model, pages.appraisal
    table, threshold = appraisal.scenario_table(probabilistic), model.setting("threshold")
    columns: dict = {"Scenario": ("scenario", text), **_comparison_columns(pages, table)}
    if len(model.treatments) > 2:
        columns["Most cost-effective"] = "best_buy", text
    note = (
        "Each is the mean of a whole PSA, on the same random numbers. " * probabilistic
        + f"Net benefit is at {pages.money(threshold)} a QALY unless a scenario changes that. "
        + "Only the weighted ICER has the severity weight. " * ("Severity weight" in columns)
        + "The workbook lists what each scenario changes."
    )
    shown = [appraisal.intervention, model.comparator]
    if capped := [
        f"{name} ({most:.0%})"
        for name, changed in appraisal.under.items()
        if not probabilistic
        and (most := share_capped(changed, False)[shown].max())
        > max(LARGE_CAP, share_capped(model, False)[shown].max() + LARGE_CAP / 5)
    ]:
        note += f" Capping PFS at OS removes a larger share of PFS in: {'; '.join(capped)}."
    pages.table(
        "scenarios" + "-probabilistic" * probabilistic,
        f"Scenarios, for {pair} ({_ANALYSES[probabilistic]}).",
        table[table["treatment"] == pages.intervention],
        columns,
        note=note,
    )


def _limits(key: str, form: Callable[[float], str], row: Mapping[str, float]) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    return f"{form(low)} to {form(high)}" if low or high else "–"


def _add_information(pages: Pages, unweighted: str) -> None:
    table, model = Information(pages.model).table, pages.model
    evpi = table["evppi"].iloc[-1]
    pages.document.subsection("The value of information")
    pages.document.say(
        f"At {pages.money(model.setting('threshold'))} a QALY{unweighted}, the expected value of "
        f"perfect information (EVPI) is {pages.whole_money(evpi)} a patient."
    )
    if evpi >= 1:
        pages.table(
            "evppi",
            "What it would be worth, for each patient, to know each group of parameters exactly.",
            table,
            {"Parameters": ("group", text), "Partial EVPI": ("evppi", pages.whole_money)},
            note="The groups need not add up to the whole, and each figure has Monte Carlo error.",
        )


def _add_one_way(pages: Pages, pair: str) -> None:
    rows = pages.appraisal.one_way[pages.appraisal.one_way["intervention"] == pages.intervention]
    pages.document.subsection("One-way sensitivity analysis")
    if rows.empty:
        pages.document.say(f"No parameter moves the net benefit of {pair}.")
        return
    pages.document.say(
        "Each parameter is moved to the low and the high that were given for it, or else to its "
        "95% limits, or by 20% if it has no standard error.",
        "An endpoint's curves have no one low or high. They go to the two draws that give the 2.5% "
        "and the 97.5% points of this net benefit, when only they vary." * bool(pages.model.fitted),
    )
    caption = f"The parameters that most move the net benefit of {pair}."
    pages.figure(
        "tornado",
        caption,
        "A tornado chart of incremental net benefit.",
        figures.tornado_plot(pages.appraisal),
    )
    columns: dict = {"Parameter": ("label", text)}
    for end in ("low", "high"):
        columns[end.capitalize()] = lambda row, end=end: pages.value(row["parameter"], row[end])
    for end in ("low", "high"):
        columns[f"ICER at its {end}"] = lambda row, end=end: pages.icer(
            row[f"incremental_cost_{end}"], row[f"incremental_qalys_{end}"]
        )
    pages.table(
        "one-way", f"The one-way analysis of {pair}.", rows.head(figures.MOST_BARS), columns
    )


def add_validation(pages: Pages) -> None:
    document, tests = pages.document, pages.appraisal.tests
    document.section("Validation")
    document.say(
        f"Of {len(tests)} black-box tests in the manner of TECH-VER (Büyükkaramikli et al. 2019), "
        f"{tests['passed'].sum()} pass. Each sets the inputs of the deterministic analysis so that "
        f"the answer is known. The workbook lists them all, and runs them on its own cells.",
        "These check the arithmetic. They do not show that the inputs or the extrapolation are "
        "plausible.",
    )
    if not tests["passed"].all():
        columns: dict = {"Test": ("test", text), "Result": ("passed", lambda _: "FAIL")}
        pages.table("tests", "Black-box tests that fail.", tests[~tests["passed"]], columns)
    _add_capping(pages)


def _add_capping(pages: Pages) -> None:
    model, most = pages.model, {}
    data, columns = pd.DataFrame({"treatment": model.treatments}), dict[str, Any]()
    for kind, probabilistic in (("probabilistic", True), ("deterministic", False)):
        data[f"years_{kind}"] = model.totals(probabilistic)["years_capped"]
        data[f"share_{kind}"] = share_capped(model, probabilistic)
        columns[f"Years, {kind}"], columns[f"Share, {kind}"] = (
            (f"years_{kind}", qalys),
            (f"share_{kind}", share),
        )
        most[kind] = fixed(data[f"years_{kind}"].max(), 3)
    if not any(map(float, most.values())):
        return
    pages.document.say(
        f"Capping PFS at OS removes at most {most['probabilistic']} progression-free years from "
        f"any treatment in the PSA, on average over its iterations, and {most['deterministic']} in "
        f"the deterministic analysis."
    )
    if data.filter(like="share").to_numpy().max() > LARGE_CAP:
        caption = "The progression-free time that capping PFS at OS removes."
        pages.table("capping", caption, data, {"Treatment": ("treatment", text), **columns})
