"""Inputs: every cell that a user is meant to change, other than pasted tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pynma.curves.learned_rule import PLATEAUS, LearnedRule
from pynma.excel.curves.writer import Writer
from pynma.excel.toolkit.ranges import Range
from pynma.excel.workbook_data import WorkbookData
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE

SAMPLING = ("posterior", "normal")
FLOOR = ("off", "on")
OWN_COMPARATOR = "(the population's own)"
DISCOUNT_RATE = 0.035
CONSTANTS = {
    "drift": ("Drift", "The slope of log hazard in log time, where evidence ends at a year."),
    "drift_by_time": ("Drift, by follow-up", "Added for each unit of log years at which it ends."),
    "level_sd": ("SD of the level", "Of the pooled log hazard, once follow-up ends."),
    "drift_sd": ("SD of the drift", "This widens the intervals as time goes on."),
    "effect_kept": (
        "Share of an effect kept",
        "Of its mean log hazard ratio, a year after its evidence ends.",
    ),
    "effect_sd": ("SD of that share", "Of log(−log share). It is one share for all treatments."),
}
_MIXING = (
    "nma_treatment_models. Blank: the model above. Treatments with different models come from "
    "different fits, so the PSA takes them as independent: they lose the correlation of a shared "
    "baseline, which usually overstates the uncertainty in their difference. It needs posterior "
    "sampling."
)
_LANDMARK_YEARS = (0.25, 0.5, 1, 2, 3, 5, 10, 20)
_LANDMARKS = 6
_Allowed = Sequence[str] | Sequence[float] | None  # a list, or the least and the most
_TEXT = "@"  # or Excel would read a name such as =1+1, once chosen from the list, as a formula


def comparators(data: WorkbookData) -> list[str]:
    """The list to choose from. Populations with different comparators can each keep their own."""
    return (
        [*data.treatments, OWN_COMPARATOR] if data.ragged or _differ(data) else [*data.treatments]
    )


def landmarks(data: WorkbookData) -> list[float]:
    times = [t for years in _LANDMARK_YEARS if (t := years * data.per_year) <= data.horizon]
    if len(times) < _LANDMARKS:
        return (data.horizon * np.arange(1, _LANDMARKS + 1) / _LANDMARKS).tolist()
    return times[-_LANDMARKS:]


def rmst_horizon(data: WorkbookData) -> float:
    """The population's follow-up, in whole years where it has one."""
    years = data.first.curves.follow_up / data.per_year
    return min((np.floor(years) or years) * data.per_year, data.horizon)


def opening_values(data: WorkbookData) -> dict[str, Any]:
    """What each input holds when the workbook is written."""
    curves, scenario, floor = data.first.curves, data.scenario, data.scenario.floor
    own = OWN_COMPARATOR in comparators(data)
    words = {chance: word for word, chance in PLATEAUS.items()}
    start, end = data.opening.waning if scenario.wane else (None, None)
    return {
        "nma_population": curves.population,
        "nma_comparator": OWN_COMPARATOR if own else curves.comparator,
        "nma_model": data.model_names[0],
        "nma_iteration": 0,
        "nma_sampling": SAMPLING[0],
        "nma_extrapolation": EXTRAPOLATIONS[scenario.learned is not None],
        **{f"nma_learned_{name}": getattr(data.first.rule, name) for name in CONSTANTS},
        "nma_past_evidence": scenario.past_evidence,
        "nma_wane_start": start,
        "nma_wane_end": end,
        "nma_floor": FLOOR[floor is not None],
        "nma_age": floor and floor.age,
        "nma_male_share": floor and floor.male_share,
        "nma_smr": floor.smr if floor else 1.0,
        "nma_plateau": words.get(scenario.plateau, scenario.plateau),
        "nma_cure_at": scenario.cure_at and data.opening.cure_time,
        "nma_horizon": data.horizon,
        "nma_discount_rate": DISCOUNT_RATE,
        "nma_rmst_horizon": rmst_horizon(data),
    }


