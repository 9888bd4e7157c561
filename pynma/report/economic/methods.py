"""The model, its curves, and its inputs with their sources."""

from itertools import groupby

import numpy as np
import pandas as pd

from pynma.economics import words
from pynma.economics.model import ENDPOINTS
from pynma.economics.quantities import BY_TREATMENT, DEFAULT, NO_LIMIT, SETTINGS, Key
from pynma.economics.severity import has_severity, shortfalls
from pynma.report.economic.figures import states_plot
from pynma.report.economic.pages import Pages, qalys, text
from pynma.report.prose import WHAT_THE_RULE_DOES, WHERE_THE_RULE_IS_WEAK
from pynma.report.wording import fixed, sentence, series

_ON_TREATMENT = ("time_on_treatment", "treatment_hr", "past_progression", "months_treated")
_MOST_SCHEDULE_ROWS = 40


def add_methods(pages: Pages) -> None:
    document, model, assumed = pages.document, pages.model, words.assumptions(pages.model)
    document.section("Economic analysis")
    document.say(
        f"A partitioned-survival model compares {series(model.treatments, 30)}. Increments are "
        f"against {pages.comparator}.",
        assumed["States"],
        assumed["Cycles"],
    )
    document.say("Discounting:", assumed["Discounting"])
    _add_inputs(
        pages, "settings", "Settings.", [key for key in model.economics if key[0] in SETTINGS]
    )

    document.section("Clinical parameters")
    for name in model.endpoints:
        document.say(sentence(ENDPOINTS[name])[:-1] + ":", _source_of_curves(pages, name))
    document.say(assumed.get("Cure", ""))
    if any(endpoint.scenario.learned for endpoint in model.fitted.values()):
        document.say(WHAT_THE_RULE_DOES, WHERE_THE_RULE_IS_WEAK)
    pages.figure(
        "states",
        "The share of patients alive, progression-free and on treatment: means and 95% limits over "
        "the PSA.",
        "Three curves against time, with a panel for each treatment.",
        states_plot(model),
    )
    document.subsection("Time on treatment")
    document.say(assumed["Time on treatment"])
    rest = [key for key in model.economics if key[0] not in SETTINGS]
    _add_inputs(
        pages,
        "time-on-treatment",
        "Time on treatment.",
        [key for key in rest if key[0] in _ON_TREATMENT],
    )

    document.section("Health effects")
    document.say("Each living state has its own utility.", assumed["Utilities"])
    health = [key for key in rest if key[0].startswith(("utility", "qaly"))]
    _add_inputs(pages, "utilities", "Utilities and losses.", health)

    document.section("Costs and resource use")
    document.say(assumed["Costs"], "A month is a twelfth of a year.")
    _add_inputs(
        pages,
        "costs",
        "Costs.",
        [key for key in rest if key not in health and key[0] not in _ON_TREATMENT],
    )
    _add_schedule(pages)
    _add_severity(pages)
    document.section("Assumptions")
    document.table(
        "assumptions",
        "What the base case assumes.",
        ["On", "The assumption"],
        [list(each) for each in assumed.items()],
        names=2,
    )


def _source_of_curves(pages: Pages, name: str) -> str:
    if name in pages.model.given:
        return f"the table {pages.model.given[name].name}, with no uncertainty."
    data = pages.model.fitted[name]
    curves, fit = data.first.curves, data.first.curves.provenance
    return (
        f"{fit.data}. Model: {fit.model}. Population: {curves.population}. Long-term assumptions: "
        f"{data.scenario.describe(curves.comparator, data.unit)}. {fit.convergence}"
        + f" The scenarios also use: {'; '.join(data.model_names[1:])}."
        * bool(data.models[1:])
    )


