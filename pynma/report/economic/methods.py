"""The model, its curves, and its inputs with their sources."""

from itertools import groupby

import numpy as np
import pandas as pd

from pynma.economics import words
from pynma.economics.model import ENDPOINTS, EconomicModel
from pynma.economics.quantities import (
    COSTING,
    DEFAULT,
    MULTIPLIERS,
    NO_LIMIT,
    NOT_USED,
    SETTINGS,
    Key,
)
from pynma.economics.severity import has_severity, shortfalls
from pynma.report.economic.costing import COSTING_TABLES
from pynma.report.economic.diagram import diagram_plot
from pynma.report.economic.figures import observed_plot, states_plot
from pynma.report.economic.pages import Pages, qalys, text
from pynma.report.prose import (
    WHAT_A_PLATEAU_IS,
    WHAT_THE_RULE_DOES,
    WHERE_THE_RULE_IS_WEAK,
    long_term_prose,
)
from pynma.report.wording import fixed, series

_ON_TREATMENT = ("time_on_treatment", "treatment_hr", "past_progression", "months_treated")
_MOST_SCHEDULE_ROWS = 40
_SHORT_NAMES = {"TOT": "time on treatment"}
_LABELS = {"count_at_start": "Patients are counted at the start of a cycle"}
_ELSEWHERE = {
    NOT_USED,
    *(f"in the {x}" for x in ("schedule", "dosing", "adverse events", "later treatments")),
}
_SOURCES = {
    DEFAULT: "the model's default",
    "given": "set by the analyst",
    "given for all": "set by the analyst",
}


def add_methods(pages: Pages) -> None:
    document, model, assumed = pages.document, pages.model, words.assumptions(pages.model)
    in_force = [key for key in model.economics if key[0] not in COSTING and _in_force(model, key)]
    settings = [key for key in in_force if key[0] in (*SETTINGS, "years_to_cure")]
    stopping = [key for key in in_force if key[0] in _ON_TREATMENT]
    health = [
        key for key in in_force if key[0].startswith(("utility", "qaly")) and key not in settings
    ]
    costs = [key for key in in_force if key not in {*settings, *stopping, *health}]

    document.section("The economic model")
    document.say(
        f"A partitioned-survival model compares {series(model.treatments, 30)}. It has three "
        "states, which are read from the curves of progression-free survival (PFS) and overall "
        "survival (OS).",
        assumed.pop("States"),
    )
    pages.figure(
        "diagram",
        "The model's states, and how the two survival curves divide the patients among them. The "
        "curves here are only a sketch.",
        "Patients go from progression-free to progressed, and from either to dead.",
        diagram_plot(),
    )
    document.say(assumed.pop("Cycles"), assumed.pop("Discounting"))
    _add_inputs(pages, "settings", "Settings.", settings)

    document.section("Clinical parameters")
    _add_fits(pages)
    document.say(assumed.pop("Models", ""))
    document.say(assumed.pop("Cure", ""))
    document.say(WHAT_A_PLATEAU_IS * ("Plateau" in assumed), assumed.pop("Plateau", ""))
    _add_curves(pages)
    document.subsection("Time on treatment")
    document.say(assumed.pop("Time on treatment"))
    _add_inputs(pages, "time-on-treatment", "Time on treatment.", stopping)

    document.section("Health effects")
    document.say(assumed.pop("Utilities"))
    _add_inputs(pages, "utilities", "Utilities and losses.", health)
    _add_severity(pages)

    document.section("Costs and resource use")
    document.say(assumed.pop("Costs"), "A month is a twelfth of a year.")
    del assumed["Uncertainty"]  # it opens the section on the PSA
    _add_inputs(pages, "costs", "Costs.", costs)
    _add_schedule(pages)
    for title, assumption in assumed.items():
        document.subsection(title)
        document.say(assumption)
        COSTING_TABLES[title](pages)


