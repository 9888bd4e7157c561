"""The base case, its uncertainty, and how the model was tested."""

from typing import Any

import numpy as np
import pandas as pd

from pynma.economics import words
from pynma.economics.cautions import LARGE_CAP, share_capped
from pynma.economics.decision import results_table
from pynma.economics.results import breakdown, pairwise_table, prices
from pynma.economics.severity import has_severity, severity_weight
from pynma.economics.uncertainty import Information, chances, convergence, net_benefits
from pynma.report.economic import figures
from pynma.report.economic.pages import Pages, qalys, share, text
from pynma.report.wording import fixed

_MEASURES = {
    "qalys": "QALYs, by state",
    "life_years": "Life-years, by state and not discounted",
    "cost by state": "Costs, by state",
    "cost by kind": "Costs, by kind",
}


def add_incremental(pages: Pages, probabilistic: bool) -> None:
    model, kind = pages.model, "probabilistic" if probabilistic else "deterministic"
    columns: dict = {
        "Treatment": ("treatment", text),
        "Cost": ("cost", pages.money),
        "Life-years": ("life_years", qalys),
    }
    columns |= {
        "QALYs": ("qalys", qalys),
        "Incremental cost": ("incremental_cost", pages.money),
        "Incremental QALYs": ("incremental_qalys", qalys),
    }
    columns["ICER"] = lambda row: (
        pages.money(row["icer"]) if "frontier" in row["status"] else row["status"].lower()
    )
    if has_severity(model):
        columns[f"ICER, with a weight of {severity_weight(model, probabilistic):g}"] = (
            "weighted_icer",
            pages.money,
        )
    note = (
        "Each ICER is against the previous treatment on the frontier. Life-years are not "
        "discounted."
    )
    pages.table(
        f"incremental-{kind}",
        f"The fully incremental analysis ({kind}).",
        results_table(model, probabilistic),
        columns,
        note=note,
    )


def add_base_case(pages: Pages) -> None:
    document = pages.document
    document.section("Base-case results")
    document.subsection("Probabilistic")
    document.say(
        "These are the means over the PSA, which are what to decide on. The summary has the fully "
        "incremental analysis."
    )
    _add_pairwise(pages, True)
    document.subsection("Deterministic")
    document.say(
        "Every parameter is at its mean, which does not give the mean curve. The rest of this "
        "section is deterministic."
    )
    add_incremental(pages, False)
    _add_pairwise(pages, False)
    document.subsection("By state and by kind of cost")
    for measure, rows in sorted(
        breakdown(pages.model).groupby("measure"),
        key=lambda each: list(_MEASURES).index(str(each[0])),
    ):
        wide = rows.pivot(index="treatment", columns="part", values="value").loc[
            list(pages.model.treatments), rows["part"].unique()
        ]
        wide, form = (
            wide.assign(Total=wide.sum(axis=1)),
            pages.money if "cost" in str(measure) else qalys,
        )
        columns: dict = {"Treatment": ("treatment", text)} | {part: (part, form) for part in wide}
        pages.table(
            str(measure).replace(" ", "-").replace("_", "-"),
            f"{_MEASURES[str(measure)]}.",
            wide.reset_index(),
            columns,
        )
    _add_prices(pages)


def _add_pairwise(pages: Pages, probabilistic: bool) -> None:
    model, kind = pages.model, "probabilistic" if probabilistic else "deterministic"
    columns: dict = {"Treatment": ("treatment", text), **_comparison_columns(pages)}
    if has_severity(model):
        columns["Net benefit, with it"] = "weighted_net_benefit", pages.money
    note = f"Net benefit is incremental, at {pages.money(model.setting('threshold'))} a QALY."
    data = pairwise_table(model, probabilistic).drop(index=model.comparator)
    pages.table(
        f"pairwise-{kind}",
        f"Each treatment against {pages.comparator} ({kind}).",
        data,
        columns,
        note=note,
    )


def _comparison_columns(pages: Pages) -> dict:
    columns = {
        "Incremental cost": ("incremental_cost", pages.money),
        "Incremental QALYs": ("incremental_qalys", qalys),
        "ICER": lambda row: pages.icer(row["incremental_cost"], row["incremental_qalys"]),
        "Net benefit": ("net_benefit", pages.money),
    }
    if has_severity(pages.model):
        columns["Severity weight"] = "severity_weight", "{:g}".format
        columns["ICER, with it"] = lambda row: pages.icer(
            row["incremental_cost"], row["incremental_qalys"] * row["severity_weight"]
        )
    return columns


def _add_prices(pages: Pages) -> None:
    def discount(value: float) -> str:
        return "not possible" if value < 0 else "none needed" if value >= 1 else share(1 - value)

    def price(value: float) -> str:
        return "none" if value < 0 else pages.money(value)

    pages.document.subsection("The price that meets the threshold")
    columns: dict = {
        "Treatment": ("treatment", text),
        "List price, a month": ("list_price", pages.money),
    }
    for prefix, more in [
        ("", ""),
        *[("weighted_", ", with severity")] * (severity_weight(pages.model) > 1),
    ]:
        columns[f"Price against {pages.comparator}{more}"] = f"{prefix}price", price
        columns[f"Discount for that{more}"] = f"{prefix}share", discount
        columns[f"Discount to be the best buy{more}"] = f"{prefix}share_for_best_buy", discount
    note = (
        "Prices are averages over the months on treatment. Discounts are from list price. The "
        "other treatments keep their prices."
    )
    caption = (
        f"The price at which each treatment just meets "
        f"{pages.money(pages.model.setting('threshold'))} a QALY."
    )
    pages.table("prices", caption, prices(pages.model), columns, note=note)