def _add_inputs(pages: Pages, name: str, caption: str, keys: list[Key]) -> None:
    """Treatments that have the same value from the same source share a row."""
    economics, rows = pages.model.economics, []
    for own, group in groupby(keys, lambda key: key[0]):
        alike: dict[object, list[Key]] = {}
        for key in group:
            alike.setdefault(economics[key], []).append(key)
        for each in alike.values():
            given, whose = economics[each[0]], "; ".join(k for _, k in each)
            if given.shown is not None and (
                given.mean or given.source != DEFAULT or own in SETTINGS
            ):
                whose = "All" if len(alike) == 1 and own in BY_TREATMENT else whose
                row = {
                    "parameter": own,
                    "label": given.label.removesuffix(" (1 or 0)"),
                    "treatment": whose,
                }
                rows.append(
                    row
                    | {
                        "mean": given.shown,
                        "se": given.se,
                        "distribution": given.distribution,
                        "source": given.source,
                        "switch": given.switch,
                    }
                )

    def mean(row: dict) -> str:
        if row["switch"]:
            return "yes" if row["mean"] else "no"
        if row["parameter"] == "months_treated" and row["mean"] >= NO_LIMIT:
            return "no limit"
        return (
            row["mean"]
            if isinstance(row["mean"], str)
            else pages.value(row["parameter"], row["mean"])
        )

    def spread(row: dict) -> str:
        return (
            f"{row['distribution']} ({pages.value(row['parameter'], row['se'])})"
            if row["se"]
            else "fixed"
        )

    columns: dict = {
        "Input": ("label", text),
        "Treatment": ("treatment", text),
        "Source": ("source", text),
        "Value": mean,
    }
    columns["In the PSA (SE)"] = spread
    if name == "settings":
        del columns["Treatment"], columns["In the PSA (SE)"]
    pages.table(name, caption, pd.DataFrame(rows), columns, names=list(columns).index("Value"))


def _add_schedule(pages: Pages) -> None:
    model, rows = pages.model, []
    for kind, amounts in model.schedule.amounts.items():
        for name, own in zip(model.treatments, amounts.T, strict=True):
            starts = np.flatnonzero((np.diff(own, prepend=np.nan) != 0) & own.any())
            for start, end in zip(starts, [*starts[1:], len(own)], strict=False):
                rows.append(
                    {
                        "cost": kind,
                        "treatment": name,
                        "from": start + 1,
                        "to": end,
                        "amount": own[start],
                    }
                )
    if rows:
        columns: dict = {
            "Cost": ("cost", lambda kind: kind.removeprefix("cost_").replace("_", " ").capitalize())
        }
        columns |= {
            "Treatment": ("treatment", text),
            "From cycle": ("from", text),
            "To": ("to", text),
            "A cycle": ("amount", pages.money),
        }
        note = (
            f"The first {_MOST_SCHEDULE_ROWS} of {len(rows)} rows. The workbook has them all."
            * (len(rows) > _MOST_SCHEDULE_ROWS)
        )
        caption = f"Costs by cycle, for each patient in the state. Source: {model.schedule.name}."
        pages.table(
            "schedule",
            caption,
            pd.DataFrame(rows[:_MOST_SCHEDULE_ROWS]),
            columns,
            names=2,
            note=note,
        )


def _add_severity(pages: Pages) -> None:
    document, model, x = pages.document, pages.model, pages.model.setting
    document.section("Severity")
    if not has_severity(model):
        document.say(
            "The QALY shortfall was not worked out. It needs `--utility-norms` with a life table, "
            "and `--age` and `--male-share`."
        )
        return
    steps = [
        f"{x(f'severity_weight_{n}'):g} from {x(f'severity_absolute_{n}'):g} QALYs or a proportion "
        f"of {x(f'severity_proportional_{n}'):g}"
        for n in (1, 2)
    ]
    found = {"Probabilistic": shortfalls(model, True), "Deterministic": shortfalls(model)}
    document.say(
        f"People without the disease can expect "
        f"{fixed(found['Deterministic']['population_qalys'][0], 2)} QALYs. That figure, and "
        f"the one with the standard of care, are over a lifetime and discounted at "
        f"{pages.value('severity_discount', x('severity_discount'))} in every analysis, whatever "
        f"its own horizon and rates. The weight "
        f"on QALYs gained is {steps[0]}, and {steps[1]}. The standard of care is "
        f"{pages.comparator}, and each analysis uses its own estimate of the shortfall."
    )
    data = pd.concat(
        {name: each.loc[[model.comparator]] for name, each in found.items()}, names=["analysis"]
    ).reset_index(level=0)
    columns: dict = {
        "Analysis": ("analysis", text),
        "Lifetime QALYs with the standard of care": ("qalys", qalys),
    }
    columns |= {
        "Absolute shortfall": ("absolute", qalys),
        "Proportional shortfall": ("proportional", qalys),
        "Weight": ("weight", "{:g}".format),
    }
    pages.table("severity", "The QALY shortfall.", data, columns)