def _add_fits(pages: Pages) -> None:
    """Each endpoint's source. Long-term assumptions that they share are said once."""
    document, model = pages.document, pages.model
    long_term: dict[str, list[str]] = {}
    for name in model.endpoints:
        if name in model.given:
            table = model.given[name].name
            document.say(
                f"For {ENDPOINTS[name]}, the curves are from the table {table}, with no "
                "uncertainty."
            )
            continue
        endpoint = model.fitted[name]
        curves, rivals = endpoint.first.curves, endpoint.model_names[1:]
        prose = curves.provenance.prose
        document.say(
            f"For {ENDPOINTS[name]}, {prose[:1].lower()}{prose[1:]}" if prose else "",
            "The fit converged." * curves.provenance.clean,
            f"The curves are for the population of {curves.population}.",
            f"The scenarios try other models: {'; '.join(rivals)}." * bool(rivals),
        )
        # The model says what a cure of the progression-free does to both curves.
        text = long_term_prose(endpoint.scenario, curves.comparator, endpoint.unit, name != "PFS")
        long_term.setdefault(text, []).append(_SHORT_NAMES.get(name, name))
    if long_term:
        document.subsection("Extrapolation")
    for text, names in long_term.items():
        only = len(names) < len(model.endpoints)
        document.say(f"For {series(names)}: {text[0].lower()}{text[1:]}" if only else text)
    if any(endpoint.scenario.learned for endpoint in model.fitted.values()):
        document.say(WHAT_THE_RULE_DOES, WHERE_THE_RULE_IS_WEAK)


def _add_curves(pages: Pages) -> None:
    if observed := observed_plot(pages.model):
        pages.figure(
            "kaplan-meier",
            "The model's curves (means and 95% limits over the PSA) over the Kaplan-Meier curves "
            "of the population's own arms (thin steps).",
            "Modelled and observed curves during follow-up, with a panel for each endpoint.",
            observed,
        )
    pages.figure(
        "states",
        "The share of patients alive, progression-free and on treatment: means and 95% limits over "
        "the PSA.",
        "Three curves against time, with a panel for each treatment.",
        states_plot(pages.model),
    )


def _in_force(model: EconomicModel, key: Key) -> bool:
    """Whether an input plays a part: not one that another turns off, nor a default of no effect."""
    (name, treatment), quantity = key, model.economics[key]
    if quantity.shown is None:
        return False
    if name.startswith("severity_"):
        return has_severity(model) and quantity.source != DEFAULT  # the text has the usual ones
    if name in ("age", "male_share"):
        floors = any(endpoint.scenario.floor for endpoint in model.fitted.values())
        return floors or model.background is not None or bool(model.norms.name)
    if name == "apply_discounts":
        return words.confidential(model)
    if name == "count_at_start" and model.setting("half_cycle"):
        return False
    if name in ("treatment_hr", "past_progression"):
        follows_pfs = model.economics["time_on_treatment", treatment].shown == "progression"
        ratio = model.economics["treatment_hr", treatment]
        has_ratio = ratio.mean != 1 or bool(ratio.se)
        return follows_pfs and has_ratio if name == "treatment_hr" else has_ratio or not follows_pfs
    if quantity.source in _ELSEWHERE:
        return False
    no_effect = 1 if name in ("dose_intensity", "progression_share", *MULTIPLIERS) else 0
    return quantity.source != DEFAULT or quantity.mean != no_effect


def _add_inputs(pages: Pages, name: str, caption: str, keys: list[Key]) -> None:
    """Treatments that have the same value from the same source share a row."""
    economics, rows = pages.model.economics, []
    if not keys:
        return
    for own, group in groupby(keys, lambda key: key[0]):
        alike: dict[object, list[Key]] = {}
        for key in group:
            alike.setdefault(economics[key], []).append(key)
        for each in alike.values():
            given, whose = economics[each[0]], "; ".join(k for _, k in each)
            is_for_all = len(each) == len(pages.model.treatments)
            rows.append(
                {
                    "parameter": own,
                    "label": _LABELS.get(own, given.label.removesuffix(" (1 or 0)")),
                    "treatment": "All" if is_for_all or not whose else whose,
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
        "Source": ("source", lambda source: _SOURCES.get(source, source)),
        "Value": mean,
    }
    columns["In the PSA (SE)"] = spread
    if name == "settings":
        del columns["Treatment"]
    if not any(row["se"] for row in rows):
        del columns["In the PSA (SE)"]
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
    if not has_severity(model):
        return
    document.subsection("Severity")
    steps = [
        f"{x(f'severity_weight_{n}'):g} from an absolute shortfall of "
        f"{x(f'severity_absolute_{n}'):g} QALYs or a proportional one of "
        f"{x(f'severity_proportional_{n}'):g}"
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