def add_uncertainty(pages: Pages) -> None:
    document, model, appraisal = pages.document, pages.model, pages.appraisal
    threshold, pair = model.setting("threshold"), f"{pages.intervention} against {pages.comparator}"
    document.section("Exploring uncertainty")
    document.subsection("Probabilistic sensitivity analysis")
    last = convergence(model, appraisal.intervention).iloc[-1]
    document.say(
        f"The PSA has {model.count:,} iterations.",
        words.correlation(model),
        f"The mean net benefit of {pair} is {pages.money(last['mean'])}, within "
        f"{pages.money(last['high'] - last['mean'])} from Monte Carlo error.",
    )
    data = pd.DataFrame(
        {"treatment": model.treatments, "chance": chances(net_benefits(model, threshold))}
    )
    columns: dict = {"Treatment": ("treatment", text)}
    for name, heading, form in (("costs", "Cost", pages.money), ("qalys", "QALYs", qalys)):
        data[f"{name}_low"], data[f"{name}_high"] = np.quantile(
            model.iterations.totals[name], [0.025, 0.975], axis=0
        )
        columns[f"{heading}, 95% limits"] = lambda row, name=name, form=form: (
            f"{form(row[f'{name}_low'])} to {form(row[f'{name}_high'])}"
        )
    columns["Chance of being the best buy"] = "chance", share
    if has_severity(model):
        data["weighted_chance"] = chances(
            net_benefits(model, threshold * severity_weight(model, True))
        )
        columns["With the severity weight"] = "weighted_chance", share
    pages.table(
        "psa",
        f"Uncertainty in each treatment's results, at {pages.money(threshold)} a QALY.",
        data,
        columns,
    )
    caption = (
        f"The cost-effectiveness plane, against {pages.comparator}. Symbols are means, and the "
        f"dashed line is the threshold."
    )
    pages.figure(
        "plane",
        caption,
        "Incremental costs against incremental QALYs in each iteration.",
        figures.plane_plot(model),
    )
    caption = (
        "Acceptability curves (Fenwick et al. 2001), without a severity weight. The dashed line is "
        "the threshold."
    )
    pages.figure(
        "acceptability",
        caption,
        "Each treatment's chance of being best, by threshold.",
        figures.acceptability_plot(model),
    )
    caption = (
        f"Convergence: the running mean for {pair}, with the 95% limits of its Monte Carlo error."
    )
    pages.figure(
        "convergence",
        caption,
        "Mean net benefit against the number of iterations.",
        figures.convergence_plot(appraisal),
    )
    document.subsection("The value of information")
    note = "For each patient, without a severity weight. The groups need not add up to the whole."
    columns = {"Parameters": ("group", text), "EVPPI": ("evppi", pages.money)}
    pages.table(
        "evppi",
        "What it would be worth to know each group of parameters exactly.",
        Information(model).table,
        columns,
        note=note,
    )
    _add_one_way(pages, pair)
    document.subsection("Scenarios")
    table = appraisal.scenario_table
    columns = {
        "Scenario": ("scenario", text),
        "Best buy, of all": ("best_buy", text),
        **_comparison_columns(pages),
    }
    note = (
        "Deterministic. The best buy is without a severity weight. The workbook lists what each "
        "scenario changes."
    )
    shown = [appraisal.intervention, model.comparator]
    if capped := [
        f"{name} ({most:.0%})"
        for name, changed in appraisal.under.items()
        if (most := share_capped(changed, False)[shown].max())
        > max(LARGE_CAP, share_capped(model, False)[shown].max() + LARGE_CAP / 5)
    ]:
        note += f" Capping PFS at OS removes a larger share of PFS in: {'; '.join(capped)}."
    pages.table(
        "scenarios",
        f"Scenarios, for {pair}.",
        table[table["treatment"] == pages.intervention],
        columns,
        names=2,
        note=note,
    )


def _add_one_way(pages: Pages, pair: str) -> None:
    rows = pages.appraisal.one_way[pages.appraisal.one_way["intervention"] == pages.intervention]
    pages.document.subsection("One-way sensitivity analysis")
    if rows.empty:
        pages.document.say(f"No cost or utility moves the net benefit of {pair}.")
        return
    pages.document.say(
        "Each parameter goes to its given low and high, or else to its 95% limits, or without a "
        "standard error by 20%. The curves are not varied here: the EVPPI and the scenarios cover "
        "them."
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
        f"the answer is known. They were run on pynma's own calculation, which the workbook's "
        f"Checks sheet compares with its cells. Its Tests sheet runs them on the cells themselves.",
        "These check the arithmetic. They do not show that the inputs or the extrapolation are "
        "plausible.",
    )
    columns: dict = {
        "Test": ("test", text),
        "Result": ("passed", lambda passed: "pass" if passed else "FAIL"),
    }
    pages.table("tests", "Black-box tests.", tests, columns)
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
    pages.document.say(
        f"Capping PFS at OS removes at most {most['probabilistic']} progression-free years from "
        f"any treatment in the PSA, on average over its iterations, and {most['deterministic']} in "
        f"the deterministic analysis."
    )
    if data.filter(like="share").to_numpy().max() > LARGE_CAP:
        caption = "The progression-free time that capping PFS at OS removes."
        pages.table("capping", caption, data, {"Treatment": ("treatment", text), **columns})