def write(writer: Writer) -> None:
    data, sheet, unit = writer.data, writer.sheets["Inputs"], writer.unit
    count, last = data.iterations.count, float(data.times[-1])
    values = opening_values(data)
    sheet.widths(1, [36, 26, 2, 78])
    sheet.print_across(1, portrait=True)

    def section(title: str) -> None:
        sheet.banner(sheet.last_row + 2, 1, 4, title)

    def line(label: str, value: Any, note: str, number_format: str = "General") -> Range:
        row = sheet.last_row + 1
        sheet.put(row, 1, label)
        sheet.paragraph(row, 4, 1, sheet.prefixed(note), "note")
        return sheet.put(row, 2, [value], "input", number_format, align="right", wrap=True)

    def named(
        name: str, label: str, note: str, allowed: _Allowed = None, style: str = "General"
    ) -> None:
        if not writer.steps.has_input(name):
            return
        cell = writer.define(name, line(label, values[name], f"{name}. {note}", style))
        match allowed:
            case (str(), *_):
                sheet.allow_list(cell, list(map(str, allowed)))
            case (low, high):
                sheet.allow_numbers(cell, float(low), float(high), whole=style == "0")

    section("Which curves")
    named("nma_population", "Population", "Whose baseline hazard the curves have.", style=_TEXT)
    named(
        "nma_comparator",
        "Comparator",
        "Hazard ratios, waning and gains are against it.",
        style=_TEXT,
    )
    named("nma_model", "Model", "Which of this book's fits the curves come from.", style=_TEXT)
    if writer.mixes_models:
        sheet.banner(top := sheet.last_row + 1, 1, 4, "A model for each treatment")
        sheet.paragraph(top + 1, 1, 4, sheet.prefixed(_MIXING), "note")
        for name in data.iterations.chosen:
            line(name, data.treatment_models.get(name), "", _TEXT)
        writer.define("nma_treatment_models", sheet.at(top + 2, 2, len(data.iterations.chosen)))

    sheet.banner(sheet.last_row + 1, 1, 4, "Uncertainty")
    note = f"0: the parameters' means. 1 to {count:,}: that probabilistic draw."
    named("nma_iteration", "Iteration", note, (0, count), "0")
    note = (
        "posterior: stored posterior draws. normal: mean + Cholesky factor × stored normals. If "
        "nma_z is overwritten, its normals are used whatever this says."
    )
    if len(data.iterations.draws) < count:
        note += f" The fit has only {len(data.iterations.draws):,} draws, so they repeat."
    named("nma_sampling", "Sampling", note, SAMPLING)

    if writer.steps.any:
        section("Long-term assumptions, applied in this order")
    note = (
        "constant: the model's own tail. learned: past the evidence, hazards go on as they did in "
        "longer studies and in real trials, and effects fade. Its constants are below."
    )
    named("nma_extrapolation", "Extrapolation", note, EXTRAPOLATIONS)
    note = (
        "After its arm, and the studies that link it to the comparator, end. model: the fitted "
        "curve, which there is prior. hold: the hazard ratio stays as it was. no-benefit: it is 1."
    )
    named("nma_past_evidence", "Past a treatment's evidence", note, PAST_EVIDENCE)
    for name, label, note in (
        ("start", "starts", "From here the log hazard ratio falls linearly. Blank: no waning."),
        ("end", "ends", "From here the hazard ratio is 1. It may equal the start."),
    ):
        named(f"nma_wane_{name}", f"Waning {label} ({unit})", note, (0, 1e6))
    note = (
        "on: the hazard is never below the general population's. It needs a life table, in "
        "nma_life_table."
    )
    named("nma_floor", "General-population floor", note, FLOOR)
    named("nma_age", "Age at time 0 (years)", "For the floor.", (0, 130))
    note = "At time 0. It falls as the cohort ages, since men die sooner."
    named("nma_male_share", "Share of men (0 to 1)", note, (0, 1))
    note = "Multiplies the life table's hazards."
    named("nma_smr", "Standardised mortality ratio", note, (0.001, 1000))
    note = (
        f"no, possible (a chance of {PLATEAUS['possible']:g}) or a chance from 0 to 1, that the "
        "hazard falls to the floor once follow-up ends. Iteration 0 mixes the curves with and "
        "without it. It needs the floor."
    )
    named("nma_plateau", "Plateau", note)
    note = "From here survivors have the floor's hazard. Blank: no cure. It needs the floor."
    named("nma_cure_at", f"Cure at ({unit})", note, (0, 1e6))

    if writer.has_results:
        section("Results")
        note = f"At most {last:g}, where the cycles end."
        named("nma_horizon", f"Life-years up to ({unit})", note, (0, last))
        named("nma_discount_rate", "Discount rate (a year)", "Compounded yearly.", (0, 1), "0.0%")
        named("nma_rmst_horizon", f"RMST up to ({unit})", note, (0, last))
        cells = [
            line(
                f"Landmark {number} ({unit})",
                time,
                "" if number > 1 else "Times to show survival at.",
            )
            for number, time in enumerate(landmarks(data), 1)
        ]
        block = writer.define("nma_landmarks", sheet.at(cells[0].top, 2, len(cells)))
        sheet.allow_numbers(block, 0, last)

    if writer.steps.learned:
        section("Constants of the learned extrapolation")
    for name, (label, note) in CONSTANTS.items():
        named(f"nma_learned_{name}", label, note, LearnedRule.limits(name))
    writer.last_input = sheet.last_row


def _differ(data: WorkbookData) -> bool:
    curves = [one.curves for one in data.populations]
    return len({one.comparator for one in curves}) > 1 or any(
        c.arbitrary_comparator for c in curves
    )
