"""Small tables for an economic model with every feature on."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from tests.excel.made_curves import LIFE_TABLE, PROVENANCE, made_curves, public

NAMES = ("=1+1", "B*", "b?")
AGES = np.tile(np.arange(70, 100), 2)
NORMS = pd.DataFrame({"age": AGES, "sex": ["M"] * 30 + ["F"] * 30})
NORMS["utility"] = 1.2 - AGES / 170 + 0.03 * (NORMS["sex"] == "M")
INPUTS = pd.DataFrame(
    [
        ["discount_costs", None, "6%", None, 0.02, 0.08, "Guide"],
        ["dose_intensity", None, 0.9, 0.03, None, None, "=HYPERLINK(1)"],
        ["price_discount", "B*", 0.25, None, 0.1, 0.5, None],
        ["cost_administration", "b?", 150, 30, None, None, None],
        ["cost_at_progression", None, 2000, 400, None, None, None],
        ["time_on_treatment", "=1+1", "fixed", None, None, None, None],
        ["time_on_treatment", "b?", "progression", None, None, None, None],
        ["treatment_hr", "b?", 0.7, 0.1, None, None, None],
        ["months_treated", "=1+1", 7.5, None, 3, 12, None],
        ["schedule_later_treatment", None, 1, 0.2, None, None, None],
        ["severity_proportional_1", None, 0.3, None, None, None, None],
    ],
    columns=["parameter", "treatment", "mean", "se", "low", "high", "source"],
)
SCHEDULE = pd.DataFrame(
    [
        ["B*", 1, 1, 9000, 500, None, None, None],
        ["B*", 2, None, 4000, 200, None, None, None],
        [None, 1, 4, None, None, 900, 700, 1500],
        [None, 5, None, None, None, 300, 250, 1100],
    ],
    columns=[
        *("treatment", "from", "to", "cost_treatment", "cost_administration"),
        *("cost_later_treatment", "cost_progression_free", "cost_progressed"),
    ],
)
SCENARIOS = pd.DataFrame(
    [
        ["=Older", "age", None, 84],
        ["=Older", "threshold", None, 20_000],
        ["Cheaper", "cost_once", None, 10],
        ["Cheaper", "cost_once", "b?", 5000],
        ["Steeper", "os_learned_drift", None, 0.5],
        ["Steeper", "wane", None, "1y to 2y"],
        ["Steeper", "smr", None, 4],
        ["Cheaper", "cure_at", None, "40m"],
        ["Cheaper", "os_plateau", None, 0.9],
    ],
    columns=["scenario", "parameter", "treatment", "value"],
)


def made(name, seed, **options):
    source = replace(PROVENANCE, checksum=name, name=options.pop("model", "Spline"))
    return made_curves(
        treatments=options.pop("treatments", NAMES), seed=seed, provenance=source, **options
    )


def everything():
    """The keywords of ``pynma.cost_effectiveness``."""
    scenario = Scenario((20, 50), "model", Floor(LIFE_TABLE, 80.5, 0.6, 2), LearnedRule(), 0.4)
    fits = (
        made("os", 2, knots=(0, 9, 40)),
        made("os", 3, knots=(0, 5, 18, 40), cure=True, model="Mixture cure"),
    )
    return {
        "pfs": public(made("pfs", 1, knots=(0, 4, 25)).under(scenario)),
        "os": public([one.under(scenario) for one in fits]),
        "tot": public(made("tot", 4, treatments=NAMES[1::-1])),
        "inputs": INPUTS,
        "schedule": SCHEDULE,
        "utility_norms": NORMS,
        "scenarios": SCENARIOS,
        "endpoint_correlation": 0.6,
        "currency": "CHF",
        "horizon": "7.9y",
        "cycle": "6m",
        "iterations": 20,
    }


def table(text):
    """Rows with a bar between them."""
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)


COSTING = {
    "prices": table(
        "drug,size,units,price,price_se,form,discount|=mab,40,1,439,,vial,20%|=mab,100,1,1050,,vial,|"
        "platin,50,5,60,9,vial,|platin,150,1,31,4,vial,|nib,10,30,1500,,capsule,0.1|"
        "nib,4,28,700,,capsule,|citabine,500,120,40,,tablet,"
    ),
    "dosing": table(
        "treatment,drug,dose,basis,interval_days,start_days,max_intervals,days_given,doses_a_day,"
        "dose_intensity,dose_intensity_se,intensity_by,administration,administration_se|"
        "B*,=mab,3,kg,21,,4,,,0.9,0.02,,300,30|B*,=mab,480,flat,28,84,,,,0.8,0.05,reduced,300,30|"
        "B*,platin,75,mg/m2,21,,6,,,,,,,|b?,nib,18,,28,3,,21,2,0.95,0.01,,12,|"
        "b?,platin,60,m2,21,,6,,,0.8,0.03,reduced,,|Again,=mab,240,,14,,12,,,,,,300,30|"
        "Pills,nib,14,,1,,,,,,,,,|Pills,citabine,1000,m2,21,,,14,2,,,,,"
    ),
    "adverse_events": table(
        "treatment,line,event,incidence,patients,rate,rate_se,cost,cost_se,disutility,disutility_se,"
        "duration_days,duration_se|,,rash,,,,,400,40,-0.1,0.02,20,4|=1+1,,rash,0.1,90,,,,,,,,|"
        "B*,first,rash,30%,100,,,,,,,,|b?,,rash,0,80,,,,,,,,|b?,,@cough,,,1.5,0.2,70,,-0.03,,9,|"
        "Again,later,rash,0.2,50,,,,,,,,|Again,,@cough,,,2,0.5,,,,,,"
    ),
    "later_treatments": table(
        "first_treatment,later_treatment,share,patients,cost,cost_se,administration,duration_months,"
        "duration_se|=1+1,Again,0.5,60,,,,7,1|=1+1,Chemo,0.02,,900,90,150,4,|=1+1,Pills,0.2,,,,,"
        "until death,|,Chemo,0.7,30,,,,3,0.5|,Care,0.3,,100,,,until death,"
    ),
}
COSTED_INPUTS = table(
    "parameter,treatment,mean,se|body_weight,,80,2|body_weight_sd,,18,|surface_area,,1.85,0.02|"
    "surface_area_sd,,0.2,|months_treated,B*,24,|price_discount,=1+1,0.1,|progression_share,,0.85,"
    "0.03|utility_progression_free,,0.7,0.03|utility_progression_free,B*,0.78,0.03|"
    "utility_progressed,,0.5,0.04|utility_on_treatment,,0.74,0.02|utility_off_treatment,,0.68,0.02|"
    "utility_off_treatment_progressed,,0.52,|utility_within_30d,,0.3,0.05|utility_within_1y,,0.6,"
    "0.03|utility_beyond_12m,,0.8,0.02|utility_beyond_12m,b?,0.75,|os_model,b?,mixture,|"
    "schedule_progressed,,1,0.2|severity_proportional_1,,0.3,"
)
COSTED_SCENARIOS = table(
    "scenario,parameter,treatment,value|Deal,drug_discount,=mab,0.6|"
    "Deal,later_share,=1+1: Again,0.7|"
    "Deal,event_cost,rash,900|Deal,dose,b?: nib,14|Deal,utility_basis,,on treatment|"
    "Deal,os_model,B*,mixture|Deal,cure_at,,40m"
)


def costed(**tables):
    """Every feature, with doses, adverse events and later treatments in place of monthly costs."""
    schedule = SCHEDULE.iloc[2:][["from", "to", "cost_progressed"]]
    given = {"inputs": COSTED_INPUTS, "schedule": schedule, "scenarios": COSTED_SCENARIOS}
    return everything() | COSTING | given | tables
