"""What a new project holds, whether it is written as files or as one workbook."""

from typing import Any, NamedTuple

from pynma.economics.quantities import BODY, BY_TREATMENT, SHARED
from pynma.settings.project import PROJECT


class EmptyTable(NamedTuple):
    name: str  # of its sheet, and of its file less the ending
    header: tuple[str, ...]
    help: tuple[str, ...]


class Section(NamedTuple):
    path: tuple[str, ...]  # its heading in analysis.toml
    about: str
    settings: dict[str, Any]  # a value, "" for the user to fill in, or an empty table


def _table(name: str, header: str, *lines: str) -> EmptyTable:
    return EmptyTable(name, tuple(header.split()), lines)


def _evidence(endpoint: str, event: str) -> dict[str, Any]:
    return {
        "data": _table(
            f"{endpoint}-patients",
            "study treatment months status",
            "One row a patient, for trials whose own data you have.",
            f"months: from randomisation to {event}, or to when last seen. Head it days, weeks or "
            "years if it is in those.",
            f"status: 1 for {event}, and 0 if censored.",
        ),
        "curve": _table(
            f"{endpoint}-curves",
            "study curve months survival",
            "One row for each point that a digitiser read off a published Kaplan-Meier curve.",
            "curve: the treatment's name, spelt as in every other table. survival: from 0 to 1.",
            f"Put the numbers printed under each figure in {endpoint}-at-risk.",
        ),
        "at_risk": _table(
            f"{endpoint}-at-risk",
            "study curve months n_risk",
            f"One row for each number at risk printed under a curve of {endpoint}-curves.",
            "Include time 0.",
        ),
        "contrasts": _table(
            f"{endpoint}-ratios",
            "study treatment comparator hr lower upper follow_up",
            "One row for each published hazard ratio, for trials with no curve.",
            "hr: the treatment's hazard over the comparator's. lower, upper: its 95% limits.",
            "follow_up: the longest, in months, and not the median.",
        ),
    }


def _meanings(quantities: dict[str, Any]) -> list[str]:
    return [f"    {name}: {quantity.label}" for name, quantity in quantities.items()]


_INPUTS = _table(
    "inputs",
    "parameter treatment mean se distribution source",
    "One row for each input of the economic model, which is built once there is a row here.",
    "Give se and a distribution (beta, gamma, lognormal or normal) to vary an input in the PSA.",
    "Parameters with no treatment:",
    "    threshold: The most that is paid for a QALY",
    "    discount: The yearly rate for costs and effects, as in 0.035",
    *_meanings(SHARED),
    "Parameters for one treatment, or with none for all:",
    *_meanings(BY_TREATMENT),
)
PARAMETERS = ("threshold", "discount", *SHARED, *BY_TREATMENT, *BODY)
SECTIONS = (
    Section(
        ("analysis",),
        "Said once, for every output.",
        {
            "title": "",
            "population": "",
            "comparator": "",
            "models": ["mspline", "weibull", "gompertz", "loglogistic", "lognormal"],
            "hazards": "nph",
            "effects": "fixed",
            "extrapolation": "learned",
            "plateau": "no",
            "life_table": _table(
                "life-table",
                "age sex qx",
                "The general population's mortality, below which no curve's hazard may fall.",
                "sex: male or female. qx: the chance of dying within a year at that age.",
                "With it, give the settings age and male_share.",
            ),
            "age": "",
            "male_share": "",
            "horizon": "40y",
            "cycle": "1m",
        },
    ),
    Section(
        ("endpoints", "os"),
        "Overall survival. Give each trial in one form only. A table left empty is not used.",
        _evidence("os", "death"),
    ),
    Section(
        ("endpoints", "pfs"),
        "Progression-free survival, which the economic model needs too.",
        _evidence("pfs", "progression or death"),
    ),
    Section(
        ("economics",),
        "The economic model.",
        {
            "inputs": _INPUTS,
            "schedule": _table(
                "schedule",
                "treatment from to cost_treatment cost_administration",
                "Costs that change by cycle, for one patient in a cycle. They add to the inputs.",
                "from, to: cycles, counted from 1. A blank to goes on for ever.",
            ),
            "dosing": _table(
                "dosing",
                "treatment drug dose basis interval_days start_days max_intervals administration",
                "One row for each drug of a regimen, in place of its monthly cost_treatment.",
                "dose: in mg. basis: flat, kg or m2. A blank max_intervals goes on for ever.",
                "A dose by kg needs the inputs body_weight and body_weight_sd, and one by m2 "
                "surface_area and surface_area_sd.",
            ),
            "prices": _table(
                "prices",
                "drug size units price form discount",
                "One row for each vial or pack of the drugs in dosing.",
                "size: the mg in one unit. units: in a pack. form: vial, tablet or capsule.",
            ),
            "adverse_events": _table(
                "adverse-events",
                "treatment event incidence patients cost cost_se disutility duration_days",
                "One row for each adverse event of each treatment.",
                "incidence: a share of patients. Give an event's cost, disutility and days once.",
            ),
            "later_treatments": _table(
                "later-treatments",
                "first_treatment later_treatment share patients cost cost_se duration_months",
                "One row for each treatment that follows a first one.",
                "share: of those who progress. cost: a month. duration: a mean, or until death.",
            ),
            "utility_norms": _table(
                "utility-norms",
                "age sex utility",
                "The general population's utilities, for ageing and for the severity weight.",
                "age: as in 60, 55-64 or 75+. sex: male or female.",
                "With it, give the life table and the settings age and male_share.",
            ),
            "scenarios": _table(
                "scenarios",
                "scenario parameter treatment value",
                "Your own scenarios, beside the usual ones. Rows with one name make one scenario.",
                "parameter: any input, or horizon, model, extrapolation, wane, plateau or cure_at.",
            ),
            "currency": "£",
        },
    ),
)
VARIANT = "A variant is the whole analysis again, with some settings changed."
_ADVICE = {
    "population": "The study whose patients are most like those of the decision. Do name it",
    "comparator": "Current practice. Hazard ratios, increments and waning are against it",
    "extrapolation": "Past the evidence: learned goes on as real trials did, and constant keeps "
    "the model's own tail",
    "plateau": "Give possible, with a life table, where survival may level off, as it can after "
    "immunotherapy",
}


def advice(key: str) -> str:
    return _ADVICE.get(key) or PROJECT[key].advice


def empty_tables() -> list[EmptyTable]:
    values = (value for section in SECTIONS for value in section.settings.values())
    return [value for value in values if isinstance(value, EmptyTable)]
